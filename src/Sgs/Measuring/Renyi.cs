using Sgs.Baths;
using Sgs.LinearAlgebra;

namespace Sgs.Measuring;

/// <summary>An entropy of a state, and what its evaluation leaves open, beside the error of the state itself.</summary>
internal readonly record struct Entropy(double Value, double Error = 0);

/// <summary>What is asked of the entropies.</summary>
/// <param name="Cuts">Cut l has the sites 0 … l on one side.</param>
/// <param name="FewModes">Up to this many modes, summing over all their operators is the cheapest way.</param>
internal sealed record EntropyRequest(int[] Cuts, int FewModes = 4)
{
    /// <summary>For the index of a cut, an error of the evaluation that is small enough.</summary>
    public Func<int, double> Precision { get; init; } = _ => 1e-5;
}

/// <summary>
/// Tr ρ_A² = ⟨ψ ψ| U |ψ ψ⟩, where U rotates two copies of region A into each other. U is Gaussian, so the frozen core
/// is integrated out once for each cut. That leaves a factor and an operator on the active modes, whatever the size of
/// A. A pure state has the same entropy on both sides of a cut, so the smaller is used.
/// </summary>
internal static class Renyi
{
    /// <summary>The set-up is dense in the rows on the smaller side of a cut.</summary>
    private const int MaxRows = 6000;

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

    /// <summary>How many of the cuts have more than a few modes on each side.</summary>
    public static int Costly(Model model, EntropyRequest request) =>
        request.Cuts.Count(cut => SmallerSide(model, cut) * model.ModesPerSite > request.FewModes);

    /// <summary>For each cut its index in the list, and the entropies of states that share their core.</summary>
    public static IEnumerable<(int Index, Entropy[] Entropies)> Of<T>(EntropyRequest request, ActiveState<T>[] states)
        where T : unmanaged, INumberBase<T>
    {
        (Model model, SiteContractions<T> sites, int[] cuts) = (states[0].Model, states[0].Sites, request.Cuts);
        RequireFeasible(model, cuts);
        int Size(int i) => SmallerSide(model, cuts[i]);
        bool IsPastMiddle(int i) => 2 * (cuts[i] + 1) > model.Sites;
        foreach (int whole in Indices.Where(cuts.Length, i => Size(i) == 0))
            yield return (whole, new Entropy[states.Length]);
        foreach (bool fromEnd in (bool[])[false, true])
        {
            int[] members = Indices.Where(cuts.Length, i => IsPastMiddle(i) == fromEnd && Size(i) > 0);
            if (members.Length == 0) continue;
            Array.Sort(Array.ConvertAll(members, Size), members);
            CoreElimination<T> Core(int b) => new(sites.Space, sites.Spectators[b], b, Size(members[^1]), fromEnd);
            CoreElimination<T>[] cores = Array.ConvertAll(Indices.Range(sites.Space.Blocks.Length), Core);
            foreach (int i in members)
            {
                Cut<T>[] blocks = Array.ConvertAll(cores, core => core.AdvanceTo(Size(i)));
                int modes = Size(i) * model.ModesPerSite;
                Entropy WithCore(Entropy active) =>
                    active with { Value = active.Value - blocks.Sum(block => block.LogFactor) };
                Entropy[] entropies = modes <= request.FewModes && states[0].HasQuickProducts
                    ? Array.ConvertAll(states, state => OfFew(fromEnd ? model.Modes - modes : 0, modes, state))
                    : Array.ConvertAll(states[0].EntropiesBesideCore(blocks, states, request.Precision(i)), WithCore);
                if (!double.IsFinite(entropies[0].Value))
                    throw new InputException($"the entropy of cut {cuts[i]} overflows at this size", Input.EntropyCuts);
                yield return (i, entropies);
            }
        }
    }

    private static int SmallerSide(Model model, int cut) => Math.Min(cut + 1, model.Sites - 1 - cut);

    /// <summary>The purity is Σ |⟨γ_i γ_j …⟩|² / 2^modes over all products of the modes' Majorana operators.</summary>
    private static Entropy OfFew<T>(int firstMode, int modes, ActiveState<T> state)
        where T : unmanaged, INumberBase<T>
    {
        List<Operator> products = [1];
        for (int k = 0; k < 2 * modes; k++)
            products.AddRange(products.ConvertAll(product => product * Fermions.Majorana(2 * firstMode + k)));
        return new(-Math.Log(state.Expectations(products).Sum(Scalar.AbsSquared) / (1 << modes)));
    }
}
