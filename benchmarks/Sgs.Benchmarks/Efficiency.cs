using System.Runtime.CompilerServices;
using Sgs.LinearAlgebra;
using Sgs.Parallel;

namespace Sgs.Benchmarks;

/// <summary>
/// The pair kernel against the processor's peak. The measurements take turns, so that a busy machine slows all alike.
/// </summary>
internal static class Efficiency
{
    private const int Rounds = 15, Iterations = 300_000;

    public static void Run()
    {
        Workload one = Workload.TwoChannel(1);
        Workload two = Workload.TwoChannel(2);
        WorkerPool pair = new(2);
        double[][] rounds = [.. Enumerable.Range(0, Rounds).Select(_ => new[]
        {
            Peak(WorkerPool.Serial),
            Peak(pair),
            one.UsefulFlops / Workload.Seconds(one.ElementsAndGradient, 0.15),
            two.UsefulFlops / Workload.Seconds(two.ElementsAndGradient, 0.15),
        })];
        double Median(Func<double[], double> value) => rounds.Select(value).Order().ElementAt(Rounds / 2);
        Console.WriteLine(
            $"rank {one.Ansatz.Rank} x {one.Ansatz.Projector.Size} images, {one.Ansatz.Charts[0][0].Rows} orbitals, "
            + $"{VectorWidth.Best}-bit vectors, {one.UsefulFlops / 1e6:F0} MFlop");
        for (int cores = 1; cores <= 2; cores++)
        {
            double peak = Median(round => round[cores - 1]);
            double kernel = Median(round => round[cores + 1]);
            double share = Median(round => round[cores + 1] / round[cores - 1]);
            Console.WriteLine(
                $"{cores} core(s): peak {peak / 1e9:F1} GFlop/s, kernel {kernel / 1e9:F1} GFlop/s, "
                + $"{share:P0} of peak, {1e3 * one.UsefulFlops / kernel:F2} ms");
        }
        Console.WriteLine(
            $"two cores against one: kernel {Median(r => r[3] / r[2]):F2}, peak {Median(r => r[1] / r[0]):F2}");
    }

    /// <summary>The flops in a second of some cores that do nothing but multiply and add.</summary>
    public static double Peak(WorkerPool pool)
    {
        double flops = 2.0 * 12 * Iterations * VectorWidth.Best / 64;
        static void Multiply(int item, int member) =>
            VectorWidth.Run<double, double>(VectorWidth.Best, new MultiplyAdds());
        return pool.Size * flops / Workload.Seconds(() => pool.For(pool.Size, Multiply), 0.05);
    }

    /// <summary>
    /// Twelve independent chains, which hide the latency of a multiply-add on every current processor.
    /// </summary>
    private sealed class MultiplyAdds : ILaneUser<double>
    {
        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        public double Run<TLanes, T>() where TLanes : unmanaged, ILanes<TLanes, T> where T : unmanaged, INumberBase<T>
        {
            static TLanes Of(double value) => TLanes.Broadcast(Scalar.From<T>(value));
            TLanes x = Of(1e-9);
            TLanes y = Of(0.5);
            TLanes a = Of(1);
            TLanes b = Of(2);
            TLanes c = Of(3);
            TLanes d = Of(4);
            TLanes e = Of(5);
            TLanes f = Of(6);
            TLanes g = Of(7);
            TLanes h = Of(8);
            TLanes i = Of(9);
            TLanes j = Of(10);
            TLanes k = Of(11);
            TLanes l = Of(12);
            for (int n = 0; n < Iterations; n++)
            {
                a = TLanes.MultiplyAdd(x, y, a);
                b = TLanes.MultiplyAdd(x, y, b);
                c = TLanes.MultiplyAdd(x, y, c);
                d = TLanes.MultiplyAdd(x, y, d);
                e = TLanes.MultiplyAdd(x, y, e);
                f = TLanes.MultiplyAdd(x, y, f);
                g = TLanes.MultiplyAdd(x, y, g);
                h = TLanes.MultiplyAdd(x, y, h);
                i = TLanes.MultiplyAdd(x, y, i);
                j = TLanes.MultiplyAdd(x, y, j);
                k = TLanes.MultiplyAdd(x, y, k);
                l = TLanes.MultiplyAdd(x, y, l);
            }
            return TLanes.Sum(a + b + c + d + e + f + g + h + i + j + k + l).Re();
        }
    }
}
