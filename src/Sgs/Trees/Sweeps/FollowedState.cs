namespace Sgs.Trees;

/// <summary>
/// The first target is an excited state, whose tree need not hold the states below it. Each step takes the eigenstate
/// that is most like it, so it does not sink to those.
/// </summary>
/// <param name="goal">When a tensor is good enough.</param>
internal sealed class FollowedState<T>(StepGoal goal) : ILocalProblem<T> where T : unmanaged, INumberBase<T>
{
    public Target<T>[] Improve(Centre<T> centre, Target<T>[] targets, int steps) =>
        [Davidson.Nearest(centre, targets[0], goal, steps), .. targets[1..]];
}
