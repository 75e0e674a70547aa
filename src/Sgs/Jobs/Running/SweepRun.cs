using Sgs.Formats;
using Sgs.LinearAlgebra;
using Sgs.Parallel;
using Sgs.Studies;
using Sgs.Thermal;

namespace Sgs.Jobs;

/// <summary>Solves the points of a sweep, each in a folder of its own, and sums them up.</summary>
internal sealed class SweepRun(Job job, RunSettings settings)
{
    /// <summary>The three points that are tried before any is solved.</summary>
    private const int Probed = 3;

    /// <summary>At a temperature the points are solved in their order, each from the states of the last.</summary>
    private readonly ThermalSolver thermal = new();

    public Ended<SweepResult> Run()
    {
        settings.RequireAgreement("sweep", job);
        using RunControl control = settings.Control(null);
        AnalysisPlan analysis = new(job);
        List<SweepPoint> points = control.Abandonable(RunControl.StepGrace, () => CheckedPoints(analysis));
        if (settings.Processes?.Compare(string.Concat(points.Select(point => point.Folder))).Contains(false) == true)
            throw InputException.In(job.Path, 0, "the MPI processes do not all run the same job on the same data");
        using OutputFolder? folder = settings.IsRoot ? Open(points) : null;
        settings.Processes?.Sum([0]);

        // The last entry counts the processes that were interrupted.
        List<SweepPoint> distinct = [.. points.DistinctBy(point => point.Folder)];
        double[] statuses = new double[distinct.Count + 1];
        bool IsMine(int i) => i % (settings.Processes?.Count ?? 1) == (settings.Processes?.Index ?? 0);
        bool hasTimeLimit = points[0].Job.Root.Section("solver")["time_limit"] is not null;
        bool isWarm =
            points.Exists(point => point.Job.Root.Section("model")["temperature"] is { Value: not (0L or 0.0) });
        bool inOrder = hasTimeLimit || isWarm;
        PointSchedule.Run(Indices.Where(distinct.Count, IsMine), settings.Threads, inOrder, (i, threads) =>
        {
            if (control.IsInterrupted) return false;
            string label = $"[{i + 1}/{distinct.Count}] {distinct[i].Label}";
            (RunStatus status, bool solved) = RunPoint(distinct[i], label, threads);
            statuses[i] = (int)status;
            return solved;
        });
        statuses[^1] = control.IsInterrupted ? 1 : 0;
        settings.Processes?.Sum(statuses);
        if (folder is null) return new(RunStatus.Succeeded, null, settings.Folder);

        bool interrupted = statuses[^1] > 0;
        List<SweepRow> rows = ReadRows(folder.Path, points);
        bool cutShort = interrupted && rows.Exists(row => row is { Error: null, Result: null or { Finished: false } });
        IResultWriter writer = folder.ForResults(cutShort && folder.Owns(ResultNames.Sweep), true, settings.Observer);
        WritePoints(writer, points);
        SweepResult result = Summarise(writer, job, new SweepResult(rows, analysis, null), control, settings);
        RunStatus worst = (RunStatus)statuses[..^1].Where(status => status > 0).DefaultIfEmpty().Min();
        return new(interrupted ? RunStatus.StoppedShort : worst, result, writer.Path);
    }

    public static List<SweepRow> ReadRows(string folder, List<SweepPoint> points) => points.ConvertAll(point =>
    {
        string own = Path.Combine(folder, point.Folder);
        string error = Path.Combine(own, ResultNames.Error);
        bool failed = File.Exists(error) && new WrittenFiles(own).Owns(ResultNames.Error);
        return failed
            ? new SweepRow(point, null, File.ReadAllText(error).Trim())
            : new SweepRow(point, ResultFile.ReadIfWhole(own), null);
    });

    /// <summary>The files of a sweep's own folder.</summary>
    public static string[] Files(Job job, SweepPoint point, RunSettings settings)
    {
        Table measure = job.Root.Section("measure");
        bool hasClouds = measure["spin_correlation"]?.Value is true || measure["impurity_entropy"]?.Value is true;
        string[] study = hasClouds && AnalysisPlan.IsFamily(point) ? [ResultNames.Analysis, ResultNames.Lengths] : [];
        return settings.WithReport(job, [ResultNames.Sweep, .. study]);
    }

    /// <summary>Writes <c>sweep.csv</c>, the analysis and the report.</summary>
    public static SweepResult Summarise(
        IResultWriter folder, Job job, SweepResult sweep, RunControl control, RunSettings settings)
    {
        folder.Write(ResultNames.Sweep, SweepTable.Content(job, sweep.Rows));
        settings.Observer.Stage("analysing the clouds");
        try
        {
            CloudStudy? Study() => sweep.Analysis.Study(sweep.Rows);
            sweep = sweep with { Study = control.Abandonable(RunControl.MeasuringGrace, Study) };
        }
        catch (OperationCanceledException)
        {
            settings.Observer.Note("warning: the clouds were not analysed; sgs analyse can do that from the folder");
        }
        if (sweep.Study is not null) AnalysisFiles.Write(folder, sweep.Study);
        settings.Reports?.Write(folder, job, sweep);
        return sweep;
    }

    private static void WritePoints(IResultWriter folder, List<SweepPoint> points) => folder.Write(
        ResultNames.Points, AtomicFile.Text(writer => points.ForEach(point => writer.WriteLine(point.Folder))));

    /// <summary>Points are kept under their own fingerprints, so only a solve's results are in a sweep's way.</summary>
    private OutputFolder Open(List<SweepPoint> points)
    {
        OutputFolder folder = new(settings.Folder, job);
        try
        {
            if (!settings.Overwrite && folder.Owns(ResultNames.Result)) folder.RequireFree("--overwrite");
            folder.Reserve([ResultNames.Points, .. Files(job, points[0], settings)]);

            // An earlier sweep's summary stays until this one has its own.
            if (folder.Owns(ResultNames.Sweep)) return folder;
            folder.Claim(keepState: true);
            WritePoints(folder, points);
            return folder;
        }
        catch
        {
            folder.Dispose();
            throw;
        }
    }

    /// <summary>A fault of the job itself, such as a mistyped key, would fail every point, and is told once.</summary>
    private List<SweepPoint> CheckedPoints(AnalysisPlan analysis)
    {
        List<SweepPoint> points = SweepGrid.Read(job);
        analysis.Check(points[0]);
        List<InputException> faults = [];
        foreach (SweepPoint point in (SweepPoint[])[points[0], points[^1], points[points.Count / 2]])
        {
            try
            {
                _ = new PreparedSolve(point.Job, settings.Threads);
                return points;
            }
            catch (InputException fault)
            {
                faults.Add(fault);
            }
        }
        string message = faults[0].Message;
        bool Blames(Setting value) => message.StartsWith($"{value.File}:{value.Line}:", StringComparison.Ordinal);
        bool mayBeOfValues = points[0].Values.Any(Blames) && points.Count > Probed;
        return faults.TrueForAll(fault => fault.Message == message) && !mayBeOfValues ? throw faults[0] : points;
    }

    private (RunStatus Status, bool Solved) RunPoint(SweepPoint point, string label, int threads)
    {
        string path = Path.Combine(settings.Folder, point.Folder);
        OutputFolder? folder = null;
        try
        {
            folder = new OutputFolder(path, point.Job);
            folder.Remove(name => name == ResultNames.Error);
            if (ResultFile.ReadIfWhole(path) is { Finished: true } saved && !(settings.Overwrite && IsDamaged(path)))
            {
                settings.Observer.Note($"{label}: skipped, already finished");
                return (saved.Succeeded ? RunStatus.Succeeded : RunStatus.StoppedShort, false);
            }
            PointObserver observer = new(settings.Observer, label);
            RunSettings own = settings with { Folder = path, Resume = true, Processes = null, Observer = observer };
            own = own with { Threads = threads, ThermalSolver = thermal };
            Ended<Result> ended = new SolveRun(point.Job, own).Run(folder);
            if (ended.Result is { } result) settings.Observer.Note($"{label}: {Phrases.Energy(result.Summary)}");
            foreach (string warning in ended.Result?.Summary.Warnings ?? []) observer.Note($"warning: {warning}");
            return (ended.Status, true);
        }
        catch (Exception error)
        {
            (RunStatus status, string message) = Failures.Explain(error);
            settings.Observer.Note($"{label}: failed: {message}");
            RecordError(folder, message);
            return (status, false);
        }
        finally
        {
            folder?.Dispose();
        }
    }

    private static bool IsDamaged(string folder)
    {
        try
        {
            StateFile.Read(Path.Combine(folder, ResultNames.State));
            return false;
        }
        catch (InputException)
        {
            return true;
        }
    }

    private static void RecordError(OutputFolder? folder, string message)
    {
        try
        {
            folder?.Write(ResultNames.Error, AtomicFile.Text(writer => writer.WriteLine(message)));
        }
        catch (Exception error) when (error is IOException or InputException)
        {
            // The folder itself is the trouble, and the message has been printed.
        }
    }

    /// <summary>A sweep has a line for each point, so what happens within one shows only while it lasts.</summary>
    private sealed class PointObserver(IRunObserver sweep, string label) : IRunObserver
    {
        public void Note(string text)
        {
            if (Phrases.IsRemark(text)) sweep.Note($"{text} (at {label})");
        }

        public void Stage(string text) => sweep.Stage($"{label}: {text}");

        public void Grew(SolveProgress step) => Stage(Phrases.Step(step));
    }
}
