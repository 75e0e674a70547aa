using Sgs.Baths;
using Sgs.Parallel;
using Sgs.Responses;
using Sgs.Solving;
using Sgs.Thermal;

namespace Sgs.Jobs;

/// <summary>Solves and measures an impurity at a temperature, which is one refinement.</summary>
/// <param name="job">The job.</param>
/// <param name="model">The impurity.</param>
/// <param name="plan">What is measured.</param>
/// <param name="options">The accuracy, the seed and the threads.</param>
/// <param name="settings">The observer, and in a sweep the solver of the point before.</param>
internal sealed class ThermalRun(Job job, Model model, MeasurePlan plan, SolverOptions options, RunSettings settings)
{
    /// <summary>The ensemble is saved once a run has taken so many seconds, and again after as many.</summary>
    private const double SecondsPerCheckpoint = 5;

    private Func<SavedEnsemble>? unsaved;
    private double lastSaved = ProcessClock.Seconds;

    /// <summary>Writes the state file.</summary>
    public Action<Snapshot>? Save { get; init; }

    /// <summary>Refuses what has no meaning at a temperature.</summary>
    public static void Check(Job job, SolverOptions options)
    {
        if (options.Sector is not null)
            throw job.Root["sector"]!.Fault("a [sector] cannot be fixed at a temperature, where all are populated");
        Table solver = job.Root.Section("solver");
        Setting? ofSums = options.Method is SolverMethod.Lbfgs or SolverMethod.Flow ? solver["method"] : null;
        Setting? uncompressed = options.Compress ? null : solver["compress"];
        if ((ofSums ?? solver["max_rank"] ?? solver["project"] ?? uncompressed) is { } stray)
            throw stray.Fault($"{stray.Name} does not go with a temperature, which takes trees in a fitted bath");
    }

    /// <param name="start">The states to begin with.</param>
    /// <param name="control">Tells of a stop.</param>
    /// <param name="processes">Those that share the states.</param>
    /// <exception cref="OperationCanceledException">A stop came before any result. The states are saved.</exception>
    public Result Run(SavedEnsemble? start, RunControl control, IProcesses? processes)
    {
        ThermalMeasurer measurer = new(job, model, plan, options);
        ThermalSolver solver = settings.ThermalSolver ?? new();
        solver.Saved = start;
        ThermalContext context = new(options, processes)
        {
            Note = settings.IsRoot ? settings.Observer.Note : null,
            Checkpoint = Offer,
        };
        Result? result = null;
        try
        {
            Judged<ThermalResult> found;
            using (control.Enforce(RunControl.StepGrace))
                found = job.Locating(() => solver.Refine(model, measurer.Goal, context));
            return result = measurer.ResultOf(found);
        }
        finally
        {
            Write(result?.Summary);
        }
    }

    private void Offer(Func<SavedEnsemble> ensemble)
    {
        unsaved = ensemble;
        if (ProcessClock.Seconds < lastSaved + SecondsPerCheckpoint) return;
        Write(null);
        lastSaved = ProcessClock.Seconds;
    }

    /// <param name="summary">Without one the file says only that the run has not converged.</param>
    private void Write(Summary? summary)
    {
        if (Save is null || unsaved is null) return;
        settings.Observer.Stage("saving the states");
        summary ??= new(0, 0, 0, double.NaN, Converged: false, 0, 0, 0, new(), [], []) { Method = SolverMethod.Tree };
        ActiveRecipe recipe = new(Partition.CheapestForm(model), new(), default, [], Recombine: false);
        Save(new(model, recipe, options.For(model), summary, [], []) { Ensemble = unsaved() });
    }
}
