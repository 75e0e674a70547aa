using System.Runtime.CompilerServices;
using Sgs.LinearAlgebra;
using Sgs.Parallel;

namespace Sgs.SelfConsistency;

/// <summary>Σ_k weight (ζ − H(k))⁻¹ over the samples of a lattice.</summary>
internal interface IResolventSum
{
    static IResolventSum Of(double[] weights, Matrix<Complex>[] matrices) => VectorWidth.Best switch
    {
        512 => new ResolventSum<ComplexLanes<Lanes512>>(weights, matrices),
        256 => new ResolventSum<ComplexLanes<Lanes256>>(weights, matrices),
        _ => new ResolventSum<ComplexLanes<Lanes128>>(weights, matrices),
    };

    /// <summary>For a matrix over the lattice's own functions, or over both spins of its orbitals.</summary>
    Matrix<Complex> At(Matrix<Complex> zeta, WorkerPool pool);
}

/// <summary>Each lane of a vector inverts the matrix of one sample.</summary>
internal sealed class ResolventSum<TLanes> : IResolventSum where TLanes : unmanaged, ILanes<TLanes, Complex>
{
    /// <summary>The samples are summed in so many parts, whatever the threads.</summary>
    private const int Parts = 4;

    private readonly int size;
    private readonly TLanes[] weights, samples;

    public ResolventSum(double[] weights, Matrix<Complex>[] matrices)
    {
        size = matrices[0].Rows;
        this.weights = new TLanes[(weights.Length + TLanes.Count - 1) / TLanes.Count];
        samples = new TLanes[this.weights.Length * size * size];
        for (int k = 0; k < weights.Length; k++)
        {
            (int vector, int lane) = Math.DivRem(k, TLanes.Count);
            TLanes.Set(ref this.weights[vector], lane, weights[k]);
            for (int e = 0; e < size * size; e++)
                TLanes.Set(ref samples[vector * size * size + e], lane, matrices[k].Data[e]);
        }
    }

    public Matrix<Complex> At(Matrix<Complex> zeta, WorkerPool pool) =>
        pool.Map(Parts, part => Sum(zeta, part)).Aggregate((all, part) => all + part);

    /// <summary>
    /// Gauss-Jordan elimination in place. A causal matrix has no small pivot, so none is searched for.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static unsafe void Invert(TLanes* a, int n)
    {
        for (int k = 0; k < n; k++)
        {
            TLanes* pivotRow = a + k * n;
            TLanes inverse = TLanes.Reciprocal(pivotRow[k]);
            pivotRow[k] = TLanes.Broadcast(Complex.One);
            for (int j = 0; j < n; j++) pivotRow[j] *= inverse;
            for (TLanes* row = a; row < a + n * n; row += n)
            {
                if (row == pivotRow) continue;
                TLanes factor = default(TLanes) - row[k];
                row[k] = default;
                for (int j = 0; j < n; j++) row[j] = TLanes.MultiplyAdd(factor, pivotRow[j], row[j]);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private unsafe Matrix<Complex> Sum(Matrix<Complex> zeta, int part)
    {
        int n = zeta.Rows, copies = n / size, entries = n * n;
        fixed (TLanes* given = new TLanes[3 * entries])
        {
            TLanes* work = given + entries, sum = work + entries;
            for (int e = 0; e < entries; e++) given[e] = TLanes.Broadcast(zeta.Data[e]);
            for (int k = part * weights.Length / Parts; k < (part + 1) * weights.Length / Parts; k++)
            {
                for (int e = 0; e < entries; e++) work[e] = given[e];
                for (int a = 0, at = k * size * size; a < size; a++)
                    for (int b = 0; b < size; b++, at++)
                        for (int spin = 0; spin < copies; spin++)
                            work[(copies * a + spin) * n + copies * b + spin] -= samples[at];
                Invert(work, n);
                for (int e = 0; e < entries; e++) sum[e] = TLanes.MultiplyAdd(weights[k], work[e], sum[e]);
            }
            Matrix<Complex> total = new(n, n);
            for (int e = 0; e < entries; e++) total.Data[e] = TLanes.Sum(sum[e]);
            return total;
        }
    }
}
