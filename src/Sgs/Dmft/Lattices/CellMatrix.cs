using Sgs.LinearAlgebra;

namespace Sgs.SelfConsistency;

/// <summary>
/// A local matrix of a cell, such as Σ or G: a block over the modes of each site, and of each ligand.
/// </summary>
internal sealed record CellMatrix(Matrix<Complex>[] Blocks)
{
    public Matrix<Complex> this[int block] => Blocks[block];

    public static CellMatrix operator +(CellMatrix a, CellMatrix b) =>
        new([.. a.Blocks.Zip(b.Blocks, (x, y) => x + y)]);

    public static CellMatrix operator -(CellMatrix a, CellMatrix b) =>
        new([.. a.Blocks.Zip(b.Blocks, (x, y) => x - y)]);

    public static CellMatrix operator *(double factor, CellMatrix a) => a.Map(block => factor * block);

    /// <summary>z times the identity, less the matrix.</summary>
    public static CellMatrix operator -(Complex z, CellMatrix a) => a.Map(block => (-1.0 * block).AddDiagonal(z));

    /// <summary>The matrix, and z times the identity.</summary>
    public static CellMatrix operator +(CellMatrix a, Complex z) => a.Map(block => block.Copy().AddDiagonal(z));

    public CellMatrix Map(Func<Matrix<Complex>, Matrix<Complex>> of) => new([.. Blocks.Select(of)]);

    public Complex Trace() => Blocks.Aggregate(Complex.Zero, (sum, block) => sum + block.Trace());

    /// <summary>Tr(this · other).</summary>
    public Complex TraceTimes(CellMatrix other) =>
        Blocks.Zip(other.Blocks).Aggregate(Complex.Zero, (sum, pair) => sum + pair.First.TraceTimes(pair.Second));

    /// <summary>(M − M†) / 2i.</summary>
    public CellMatrix ImaginaryPart() =>
        Map(block => new Matrix<Complex>(block.Rows, block.Rows).Add(new(0, -0.5), block - block.Adjoint()));

    /// <summary>(M + M†) / 2.</summary>
    public CellMatrix RealPart() => Map(block => 0.5 * (block + block.Adjoint()));
}
