using Sgs.Cli.Reports;
using Sgs.Formats;
using Sgs.Jobs;
using Sgs.Solving;
using Sgs.Studies;

namespace Sgs.Cli.Commands;

/// <summary><c>sgs sweep</c>.</summary>
internal static class SweepCommand
{
    private const string ErrorFile = "error.txt";

    public static int Run(Job job, Request request)
    {
        Session session = request.Session;
        List<SweepPoint> points = SweepGrid.Read(job);
        AnalysisPlan analysis = new(job);
        analysis.Check(points[0]);
        RejectCommonFault(points, request.Threads);
        using OutputFolder? folder = session.IsRoot ? new(request.Folder) : null;

        // Points are kept under their own fingerprints, so a changed sweep loses nothing. Only a solve's results are in its way.
        if (folder is not null && !request.Overwrite && File.Exists(folder.File(ResultFile.Name))) folder.RequireFreeFor(job, "--overwrite");
        folder?.Claim(job, keepState: true);
        if (folder is not null) AtomicFile.WriteText(folder.File(SweepGrid.FolderList), writer => points.ForEach(point => writer.WriteLine(point.Folder)));
        session.Processes?.Sum([0]);

        double[] statuses = new double[points.Count + 1];
        List<SweepPoint> distinct = [.. points.DistinctBy(point => point.Folder)];
        for (int i = session.Processes?.Index ?? 0; i < distinct.Count && session.SignalStatus is null; i += session.Processes?.Count ?? 1)
            statuses[i] = RunPoint(distinct[i], $"[{i + 1}/{distinct.Count}]", request);
        statuses[^1] = session.SignalStatus is null ? 0 : 1;
        session.Processes?.Sum(statuses);
        if (folder is null) return ExitStatus.Success;

        Summarise(folder.Path, job, points, analysis);
        return session.SignalStatus ?? (statuses[^1] > 0 ? ExitStatus.Terminated : (int)statuses[..^1].Where(status => status > 0).DefaultIfEmpty().Min());
    }

    /// <summary>Writes <c>sweep.csv</c>, the analysis and the report from the points' folders.</summary>
    public static void Summarise(string folder, Job job, List<SweepPoint> points, AnalysisPlan analysis)
    {
        List<SweepRow> rows = points.ConvertAll(point =>
        {
            string error = Path.Combine(folder, point.Folder, ErrorFile);
            return File.Exists(error) ? new SweepRow(point, null, File.ReadAllText(error).Trim()) : new SweepRow(point, Saved(Path.Combine(folder, point.Folder)), null);
        });
        (string Name, bool Complex)[] operators = [.. job.Root.Section("measure").Section("operators").Settings.Select(setting =>
            (setting.Name, rows.Exists(row => row.Operator(setting.Name) is { Hermitian: false })))];
        Csv.Write(Path.Combine(folder, "sweep.csv"),
            [.. points[0].Values.Select(value => value.Name), "energy", "energy_error", "converged",
                .. operators.SelectMany(named => named.Complex ? [named.Name, named.Name + "_im"] : new[] { named.Name }), "folder", "error"],
            rows.Select(row => (object?[])[.. row.Point.Values.Select(value => value.Value is Table or List<Setting> ? value.Toml() : value.Value),
                row.Result?.Summary.Energy, row.Result?.Summary.EnergyError, row.Result?.Summary.Converged ?? false,
                .. operators.SelectMany(named => new object?[] { row.Operator(named.Name)?.Value.Real, row.Operator(named.Name)?.Value.Imaginary }.Take(named.Complex ? 2 : 1)),
                row.Point.Folder, row.Error]));
        Studies.CloudStudy? study = analysis.Study(rows.Where(row => row.Result is not null).Select(row => (row.Point, row.Result!)));
        if (study is not null) AnalysisPlan.Write(folder, study);
        List<(string, string)> facts = SweepReport.Facts(rows, study);
        SweepReport.Write(folder, job, rows, facts, study, analysis);
        Output.Print(facts, folder, false);
    }

    /// <summary>A fault of the job itself, such as a mistyped key, would fail every point alike, and is told once and at once.</summary>
    private static void RejectCommonFault(List<SweepPoint> points, int threads)
    {
        List<InputException> faults = [];
        foreach (SweepPoint point in new[] { points[0], points[^1], points[points.Count / 2] })
            try
            {
                _ = new PreparedSolve(point.Job, threads);
                return;
            }
            catch (InputException fault)
            {
                faults.Add(fault);
            }
        bool blamesValue = points[0].Values.Any(value => faults[0].Message.StartsWith($"{value.File}:{value.Line}:", StringComparison.Ordinal));
        if (faults.TrueForAll(fault => fault.Message == faults[0].Message) && (!blamesValue || points.Count <= 3)) throw faults[0];
    }

    /// <summary>A damaged result counts as none, and its point is solved again.</summary>
    private static Result? Saved(string folder)
    {
        try
        {
            return ResultFile.Read(folder);
        }
        catch (InputException)
        {
            return null;
        }
    }

    private static int RunPoint(SweepPoint point, string position, Request request)
    {
        string path = Path.Combine(request.Folder, point.Folder);
        try
        {
            using OutputFolder folder = new(path);
            File.Delete(folder.File(ErrorFile));
            Result? saved = Saved(path), result = saved is { Finished: true } ? saved : Solve(folder);
            Console.Error.WriteLine($"{position} {point.Label}: {(ReferenceEquals(result, saved) ? "skipped, already finished" : Output.Energy(result.Summary))}");
            return result.Summary.Converged ? ExitStatus.Success : ExitStatus.StoppedShort;
        }
        catch (Exception error)
        {
            (int status, string message) = ExitStatus.Explain(error);
            Console.Error.WriteLine($"{position} {point.Label}: failed: {message}");
            try
            {
                AtomicFile.WriteText(Path.Combine(path, ErrorFile), writer => writer.WriteLine(message));
            }
            catch (IOException)
            {
                // The folder itself is the trouble, and the message has been printed.
            }
            return status;
        }

        Result Solve(OutputFolder folder)
        {
            PreparedSolve solve = new(point.Job, request.Threads);
            folder.Claim(point.Job, keepState: true);
            Result Run(ProgressDisplay display) => solve.Run(folder, solve.Checkpoint(path), display, null, request.Session.Cancellation);
            return Console.IsErrorRedirected || request.Session.Processes is not null ? Run(ProgressDisplay.Silent) : ProgressDisplay.Run(Run);
        }
    }
}

/// <summary>A point with its result or its error; with neither if the sweep ended before reaching it.</summary>
internal sealed record SweepRow(SweepPoint Point, Result? Result, string? Error)
{
    public (Complex Value, bool Hermitian)? Operator(string name) =>
        Result?.Measurements.Operators.Where(named => named.Name == name).Select(named => ((Complex, bool)?)(named.Value, named.Hermitian)).FirstOrDefault();
}
