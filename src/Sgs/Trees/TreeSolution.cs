using Sgs.Baths;
using Sgs.Operators;
using Sgs.Parallel;
using Sgs.Solving;

namespace Sgs.Trees;

/// <summary>The lowest tree, and those in other sectors that are degenerate with it.</summary>
internal sealed class TreeSolution<T> : ISolution where T : unmanaged, INumberBase<T>
{
    private readonly Member[] members;
    private readonly TreeCandidate<T> best;
    private readonly Tree<T>[] earlier;
    private readonly bool hasPartners;
    private readonly WorkerPool pool;

    public TreeSolution(
        IReadOnlyList<TreeCandidate<T>> lowest, bool hasPartners, SolverOptions options, WorkerPool pool)
    {
        static Member Of(TreeCandidate<T> one) =>
            new(one.Tree, one.Sector, [.. one.Reports], [.. one.Convergence.Points]);
        members = [.. lowest.Select(Of)];
        best = lowest[0];
        earlier = best.Earlier;
        this.hasPartners = hasPartners;
        this.pool = pool;
        Options = options;
        State = StateOf(members[0].Tree);
    }

    public IState State { get; }
    public object Problem => Space;
    public SolverOptions Options { get; }
    public ActiveRecipe Recipe => Space.Recipe;

    private ActiveSpace<T> Space => members[0].Tree.Hamiltonian.Space;

    public bool IsInImpurity(Mode mode) => Space.ActiveMode(mode) is not null;

    public SectorHint Hint()
    {
        (Tree<T> tree, TreeSector sector, _, _) = members[0];
        double Excess(int count, int s) =>
            count - (s < Space.Flavours ? Space.SeaIn(tree.Hamiltonian.Leaves[s].Basis) : 0);
        double[] excess = [.. sector.Numbers.Select(Excess)];
        Environments<T> environments = new(tree, pool);
        int[] blockExcess = SectorHint.Of(Space, sector.BlockNumbers, _ => 0).BlockExcess;
        double[] densities = [.. excess.Select((_, s) => environments.Density(s))];
        bool isDegenerate = hasPartners || members.Length > 1;
        return new SectorHint(excess, blockExcess, densities, FixesEveryCharge: true, isDegenerate);
    }

    public Witness[] Witnesses() => [.. (earlier.Length > 0 ? earlier : best.Truncated()).Append(best.Relaxed())
        .Select(tree => new Witness(StateOf(tree), tree.Energy - members[0].Tree.Energy))];

    public IState Mixed(int root, Complex amplitude)
    {
        Tree<T> own = members[0].Tree;
        T[] mixed = Root.Mix(own.Ground.Amplitudes.Data, own.Targets[root + 1].Amplitudes.Data, amplitude);
        return StateOf(own with { Targets = [own.Ground with { Amplitudes = own.Ground.Amplitudes.With(mixed) }] });
    }

    public Snapshot Snapshot(Summary summary, bool withWitnesses)
    {
        static SavedTree Saved(Member member) =>
            SavedTree.Of(member.Tree, member.Sweeps[^1].Energy, member.Sector, member.Sweeps, member.History);
        SavedTree Stage(Tree<T> tree) => SavedTree.Of(tree, best.Offset + tree.Energy, best.Sector, [], []);
        SavedBlock[] blocks = Array.ConvertAll(Space.Blocks, SavedBlock.Of);
        return new Snapshot(Space.Model, Recipe, Options, summary, blocks, Array.ConvertAll(members, Saved))
        {
            Witnesses = withWitnesses ? Array.ConvertAll(earlier, Stage) : [],
        };
    }

    private TreeState<T> StateOf(Tree<T> tree) => new(tree, members[0].Sector.Spectators.Filled, pool);

    private sealed record Member(Tree<T> Tree, TreeSector Sector, SweepReport[] Sweeps, Convergence.Point[] History);
}
