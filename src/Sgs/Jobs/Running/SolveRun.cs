using Sgs.LinearAlgebra;
using Sgs.Parallel;
using Sgs.Solving;

namespace Sgs.Jobs;

/// <summary>One solve, from its job to its folder.</summary>
internal sealed class SolveRun(Job job, RunSettings settings) : IProgress<SolveProgress>
{
    private readonly AbandonableProcesses? processes = settings.Processes is { } all ? new(all) : null;

    /// <summary>The same processes once more, for the Green's function after the search.</summary>
    private readonly AbandonableProcesses? measuring = settings.Processes is { } same ? new(same) : null;

    public static Ended<Result> Run(Job job, RunSettings settings)
    {
        settings.RequireAgreement("solve", job);
        if (job.Root["dmft"] is { } dmft) throw dmft.Fault("this job has a [dmft] table; run it with sgs dmft");
        _ = new AnalysisPlan(job);
        if (job.IsSweep && settings.IsRoot)
            settings.Observer.Note("note: this solves the job's own values; sgs sweep solves the points of [sweep]");

        // All processes take the same steps only if they round alike.
        if (settings.Processes?.Compare($"{VectorWidth.Best}").Contains(false) == true)
            throw new IOException("the processes of one solve must run on one kind of processor");
        return new SolveRun(job, settings).Run();
    }

    public void Report(SolveProgress value) => settings.Observer.Grew(value);

    /// <param name="opened">The folder, if the caller holds it already.</param>
    public Ended<Result> Run(OutputFolder? opened = null)
    {
        using RunControl control = settings.Control(job.ReadOptions().TimeLimit);
        PreparedSolve? solve = UnlessStopped(control, () => new PreparedSolve(job, settings.Threads));
        if (!settings.IsRoot) return Assist(solve, control);
        using OutputFolder? own = opened is null ? new OutputFolder(settings.Folder, job) : null;
        OutputFolder folder = opened ?? own!;
        try
        {
            return solve is null ? Empty(folder, control) : Solve(solve, folder, control);
        }
        catch (OperationCanceledException)
        {
            return Empty(folder, control);
        }
    }

    /// <summary>A set-up, or null if a stop has ended it.</summary>
    public static TResult? UnlessStopped<TResult>(RunControl control, Func<TResult> work) where TResult : class
    {
        try
        {
            return control.Abandonable(RunControl.FirstStateGrace, work);
        }
        catch (OperationCanceledException)
        {
            return null;
        }
    }

    /// <summary>A helping process takes part in the search and in G, and leaves the rest to the first.</summary>
    private Ended<Result> Assist(PreparedSolve? solve, RunControl control)
    {
        try
        {
            if (solve?.Model.Temperature > 0)
                Thermal(solve, null).Run(Start(solve, control)?.Ensemble, control, processes);
            else if (solve?.Solve(Context(control, Start(solve, control))) is { } ground)
            {
                processes?.Leave();
                using RunControl.Scope scope = control.Enforce(RunControl.MeasuringGrace);
                solve.Plan.Greens?.Solve(ground, measuring);
            }
        }
        catch (Exception error) when (error is OperationCanceledException or InputException)
        {
            // The first process says why.
        }
        processes?.Leave();
        measuring?.Leave();
        return new(RunStatus.Succeeded, null, settings.Folder);
    }

    private ThermalRun Thermal(PreparedSolve solve, Action<Snapshot>? save) =>
        new(job, solve.Model, solve.Plan, solve.Options, settings) { Save = save };

    private SolveContext Context(RunControl control, Snapshot? start) =>
        new(control) { Start = start, Processes = processes, MayEndEmpty = true };

    /// <summary>The checkpoint to resume. With leave to overwrite, one that cannot be used counts as none.</summary>
    private Snapshot? Start(PreparedSolve solve, RunControl control)
    {
        if (!settings.Resume) return null;
        try
        {
            return control.Abandonable(RunControl.FirstStateGrace, () => solve.Checkpoint(settings.Folder));
        }
        catch (InputException error)
        {
            if (!settings.Overwrite) throw InputException.Extending(error, "pass --overwrite to start afresh");
            if (settings.IsRoot) settings.Observer.Note($"note: {error.Message}; it will be replaced");
            return null;
        }
    }

    private Ended<Result> Solve(PreparedSolve solve, OutputFolder folder, RunControl control)
    {
        Snapshot? start = Start(solve, control);
        bool resumed = start is not null, sameProblem = resumed || folder.HoldsJob;
        if (resumed) folder.Adopt(ResultNames.State);
        else if (!settings.Overwrite)
            folder.RequireFree("--overwrite to replace them, or --resume to continue a state of the same model");
        folder.Reserve(settings.WithReport(job, [ResultNames.State, .. solve.Plan.Files]));
        if (settings.Resume)
            settings.Observer.Note(start switch
            {
                { HasStates: true } => $"resuming from rank {start.Summary.Rank}",
                { Ensemble: { } saved } => $"resuming from {saved.Sectors.Sum(one => one.Energies.Length)} states",
                _ => "no checkpoint to resume; starting afresh",
            });

        Summary? Incumbent() => start?.Summary ?? (sameProblem ? SavedSummary(folder) : null);
        (Result result, InputException? refusal) = solve.Model.Temperature > 0
            ? (AtTemperature(solve, start, !resumed && Incumbent()?.Converged == true, folder, control), null)
            : AtZero(solve, start, new(folder, Incumbent, resumed, settings.Observer), control);
        Result? earlier = sameProblem && !result.Succeeded ? ResultFile.ReadIfWhole(folder.Path) : null;
        string path = Publish(job, result, earlier, solve.Options.Seed, folder, settings);
        if (refusal is not null) throw refusal;
        return new(result.Succeeded ? RunStatus.Succeeded : RunStatus.StoppedShort, result, path);
    }

    /// <summary>A finished ensemble of the same job in the folder gives way only to another finished one.</summary>
    private Result AtTemperature(
        PreparedSolve solve, Snapshot? start, bool holdsFinished, OutputFolder folder, RunControl control)
    {
        void Save(Snapshot saved)
        {
            if (holdsFinished && !saved.Summary.Converged) return;
            if (start is null) folder.Claim(keepState: false);
            folder.Write(ResultNames.State, StateFile.Content(saved));
        }
        Result result = Thermal(solve, Save).Run(start?.Ensemble, control, processes);
        processes?.Leave();
        measuring?.Leave();
        return result;
    }

    /// <summary>With the first limit that a measurement exceeded, which is raised once the rest is safe.</summary>
    private (Result, InputException?) AtZero(
        PreparedSolve solve, Snapshot? start, Checkpoints checkpoints, RunControl control)
    {
        GroundState ground;
        try
        {
            ground = solve.Solve(Context(control, start) with
            {
                Progress = this,
                Checkpoint = checkpoints.Offer,
                Note = settings.Observer.Note,
            });
        }
        catch
        {
            checkpoints.Finish(null);
            throw;
        }

        // The state is saved beside the measurements, since after a stop both have to fit into a second.
        settings.Observer.Stage("saving the state");
        Task saving = Task.Factory.StartNew(() => checkpoints.Finish(ground), TaskCreationOptions.LongRunning);
        Measurer measurer = new(job, solve.Plan, control, settings.Observer) { Processes = measuring };
        try
        {
            processes?.Leave();
            Result result = measurer.Measure(ground, solve.Options);
            measuring?.Leave();
            return (result, measurer.Refusal);
        }
        finally
        {
            saving.GetAwaiter().GetResult();
        }
    }

    /// <summary>Writes a result and its report, aside if the folder's earlier one is better, and says where.</summary>
    public static string Publish(
        Job job, Result result, Result? earlier, long seed, OutputFolder folder, RunSettings settings)
    {
        settings.Observer.Stage("writing the results");
        bool holdsBetter = earlier is not null && !result.Supersedes(earlier);
        IResultWriter writer = folder.ForResults(holdsBetter, keepState: true, settings.Observer);
        settings.Reports?.Write(writer, job, result);
        ResultFile.Write(writer, result, job, seed);
        return writer.Path;
    }

    /// <summary>Says that a run has no result. Whatever the folder holds is better than that, and stays.</summary>
    public static string PublishNothing(Job job, OutputFolder folder, RunControl control, RunSettings settings)
    {
        string cause = control.IsOutOfTime && !control.IsInterrupted ? "reached time_limit" : "was interrupted";
        string warning = $"the run {cause} during its set-up, before it had any result";
        settings.Observer.Note($"warning: {warning}");
        string[] results = [ResultNames.Result, ResultNames.State, ResultNames.DmftState, ResultNames.Sweep];
        bool holdsBetter = results.Any(folder.Has);
        IResultWriter writer = folder.ForResults(holdsBetter, keepState: true, settings.Observer);
        ResultFile.WriteEmpty(writer, job, job.ReadOptions().Seed, warning);
        return writer.Path;
    }

    private static Summary? SavedSummary(OutputFolder folder)
    {
        try
        {
            return StateFile.Read(folder.PathOf(ResultNames.State)).Summary;
        }
        catch (InputException)
        {
            return null;
        }
    }

    private Ended<Result> Empty(OutputFolder folder, RunControl control)
    {
        processes?.Leave();
        measuring?.Leave();
        return new(RunStatus.StoppedShort, null, PublishNothing(job, folder, control, settings));
    }
}
