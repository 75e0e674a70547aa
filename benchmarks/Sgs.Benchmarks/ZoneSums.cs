using System.Diagnostics;
using Sgs.Formats;
using Sgs.LinearAlgebra;
using Sgs.Parallel;
using Sgs.SelfConsistency;

namespace Sgs.Benchmarks;

/// <summary>The sum over k in a cubic perovskite like SrVO₃: five d orbitals, and three p on each oxygen.</summary>
internal static class ZoneSums
{
    private const int Functions = 14;

    /// <summary>The levels and Slater and Koster's hoppings, in eV.</summary>
    private const double OfEg = 1, OfOxygen = -3.5, Sigma = 2.1, Pi = 1.1;

    /// <summary>The second has ten times the points of the first.</summary>
    private static readonly int[] Meshes = [44, 95];

    /// <summary>For each axis the two t2g orbitals that hop along it, with the p orbital that each hops to.</summary>
    private static readonly (int D, int P)[][] PiBonds = [[(4, 1), (1, 2)], [(4, 0), (2, 2)], [(1, 0), (2, 1)]];

    public static void Run()
    {
        Console.WriteLine("| correlated | iterations | seconds | of them in sums over k | share |");
        Share("t2g", [1, 2, 4]);
        Share("d shell", [0, 1, 2, 3, 4]);
        Console.WriteLine("\n| k-points | ms for a frequency | ns for a point | two cores against one |");
        Array.ForEach(Meshes, Growth);
    }

    /// <summary>The sums are those for G at all frequencies, and for the Fermi level.</summary>
    private static void Share(string name, int[] orbitals)
    {
        const double U = 6, J = 0.7, Electrons = 19, Widest = 30;
        Site site = new(orbitals, new(orbitals.Length, U, J), new(2 * orbitals.Length, 2 * orbitals.Length));
        Cell cell = new(Perovskite(null), [site], new(DoubleCountingForm.Held));
        DmftOptions options = new() { U = U, Filling = Electrons, HalfBandwidth = cell.HalfBandwidth };
        CellLoop loop = new(cell, options, null, false, null);
        Stopwatch whole = Stopwatch.StartNew(), sums = new();
        ChargeUpdate charge = new(loop.Loop.Problem);
        DmftIteration? before = null;
        double distance = double.PositiveInfinity;
        foreach (DmftIteration step in loop.Run(0, new RunControl(null, default)))
        {
            whole.Stop();
            sums.Start();
            LatticeState state = loop.Loop.Problem.State(step.State.Potentials, step.Input.Mu, distance, before?.State);
            charge.Next(state, step.Solutions, Widest);
            (before, distance) = (step, Math.Min(distance, step.Distance));
            sums.Stop();
            whole.Start();
        }
        (double all, double own) = (whole.Elapsed.TotalSeconds, sums.Elapsed.TotalSeconds);
        Console.WriteLine($"| {name} | {before!.Number} | {all:F1} | {own:F1} | {own / all:P0} |");
    }

    private static void Growth(int mesh)
    {
        const int Frequencies = 8;
        Lattice lattice = Perovskite(mesh);
        int[][] blocks = [Indices.Range(5), .. Indices.Range(9, 5).Select(p => new[] { p })];
        double Seconds(WorkerPool pool)
        {
            ZoneIntegral integral = new(lattice, blocks, pool);
            CellMatrix[] zetas =
                [.. Indices.Range(Frequencies, 1).Select(n => new Complex(1, n) - 0.0 * integral.Levels)];
            Quadrature[] finest = Array.ConvertAll(zetas, _ => new Quadrature(lattice.Zone.Finest));
            return Workload.Seconds(() => integral.By(finest, zetas)) / Frequencies;
        }
        (double one, double two, double points) = (Seconds(WorkerPool.Serial), Seconds(new(2)), Math.Pow(mesh, 3));
        Console.WriteLine($"| {points:N0} | {1e3 * two:F0} | {1e9 * two / points:F0} | {one / two:F2} |");
    }

    private static Lattice Perovskite(int? mesh)
    {
        Dictionary<(int, int, int), Matrix<Complex>> all = [];
        Matrix<Complex> At(int axis, int step)
        {
            (int, int, int) vector = (axis == 0 ? step : 0, axis == 1 ? step : 0, axis == 2 ? step : 0);
            return all.TryGetValue(vector, out var known) ? known : all[vector] = new(Functions, Functions);
        }
        void Bond(int axis, int d, int direction, double hopping)
        {
            int p = 5 + 3 * axis + direction;
            At(axis, 0)[d, p] = At(axis, 0)[p, d] = hopping;
            At(axis, -1)[d, p] = At(axis, 1)[p, d] = -hopping;
        }
        for (int a = 0; a < Functions; a++) At(0, 0)[a, a] = a >= 5 ? OfOxygen : a is 0 or 3 ? OfEg : 0;
        for (int axis = 0; axis < 3; axis++)
        {
            (double ofPlane, double ofZ) = Math.SinCos(2 * Math.PI * (axis + 1) / 3);
            Bond(axis, 0, axis, Sigma * ofZ);
            Bond(axis, 3, axis, Sigma * ofPlane);
            foreach ((int d, int p) in PiBonds[axis]) Bond(axis, d, p, Pi);
        }
        Hopping[] hoppings =
            [.. all.Select(one => new Hopping([one.Key.Item1, one.Key.Item2, one.Key.Item3], one.Value))];
        return Lattice.Of(hoppings, hasSpinors: false, mesh);
    }
}
