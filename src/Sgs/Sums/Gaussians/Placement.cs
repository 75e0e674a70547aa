using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Operators;

namespace Sgs.Sums;

/// <summary>
/// One block of a state's image under a symmetry: its chart, and Z'_ki = OtherSigns_k PivotSigns_i Z_ki (or Z_ik) of a
/// block of the original.
/// </summary>
internal sealed record Placement(int Source, Chart Chart, int[] PivotSigns, int[] OtherSigns, bool Transposed)
{
    /// <summary>The blocks as they are.</summary>
    public static Placement[] Of(Chart[] charts)
    {
        static int[] Plus(int[] rows) => Array.ConvertAll(rows, _ => 1);
        Placement Unmoved(int b) => new(b, charts[b], Plus(charts[b].Pivots), Plus(charts[b].Others), false);
        return Array.ConvertAll(Indices.Range(charts.Length), Unmoved);
    }

    /// <summary>
    /// The image of placed blocks, and the sign that it picks up, short of a constant for its sector.
    /// </summary>
    public static (Placement[] Blocks, int Sign) Apply<T>(Symmetry symmetry, Placement[] blocks, ActiveSpace<T> space)
        where T : unmanaged, INumberBase<T>
    {
        Placement[] result = [.. blocks];
        int sign = 1;
        for (int b = 0; b < blocks.Length; b++)
        {
            ActiveBlock<T> block = space.Blocks[b];
            if (block.Rows == 0) continue;
            Placement source = blocks[b];
            Ladder first = symmetry.Targets[block.LadderOf(0)];
            if (first.Creates)
            {
                sign *= Indices.PermutationSign([.. source.Chart.Pivots, .. source.Chart.Others]);
                source = source.Holes();
            }
            foreach (int row in source.Chart.Pivots)
                if (!block.Paired || !Nambu.IsCreator(row)) sign *= symmetry.Signs[block.LadderOf(row)];
            (int[] pivots, int[] pivotSigns) = Move(source.Chart.Pivots, source.PivotSigns);
            (int[] others, int[] otherSigns) = Move(source.Chart.Others, source.OtherSigns);
            result[space.Locate(first).Block] =
                source with { Chart = new Chart(pivots, others), PivotSigns = pivotSigns, OtherSigns = otherSigns };

            (int[], int[]) Move(int[] rows, int[] signs)
            {
                int[] moved = new int[rows.Length], signed = new int[rows.Length];
                for (int i = 0; i < rows.Length; i++)
                {
                    Ladder ladder = block.LadderOf(rows[i]);
                    moved[i] = space.Locate(symmetry.Targets[ladder]).Row;
                    signed[i] = signs[i] * symmetry.Signs[ladder];
                }
                return (moved, signed);
            }
        }
        return (result, sign);
    }

    public static Gaussian<T> Image<T>(Placement[] blocks, Gaussian<T> state) where T : unmanaged, INumberBase<T>
    {
        Matrix<T> Coordinates(Placement block)
        {
            Matrix<T> z = new(block.OtherSigns.Length, block.PivotSigns.Length);
            block.Map<T>(state.Coordinates[block.Source].Data, z.Data);
            return z;
        }
        return new(Array.ConvertAll(blocks, block => block.Chart), Array.ConvertAll(blocks, Coordinates), state.Paired);
    }

    /// <summary>Where Z'_ki stands in the row-major Z.</summary>
    public int SourceIndex(int k, int i) => Transposed ? i * OtherSigns.Length + k : k * PivotSigns.Length + i;

    public void Map<T>(ReadOnlySpan<T> z, Span<T> image) where T : unmanaged, INumberBase<T>
    {
        for (int k = 0; k < OtherSigns.Length; k++)
            for (int i = 0; i < PivotSigns.Length; i++)
                image[k * PivotSigns.Length + i] = z[SourceIndex(k, i)].Times(OtherSigns[k] * PivotSigns[i]);
    }

    /// <summary>The holes of exp(Z) |pivots⟩ are exp(−Zᵀ) |others⟩.</summary>
    private Placement Holes()
    {
        int[] negated = Array.ConvertAll(PivotSigns, sign => -sign);
        return new Placement(Source, new Chart(Chart.Others, Chart.Pivots), OtherSigns, negated, !Transposed);
    }
}
