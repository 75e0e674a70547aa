using Sgs.Parallel;

namespace Sgs.Jobs;

/// <summary>The analysis of one cloud.</summary>
internal sealed record CloudResult(double ThresholdLength, Fit? PowerLaw);

/// <summary>Analyses the folder of a solve or a sweep again, without solving.</summary>
internal static class AnalyseRun
{
    /// <summary>One of the two results is null.</summary>
    public static (CloudResult? Cloud, SweepResult? Sweep) Run(string[] overrides, RunSettings settings)
    {
        string path = settings.Folder;
        string copy = Path.Combine(path, ResultNames.JobCopy);
        if (!File.Exists(copy)) throw InputException.In(path, 0, "this is not the folder of a solve or a sweep");
        static bool IsStray(string assignment) =>
            !assignment.StartsWith("analysis.", StringComparison.OrdinalIgnoreCase);
        if (Array.Find(overrides, IsStray) is { } stray)
            throw new InputException($"--set {Spelling.Shorten(stray)}: only keys of [analysis] can be changed here");
        Job job = Job.Load(copy, overrides);
        if (job.IsDmft) throw InputException.In(path, 0, "this is the folder of a DMFT run, which has no cloud");
        AnalysisPlan analysis = new(job);
        using OutputFolder folder = new(path, job);
        if (ResultFile.Read(path) is { } result) return (Single(job, analysis, result, folder), null);

        if (!folder.Has(ResultNames.Points)) throw InputException.In(path, 0, "this folder has no results yet");
        List<SweepPoint> points = SweepGrid.Read(job, File.ReadAllLines(folder.PathOf(ResultNames.Points)));
        folder.Reserve(SweepRun.Files(job, points[0], settings));
        using RunControl control = settings.Control(null);
        List<SweepRow> rows = control.Abandonable(RunControl.StepGrace, () => SweepRun.ReadRows(path, points));
        return (null, SweepRun.Summarise(folder, job, new SweepResult(rows, analysis, null), control, settings));
    }

    private static CloudResult Single(Job job, AnalysisPlan analysis, Result result, OutputFolder folder)
    {
        double[] cloud = result.Measurements.SpinCorrelation
            ?? throw InputException.In(folder.Path, 0, "this solve did not measure spin_correlation");
        folder.Reserve([ResultNames.Parts, ResultNames.Analysis]);
        return job.Locating(() =>
        {
            double length = Analysis.ThresholdLength(cloud, analysis.Settings.Threshold);
            Fit? powerLaw = analysis.PowerLaw(cloud);
            AnalysisFiles.Write(folder, cloud, length, powerLaw);
            return new CloudResult(length, powerLaw);
        }, "analysis.distances");
    }
}
