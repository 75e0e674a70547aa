using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Operators;

namespace Sgs.Sums;

/// <summary>
/// A signed permutation of the active ladder operators, which may exchange particles and holes. Such maps compose without rounding,
/// so projectors built from them are exact.
/// </summary>
internal sealed record Symmetry(int[] Targets, int[] Signs)
{
    public static Symmetry Identity(int modes) => Diagonal(new bool[modes]);

    /// <summary>(−1) to the number of particles in the marked modes.</summary>
    public static Symmetry Diagonal(bool[] marked) =>
        new(Indices.Range(2 * marked.Length), Array.ConvertAll(Indices.Range(2 * marked.Length), ladder => marked[Ladder.Mode(ladder)] ? -1 : 1));

    public Symmetry Then(Symmetry next) => new(
        Array.ConvertAll(Targets, target => next.Targets[target]),
        Array.ConvertAll(Indices.Range(Signs.Length), ladder => Signs[ladder] * next.Signs[Targets[ladder]]));

    /// <summary>The image of a one-body operator that is given by a matrix for each block, short of a constant.</summary>
    public Matrix<T>[] Transform<T>(Matrix<T>[] matrices, ActiveSpace<T> space) where T : unmanaged, INumberBase<T>
    {
        Matrix<T>[] images = [.. matrices];
        foreach ((ActiveBlock<T> block, Matrix<T> matrix) in space.Blocks.Zip(matrices))
        {
            if (block.Rows == 0) continue;
            int[] ladders = Array.ConvertAll(Indices.Range(block.Rows), block.LadderOf), rows = Array.ConvertAll(ladders, ladder => space.Locate(Targets[ladder]).Row);
            bool holes = Ladder.Creates(Targets[ladders[0]]);
            Matrix<T> image = images[space.Locate(Targets[ladders[0]]).Block] = new(block.Rows, block.Rows);
            for (int i = 0; i < rows.Length; i++)
                for (int j = 0, sign = holes ? -Signs[ladders[i]] : Signs[ladders[i]]; j < rows.Length; j++)
                    image[rows[holes ? j : i], rows[holes ? i : j]] = matrix[i, j].Times(sign * Signs[ladders[j]]);
        }
        return images;
    }

    /// <summary>The image of a state whose blocks are placed like this, and the sign that it picks up, short of a constant for its sector.</summary>
    public (Placement[] Blocks, int Sign) Apply<T>(Placement[] blocks, ActiveSpace<T> space) where T : unmanaged, INumberBase<T>
    {
        Placement[] result = [.. blocks];
        int sign = 1;
        for (int b = 0; b < blocks.Length; b++)
        {
            ActiveBlock<T> block = space.Blocks[b];
            if (block.Rows == 0) continue;
            Placement from = blocks[b];
            int first = Targets[block.LadderOf(0)];
            if (Ladder.Creates(first))
            {
                // The holes of exp(Z) |pivots⟩ are exp(−Zᵀ) |others⟩.
                sign *= Indices.PermutationSign([.. from.Chart.Pivots, .. from.Chart.Others]);
                from = new(from.Source, new Chart(from.Chart.Others, from.Chart.Pivots), from.OtherSigns, Array.ConvertAll(from.PivotSigns, s => -s), !from.Transposed);
            }
            foreach (int row in from.Chart.Pivots)
                if (!block.Paired || !Ladder.Creates(row)) sign *= Signs[block.LadderOf(row)];
            (int[] pivots, int[] pivotSigns) = Move(from.Chart.Pivots, from.PivotSigns);
            (int[] others, int[] otherSigns) = Move(from.Chart.Others, from.OtherSigns);
            result[space.Locate(first).Block] = new Placement(from.Source, new Chart(pivots, others), pivotSigns, otherSigns, from.Transposed);

            (int[], int[]) Move(int[] rows, int[] signs)
            {
                (int[] moved, int[] signed) = (new int[rows.Length], new int[rows.Length]);
                for (int i = 0; i < rows.Length; i++)
                    (moved[i], signed[i]) = (space.Locate(Targets[block.LadderOf(rows[i])]).Row, signs[i] * Signs[block.LadderOf(rows[i])]);
                return (moved, signed);
            }
        }
        return (result, sign);
    }
}

/// <summary>One block of a state's image: its chart, and Z'_ki = OtherSigns_k PivotSigns_i Z_ki (or Z_ik) of a block of the original.</summary>
internal sealed record Placement(int Source, Chart Chart, int[] PivotSigns, int[] OtherSigns, bool Transposed)
{
    public static Placement[] Of(Chart[] charts) => Array.ConvertAll(Indices.Range(charts.Length), b =>
        new Placement(b, charts[b], Array.ConvertAll(charts[b].Pivots, _ => 1), Array.ConvertAll(charts[b].Others, _ => 1), false));

    /// <summary>Where Z'_ki stands in the row-major Z.</summary>
    public int SourceIndex(int k, int i) => Transposed ? i * OtherSigns.Length + k : k * PivotSigns.Length + i;

    public void Map<T>(ReadOnlySpan<T> z, Span<T> image) where T : unmanaged, INumberBase<T>
    {
        for (int k = 0; k < OtherSigns.Length; k++)
            for (int i = 0; i < PivotSigns.Length; i++) image[k * PivotSigns.Length + i] = z[SourceIndex(k, i)].Times(OtherSigns[k] * PivotSigns[i]);
    }

    public static Gaussian<T> Image<T>(Placement[] blocks, Gaussian<T> state) where T : unmanaged, INumberBase<T> =>
        new(Array.ConvertAll(blocks, block => block.Chart), Array.ConvertAll(blocks, block =>
        {
            Matrix<T> z = new(block.OtherSigns.Length, block.PivotSigns.Length);
            block.Map<T>(state.Coordinates[block.Source].Data, z.Data);
            return z;
        }), state.Paired);
}
