using Sgs.Baths;
using Sgs.LinearAlgebra;

namespace Sgs.Sums;

/// <summary>
/// Tr ρ_A² = ⟨ψ ψ| U |ψ ψ⟩, where U rotates two copies of region A into each other. U is Gaussian, so the frozen core is integrated out
/// once for each cut. That leaves a factor and an operator on the active modes, whatever the size of A.
/// </summary>
internal static class Entropy
{
    /// <summary>Up to this many modes, summing the squares of all their operators is cheaper than the fourth power of the rank.</summary>
    public const int FewModes = 4;

    /// <summary>The set-up is dense in the rows on the smaller side of a cut.</summary>
    public const int MaxRows = 6000;

    public static void RequireFeasible(Model model, IEnumerable<int> cuts, string? key = null)
    {
        int rowsPerSite = new Partition(model, Partition.CheapestForm(model), []).RowsPerBlock / model.Sites;
        foreach (int cut in cuts)
        {
            model.RequireSite(cut, key);
            Limits.Require(Math.Min(cut + 1, model.Sites - 1 - cut), MaxRows / rowsPerSite, $"sites on the smaller side of cut {cut}", key);
        }
    }

    public static double[] Renyi2<T>(int[] cuts, SiteContractions<T> sites, int fewModes) where T : unmanaged, INumberBase<T>
    {
        Model model = sites.State.Space.Model;
        RequireFeasible(model, cuts);
        Func<Cut<T>[], double> purity = sites.State.Space.Paired ? new BogoliubovPurity<T>(sites.State, sites.Pool).Of : new DeterminantPurity<T>(sites.State, sites.Pool).Of;
        double[] entropies = new double[cuts.Length];
        foreach (bool fromEnd in new[] { false, true })
        {
            // A pure state has the same entropy on both sides, so the smaller is used.
            int Size(int i) => fromEnd ? model.Sites - 1 - cuts[i] : cuts[i] + 1;
            int[] members = Indices.Where(cuts.Length, i => 2 * (cuts[i] + 1) > model.Sites == fromEnd && Size(i) > 0);
            if (members.Length == 0) continue;
            Array.Sort(Array.ConvertAll(members, Size), members);
            CoreElimination<T>[] cores = Array.ConvertAll(Indices.Range(sites.State.Space.Blocks.Length), b => new CoreElimination<T>(sites.State, b, Size(members[^1]), fromEnd));
            foreach (int i in members)
            {
                Cut<T>[] blocks = Array.ConvertAll(cores, core => core.AdvanceTo(Size(i)));
                int modes = Size(i) * model.ModesPerSite;
                entropies[i] = modes <= fewModes
                    ? -Math.Log(PurityOfFew(fromEnd ? model.Modes - modes : 0, modes, sites))
                    : -Math.Log(purity(blocks)) - blocks.Sum(block => block.LogFactor);
            }
        }
        return entropies;
    }

    /// <summary>Σ |⟨γ_i γ_j …⟩|² / 2^modes over all products of the modes' Majorana operators.</summary>
    private static double PurityOfFew<T>(int firstMode, int modes, SiteContractions<T> sites) where T : unmanaged, INumberBase<T>
    {
        List<Operator> products = [1];
        for (int k = 0; k < 2 * modes; k++) products.AddRange(products.ConvertAll(product => product * Fermions.Majorana(2 * firstMode + k)));
        return Expectations.Of(products, sites).Sum(Scalar.AbsSquared) / (1 << modes);
    }
}
