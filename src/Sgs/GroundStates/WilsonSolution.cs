using Sgs.Baths;
using Sgs.Measuring;
using Sgs.Operators;
using Sgs.Parallel;
using Sgs.Responses;
using Sgs.Solving;
using Sgs.Spectra;

namespace Sgs.GroundStates;

/// <summary>
/// The ground state of a metal on the Wilson tree of its responses. That tree has merged the lowest levels, so the bath
/// has no sites, and the energy may lie on either side of the true one.
/// </summary>
internal sealed class WilsonSolution<T> : ISolution, IStatics where T : unmanaged, INumberBase<T>
{
    /// <summary>
    /// Whatever the response needs, the bath is resolved to this share of the width. Its merged levels then change the
    /// energy of each mode by less than a five hundredth of the width.
    /// </summary>
    private const double CoarsestShare = 0.1;

    /// <summary>The sweep after one of so much work would take a good share of the response's time.</summary>
    private const double SmallWork = 4e4;

    private readonly ActiveSpace<T> space;
    private readonly GroundStep<T>[] steps;
    private readonly WorkerPool pool;

    private WilsonSolution(
        ActiveSpace<T> space, ActiveRecipe recipe, SolverOptions options, Ensemble<T> ensemble, GroundStep<T>[] steps)
    {
        (this.space, this.steps, Recipe, Options, Ensemble) = (space, steps, recipe, options, ensemble);
        pool = new(options.Threads);
        State = StateOf(steps[0]);
    }

    public Ensemble<T> Ensemble { get; }
    public IState State { get; }
    public SolverOptions Options { get; }
    public ActiveRecipe Recipe { get; }
    public object Problem => space;
    public bool HasSites => false;

    /// <summary>The cuts go as low as a response's do without an accuracy, while they cost very little.</summary>
    /// <param name="own">The model in the axes of its symmetries.</param>
    /// <param name="recipe">That of the model itself, which is saved.</param>
    /// <param name="options">The tolerance, the accuracy, the seed and the threads.</param>
    /// <param name="response">The response that it is for.</param>
    /// <param name="saved">The resolution, if it is not the one that the response begins with.</param>
    public static Outcome Find(Model own, ActiveRecipe recipe, SolverOptions options, Goal response, Resolution? saved)
    {
        ActiveSpace<T> space = ActiveSpace<T>.OfShell(own);
        Schedule ofResponse = Schedule.For(space, options, response.OnRealAxis);
        Resolution resolution =
            saved ?? Resolution.For(response with { Accuracy = options.Accuracy }, ofResponse, space);
        Schedule schedule = new(Schedule.LoosestAim)
        {
            FirstCut = Schedule.PlantingOfShell,
            CheapCut = ofResponse.CheapCut,
            MostWork = SmallWork,
            Hybridisation = resolution.Hybridisation,
            Compressions = 1,
        };
        NamedError[] Errors(GroundStep<T>[] all) => [new("the energy", new(all[0].Progress.Error / space.Width, 0))];
        double lowest = Math.Min(resolution.LowestFrequency, CoarsestShare * space.Width);
        Goal<GroundStep<T>[]> goal = new("the energy", Errors) { LowestFrequency = lowest };
        (Judged<GroundStep<T>[]> found, Study<T, GroundStep<T>[]> study) =
            new Driver<T>(space, null, options, null).Run(goal, schedule, setup => new GroundStudy<T>(setup));
        WilsonSolution<T> solution = new(space, recipe, options, study.Ensemble, found.Value);
        return new(solution, solution.Summarise(found.Verdict));
    }

    /// <summary>The mean over the symmetries leaves no rounding of such an operator.</summary>
    public bool Vanishes(Operator value) => false;

    /// <summary>The errors are the trend over the cuts, and what the bath changes at the lowest scale.</summary>
    public Estimates Measure(Observables observables)
    {
        const int Compared = 3;
        GroundStep<T>[] last = [.. steps.Take(Compared)];
        Complex[][] values = Array.ConvertAll(last, step => observables.Measure(StateOf(step)));
        ActiveSpace<T> own = Ensemble.Space;
        double lowest = Math.Min(own.Width, ImpurityScale.Splitting(own, Ensemble.Wells));
        ErrorEstimate share = GreensBaths.Effect(own)(lowest);
        double[] sizes = observables.Sizes(State);
        double noise = SectorStates<T>.Noise(last[0].Tree, last[0].State.Cut) / own.Width;
        double[] ofMoment = Ensemble.PolarisationErrors(observables, [.. last.Select(one => one.State)], sizes.Length);
        double OfCut(int i) =>
            ErrorEstimate.Change(values, (a, b) => (a[i] - b[i]).Magnitude) + noise * sizes[i] + ofMoment[i];
        return new(
            values[0], [.. values[0].Select((value, i) => new ErrorEstimate(OfCut(i), 0) + value.Magnitude * share)]);
    }

    public bool IsInImpurity(Mode mode) => space.ActiveMode(mode) is not null;

    public SectorHint Hint() => new(
        [.. space.Species.Select(_ => 1.0)],
        [.. space.Blocks.Select(block => block.ImpurityRows)],
        steps[0].State.Densities,
        FixesEveryCharge: true,
        IsDegenerate: false);

    public Witness[] Witnesses() => [];

    public IState Mixed(int root, Complex amplitude) => throw new ArgumentOutOfRangeException(nameof(root));

    public Snapshot Snapshot(Summary summary, bool withWitnesses)
    {
        CompressionBudget budget = Recipe.Budget with
        {
            LowestFrequency = Ensemble.Resolution.LowestFrequency,
            Hybridisation = Ensemble.Resolution.Hybridisation,
        };
        return new(State.Model, Recipe with { Budget = budget }, Options, summary, [], []);
    }

    private IState StateOf(GroundStep<T> step) => Ensemble.StateOf(step.Tree, pool);

    private Summary Summarise(Verdict verdict)
    {
        ActiveSpace<T> own = Ensemble.Space;
        double ofBath = ImpurityScale.CompressionOfEnergy(own);
        SolveProgress WithBath(SolveProgress step) =>
            new(step.Rank, step.Energy, step.Variance, step.Error + ofBath, step.Seconds);
        SolveProgress[] history = [.. steps.Select(step => WithBath(step.Progress)).Reverse()];
        bool[] filled = own.ClosedShell();
        int[] numbers = [.. own.Blocks.Select(block => filled.Skip(block.Offset).Take(block.Modes).Count(one => one))];
        Sector sector = own.SectorOf(numbers, Ensemble.Sectors[0].Spectators.Filled);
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
            State.Model.ConservesSz ? sector : new() { Particles = sector.Particles, Parity = sector.Parity },
            verdict.Warnings,
            history)
        {
            Method = SolverMethod.Tree,
        };
    }
}
