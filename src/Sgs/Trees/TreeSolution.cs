using Sgs.Baths;
using Sgs.Operators;
using Sgs.Parallel;
using Sgs.Solving;

namespace Sgs.Trees;

/// <summary>The lowest tree, and those in other sectors that are degenerate with it.</summary>
internal sealed class TreeSolution<T> : ISolution where T : unmanaged, INumberBase<T>
{
    private readonly Member[] members;

    public TreeSolution(
        IEnumerable<TreeCandidate<T>> lowest, double energyError, SolverOptions options, WorkerPool pool)
    {
        static Member Of(TreeCandidate<T> one) =>
            new(one.Tree, one.Sector, [.. one.Reports], [.. one.Convergence.Points]);
        members = [.. lowest.Select(Of)];
        _ = energyError;
        Options = options;
        State = new TreeState<T>(members[0].Tree, members[0].Sector.Spectators.Filled, pool);
    }

    public IState State { get; }
    public SolverOptions Options { get; }
    public ActiveRecipe Recipe => Space.Recipe;

    private ActiveSpace<T> Space => members[0].Tree.Hamiltonian.Space;

    public bool IsInImpurity(Mode mode) => Space.ActiveMode(mode) is not null;

    public GreensFunction Greens(Ladder a, Ladder b, bool averageMultiplet) =>
        throw new InputException("a tree has no Green's function; solve with the method lbfgs for that");

    public Snapshot Snapshot(Summary summary)
    {
        static SavedTree Saved(Member member) =>
            SavedTree.Of(member.Tree, member.Sector, member.Sweeps, member.History);
        SavedBlock[] blocks = Array.ConvertAll(Space.Blocks, SavedBlock.Of);
        return new Snapshot(Space.Model, Recipe, Options, summary, blocks, Array.ConvertAll(members, Saved));
    }

    private sealed record Member(Tree<T> Tree, TreeSector Sector, SweepReport[] Sweeps, Convergence.Point[] History);
}
