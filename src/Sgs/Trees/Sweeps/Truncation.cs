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

    /// <summary>
    /// A weight that is given for the images is that of each of so many operators, and more share it.
    /// </summary>
    private const double FewOperators = 6;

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

    /// <param name="interior">The rows.</param>
    /// <param name="targets">What the side is to hold.</param>
    /// <param name="cut">The least weight of a state.</param>
    /// <param name="rng">For the spare states.</param>
    /// <param name="pool">The threads.</param>
    /// <param name="coarse">If given, only the targets that expand have images, and of this weight.</param>
    public static Renormalised<T> Choose(
        Interior<T> interior, Target<T>[] targets, double cut, Rng rng, WorkerPool pool, double? coarse = null)
    {
        Space rows = interior.Space;
        if (rows.Dimension <= interior.Hamiltonian.KeptWhole) return Whole(interior, pool);
        Dictionary<int, List<(Panel<T> Panel, double Factor)>> blocks = [];
        double Expansion(int t) => coarse is not double given ? ExpansionWeight
            : targets[t].Expands ? given * Math.Min(FewOperators / interior.Outgoing.Length, 1)
            : 0;
        foreach ((int t, (BlockMatrix<T> amplitudes, _, double weight)) in targets.Index())
            for (int c = 0; c < amplitudes.Blocks.Length; c++)
            {
                if (!amplitudes.Has(c)) continue;
                double own = weight * Vectors.SquaredNorm(amplitudes.Blocks[c].Entries);
                if (own <= cut) continue;
                int sector = amplitudes.RowSectors[c];
                blocks.TryAdd(sector, []);
                blocks[sector].Add((amplitudes.Blocks[c], Math.Sqrt(weight)));
                if (Expansion(t) * own <= cut) continue;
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
        foreach (int t in Indices.Where(targets.Length, t => Expansion(t) * targets[t].Weight > 0))
        {
            Coupling<T>[] partners = RandomPartners(interior, targets[t], Expansion(t), sampled, rng);
            Coupling<T>.Apply(partners, rows, targets[t].Amplitudes, samples, pool);
        }

        return Renormalised<T>.Spanning(interior, sectors, i =>
        {
            int size = rows.Sizes[sectors[i]];
            Panel<T> own = Heavy(size, blocks[sectors[i]], cut);
            Panel<T> spare = samples.Blocks[i];
            if (own.Columns == size) return own;
            PanelProduct.Add(spare, -1, own, own.AdjointTimes(spare));
            return Panel<T>.Beside(size, [(own, 1), (Heavy(size, [(spare, 1)], cut), 1)]);
        }, pool);
    }

    /// <summary>The left singular vectors whose weight is above the cut, of some parts side by side.</summary>
    private static Panel<T> Heavy(int rows, List<(Panel<T> Panel, double Factor)> parts, double cut)
    {
        if (parts.Sum(part => part.Factor * part.Factor * Vectors.SquaredNorm(part.Panel.Entries)) <= cut)
            return Panel<T>.Zero(rows, 0);
        bool isWide = parts.Sum(part => part.Panel.Columns) > rows;
        Matrix<T> gram = Gram(isWide ? [(Panel<T>.Beside(rows, parts).Adjoint(), 1)] : parts);
        Matrix<T> root = gram.LowRankRoot(Math.Max(DroppedShare * cut, Rounding * gram.LargestEntry()));
        (double[] weights, Matrix<T> found) = HermitianEigen.Project(root * root.Adjoint(), root);
        int kept = weights.Count(weight => weight > cut), last = weights.Length - 1;
        double[] norms = Array.ConvertAll(weights, weight => isWide ? Math.Sqrt(weight) : weight);
        Panel<T> vectors = Panel<T>.Zero(gram.Rows, kept);
        for (int k = 0; k < kept; k++)
            for (int j = 0; j < gram.Rows; j++) vectors[j, k] = found[last - k, j].Conj().Times(1 / norms[last - k]);
        if (isWide) return vectors;
        Panel<T> heavy = Panel<T>.Zero(rows, kept);
        for (int p = 0, first = 0; p < parts.Count; first += parts[p++].Panel.Columns)
            PanelProduct.Add(heavy, parts[p].Factor, parts[p].Panel, vectors.RowRange(first, parts[p].Panel.Columns));
        return heavy;
    }

    /// <summary>Only the blocks on one side of the diagonal are multiplied out.</summary>
    private static Matrix<T> Gram(List<(Panel<T> Panel, double Factor)> parts)
    {
        int size = parts.Sum(part => part.Panel.Columns);
        Matrix<T> gram = new(size, size);
        for (int p = 0, top = 0; p < parts.Count; top += parts[p++].Panel.Columns)
            for (int q = 0, left = 0; q <= p; left += parts[q++].Panel.Columns)
            {
                Panel<T> block = parts[p].Panel.AdjointTimes(parts[q].Panel);
                double factor = parts[p].Factor * parts[q].Factor;
                for (int i = 0; i < block.Rows; i++)
                    for (int j = 0; j < block.Columns; j++)
                        gram[left + j, top + i] = (gram[top + i, left + j] = block[i, j].Times(factor)).Conj();
            }
        return gram;
    }

    /// <summary>Each operator of the bond, coupled to a matrix of random signs in place of its partner.</summary>
    private static Coupling<T>[] RandomPartners(
        Interior<T> interior, Target<T> target, double expansion, Space sampled, Rng rng)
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
                double size = Math.Sqrt(expansion * target.Weight / block.Columns);
                foreach (ref T entry in block.Entries) entry = Scalar.From<T>(size * Scalar.Sign((long)rng.Next()));
            }
            return new Coupling<T>(outgoing, signs);
        }
        return Array.ConvertAll(interior.Outgoing, Random);
    }
}
