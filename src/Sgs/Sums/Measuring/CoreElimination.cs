using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Parallel;

namespace Sgs.Sums;

/// <summary>U on one block's active rows is X on each copy, −Y from the second to the first, and Y back. The core gave the factor.</summary>
internal sealed record Cut<T>(Matrix<T> X, Matrix<T> Y, double LogFactor) where T : unmanaged, INumberBase<T>;

/// <summary>
/// In the combinations of the copies that diagonalise it, U is 1 + α P_A with α = −1 ± i. With C the core's density and Q the active
/// orbitals in A, the core leaves det(1 + α C) and 1 + α Q† (1 + α C)⁻¹ Q. Eliminating site after site gives both for every cut.
/// </summary>
internal sealed class CoreElimination<T> where T : unmanaged, INumberBase<T>
{
    private static readonly Complex Alpha = new(-1, 1);

    private readonly Matrix<Complex> bordered;
    private readonly int rows, active, rowsPerSite;
    private readonly double power;
    private double logFactor;
    private int done;

    public CoreElimination(Superposition<T> state, int b, int sites, bool fromEnd)
    {
        ActiveBlock<T> block = state.Space.Blocks[b];
        int all = state.Space.Partition.RowsPerBlock;
        rowsPerSite = all / state.Space.Model.Sites;
        (rows, active, power) = (sites * rowsPerSite, block.Rows, 2.0 / block.RowsPerMode);
        Memory.Require(120.0 * rows * rows, "the entropy at so deep a cut");
        int[] region = Array.ConvertAll(Indices.Range(rows), i => fromEnd ? all - 1 - i : i), entries = Indices.Range(rows * rows);
        Matrix<T> q = block.Expand(region), sea = new(rows, rows, block.Sea(Array.ConvertAll(entries, e => region[e / rows]), Array.ConvertAll(entries, e => region[e % rows])));
        double[] change = Array.ConvertAll(Indices.Range(q.Columns), k => (block.InSea[k] ? -1.0 : 0)
            + (k >= active && state.Spectators[b][(k - active) / block.RowsPerMode] != (block.Paired && k % 2 == 1) ? 1 : 0));
        bordered = new Matrix<Complex>(rows + active, rows + active);
        bordered.Put(0, 0, Matrix<Complex>.Identity(rows).Add(Alpha, (sea + q * q.Adjoint().ScaleRows(change)).ToComplex()));
        bordered.Put(0, rows, q.ColumnRange(0, active).ToComplex());
        bordered.Put(rows, 0, q.ColumnRange(0, active).Adjoint().ToComplex());
    }

    /// <summary>No pivoting is needed: the numerical range of 1 + α C is the line from 1 to i, which keeps clear of zero.</summary>
    public Cut<T> AdvanceTo(int sites)
    {
        for (; done < sites * rowsPerSite; done++)
        {
            Span<Complex> pivotRow = bordered.Row(done)[done..];
            logFactor += power * Math.Log(pivotRow[0].Magnitude);
            for (int i = done + 1; i < bordered.Rows; i++) Vectors.AddScaled<Complex>(-bordered[i, done] / pivotRow[0], pivotRow, bordered.Row(i)[done..]);
        }
        Matrix<Complex> u = Matrix<Complex>.Identity(active).Add(-Alpha, bordered.Block(rows, active, rows, active));
        return new Cut<T>(
            Matrix<T>.Of(active, active, (i, j) => Scalar.From<T>((u[i, j] + u[j, i].Conj()) / 2)),
            Matrix<T>.Of(active, active, (i, j) => Scalar.From<T>((u[i, j] - u[j, i].Conj()) / new Complex(0, 2))), logFactor);
    }
}
