using Sgs.Jobs;
using Sgs.LinearAlgebra;
using Sgs.Parallel;
using Sgs.Solving;

namespace Sgs.Cli.Commands;

/// <summary><c>sgs solve</c>.</summary>
internal static class SolveCommand
{
    public static int Run(Job job, Request request)
    {
        if (job.Root["dmft"] is { } dmft) throw dmft.Fault("this job has a [dmft] table; run it with sgs dmft");
        _ = new AnalysisPlan(job);
        Session session = request.Session;
        if (job.Root["sweep"] is not null && session.IsRoot) Console.Error.WriteLine("sgs: note: this solves the job's own values; sgs sweep solves the points of [sweep]");
        PreparedSolve solve = new(job, request.Threads);
        RequireAlike(session.Processes);
        if (!session.IsRoot)
        {
            solve.Assist(request.Resume ? solve.Checkpoint(request.Folder) : null, session);
            return ExitStatus.Success;
        }

        using OutputFolder folder = new(request.Folder);
        Snapshot? start = request.Resume ? solve.Checkpoint(folder.Path) : null;
        if (start is null && !request.Overwrite) folder.RequireFreeFor(job, "--overwrite to replace them, or --resume to continue a state of the same model");
        if (request.Resume) Console.Error.WriteLine(start is null ? "no checkpoint to resume; starting afresh" : $"resuming from rank {start.Summary.Rank}");
        folder.Claim(job, keepState: start is not null);
        Result result = ProgressDisplay.Run(display => solve.Run(folder, start, display, session.Processes, session.Cancellation));
        Output.Print(result, folder.Path, request.Json);
        return session.Status(result.Summary.Converged);
    }

    /// <summary>All processes take the same steps only if they round alike.</summary>
    private static void RequireAlike(IProcesses? processes)
    {
        Span<double> widths = [VectorWidth.Best, VectorWidth.Best * VectorWidth.Best];
        processes?.Sum(widths);
        if (widths[0] * widths[0] != (processes?.Count ?? 1) * widths[1]) throw new IOException("the processes of one solve must run on one kind of processor");
    }
}
