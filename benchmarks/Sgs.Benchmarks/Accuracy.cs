using System.Diagnostics;
using System.Text.Json.Nodes;

namespace Sgs.Benchmarks;

/// <summary>
/// Runs the sgs command on the jobs in <c>benchmarks/cases</c>, and reads off when each accuracy was first reached.
/// </summary>
internal static class Accuracy
{
    /// <summary>
    /// The references are by DMRG on a compressed bath, but for the resonant level's, which is a separate code's at
    /// rank 12.
    /// </summary>
    private static readonly (string Name, double Reference, double[] Errors, int Seeds)[] Cases =
    [
        ("anderson-500", -635.3490845113, [1e-4, 1e-6, 2e-8], 5),
        ("resonant-level-1000", -318.01652526, [1e-5, 3e-8], 5),
        ("kondo-two-channel-200", -254.1074258732, [1e-3, 2e-5, 2e-6], 3),
        ("square-lattice", -17274.0788901285, [1e-4, 1e-6], 1),
        ("million-sites", -1273238.147615599, [1e-5, 1e-7], 1),
    ];

    public static void Run(string[] names)
    {
        string root = Path.GetFullPath(Path.Combine(AppContext.BaseDirectory, "../../../../.."));
        Console.WriteLine("| case | error | seconds, median of the seeds | whole run |");
        foreach ((string name, double reference, double[] errors, int seeds) in Cases.Where(one => names.Length == 0 || names.Contains(one.Name)))
        {
            (JsonArray History, double Seconds)[] runs = [.. Enumerable.Range(0, seeds).Select(seed => Solve(root, name, seed))];
            double Median(Func<(JsonArray History, double Seconds), double> value) =>
                runs.Select(value).Order().ElementAt(seeds / 2);
            foreach (double error in errors)
                Console.WriteLine($"| {name} | {error:0e0} | "
                    + $"{Median(run => (double?)run.History.FirstOrDefault(step => (double)step!["energy"]! - reference <= error)?["seconds"] ?? double.PositiveInfinity):G3} | "
                    + (error == errors[^1] ? $"{Median(run => run.Seconds):G3} |" : "|"));
        }
    }

    private static (JsonArray History, double Seconds) Solve(string root, string name, int seed)
    {
        DirectoryInfo folder = Directory.CreateTempSubdirectory("sgs-benchmark");
        Stopwatch clock = Stopwatch.StartNew();
        using Process process = Process.Start(new ProcessStartInfo("dotnet",
        [
            Path.Combine(root, "src/Sgs.Cli/bin/Release/net10.0/sgs.dll"), "solve", Path.Combine(root, "benchmarks/cases", name + ".toml"),
            "--out", folder.FullName, "--set", $"solver.seed={seed}",
        ])
        { RedirectStandardOutput = true, RedirectStandardError = true })!;
        string log = process.StandardError.ReadToEnd();
        process.WaitForExit();
        if (process.ExitCode != 0) throw new InvalidOperationException(log);
        (JsonArray, double) result = (JsonNode.Parse(File.ReadAllText(Path.Combine(folder.FullName, "result.json")))!["history"]!.AsArray(), clock.Elapsed.TotalSeconds);
        folder.Delete(recursive: true);
        return result;
    }
}
