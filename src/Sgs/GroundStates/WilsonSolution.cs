using Sgs.Baths;
using Sgs.Operators;
using Sgs.Parallel;
using Sgs.Responses;
using Sgs.Solving;
using Sgs.Spectra;
using Sgs.Trees;

namespace Sgs.GroundStates;

/// <summary>
/// The ground state of a metal on the Wilson tree of its responses. That tree has merged the lowest levels, so the bath
/// has no sites, and the energy may lie on either side of the true one.
/// </summary>
internal sealed class WilsonSolution<T> : ISolution where T : unmanaged, INumberBase<T>
{
    /// <summary>
    /// Whatever the response needs, the bath is resolved to this share of the width. Its merged levels then change the
    /// energy of each mode by less than a five hundredth of the width.
    /// </summary>
    private const double CoarsestShare = 0.1;

    private readonly ActiveSpace<T> space;
    private readonly GroundStep<T>[] steps;
    private readonly WorkerPool pool;

    private WilsonSolution(ActiveSpace<T> space, SolverOptions options, Ensemble<T> ensemble, GroundStep<T>[] steps)
    {
        (this.space, this.steps, Options, Ensemble) = (space, steps, options, ensemble);
        pool = new(options.Threads);
        State = StateOf(steps[0]);
    }

    public Ensemble<T> Ensemble { get; }
    public IState State { get; }
    public SolverOptions Options { get; }
    public ActiveRecipe Recipe => space.Recipe;
    public object Problem => space;
    public bool HasSites => false;

    private Rotations Rotations => field ??= new(space.Model.Problem!);

    /// <summary>The cuts go as low as a response's do without an accuracy, while they cost little.</summary>
    public static Outcome Find(ActiveSpace<T> space, SolverOptions options, Resolution resolution)
    {
        Schedule schedule = new(Schedule.LoosestAim)
        {
            CheapCut = Schedule.For(space, options, onRealAxis: false).CheapCut,
            Hybridisation = resolution.Hybridisation,
            Compressions = 1,
        };
        NamedError[] Errors(GroundStep<T>[] all) => [new("the energy", new(all[0].Progress.Error / space.Width, 0))];
        double lowest = Math.Min(resolution.LowestFrequency, CoarsestShare * space.Width);
        Goal<GroundStep<T>[]> goal = new("the energy", Errors) { LowestFrequency = lowest };
        (Judged<GroundStep<T>[]> found, Study<T, GroundStep<T>[]> study) =
            new Driver<T>(space, null, options, null).Run(goal, schedule, setup => new GroundStudy<T>(setup));
        WilsonSolution<T> solution = new(space, options, study.Ensemble, found.Value);
        return new(solution, solution.Summarise(found.Verdict));
    }

    /// <summary>A coarse cut may freeze a moment, whose images are then as good as itself.</summary>
    public Operator Mean(Operator value) => Rotations.Mean(Ensemble.Mean(value));

    public bool IsInImpurity(Mode mode) => space.ActiveMode(mode) is not null;

    public SectorHint Hint() => new(
        [.. space.Species.Select(_ => 1.0)],
        [.. space.Blocks.Select(block => block.ImpurityRows)],
        Response<T>.DensitiesOf(steps[0].Tree, pool),
        FixesEveryCharge: true,
        IsDegenerate: false);

    public Witness[] Witnesses() =>
        [.. steps.Skip(1).Take(1).Select(one => new Witness(StateOf(one), one.Tree.Energy - steps[0].Tree.Energy))];

    public IState Mixed(int root, Complex amplitude) => throw new ArgumentOutOfRangeException(nameof(root));

    public Snapshot Snapshot(Summary summary, bool withWitnesses)
    {
        CompressionBudget budget = Recipe.Budget with
        {
            LowestFrequency = Ensemble.Resolution.LowestFrequency,
            Hybridisation = Ensemble.Resolution.Hybridisation,
        };
        return new(space.Model, Recipe with { Budget = budget }, Options, summary, [], []);
    }

    private TreeState<T> StateOf(GroundStep<T> step) => new(step.Tree, Ensemble.Sectors[0].Spectators.Filled, pool);

    private Summary Summarise(Verdict verdict)
    {
        ActiveSpace<T> own = Ensemble.Space;
        double ofBath = ImpurityScale.CompressionOfEnergy(own);
        SolveProgress WithBath(SolveProgress step) =>
            new(step.Rank, step.Energy, step.Variance, step.Error + ofBath, step.Seconds);
        SolveProgress[] history = [.. steps.Select(step => WithBath(step.Progress)).Reverse()];
        bool[] filled = own.ClosedShell();
        int[] numbers = [.. own.Blocks.Select(block => filled.Skip(block.Offset).Take(block.Modes).Count(one => one))];
        SolveProgress last = history[^1];
        return new Summary(
            last.Energy,
            last.Error,
            EnergyEstimate: last.Energy,
            last.Variance,
            Converged: !verdict.WasStopped,
            last.Rank,
            Images: 1,
            own.ActiveModes,
            own.SectorOf(numbers, Ensemble.Sectors[0].Spectators.Filled),
            verdict.Warnings,
            history)
        {
            Method = SolverMethod.Tree,
        };
    }
}
