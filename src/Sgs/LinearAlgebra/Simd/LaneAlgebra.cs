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

    /// <summary>y += x.</summary>
    [MethodImpl(Inline)]
    public static void Add(ReadOnlySpan<TLanes> x, Span<TLanes> y)
    {
        y = y[..x.Length];
        for (int i = 0; i < x.Length; i++) y[i] += x[i];
    }

    /// <summary>Σ a x, with an a that all lanes share. x may be longer.</summary>
    [MethodImpl(Inline)]
    public static TLanes Dot(ReadOnlySpan<T> a, ReadOnlySpan<TLanes> x)
    {
        TLanes sum = default;
        x = x[..a.Length];
        for (int i = 0; i < a.Length; i++) TLanes.AddProduct(ref sum, TLanes.Broadcast(a[i]), x[i]);
        return sum;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static TLanes SquaredNorm(ReadOnlySpan<TLanes> x)
    {
        TLanes even = default, odd = x.Length % 2 == 0 ? default : TLanes.AbsSquared(x[^1]);
        fixed (TLanes* start = x)
            for (TLanes* pair = start, end = start + x.Length / 2 * 2; pair < end; pair += 2)
            {
                even += TLanes.AbsSquared(pair[0]);
                odd += TLanes.AbsSquared(pair[1]);
            }
        return even + odd;
    }

    /// <summary>Multiplies x by a, and gives each entry's sum over the lanes.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void ScaleAndSum(TLanes a, Span<TLanes> x, Span<T> sums)
    {
        fixed (TLanes* start = x)
        fixed (T* first = sums[..x.Length])
        {
            T* sum = first;
            for (TLanes* entry = start, end = start + x.Length; entry < end; entry++)
            {
                TLanes scaled = a * *entry;
                *entry = scaled;
                *sum++ = TLanes.Sum(scaled);
            }
        }
    }

    /// <summary>y = a xᵀ for n × n matrices.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Transpose(TLanes a, ReadOnlySpan<TLanes> x, Span<TLanes> y, nint n)
    {
        fixed (TLanes* from = x[..(int)(n * n)], to = y[..(int)(n * n)])
        {
            TLanes* target = to;
            for (TLanes* column = from; column < from + n; column++)
                for (TLanes* source = column, end = target + n; target < end; source += n) *target++ = a * *source;
        }
    }

    /// <summary>
    /// Inverts in place and returns the determinants. Gauss-Jordan, two pivots to a sweep, since the stores limit its
    /// speed.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    [SkipLocalsInit]
    public static TLanes Invert(Span<TLanes> matrix, int n)
    {
        int* exchanged = stackalloc int[n * TLanes.Count + 1];
        uint* moved = stackalloc uint[n + 1];
        TLanes determinant = TLanes.Broadcast(T.One), one = determinant;
        fixed (TLanes* a = matrix)
        {
            for (int k = 0; k < n; k += 2)
            {
                TLanes* first = a + k * n, second = first + n;
                moved[k] = Pivot(a, n, k, exchanged + k * TLanes.Count, ref determinant);
                TLanes inverse = TLanes.Reciprocal(first[k]);
                first[k] = one;
                for (int j = 0; j < n; j++) first[j] *= inverse;
                if (k + 1 == n)
                {
                    for (TLanes* row = a; row < first; row += n) Eliminate(row, first, k, n);
                    break;
                }

                // Only column k + 1 takes the first pivot's update now; the second pivot is chosen from it.
                TLanes link = first[k + 1];
                for (TLanes* row = a; row < a + n * n; row += n)
                    if (row != first) row[k + 1] -= row[k] * link;
                moved[k + 1] = Pivot(a, n, k + 1, exchanged + (k + 1) * TLanes.Count, ref determinant);
                inverse = TLanes.Reciprocal(second[k + 1]);
                TLanes factor = default(TLanes) - second[k];
                (second[k], second[k + 1], first[k + 1]) = (default, one, default);
                for (int j = 0; j < n; j++) second[j] = TLanes.MultiplyAdd(factor, first[j], second[j]) * inverse;
                EliminateTwo(a, first, first, k, n);
                EliminateTwo(second + n, a + n * n, first, k, n);
                first[k + 1] = link;
                Eliminate(first, second, k + 1, n);
            }
            for (int k = n - 1; k >= 0; k--)
                for (uint lanes = moved[k]; lanes != 0; lanes &= lanes - 1)
                {
                    int lane = BitOperations.TrailingZeroCount(lanes);
                    Exchange(a + k, a + exchanged[k * TLanes.Count + lane], n, n, lane);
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
                Pivot(a, n, k, exchanged, ref determinant);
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

    /// <summary>Clears two columns of some rows by the two pivots' rows, which follow one another.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private static void EliminateTwo(TLanes* row, TLanes* end, TLanes* pivotRows, nint column, nint n)
    {
        for (; row < end; row += 2 * n)
        {
            // The last of an odd number of rows is paired with itself.
            TLanes* next = row + n < end ? row + n : row;
            TLanes f = default(TLanes) - row[column], g = default(TLanes) - row[column + 1];
            TLanes nextF = default(TLanes) - next[column], nextG = default(TLanes) - next[column + 1];
            row[column] = row[column + 1] = next[column] = next[column + 1] = default;
            byte* first = (byte*)pivotRows, second = (byte*)(pivotRows + n), upper = (byte*)row, lower = (byte*)next;
            for (nint j = 0, bytes = n * sizeof(TLanes); j < bytes; j += sizeof(TLanes))
            {
                TLanes p = *(TLanes*)(first + j), q = *(TLanes*)(second + j);
                TLanes x = *(TLanes*)(upper + j), y = *(TLanes*)(lower + j);
                TLanes.AddProduct(ref x, f, p);
                TLanes.AddProduct(ref y, nextF, p);
                TLanes.AddProduct(ref x, g, q);
                TLanes.AddProduct(ref y, nextG, q);
                *(TLanes*)(upper + j) = x;
                *(TLanes*)(lower + j) = y;
            }
        }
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
    private static uint Pivot(TLanes* a, int n, int k, int* exchanged, ref TLanes determinant)
    {
        TLanes largest = TLanes.Broadcast(Scalar.From<T>(SmallestPivot * SmallestPivot / PivotShare));
        for (int i = k + 1; i < n; i++) largest = TLanes.Max(largest, TLanes.AbsSquared(a[i * n + k]));
        TLanes acceptable = largest * TLanes.Broadcast(Scalar.From<T>(PivotShare));
        uint weak = TLanes.Below(TLanes.AbsSquared(a[k * n + k]), acceptable);
        for (uint lanes = weak; lanes != 0; lanes &= lanes - 1)
        {
            int lane = BitOperations.TrailingZeroCount(lanes), best = k;
            double size = 0;
            for (int i = k; i < n; i++)
            {
                double candidate = TLanes.Get(ref a[i * n + k], lane).AbsSquared();
                if (candidate > size) (best, size) = (i, candidate);
            }
            exchanged[lane] = best;
            Exchange(a + k * n, a + best * n, n, 1, lane);
            if (best != k) TLanes.Set(ref determinant, lane, -TLanes.Get(ref determinant, lane));
            if (size < SmallestPivot * SmallestPivot)
                TLanes.Set(ref a[k * n + k], lane, Scalar.From<T>(SmallestPivot));
        }
        determinant *= a[k * n + k];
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
