using Sgs.LinearAlgebra;
using Sgs.Parallel;

namespace Sgs.Trees;

/// <summary>An operator on the rows of a tensor, which is applied without being formed.</summary>
internal abstract class RowOperator<T>(Charge flux) where T : unmanaged, INumberBase<T>
{
    public Charge Flux => flux;

    /// <summary>
    /// y += factor · this · x, for the rows of one sector. Both panels have their rows to themselves.
    /// </summary>
    public abstract void Add(int sector, double factor, Panel<T> x, Panel<T> y);

    /// <summary>
    /// The matrices of operators between states, which are columns in the sectors of their own charge.
    /// </summary>
    /// <param name="operators">On the rows.</param>
    /// <param name="states">The columns.</param>
    /// <param name="space">Their sectors.</param>
    /// <param name="pool">The threads.</param>
    public static BlockOperator<T>[] Between(
        RowOperator<T>[] operators, BlockMatrix<T> states, Space space, WorkerPool pool)
    {
        BlockOperator<T>[] results = Array.ConvertAll(operators, one => new BlockOperator<T>(space, one.Flux));
        pool.For(operators.Length * space.Count, (item, _) =>
        {
            (int sector, int index) = Math.DivRem(item, operators.Length);
            BlockMatrix<T> result = results[index].Matrix;
            if (!result.Has(sector) || !states.Has(sector) || !states.Has(result.RowSectors[sector])) return;
            Panel<T> ket = states.Blocks[sector];
            Panel<T> bra = states.Blocks[result.RowSectors[sector]];
            Panel<T> image = Scratch<T>.Panel(ScratchUse.Output, bra.Rows, ket.Columns);
            image.Entries.Clear();
            operators[index].Add(states.RowSectors[sector], 1, ket, image);
            PanelProduct.AddAdjoint(result.Blocks[sector], bra, image);
        });
        return results;
    }
}

/// <summary>An operator on determinants: a sparse matrix for each sector, where its image is in the space.</summary>
internal sealed class SparseOperator<T>(Charge flux, SparseRows<T>?[] sectors) : RowOperator<T>(flux)
    where T : unmanaged, INumberBase<T>
{
    public override void Add(int sector, double factor, Panel<T> x, Panel<T> y) =>
        sectors[sector]!.AddTimes(factor, x, y);
}

/// <summary>A B, for operators on the first and the second space of a fusion. Null is the identity.</summary>
internal sealed record OperatorPair<T>(BlockOperator<T>? First, BlockOperator<T>? Second)
    where T : unmanaged, INumberBase<T>;

/// <summary>A sum of products of an operator on each space of a fusion, of which one is not the identity.</summary>
internal sealed unsafe class FusedOperator<T>(Fusion fusion, Charge flux, OperatorPair<T>[] products)
    : RowOperator<T>(flux) where T : unmanaged, INumberBase<T>
{
    public OperatorPair<T>[] Products => products;

    public override void Add(int sector, double factor, Panel<T> x, Panel<T> y)
    {
        int width = x.Pitch;
        int[] firstSizes = fusion.First.Sizes, secondSizes = fusion.Second.Sizes;
        T* half = Scratch<T>.Pointer(ScratchUse.HalfApplied, width * fusion.LargestPair);
        fixed (T* from = &x[0, 0], to = &y[0, 0])
        {
            foreach ((int a, int b, int row) in fusion.Pairs[sector])
                foreach ((BlockOperator<T>? first, BlockOperator<T>? second) in products)
                {
                    int imageA = first is null ? a : first.Matrix.RowSectors[a];
                    int imageB = second is null ? b : second.Matrix.RowSectors[b];
                    if (imageA == Space.None || imageB == Space.None) continue;
                    T* source = from + row * width, target = to + fusion.FirstRow(imageA, imageB) * width;
                    int slab = secondSizes[b] * width;
                    if (second is null)
                    {
                        PanelProduct.AddEach(target, factor, first!.Matrix.Blocks[a], source, slab, 1);
                        continue;
                    }
                    if (first is not null)
                    {
                        PanelProduct.AddEach(half, 1, first.Matrix.Blocks[a], source, slab, 1, overwrite: true);
                        source = half;
                    }
                    double signed = factor * second.Flux.Exchange(fusion.First.Charges[a]);
                    PanelProduct.AddEach(target, signed, second.Matrix.Blocks[b], source, width, firstSizes[imageA]);
                }
        }
    }
}
