using Sgs.LinearAlgebra;
using Sgs.Parallel;

namespace Sgs.Baths;

/// <summary>
/// Orthonormal vectors, each stored up to its last non-zero entry. Most resolvents of a long chain end long before it
/// does.
/// </summary>
internal sealed class RaggedBasis<T> where T : unmanaged, INumberBase<T>
{
    /// <summary>A vector adds nothing if less than this share of it is new; the energy feels the square.</summary>
    private const double Dependent = 1e-9;

    /// <summary>Rows handled together, so that the vector being worked on stays in the cache.</summary>
    private const int Chunk = 2048;

    private readonly List<T[]> vectors = [];
    private double bytes;

    public int Count => vectors.Count;

    /// <summary>Extends the span to hold <paramref name="x"/>, which is overwritten.</summary>
    public void Add(Span<T> x, double dependent = Dependent)
    {
        int length = x.Length;
        while (length > (Count > 0 ? vectors[^1].Length : 0) && T.IsZero(x[length - 1])) length--;
        x = x[..length];
        double original = Vectors.Norm<T>(x), norm = original;
        for (int pass = 0; pass < 2; pass++)
        {
            T[] parts = Coordinates(x);
            for (int first = 0; first < length; first += Chunk)
                for (int k = 0; k < Count; k++) Vectors.AddScaled(-parts[k], Part(k, first, length), x[first..]);
            if ((norm = Vectors.Norm<T>(x)) <= dependent * original) return;
        }
        Memory.Require(1.2 * (bytes += x.AsReal().Length * 8.0), "compressing the bath");
        Vectors.Scale(Scalar.From<T>(1 / norm), x);
        vectors.Add(x.ToArray());
    }

    /// <summary>
    /// X† x, for the first <paramref name="count"/> vectors or all. Entries past the end of x count as zero.
    /// </summary>
    public T[] Coordinates(ReadOnlySpan<T> x, int? count = null)
    {
        T[] parts = new T[Count];
        for (int first = 0; first < x.Length; first += Chunk)
            for (int k = 0; k < (count ?? Count); k++) parts[k] += Vectors.Dot(Part(k, first, x.Length), x[first..]);
        return parts;
    }

    /// <summary>X† h X.</summary>
    public Matrix<T> Project(SparseMatrix<T> h)
    {
        Matrix<T> projected = new(Count, Count);
        T[] image = new T[h.Size];
        for (int k = 0; k < Count; k++)
        {
            Span<T> reached = image.AsSpan(0, vectors[k].Length);
            h.Multiply(vectors[k], reached);
            T[] column = Coordinates(reached, k + 1);
            for (int j = 0; j <= k; j++) (projected[j, k], projected[k, j]) = (column[j], column[j].Conj());
        }
        return projected;
    }

    /// <summary>The given rows of X · coefficients.</summary>
    public Matrix<T> Rows(int[] rows, Matrix<T> coefficients)
    {
        int lowest = rows.Length == 0 ? 0 : rows.Min(), first = 0;
        while (first < Count && vectors[first].Length <= lowest) first++;
        Matrix<T> gathered = new(Count - first, rows.Length);
        for (int k = first; k < Count; k++)
        {
            T[] vector = vectors[k];
            Span<T> into = gathered.Row(k - first);
            for (int i = 0; i < rows.Length; i++)
                if (rows[i] < vector.Length) into[i] = vector[rows[i]].Conj();
        }
        return gathered.AdjointTimes(coefficients.Block(first, Count - first, 0, coefficients.Columns));
    }

    private ReadOnlySpan<T> Part(int k, int first, int end)
    {
        int stored = Math.Min(end, vectors[k].Length) - first;
        return first >= vectors[k].Length ? default : vectors[k].AsSpan(first, Math.Min(Chunk, stored));
    }
}
