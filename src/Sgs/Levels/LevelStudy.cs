using Sgs.Baths;
using Sgs.Parallel;
using Sgs.Solving;
using Sgs.Trees;

namespace Sgs.Levels;

/// <summary>The first of some levels, as a ground state.</summary>
/// <param name="Summary">Its numbers.</param>
/// <param name="State">Itself.</param>
/// <param name="Witnesses">The same at the cuts before.</param>
/// <param name="Mixed">See <see cref="ISolution.Mixed"/>.</param>
internal sealed record LowestState(Summary Summary, IState State, Witness[] Witnesses, Func<int, Complex, IState> Mixed)
{
    /// <summary>See <see cref="SectorHint.BlockExcess"/>.</summary>
    public required int[] BlockExcess { get; init; }

    public bool IsDegenerate { get; init; }

    /// <summary>Whether it lies in the continuum. Its state then lacks the particle at the edge of the gap.</summary>
    public bool HasFreeParticle { get; init; }

    /// <inheritdoc cref="FermiWindow.LeastBinding"/>
    public double? LeastBinding { get; init; }
}

/// <summary>A search for levels, in real or in complex numbers.</summary>
internal interface ILevelStudy
{
    LevelGoal Goal { get; }

    /// <summary>How far the last level lies below the continuum; zero if it lies in it.</summary>
    double Binding { get; }

    /// <summary>Whether a signal or the time limit ended the search.</summary>
    bool WasStopped { get; }

    LowestState Lowest();

    EnergyLevel[] Levels(Operator[] operators);
}

/// <summary>The lowest states of a model whose bath is finite or has a gap.</summary>
internal sealed class LevelStudy<T> : ILevelStudy where T : unmanaged, INumberBase<T>
{
    private readonly LevelTree<T> tree;
    private readonly LevelSearch<T> search;
    private readonly WorkerPool pool;
    private readonly bool hasSpin;

    /// <summary>All that the search holds, and those of them that are listed.</summary>
    private readonly FoundState<T>[] all, bound;

    /// <summary>Finds them.</summary>
    /// <param name="space">The active problem.</param>
    /// <param name="goal">So many levels, of this tolerance.</param>
    /// <param name="options">The seed and the threads.</param>
    public LevelStudy(ActiveSpace<T> space, LevelGoal goal, SolverOptions options)
    {
        Well[] wells = new Wells<T>(space).All;
        (pool, tree) = (new(options.Threads), LevelTree<T>.Of(space, wells[0].Densities, goal.Gap));
        hasSpin = space.Recipe.Sector.Up is null && SpinRotation.Keeps(space.Model);
        bool hasOtherCharges = tree.Hamiltonian.Charges.Distinct().Count() > space.Blocks.Length;
        Goal = goal with { Mirrors = hasSpin && !hasOtherCharges && space.Blocks.All(block => block.Spectators == 0) };
        search = new(tree, wells, Goal, new(options.Seed), pool);
        WasStopped = !search.Run();
        all = search.States;
        bound = [.. all.TakeWhile(search.IsBound).Take(goal.Count)];
    }

    public LevelGoal Goal { get; }
    public double Binding => search.Binding;
    public bool WasStopped { get; }

    private ActiveSpace<T> Space => tree.Space;
    private FoundState<T> First => bound.FirstOrDefault(search.Onset.Parent);

    /// <summary>That of the first level, without the constants.</summary>
    private double Energy => bound is [] ? search.Onset.Energy : First.Energy;

    public LowestState Lowest()
    {
        (LevelSector<T> sector, bool isFree) = (First.Sector, bound is []);
        IState StateOf(Tree<T> own, Target<T> state) =>
            new TreeState<T>(own with { Targets = [state] }, First.Surroundings.Spectators.Filled, pool);
        double energy = Space.Constant + tree.Hamiltonian.Constant + Energy;
        double error = First.Error + Space.CompressionError + (isFree ? Goal.OnsetError : 0);
        bool isDegenerate = all.Count(state => AreAlike(state, First)) > 1 && !isFree;
        string?[] warnings =
        [
            isDegenerate ? $"the ground state is degenerate, to within the tolerance; {Summary.OfOneState}" : null,
            isFree
                ? "this sector has no bound state: its lowest has a free particle at the edge of the gap, "
                    + "which is in no measurement"
                : null,
            WasStopped ? "the solver was stopped short of the tolerance, and a lower state may exist" : null,
        ];
        bool isConverged = !WasStopped && First.Error <= Goal.OfState;
        Sector conserved = isFree ? new() { Parity = Goal.Parity } : First.Numbers;
        Summary summary = new(
            energy, error, EnergyEstimate: energy, Variance: double.NaN, isConverged, sector.Tree.LargestBond,
            Images: 1, Space.ActiveModes, conserved, [.. warnings.OfType<string>()], History: [])
        {
            Method = SolverMethod.Tree,
            Roots = [.. Enumerable.Range(1, sector.Count - 1)
                .Select(k => new Root(sector.Energy(k) - sector.Energy(0), sector.Error(k) + sector.Error(0)))],
        };
        Witness[] witnesses = [.. sector.Steps.Skip(1)
            .Select(own => new Witness(StateOf(own, own.Ground), own.Energy - sector.Energy(0)))];
        IState Mixed(int root, Complex amplitude) => StateOf(sector.Tree, sector.Mixed(0, root + 1, amplitude));
        return new(summary, StateOf(sector.Tree, sector.Tree.Ground), witnesses, Mixed)
        {
            BlockExcess = SectorHint.Of(Space, Space.BlockNumbers(sector.Numbers), _ => 0).BlockExcess,
            IsDegenerate = isDegenerate,
            HasFreeParticle = isFree,
            LeastBinding = Space.Recipe.LeastBinding,
        };
    }

    public EnergyLevel[] Levels(Operator[] operators)
    {
        if (WasStopped) throw new OperationCanceledException();
        if (bound.Length < Goal.Count && double.IsInfinity(Goal.Gap))
            throw new InputException($"count is {Goal.Count}, and there are only {bound.Length} states", Input.Levels);

        RunControl.Report("measuring the levels");
        (FoundState<T> first, double lowest) = (First, Energy);
        LevelValues<T> values = new(Space, [.. operators, .. Space.Model.Currents], pool);
        EnergyLevel Measured(EnergyLevel level, FoundState<T> state) => level.With(values.In(state), operators.Length);
        double ErrorOf(FoundState<T> state) => state with { IsMirrored = false } == first
            ? 0
            : state.Error + first.Error + Space.CompressionError;
        EnergyLevel[] levels = Array.ConvertAll(bound, state =>
            Measured(new(state.Energy - lowest, ErrorOf(state), state.Numbers) { TotalSpin = SpinOf(state) }, state));
        if (levels.Length == Goal.Count) return levels;

        // A state that is bound by less than this error counts as free.
        (FoundState<T> parent, double onset) = search.Onset;
        double error = bound is [] ? 0 : Goal.OnsetError + Math.Max(parent.Error, first.Error) + Space.CompressionError;
        Sector numbers =
            new() { Parity = Goal.Parity ?? (parent.Numbers.Parity == Parity.Even ? Parity.Odd : Parity.Even) };
        EnergyLevel free = Measured(new(onset - lowest, error, numbers) { InContinuum = true }, parent);
        return [.. levels, .. Enumerable.Repeat(free, Goal.Count - levels.Length)];
    }

    /// <summary>Whether a state has the energy of a listed one, and was refined as far.</summary>
    private bool AreAlike(FoundState<T> state, FoundState<T> listed) =>
        Math.Abs(state.Energy - listed.Energy) <= state.Error + listed.Error
            && state.Error <= Goal.OfState + listed.Error;

    /// <summary>
    /// A multiplet reaches up to Sz = S. Of several at one energy, the first states go to the largest.
    /// </summary>
    private double? SpinOf(FoundState<T> state)
    {
        if (!hasSpin) return null;
        FoundState<T>[] alike = Array.FindAll(all, other => AreAlike(other, state)
            && (other.Numbers.Particles, other.Numbers.Parity) == (state.Numbers.Particles, state.Numbers.Parity));
        int rank =
            alike.Where(other => other.Numbers.Sz == state.Numbers.Sz).TakeWhile(other => other != state).Count();
        return alike.CountBy(other => other.Numbers.Sz!.Value)
            .Where(one => one.Value > rank).Max(one => Math.Abs(one.Key));
    }
}
