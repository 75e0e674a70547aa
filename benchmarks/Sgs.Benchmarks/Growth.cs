using Sgs.Sums;

namespace Sgs.Benchmarks;

/// <summary>How the cost of a step grows, as Markdown tables.</summary>
internal static class Growth
{
    public static void Run()
    {
        int[] ranks = [4, 16, 64];
        string columns = string.Join(" | ", ranks.Select(rank => $"rank {rank}"));
        Console.WriteLine($"| channels | orbitals a spin | images | {columns} | message at rank {ranks[^1]} |");
        for (int channels = 1; channels <= 4; channels++)
        {
            Model model = Presets.Kondo(100, 1, channels, 0.5);
            Workload[] loads = Array.ConvertAll(ranks, rank => new Workload(model, new() { Tolerance = 1e-5 }, rank));
            IEnumerable<double> times = loads.Select(load => 1e3 * Workload.Seconds(load.ElementsAndGradient));
            Ansatz<double> first = loads[0].Ansatz;
            Console.WriteLine($"| {channels} | {first.Charts[0][0].Rows} | {first.Projector.Size} | "
                + string.Concat(times.Select(time => $"{time:G3} ms | "))
                + $"{8e-6 * 2 * (loads[^1].Ansatz.Length + ranks[^1] * ranks[^1]):G2} MB |");
        }
    }

    /// <summary>
    /// Whole runs of the tree, as orbitals, channels and sites are added.
    /// </summary>
    public static void Trees()
    {
        Console.WriteLine("| case | active modes | largest bond | seconds | GB |");
        void Row(string name, string assignment)
        {
            TimedRun run = TimedRun.Of(name, assignment, "solver.tolerance=1e-4");
            string size = $"{run.Result["active_modes"]} | {run.Result["rank"]}";
            Console.WriteLine($"| {name}, {assignment} | {size} | {run.Seconds:G2} | {run.Gigabytes:F2} |");
        }
        for (int orbitals = 2; orbitals <= 7; orbitals++) Row("kanamori-3", $"model.orbitals={orbitals}");
        for (int channels = 2; channels <= 6; channels++) Row("kondo-three-channel", $"model.channels={channels}");
        foreach (int length in (int[])[10, 30, 300, 1000]) Row("kanamori-3", $"model.length={length}");
    }

    /// <summary>
    /// A step of the flow is its derivatives, the orthogonal step and the eigenproblem at the new states.
    /// </summary>
    public static void FlowSteps()
    {
        Console.WriteLine("| modes N | rank R | published flow | default method |");
        foreach (int length in (int[])[10, 20, 40, 80])
            foreach (int rank in (int[])[2, 4, 8])
            {
                Model model = Presets.Anderson(length, 1, 0.2);
                SolverOptions asPublished = new() { Method = SolverMethod.Flow, Compress = false, Project = false };
                Workload published = new(model, asPublished, rank);
                Workload usual = new(model, new(), rank);
                Flow<double> flow = new(published.Functional);
                const int Steps = 40;
                int taken = 0;
                double lbfgs = Workload.Seconds(() =>
                {
                    taken = 0;
                    StoppingRule tight = new(null, 1e-12, true, 10);
                    new Lbfgs<double>(usual.Functional)
                        .Minimise(new(usual.States, usual.Ansatz.Projector), tight, _ => taken++ == Steps);
                }, 0.3) / Math.Min(taken, Steps);
                Gaussian<double>[] states = published.States;
                double step = Workload.Seconds(
                    () => flow.Advance(states, flow.Derivatives(states, published.Ansatz.Projector), 1e-3), 0.3);
                Console.WriteLine($"| {model.Modes} | {rank} | {1e3 * step:G3} ms | {1e3 * lbfgs:G2} ms |");
            }
    }
}
