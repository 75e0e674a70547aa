using Sgs.LinearAlgebra;
using Sgs.Parallel;

namespace Sgs.Trees;

/// <summary>
/// Chooses the states of a side by their weight. Beside the targets' own it keeps spare ones, which is what lets a bond
/// grow: the heaviest of what the bond's operators make of the targets. Those are found from a random combination of
/// the images, at the cost of one product with the Hamiltonian.
/// </summary>
internal static class Truncation<T> where T : unmanaged, INumberBase<T>
{
    /// <summary>The weight of the images beside the targets.</summary>
    public const double ExpansionWeight = 1e-3;

    /// <summary>The random combinations in a sector: so many, and this share of the columns that it has.</summary>
    private const int LeastSamples = 8;

    private const double SamplesPerColumn = 0.3;

    /// <summary>
    /// Directions below this share of the cut are dropped before the weights are diagonalised, and so is the rounding
    /// of the heaviest.
    /// </summary>
    private const double DroppedShare = 0.01, Rounding = 2e-16;

    public static Renormalised<T> Whole(Interior<T> interior, WorkerPool pool)
    {
        Panel<T> Every(int sector) => Panel<T>.Of(Matrix<T>.Identity(interior.Space.Sizes[sector]));
        return Renormalised<T>.Spanning(interior, Indices.Range(interior.Space.Count), Every, pool);
    }

    public static Renormalised<T> Choose(
        Interior<T> interior, Target<T>[] targets, double cut, Rng rng, WorkerPool pool)
    {
        Space rows = interior.Space;
        if (rows.Dimension <= interior.Hamiltonian.KeptWhole) return Whole(interior, pool);
        Dictionary<int, List<(Panel<T> Panel, double Factor)>> blocks = [];
        foreach ((BlockMatrix<T> amplitudes, _, double weight) in targets)
            for (int c = 0; c < amplitudes.Blocks.Length; c++)
            {
                if (!amplitudes.Has(c)) continue;
                double own = weight * Vectors.SquaredNorm(amplitudes.Blocks[c].Entries);
                if (own <= cut) continue;
                int sector = amplitudes.RowSectors[c];
                blocks.TryAdd(sector, []);
                blocks[sector].Add((amplitudes.Blocks[c], Math.Sqrt(weight)));
                if (ExpansionWeight * own <= cut) continue;
                foreach (RowOperator<T> outgoing in interior.Outgoing)
                    if (rows.Find(rows.Charges[sector] + outgoing.Flux) is int reached and not Space.None)
                        blocks.TryAdd(reached, []);
            }

        int Columns(int sector) => blocks[sector].Select(block => block.Panel.Columns).DefaultIfEmpty().Max();
        int[] sectors = [.. blocks.Keys.OrderBy(sector => -(long)rows.Sizes[sector] * Columns(sector))];
        int Samples(int sector) => Panel<T>.Padded(LeastSamples + (int)(SamplesPerColumn * Columns(sector)));
        Charge[] charges = Array.ConvertAll(sectors, sector => rows.Charges[sector]);
        Space sampled = new(charges, Array.ConvertAll(sectors, Samples));
        BlockMatrix<T> samples = BlockMatrix<T>.Map(rows, sampled);
        foreach (Target<T> target in targets.Where(target => target.Weight > 0))
            Coupling<T>.Apply(RandomPartners(interior, target, sampled, rng), rows, target.Amplitudes, samples, pool);

        return Renormalised<T>.Spanning(interior, sectors, i =>
        {
            int size = rows.Sizes[sectors[i]];
            Panel<T> own = Heavy(Panel<T>.Beside(size, blocks[sectors[i]]), cut);
            Panel<T> spare = samples.Blocks[i];
            if (own.Columns == size) return own;
            PanelProduct.Add(spare, -1, own, own.AdjointTimes(spare));
            return Panel<T>.Beside(size, [(own, 1), (Heavy(spare, cut), 1)]);
        }, pool);
    }

    /// <summary>The left singular vectors whose weight is above the cut.</summary>
    private static Panel<T> Heavy(Panel<T> columns, double cut)
    {
        if (Vectors.SquaredNorm(columns.Entries) <= cut) return Panel<T>.Zero(columns.Rows, 0);
        bool isWide = columns.Columns > columns.Rows;
        Panel<T> tall = isWide ? Panel<T>.Of(columns.ToMatrix().Adjoint()) : columns;
        Matrix<T> gram = tall.AdjointTimes(tall).ToMatrix();
        Matrix<T> root = gram.LowRankRoot(Math.Max(DroppedShare * cut, Rounding * gram.LargestEntry()));
        (double[] weights, Matrix<T> rows) = HermitianEigen.Project(root * root.Adjoint(), root);
        int kept = weights.Count(weight => weight > cut);
        int last = weights.Length - 1;
        double[] norms = Array.ConvertAll(weights, weight => isWide ? Math.Sqrt(weight) : weight);
        T Entry(int j, int k) => rows[last - k, j].Conj().Times(1 / norms[last - k]);
        Panel<T> vectors = Panel<T>.Of(Matrix<T>.Of(gram.Rows, kept, Entry));
        return isWide ? vectors : columns.Times(vectors);
    }

    /// <summary>Each operator of the bond, coupled to a matrix of random signs in place of its partner.</summary>
    private static Coupling<T>[] RandomPartners(Interior<T> interior, Target<T> target, Space sampled, Rng rng)
    {
        BlockMatrix<T> x = target.Amplitudes;
        Dictionary<Charge, int> columnOf = [];
        foreach (int c in Indices.Where(x.Blocks.Length, x.Has)) columnOf[interior.Space.Charges[x.RowSectors[c]]] = c;
        int[] sizes = Array.ConvertAll(x.Blocks, block => block.Columns);
        Coupling<T> Random(RowOperator<T> outgoing)
        {
            int Source(Charge charge) => columnOf.GetValueOrDefault(charge - outgoing.Flux, Space.None);
            BlockMatrix<T> signs = new(Array.ConvertAll(sampled.Charges, Source), sizes, sampled.Sizes);
            foreach (Panel<T> block in signs.Blocks)
            {
                double size = Math.Sqrt(ExpansionWeight * target.Weight / block.Columns);
                foreach (ref T entry in block.Entries) entry = Scalar.From<T>(size * Scalar.Sign((long)rng.Next()));
            }
            return new Coupling<T>(outgoing, signs);
        }
        return Array.ConvertAll(interior.Outgoing, Random);
    }
}
