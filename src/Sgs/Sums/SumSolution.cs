using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Operators;
using Sgs.Parallel;
using Sgs.Solving;

namespace Sgs.Sums;

/// <summary>The lowest superposition, and those in other sectors that are degenerate with it.</summary>
internal sealed class SumSolution<T> : ISolution where T : unmanaged, INumberBase<T>
{
    private readonly Member[] members;
    private readonly SumCandidate<T> best;
    private readonly SumState<T> state;
    private readonly bool hasPartners;

    public SumSolution(IReadOnlyList<SumCandidate<T>> lowest, bool hasPartners, SolverOptions options, WorkerPool pool)
    {
        static Member Of(SumCandidate<T> one) => new(one.Superposition, one.Energy, [.. one.Convergence.Points]);
        members = [.. lowest.Select(Of)];
        best = lowest[0];
        this.hasPartners = hasPartners;
        Options = options;
        state = new SumState<T>(members[0].State, pool);
    }

    public IState State => state;
    public bool IsSoft => best.IsSoft;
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

    public Witness[] Witnesses() => [.. best.Coarser().Select(coarser =>
        new Witness(new SumState<T>(coarser.State, state.Sites.Pool), coarser.Energy - members[0].Energy))];

    public Snapshot Snapshot(Summary summary) =>
        new(Space.Model, Recipe, Options, summary, [.. Space.Blocks.Select(SavedBlock.Of)], [.. members.Select(Saved)]);

    private static SavedSum Saved(Member member)
    {
        (Gaussian<T> State, T Amplitude)[] terms = member.State.Expand();
        Matrix<Complex>[] Orbitals(Gaussian<T> state) => Array.ConvertAll(state.Orbitals, block => block.ToComplex());
        return new SavedSum(
            member.Energy,
            member.History,
            member.State.Projector.Size,
            Array.ConvertAll(terms, term => Orbitals(term.State)),
            Array.ConvertAll(terms, term => term.Amplitude.ToComplex()));
    }

    private sealed record Member(Superposition<T> State, double Energy, Convergence.Point[] History);
}
