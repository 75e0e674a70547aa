using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Parallel;
using Sgs.Solving;
using Sgs.Spectra;
using Sgs.Trees;

namespace Sgs.Responses;

/// <summary>What a solve for the energy has found, and a response has to find again.</summary>
internal sealed record Solved<T>(SectorHint Hint, Summary Summary) where T : unmanaged, INumberBase<T>
{
    /// <summary>If the solve was on a Wilson tree, a response that it resolves begins with that.</summary>
    public Ensemble<T>? Ensemble { get; init; }
}

/// <summary>
/// Sweeps a study through a schedule of cuts until it meets its goal, and starts again with a finer bath if that is
/// what limits it.
/// </summary>
/// <param name="space">The active problem, at any compression.</param>
/// <param name="solved">A finite bath needs it for its sector.</param>
/// <param name="options">The tolerance, the seed and the threads.</param>
/// <param name="processes">Those that share the trees.</param>
internal sealed class Driver<T>(ActiveSpace<T> space, Solved<T>? solved, SolverOptions options, IProcesses? processes)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>
    /// A sweep of less <see cref="SweepResult.Work"/> takes about a tenth of a second. It takes longer by as much as
    /// the interaction has more terms than these.
    /// </summary>
    private const double LittleWork = 1.5e6, FewTerms = 100;

    /// <summary>
    /// A finer bath aims this far below what its error asks for, and descends by no more than the second, since a
    /// large error says little of how far there is to go.
    /// </summary>
    private const double DescentMargin = 4, LargestDescent = 300;

    /// <summary>States closer than this share of the tolerance, or of the scale, are degenerate.</summary>
    private const double DegenerateShare = 0.1, Rounding = 1e-12;

    /// <summary>In a continuous bath they are also closer than this share of the weakest field.</summary>
    private const double SplittingShare = 0.01;

    /// <summary>Two energies of the ground state disagree if they differ by so many times their errors.</summary>
    private const double Disagreement = 10;

    /// <summary>An error that keeps this share at a lower cut is held up by the spacing of the shifts.</summary>
    private const double Stalled = 0.6;

    /// <summary>
    /// The levels that stand for a gapped bath can jump. One sweep does not mend a state that has lost so much by that.
    /// </summary>
    private const double Jumped = 0.1;

    private readonly WorkerPool pool = new(options.Threads);
    private readonly Rng rng = new(options.Seed);

    /// <param name="goal">What is wanted.</param>
    /// <param name="schedule">The cuts.</param>
    /// <param name="begin">Sets the study up on an ensemble.</param>
    /// <param name="earlier">The same study in another bath, to start from.</param>
    public (Judged<TValue> Result, Study<T, TValue> Study) Run<TValue>(
        Goal<TValue> goal, Schedule schedule, Func<Setup<T>, Study<T, TValue>> begin, Study<T, TValue>? earlier = null)
    {
        double floor = Resolution.LowestResolved * space.Scale;
        Resolution resolution = schedule.Continues && earlier is not null
            ? earlier.Ensemble.Resolution
            : Resolution.For(goal, schedule, space);

        // Without an accuracy only a gross error of the compression is worth starting again for.
        double bathAim = goal.Accuracy / 2 ?? 2 * Schedule.LoosestAim;
        Step<TValue>? last = null;
        using RunControl.Scope? scope = RunControl.Current?.Control.Enforce(double.PositiveInfinity);
        try
        {
            for (int compressions = 1; ; compressions++)
            {
                bool mayDescend = compressions < schedule.Compressions && resolution.LowestFrequency > floor;
                bool NeedsFinerBath(ErrorEstimate error) =>
                    mayDescend && error.OfBath > bathAim && error.OfCut < Math.Max(error.OfBath, Schedule.LoosestAim);
                foreach (Step<TValue> step in Steps(Begin(goal, schedule, resolution, begin, earlier), goal, schedule))
                {
                    last = step;
                    scope?.Grace = RunControl.StepGrace;
                    if (step.Counts && (IsFinal(step, schedule) || NeedsFinerBath(step.Error))) break;
                }
                if (!NeedsFinerBath(last!.Error)) return Ended(last, goal, Shortfall(last, goal));
                double descent = Math.Min(DescentMargin * last.Error.OfBath / bathAim, LargestDescent);
                (resolution, earlier) = (resolution.Finer(descent, space.Scale), null);
            }
        }
        catch (OperationCanceledException) when (last is not null)
        {
            return Ended(last, goal, "the run was stopped", wasStopped: true);
        }
    }

    /// <summary>The error of the cut over what the other errors leave for it.</summary>
    private static double Excess(ErrorEstimate error, Schedule schedule) =>
        error.OfCut / Math.Max(schedule.Aim - error.OfBath - error.OfData, schedule.Aim / 2);

    private static bool IsFinal<TValue>(Step<TValue> step, Schedule schedule)
    {
        bool meetsAim = Excess(step.Error, schedule) <= 1;
        double work = step.Sweeps.Sum(sweep => sweep.Work);
        if (work > schedule.MostWork) return true;
        if (work * Math.Max(step.Study.Ensemble.Space.Interaction.Length / FewTerms, 1) > LittleWork)
            return meetsAim || Schedule.Reaches(step.Cut, schedule.CostlyCut);
        return meetsAim && (Schedule.Reaches(step.Cut, schedule.CheapCut) || step.Study.Responses[0].Tree.IsExact);
    }

    private static (Judged<TValue>, Study<T, TValue>) Ended<TValue>(
        Step<TValue> last, Goal<TValue> goal, string? shortfall, bool wasStopped = false)
    {
        Verdict verdict = Verdict.Of(last.Errors, goal.Accuracy) with { WasStopped = wasStopped };
        if (shortfall is not null)
            verdict = Verdict.Missed($"{goal.What} is not as accurate as it should be, because {shortfall}") + verdict;
        return (new(last.Value, verdict)
        {
            Multiplet = last.Study.Ensemble.Multiplet,
            Cut = last.Cut,
            Work = last.Sweeps.Sum(sweep => sweep.Work),
        }, last.Study);
    }

    /// <summary>
    /// On a chain for each spin, the singlet of the Kondo scale is entangled through the bonds of every scale above.
    /// Far below the width, one chain for both spins needs tensors that are several times smaller.
    /// </summary>
    private static double? SharedScale(ActiveSpace<T> own)
    {
        const double DeepKondo = 0.1;
        bool isOneOrbital = own is { IsClosedShell: true, Flavours: 2, Species.Length: 2 };
        if (!isOneOrbital || own.IsInsulator) return null;
        return ImpurityScale.KondoTemperature(own) is double kondo && kondo < DeepKondo * own.Width
            ? Math.Sqrt(kondo * own.Width)
            : null;
    }

    /// <summary>From the lowest shift to where the impurity's own structure ends.</summary>
    private static Window WindowOf(ActiveSpace<T> own, Resolution resolution, Schedule schedule, Goal goal)
    {
        double interaction = own.Interaction.Select(term => term.Coefficient.Magnitude).Append(0).Max();
        double highest = Math.Min(own.Scale, 2 * (interaction + own.Width));
        double lowest = schedule.LowestShift * resolution.LowestFrequency;
        return new(lowest, highest, goal.OnRealAxis, schedule.MovesShifts, schedule.HoldsBonds);
    }

    /// <summary>The earlier study in this bath, or else a new one after a first sweep that grows its bonds.</summary>
    private Study<T, TValue> Begin<TValue>(
        Goal<TValue> goal,
        Schedule schedule,
        Resolution resolution,
        Func<Setup<T>, Study<T, TValue>> begin,
        Study<T, TValue>? earlier)
    {
        Setup<T> SetupOn(Ensemble<T> ensemble) =>
            new(ensemble, WindowOf(ensemble.Space, resolution, schedule, goal), schedule.Aim, rng, pool);
        Study<T, TValue> BeginOn(Ensemble<T> ensemble)
        {
            Study<T, TValue> study = begin(SetupOn(ensemble));
            Sweep(study, Math.Min(ensemble.CoarsestCut, Math.Max(schedule.FirstCut, Schedule.CoarsestCut)));
            return study;
        }
        if (solved?.Ensemble is { } found && found.Resolution.Covers(resolution)) return BeginOn(found);

        WilsonLayout<T>? like = schedule.Continues ? earlier?.Ensemble.Layout : null;
        ActiveSpace<T> own = resolution.Of(space, DegenerateShare * options.Tolerance, like?.Space);
        Wells<T> wells = new(own, areCompared: own.IsClosedShell);
        double[] densities = solved?.Hint.Densities ?? earlier?.Densities ?? wells.All[0].Densities;
        WilsonLayout<T> layout = new(own, densities, like, SharedScale(own));
        bool mayCarry = layout.Continues && (schedule.ContinuesInsulator || !own.IsInsulator);
        if (mayCarry && earlier!.Ensemble.In(layout, wells) is { } carried
            && earlier.ContinuedIn(SetupOn(carried)) is { } continued)
        {
            if (layout.Displacement > Jumped) Sweep(continued, Math.Min(carried.CoarsestCut, schedule.FirstCut));
            return continued;
        }

        double ofField = own.Model.StarOrbitals > 0 ? ImpurityScale.Splitting(own, wells.All) : double.PositiveInfinity;
        double degeneracy = Math.Min(DegenerateShare * options.Tolerance, SplittingShare * ofField);
        degeneracy = Math.Max(degeneracy, Rounding * space.Scale);
        EnsembleSearch<T> search = new(layout, wells, densities, degeneracy, rng.Fork(), pool);
        return BeginOn(own.IsClosedShell
            ? search.ClosedShell(resolution, schedule.FirstCut)
            : search.Find(resolution, solved!.Hint, goal.Average));
    }

    private IEnumerable<Step<TValue>> Steps<TValue>(Study<T, TValue> study, Goal<TValue> goal, Schedule schedule)
    {
        double before = double.PositiveInfinity;
        List<double> cuts = [Math.Min(schedule.FirstCut, study.Ensemble.CoarsestCut)];
        for (int index = 0; ; index++)
        {
            double cut = cuts[index];

            // The change between two sweeps at the finest cut shows nothing of what that cut leaves out.
            SweepResult[] sweeps = Sweep(study, cut, replacesLast: index > 0 && cut == cuts[index - 1]);
            Tree<T> tree = study.Responses[0].Tree;
            TValue value = study.Value;
            bool resolves = SectorStates<T>.Noise(tree, cut) <= study.Ensemble.Resolution.LowestFrequency;
            bool counts = resolves && (tree.IsExact || index + 1 >= schedule.LeastCuts);
            Step<TValue> step = new(study, cut, sweeps, value, [.. goal.Errors(value)], counts);
            yield return step;
            double? excess = counts ? Excess(step.Error, schedule) : null;
            if (!SweepResult.MayGrow<T>(sweeps) || schedule.Next(cuts, excess) is not double next) yield break;
            cuts.Add(next);
            if (schedule.MovesShifts && counts && step.Error.OfCut > Stalled * before)
                Array.ForEach(study.Responses, response => response.NarrowShifts());
            before = counts ? step.Error.OfCut : double.PositiveInfinity;
        }
    }

    private SweepResult[] Sweep<TValue>(Study<T, TValue> study, double cut, bool replacesLast = false)
    {
        RunControl.Report($"sweeping a response at a cut of {cut:0e0}");
        study.Prepare();
        SweepResult[] sweeps = SweepResult.Sweep(study.Responses, cut, pool, processes);
        study.Record(sweeps, cut, replacesLast);
        return sweeps;
    }

    /// <summary>Why a result may be less accurate than was asked, if it may.</summary>
    private string? Shortfall<TValue>(Step<TValue> last, Goal<TValue> goal)
    {
        if (!last.Study.Ensemble.IsComplete) return "the multiplet is too large to be found in full";
        if (!(last.Error.Total > goal.Accuracy)) return Mismatch(last.Study.Ensemble, last.Sweeps[0].Energy, last.Cut);
        if (!SweepResult.MayGrow<T>(last.Sweeps)) return "a larger tree would not fit in memory";
        if (last.Cut <= Schedule.FinestCut) return "rounding errors allow no more";
        return last.Error.OfData > last.Error.OfBath
            ? "the data of the bath leave more open"
            : "the bath cannot be resolved more finely";
    }

    /// <summary>On a finite or a gapped bath the Wilson tree is a second opinion on the ground state.</summary>
    private string? Mismatch(Ensemble<T> ensemble, double energy, double cut)
    {
        bool isMetal = space is { IsClosedShell: true, IsInsulator: false };
        if (isMetal || solved is not { Summary: { Converged: true } summary }) return null;
        double difference = ensemble.Sectors[0].Offset + energy - summary.Energy;
        double own = SectorStates<T>.Noise(ensemble.Sectors[0].Tree, cut) * space.Species.Length;
        double ofBath =
            space.IsClosedShell ? ImpurityScale.CompressionOfEnergy(ensemble.Space) : ensemble.Space.CompressionError;
        double errors = summary.EnergyError + own + ofBath;
        return Math.Abs(difference) <= Disagreement * errors + ensemble.Degeneracy
            ? null
            : $"it is that of a state whose energy differs from the solver's by {difference:0.0e0}";
    }

    /// <summary>A sweep at one cut. It counts once it has an error, and resolves the lowest frequency.</summary>
    private sealed record Step<TValue>(
        Study<T, TValue> Study, double Cut, SweepResult[] Sweeps, TValue Value, NamedError[] Errors, bool Counts)
    {
        public ErrorEstimate Error => NamedError.Worst(Errors);
    }
}
