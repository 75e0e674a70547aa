using Sgs.Cli.Reports;
using Sgs.Jobs;
using Sgs.Solving;

namespace Sgs.Cli.Commands;

/// <summary><c>sgs measure</c>.</summary>
internal static class MeasureCommand
{
    public static int Run(string statePath, Job job, Request request)
    {
        if (!request.Session.IsRoot) return ExitStatus.Success;
        job.Root.Required("measure");
        GroundState ground = StateFile.Load(statePath, request.Threads);
        if (job.Root["model"] is { } given && ModelReader.Read(job).Model.DifferenceFrom(ground.State.Model) is { } difference)
            throw given.Fault($"{statePath} is the state of another model: {difference}; leave [model] out to measure it as it is");
        MeasurePlan plan = job.Locating(() => new MeasurePlan(job, ground.State.Model), "measure");
        SolverOptions options = ground.Options;
        using OutputFolder folder = new(request.Folder);
        if (!request.Overwrite) folder.RequireFreeFor(job, "--overwrite");
        CancellationToken cancellation = request.Session.Cancellation;
        Result result = new(ground.Summary, job.Locating(() => plan.Run(ground, options, cancellation), "measure"), !cancellation.IsCancellationRequested);
        folder.Claim(job, keepState: true);
        SolveReport.Write(folder.Path, job, result);
        ResultFile.Write(folder.Path, result, job, options.Seed);
        Output.Print(result, folder.Path, request.Json);
        return request.Session.Status(true);
    }
}
