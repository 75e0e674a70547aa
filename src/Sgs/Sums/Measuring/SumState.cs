using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Measuring;
using Sgs.Operators;
using Sgs.Parallel;

namespace Sgs.Sums;

/// <summary>
/// The measurements on a sum of Gaussian states. Only kets are projected, so an operator that does not commute with the
/// projector is averaged over its group.
/// </summary>
internal sealed class SumState<T>(Superposition<T> state, WorkerPool pool)
    : ActiveState<T>(state.Space, state.Spectators, pool) where T : unmanaged, INumberBase<T>
{
    public Superposition<T> Superposition => state;

    public override bool HasQuickProducts => true;

    /// <summary>The projector's group.</summary>
    public List<Symmetry> Symmetries => field ??= state.Projector.Elements(state.Space.Modes);

    private Func<Cut<T>[], double> Purity => field ??= state.Space.Paired
        ? new BogoliubovPurity<T>(state, Sites.Pool).Of
        : new DeterminantPurity<T>(state, Sites.Pool).Of;

    /// <summary>Rows over active ladder operators, for the operators' images under a symmetry.</summary>
    public static Matrix<T> TransformRows(Matrix<T> rows, Symmetry symmetry)
    {
        Matrix<T> image = new(rows.Rows, rows.Columns);
        for (int i = 0; i < rows.Rows; i++)
            for (int k = 0; k < rows.Columns; k++) image[i, symmetry.Targets[k]] = rows[i, k].Times(symmetry.Signs[k]);
        return image;
    }

    public override Entropy[] EntropiesBesideCore(Cut<T>[] cuts, ActiveState<T>[] states, double precision) =>
        [.. states.Cast<SumState<T>>().Select(one => new Entropy(-Math.Log(one.Purity(cuts))))];

    /// <summary>A quarter of the K⁴ terms, each a determinant or a Pfaffian of two copies of every block.</summary>
    public override TimeSpan Renyi2Time(EntropyRequest request)
    {
        // What a core does in a second, roughly: multiply-adds in vector lanes, and in Pfaffians.
        const double LaneRate = 4e9, PfaffianRate = 1e9;
        int costly = Renyi.Costly(Model, request);
        if (costly == 0) return TimeSpan.Zero;
        double terms = (double)state.States.Length * state.Projector.Size;
        double[] filled = Array.ConvertAll(state.States[0].Charts, chart => (double)chart.Pivots.Length);
        if (!state.Space.Paired) DeterminantPurity<T>.RequireRoom(terms, filled);
        double perTerm = state.Space.Paired
            ? Math.Pow(4 * filled[0], 3) / 6 / PfaffianRate
            : filled.Sum(n => Math.Pow(n, 3)) / LaneRate;
        double arithmetic = Scalar.IsReal<T>() ? 1 : 4;
        double seconds = costly * Math.Pow(terms, 4) / 4 * perTerm * arithmetic / Sites.Pool.Size;
        return TimeSpan.FromSeconds(Math.Min(seconds, TimeSpan.MaxValue.TotalSeconds / 2));
    }

    public override GaussianSum ToGaussians() => Covariances.Of(this);

    protected override Matrix<T>[] FindConnected(Matrix<T>[] products)
    {
        // On the impurity the symmetries only permute the products and change their signs, so few need summing.
        List<Matrix<T>> distinct = [];
        List<(int Product, Symmetry Symmetry, int Index, double Sign)> uses = [];
        foreach (Symmetry symmetry in Symmetries)
            for (int product = 0; product < products.Length; product++)
            {
                Matrix<T> image = TransformRows(products[product], symmetry);
                double[] signs = [LeadingSign(image.Row(0)), LeadingSign(image.Row(1))];
                image = image.ScaleRows(signs);
                int index = distinct.FindIndex(known => (known - image).LargestEntry() == 0);
                if (index < 0) distinct.Add(image);
                uses.Add((product, symmetry, index < 0 ? distinct.Count - 1 : index, signs[0] * signs[1]));
            }

        // The last of each bra's matrices is scratch space.
        Matrix<T>[] Start() => Array.ConvertAll(Indices.Range(distinct.Count + 1), _ => Zero());
        Matrix<T>[][] parts = state.Visit(Sites.Pool, Conditioning.ForMeasuring(2), false, Start, (sums, transition) =>
        {
            Matrix<T> active = Sites.Active(transition.Densities, sums[^1]);
            for (int i = 0; i < distinct.Count; i++) AddWick(sums[i], transition.Weight, distinct[i], active);
        });
        Matrix<T>[] totals = Totals(parts, distinct.Count);
        Matrix<T>[] connected = Array.ConvertAll(products, product => AddWick(Zero(), -T.One, product, Mean));
        foreach ((int product, Symmetry symmetry, int index, double sign) in uses)
            connected[product].Add(Scalar.From<T>(sign / Symmetries.Count), Transform(totals[index], symmetry));
        return connected;
    }

    protected override Matrix<T> FindMean()
    {
        Matrix<T>[] Start() => Array.ConvertAll(state.Space.Blocks, block => new Matrix<T>(block.Rows, block.Rows));
        Matrix<T>[][] parts = state.Visit(Sites.Pool, new Conditioning(1), true, Start, (sums, transition) =>
        {
            for (int b = 0; b < sums.Length; b++) sums[b].Add(transition.Weight, transition.Densities[b]);
        });
        Matrix<T>[] densities = Totals(parts, state.Space.Blocks.Length);
        Matrix<T> oneSided = Sites.Active(Array.ConvertAll(densities, density => 0.5 * (density + density.Adjoint())));
        Matrix<T> average = Zero();
        foreach (Symmetry symmetry in Symmetries)
            average.Add(Scalar.From<T>(1.0 / Symmetries.Count), Transform(oneSided, symmetry));
        return average;
    }

    protected override Complex[] ManyBody(Term[][] operators) => ManyBodyExpectations.Of(operators, this);

    private static Matrix<T>[] Totals(Matrix<T>[][] parts, int count) =>
        Array.ConvertAll(Indices.Range(count), i => parts.Select(part => part[i]).Aggregate((x, y) => x + y));

    private static double LeadingSign(Span<T> row) =>
        Array.Find(row.ToArray(), value => !T.IsZero(value)).Re() < 0 ? -1 : 1;

    /// <summary>A matrix over active ladder operators, for the operators' images under a symmetry.</summary>
    private static Matrix<T> Transform(Matrix<T> matrix, Symmetry symmetry)
    {
        (Ladder[] targets, int[] signs) = symmetry;
        T Entry(int k, int l) => matrix[targets[k], targets[l]].Times(signs[k] * signs[l]);
        return Matrix<T>.Of(matrix.Rows, matrix.Columns, Entry);
    }

    /// <summary>Adds weight · (⟨1 2⟩ ⟨k l⟩ − ⟨1 k⟩ ⟨2 l⟩ + ⟨1 l⟩ ⟨2 k⟩), for the operators in the two rows.</summary>
    private static Matrix<T> AddWick(Matrix<T> sum, T weight, Matrix<T> rows, Matrix<T> active)
    {
        Matrix<T> reach = rows * active;
        T both = Vectors.PlainDot<T>(reach.Row(0), rows.Row(1));
        if (!T.IsZero(both)) sum.Add(weight * both, active);
        for (int k = 0; k < sum.Rows; k++)
        {
            if (!T.IsZero(reach[0, k])) Vectors.AddScaled<T>(-weight * reach[0, k], reach.Row(1), sum.Row(k));
            if (!T.IsZero(reach[1, k])) Vectors.AddScaled<T>(weight * reach[1, k], reach.Row(0), sum.Row(k));
        }
        return sum;
    }

    private Matrix<T> Zero() => new(Sites.Size, Sites.Size);
}
