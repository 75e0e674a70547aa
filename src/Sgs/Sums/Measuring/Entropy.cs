using Sgs.Baths;
using Sgs.LinearAlgebra;

namespace Sgs.Sums;

/// <summary>
/// Tr ρ_A² = ⟨ψ ψ| U |ψ ψ⟩, where U rotates two copies of region A into each other. U is Gaussian, so the frozen core
/// is integrated out once for each cut. That leaves a factor and an operator on the active modes, whatever the size of
/// A. A pure state has the same entropy on both sides of a cut, so the smaller is used.
/// </summary>
internal static class Entropy
{
    /// <summary>
    /// Up to this many modes, summing over all their operators is cheaper than the rank's fourth power.
    /// </summary>
    public const int FewModes = 4;

    /// <summary>The set-up is dense in the rows on the smaller side of a cut.</summary>
    private const int MaxRows = 6000;

    /// <summary>What a core does in a second, roughly: multiply-adds in vector lanes, and in Pfaffians.</summary>
    private const double LaneRate = 4e9, PfaffianRate = 1e9;

    public static void RequireFeasible(Model model, IEnumerable<int> cuts, Input? input = null)
    {
        int rowsPerSite = new Partition(model, Partition.CheapestForm(model), []).RowsBefore(0, 1);
        int deepest = 0;
        foreach (int cut in cuts)
        {
            model.RequireSite(cut, input);
            int sites = SmallerSide(model, cut);
            Limits.Require(sites, MaxRows / rowsPerSite, $"sites on the smaller side of cut {cut}", input);
            deepest = Math.Max(deepest, sites);
        }
        CoreElimination<double>.RequireRoom(deepest * rowsPerSite);
    }

    /// <summary>A quarter of the K⁴ terms, each a determinant or a Pfaffian of two copies of every block.</summary>
    public static TimeSpan Time<T>(int[] cuts, SumState<T> state) where T : unmanaged, INumberBase<T>
    {
        Superposition<T> sum = state.Superposition;
        int costly = cuts.Count(cut => SmallerSide(state.Model, cut) * state.Model.ModesPerSite > FewModes);
        if (costly == 0) return TimeSpan.Zero;
        double terms = (double)sum.States.Length * sum.Projector.Size;
        double[] filled = Array.ConvertAll(sum.States[0].Charts, chart => (double)chart.Pivots.Length);
        if (!sum.Space.Paired) DeterminantPurity<T>.RequireRoom(terms, filled);

        double perTerm = sum.Space.Paired
            ? Math.Pow(4 * filled[0], 3) / 6 / PfaffianRate
            : filled.Sum(n => Math.Pow(2 * n, 3) / 3) / LaneRate;
        double arithmetic = Scalar.IsReal<T>() ? 1 : 4;
        double seconds = costly * Math.Pow(terms, 4) / 4 * perTerm * arithmetic / state.Sites.Pool.Size;
        return TimeSpan.FromSeconds(Math.Min(seconds, TimeSpan.MaxValue.TotalSeconds / 2));
    }

    public static IEnumerable<(int Index, double Entropy)> Renyi2<T>(int[] cuts, SumState<T> state, int fewModes)
        where T : unmanaged, INumberBase<T>
    {
        Model model = state.Model;
        Superposition<T> sum = state.Superposition;
        RequireFeasible(model, cuts);
        Func<Cut<T>[], double> purity = sum.Space.Paired
            ? new BogoliubovPurity<T>(sum, state.Sites.Pool).Of
            : new DeterminantPurity<T>(sum, state.Sites.Pool).Of;
        int Size(int i) => SmallerSide(model, cuts[i]);
        bool IsPastMiddle(int i) => 2 * (cuts[i] + 1) > model.Sites;
        foreach (int whole in Indices.Where(cuts.Length, i => Size(i) == 0)) yield return (whole, 0);
        foreach (bool fromEnd in (bool[])[false, true])
        {
            int[] members = Indices.Where(cuts.Length, i => IsPastMiddle(i) == fromEnd && Size(i) > 0);
            if (members.Length == 0) continue;
            Array.Sort(Array.ConvertAll(members, Size), members);
            CoreElimination<T> Core(int block) => new(sum, block, Size(members[^1]), fromEnd);
            CoreElimination<T>[] cores = Array.ConvertAll(Indices.Range(sum.Space.Blocks.Length), Core);
            foreach (int i in members)
            {
                Cut<T>[] blocks = Array.ConvertAll(cores, core => core.AdvanceTo(Size(i)));
                int modes = Size(i) * model.ModesPerSite;
                double entropy = modes <= fewModes
                    ? -Math.Log(PurityOfFew(fromEnd ? model.Modes - modes : 0, modes, state))
                    : -Math.Log(purity(blocks)) - blocks.Sum(block => block.LogFactor);
                if (!double.IsFinite(entropy))
                    throw new InputException($"the entropy of cut {cuts[i]} overflows at this size", Input.EntropyCuts);
                yield return (i, entropy);
            }
        }
    }

    private static int SmallerSide(Model model, int cut) => Math.Min(cut + 1, model.Sites - 1 - cut);

    /// <summary>Σ |⟨γ_i γ_j …⟩|² / 2^modes over all products of the modes' Majorana operators.</summary>
    private static double PurityOfFew<T>(int firstMode, int modes, SumState<T> state)
        where T : unmanaged, INumberBase<T>
    {
        List<Operator> products = [1];
        for (int k = 0; k < 2 * modes; k++)
            products.AddRange(products.ConvertAll(product => product * Fermions.Majorana(2 * firstMode + k)));
        return state.Expectations(products).Sum(Scalar.AbsSquared) / (1 << modes);
    }
}
