using System.Runtime.CompilerServices;
using Sgs.LinearAlgebra;
using Sgs.Measuring;
using Sgs.Parallel;

namespace Sgs.Sums;

/// <summary>
/// Σ λ*_a λ*_c λ_b λ_d det [[X_ab, −Y_ad], [Y_cb, X_cd]], with X_ab = Φ_a† X Φ_b. No overlap is inverted, so orthogonal
/// pairs need no care. The index d runs along the vector lanes.
/// </summary>
internal sealed class DeterminantPurity<T>(Superposition<T> state, WorkerPool pool) where T : unmanaged, INumberBase<T>
{
    private readonly (Gaussian<T> State, T Amplitude)[] terms = state.Expand();

    /// <summary>X and Y between all pairs of terms are held twice, as matrices and in lanes.</summary>
    public static void RequireRoom(double terms, double[] filled)
    {
        const double Copies = 4, SpareLanes = 8;
        double[] entries = Array.ConvertAll(filled, n => terms * (terms + SpareLanes) * n * n);
        if (entries.Max() > Array.MaxLength)
            throw new InputException($"the entropies of {terms} Gaussian states would overflow", Input.EntropyCuts);
        Memory.Require(Copies * Scalar.Bytes<T>() * entries.Sum(), $"the entropy of {terms} Gaussian states");
    }

    public double Of(Cut<T>[] cuts)
    {
        Matrix<T>[] orbitals = Array.ConvertAll(Indices.Range(cuts.Length), b =>
            Matrix<T>.Beside(cuts[b].X.Rows, Array.ConvertAll(terms, term => term.State.Orbitals[b])));
        Matrix<T>[] Sandwich(Func<Cut<T>, Matrix<T>> part) =>
            Array.ConvertAll(Indices.Range(cuts.Length), b => orbitals[b].AdjointTimes(part(cuts[b]) * orbitals[b]));
        T[] amplitudes = Array.ConvertAll(terms, term => term.Amplitude);
        Sum sum = new(Sandwich(cut => cut.X), Sandwich(cut => cut.Y), amplitudes, pool);
        return VectorWidth.Run<T, double>(VectorWidth.Best, sum);
    }

    private sealed class Sum(Matrix<T>[] x, Matrix<T>[] y, T[] amplitudes, WorkerPool pool) : ILaneUser<double>
    {
        public double Run<TLanes, TScalar>()
            where TLanes : unmanaged, ILanes<TLanes, TScalar>
            where TScalar : unmanaged, INumberBase<TScalar>
        {
            // TScalar is T, which the compiler cannot know.
            static Matrix<TScalar>[] Same(object blocks) => (Matrix<TScalar>[])blocks;
            return new LaneSum<TLanes, TScalar>(Same(x), Same(y), (TScalar[])(object)amplitudes).Total(pool);
        }
    }
}

/// <summary>
/// The sum of <see cref="DeterminantPurity{T}"/>. Exchanging the copies, and bras with kets, leaves a quarter of the
/// terms.
/// </summary>
internal sealed class LaneSum<TLanes, T> where TLanes : unmanaged, ILanes<TLanes, T> where T : unmanaged, INumberBase<T>
{
    private readonly Matrix<T>[] x, y;
    private readonly T[] amplitudes;
    private readonly int[] sizes;
    private readonly int count, batches;
    private readonly TLanes[][] packedX, packedY;

    public LaneSum(Matrix<T>[] x, Matrix<T>[] y, T[] amplitudes)
    {
        this.x = x;
        this.y = y;
        this.amplitudes = amplitudes;
        count = amplitudes.Length;
        sizes = Array.ConvertAll(x, block => block.Rows / count);
        batches = (count + TLanes.Count - 1) / TLanes.Count;
        packedX = Array.ConvertAll(x, block => Pack(block, 1));
        packedY = Array.ConvertAll(y, block => Pack(block, -1));
    }

    public double Total(WorkerPool pool) => pool.Map(count, item => Part(count - 1 - item)).Sum();

    /// <summary>
    /// Entry (row, batch, j) holds column j of the states in a batch. Lanes past the last state repeat it.
    /// </summary>
    private TLanes[] Pack(Matrix<T> matrix, int sign)
    {
        int n = matrix.Rows / count;
        TLanes[] packed = new TLanes[matrix.Rows * batches * n];
        for (int at = 0; at < packed.Length; at++)
        {
            int row = at / (batches * n), batch = at / n % batches, j = at % n;
            for (int lane = 0; lane < TLanes.Count; lane++)
            {
                int term = Math.Min(batch * TLanes.Count + lane, count - 1);
                TLanes.Set(ref packed[at], lane, matrix[row, term * n + j].Times(sign));
            }
        }
        return packed;
    }

    /// <summary>The terms in which c is the largest of the four indices.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double Part(int c)
    {
        AlignedBuffer buffer = new();
        buffer.Reserve<TLanes>(4 * sizes.Max() * sizes.Max());
        double sum = 0;
        for (int batch = 0; batch * TLanes.Count <= c; batch++)
            for (int a = 0; a <= c; a++)
                for (int b = 0; b <= c; b++)
                {
                    if (b == 0) RunControl.Poll();
                    TLanes product = TLanes.Broadcast(amplitudes[a].Conj() * amplitudes[c].Conj() * amplitudes[b]);
                    for (int block = 0; block < sizes.Length; block++)
                    {
                        int n = sizes[block];
                        Span<TLanes> matrix = buffer.Slice<TLanes>(0, 4 * n * n);
                        Fill(matrix, x[block], packedY[block], a, b, batch, n);
                        Fill(matrix[(2 * n * n)..], y[block], packedX[block], c, b, batch, n);
                        product *= LaneAlgebra<TLanes, T>.Determinant(matrix, 2 * n);
                    }
                    for (int lane = 0, d = batch * TLanes.Count; lane < TLanes.Count && d <= c; lane++, d++)
                    {
                        double value = (TLanes.Get(ref product, lane) * amplitudes[d]).Re();
                        sum += value * (a < c ? 2 : 1) * (Math.Max(b, d) < c ? 2 : 1);
                    }
                }
        return sum;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Fill(Span<TLanes> rows, Matrix<T> left, TLanes[] right, int bra, int ket, int batch, int n)
    {
        for (int i = 0; i < n; i++)
        {
            Span<T> shared = left.Row(bra * n + i).Slice(ket * n, n);
            Span<TLanes> row = rows.Slice(2 * n * i, 2 * n);
            Span<TLanes> own = right.AsSpan(((bra * n + i) * batches + batch) * n, n);
            for (int j = 0; j < shared.Length; j++) (row[j], row[n + j]) = (TLanes.Broadcast(shared[j]), own[j]);
        }
    }
}
