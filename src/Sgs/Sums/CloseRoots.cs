using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Solving;

namespace Sgs.Sums;

/// <summary>
/// A sector with several mean fields may have a root for each, and neither the optimiser nor the variance of one root
/// sees the others. So a small sum is grown from all mean fields, with as many roots. Those that come close to a
/// finished candidate, or below it, are converged with it from then on. A rival too was ruled out in one well only.
/// </summary>
internal sealed class CloseRoots<T>(SumMethod<T> method, Well[] wells, Rng rng) where T : unmanaged, INumberBase<T>
{
    /// <summary>So many wells are tried, and so many random mean fields. The lowest of all become roots.</summary>
    private const int TriedWells = 16, RandomFields = 4, MostRoots = 4;

    /// <summary>A mean field with this much weight in the span of lower ones is no new configuration.</summary>
    private const double Same = 0.3;

    /// <summary>Roots are told from the edge of the window to this share of it, since the edge is not sharp.</summary>
    private const double WindowResolution = 0.3;

    /// <summary>A rival's scout that is still undecided with so many states for each root joins the race.</summary>
    private const int StatesPerRoot = 4;

    private EnergyFunctional<T> Functional => method.Functional;

    /// <returns>Whether the finished candidate has changed.</returns>
    public bool AddTo(SumCandidate<T> candidate)
    {
        if (Scout(candidate, candidate.Energy) is not { } scout) return false;
        int first = scout.Rank;
        double resolution = Math.Max(WindowResolution * method.Window, method.Budget.Goal);

        // A root's energy is an upper bound, so one inside the window stays there.
        bool IsOpen() => scout.CloseRoots.Skip(1).Any(root => root.Energy > scout.WindowTop);
        while (scout.CanGrow && IsOpen() && (scout.Error > resolution || scout.Rank == first)) scout.Grow(_ => false);
        return Join(candidate, scout.Optimum, first);
    }

    /// <returns>Whether the rival has changed, because another well may bring it below the ceiling.</returns>
    public bool AddLowerTo(SumCandidate<T> rival, double ceiling)
    {
        if (Scout(rival, ceiling) is not { } scout) return false;
        int first = scout.Rank;

        // A root that slides into another well spoils the extrapolation, but none gains more than this by itself.
        double Spread() => Math.Sqrt(scout.Convergence.Last.VarianceAs(scout.Convergence.Last));
        double Gain() => scout.Rank == first ? Spread() : Math.Min(Root.Margin * scout.Error, Spread());
        bool MayReach() => scout.Energy - Gain() < ceiling;
        bool IsOpen() => MayReach() && scout.Energy > ceiling && scout.Rank < StatesPerRoot * first;
        while (scout.CanGrow && IsOpen()) scout.Grow(_ => false);
        return MayReach() && Join(rival, scout.Optimum, first);
    }

    private bool Join(SumCandidate<T> candidate, Optimum<T> scouted, int roots)
    {
        Gaussian<T>[] both = [.. candidate.Optimum.States, .. scouted.States];
        Evaluation<T> at = Functional.Evaluate(both, candidate.Sector.Projector, [.. Enumerable.Repeat(1.0, roots)]);
        at = at with { Roots = Array.FindAll(at.Roots, root => root.Energy <= at.Energy + method.Window) };
        double gain = candidate.Optimum.At.Energy - at.Energy;
        if (at.Roots.Length <= candidate.Optimum.Roots && !(gain > candidate.Error + method.Budget.Rounding))
        {
            // What little they add may be what all its ranks have lacked alike.
            candidate.Earlier = [new(both, at), .. candidate.Earlier];
            return false;
        }
        bool hasRoom = both.Length <= method.MaxRank;
        if (hasRoom) candidate.Adopt(new Optimum<T>(both, at));
        else candidate.Unmixed = at.Roots.Length > 1 ? gain + method.Window : gain;
        return hasRoom;
    }

    /// <summary>
    /// From the state's own impurity and its opposite, from each well, and from random potentials; the lowest first.
    /// </summary>
    private Gaussian<T>[] MeanFields(SumCandidate<T> candidate)
    {
        MeanField<T> field = new(Functional.Hamiltonian);
        Gaussian<T> own = candidate.Optimum.States[candidate.Optimum.Heaviest[0]];
        List<Matrix<T>[]> starts = [own.Densities, field.Opposite(own)];
        starts.AddRange(wells.Take(TriedWells).Select(field.DensitiesOf));
        if (method.Space.Species.Length > 2)
            starts.AddRange(Indices.Range(RandomFields).Select(_ => field.Perturbed(own, rng).Densities));
        return [.. Functional.Pool.Map(starts.Count, k => field.Relaxed(starts[k], own.Numbers))
            .Select(state => state.Shaken(Optimum<T>.Kick, rng))
            .Select(state => (State: state, Functional.Evaluate([state], candidate.Sector.Projector).Energy))
            .Where(one => double.IsFinite(one.Energy))
            .OrderBy(one => one.Energy)
            .Select(one => one.State)];
    }

    /// <summary>The mean fields that, once projected, lie mostly outside the span of those before them.</summary>
    private Gaussian<T>[] Distinct(Gaussian<T>[] fields, Projector projector)
    {
        if (fields.Length < 2) return fields;
        Matrix<T> gram = Functional.Evaluate(fields, projector).Gram;
        int[] kept = [0];
        for (int k = 1; k < fields.Length && kept.Length < Math.Min(MostRoots, method.MaxRank); k++)
        {
            Matrix<T> overlaps = gram.Pick(kept, [k]);
            double inSpan = overlaps.AdjointTimes(gram.Pick(kept, kept).Solve(overlaps))[0, 0].Re();
            if (inSpan < Same * gram[k, k].Re()) kept = [.. kept, k];
        }
        return Array.ConvertAll(kept, k => fields[k]);
    }

    /// <summary>A first sum with a root for each mean field of a candidate's sector; null if it has only one.</summary>
    private SumCandidate<T>? Scout(SumCandidate<T> candidate, double ceiling)
    {
        Gaussian<T>[] fields = Distinct(MeanFields(candidate), candidate.Sector.Projector);
        if (fields.Length < 2) return null;
        SumCandidate<T> scout = new(method, candidate.Sector, () => fields, rng.Fork())
        {
            Ceiling = ceiling - candidate.Sector.Offset,
        };
        scout.Grow(_ => false);
        return scout;
    }
}
