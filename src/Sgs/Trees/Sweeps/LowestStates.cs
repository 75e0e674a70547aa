namespace Sgs.Trees;

/// <summary>What a sweep solves at each tensor.</summary>
internal interface ILocalProblem<T> where T : unmanaged, INumberBase<T>
{
    Target<T>[] Improve(Centre<T> centre, Target<T>[] targets, int steps);

    /// <summary>States that a side should hold beside the targets, and that the sweep does not carry.</summary>
    IEnumerable<Target<T>> Companions(Centre<T> centre, Target<T>[] targets) => [];
}

/// <summary>The first targets are the lowest states of their sector, each orthogonal to those before it.</summary>
/// <param name="count">How many.</param>
/// <param name="goal">When a tensor is good enough.</param>
/// <param name="effort">Multiplies the steps at each tensor.</param>
internal sealed class LowestStates<T>(int count, StepGoal goal, int effort = 1) : ILocalProblem<T>
    where T : unmanaged, INumberBase<T>
{
    /// <summary>More steps than this would hold too many vectors.</summary>
    private const int MostSteps = 60;

    public Target<T>[] Improve(Centre<T> centre, Target<T>[] targets, int steps)
    {
        Target<T>[] improved = [.. targets];
        List<T[]> lower = [];
        for (int k = 0; k < count; k++)
        {
            improved[k] = Davidson.Lowest(centre, targets[k], lower, goal, Math.Min(effort * steps, MostSteps));
            if (improved[k].Weight > 0) lower.Add(improved[k].Amplitudes.Data);
        }
        return improved;
    }
}
