using Sgs.LinearAlgebra;

namespace Sgs.Trees;

/// <summary>What a sweep solves at each tensor.</summary>
internal interface ILocalProblem<T> where T : unmanaged, INumberBase<T>
{
    Target<T>[] Improve(Centre<T> centre, Target<T>[] targets, int steps);

    /// <summary>States that a side should hold beside the targets, and that the sweep does not carry.</summary>
    IEnumerable<Target<T>> Companions(Func<Centre<T>> centre, Target<T>[] targets) => [];
}

/// <summary>
/// The first targets are the lowest states of their sector, each orthogonal to those before it. They are first mixed
/// with each other and with any later targets of that sector, which is how a state reaches a distant partner or moves
/// along a soft direction.
/// </summary>
/// <param name="count">How many.</param>
/// <param name="goal">When a tensor is good enough.</param>
/// <param name="effort">Multiplies the steps at each tensor.</param>
internal sealed class LowestStates<T>(int count, StepGoal goal, int effort = 1) : ILocalProblem<T>
    where T : unmanaged, INumberBase<T>
{
    /// <summary>More steps than this would hold too many vectors.</summary>
    private const int MostSteps = 60;

    /// <summary>States that kept less than this weight of the earlier ones are other states.</summary>
    private const double SameStates = 0.1;

    public StepGoal Goal => goal;

    /// <summary>So many of the first are degenerate, and keep their phases and their places among each other.</summary>
    public int Members { get; init; }

    public Target<T>[] Improve(Centre<T> centre, Target<T>[] targets, int steps)
    {
        Target<T>[] improved = Mixed(centre, targets);
        List<T[]> lower = [];
        for (int k = 0; k < count && improved[k].Weight > 0; k++)
        {
            improved[k] = Davidson.Lowest(centre, improved[k], lower, goal, Math.Min(effort * steps, MostSteps));
            if (improved[k].Weight > 0) lower.Add(improved[k].Amplitudes.Data);
        }
        if (Members > 0) Align(improved, targets);
        return improved;
    }

    /// <summary>A state for which the tensor has no room is left with no weight.</summary>
    private Target<T>[] Mixed(Centre<T> centre, Target<T>[] targets)
    {
        Target<T> first = targets[0];
        Target<T>[] alike = Array.FindAll(targets, target => target.Total == first.Total && target.Weight > 0);
        if (alike.Length == 1) return [.. targets];
        RitzSpace<T> span = new(centre, first.Amplitudes, first.Energy);
        foreach (Target<T> target in alike) span.Add(target.Amplitudes.Data);
        (double[] energies, Matrix<T> vectors) = span.Diagonalise();
        Target<T> State(int k) => k >= energies.Length
            ? targets[k] with { Weight = 0, Energy = double.PositiveInfinity }
            : new(first.Amplitudes.With(span.Combine(vectors.ColumnRange(k, 1).Data)), first.Total)
            {
                Energy = first.Energy + energies[k],
            };
        return [.. Indices.Range(count).Select(State), .. targets[count..]];
    }

    /// <summary>Turns the members among each other to where they are closest to what they were.</summary>
    private void Align(Target<T>[] now, Target<T>[] before)
    {
        List<T[]> states = [.. now[..Members].Select(target => target.Amplitudes.Data)];
        T Overlap(int i, int j) => Vectors.Dot<T>(states[i], before[j].Amplitudes.Data);
        Matrix<T> overlaps = Matrix<T>.Of(Members, Members, Overlap);
        Matrix<T> weights = overlaps.AdjointTimes(overlaps);
        if (HermitianEigen.Decompose(weights).Values[0] < SameStates) return;
        Matrix<T> turn = overlaps * HermitianEigen.Apply(weights, weight => 1 / Math.Sqrt(weight));
        for (int k = 0; k < Members; k++)
        {
            T[] turned = Davidson.Combine(states, turn.ColumnRange(k, 1).Data);
            now[k] = now[k] with { Amplitudes = now[k].Amplitudes.With(turned) };
        }
    }
}
