using System.Diagnostics;
using Sgs.Baths;
using Sgs.GroundStates;
using Sgs.LinearAlgebra;
using Sgs.Parallel;
using Sgs.Sums;

namespace Sgs.Benchmarks;

/// <summary>
/// States of a model at a given rank, scattered around its mean field as a solve's are, ready for the kernel.
/// </summary>
internal sealed class Workload
{
    private readonly PairKernel<double> kernel;
    private readonly Matrix<double> gram, hamiltonian;
    private readonly double[] norms, amplitudes, gradient;

    public Workload(Model model, SolverOptions options, int rank, int? vectorBits = null)
    {
        ActiveSpace<double> space = new(model, Solver.Recipe(model, options));
        SectorCatalogue<double> catalogue = new(space, options.Project);
        Functional = new(new ActiveHamiltonian<double>(space), options, new WorkerPool(options.Threads));
        Rng rng = new(1);
        Gaussian<double> start = new MeanField<double>(Functional.Hamiltonian).Converge(default, rng).State;
        IEnumerable<int[]> near = catalogue.Neighbours(start.Numbers).Prepend(start.Numbers);
        Projector projector = near.SelectMany(numbers => catalogue.Sectors(numbers)).First().Projector;
        double spread = 0.5 / Math.Sqrt(space.Modes);
        Gaussian<double> Scattered(int _) => Gaussian<double>.Filling(start.Shaken(spread, rng).Orbitals, space);
        States = [.. Enumerable.Range(0, rank).Select(Scattered)];
        Ansatz = new(Functional.Hamiltonian, projector, States);
        gram = new(rank, rank);
        hamiltonian = new(rank, rank);
        norms = new double[rank];
        gradient = new double[Ansatz.Length];
        amplitudes = Functional.Evaluate(States, projector).Amplitudes;
        kernel = PairKernel<double>.Create(Functional.Pool, null, vectorBits);
        kernel.Bind(Ansatz, Functional.Ridge);
    }

    public EnergyFunctional<double> Functional { get; }
    public Ansatz<double> Ansatz { get; }
    public Gaussian<double>[] States { get; }

    /// <summary>
    /// The operations that the formulas need: for each unordered pair and block of n filled and v empty orbitals, 6 v
    /// n² + 2 n³ multiply-adds. Idle lanes, packing and the interaction are not counted.
    /// </summary>
    public double UsefulFlops => Ansatz.Rank * (Ansatz.Rank + 1.0) * Ansatz.Projector.Size
        * Ansatz.Charts[0].Sum(chart =>
            (6.0 * chart.Others.Length + 2 * chart.Pivots.Length) * chart.Pivots.Length * chart.Pivots.Length);

    /// <summary>The two-channel Kondo ring with 34 orbitals a spin and 8 images.</summary>
    public static Workload TwoChannel(int threads, int? vectorBits = null)
    {
        Model ring = Presets.Kondo(17, 1, channels: 2, t: 0.5, closingSite: true);
        return new(ring, new() { Compress = false, Threads = threads }, 16, vectorBits);
    }

    /// <summary>The median time of a call, after a warm-up.</summary>
    public static double Seconds(Action action, double budget = 0.5)
    {
        action();
        List<double> times = [];
        for (Stopwatch total = Stopwatch.StartNew(); total.Elapsed.TotalSeconds < budget || times.Count < 3;)
        {
            long start = Stopwatch.GetTimestamp();
            action();
            times.Add(Stopwatch.GetElapsedTime(start).TotalSeconds);
        }
        return times.Order().ElementAt(times.Count / 2);
    }

    public void Elements() => kernel.Elements(Ansatz.Start, gram, hamiltonian, norms);

    public void ElementsAndGradient()
    {
        Elements();
        kernel.Gradient([new(amplitudes, 0)], gradient);
    }
}
