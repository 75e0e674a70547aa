using Sgs.Formats;
using Sgs.Parallel;
using Sgs.SelfConsistency;

namespace Sgs.Jobs;

/// <summary>
/// A sweep of self-consistencies. Each starts from the bath of the last, so the order picks the branch.
/// </summary>
internal static class DmftSweepRun
{
    public static Ended<List<DmftRow>> Run(Job job, RunSettings settings)
    {
        settings.RequireAgreement("dmft", job);
        if (!settings.IsRoot) return new(RunStatus.Succeeded, null, settings.Folder);
        settings = settings with { Processes = null };
        List<SweepPoint> points = SweepGrid.Read(job);
        using RunControl unlimited = settings.Control(null);
        List<DmftOptions>? options = SolveRun.UnlessStopped(
            unlimited, () => points.ConvertAll(point => new DmftPlan(point.Job, settings.Threads).Options));
        if (options is null) return new(RunStatus.StoppedShort, null, settings.Folder);
        using OutputFolder folder = new(settings.Folder, job);
        if (!settings.Overwrite && !folder.Owns(ResultNames.Sweep)) folder.RequireFree("--overwrite");
        folder.Reserve(settings.WithReport(job, ResultNames.Sweep, ResultNames.Result));

        List<DmftRow> rows = [];
        DmftFile? before = null;
        for (int i = 0; i < points.Count && !settings.Cancellation.IsCancellationRequested; i++)
        {
            // A point depends on the way that led to it, and so does its folder.
            SweepPoint point = points[i];
            if (i > 0) point = point with { Folder = FolderAfter(rows[^1].Point, point) };
            using OutputFolder own = new(folder.PathOf(point.Folder), point.Job);
            using RunControl control = settings.Control(options[i].Solver.TimeLimit);
            if (SolveRun.UnlessStopped(control, () => new DmftPlan(point.Job, settings.Threads)) is not { } plan) break;
            DmftRun run = new(point.Job, plan, own, settings, control);
            DmftFile? saved = run.ReadCheckpoint(mayIgnore: settings.Overwrite);
            bool finished = saved is not null && saved.Steps[^1].Converged && ResultFile.SaysConverged(own.Path);
            string skipped = finished ? ": skipped, already finished" : "";
            settings.Observer.Note($"[{i + 1}/{points.Count}] {point.Label}{skipped}");
            DmftFile? start = saved ?? (before?.HasOrderOf(plan.Cell) == true ? before with { Steps = [] } : null);
            if ((finished ? saved!.Steps[^1] : run.Iterate(start, saved).Result) is not { } last) break;
            rows.Add(new DmftRow(point, last));
            before = (finished ? saved : run.Saved) ?? before;
        }
        if (rows.Count == 0) return new(RunStatus.StoppedShort, null, folder.Path);

        bool converged = rows.Count == points.Count && rows.TrueForAll(row => row.Last.Converged);
        bool wasStopped = rows.Count < points.Count || options[0].Solver.TimeLimit is not null;
        bool isRerun = wasStopped || settings.Cancellation.IsCancellationRequested || folder.HoldsJob;
        bool holdsMore = ResultFile.SaysConverged(folder.Path) || HasMoreRows(folder, rows);
        bool holdsBetter = !converged && isRerun && holdsMore;
        IResultWriter writer = folder.ForResults(holdsBetter, keepState: true, settings.Observer);
        writer.Write(ResultNames.Sweep, SweepTable.Content(rows));
        settings.Reports?.Write(writer, job, rows);
        ResultFile.WriteJson(writer, job, options[0].Solver.Seed, json =>
        {
            json.WriteBoolean("converged", converged);
            json.WritePropertyName("points");
            JsonOutput.List(rows, row => row.Last.ToJson()).WriteTo(json);
        });
        return new(converged ? RunStatus.Succeeded : RunStatus.StoppedShort, rows, writer.Path);
    }

    private static string FolderAfter(SweepPoint before, SweepPoint point) =>
        SweepPoint.FolderPrefix + point.Job.FingerprintAfter(before.Folder);

    private static bool HasMoreRows(OutputFolder folder, List<DmftRow> rows) =>
        folder.Owns(ResultNames.Sweep) && File.ReadLines(folder.PathOf(ResultNames.Sweep)).Skip(1).Count() > rows.Count;
}
