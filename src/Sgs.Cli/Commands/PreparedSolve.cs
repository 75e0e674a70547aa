using Sgs.Cli.Reports;
using Sgs.GroundStates;
using Sgs.Jobs;
using Sgs.Parallel;
using Sgs.Solving;

namespace Sgs.Cli.Commands;

/// <summary>A job that has been read and checked in full, ready to be solved.</summary>
internal sealed class PreparedSolve
{
    private readonly Job job;
    private readonly Model model;
    private readonly MeasurePlan plan;
    private readonly SolverOptions options;

    public PreparedSolve(Job job, int threads)
    {
        SolverOptions read = job.ReadOptions();
        (model, Sector? ownSector) = ModelReader.Read(job);
        (this.job, plan) = (job, job.Locating(() => new MeasurePlan(job, model), "measure"));
        options = plan.Prepare(read with { Threads = threads, Sector = read.Sector ?? ownSector });
        job.Locating(() => Solver.Recipe(model, options));
    }

    /// <summary>The checkpoint in a folder, if there is one. That of another model is refused.</summary>
    public Snapshot? Checkpoint(string folder)
    {
        string path = Path.Combine(folder, OutputFolder.State);
        if (!File.Exists(path)) return null;
        Snapshot saved = StateFile.Read(path);
        if (model.DifferenceFrom(saved.Model) is { } difference) throw InputException.In(path, 0, $"this is the state of another model: {difference}");
        job.Locating(() => Solver.Recipe(model, options, saved), "solver");
        return saved;
    }

    /// <summary>A helping process takes part in the search, and leaves the rest to the first.</summary>
    public void Assist(Snapshot? start, Session session) =>
        Solver.Run(model, options, new SolveContext { Start = start, Cancellation = session.Cancellation, Processes = session.Processes });

    public Result Run(OutputFolder folder, Snapshot? start, ProgressDisplay display, IProcesses? processes, CancellationToken cancellation)
    {
        Checkpoints checkpoints = new(folder.File(OutputFolder.State));
        GroundState ground = job.Locating(() => Solver.Run(model, options, new SolveContext
        {
            Start = start,
            Progress = display,
            Status = display.Status,
            Checkpoint = checkpoints.Offer,
            Cancellation = cancellation,
            Processes = processes,
        }));
        display.Status("measuring");
        checkpoints.Finish(ground);
        Measurements found = job.Locating(() => plan.Run(ground, options, cancellation), "measure");
        Result result = new(ground.Summary, found, !cancellation.IsCancellationRequested && (ground.Converged || options.TimeLimit is null || ground.Rank >= options.MaxRank));
        SolveReport.Write(folder.Path, job, result);
        ResultFile.Write(folder.Path, result, job, options.Seed);
        return result;
    }
}
