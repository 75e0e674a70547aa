using System.Runtime.CompilerServices;

namespace Sgs.LinearAlgebra;

/// <summary>A square matrix in compressed rows, with ascending columns in each row.</summary>
internal sealed class SparseMatrix<T>(int[] rowStart, int[] columns, T[] values) where T : unmanaged, INumberBase<T>
{
    public int[] RowStart { get; } = rowStart;
    public int[] Columns { get; } = columns;
    public T[] Values { get; } = values;
    public int Size => RowStart.Length - 1;

    public static SparseMatrix<T> From(Matrix<T> dense)
    {
        Builder builder = new();
        for (int i = 0; i < dense.Rows; i++)
            for (int j = 0; j < dense.Columns; j++)
                if (!T.IsZero(dense[i, j])) builder.Add(i, j, dense[i, j]);
        return builder.Build(dense.Rows);
    }

    /// <summary>Where entry (i, j) is stored, or a negative number.</summary>
    public int Find(int i, int j) => Array.BinarySearch(Columns, RowStart[i], RowStart[i + 1] - RowStart[i], j);

    public bool SameAs(SparseMatrix<T> other) =>
        RowStart.AsSpan().SequenceEqual(other.RowStart)
        && Columns.AsSpan().SequenceEqual(other.Columns)
        && Values.AsSpan().SequenceEqual(other.Values);

    /// <summary>The largest absolute row sum, which bounds every eigenvalue.</summary>
    public double SpectralBound()
    {
        double bound = 0;
        for (int i = 0; i < Size; i++)
        {
            double sum = 0;
            for (int p = RowStart[i]; p < RowStart[i + 1]; p++) sum += Values[p].Abs();
            bound = Math.Max(bound, sum);
        }
        return bound;
    }

    /// <summary>The largest distance of a non-zero entry from the diagonal.</summary>
    public int Bandwidth()
    {
        int width = 0;
        for (int i = 0; i < Size; i++)
            for (int p = RowStart[i]; p < RowStart[i + 1]; p++)
                if (!T.IsZero(Values[p])) width = Math.Max(width, Math.Abs(Columns[p] - i));
        return width;
    }

    /// <summary>
    /// The entries of the product with x from a row on, as many as fit in y. Entries past the end of x count as zero.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Multiply(ReadOnlySpan<T> x, Span<T> y, int first = 0)
    {
        (int[] start, int[] columns, T[] values) = (RowStart, Columns, Values);
        for (int i = 0; i < y.Length; i++)
        {
            T sum = T.Zero;
            for (int p = start[first + i], end = start[first + i + 1]; p < end && columns[p] < x.Length; p++)
                sum += values[p] * x[columns[p]];
            y[i] = sum;
        }
    }

    /// <summary>The product with a row-major matrix of so many columns.</summary>
    public void MultiplyRows(ReadOnlySpan<T> x, Span<T> y, int width)
    {
        y.Clear();
        for (int i = 0; i < Size; i++)
            for (int p = RowStart[i]; p < RowStart[i + 1]; p++)
                Vectors.AddScaled(Values[p], x.Slice(Columns[p] * width, width), y[(i * width)..]);
    }

    public Matrix<T> ToDense()
    {
        Matrix<T> dense = new(Size, Size);
        for (int i = 0; i < Size; i++)
            for (int p = RowStart[i]; p < RowStart[i + 1]; p++) dense[i, Columns[p]] = Values[p];
        return dense;
    }

    /// <summary>Collects entries in any order and sums repeated ones. Explicit zeros stay in the pattern.</summary>
    public sealed class Builder(int capacity = 0)
    {
        private readonly List<int> entryRows = new(capacity), entryColumns = new(capacity);
        private readonly List<T> entries = new(capacity);

        public void Add(int row, int column, T value)
        {
            entryRows.Add(row);
            entryColumns.Add(column);
            entries.Add(value);
        }

        public SparseMatrix<T> Build(int size)
        {
            int[] end = new int[size + 1];
            int[] start = new int[size + 1];
            int[] sortedColumns = new int[entries.Count];
            T[] sorted = new T[entries.Count];
            foreach (int row in entryRows) end[row + 1]++;
            for (int i = 0; i < size; i++) end[i + 1] += end[i];
            for (int e = 0; e < entries.Count; e++)
            {
                int at = end[entryRows[e]]++;
                sortedColumns[at] = entryColumns[e];
                sorted[at] = entries[e];
            }
            int count = 0;
            for (int i = 0, from = 0; i < size; from = end[i++])
            {
                sortedColumns.AsSpan(from..end[i]).Sort(sorted.AsSpan(from..end[i]));
                for (int p = from; p < end[i]; p++)
                    if (count > start[i] && sortedColumns[count - 1] == sortedColumns[p])
                        sorted[count - 1] += sorted[p];
                    else (sortedColumns[count], sorted[count++]) = (sortedColumns[p], sorted[p]);
                start[i + 1] = count;
            }
            Array.Resize(ref sortedColumns, count);
            Array.Resize(ref sorted, count);
            return new SparseMatrix<T>(start, sortedColumns, sorted);
        }
    }
}
