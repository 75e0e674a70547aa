using System.Runtime.CompilerServices;
using Sgs.LinearAlgebra;
using Sgs.Parallel;

namespace Sgs.SelfConsistency;

/// <summary>The entries of a matrix that ζ has, and that are wanted of G.</summary>
/// <param name="Rows">Those of the matrix: as many as H has, or two for each of those.</param>
/// <param name="Places">Each entry's, row by row.</param>
internal sealed record Entries(int Rows, int[] Places);

/// <summary>Σ_k weight (ζ − H(k))⁻¹ over a mesh, for many ζ at once.</summary>
internal static class ResolventSum
{
    /// <summary>A mesh is summed in so many parts, whatever the threads.</summary>
    public const int Parts = 8;

    /// <summary>The entries of the sum for each ζ.</summary>
    public static Complex[][] Of(Mesh mesh, int size, Entries entries, Complex[][] zetas, WorkerPool pool)
    {
        Complex[][] Part(int part) => VectorWidth.Best switch
        {
            512 => new ResolventSum<ComplexLanes<Lanes512>>(size, entries, zetas).Over(mesh, part),
            256 => new ResolventSum<ComplexLanes<Lanes256>>(size, entries, zetas).Over(mesh, part),
            _ => new ResolventSum<ComplexLanes<Lanes128>>(size, entries, zetas).Over(mesh, part),
        };
        Complex[][][] parts = pool.Map(Parts, Part);
        foreach (Complex[][] part in parts.Skip(1))
            for (int z = 0; z < zetas.Length; z++) Vectors.AddScaled<Complex>(1, part[z], parts[0][z]);
        return parts[0];
    }
}

/// <summary>
/// Each lane of a vector inverts the matrix of one point. A batch of H(k) serves all ζ from the cache.
/// </summary>
internal sealed unsafe class ResolventSum<TLanes>(int size, Entries entries, Complex[][] zetas)
    where TLanes : unmanaged, ILanes<TLanes, Complex>
{
    private const int BatchBytes = 1 << 16, LeastBatch = 4;

    [ThreadStatic]
    private static AlignedBuffer? memory;

    private readonly Complex[][] totals = Array.ConvertAll(zetas, zeta => new Complex[zeta.Length]);

    private readonly (int Row, int Column)[] wanted =
        Array.ConvertAll(entries.Places, place => Math.DivRem(place, entries.Rows));

    /// <summary>A vector of points in a batch is its weights, and then −H.</summary>
    private int Stride => size * size + 1;

    /// <summary>A part is some of the planes, or if there is only one, some of the points on each line.</summary>
    public Complex[][] Over(Mesh mesh, int part)
    {
        int vectors = (mesh.Weights.Length + TLanes.Count - 1) / TLanes.Count, terms = mesh.Factors.Rows;
        (int firstPlane, int first, int last) = mesh.Planes > 1
            ? (part, 0, vectors)
            : (0, part * vectors / ResolventSum.Parts, (part + 1) * vectors / ResolventSum.Parts);
        int capacity = Math.Max(BatchBytes / sizeof(TLanes) / Stride, LeastBatch), held = 0;
        int ofLine = (last - first) * (terms + 1), ofWork = entries.Rows * entries.Rows + 2 * entries.Places.Length;
        (memory ??= new()).Reserve<TLanes>(ofLine + capacity * Stride + ofWork);
        fixed (TLanes* line = memory.Slice<TLanes>(0, ofLine + capacity * Stride + ofWork))
        {
            TLanes* batch = line + ofLine, work = batch + capacity * Stride;
            Spread(mesh, first, last, line);
            for (int plane = firstPlane; plane < mesh.Planes; plane += ResolventSum.Parts)
                foreach (MeshLine one in mesh.LinesOf(plane))
                    for (int vector = 0; vector < last - first; vector++)
                    {
                        Fill(batch + held++ * Stride, one, line + vector * (terms + 1), terms);
                        if (held < capacity) continue;
                        Add(batch, held, work);
                        held = 0;
                    }
            if (held > 0) Add(batch, held, work);
        }
        return totals;
    }

    /// <summary>For each vector of a line's points, their weights and then minus their factors.</summary>
    private static void Spread(Mesh mesh, int first, int last, TLanes* line)
    {
        int terms = mesh.Factors.Rows, points = mesh.Weights.Length;
        for (int j = first * TLanes.Count; j < last * TLanes.Count; j++)
        {
            (int vector, int lane) = Math.DivRem(j, TLanes.Count);
            TLanes* own = line + (vector - first) * (terms + 1);
            TLanes.Set(ref own[0], lane, j < points ? mesh.Weights[j] : 0);
            for (int r = 0; r < terms; r++) TLanes.Set(ref own[r + 1], lane, -mesh.Factors[r, j % points]);
        }
    }

    /// <summary>Σ row[m] column[m n] over so many m.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static TLanes Dot(TLanes* row, TLanes* column, int n, int count)
    {
        TLanes sum = default;
        for (TLanes* end = row + count; row < end; row++, column += n) TLanes.AddProduct(ref sum, *row, *column);
        return sum;
    }

    /// <summary>
    /// A = L U in place, with the reciprocal of U's diagonal. A causal matrix has no small pivot, so none is sought.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Factorise(TLanes* a, int n)
    {
        for (int k = 0; k < n; k++)
        {
            TLanes* pivotRow = a + k * n;
            for (int j = k; j < n; j++) pivotRow[j] -= Dot(pivotRow, a + j, n, k);
            TLanes inverse = pivotRow[k] = TLanes.Reciprocal(pivotRow[k]);
            for (TLanes* row = pivotRow + n; row < a + n * n; row += n)
                row[k] = (row[k] - Dot(row, a + k, n, k)) * inverse;
        }
    }

    /// <summary>U⁻¹ and L⁻¹ in the place of those. The diagonal of L⁻¹ is one.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void InvertFactors(TLanes* a, int n)
    {
        for (int k = 1; k < n; k++)
        {
            TLanes* row = a + k * n;
            TLanes factor = default(TLanes) - row[k];
            for (int i = 0; i < k; i++)
            {
                TLanes* diagonal = a + i * n + i;
                a[i * n + k] = factor * Dot(diagonal, a + i * n + k, n, k - i);
                row[i] = default(TLanes) - row[i] - Dot(row + i + 1, diagonal + n, n, k - i - 1);
            }
        }
    }

    /// <summary>An entry of U⁻¹ L⁻¹.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static TLanes Entry(TLanes* a, int n, int row, int column)
    {
        int first = Math.Max(row, column + 1);
        TLanes sum = Dot(a + row * n + first, a + first * n + column, n, n - first);
        return row <= column ? sum + a[row * n + column] : sum;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Fill(TLanes* points, MeshLine line, TLanes* factors, int terms)
    {
        ReadOnlySpan<Complex> given = line.Terms.Span;
        int count = size * size;
        points[0] = factors[0] * TLanes.Broadcast(line.Weight);
        for (int e = 0; e < count; e++)
        {
            TLanes sum = default;
            for (int r = 0; r < terms; r++)
                TLanes.AddProduct(ref sum, factors[r + 1], TLanes.Broadcast(given[r * count + e]));
            points[e + 1] = sum;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Add(TLanes* batch, int vectors, TLanes* work)
    {
        (int n, int[] places) = entries;
        TLanes* given = work + n * n, sum = given + places.Length;
        for (int z = 0; z < zetas.Length; z++)
        {
            RunControl.Poll();
            for (int e = 0; e < places.Length; e++) (given[e], sum[e]) = (TLanes.Broadcast(zetas[z][e]), default);
            for (TLanes* points = batch; points < batch + vectors * Stride; points += Stride)
            {
                if (n == size)
                    for (int e = 0; e < n * n; e++) work[e] = points[e + 1];
                else
                    ForBothSpins(points + 1, work);
                for (int e = 0; e < places.Length; e++) work[places[e]] += given[e];
                Factorise(work, n);
                InvertFactors(work, n);
                for (int e = 0; e < places.Length; e++)
                    TLanes.AddProduct(ref sum[e], points[0], Entry(work, n, wanted[e].Row, wanted[e].Column));
            }
            for (int e = 0; e < places.Length; e++) totals[z][e] += TLanes.Sum(sum[e]);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void ForBothSpins(TLanes* ofOrbitals, TLanes* ofModes)
    {
        for (int a = 0; a < 2 * size; a++)
            for (int b = 0; b < 2 * size; b++)
                ofModes[2 * size * a + b] = a % 2 == b % 2 ? ofOrbitals[a / 2 * size + b / 2] : default;
    }
}
