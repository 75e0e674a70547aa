using System.Diagnostics;
using System.Text.Json.Nodes;

namespace Sgs.Benchmarks;

/// <summary>One run of the sgs command on a job in <c>benchmarks/cases</c>.</summary>
internal sealed record TimedRun(JsonNode Result, double Seconds, double Gigabytes)
{
    private static readonly string Root = Path.GetFullPath(Path.Combine(AppContext.BaseDirectory, "../../../../.."));

    public static string PathOf(string name) => Path.Combine(Root, "benchmarks/cases", name + ".toml");

    public static TimedRun Of(string name, params string[] assignments)
    {
        DirectoryInfo folder = Directory.CreateTempSubdirectory("sgs-benchmark");
        string[] arguments =
        [
            Path.Combine(Root, "src/Sgs.Cli/bin/Release/net10.0/sgs.dll"),
            "solve", PathOf(name),
            "--out", folder.FullName,
            .. assignments.SelectMany(assignment => new[] { "--set", assignment }),
        ];
        ProcessStartInfo start = new("dotnet", arguments);
        start.RedirectStandardOutput = start.RedirectStandardError = true;
        Stopwatch clock = Stopwatch.StartNew();
        using Process process = Process.Start(start)!;
        Task<string> log = process.StandardError.ReadToEndAsync();
        long peak = 0;
        while (!process.WaitForExit(TimeSpan.FromMilliseconds(50))) peak = Math.Max(peak, PeakOf(process));
        double seconds = clock.Elapsed.TotalSeconds;
        if (process.ExitCode != 0) throw new InvalidOperationException(log.Result);
        JsonNode result = JsonNode.Parse(File.ReadAllText(Path.Combine(folder.FullName, "result.json")))!;
        folder.Delete(recursive: true);
        return new(result, seconds, peak / 1e9);
    }

    /// <summary>When the energy first fell below a value, counted from the start of the process.</summary>
    public double SecondsTo(double energy)
    {
        JsonNode? first = Result["history"]!.AsArray().FirstOrDefault(step => (double)step!["energy"]! <= energy);
        return (double?)first?["seconds"] ?? double.PositiveInfinity;
    }

    private static long PeakOf(Process process)
    {
        try
        {
            process.Refresh();
            return process.PeakWorkingSet64;
        }
        catch (InvalidOperationException)
        {
            // It has just ended.
            return 0;
        }
    }
}
