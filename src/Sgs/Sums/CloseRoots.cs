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

    private EnergyFunctional<T> Functional => method.Functional;

    /// <param name="candidate">A finished one, or a rival that was ruled out.</param>
    /// <param name="ceiling">The whole energy above which a root is of no interest, beside the window.</param>
    /// <returns>Whether the candidate has changed.</returns>
    public bool AddTo(SumCandidate<T> candidate, double ceiling)
    {
        Projector projector = candidate.Sector.Projector;
        Gaussian<T>[] fields = Distinct(MeanFields(candidate), projector);
        if (fields.Length < 2) return false;
        if (Scout(fields, candidate, ceiling) is not { } scouted) return false;
        Gaussian<T>[] both = [.. candidate.Optimum.States, .. scouted.States];
        Evaluation<T> at = Functional.Evaluate(both, projector, Array.ConvertAll(fields, _ => 1.0));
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

    /// <summary>Grows the mean fields' roots until each is known to be close or far; null if all are far.</summary>
    private Optimum<T>? Scout(Gaussian<T>[] fields, SumCandidate<T> candidate, double ceiling)
    {
        SumCandidate<T> scout = new(method, candidate.Sector, () => fields, rng.Fork())
        {
            Ceiling = ceiling - candidate.Sector.Offset,
        };
        double resolution = Math.Max(WindowResolution * method.Window, method.Budget.Goal);

        // One root of the ground state's own sector is known to be close.
        int known = candidate.Energy > ceiling ? 0 : 1;
        bool AreAllFar() => known == 0 && scout.Rank > fields.Length && scout.CloseRoots.Length == 1
            && scout.Optimum.At.Energy - Root.Margin * scout.Error > scout.WindowTop;

        // A root's energy is an upper bound, so one inside the window stays there.
        bool IsOpen() => !AreAllFar() && scout.CloseRoots.Skip(known).Any(root => root.Energy > scout.WindowTop);
        do scout.Grow(_ => false);
        while (scout.CanGrow && IsOpen() && (scout.Error > resolution || scout.Rank == fields.Length));
        return AreAllFar() ? null : scout.Optimum;
    }
}
