using System.Runtime.CompilerServices;
using Sgs.LinearAlgebra;
using Sgs.Operators;

namespace Sgs.Sums;

/// <summary>
/// The first pass. With S = Φ_bra† Φ_ket and W = Φ_ket S⁻¹, G = det S and E = Tr A† + Tr R† W + the interaction by
/// Wick's theorem. A and R are those of the <see cref="Bra{T}"/>.
/// </summary>
internal sealed partial class LanePairKernel<TLanes, T>
{
    private const MethodImplOptions Hot = MethodImplOptions.AggressiveOptimization;

    public override void Elements(T[] x, Matrix<T> gram, Matrix<T> hamiltonian, double[] norms)
    {
        coordinates = x;
        int rank = ansatz.Rank;
        pool.For(packHomes.Length, pack, packHomes);
        pool.For(tiles.Count, multiplyOut, tileHomes);
        Array.Clear(shared);
        for (int t = 0; t < tiles.Count; t++)
        {
            Span<TLanes> stored = Stored(t);
            for (int lane = 0, a = tiles[t].Bra, live = LiveLanes(tiles[t]); lane < live; lane++)
            {
                int ket = tiles[t].Batch * TLanes.Count + lane;
                int at = 2 * (a * rank + kets[ket].State);
                T overlap = TLanes.Get(ref stored[Overlaps], lane);
                T energy = TLanes.Get(ref stored[Energies], lane);
                shared[at] += overlap;
                shared[at + 1] += (singular[t] >> lane & 1) == 1 ? energy : overlap * energy;
                if (ket == a * images) shared[2 * rank * rank + a] = overlap.Times(images);
            }
        }
        processes?.Sum(shared.AsSpan().AsReal());
        for (int a = 0; a < rank; a++)
        {
            norms[a] = stateNorms[a] = shared[2 * rank * rank + a].Re();
            for (int b = 0, at = 2 * a * rank; b <= a; b++, at += 2)
            {
                gram[a, b] = b < a ? shared[at] : Scalar.From<T>(shared[at].Re());
                hamiltonian[a, b] = b < a ? shared[at + 1] : Scalar.From<T>(shared[at + 1].Re());
                gram[b, a] = gram[a, b].Conj();
                hamiltonian[b, a] = hamiltonian[a, b].Conj();
            }
        }
    }

    private void Pack(int item, int member)
    {
        (int index, int block) = Math.DivRem(item, shapes.Length);
        if (index < batches) PackKets(index, block);
        else bras[index - batches][block].MoveTo(ansatz.Part(coordinates, index - batches, block), Scalars(member));
    }

    [MethodImpl(Hot)]
    private void PackKets(int batch, int block)
    {
        Shape shape = shapes[block];
        Span<TLanes> packed = Packed(batch, shape);
        int n = shape.Filled;
        for (int lane = 0; lane < TLanes.Count; lane++)
        {
            Ket ket = KetAt(batch, lane);
            Placement place = ket.Blocks[block];
            ReadOnlySpan<T> z = ansatz.Part(coordinates, ket.State, place.Source);
            int[] slots = ket.Slots[block];
            int[] others = place.Chart.Others;
            int[] otherSigns = place.OtherSigns;
            for (int i = 0, step = place.SourceIndex(1, 0); i < n; i++)
            {
                Span<TLanes> column = packed[slots[i]..];
                TLanes.Set(ref column[place.Chart.Pivots[i] * n], lane, T.One);
                int from = place.SourceIndex(0, i), sign = place.PivotSigns[i];
                for (int k = 0; k < others.Length; k++, from += step)
                    TLanes.Set(ref column[others[k] * n], lane, z[from].Times(sign * otherSigns[k]));
            }
        }
    }

    private T[] Scalars(int member) => workers[member].Scalars;

    [MethodImpl(Hot)]
    private void MultiplyOut(int index, int member)
    {
        Tile tile = tiles[index];
        ImpurityOperator<T> interaction = hamiltonian.Interaction;
        Span<TLanes> stored = Stored(index);
        Span<TLanes> values = workers[member].Lanes.Slice<TLanes>(0, 2 * interaction.Program.Nodes);
        values.Clear();
        TLanes overlap = TLanes.Broadcast(T.One);
        TLanes energy = default;
        TLanes inverseSize = default;
        TLanes impuritySize = default;
        for (int b = 0; b < shapes.Length; b++)
        {
            Shape shape = shapes[b];
            Bra<T> bra = bras[tile.Bra][b];
            int n = shape.Filled, v = shape.Empty, m = shape.Impurity;
            Span<TLanes> ket = Packed(tile.Batch, shape);
            Span<TLanes> inverse = stored[shape.InTile..shape.DualInTile];
            Span<TLanes> dual = stored[shape.DualInTile..shape.FockInTile];
            ReadOnlySpan<int> rows = shape.Narrow.AsSpan(0, n), others = bra.OtherOffsets.AsSpan(0, v);
            LaneAlgebra<TLanes, T>.Prefetch(stored[shape.InTile..shape.FockInTile]);
            LaneProduct<TLanes, T>.AddShared(
                bra.Factors.Data, shape.Units, 2 * n, ket, others, ket, bra.PivotOffsets, inverse, rows, n);
            overlap *= LaneAlgebra<TLanes, T>.Invert(inverse, n);
            inverseSize += LaneAlgebra<TLanes, T>.SquaredNorm(inverse);
            ReadOnlySpan<int> dualRows = shape.Narrow.AsSpan(0, v + m);
            LaneProduct<TLanes, T>.Multiply(ket, bra.OtherOffsets, inverse, rows, dual, dualRows, n);
            energy += TLanes.Broadcast(bra.Energy);
            for (int k = 0; k < v; k++) energy += LaneAlgebra<TLanes, T>.Dot(bra.Factors.Row(k)[n..], dual[(k * n)..]);
            foreach (ImpurityOperator<T>.Entry entry in interaction.Entries)
            {
                if (entry.Block != b) continue;
                Span<T> ofBra = bra.Factors.Row(v + entry.Column)[n..];
                values[entry.Node] = LaneAlgebra<TLanes, T>.Dot(ofBra, dual[((v + entry.Row) * n)..]);
                impuritySize += TLanes.AbsSquared(values[entry.Node]);
            }
            stored.Slice(shape.FockInTile, m * m).Clear();
        }
        (stored[Overlaps], stored[Energies]) = (overlap, energy + Interact(values, stored));
        Finish(index, inverseSize, impuritySize, workers[member]);
    }

    /// <summary>Runs the interaction's program forwards for its energy, and backwards for the Fock matrices.</summary>
    [MethodImpl(Hot)]
    private TLanes Interact(Span<TLanes> values, Span<TLanes> stored)
    {
        WickProgram program = hamiltonian.Interaction.Program;
        Span<TLanes> slopes = values[program.Nodes..];
        TLanes energy = default;
        values[0] = TLanes.Broadcast(T.One);
        foreach (WickProgram.Step step in program.Steps)
        {
            TLanes signed = values[step.Left] * TLanes.Broadcast(Scalar.From<T>(step.Sign));
            values[step.Target] = TLanes.MultiplyAdd(signed, values[step.Right], values[step.Target]);
        }
        foreach ((int node, Complex coefficient) in program.Outputs)
        {
            if (node < 0) continue;
            slopes[node] = TLanes.Broadcast(Scalar.From<T>(coefficient));
            energy = TLanes.MultiplyAdd(slopes[node], values[node], energy);
        }
        for (int i = program.Steps.Length - 1; i >= 0; i--)
        {
            WickProgram.Step step = program.Steps[i];
            TLanes slope = slopes[step.Target] * TLanes.Broadcast(Scalar.From<T>(step.Sign));
            slopes[step.Left] = TLanes.MultiplyAdd(slope, values[step.Right], slopes[step.Left]);
            slopes[step.Right] = TLanes.MultiplyAdd(slope, values[step.Left], slopes[step.Right]);
        }
        foreach (ImpurityOperator<T>.Entry entry in hamiltonian.Interaction.Entries)
        {
            Shape shape = shapes[entry.Block];
            stored[shape.FockInTile + entry.Column * shape.Impurity + entry.Row] = slopes[entry.Node];
        }
        return energy;
    }

    /// <summary>
    /// What differs from lane to lane: the images' weights, Pfaffians, the ridge, and nearly orthogonal pairs.
    /// </summary>
    [MethodImpl(Hot)]
    private void Finish(int index, TLanes inverseSizes, TLanes impuritySizes, Worker worker)
    {
        Tile tile = tiles[index];
        Span<TLanes> stored = Stored(index);
        int live = LiveLanes(tile);
        int own = tile.Bra * images - tile.Batch * TLanes.Count;
        singular[index] = 0;
        for (int lane = 0; lane < TLanes.Count; lane++)
        {
            Ket ket = KetAt(tile.Batch, lane);
            T overlap = lane < live ? TLanes.Get(ref stored[Overlaps], lane) : T.Zero;
            if (lane < live && hamiltonian.Space.Paired)
            {
                ket.Blocks[0].Map<T>(ansatz.Part(coordinates, ket.State, 0), worker.Scalars);
                int[] braPivots = bras[tile.Bra][0].Chart.Pivots;
                int[] ketPivots = ket.Blocks[0].Chart.Pivots;
                Span<T> bra = ansatz.Part(coordinates, tile.Bra, 0);
                overlap = BogoliubovOverlap.Of<T>(braPivots, bra, ketPivots, worker.Scalars);
            }
            double size = overlap.Abs() / Math.Sqrt(stateNorms[tile.Bra] * stateNorms[ket.State]);
            double inverse = Math.Sqrt(TLanes.Get(ref inverseSizes, lane).Re());
            double onImpurity = Math.Sqrt(TLanes.Get(ref impuritySizes, lane).Re());
            if (lane != own && !conditioning.AllowsGradient(size, inverse, onImpurity))
            {
                for (int i = 0; i < stored.Length; i++) TLanes.Set(ref stored[i], lane, T.Zero);
                if (lane >= live) continue;
                singular[index] |= 1u << lane;
                SingularElements(tile.Bra, ket, stored, lane);
                continue;
            }
            TLanes.Set(ref stored[Overlaps], lane, overlap.Times(ket.SortedWeight));
            if (lane != own) continue;
            T withRidge = TLanes.Get(ref stored[Energies], lane) + Scalar.From<T>(ridge * images);
            TLanes.Set(ref stored[Energies], lane, withRidge);
        }
    }

    /// <summary>
    /// A nearly orthogonal pair has no finite energy, so its lane keeps the Hamiltonian's matrix element instead.
    /// </summary>
    private void SingularElements(int bra, Ket ket, Span<TLanes> stored, int lane)
    {
        T overlap = T.Zero, element = T.Zero;
        Gaussian<T> image = Placement.Image(ket.Blocks, ansatz.State(coordinates, ket.State));
        Gaussian<T> left = ansatz.State(coordinates, bra);
        foreach (Transition<T> part in Transition<T>.Between(left, image, Scalar.From<T>(ket.Weight), conditioning))
        {
            overlap += part.Weight;
            element += part.Weight * hamiltonian.Linearise(part.Densities).Energy;
        }
        TLanes.Set(ref stored[Overlaps], lane, overlap);
        TLanes.Set(ref stored[Energies], lane, element);
    }
}
