using Sgs.Sums;

namespace Sgs.Benchmarks;

/// <summary>How the cost of a step grows, as Markdown tables.</summary>
internal static class Growth
{
    public static void Run()
    {
        int[] ranks = [4, 16, 64];
        Console.WriteLine($"| channels | orbitals a spin | images | {string.Join(" | ", ranks.Select(rank => $"rank {rank}"))} | message at rank {ranks[^1]} |");
        for (int channels = 1; channels <= 4; channels++)
        {
            Workload[] loads = Array.ConvertAll(ranks, rank => new Workload(Presets.Kondo(100, 1, channels, 0.5), new() { Tolerance = 1e-5 }, rank));
            Console.WriteLine($"| {channels} | {loads[0].Ansatz.Charts[0][0].Rows} | {loads[0].Ansatz.Projector.Size} | "
                + string.Concat(loads.Select(load => $"{1e3 * Workload.Seconds(load.ElementsAndGradient):G3} ms | "))
                + $"{8e-6 * (loads[^1].Ansatz.Length + 2 * ranks[^1] * ranks[^1]):G2} MB |");
        }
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
                Workload published = new(model, new() { Method = SolverMethod.Flow, Compress = false, Project = false }, rank);
                Workload usual = new(model, new(), rank);
                Flow<double> flow = new(published.Functional, published.Ansatz.Projector);
                const int Steps = 40;
                int taken = 0;
                double lbfgs = Workload.Seconds(() =>
                {
                    taken = 0;
                    usual.Functional.Interrupt = _ => taken++ == Steps;
                    new Lbfgs<double>(usual.Functional, usual.Ansatz.Projector).Minimise(usual.States, new StoppingRule(null, 1e-12, true, 10));
                }, 0.3) / Math.Min(taken, Steps);
                Console.WriteLine($"| {model.Modes} | {rank} | {1e3 * Workload.Seconds(() => flow.Advance(published.States, flow.Derivatives(published.States), 1e-3), 0.3):G3} ms | {1e3 * lbfgs:G2} ms |");
            }
    }
}
