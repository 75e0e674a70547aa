namespace Sgs.Trees;

/// <summary>
/// The first target is an excited state, and the next ones are the states below it. It is kept orthogonal to those, or
/// it would sink to them. They need not be accurate for that, so they are only carried along.
/// </summary>
/// <param name="below">How many those are.</param>
/// <param name="goal">When a tensor is good enough.</param>
/// <param name="isExact">Whether the state is exact already, and needs none of them.</param>
internal sealed class ExcitedState<T>(int below, StepGoal goal, bool isExact) : ILocalProblem<T>
    where T : unmanaged, INumberBase<T>
{
    /// <summary>The weight of each state below, beside the excited one.</summary>
    private const double LowerWeight = 0.03;

    /// <summary>One of a tree's states, with those that it needs of the others.</summary>
    public static Tree<T> Of(Tree<T> tree, int place) => tree with
    {
        Targets =
        [
            tree.Targets[place],
            .. tree.Targets.Take(tree.IsExact ? 0 : place)
                .Select(one => one with { Weight = LowerWeight, Expands = false }),
        ],
    };

    public Target<T>[] Improve(Centre<T> centre, Target<T>[] targets, int steps)
    {
        List<T[]> lower = [];
        foreach (T[] state in targets[1..(1 + below)].Select(one => one.Amplitudes.Data.ToArray()))
            if (Davidson.Orthonormalise(state, lower)) lower.Add(state);
        return [Davidson.Lowest(centre, targets[0], lower, goal, isExact ? 1 : steps), .. targets[1..]];
    }
}
