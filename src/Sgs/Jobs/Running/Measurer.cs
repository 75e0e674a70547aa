using System.Collections.Concurrent;
using Sgs.Parallel;
using Sgs.Responses;
using Sgs.Solving;

namespace Sgs.Jobs;

/// <summary>Measures a plan, cheap things first. What a stop or a limit prevents is left out, with a warning.</summary>
internal sealed class Measurer(Job job, MeasurePlan plan, RunControl control, IRunObserver observer)
{
    /// <summary>Entropies that take longer than this are announced before they begin.</summary>
    private static readonly TimeSpan LongEntropies = TimeSpan.FromMinutes(5);

    /// <summary>An entropy is a logarithm, so below one its error is judged by itself.</summary>
    private const double SmallEntropy = 1;

    private readonly List<string> warnings = [];

    /// <summary>Those that share the trees of a Green's function.</summary>
    public IProcesses? Processes { get; init; }

    /// <summary>The first limit that a measurement turned out to exceed, to be raised once the rest is safe.</summary>
    public InputException? Refusal { get; private set; }

    public Result Measure(GroundState ground, SolverOptions options)
    {
        State state = ground.State;
        Doubts doubts = new(ground.ResponseOptions.Accuracy);
        Measurements found = Statics(new StaticMeasurer(ground, doubts));
        void Add(bool wanted, string what, Func<Measurements> more) => found = Attempt(wanted, what, more) ?? found;

        foreach ((string name, Operator value) in plan.Susceptibilities.Operators)
            Add(true, $"the susceptibility {Spelling.Shorten(name)}", () =>
                WithSusceptibility(found, ground, name, value, doubts));
        Measurements WithGreens()
        {
            (GreensTables tables, int? multiplet) = plan.Greens!.Run(ground, doubts, Processes);
            return found with { Greens = tables, Multiplet = multiplet ?? found.Multiplet };
        }
        found = Attempt(plan.Greens is not null, "the Green's function", WithGreens, Processes is not null) ?? found;
        if (state.Model.Continuum is { Fits: [_, ..] fits })
            found = found with { BathMisfit = fits.Max(fit => fit.Misfit) };
        found = WithEntropies(found, ground, doubts);
        Entropies Bare() => BareChain.Entropies(state.Model, plan.Cuts!.Length, options, ground);
        bool wantsBare = plan.ImpurityEntropy && found.Renyi2?.X.Count == plan.Cuts!.Length;
        if (Attempt(wantsBare, "the entropy without the impurity", Bare) is { } bare)
            found = found with { EntropyWithoutImpurity = bare.Values, ErrorsWithoutImpurity = bare.Errors };

        Summary summary = ground.Summary with { Warnings = [.. ground.Warnings, .. warnings, .. doubts.Warnings] };
        bool complete = warnings.Count == 0 && !doubts.WasStopped;
        bool finished = complete && !control.IsInterrupted && (ground.Converged || !control.IsOutOfTime);
        return new Result(summary, found, finished) { IsComplete = complete, IsAccurate = doubts.AllMet };
    }

    private Measurements Statics(StaticMeasurer measurer)
    {
        Static?[] asked =
        [
            Attempt(plan.Operators.Length > 0, "the operators", () => measurer.Operators(plan.Operators)),
            Attempt(plan.Densities, "the densities", measurer.Densities),
            Attempt(plan.SpinCorrelation, "the spin correlation", measurer.Cloud),
        ];
        Static[] first = [.. asked.OfType<Static>()];
        bool refines = first.Any(measurer.MissesAccuracy);
        Static[] last = Attempt(refines, "the refinement to the accuracy", () => measurer.Refine(first)) ?? first;
        return last.Aggregate(new Measurements(), (others, one) => one.Report(one.Found, others));
    }

    private Measurements WithSusceptibility(
        Measurements found, GroundState ground, string name, Operator value, Doubts doubts)
    {
        string what = $"the susceptibility {Spelling.Shorten(name)}";
        (double[] frequencies, bool average) = (plan.Susceptibilities.Matsubara, plan.Susceptibilities.Average);
        Refined<Susceptibility> refined = ground.Responses.Susceptibility(value, average, frequencies);
        Susceptibility chi = doubts.Accept(what, refined);
        doubts.Judge(what, frequencies.Append(0).Max(omega => (chi.MissOf(omega) / chi.Matsubara(omega)).Total));
        if (chi.CurieWeight > 0)
            doubts.Warnings.Add($"{what} leaves out a Curie term: the operator connects degenerate ground states");
        bool isSpin = value.Terms.Length > 0 && ground.State.Model.IsSpinComponent(value) && chi.CurieWeight == 0;
        MeasuredSusceptibility measured = new(name, chi.Matsubara(0), chi.Error(0))
        {
            Dynamic = new Curve(frequencies, Array.ConvertAll(frequencies, chi.Matsubara)),
            DynamicErrors = Array.ConvertAll(frequencies, chi.Error),
            KondoTemperature = isSpin ? 1 / (4 * chi.Matsubara(0)) : null,
        };
        return found with
        {
            Susceptibilities = [.. found.Susceptibilities, measured],
            Multiplet = average ? refined.Multiplet : null,
        };
    }

    /// <summary>The cuts that were done are kept.</summary>
    private Measurements WithEntropies(Measurements found, GroundState ground, Doubts doubts)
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
        doubts.Judge("the entropy, at its worst,", worst, "lower the tolerance");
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
