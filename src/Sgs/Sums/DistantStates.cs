using Sgs.Baths;
using Sgs.LinearAlgebra;

namespace Sgs.Sums;

/// <summary>
/// Finds the mean fields of a sector that a superposition has no weight in. Each is grown by itself, since it gains
/// nothing until it is as good as the rest, and the two are then mixed.
/// </summary>
internal sealed class DistantStates<T>(SumMethod<T> method, Well[] wells, Rng rng) where T : unmanaged, INumberBase<T>
{
    /// <summary>So many wells are tried, and so many random mean fields; and so many of them all are grown.</summary>
    private const int TriedWells = 16, RandomFields = 4, MostGrown = 4;

    /// <summary>A mean field with less than this share of the heaviest one's weight has not been seen.</summary>
    private const double Unseen = 0.1;

    /// <summary>Two states with this much weight in each other are the same configuration.</summary>
    private const double Same = 0.3;

    /// <summary>Mixing must gain this share of the goal. A rival must lie higher by so many times its error.</summary>
    private const double WorthMixing = 0.1, Margin = 3;

    /// <summary>A weight below this share of the error of the state's amplitudes changes no measurement.</summary>
    private const double Faint = 1e-3;

    private EnergyFunctional<T> Functional => method.Functional;
    private double Noise => Margin * method.Budget.Rounding;

    /// <returns>Whether the candidate has changed.</returns>
    public bool MixInto(SumCandidate<T> candidate)
    {
        bool changed = false;
        Projector projector = candidate.Sector.Projector;
        List<Optimum<T>> seen = [];
        Optimum<T>[] fields = MeanFields(candidate);
        Optimum<T> heaviest = Single(candidate.Optimum.States[candidate.Optimum.Heaviest[0]], projector);
        double WeightOf(Optimum<T> field) => Weight(field, candidate.Optimum, projector);
        double most = fields.Select(WeightOf).Append(Unseen * WeightOf(heaviest)).Max();
        Optimum<T>[] visited = Array.FindAll(fields, field => WeightOf(field) > Unseen * most);
        bool IsElsewhere(Optimum<T> field) => Weight(field, visited[0], projector) < Same;
        candidate.IsSoft = method.Understatement > 1 && visited.Skip(1).Any(IsElsewhere);
        foreach (Optimum<T> field in fields)
        {
            if (seen.Count == MostGrown || WeightOf(field) > Unseen * most) continue;
            if (seen.Exists(other => Weight(field, other, projector) > Same)) continue;
            seen.Add(field);
            changed |= Mix(candidate, Grown(field, candidate));
        }
        return changed;
    }

    /// <summary>From each well, from the opposite of the state's own impurity, and from random potentials.</summary>
    private Optimum<T>[] MeanFields(SumCandidate<T> candidate)
    {
        MeanField<T> field = new(Functional.Hamiltonian);
        Gaussian<T> own = candidate.Optimum.States[candidate.Optimum.Heaviest[0]];
        List<Matrix<T>[]> starts = [field.Opposite(own), .. wells.Take(TriedWells).Select(field.DensitiesOf)];
        if (method.Space.Species.Length > 2)
            starts.AddRange(Indices.Range(RandomFields).Select(_ => field.Perturbed(own, rng).Densities));
        Gaussian<T>[] relaxed = Functional.Pool.Map(starts.Count, k => field.Relaxed(starts[k], own.Numbers));
        return [.. relaxed.Select(state => Single(state.Shaken(Optimum<T>.Kick, rng), candidate.Sector.Projector))
            .Where(one => double.IsFinite(one.At.Energy))
            .OrderBy(one => one.At.Energy)];
    }

    private Optimum<T> Single(Gaussian<T> state, Projector projector) =>
        new([state], Functional.Evaluate([state], projector));

    private SumCandidate<T> Grown(Optimum<T> field, SumCandidate<T> candidate)
    {
        SumCandidate<T> rival = new(method, candidate.Sector, () => field.States[0], rng.Fork());
        bool IsSettled() => rival.IsComparable
            && (rival.Error <= method.Budget.Goal || rival.Energy - Margin * rival.Error > candidate.Energy);
        do rival.Grow(_ => false);
        while (rival.CanGrow && !IsSettled()
            && Weight(rival.Optimum, candidate.Optimum, candidate.Sector.Projector) < Same);
        return rival;
    }

    private bool Mix(SumCandidate<T> candidate, SumCandidate<T> rival)
    {
        Gaussian<T>[] both = [.. candidate.Optimum.States, .. rival.Optimum.States];
        Optimum<T> mixed = new(both, Functional.Evaluate(both, candidate.Sector.Projector));
        double gain = candidate.Optimum.At.Energy - mixed.At.Energy;
        bool isOther = Weight(rival.Optimum, candidate.Optimum, candidate.Sector.Projector) < Same;
        double splitting = Math.Abs(rival.Energy - candidate.Energy) + 2 * Math.Max(gain, 0);
        candidate.HasDistantPartner |= isOther && splitting < method.Budget.Goal;

        // Its weight is the gain over the splitting, and may show in a measurement though the energy hides it.
        double goal = method.WorkingGoal;
        bool isSeen = isOther && gain > Math.Max(Faint * Math.Sqrt(goal / method.Space.Width) * splitting, Noise);
        if (!(gain > WorthMixing * goal) && !isSeen) return false;
        candidate.IsSoft |= method.Understatement > 1 && isOther;
        if (both.Length <= method.MaxRank) candidate.Adopt(mixed);
        else candidate.Unmixed = Math.Max(candidate.Unmixed, gain);
        return both.Length <= method.MaxRank;
    }

    /// <summary>|⟨a|b⟩|² of two normalised superpositions.</summary>
    private double Weight(Optimum<T> a, Optimum<T> b, Projector projector)
    {
        Ansatz<T> ansatz = new(Functional.Hamiltonian, projector, [.. a.States, .. b.States]);
        Functional.Bind(ansatz);
        Matrix<T> across = Functional.Elements(ansatz.Start).Gram.Block(0, a.Rank, a.Rank, b.Rank);
        Matrix<T> image = across * new Matrix<T>(b.Rank, 1, b.At.Amplitudes);
        return Vectors.Dot<T>(a.At.Amplitudes, image.Data).AbsSquared();
    }
}
