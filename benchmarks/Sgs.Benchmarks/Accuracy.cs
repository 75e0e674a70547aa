namespace Sgs.Benchmarks;

/// <summary>
/// Runs the sgs command on the jobs in <c>benchmarks/cases</c>, and reads off when each accuracy was first reached.
/// </summary>
internal static class Accuracy
{
    /// <summary>
    /// The references are by DMRG on a compressed bath, but for the resonant level's, which is a separate code's at
    /// rank 12, and for those of several orbitals, which are trees at a far lower cut.
    /// </summary>
    private static readonly (string Name, double Reference, double[] Errors, int Seeds)[] Cases =
    [
        ("anderson-500", -635.3490845113, [1e-4, 1e-6, 2e-8], 5),
        ("resonant-level-1000", -318.01652526, [1e-5, 3e-8], 5),
        ("kondo-two-channel-200", -254.1074258732, [2e-5, 2e-6, 1e-7], 3),
        ("kondo-three-channel", -188.54255554, [1e-4, 1e-6], 3),
        ("kanamori-3", -383.49153849, [1e-4, 1e-6], 3),
        ("kanamori-5", -646.0513146, [3e-5], 3),
        ("slater-5", -365.792185, [1e-4], 3),
        ("t2g-metal", -329.7672659, [1e-6], 3),
        ("square-lattice", -17274.0788901285, [1e-4, 1e-6], 1),
        ("million-sites", -1273238.147615599, [1e-5, 1e-7], 1),
    ];

    public static void Run(string[] names)
    {
        Console.WriteLine("| case | error | seconds, median of the seeds | whole run | GB |");
        foreach ((string name, double reference, double[] errors, int seeds) in Cases)
        {
            if (names.Length > 0 && !names.Contains(name)) continue;
            TimedRun[] runs = [.. Enumerable.Range(0, seeds).Select(seed => TimedRun.Of(name, $"solver.seed={seed}"))];
            double Median(Func<TimedRun, double> value) => runs.Select(value).Order().ElementAt(seeds / 2);
            foreach (double error in errors)
            {
                string whole = error == errors[^1]
                    ? $"{Median(run => run.Seconds):G3} | {Median(run => run.Gigabytes):F2}"
                    : "|";
                double reached = Median(run => run.SecondsTo(reference + error));
                Console.WriteLine($"| {name} | {error:0e0} | {reached:G3} | {whole} |");
            }
        }
    }
}
