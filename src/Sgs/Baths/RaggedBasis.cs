using System.Runtime.CompilerServices;
using Sgs.LinearAlgebra;
using Sgs.Parallel;

namespace Sgs.Baths;

/// <summary>
/// Orthonormal vectors, each stored up to its last non-zero entry. Most resolvents of a long chain end long before it
/// does.
/// </summary>
internal sealed class RaggedBasis<T>(WorkerPool pool) where T : unmanaged, INumberBase<T>
{
    /// <summary>A vector adds nothing if less than this share of it is new; the energy feels the square.</summary>
    private const double Dependent = 1e-9;

    /// <summary>Rows handled together, so that the vector being worked on stays in the cache.</summary>
    private const int Chunk = 1024;

    /// <summary>
    /// A thread takes so many chunks at a time. Their sums are added in order, whichever thread had them.
    /// </summary>
    private const int ChunksPerTask = 16;

    private readonly List<T[]> vectors = [];
    private double bytes;

    /// <summary>The room of the last vector that added nothing.</summary>
    private T[] spare = [];

    public int Count => vectors.Count;

    /// <summary>Extends the span to hold a vector, whose entries past its end count as zero.</summary>
    public void Add(ReadOnlySpan<T> added, double dependent = Dependent)
    {
        int longest = Count > 0 ? vectors[^1].Length : 0, length = Math.Max(added.Length, longest);
        while (length > longest && T.IsZero(added[length - 1])) length--;
        T[] x = spare.Length == length ? spare : GC.AllocateUninitializedArray<T>(length);
        added[..Math.Min(length, added.Length)].CopyTo(x);
        x.AsSpan(Math.Min(length, added.Length)).Clear();

        // Gram and Schmidt twice. The second overlaps are taken while a chunk is in the cache for the first removal.
        double original = Vectors.Norm<T>(x);
        T[] parts = Coordinates(x);
        T[] left = Summed(length, Count, (first, sums) =>
        {
            Remove(parts, first, x);
            AddOverlaps(first, x, sums);
        });
        if (Vectors.Norm<T>(x) > dependent * original) Summed(length, 0, (first, _) => Remove(left, first, x));
        double norm = Vectors.Norm<T>(x);
        spare = norm > dependent * original ? [] : x;
        if (spare.Length > 0 || length == 0) return;
        Memory.Require(1.2 * (bytes += x.AsSpan().AsReal().Length * 8.0), "compressing the bath");
        Vectors.Scale(Scalar.From<T>(1 / norm), x.AsSpan());
        vectors.Add(x);
    }

    /// <summary>X† x. Entries past the end of x count as zero.</summary>
    public T[] Coordinates(T[] x) => Summed(x.Length, Count, (first, sums) => AddOverlaps(first, x, sums));

    /// <summary>X† h X.</summary>
    public Matrix<T> Project(SparseMatrix<T> h)
    {
        T[] upper = Summed(Count == 0 ? 0 : vectors[^1].Length, Count * Count, (first, sums) =>
        {
            Span<T> image = stackalloc T[Chunk];
            for (int k = vectors.FindIndex(vector => vector.Length > first); k < Count; k++)
            {
                Span<T> reached = image[..Math.Min(Chunk, vectors[k].Length - first)];
                h.Multiply(vectors[k], reached, first);
                for (int j = 0; j <= k; j++) sums[j * Count + k] += Vectors.Dot(Part(j, first, h.Size), reached);
            }
        });
        return Matrix<T>.Of(Count, Count, (j, k) => j <= k ? upper[j * Count + k] : upper[k * Count + j].Conj());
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

    /// <summary>The rows of X, each added to one of so many sums.</summary>
    public Matrix<T> SummedRows(RowSum[] sums, int count)
    {
        Matrix<T> columns = new(Count, count);
        for (int k = 0; k < Count; k++) AddRows(vectors[k], sums, columns.Row(k));
        return columns.Transpose();
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void AddRows(T[] vector, RowSum[] sums, Span<T> summed)
    {
        for (int row = 0; row < vector.Length; row++) summed[sums[row].Into] += vector[row].Times(sums[row].Sign);
    }

    private void AddOverlaps(int first, T[] x, T[] sums)
    {
        for (int k = 0; k < Count; k++) sums[k] += Vectors.Dot<T>(Part(k, first, x.Length), x.AsSpan(first));
    }

    private void Remove(T[] parts, int first, T[] x)
    {
        for (int k = 0; k < Count; k++) Vectors.AddScaled(-parts[k], Part(k, first, x.Length), x.AsSpan(first));
    }

    /// <summary>Visits each chunk of so many rows, which is given by its first, and sums what the visits add.</summary>
    private T[] Summed(int rows, int count, Action<int, T[]> visit)
    {
        const int Task = ChunksPerTask * Chunk;
        T[][] parts = pool.Map((rows + Task - 1) / Task, task =>
        {
            T[] sums = new T[count];
            for (int first = task * Task; first < Math.Min(rows, (task + 1) * Task); first += Chunk) visit(first, sums);
            return sums;
        });
        T[] total = new T[count];
        foreach (T[] part in parts) Vectors.AddScaled<T>(T.One, part, total);
        return total;
    }

    private ReadOnlySpan<T> Part(int k, int first, int end)
    {
        int stored = Math.Min(end, vectors[k].Length) - first;
        return first >= vectors[k].Length ? default : vectors[k].AsSpan(first, Math.Min(Chunk, stored));
    }
}
