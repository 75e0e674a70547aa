using Sgs.Formats;
using Sgs.Jobs;

namespace Sgs.Cli.Commands;

/// <summary><c>sgs analyse</c> and <c>sgs fit</c>, which solve nothing.</summary>
internal static class AnalyseCommand
{
    public static int Run(string path, string[] overrides)
    {
        string copy = Path.Combine(path, OutputFolder.JobCopy);
        if (!File.Exists(copy)) throw InputException.In(path, 0, "this is not the folder of a solve or a sweep");
        if (Array.Find(overrides, assignment => !assignment.StartsWith("analysis.", StringComparison.OrdinalIgnoreCase)) is { } stray)
            throw new InputException($"--set {Spelling.Shorten(stray)}: only keys of [analysis] can be changed here");
        Job job = Job.Load(copy, overrides);
        if (job.Root["dmft"] is not null) throw InputException.In(path, 0, "this is the folder of a DMFT run, which has no screening cloud");
        AnalysisPlan analysis = new(job);
        using OutputFolder folder = new(path);
        if (ResultFile.Read(path) is not { } result)
        {
            SweepCommand.Summarise(path, job, SweepGrid.Read(job, SweepFolders(path)), analysis);
            return ExitStatus.Success;
        }
        double[] cloud = result.Measurements.SpinCorrelation ?? throw InputException.In(path, 0, "this solve did not measure spin_correlation");
        (double length, Fit? fit) = job.Locating(() => analysis.WriteSingle(path, cloud), "analysis.distances");
        List<(string, string)> facts = [("threshold length", double.IsFinite(length) ? $"{length:G5}" : "not reached")];
        if (fit is not null) facts.Add(("exponent", Output.Describe(fit)));
        Output.Print(facts, path, false);
        return ExitStatus.Success;
    }

    public static int FitTable(string path, string x, string y, bool exponential, double from, double to)
    {
        NumberTable table = NumberTable.Read((path, TextFile.ReadBytes(path)), gaps: true);
        Curve curve = Curve.Of(table.Column(x).Zip(table.Column(y)).Where(point => double.IsFinite(point.First + point.Second)));
        Fit fit = exponential ? Fit.Exponential(curve, from, to) : Fit.PowerLaw(curve, from, to);
        Console.WriteLine($"{(exponential ? "b " : "nu")}  {Output.Describe(fit)}\nA   {Output.WithError(fit.Amplitude, fit.AmplitudeError)}");
        return ExitStatus.Success;
    }

    private static string[] SweepFolders(string path) => File.Exists(Path.Combine(path, SweepGrid.FolderList))
        ? File.ReadAllLines(Path.Combine(path, SweepGrid.FolderList))
        : throw InputException.In(path, 0, "this folder has no results yet");
}
