using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Measuring;
using Sgs.Parallel;

namespace Sgs.Sums;

/// <summary>
/// Σ λ*_a λ*_c λ_b λ_d det [[X_ab, −Y_ad], [Y_cb, X_cd]], with X_ab = Φ_a† X Φ_b. No overlap is inverted, so orthogonal
/// pairs need no care.
/// </summary>
internal sealed class DeterminantPurity<T>(Superposition<T> state, WorkerPool pool) where T : unmanaged, INumberBase<T>
{
    /// <summary>A symmetry keeps a cut if it changes no entry of X and Y by more.</summary>
    private const double Kept = 1e-11;

    private readonly (Gaussian<T> State, T Amplitude)[] terms = state.Expand();

    private Matrix<T>[] Orbitals => field ??= [.. state.Space.Blocks.Select((block, b) =>
        Matrix<T>.Beside(block.Rows, Array.ConvertAll(terms, term => term.State.Orbitals[b])))];

    /// <summary>X and Y between all pairs of terms are held twice, as matrices and in lanes.</summary>
    public static void RequireRoom(double terms, double[] filled)
    {
        const double Copies = 4, SpareLanes = 8;
        double[] entries = Array.ConvertAll(filled, n => terms * (terms + SpareLanes) * n * n);
        if (2 * entries.Max() > Array.MaxLength)
            throw new InputException($"the entropies of {terms} Gaussian states would overflow", Input.EntropyCuts);
        Memory.Require(Copies * Scalar.Bytes<T>() * entries.Sum(), $"the entropy of {terms} Gaussian states");
    }

    public double Of(Cut<T>[] cuts)
    {
        Matrix<T>[] x = Array.ConvertAll(cuts, cut => cut.X), y = Array.ConvertAll(cuts, cut => cut.Y);
        bool Keeps(Symmetry symmetry, Matrix<T>[] blocks) =>
            symmetry.Transform(blocks, state.Space).Zip(blocks)
                .All(pair => (pair.First - pair.Second).LargestEntry() < Kept);
        int keeping = state.Projector.Generators.Index()
            .Sum(one => Keeps(one.Item, x) && Keeps(one.Item, y) ? 1 << one.Index : 0);
        Matrix<T>[] sandwiches = pool.Map(2 * cuts.Length, item =>
            Orbitals[item / 2].AdjointTimes((item % 2 == 0 ? x : y)[item / 2] * Orbitals[item / 2]));
        T[] amplitudes = Array.ConvertAll(terms, term => term.Amplitude);
        PurityTerms<T> all = new([.. sandwiches.Chunk(2)], amplitudes, state.Projector.Size, keeping);
        return VectorWidth.Run<T, double>(VectorWidth.Best, new Sum(all, pool));
    }

    private sealed class Sum(PurityTerms<T> terms, WorkerPool pool) : ILaneUser<double>
    {
        // TScalar is T, which the compiler cannot know.
        public double Run<TLanes, TScalar>()
            where TLanes : unmanaged, ILanes<TLanes, TScalar>
            where TScalar : unmanaged, INumberBase<TScalar> =>
            new LanePurity<TLanes, TScalar>((PurityTerms<TScalar>)(object)terms, pool).Total();
    }
}
