using Sgs.LinearAlgebra;

namespace Sgs.Sums;

/// <summary>
/// One block of a state as the bra of all its pairs. Its orbitals Φ are 1 on the pivots and Z on the other rows. The
/// one-body matrix acts here and on no ket: h Φ = Φ A + R, where the residual R vanishes on the pivots.
/// </summary>
internal sealed class Bra<T>(Chart chart, SparseMatrix<T> h, int impurity) where T : unmanaged, INumberBase<T>
{
    private readonly int n = chart.Pivots.Length, v = chart.Others.Length;
    private readonly Matrix<T> z = new(chart.Others.Length, chart.Pivots.Length);
    private readonly Matrix<T> adjointLevels = new(chart.Pivots.Length, chart.Pivots.Length);

    public Chart Chart => chart;

    /// <summary>Where the rows begin in a matrix that has a column for each orbital.</summary>
    public int[] PivotOffsets { get; } = Array.ConvertAll(chart.Pivots, row => row * chart.Pivots.Length);

    /// <summary>The same for the other rows, and after them for all of the impurity's.</summary>
    public int[] OtherOffsets { get; } =
        [.. chart.Others.Concat(Indices.Range(impurity)).Select(row => row * chart.Pivots.Length)];

    /// <summary>[Z* | R*] on the other rows, and after them [0 | Φ*] on the impurity's.</summary>
    public Matrix<T> Factors { get; } = new(chart.Others.Length + impurity, 2 * chart.Pivots.Length);

    /// <summary>Tr A†.</summary>
    public T Energy { get; private set; }

    /// <summary>The entries of the scratch space that the methods below need.</summary>
    public static int Scratch(int rows, int filled) => 4 * rows * filled;

    public void MoveTo(ReadOnlySpan<T> coordinates, Span<T> scratch)
    {
        coordinates.CopyTo(z.Data);
        Span<T> orbitals = Part(scratch, 0), image = Part(scratch, 1), inSpan = Part(scratch, 2);
        orbitals.Clear();
        for (int i = 0; i < n; i++) orbitals[PivotOffsets[i] + i] = T.One;
        for (int k = 0; k < v; k++) z.Row(k).CopyTo(orbitals[OtherOffsets[k]..]);
        h.MultiplyRows(orbitals, image, n);
        Span<T> levels = Part(scratch, 3);
        for (int i = 0; i < n; i++)
            for (int j = 0; j < n; j++) adjointLevels[j, i] = (levels[i * n + j] = image[PivotOffsets[i] + j]).Conj();
        Energy = adjointLevels.Trace();
        MatrixProduct.Multiply<T>(z.Data, false, levels, inSpan, v, n, n);
        for (int k = 0; k < v; k++)
        {
            z.Row(k).CopyTo(Factors.Row(k));
            image.Slice(OtherOffsets[k], n).CopyTo(Factors.Row(k)[n..]);
            Vectors.AddScaled<T>(-T.One, inSpan.Slice(k * n, n), Factors.Row(k)[n..]);
        }
        for (int a = 0; a < impurity; a++) orbitals.Slice(a * n, n).CopyTo(Factors.Row(v + a)[n..]);
        for (int i = 0; !Scalar.IsReal<T>() && i < Factors.Data.Length; i++) Factors.Data[i] = Factors.Data[i].Conj();
    }

    /// <summary>
    /// Adds the part of the gradient that is linear in the duals W, which is h W − W A† on the other rows.
    /// </summary>
    /// <param name="duals">Σ w W over its pairs, on the other rows.</param>
    /// <param name="weight">Σ w, which gives that sum on the pivots, since Φ† W = 1.</param>
    /// <param name="gradient">The state's own, in this block.</param>
    /// <param name="scratch">See <see cref="Scratch"/>.</param>
    public void AddLinearPart(ReadOnlySpan<T> duals, T weight, Span<T> gradient, Span<T> scratch)
    {
        Span<T> whole = Part(scratch, 0), image = Part(scratch, 1), product = Part(scratch, 2);
        whole.Clear();
        MatrixProduct.Multiply<T>(z.Data, true, duals, product, n, v, n);
        for (int i = 0; i < n; i++)
        {
            Vectors.AddScaled<T>(-T.One, product.Slice(i * n, n), whole[PivotOffsets[i]..]);
            whole[PivotOffsets[i] + i] += weight;
        }
        for (int k = 0; k < v; k++) duals.Slice(k * n, n).CopyTo(whole[OtherOffsets[k]..]);
        h.MultiplyRows(whole, image, n);
        for (int k = 0; k < v; k++) Vectors.AddScaled<T>(T.One, image.Slice(OtherOffsets[k], n), gradient[(k * n)..]);
        MatrixProduct.Multiply<T>(duals, false, adjointLevels.Data, product, v, n, n);
        Vectors.AddScaled<T>(-T.One, product[..(v * n)], gradient);
    }

    private Span<T> Part(Span<T> scratch, int index) => scratch.Slice(index * chart.Rows * n, chart.Rows * n);
}
