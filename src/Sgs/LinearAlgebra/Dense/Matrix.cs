using System.Runtime.CompilerServices;

namespace Sgs.LinearAlgebra;

/// <summary>A dense row-major matrix of real or complex numbers. Either dimension may be zero.</summary>
internal sealed class Matrix<T>(int rows, int columns, T[] data) where T : unmanaged, INumberBase<T>
{
    public Matrix(int rows, int columns) : this(rows, columns, new T[checked(rows * columns)]) { }

    public int Rows { get; } = rows;
    public int Columns { get; } = columns;
    public T[] Data { get; } = data;

    public ref T this[int row, int column]
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => ref Data[row * Columns + column];
    }

    public static Matrix<T> Identity(int size)
    {
        Matrix<T> result = new(size, size);
        for (int i = 0; i < size; i++) result[i, i] = T.One;
        return result;
    }

    public static Matrix<T> Of(int rows, int columns, Func<int, int, T> entry)
    {
        Matrix<T> result = new(rows, columns);
        for (int i = 0; i < rows; i++)
            for (int j = 0; j < columns; j++) result[i, j] = entry(i, j);
        return result;
    }

    /// <summary>Only for entries known to be real when <typeparamref name="T"/> is.</summary>
    public static Matrix<T> From(Matrix<Complex> matrix) =>
        new(matrix.Rows, matrix.Columns, Array.ConvertAll(matrix.Data, Scalar.From<T>));

    /// <summary>The parts side by side.</summary>
    public static Matrix<T> Beside(int rows, params IReadOnlyList<Matrix<T>> parts)
    {
        int width = 0, at = 0;
        foreach (Matrix<T> part in parts) width += part.Columns;
        Matrix<T> result = new(rows, width);
        foreach (Matrix<T> part in parts)
        {
            result.Put(0, at, part);
            at += part.Columns;
        }
        return result;
    }

    public static Matrix<T> operator *(Matrix<T> a, Matrix<T> b)
    {
        ArgumentOutOfRangeException.ThrowIfNotEqual(a.Columns, b.Rows);
        Matrix<T> result = new(a.Rows, b.Columns);
        MatrixProduct.Multiply<T>(a.Data, false, b.Data, result.Data, a.Rows, a.Columns, b.Columns);
        return result;
    }

    public static Matrix<T> operator *(double factor, Matrix<T> a) =>
        new Matrix<T>(a.Rows, a.Columns).Add(Scalar.From<T>(factor), a);

    public static Matrix<T> operator +(Matrix<T> a, Matrix<T> b) => a.Copy().Add(T.One, b);

    public static Matrix<T> operator -(Matrix<T> a, Matrix<T> b) => a.Copy().Add(-T.One, b);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Span<T> Row(int row) => Data.AsSpan(row * Columns, Columns);

    public Matrix<T> Copy() => new(Rows, Columns, (T[])Data.Clone());

    /// <summary>Adds a multiple of <paramref name="other"/> in place.</summary>
    public Matrix<T> Add(T factor, Matrix<T> other)
    {
        ArgumentOutOfRangeException.ThrowIfNotEqual(other.Data.Length, Data.Length);
        Vectors.AddScaled<T>(factor, other.Data, Data);
        return this;
    }

    /// <summary>Adds a multiple of the identity in place.</summary>
    public Matrix<T> AddDiagonal(T value)
    {
        for (int i = 0; i < Rows; i++) this[i, i] += value;
        return this;
    }

    /// <summary>this† · other.</summary>
    public Matrix<T> AdjointTimes(Matrix<T> other)
    {
        ArgumentOutOfRangeException.ThrowIfNotEqual(Rows, other.Rows);
        Matrix<T> result = new(Columns, other.Columns);
        MatrixProduct.Multiply<T>(Data, true, other.Data, result.Data, Columns, Rows, other.Columns);
        return result;
    }

    public Matrix<T> Adjoint()
    {
        Matrix<T> result = new(Columns, Rows);
        for (int i = 0; i < Rows; i++)
            for (int j = 0; j < Columns; j++) result[j, i] = this[i, j].Conj();
        return result;
    }

    public Matrix<T> Conjugate()
    {
        Matrix<T> result = new(Rows, Columns);
        for (int i = 0; i < Data.Length; i++) result.Data[i] = Data[i].Conj();
        return result;
    }

    public Matrix<T> Transpose() => Scalar.IsReal<T>() ? Adjoint() : Adjoint().Conjugate();

    public Matrix<T> Block(int firstRow, int rowCount, int firstColumn, int columnCount)
    {
        Matrix<T> result = new(rowCount, columnCount);
        for (int i = 0; i < rowCount; i++) Row(firstRow + i).Slice(firstColumn, columnCount).CopyTo(result.Row(i));
        return result;
    }

    public Matrix<T> ColumnRange(int first, int count) => Block(0, Rows, first, count);

    public Matrix<T> PickRows(IReadOnlyList<int> picked)
    {
        Matrix<T> result = new(picked.Count, Columns);
        for (int i = 0; i < picked.Count; i++) Row(picked[i]).CopyTo(result.Row(i));
        return result;
    }

    public Matrix<T> PickColumns(IReadOnlyList<int> picked) => Of(Rows, picked.Count, (i, j) => this[i, picked[j]]);

    public Matrix<T> Pick(int[] pickedRows, int[] pickedColumns)
    {
        Matrix<T> result = new(pickedRows.Length, pickedColumns.Length);
        for (int i = 0; i < pickedRows.Length; i++)
            for (int j = 0; j < pickedColumns.Length; j++) result[i, j] = this[pickedRows[i], pickedColumns[j]];
        return result;
    }

    public void Put(int firstRow, int firstColumn, Matrix<T> block)
    {
        for (int i = 0; i < block.Rows; i++) block.Row(i).CopyTo(Row(firstRow + i)[firstColumn..]);
    }

    /// <summary>diag(factors) · this.</summary>
    public Matrix<T> ScaleRows(IReadOnlyList<double> factors)
    {
        Matrix<T> result = new(Rows, Columns);
        for (int i = 0; i < Rows; i++) Vectors.AddScaled<T>(Scalar.From<T>(factors[i]), Row(i), result.Row(i));
        return result;
    }

    public T Trace()
    {
        T sum = T.Zero;
        for (int i = 0; i < Rows; i++) sum += this[i, i];
        return sum;
    }

    /// <summary>Tr(this · other).</summary>
    public T TraceTimes(Matrix<T> other)
    {
        T sum = T.Zero;
        for (int i = 0; i < Rows; i++)
            for (int j = 0; j < Columns; j++) sum += this[i, j] * other[j, i];
        return sum;
    }

    /// <summary>The Frobenius norm.</summary>
    public double Norm() => Vectors.Norm<T>(Data);

    public double LargestEntry()
    {
        double largest = 0;
        foreach (T value in Data) largest = Math.Max(largest, value.Abs());
        return largest;
    }

    public Matrix<Complex> ToComplex() =>
        this as Matrix<Complex> ?? new(Rows, Columns, Array.ConvertAll(Data, Scalar.ToComplex));
}
