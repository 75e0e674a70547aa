using System.Collections.Concurrent;
using Sgs.GroundStates;
using Sgs.Parallel;
using Sgs.Responses;
using Sgs.Solving;
using Sgs.Spectra;

namespace Sgs.Jobs;

/// <summary>Measures a plan, cheap things first. What a stop or a limit prevents is left out, with a warning.</summary>
internal sealed class Measurer(Job job, MeasurePlan plan, RunControl control, IRunObserver observer)
{
    /// <summary>Entropies that take longer than this are announced before they begin.</summary>
    private static readonly TimeSpan LongEntropies = TimeSpan.FromMinutes(5);

    /// <summary>An entropy is a logarithm, so below one its error is judged by itself.</summary>
    private const double SmallEntropy = 1;

    private const string OfMean = "by default, what lies on the impurity is the mean over its symmetries, "
        + "and any other measurement is that of one state";

    /// <summary>What was left out, and what is known of the rest.</summary>
    private readonly List<string> warnings = [];
    private Verdict verdict = Verdict.Met;

    /// <summary>Those that share the trees of a Green's function.</summary>
    public IProcesses? Processes { get; init; }

    /// <summary>The first limit that a measurement turned out to exceed, to be raised once the rest is safe.</summary>
    public InputException? Refusal { get; private set; }

    public Result Measure(GroundState ground, SolverOptions options)
    {
        State state = ground.State;
        Measurements found = MeasureStatics(new StaticMeasurer(ground));
        bool wantsLevels = plan.Levels is not null || state.Model.Currents is not [];
        string levels = plan.Levels is null ? "the currents" : "the levels";
        found = Take(Attempt(wantsLevels, levels, () => WithLevels(found, ground))) ?? found;
        foreach ((string name, Operator value) in plan.Susceptibilities.Operators)
        {
            string what = $"the susceptibility {Spelling.Shorten(name)}";
            found = Take(Attempt(true, what, () => WithSusceptibility(found, ground, what, name, value))) ?? found;
        }
        (bool wantsGreens, bool isShared) = (plan.Greens is not null, Processes is not null);
        found = Take(Attempt(wantsGreens, "the Green's function", () => WithGreens(found, ground), isShared)) ?? found;
        Judged<Conductance> Conductance() => new ColdConductance(ground).Find();
        found = found with { Conductance = Take(Attempt(plan.Terminals is not null, "the conductance", Conductance)) };
        if (state.Model.Continuum is { Fits: [_, ..] fits })
            found = found with { BathMisfit = fits.Max(fit => fit.Misfit) };
        found = MeasureEntropies(found, ground);
        Entropies Bare() => BareChain.Entropies(state.Model, plan.Cuts!.Length, options, ground);
        bool wantsBare = plan.ImpurityEntropy && found.Renyi2?.X.Count == plan.Cuts!.Length;
        if (Attempt(wantsBare, "the entropy without the impurity", Bare) is { } bare)
            found = found with { EntropyWithoutImpurity = bare.Values, ErrorsWithoutImpurity = bare.Errors };

        IEnumerable<string> ofSolve =
            ground.Warnings.Select(text => ground.IsMean ? text.Replace(Summary.OfOneState, OfMean) : text);
        string[] all = [.. job.Warnings, .. ofSolve, .. warnings, .. verdict.Warnings];
        Summary summary = ground.Summary with { Warnings = all };
        bool complete = warnings.Count == 0 && !verdict.WasStopped;
        bool finished = complete && !control.IsInterrupted && (ground.Converged || !control.IsOutOfTime);
        return new Result(summary, found, finished) { IsComplete = complete, IsAccurate = verdict.IsMet };
    }

    /// <summary>Adds a result's verdict to the run's.</summary>
    private TValue? Take<TValue>(Judged<TValue>? judged) where TValue : class
    {
        verdict += judged?.Verdict ?? Verdict.Met;
        return judged?.Value;
    }

    private Measurements MeasureStatics(StaticMeasurer measurer)
    {
        Static?[] asked =
        [
            Attempt(plan.Operators.Length > 0, "the operators", () => measurer.Operators(plan.Operators)),
            Attempt(plan.Densities, "the densities", measurer.Densities),
            Attempt(plan.SpinCorrelation, "the spin correlation", measurer.Cloud),
        ];
        Static[] first = [.. asked.OfType<Static>()];
        bool refines = first.Any(measurer.MissesAccuracy);
        Judged<Static[]>? refined = Attempt(refines, "the refinement to the accuracy", () => measurer.Refine(first));
        Static[] last = Take(refined ?? measurer.Judge(first))!;
        return last.Aggregate(new Measurements(), (others, one) => one.Report(one.Found, others));
    }

    /// <summary>The currents are those of the lowest level, which is found for them if none is asked for.</summary>
    private Judged<Measurements> WithLevels(Measurements found, GroundState ground)
    {
        Operator[] operators = plan.Levels is null ? [] : Array.ConvertAll(plan.Operators, named => named.Value);
        (EnergyLevel[] levels, Verdict own) = LevelSolver.Find(ground, plan.Levels ?? 1, operators);
        found = found with
        {
            Levels = plan.Levels is null ? null : levels,
            Currents =
                levels[0].Currents is [] ? null : Currents.Of(levels[0]) with { Parity = levels[0].Sector.Parity },
        };
        return new(found, own);
    }

    private Judged<Measurements> WithGreens(Measurements found, GroundState ground)
    {
        Judged<GreensMatrix> greens = plan.Greens!.Solve(ground, Processes);
        found = found with
        {
            Greens = plan.Greens.Tables(greens.Value, ground.ResponseOptions),
            Multiplet = plan.Greens.IsAveraged ? greens.Multiplet : found.Multiplet,
        };
        bool lacksBand = ground.State.Model is { ClosedShellOrbitals: > 0, Continuum: null };
        return new(found, !lacksBand || !plan.Greens.IsOnRealAxis ? greens.Verdict : greens.Verdict + Verdict.Missed(
            "this state file does not hold its continuous band, which the spectrum needs; repeat [model] in the job"));
    }

    private Judged<Measurements> WithSusceptibility(
        Measurements found, GroundState ground, string what, string name, Operator value)
    {
        (double[] frequencies, bool? average) = (plan.Susceptibilities.Matsubara, plan.Susceptibilities.Average);
        Judged<Susceptibility> judged =
            ground.Responses.Susceptibility(what, value, average ?? ground.IsMean, frequencies);
        Susceptibility chi = judged.Value;
        bool isSpin = value.Terms.Length > 0 && ground.State.Model.IsSpinComponent(value) && chi.CurieWeight == 0;
        MeasuredSusceptibility measured = MeasuredSusceptibility.Of(name, chi, frequencies) with
        {
            KondoTemperature = isSpin && chi.Matsubara(0) > 0 ? 1 / (4 * chi.Matsubara(0)) : null,
        };
        found = found with
        {
            Susceptibilities = [.. found.Susceptibilities, measured],
            Multiplet = average == true ? judged.Multiplet : null,
        };
        return new(found, judged.Verdict);
    }

    /// <summary>The cuts that were done are kept.</summary>
    private Measurements MeasureEntropies(Measurements found, GroundState ground)
    {
        if (plan.Cuts is not { } cuts) return found;
        ConcurrentQueue<(int Index, double Entropy, double Error)> finished = [];
        Attempt(true, "the entropies", () =>
        {
            TimeSpan time = ground.State.Measured.Renyi2Time(new(cuts));
            if (time > LongEntropies) observer.Note(Announcement(time));
            foreach ((int Index, double Entropy, double Error) cut in ground.Statics.Entropies(cuts))
            {
                finished.Enqueue(cut);
                RunControl.Report($"measuring the entropies: {finished.Count} of {cuts.Length} cuts done");
            }
            return finished;
        });
        (int Index, double Entropy, double Error)[] done = [.. finished.OrderBy(cut => cut.Index)];
        if (done.Length == 0 && cuts.Length > 0) return found;
        double worst = done.Select(cut => cut.Error / Math.Max(cut.Entropy, SmallEntropy)).Append(0).Max();
        NamedError error = new("the entropy, at its worst,", new(worst, 0)) { Cure = "lower the tolerance" };
        verdict += Verdict.Of([error], accuracy: null);
        return found with
        {
            Renyi2 = Curve.Of(done.Select(cut => ((double)cuts[cut.Index], cut.Entropy))),
            Renyi2Errors = Array.ConvertAll(done, cut => cut.Error),
        };
    }

    private static string Announcement(TimeSpan time)
    {
        string duration = time.TotalHours >= 1 ? $"{time.TotalHours:G2} hours" : $"{time.TotalMinutes:F0} minutes";
        return $"warning: the entropies will take about {duration}, since their cost is the fourth power of the rank; "
            + "ask for fewer cuts or a lower max_rank, or stop this run to keep the rest of its results";
    }

    private TResult? Attempt<TResult>(bool wanted, string what, Func<TResult> work, bool isShared = false)
        where TResult : class
    {
        if (!wanted) return null;
        observer.Stage($"measuring {what}");
        try
        {
            if (!isShared) return control.Abandonable(RunControl.MeasuringGrace, () => job.Locating(work, "measure"));

            // Only the first thread may talk to the other processes.
            using RunControl.Scope scope = control.Enforce(RunControl.MeasuringGrace);
            return job.Locating(work, "measure");
        }
        catch (OperationCanceledException)
        {
            string cause = control.IsInterrupted ? "the run was interrupted" : "the run reached time_limit";
            warnings.Add($"{what} could not be finished because {cause}; sgs measure can do that from the state");
        }
        catch (InputException refusal)
        {
            Refusal ??= refusal;
            warnings.Add($"{what} could not be measured: {refusal.Message}");
        }
        return null;
    }
}
