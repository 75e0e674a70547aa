using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace Sgs.LinearAlgebra;

/// <summary>
/// A row-major matrix inside an array. Its rows are padded with zeros to whole vectors of four doubles, so that a
/// product of many small panels needs neither masks nor scalar tails.
/// </summary>
internal readonly record struct Panel<T>(T[] Data, int Offset, int Rows, int Columns, int Pitch)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>The entries in a vector.</summary>
    public static int Lanes => Scalar.IsReal<T>() ? 4 : 2;

    /// <summary>The columns with their padding.</summary>
    public int Width => Padded(Columns);

    /// <summary>All entries, padding included, of a panel that has its rows to itself.</summary>
    public Span<T> Entries => Data.AsSpan(Offset, Rows * Pitch);

    public ref T this[int row, int column] => ref Data[Offset + row * Pitch + column];

    public static int Padded(int columns) => (columns + Lanes - 1) / Lanes * Lanes;

    public static Panel<T> Zero(int rows, int columns) =>
        new(new T[checked(rows * Padded(columns))], 0, rows, columns, Padded(columns));

    public static Panel<T> Of(Matrix<T> matrix)
    {
        Panel<T> panel = Zero(matrix.Rows, matrix.Columns);
        for (int i = 0; i < matrix.Rows; i++) matrix.Row(i).CopyTo(panel.Row(i));
        return panel;
    }

    /// <summary>The parts side by side, each times its factor.</summary>
    public static Panel<T> Beside(int rows, IReadOnlyList<(Panel<T> Panel, double Factor)> parts)
    {
        if (parts is [(var only, 1)]) return only;
        Panel<T> joined = Zero(rows, parts.Sum(part => part.Panel.Columns));
        int first = 0;
        foreach ((Panel<T> part, double factor) in parts)
        {
            for (int i = 0; i < rows; i++) part.Row(i).CopyTo(joined.Row(i)[first..]);
            for (int i = 0; factor != 1 && i < rows; i++)
                Vectors.Scale(Scalar.From<T>(factor), joined.Row(i).Slice(first, part.Columns));
            first += part.Columns;
        }
        return joined;
    }

    public Span<T> Row(int row) => Data.AsSpan(Offset + row * Pitch, Columns);

    /// <summary>A view of some columns, whose padding is whatever follows them.</summary>
    public Panel<T> ColumnRange(int first, int count) => new(Data, Offset + first, Rows, count, Pitch);

    public Panel<T> RowRange(int first, int count) => new(Data, Offset + first * Pitch, count, Columns, Pitch);

    /// <summary>With the padding. Rows are short, and a call for each would cost more than the copy.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public unsafe void CopyTo(Panel<T> other)
    {
        int width = Width;
        fixed (T* source = Data, target = other.Data)
        {
            T* from = source + Offset, to = target + other.Offset;
            for (int i = 0; i < Rows; i++, from += Pitch, to += other.Pitch)
                for (int j = 0; j < width; j += Lanes) Vector256.Load((double*)(from + j)).Store((double*)(to + j));
        }
    }

    /// <summary>Clears the padding of a panel whose last vectors were filled with more than its own columns.</summary>
    public void ClearPadding()
    {
        for (int j = Columns; j < Width; j++)
            for (int i = 0; i < Rows; i++) this[i, j] = T.Zero;
    }

    public Span<T> PaddedRow(int row) => Data.AsSpan(Offset + row * Pitch, Width);

    /// <summary>The squared norm of a row.</summary>
    public double Weight(int row) => Vectors.SquaredNorm<T>(PaddedRow(row));

    public Matrix<T> ToMatrix()
    {
        Matrix<T> matrix = new(Rows, Columns);
        for (int i = 0; i < Rows; i++) Row(i).CopyTo(matrix.Row(i));
        return matrix;
    }

    public Panel<T> Adjoint()
    {
        Panel<T> adjoint = Zero(Columns, Rows);
        for (int i = 0; i < Rows; i++)
            for (int j = 0; j < Columns; j++) adjoint[j, i] = this[i, j].Conj();
        return adjoint;
    }

    public Panel<T> Times(Panel<T> other)
    {
        Panel<T> product = Zero(Rows, other.Columns);
        PanelProduct.Add(product, 1, this, other);
        return product;
    }

    public Panel<T> AdjointTimes(Panel<T> other)
    {
        Panel<T> product = Zero(Columns, other.Columns);
        PanelProduct.AddAdjoint(product, this, other);
        return product;
    }
}
