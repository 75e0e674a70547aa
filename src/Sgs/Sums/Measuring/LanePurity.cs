using System.Runtime.CompilerServices;
using Sgs.LinearAlgebra;
using Sgs.Parallel;

namespace Sgs.Sums;

/// <summary>The terms of a <see cref="DeterminantPurity{T}"/>, in which each state is followed by its images.</summary>
/// <param name="Blocks">For each block, X and Y between the orbitals of all terms.</param>
/// <param name="Amplitudes">For each term.</param>
/// <param name="Images">The terms of a state.</param>
/// <param name="Keeping">A bit for each generator of the images that keeps the cut.</param>
internal sealed record PurityTerms<T>(Matrix<T>[][] Blocks, T[] Amplitudes, int Images, int Keeping)
    where T : unmanaged, INumberBase<T>;

/// <summary>
/// Their sum. Exchanging the copies, and bras with kets, leaves a quarter of the terms, and a symmetry that keeps the
/// cut halves them again. The columns of b are eliminated once for all d, which runs along the vector lanes.
/// </summary>
internal sealed unsafe class LanePurity<TLanes, T>(PurityTerms<T> terms, WorkerPool pool)
    where TLanes : unmanaged, ILanes<TLanes, T> where T : unmanaged, INumberBase<T>
{
    private const MethodImplOptions Hot = MethodImplOptions.AggressiveOptimization;

    private readonly int count = terms.Amplitudes.Length;

    private int Batches => (count + TLanes.Count - 1) / TLanes.Count;

    public double Total()
    {
        TLanes[][] packed = pool.Map(terms.Blocks.Length, block => Pack(terms.Blocks[block]));
        int[] last = [.. Indices.Where(count, c => (c % terms.Images & terms.Keeping) == 0).OrderDescending()];
        double[] parts = pool.Map(last.Length, item => Part(last[item], packed));
        return parts.Sum() * (1 << int.PopCount(terms.Keeping));
    }

    /// <summary>
    /// The rows of −Y and then those of X. Entry (row, batch, j) holds column j of the terms in a batch, and lanes past
    /// the last term repeat it.
    /// </summary>
    [MethodImpl(Hot)]
    private TLanes[] Pack(Matrix<T>[] xy)
    {
        (int rows, int n, int batches) = (xy[0].Rows, xy[0].Rows / count, Batches);
        TLanes[] packed = new TLanes[2 * rows * batches * n];
        for (int row = 0, at = 0; row < 2 * rows; row++)
        {
            Span<T> entries = row < rows ? xy[1].Row(row) : xy[0].Row(row - rows);
            for (int batch = 0; batch < batches; batch++, at += n)
                for (int lane = 0; lane < TLanes.Count; lane++)
                {
                    Span<T> ofTerm = entries.Slice(Math.Min(batch * TLanes.Count + lane, count - 1) * n, n);
                    for (int j = 0; j < n; j++)
                        TLanes.Set(ref packed[at + j], lane, row < rows ? -ofTerm[j] : ofTerm[j]);
                }
        }
        return packed;
    }

    /// <summary>The terms in which c belongs to the last of the four states.</summary>
    [MethodImpl(Hot)]
    private double Part(int c, TLanes[][] packed)
    {
        (T[] amplitudes, int own) = (terms.Amplitudes, c / terms.Images * terms.Images);
        int end = own + terms.Images;
        Elimination[] blocks = [.. terms.Blocks.Zip(packed, (xy, lanes) => new Elimination(xy, lanes, count, Batches))];
        double sum = 0;
        for (int a = 0; a < end; a++)
            for (int b = 0; b < end; b++)
            {
                if (b == 0) RunControl.Poll();
                T factor = (amplitudes[a].Conj() * amplitudes[c].Conj() * amplitudes[b]).Times(a < own ? 2 : 1);
                foreach (Elimination block in blocks) factor *= block.Prepare(a, c, b);
                for (int batch = 0; batch * TLanes.Count < end && !T.IsZero(factor); batch++)
                {
                    TLanes product = TLanes.Broadcast(factor);
                    foreach (Elimination block in blocks) product *= block.Determinants(batch);
                    for (int lane = 0, d = batch * TLanes.Count; lane < TLanes.Count && d < end; lane++, d++)
                        sum += (TLanes.Get(ref product, lane) * amplitudes[d]).Re() * (Math.Max(b, d) < own ? 2 : 1);
                }
            }
        return sum;
    }

    /// <summary>One block's determinants, of which the columns of b are eliminated first.</summary>
    private sealed class Elimination(Matrix<T>[] xy, TLanes[] packed, int count, int batches)
    {
        /// <summary>A column that is smaller makes a determinant that no sum would notice.</summary>
        private const double SmallestPivot = 1e-30;

        private readonly int n = xy[0].Rows / count, width = (2 * xy[0].Rows / count + TLanes.Count - 1) / TLanes.Count;
        private readonly int[] order = new int[2 * xy[0].Rows / count], offsets = new int[2 * xy[0].Rows / count];
        private readonly T[] multipliers = new T[xy[0].Rows / count * (xy[0].Rows / count)];
        private readonly int[] rows = [.. Indices.Range(xy[0].Rows / count).Select(i => i * (xy[0].Rows / count))];
        private readonly AlignedBuffer buffer = new();

        /// <summary>
        /// Gauss and Jordan's method on the columns [X_ab; Y_cb], each held along the lanes. Returns the product of the
        /// pivots, and leaves the multiples of the pivots' rows that clear the others.
        /// </summary>
        [MethodImpl(Hot)]
        public T Prepare(int a, int c, int b)
        {
            (int n, int width) = (this.n, this.width);
            buffer.Reserve<TLanes>(n * (width + n) + 1);
            fixed (TLanes* columns = buffer.Slice<TLanes>(n * n, n * width))
            fixed (T* x = xy[0].Data, y = xy[1].Data, cleared = multipliers)
            fixed (int* order = this.order)
            {
                for (int j = 1; j <= n; j++) columns[j * width - 1] = default;
                for (int i = 0; i < 2 * n; i++)
                {
                    T* row = i < n ? x + (nint)(a * n + i) * n * count : y + (nint)((c - 1) * n + i) * n * count;
                    (nint at, int lane) = Place(order[i] = i);
                    TLanes* entry = columns + at;
                    for (T* from = row + b * n, end = from + n; from < end; from++, entry += width)
                        TLanes.Set(ref *entry, lane, *from);
                }
                T product = T.One;
                for (int j = 0; j < n; j++)
                {
                    int best = Largest(columns + j * width, order, j, 2 * n);
                    (order[j], order[best]) = (order[best], order[j]);
                    (nint at, int lane) = Place(order[j]);
                    T pivot = TLanes.Get(ref columns[j * width + at], lane);
                    if (pivot.AbsSquared() < SmallestPivot * SmallestPivot) return T.Zero;
                    product *= best == j ? pivot : -pivot;
                    Clear(columns, j, at, lane, T.One / pivot);
                }
                for (int i = 0; i < 2 * n; i++)
                    offsets[i] = (order[i] < n ? a * n + order[i] : (count + c - 1) * n + order[i]) * batches * n;
                for (int i = 0; i < n; i++)
                {
                    (nint at, int lane) = Place(order[n + i]);
                    TLanes* entry = columns + at;
                    for (T* to = cleared + i * n, end = to + n; to < end; to++, entry += width)
                        *to = -TLanes.Get(ref *entry, lane);
                }
                return product;
            }
        }

        /// <summary>Those of what is left of the columns of each d in a batch.</summary>
        [MethodImpl(Hot)]
        public TLanes Determinants(int batch)
        {
            if (n == 0) return TLanes.Broadcast(T.One);
            Span<TLanes> rest = buffer.Slice<TLanes>(0, n * n), source = packed.AsSpan(batch * n);
            LaneProduct<TLanes, T>.AddShared(
                multipliers, rows, 1, source, offsets.AsSpan(0, n), source, offsets.AsSpan(n), rest, rows, n);
            return LaneAlgebra<TLanes, T>.Determinant(rest, n);
        }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        private static (nint At, int Lane) Place(int row) =>
            ((nint)((uint)row / (uint)TLanes.Count), row & (TLanes.Count - 1));

        /// <summary>The place rides in the last bits of its size, since a branch here would be mispredicted.</summary>
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        private static int Largest(TLanes* column, int* order, int from, int to)
        {
            const long PlaceBits = 0xFFFF;
            double largest = 0;
            for (int i = from; i < to; i++)
            {
                (nint at, int lane) = Place(order[i]);
                long size = BitConverter.DoubleToInt64Bits(TLanes.Get(ref column[at], lane).AbsSquared());
                largest = double.MaxNative(largest, BitConverter.Int64BitsToDouble(size & ~PlaceBits | (uint)i));
            }
            return (int)(BitConverter.DoubleToInt64Bits(largest) & PlaceBits);
        }

        /// <summary>Makes the pivot of column j one, and the rest of its row zero.</summary>
        [MethodImpl(Hot | MethodImplOptions.NoInlining)]
        [SkipLocalsInit]
        private void Clear(TLanes* columns, nint j, nint at, int lane, T inverse)
        {
            (nint n, nint width) = (this.n, this.width);
            T* factors = stackalloc T[(int)n];
            for (nint k = 0; k < n; k++) factors[k] = -TLanes.Get(ref columns[k * width + at], lane);
            for (TLanes* first = columns, end = columns + width; first < end; first++)
            {
                TLanes own = first[j * width] * TLanes.Broadcast(inverse);
                TLanes* target = first;
                for (nint other = 0; other < n; other++, target += width)
                    *target = TLanes.MultiplyAdd(TLanes.Broadcast(factors[other]), own, *target);
                first[j * width] = own;
            }
        }
    }
}
