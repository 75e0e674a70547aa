using Sgs.LinearAlgebra;

namespace Sgs.Trees;

/// <summary>A matrix between two spaces, in which each sector of columns meets at most one sector of rows.</summary>
internal sealed class BlockMatrix<T> where T : unmanaged, INumberBase<T>
{
    /// <param name="rowSectors">For each sector of columns.</param>
    /// <param name="rows">The size of each sector of rows.</param>
    /// <param name="columns">The size of each sector of columns.</param>
    public BlockMatrix(int[] rowSectors, int[] rows, int[] columns)
    {
        RowSectors = rowSectors;
        int Rows(int s) => rowSectors[s] == Space.None ? 0 : rows[rowSectors[s]];
        long length = 0;
        for (int s = 0; s < columns.Length; s++) length += (long)Rows(s) * Panel<T>.Padded(columns[s]);
        Data = new T[length];
        Blocks = new Panel<T>[columns.Length];
        for (int s = 0, offset = 0; s < columns.Length; offset += Blocks[s++].Entries.Length)
            Blocks[s] = new Panel<T>(Data, offset, Rows(s), columns[s], Panel<T>.Padded(columns[s]));
    }

    private BlockMatrix(BlockMatrix<T> layout, T[] data)
    {
        RowSectors = layout.RowSectors;
        Data = data;
        Blocks = Array.ConvertAll(layout.Blocks, block => block with { Data = data });
    }

    public int[] RowSectors { get; }

    /// <summary>For each sector of columns; without rows where it meets none.</summary>
    public Panel<T>[] Blocks { get; }

    /// <summary>All blocks, one after another.</summary>
    public T[] Data { get; }

    /// <summary>A zero matrix whose rows have the charge of its columns plus a flux.</summary>
    public static BlockMatrix<T> Map(Space rows, Space columns, Charge flux = default) =>
        new(Array.ConvertAll(columns.Charges, charge => rows.Find(charge + flux)), rows.Sizes, columns.Sizes);

    /// <summary>Zero amplitudes of the products of rows and columns that have a total charge.</summary>
    public static BlockMatrix<T> State(Space rows, Space columns, Charge total) =>
        new(Array.ConvertAll(columns.Charges, charge => rows.Find(total - charge)), rows.Sizes, columns.Sizes);

    /// <summary>The same blocks over other entries.</summary>
    public BlockMatrix<T> With(T[] data) => new(this, data);

    public bool Has(int sector) => RowSectors[sector] != Space.None;

    /// <summary>Adds random entries of about this weight in all.</summary>
    public void AddNoise(double weight, Rng rng)
    {
        double size = Math.Sqrt(weight / Data.Length);
        foreach (Panel<T> block in Blocks)
            for (int row = 0; row < block.Rows; row++)
                foreach (ref T entry in block.Row(row)) entry += Scalar.From<T>(size * rng.Gaussian());
    }

    public BlockMatrix<T> Transpose(Space rows)
    {
        int[] sources = new int[rows.Count];
        Array.Fill(sources, Space.None);
        for (int s = 0; s < Blocks.Length; s++)
            if (Has(s)) sources[RowSectors[s]] = s;
        BlockMatrix<T> result = new(sources, Array.ConvertAll(Blocks, block => block.Columns), rows.Sizes);
        for (int s = 0; s < Blocks.Length; s++)
        {
            if (!Has(s)) continue;
            Panel<T> from = Blocks[s], to = result.Blocks[RowSectors[s]];
            for (int i = 0; i < from.Rows; i++)
                for (int j = 0; j < from.Columns; j++) to[j, i] = from[i, j];
        }
        return result;
    }
}
