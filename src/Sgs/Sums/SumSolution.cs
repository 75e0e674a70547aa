using System.Collections.Concurrent;
using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Operators;
using Sgs.Parallel;
using Sgs.Solving;
using Sgs.Spectra;

namespace Sgs.Sums;

/// <summary>The lowest superposition, and those in other sectors that are degenerate with it.</summary>
internal sealed class SumSolution<T> : ISolution where T : unmanaged, INumberBase<T>
{
    private readonly Member[] members;
    private readonly ConcurrentDictionary<int, BlockGreens> greens = new();
    private readonly WorkerPool pool;
    private readonly double energyError;

    public SumSolution(IEnumerable<SumCandidate<T>> lowest, double energyError, SolverOptions options, WorkerPool pool)
    {
        static Member Of(SumCandidate<T> one) =>
            new(one.Superposition, one.Sector, one.Energy, [.. one.Convergence.Points]);
        members = [.. lowest.Select(Of)];
        this.energyError = energyError;
        this.pool = pool;
        Options = options;
        State = new SumState<T>(members[0].State, pool);
    }

    public IState State { get; }
    public SolverOptions Options { get; }
    public ActiveRecipe Recipe => Space.Recipe;

    private ActiveSpace<T> Space => members[0].State.Space;

    public bool IsInImpurity(Mode mode) => Space.ActiveMode(mode) is not null;

    public GreensFunction Greens(Ladder a, Ladder b, bool averageMultiplet)
    {
        BlockRow left = Space.Partition.Locate(a);
        BlockRow right = Space.Partition.Locate(b.Adjoint);
        if (left.Block != right.Block || left.Adjoint != right.Adjoint) return new GreensFunction(null, 0, 0, false);
        int row = Space.Partition.Place(left.Block, left.Row).Index;
        int column = Space.Partition.Place(left.Block, right.Row).Index;
        int key = 2 * left.Block + (averageMultiplet ? 1 : 0);
        BlockGreens solved = greens.GetOrAdd(key, _ => Solve(left.Block, averageMultiplet));
        return left.Adjoint ? new(solved, column, row, mirrored: true) : new(solved, row, column, mirrored: false);
    }

    public Snapshot Snapshot(Summary summary) =>
        new(Space.Model, Recipe, Options, summary, [.. Space.Blocks.Select(SavedBlock.Of)], [.. members.Select(Saved)]);

    private static SavedSum Saved(Member member)
    {
        (Gaussian<T> State, T Amplitude)[] terms = member.State.Expand();
        Matrix<Complex>[] Orbitals(Gaussian<T> state) => Array.ConvertAll(state.Orbitals, block => block.ToComplex());
        return new SavedSum(
            member.Energy,
            member.History,
            member.Sector.Projector.Size,
            Array.ConvertAll(terms, term => Orbitals(term.State)),
            Array.ConvertAll(terms, term => term.Amplitude.ToComplex()));
    }

    private BlockGreens Solve(int block, bool averageMultiplet)
    {
        List<(PoleSet Fine, PoleSet Coarse)> parts = [];
        Member[] averaged = averageMultiplet ? members : members[..1];
        foreach ((Superposition<T> state, ActiveSector sector, double energy, _) in averaged)
        {
            List<Symmetry> partners = averageMultiplet ? sector.Partners : [];
            foreach (Symmetry symmetry in partners.Prepend(Symmetry.Identity(Space.Modes)))
            {
                (Gaussian<T>, T)[] terms = Array.ConvertAll(state.Expand(), term =>
                {
                    (Placement[] blocks, int sign) = Placement.Apply(symmetry, Placement.Of(term.State.Charts), Space);
                    return (Placement.Image(blocks, term.State), term.Amplitude.Times(sign));
                });
                double active = energy - sector.Offset;
                Excitations<T> excitations = new(state.Hamiltonian, terms, sector.Projector.Size, active, block);
                parts.Add(excitations.Solve(pool));
            }
        }
        return new BlockGreens(
            PoleSet.Mix(parts.ConvertAll(part => part.Fine), 1.0 / parts.Count),
            PoleSet.Mix(parts.ConvertAll(part => part.Coarse), 1.0 / parts.Count),
            Space.Blocks[block].LostHybridisation,
            StateError: Math.Sqrt(energyError / Space.Bandwidth),
            energyError);
    }

    private sealed record Member(
        Superposition<T> State, ActiveSector Sector, double Energy, Convergence.Point[] History);
}
