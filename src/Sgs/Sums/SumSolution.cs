using System.Collections.Concurrent;
using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Operators;
using Sgs.Parallel;
using Sgs.Solving;
using Sgs.Spectra;

namespace Sgs.Sums;

/// <summary>What a <see cref="GroundState"/> needs of its states, whichever their type of number.</summary>
internal interface ISolution
{
    State State { get; }
    ActiveRecipe Recipe { get; }
    SolverOptions Options { get; }

    bool IsInImpurity(int mode);

    GreensFunction Greens(int a, int b, bool averageMultiplet);

    Snapshot Snapshot(Summary summary);
}

/// <summary>The lowest superposition, and those in other sectors that are degenerate with it.</summary>
internal sealed class SumSolution<T> : ISolution where T : unmanaged, INumberBase<T>
{
    private readonly (Superposition<T> State, ActiveSector Sector, double Energy, Convergence.Point[] History)[] members;
    private readonly ConcurrentDictionary<int, BlockGreens> greens = new();
    private readonly WorkerPool pool;
    private readonly double energyError;

    public SumSolution(IEnumerable<SumCandidate<T>> lowest, double energyError, SolverOptions options, WorkerPool pool)
    {
        members = [.. lowest.Select(candidate => (candidate.Superposition, candidate.Sector, candidate.Energy, candidate.Convergence.Points.ToArray()))];
        (this.energyError, Options, this.pool, State) = (energyError, options, pool, new State<T>(members[0].State, pool));
    }

    public State State { get; }
    public SolverOptions Options { get; }
    public ActiveRecipe Recipe => Space.Recipe;

    private ActiveSpace<T> Space => members[0].State.Space;

    public bool IsInImpurity(int mode) => Space.ActiveMode(mode) >= 0;

    public GreensFunction Greens(int a, int b, bool averageMultiplet)
    {
        (int block, int row, bool mirrored) = Space.Partition.Locate(a);
        (int other, int column, bool otherMirrored) = Space.Partition.Locate(Ladder.Adjoint(b));
        if (block != other || mirrored != otherMirrored) return new GreensFunction(null, 0, 0, false);
        (row, column) = (Space.Partition.Place(block, row), Space.Partition.Place(block, column));
        BlockGreens solved = greens.GetOrAdd(2 * block + (averageMultiplet ? 1 : 0), _ => Solve(block, averageMultiplet));
        return mirrored ? new GreensFunction(solved, column, row, true) : new GreensFunction(solved, row, column, false);
    }

    public Snapshot Snapshot(Summary summary) => new(
        Space.Model, Recipe, Options, summary,
        Array.ConvertAll(Space.Blocks, block => new SavedBlock(block.FoldedOrbitals.ToComplex(), block.InSea[..block.Rows], block.Hamiltonian.ToComplex())),
        Array.ConvertAll(members, member =>
        {
            (Gaussian<T> State, T Amplitude)[] terms = member.State.Expand();
            return new SavedMember(
                member.Energy, member.Sector.Projector.Size, Array.ConvertAll(terms, term => Array.ConvertAll(term.State.Orbitals, block => block.ToComplex())),
                Array.ConvertAll(terms, term => term.Amplitude.ToComplex()), member.History);
        }));

    private BlockGreens Solve(int block, bool averageMultiplet)
    {
        List<(PoleSet Fine, PoleSet Coarse)> parts = [];
        foreach ((Superposition<T> state, ActiveSector sector, double energy, _) in averageMultiplet ? members : members[..1])
            foreach (Symmetry symmetry in (List<Symmetry>)[Symmetry.Identity(Space.Modes), .. averageMultiplet ? sector.Partners : []])
            {
                (Gaussian<T>, T)[] terms = Array.ConvertAll(state.Expand(), term =>
                {
                    (Placement[] blocks, int sign) = symmetry.Apply(Placement.Of(term.State.Charts), Space);
                    return (Placement.Image(blocks, term.State), term.Amplitude.Times(sign));
                });
                parts.Add(new Excitations<T>(state.Hamiltonian, terms, sector.Projector.Size, energy - sector.Offset, block).Solve(pool));
            }
        return new BlockGreens(
            PoleSet.Mix(parts.ConvertAll(part => part.Fine), 1.0 / parts.Count), PoleSet.Mix(parts.ConvertAll(part => part.Coarse), 1.0 / parts.Count),
            Space.Blocks[block].LostHybridisation, Math.Sqrt(energyError / Space.Bandwidth), energyError);
    }
}
