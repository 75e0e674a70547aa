using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics.X86;

namespace Sgs.LinearAlgebra;

/// <summary>Vector updates, inverses and determinants with one independent problem in each lane.</summary>
internal static unsafe class LaneAlgebra<TLanes, T>
    where TLanes : unmanaged, ILanes<TLanes, T>
    where T : unmanaged, INumberBase<T>
{
    private const MethodImplOptions Inline = MethodImplOptions.AggressiveInlining;

    /// <summary>
    /// Rows are exchanged lane by lane, which is slow, so only where the pivot's square is below this share of the
    /// best.
    /// </summary>
    private const double PivotShare = 0.01;

    /// <summary>
    /// Stands in for a smaller pivot. Its reciprocal marks the matrix as singular and cannot overflow.
    /// </summary>
    private const double SmallestPivot = 1e-40;

    /// <summary>
    /// Starts to bring memory into the second-level cache, in order, which is faster than the order in which tiles
    /// touch it.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Prefetch(ReadOnlySpan<TLanes> memory)
    {
        fixed (TLanes* start = memory)
            for (byte* line = (byte*)start; Sse.IsSupported && line < start + memory.Length; line += 64)
                Sse.Prefetch1(line);
    }

    /// <summary>y += a x.</summary>
    [MethodImpl(Inline)]
    public static void AddScaled(TLanes a, ReadOnlySpan<TLanes> x, Span<TLanes> y)
    {
        y = y[..x.Length];
        for (int i = 0; i < x.Length; i++) y[i] = TLanes.MultiplyAdd(a, x[i], y[i]);
    }

    /// <summary>y = a x for n × n matrices, of which x has longer rows.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Scale(TLanes a, ReadOnlySpan<TLanes> x, int stride, Span<TLanes> y, int n)
    {
        fixed (TLanes* from = x, to = y[..(n * n)])
            for (nint i = 0; i < n; i++)
                for (nint j = 0; j < n; j++) to[i * n + j] = a * from[i * stride + j];
    }

    /// <summary>Tr A B and the squared norm of A, for n × n matrices side by side as [A | B].</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static (TLanes Trace, TLanes NormSquared) TraceOfHalves(ReadOnlySpan<TLanes> both, int n)
    {
        TLanes trace = default, norm = default;
        fixed (TLanes* a = both[..(2 * n * n)])
            for (nint i = 0; i < n; i++)
            {
                TLanes rowTrace = default, rowNorm = default;
                TLanes* left = a + 2 * n * i, right = a + n + i;
                for (TLanes* end = left + n; left < end; left++, right += 2 * n)
                {
                    rowTrace = TLanes.MultiplyAdd(*left, *right, rowTrace);
                    rowNorm += TLanes.AbsSquared(*left);
                }
                trace += rowTrace;
                norm += rowNorm;
            }
        return (trace, norm);
    }

    /// <summary>
    /// Transposes a 2n × n matrix, and adds row i of the result to the row of <paramref name="sums"/> at the i-th of n
    /// offsets.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void TransposeAndAdd(
        ReadOnlySpan<TLanes> matrix, Span<TLanes> transposed, Span<TLanes> sums, ReadOnlySpan<int> offsets)
    {
        int n = offsets.Length;
        fixed (TLanes* from = matrix[..(2 * n * n)], to = transposed[..(2 * n * n)], total = sums)
            for (int i = 0; i < n; i++)
            {
                TLanes* source = from + i, target = to + 2 * n * i, sum = total + offsets[i];
                for (TLanes* end = target + 2 * n; target < end; source += n)
                {
                    TLanes value = *source;
                    *target++ = value;
                    *sum += value;
                    sum++;
                }
            }
    }

    /// <summary>
    /// Inverts in place and returns the determinants. Gauss-Jordan, two pivots to a sweep, since the stores limit its
    /// speed.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    [SkipLocalsInit]
    public static TLanes Invert(Span<TLanes> matrix, int n, int stride)
    {
        int* exchanged = stackalloc int[n * TLanes.Count + 1];
        uint* moved = stackalloc uint[n + 1];
        TLanes determinant = TLanes.Broadcast(T.One), one = determinant;
        fixed (TLanes* a = matrix)
        {
            for (int k = 0; k < n; k += 2)
            {
                TLanes* first = a + k * stride, second = first + stride;
                moved[k] = Pivot(a, n, stride, k, exchanged + k * TLanes.Count, ref determinant);
                TLanes inverse = TLanes.Reciprocal(first[k]);
                first[k] = one;
                for (int j = 0; j < n; j++) first[j] *= inverse;
                if (k + 1 == n)
                {
                    for (TLanes* row = a; row < first; row += stride) Eliminate(row, first, k, n);
                    break;
                }

                // Only column k + 1 takes the first pivot's update now; the second pivot is chosen from it.
                TLanes link = first[k + 1];
                for (TLanes* row = a; row < a + n * stride; row += stride)
                    if (row != first) row[k + 1] -= row[k] * link;
                moved[k + 1] = Pivot(a, n, stride, k + 1, exchanged + (k + 1) * TLanes.Count, ref determinant);
                inverse = TLanes.Reciprocal(second[k + 1]);
                TLanes factor = default(TLanes) - second[k];
                (second[k], second[k + 1], first[k + 1]) = (default, one, default);
                for (int j = 0; j < n; j++) second[j] = TLanes.MultiplyAdd(factor, first[j], second[j]) * inverse;
                for (TLanes* row = a; row < a + n * stride; row += stride)
                {
                    if (row == first || row == second) continue;
                    TLanes f = default(TLanes) - row[k], g = default(TLanes) - row[k + 1];
                    (row[k], row[k + 1]) = (default, default);
                    for (nint j = 0; j < n; j++)
                        row[j] = TLanes.MultiplyAdd(g, second[j], TLanes.MultiplyAdd(f, first[j], row[j]));
                }
                first[k + 1] = link;
                Eliminate(first, second, k + 1, n);
            }
            for (int k = n - 1; k >= 0; k--)
                for (uint lanes = moved[k]; lanes != 0; lanes &= lanes - 1)
                {
                    int lane = BitOperations.TrailingZeroCount(lanes);
                    Exchange(a + k, a + exchanged[k * TLanes.Count + lane], n, stride, lane);
                }
        }
        return determinant;
    }

    /// <summary>The determinants of n × n matrices, which are destroyed.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    [SkipLocalsInit]
    public static TLanes Determinant(Span<TLanes> matrix, int n)
    {
        int* exchanged = stackalloc int[TLanes.Count];
        TLanes determinant = TLanes.Broadcast(T.One);
        fixed (TLanes* a = matrix[..(n * n)])
            for (int k = 0; k < n; k++)
            {
                Pivot(a, n, n, k, exchanged, ref determinant);
                TLanes* pivotRow = a + k * n;
                TLanes inverse = default(TLanes) - TLanes.Reciprocal(pivotRow[k]);
                for (TLanes* row = pivotRow + n; row < a + n * n; row += n)
                {
                    TLanes factor = row[k] * inverse;
                    for (nint j = k + 1; j < n; j++) row[j] = TLanes.MultiplyAdd(factor, pivotRow[j], row[j]);
                }
            }
        return determinant;
    }

    [MethodImpl(Inline)]
    private static void Eliminate(TLanes* row, TLanes* pivotRow, int column, int n)
    {
        TLanes factor = default(TLanes) - row[column];
        row[column] = default;
        for (int j = 0; j < n; j++) row[j] = TLanes.MultiplyAdd(factor, pivotRow[j], row[j]);
    }

    /// <summary>
    /// Brings a safe pivot to (k, k), multiplies the determinant by it, and returns the lanes whose rows were
    /// exchanged.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static uint Pivot(TLanes* a, int n, int stride, int k, int* exchanged, ref TLanes determinant)
    {
        TLanes largest = TLanes.Broadcast(Scalar.From<T>(SmallestPivot * SmallestPivot / PivotShare));
        for (int i = k + 1; i < n; i++) largest = TLanes.Max(largest, TLanes.AbsSquared(a[i * stride + k]));
        TLanes acceptable = largest * TLanes.Broadcast(Scalar.From<T>(PivotShare));
        uint weak = TLanes.Below(TLanes.AbsSquared(a[k * stride + k]), acceptable);
        for (uint lanes = weak; lanes != 0; lanes &= lanes - 1)
        {
            int lane = BitOperations.TrailingZeroCount(lanes), best = k;
            double size = 0;
            for (int i = k; i < n; i++)
            {
                double candidate = TLanes.Get(ref a[i * stride + k], lane).AbsSquared();
                if (candidate > size) (best, size) = (i, candidate);
            }
            exchanged[lane] = best;
            Exchange(a + k * stride, a + best * stride, n, 1, lane);
            if (best != k) TLanes.Set(ref determinant, lane, -TLanes.Get(ref determinant, lane));
            if (size < SmallestPivot * SmallestPivot)
                TLanes.Set(ref a[k * stride + k], lane, Scalar.From<T>(SmallestPivot));
        }
        determinant *= a[k * stride + k];
        return weak;
    }

    [MethodImpl(Inline)]
    private static void Exchange(TLanes* x, TLanes* y, int count, int stride, int lane)
    {
        for (; count > 0; count--, x += stride, y += stride)
        {
            T value = TLanes.Get(ref *x, lane);
            TLanes.Set(ref *x, lane, TLanes.Get(ref *y, lane));
            TLanes.Set(ref *y, lane, value);
        }
    }
}
