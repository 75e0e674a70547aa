using System.Runtime.CompilerServices;
using Sgs.LinearAlgebra;

namespace Sgs.Sums;

/// <summary>
/// The second pass. With w = λ*_a λ_b G, X = w S⁻¹ and Y = X (E_ab − E − Φ_a† F Φ_b S⁻¹), a pair adds Φ_b Y + F Φ_b X
/// to the bra's gradient and the conjugate of Φ_a* Yᵀ + Fᵀ Φ_a* Xᵀ to the ket's.
/// </summary>
internal sealed partial class LanePairKernel<TLanes, T>
{
    /// <summary>No partial sum is larger than this many times the bound on a contribution.</summary>
    private const double Headroom = 16;

    /// <summary>Keeps the grid of a state without amplitude among the normal numbers.</summary>
    private const double FinestGrid = 1e-200;

    private RitzRoot<T>[] roots = [];

    public override void Gradient(RitzRoot<T>[] roots, T[] gradient)
    {
        this.roots = roots;

        // Each contribution is rounded to a grid that is fixed for its state. Their sums are then exact, and so the
        // same in any order.
        double total = 0;
        Array.Clear(roundings);
        foreach (RitzRoot<T> root in roots)
            for (int a = 0; a < ansatz.Rank; a++) roundings[a] += root.Amplitudes[a].Abs() * Math.Sqrt(stateNorms[a]);
        foreach (double size in roundings) total += size;
        for (int a = 0; a < ansatz.Rank; a++)
        {
            double bound = Headroom * hamiltonian.NormBound * total * roundings[a] + FinestGrid;
            roundings[a] = Math.ScaleB(1.5, Math.ILogB(bound));
        }
        foreach (Worker worker in workers) Array.Clear(worker.Gradient);
        pool.For(tasks.Count, differentiate, taskHomes);
        Array.Clear(gradient);
        foreach (Worker worker in workers) Vectors.AddScaled<T>(Scalar.From<T>(2), worker.Gradient, gradient);
        processes?.Sum(gradient.AsSpan().AsReal());
        for (int a = 0; hamiltonian.Space.Paired && a < ansatz.Rank; a++)
            Vectors.Antisymmetrise(ansatz.Part(gradient, a, 0), shapes[0].Filled);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static T Round(T value, double rounding) => Scalar.IsReal<T>()
        ? Scalar.From<T>(value.Re() + rounding - rounding)
        : Scalar.From<T>(new Complex(value.Re() + rounding - rounding, value.Im() + rounding - rounding));

    private void Differentiate(int index, int member)
    {
        GradientTask task = tasks[index];
        Shape shape = shapes[task.Block];
        Worker worker = workers[member];
        Span<TLanes> ketSums = worker.Lanes.Slice<TLanes>(0, shape.Rows * shape.Width + shape.Filled);
        ketSums.Clear();
        for (int tile = task.FirstTile; tile < task.FirstTile + task.Tiles; tile++)
        {
            if (shape.Filled * shape.Empty > 0) DifferentiateTile(tile, task.Block, ketSums, worker);
            for (uint lanes = task.Block == 0 ? singular[tile] : 0; lanes != 0; lanes &= lanes - 1)
            {
                Ket ket = KetAt(tiles[tile].Batch, BitOperations.TrailingZeroCount(lanes));
                DifferentiateSingular(tiles[tile].Bra, ket, worker);
            }
        }
        Unpack(tiles[task.FirstTile].Batch, task.Block, ketSums, worker);
    }

    /// <summary>
    /// λ*_a λ_b. A state's pairs with its own images count half, since both of their sides are differentiated.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static T PairAmplitude(RitzRoot<T> root, int bra, int ket) =>
        (root.Amplitudes[bra].Conj() * root.Amplitudes[ket]).Times(root.Weight * (bra == ket ? 0.5 : 1));

    /// <summary>
    /// Adds to the bra's gradient, and to the kets' sums of [Φ_a* Yᵀ | Φ_a* Xᵀ], which end with a row of zeros.
    /// </summary>
    [MethodImpl(Hot)]
    private void DifferentiateTile(int index, int block, Span<TLanes> ketSums, Worker worker)
    {
        Tile tile = tiles[index];
        Shape shape = shapes[block];
        Bra bra = bras[tile.Bra][block];
        int n = shape.Filled;
        int m = shape.Impurity;
        int square = n * n;
        int at = ketSums.Length;
        Span<TLanes> stored = Stored(index);
        Span<TLanes> ket = Packed(tile.Batch, shape);
        Span<TLanes> pair = stored[shape.InTile..];
        Span<TLanes> fock = stored[shape.FockInTile..];
        Span<TLanes> yx = worker.Lanes.Slice<TLanes>(at, 2 * square);
        Span<TLanes> x = yx[square..];
        Span<TLanes> transposed = worker.Lanes.Slice<TLanes>(at + 2 * square, 2 * square);
        Span<TLanes> impurity = worker.Lanes.Slice<TLanes>(at + 4 * square, m * n);
        Span<TLanes> mixed = transposed[square..];
        ReadOnlySpan<int> narrow = shape.Narrow.AsSpan(0, n);
        ReadOnlySpan<int> wide = shape.Wide.AsSpan(0, n);
        ReadOnlySpan<int> impurityRows = shape.Narrow.AsSpan(0, m);

        LaneAlgebra<TLanes, T>.Prefetch(pair[..(2 * square)]);
        TLanes weight = default, excess = default;
        foreach (RitzRoot<T> root in roots)
        {
            TLanes own = default;
            for (int lane = 0; lane < TLanes.Count; lane++)
                if ((singular[index] >> lane & 1) == 0)
                    TLanes.Set(ref own, lane, PairAmplitude(root, tile.Bra, KetAt(tile.Batch, lane).State));
            own *= stored[Overlaps];
            weight += own;
            excess += own * (stored[Energies] - TLanes.Broadcast(Scalar.From<T>(root.Objective)));
        }
        excess *= TLanes.Broadcast(Scalar.From<T>(hamiltonian.Share));

        // Until Y is known, the transposes' space holds Φ_a† F Φ_b and its product with S⁻¹.
        LaneProduct<TLanes, T>.Multiply(fock, shape.Small, ket, shape.Wide.AsSpan(0, m), impurity, impurityRows, n);
        LaneProduct<TLanes, T>.AddShared(
            bra.OnImpurity, shape.Units, n, impurity, impurityRows, pair[n..], wide, transposed, narrow, n);
        LaneProduct<TLanes, T>.Multiply(transposed, narrow, pair, wide, mixed, narrow, n);
        TLanes negated = default(TLanes) - weight;
        for (int i = 0; i < mixed.Length; i++) mixed[i] *= negated;
        for (int i = 0; i < n; i++) mixed[i * n + i] += excess;
        LaneAlgebra<TLanes, T>.Scale(weight, pair, 2 * n, x, n);
        LaneProduct<TLanes, T>.Multiply(pair, wide, mixed, narrow, yx, narrow, n);

        Span<T> sums = worker.Scalars;
        Span<T> onImpurity = sums[(shape.Empty * n)..];
        Span<T> braGradient = ansatz.Part(worker.Gradient, tile.Bra, block);
        ReadOnlySpan<int> rowsOfYx = shape.Narrow.AsSpan(0, 2 * n);
        ReadOnlySpan<int> emptyRows = shape.Narrow.AsSpan(0, shape.Empty);
        LaneProduct<TLanes, T>.MultiplyAndSum(ket, bra.OtherOffsets, yx, rowsOfYx, sums, emptyRows, n);
        LaneProduct<TLanes, T>.MultiplyAndSum(impurity, impurityRows, x, narrow, onImpurity, impurityRows, n);
        for (int k = 0; k < shape.Empty; k++)
            if (bra.Chart.Others[k] < m)
                Vectors.AddScaled<T>(T.One, onImpurity.Slice(bra.Chart.Others[k] * n, n), sums[(k * n)..]);
        double rounding = roundings[tile.Bra];
        for (int i = 0; i < braGradient.Length; i++) braGradient[i] += Round(sums[i], rounding);

        LaneAlgebra<TLanes, T>.TransposeAndAdd(yx, transposed, ketSums, bra.PivotOffsets);
        int[] others = bra.OtherOffsets;
        LaneProduct<TLanes, T>.AddShared(
            bra.Conjugate, shape.Narrow, 1, transposed, wide, ketSums, others, ketSums, others, 2 * n);
        Span<TLanes> zeros = ketSums[^n..];
        LaneProduct<TLanes, T>.AddShared(
            bra.OnImpurity, impurityRows, 1, transposed[n..], wide, zeros, shape.Zeros, impurity, impurityRows, n);
        for (int from = 0; from < m; from++)
        {
            Span<TLanes> source = impurity.Slice(from * n, n);
            for (int to = 0; to < m; to++)
                LaneAlgebra<TLanes, T>.AddScaled(fock[from * m + to], source, ketSums[(to * 2 * n)..]);
        }
    }

    /// <summary>
    /// Applies hᵀ to the sums, which is linear and so was put off, and carries each image's gradient back to its state.
    /// </summary>
    [MethodImpl(Hot)]
    private void Unpack(int batch, int block, Span<TLanes> sums, Worker worker)
    {
        Shape shape = shapes[block];
        SparseMatrix<T> h = shape.OneBody;
        int n = shape.Filled, width = shape.Width;
        for (int row = 0; row < shape.Rows; row++)
        {
            Span<TLanes> source = sums.Slice(row * width + n, n);
            for (int p = h.RowStart[row]; p < h.RowStart[row + 1]; p++)
                LaneAlgebra<TLanes, T>.AddScaled(TLanes.Broadcast(h.Values[p]), source, sums[(h.Columns[p] * width)..]);
        }
        for (int lane = 0; lane < Math.Min(TLanes.Count, kets.Length - batch * TLanes.Count); lane++)
        {
            Ket ket = KetAt(batch, lane);
            Placement place = ket.Blocks[block];
            Span<T> gradient = ansatz.Part(worker.Gradient, ket.State, place.Source);
            int[] others = place.Chart.Others, otherSigns = place.OtherSigns;
            double rounding = roundings[ket.State];
            for (int i = 0, step = place.SourceIndex(1, 0); i < n; i++)
            {
                Span<TLanes> column = sums[ket.Slots[block][i]..];
                int to = place.SourceIndex(0, i), sign = place.PivotSigns[i];
                for (int k = 0; k < others.Length; k++, to += step)
                {
                    T value = TLanes.Get(ref column[others[k] * width], lane).Conj();
                    gradient[to] += Round(value.Times(sign * otherSigns[k]), rounding);
                }
            }
        }
    }

    private void DifferentiateSingular(int a, Ket ket, Worker worker)
    {
        Gaussian<T> bra = ansatz.State(coordinates, a);
        Gaussian<T> image = Placement.Image(ket.Blocks, ansatz.State(coordinates, ket.State));
        foreach (RitzRoot<T> root in roots)
        {
            (T factor, double energy) = (PairAmplitude(root, a, ket.State).Times(ket.Weight), root.Objective);
            Add(a, Placement.Of(bra.Charts), hamiltonian.BraGradient(bra, image, factor, energy, conditioning));
            Add(ket.State, ket.Blocks, hamiltonian.BraGradient(image, bra, factor.Conj(), energy, conditioning));
        }

        void Add(int state, Placement[] places, Matrix<T>[] gradient)
        {
            foreach ((Placement place, Matrix<T> block) in places.Zip(gradient))
                for (int k = 0; k < block.Rows; k++)
                    for (int i = 0; i < block.Columns; i++)
                        ansatz.Part(worker.Gradient, state, place.Source)[place.SourceIndex(k, i)] +=
                            Round(block[k, i].Times(place.OtherSigns[k] * place.PivotSigns[i]), roundings[state]);
        }
    }
}
