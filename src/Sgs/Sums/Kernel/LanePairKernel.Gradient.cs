using System.Runtime.CompilerServices;
using Sgs.LinearAlgebra;

namespace Sgs.Sums;

/// <summary>
/// The second pass. With w = λ*_a λ_b G and N = w (E_ab − E − R† W − Φ_a† F W), a pair adds W N + w (F W + h W − W A†)
/// to the bra's gradient, and the adjoint of S⁻¹ (N Φ_a† + w R† + w Φ_a† F) to the ket's.
/// </summary>
internal sealed partial class LanePairKernel<TLanes, T>
{
    /// <summary>No partial sum is larger than this many times the bound on a contribution.</summary>
    private const double Headroom = 16;

    /// <summary>Keeps the grid of a state without amplitude among the normal numbers.</summary>
    private const double FinestGrid = 1e-200;

    private RitzRoot<T>[] roots = [];

    /// <summary>The power of two above the norm of H, by which a gradient's grid is coarser than a dual's.</summary>
    private double unit;

    /// <summary>
    /// What is summed over the pairs: the gradient, then Σ w W of each bra in the same layout, then Σ w of each.
    /// </summary>
    private int SumsLength => 2 * ansatz.Length + ansatz.Rank;

    public override void Gradient(RitzRoot<T>[] roots, T[] gradient)
    {
        this.roots = roots;

        // Each contribution is rounded to a grid that is fixed for its state. Their sums are then exact, and so the
        // same in any order.
        unit = Math.ScaleB(2, Math.ILogB(hamiltonian.NormBound + Math.Sqrt(FinestGrid)));
        double total = 0;
        Array.Clear(roundings);
        foreach (RitzRoot<T> root in roots)
            for (int a = 0; a < ansatz.Rank; a++) roundings[a] += root.Amplitudes[a].Abs() * Math.Sqrt(stateNorms[a]);
        foreach (double size in roundings) total += size;
        for (int a = 0; a < ansatz.Rank; a++)
            roundings[a] = Math.ScaleB(1.5, Math.ILogB(Headroom * total * roundings[a] + FinestGrid));
        foreach (Worker worker in workers) Array.Clear(worker.Sums);
        pool.For(tasks.Count, differentiate, taskHomes);
        T[] sums = workers[0].Sums;
        foreach (Worker worker in workers.AsSpan(1)) Vectors.AddScaled<T>(T.One, worker.Sums, sums);
        processes?.Sum(sums.AsSpan().AsReal());
        pool.For(ansatz.Rank * shapes.Length, complete);
        Array.Clear(gradient);
        Vectors.AddScaled<T>(Scalar.From<T>(2), sums.AsSpan(0, ansatz.Length), gradient);
        for (int a = 0; hamiltonian.Space.Paired && a < ansatz.Rank; a++)
            Vectors.Antisymmetrise(ansatz.Part(gradient, a, 0), shapes[0].Filled);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static T Round(T value, double rounding) => Scalar.IsReal<T>()
        ? Scalar.From<T>(value.Re() + rounding - rounding)
        : Scalar.From<T>(new Complex(value.Re() + rounding - rounding, value.Im() + rounding - rounding));

    private double RoundingOfGradient(int state) => unit * roundings[state];

    private Span<T> Duals(T[] sums, int state, int block) =>
        sums.AsSpan(ansatz.Length + ansatz.Offset(state, block), shapes[block].Empty * shapes[block].Filled);

    private void Complete(int item, int member)
    {
        (int a, int block) = Math.DivRem(item, shapes.Length);
        T[] sums = workers[0].Sums;
        T weight = sums[2 * ansatz.Length + a];
        bras[a][block].AddLinearPart(Duals(sums, a, block), weight, ansatz.Part(sums, a, block), Scalars(member));
    }

    [MethodImpl(Hot)]
    private void Differentiate(int index, int member)
    {
        GradientTask task = tasks[index];
        Shape shape = shapes[task.Block];
        Worker worker = workers[member];
        Span<TLanes> ketSums = worker.Lanes.Slice<TLanes>(0, (shape.Rows + 1) * shape.Filled);
        ketSums.Clear();
        for (int tile = task.FirstTile; tile < task.FirstTile + task.Tiles; tile++)
        {
            (TLanes weight, TLanes excess) = Weights(tile);
            int bra = tiles[tile].Bra;
            if (task.Block == 0) worker.Sums[2 * ansatz.Length + bra] += Round(TLanes.Sum(weight), roundings[bra]);
            if (shape.Filled * shape.Empty > 0) DifferentiateTile(tile, task.Block, weight, excess, worker);
            for (uint lanes = task.Block == 0 ? singular[tile] : 0; lanes != 0; lanes &= lanes - 1)
            {
                Ket ket = KetAt(tiles[tile].Batch, BitOperations.TrailingZeroCount(lanes));
                DifferentiateSingular(bra, ket, worker);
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

    /// <summary>w and w (E_ab − E), summed over the roots. Nearly orthogonal pairs have none.</summary>
    [MethodImpl(Hot)]
    private (TLanes Weight, TLanes Excess) Weights(int index)
    {
        Tile tile = tiles[index];
        Span<TLanes> stored = Stored(index);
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
        return (weight, excess * TLanes.Broadcast(Scalar.From<T>(hamiltonian.Share)));
    }

    /// <summary>
    /// Adds to the bra's sums, and to the kets', which stand first in the worker's lanes and end with a row of zeros.
    /// </summary>
    [MethodImpl(Hot)]
    private void DifferentiateTile(int index, int block, TLanes weight, TLanes excess, Worker worker)
    {
        (int state, Shape shape) = (tiles[index].Bra, shapes[block]);
        Bra<T> bra = bras[state][block];
        int n = shape.Filled, v = shape.Empty, m = shape.Impurity;
        Span<TLanes> stored = Stored(index);
        Span<TLanes> inverse = stored[shape.InTile..], dual = stored[shape.DualInTile..];
        Span<TLanes> fock = stored[shape.FockInTile..];
        Span<TLanes> ketSums = worker.Lanes.Slice<TLanes>(0, (shape.Rows + 1) * n), zeros = ketSums[^n..];
        Span<TLanes> minusN = worker.Lanes.Slice<TLanes>(ketSums.Length, n * n);
        Span<TLanes> scratch = worker.Lanes.Slice<TLanes>(ketSums.Length + n * n, (2 * n + v + m) * n);
        ReadOnlySpan<int> Rows(int count) => shape.Narrow.AsSpan(0, count);
        LaneAlgebra<TLanes, T>.Prefetch(stored[shape.InTile..shape.FockInTile]);

        // w W on the other rows, and below it w F W on the impurity's.
        Span<TLanes> weighted = scratch[..((v + m) * n)];
        Span<T> sums = worker.Scalars, products = sums[weighted.Length..];
        dual[..(v * n)].CopyTo(weighted);
        LaneProduct<TLanes, T>.Multiply(fock, shape.Small, dual[(v * n)..], Rows(m), weighted[(v * n)..], Rows(m), n);
        LaneAlgebra<TLanes, T>.ScaleAndSum(weight, weighted, sums);
        Vectors.AddRounded(sums[..(v * n)].AsReal(), roundings[state], Duals(worker.Sums, state, block).AsReal());
        ReadOnlySpan<T> residual = bra.Factors.Data.AsSpan(n);
        LaneProduct<TLanes, T>.AddShared(
            residual, shape.Units, 2 * n, weighted, Rows(v + m), zeros, shape.Zeros, minusN, Rows(n), n);
        for (int i = 0; i < n; i++) minusN[i * n + i] -= excess;

        LaneProduct<TLanes, T>.MultiplyAndSum(dual, Rows(v), minusN, Rows(n), products, Rows(v), n);
        Vectors.Scale(-T.One, products[..(v * n)]);
        for (int k = 0; k < v; k++)
            if (bra.Chart.Others[k] < m)
                Vectors.AddScaled<T>(T.One, sums.Slice((v + bra.Chart.Others[k]) * n, n), products[(k * n)..]);
        Span<T> gradient = ansatz.Part(worker.Sums, state, block);
        Vectors.AddRounded(products[..(v * n)].AsReal(), RoundingOfGradient(state), gradient.AsReal());

        // The transposes of S⁻¹ N and of w S⁻¹, one below the other.
        Span<TLanes> transposes = scratch[..(2 * n * n)], impurity = scratch[(2 * n * n)..];
        Span<TLanes> lower = transposes[(n * n)..];
        LaneProduct<TLanes, T>.Multiply(inverse, Rows(n), minusN, Rows(n), lower, Rows(n), n);
        LaneAlgebra<TLanes, T>.Transpose(TLanes.Broadcast(-T.One), lower, transposes, n);
        LaneAlgebra<TLanes, T>.Transpose(weight, inverse, lower, n);
        for (int i = 0; i < n; i++)
            LaneAlgebra<TLanes, T>.Add(transposes.Slice(i * n, n), ketSums[bra.PivotOffsets[i]..]);
        ReadOnlySpan<int> others = bra.OtherOffsets.AsSpan(0, v);
        LaneProduct<TLanes, T>.AddShared(
            bra.Factors.Data, shape.Wide, 1, transposes, Rows(2 * n), ketSums, others, ketSums, others, n);
        LaneProduct<TLanes, T>.AddShared(
            residual, shape.Wide.AsSpan(v), 1, lower, Rows(n), zeros, shape.Zeros, impurity, Rows(m), n);
        for (int from = 0; from < m; from++)
            for (int to = 0; to < m; to++)
                LaneAlgebra<TLanes, T>.AddScaled(fock[from * m + to], impurity.Slice(from * n, n), ketSums[(to * n)..]);
    }

    /// <summary>Carries each image's gradient back to its state.</summary>
    [MethodImpl(Hot)]
    private void Unpack(int batch, int block, Span<TLanes> sums, Worker worker)
    {
        int n = shapes[block].Filled;
        for (int lane = 0; lane < Math.Min(TLanes.Count, kets.Length - batch * TLanes.Count); lane++)
        {
            Ket ket = KetAt(batch, lane);
            Placement place = ket.Blocks[block];
            Span<T> gradient = ansatz.Part(worker.Sums, ket.State, place.Source);
            int[] others = place.Chart.Others, otherSigns = place.OtherSigns;
            double rounding = RoundingOfGradient(ket.State);
            for (int i = 0, step = place.SourceIndex(1, 0); i < n; i++)
            {
                Span<TLanes> column = sums[ket.Slots[block][i]..];
                int to = place.SourceIndex(0, i), sign = place.PivotSigns[i];
                for (int k = 0; k < others.Length; k++, to += step)
                {
                    T value = TLanes.Get(ref column[others[k] * n], lane).Conj();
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
            double rounding = RoundingOfGradient(state);
            foreach ((Placement place, Matrix<T> block) in places.Zip(gradient))
                for (int k = 0; k < block.Rows; k++)
                    for (int i = 0; i < block.Columns; i++)
                        ansatz.Part(worker.Sums, state, place.Source)[place.SourceIndex(k, i)] +=
                            Round(block[k, i].Times(place.OtherSigns[k] * place.PivotSigns[i]), rounding);
        }
    }
}
