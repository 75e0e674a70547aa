using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Operators;
using Sgs.Parallel;
using Sgs.Solving;

namespace Sgs.Sums;

/// <summary>The lowest superposition, and those in other sectors that are degenerate with it.</summary>
internal sealed class SumSolution<T> : ISolution where T : unmanaged, INumberBase<T>
{
    private readonly SumCandidate<T> best;
    private readonly Member[] members, earlier;
    private readonly SumState<T> state;
    private readonly bool hasPartners;

    /// <summary>The candidates may grow on, so what they hold now is noted.</summary>
    public SumSolution(IReadOnlyList<SumCandidate<T>> lowest, bool hasPartners, SolverOptions options, WorkerPool pool)
    {
        best = lowest[0];
        members =
            [.. lowest.Select(one => new Member(one, one.WithoutRidge(one.Optimum), [.. one.Convergence.Points]))];
        earlier = Array.ConvertAll(best.Earlier, Stage);
        this.hasPartners = hasPartners;
        Options = options;
        state = new SumState<T>(members[0].State, pool);
    }

    public IState State => state;

    public object Problem => Space;
    public SolverOptions Options { get; }
    public ActiveRecipe Recipe => Space.Recipe;

    private ActiveSpace<T> Space => members[0].State.Space;

    public bool IsInImpurity(Mode mode) => Space.ActiveMode(mode) is not null;

    public SectorHint Hint()
    {
        double Occupation(Mode mode) => 0.5 + state.Mean[Ladder.Create(mode), Ladder.Annihilate(mode)].Re();
        bool isDegenerate = hasPartners || members.Length > 1;
        return SectorHint.Of(Space, best.Sector.Numbers, Occupation) with { IsDegenerate = isDegenerate };
    }

    public Witness[] Witnesses()
    {
        RitzRoot<T>[] roots = members[0].Optimum.At.Roots;
        double[] weights = [1, .. members[0].History[^1].Higher.Select(root => root.Weight)];
        Witness Of(Member coarser) => new(
            new SumState<T>(coarser.State, state.Sites.Pool),
            coarser.Optimum.At.Roots.Zip(roots, weights)
                .Sum(one => one.Third * (one.First.Energy - one.Second.Energy)));
        return Array.ConvertAll(earlier.Length > 0 ? earlier : Array.ConvertAll(best.Regrown(), Stage), Of);
    }

    public IState Mixed(int root, Complex amplitude)
    {
        Optimum<T> own = members[0].Optimum;
        T[] mixed = Root.Mix(own.At.Amplitudes, own.At.Roots[root + 1].Amplitudes, amplitude);
        return new SumState<T>(best.SuperpositionOf(own, mixed), state.Sites.Pool);
    }

    public Snapshot Snapshot(Summary summary, bool withWitnesses) =>
        new(Space.Model, Recipe, Options, summary, [.. Space.Blocks.Select(SavedBlock.Of)], [.. members.Select(Saved)])
        {
            Witnesses = withWitnesses ? [.. earlier.Select(Saved)] : [],
        };

    private static SavedSum Saved(Member member)
    {
        (Gaussian<T> State, T Amplitude)[] terms = member.State.Expand();
        Matrix<Complex>[] Orbitals(Gaussian<T> state) => Array.ConvertAll(state.Orbitals, block => block.ToComplex());
        return new SavedSum(
            member.Of.Sector.Offset + member.Optimum.At.Energy,
            member.History,
            member.State.Projector.Size,
            Array.ConvertAll(terms, term => Orbitals(term.State)),
            Array.ConvertAll(terms, term => term.Amplitude.ToComplex()))
        {
            Roots = member.Optimum.Roots,
        };
    }

    private Member Stage(Optimum<T> optimum) => new(best, best.WithoutRidge(optimum), []);

    private sealed record Member(SumCandidate<T> Of, Optimum<T> Optimum, Convergence.Point[] History)
    {
        public Superposition<T> State => Of.SuperpositionOf(Optimum, Optimum.At.Amplitudes);
    }
}
