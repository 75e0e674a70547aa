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
internal sealed class LanePurity<TLanes, T>(PurityTerms<T> terms, WorkerPool pool)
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
            (int n, int width, int lanes) = (this.n, this.width, TLanes.Count);
            buffer.Reserve<TLanes>(n * (width + n) + 1);
            Span<TLanes> columns = buffer.Slice<TLanes>(n * n, n * width);
            columns.Clear();
            for (int i = 0; i < 2 * n; i++)
            {
                Span<T> row = (i < n ? xy[0].Row(a * n + i) : xy[1].Row(c * n + i - n)).Slice(b * n, n);
                for (int j = 0, at = i / lanes; j < n; j++, at += width) TLanes.Set(ref columns[at], i % lanes, row[j]);
                order[i] = i;
            }
            T product = T.One;
            for (int j = 0; j < n; j++)
            {
                Span<TLanes> column = columns.Slice(j * width, width);
                (int best, double largest) = (j, 0);
                for (int i = j; i < 2 * n; i++)
                {
                    double size = TLanes.Get(ref column[order[i] / lanes], order[i] % lanes).AbsSquared();
                    if (size > largest) (best, largest) = (i, size);
                }
                if (largest < SmallestPivot * SmallestPivot) return T.Zero;
                (order[j], order[best]) = (order[best], order[j]);
                (int at, int lane) = Math.DivRem(order[j], lanes);
                T pivot = TLanes.Get(ref column[at], lane);
                product *= best == j ? pivot : -pivot;
                TLanes inverse = TLanes.Broadcast(T.One / pivot);
                for (int k = 0; k < column.Length; k++) column[k] *= inverse;
                for (int other = 0; other < n; other++)
                {
                    Span<TLanes> target = columns.Slice(other * width, width);
                    if (other != j)
                        LaneAlgebra<TLanes, T>.AddScaled(
                            TLanes.Broadcast(-TLanes.Get(ref target[at], lane)), column, target);
                }
            }
            for (int i = 0; i < 2 * n; i++)
                offsets[i] = (order[i] < n ? a * n + order[i] : (count + c - 1) * n + order[i]) * batches * n;
            for (int i = 0; i < n; i++)
            {
                (int at, int lane) = Math.DivRem(order[n + i], lanes);
                for (int j = 0; j < n; j++, at += width) multipliers[i * n + j] = -TLanes.Get(ref columns[at], lane);
            }
            return product;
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
    }
}
