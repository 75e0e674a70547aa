using Sgs.GroundStates;
using Sgs.Solving;

namespace Sgs.Jobs;

/// <summary>A job that has been read and checked in full, ready to be solved.</summary>
internal sealed class PreparedSolve
{
    private readonly Job job;

    public PreparedSolve(Job job, int threads)
    {
        this.job = job;
        SolverOptions read = job.ReadOptions();
        (Model, Sector? ownSector) = ModelReader.Read(job);
        Plan = job.Locating(() => new MeasurePlan(job, Model), "measure");
        read = read with { Threads = threads, Sector = read.Sector ?? ownSector };
        Options = job.Locating(() => Plan.Prepare(read), "measure");
        if (Model.Temperature > 0) ThermalRun.Check(job, Options);
        job.Locating(() => Solver.Recipe(Model, Options));
    }

    public Model Model { get; }
    public MeasurePlan Plan { get; }
    public SolverOptions Options { get; }

    /// <summary>The checkpoint in a folder, if there is one. That of another model is refused.</summary>
    public Snapshot? Checkpoint(string folder)
    {
        string path = Path.Combine(folder, ResultNames.State);
        if (!File.Exists(path)) return null;
        Snapshot saved = StateFile.Read(path);
        if (Model.DifferenceFrom(saved.Model) is { } difference)
            throw InputException.In(path, 0, $"this is the state of another model: {difference}");
        job.Locating(() => Solver.Recipe(Model, Options, saved), "solver");
        return saved;
    }

    public GroundState Solve(SolveContext context) =>
        job.Locating(() => Plan is { IsOfImpurity: true, Response: { } goal }
            ? Solver.RunFor(goal, Model, Options, context)
            : Solver.Run(Model, Options, context with { Levels = Plan.Levels ?? 1 }));
}
