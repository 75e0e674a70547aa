using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Operators;
using Sgs.Parallel;

namespace Sgs.Measuring;

/// <summary>
/// U on one block's active rows is X on each copy, −Y from the second to the first, and Y back. The core gave the
/// factor.
/// </summary>
internal sealed record Cut<T>(Matrix<T> X, Matrix<T> Y, double LogFactor) where T : unmanaged, INumberBase<T>;

/// <summary>
/// In the combinations of the copies that diagonalise it, U is 1 + α P_A with α = −1 ± i. With C the core's density and
/// Q the active orbitals in A, the core leaves det(1 + α C) and 1 + α Q† (1 + α C)⁻¹ Q. Eliminating site after site
/// gives both for every cut.
/// </summary>
internal sealed class CoreElimination<T> where T : unmanaged, INumberBase<T>
{
    private const double BytesPerEntry = 120;

    private static readonly Complex Alpha = new(-1, 1);

    private readonly Matrix<Complex> bordered;
    private readonly Func<int, int> rowsOfSites;
    private readonly int rows, active;
    private readonly double power;
    private double logFactor;
    private int done;

    public CoreElimination(ActiveSpace<T> space, bool[] spectators, int b, int sites, bool fromEnd)
    {
        ActiveBlock<T> block = space.Blocks[b];
        Partition partition = space.Partition;
        int all = partition.Rows(b), allSites = partition.Model.Sites;
        int Before(int site) => partition.RowsBefore(b, site);
        rowsOfSites = count => fromEnd ? all - Before(allSites - count) : Before(count);
        rows = rowsOfSites(sites);
        active = block.Rows;
        power = 2.0 / block.RowsPerMode;
        RequireRoom(rows);

        int[] region = Array.ConvertAll(Indices.Range(rows), i => fromEnd ? all - 1 - i : i);
        int[] entries = Indices.Range(rows * rows);
        int[] entryRows = Array.ConvertAll(entries, e => region[e / rows]);
        int[] entryColumns = Array.ConvertAll(entries, e => region[e % rows]);
        Matrix<T> sea = new(rows, rows, block.Sea(entryRows, entryColumns));
        Matrix<T> q = block.Expand(region);

        // The core is the sea without the active orbitals, and with the spectators as the state fills them.
        double Change(int k) => (block.InSea[k] ? -1.0 : 0) + (k >= active && IsFilled(k - active) ? 1 : 0);
        bool IsFilled(int k) => spectators[k / block.RowsPerMode] != (block.Paired && Nambu.IsCreator(k));
        Matrix<T> core = sea + q * q.Adjoint().ScaleRows(Array.ConvertAll(Indices.Range(q.Columns), Change));
        bordered = new Matrix<Complex>(rows + active, rows + active);
        bordered.Put(0, 0, Matrix<Complex>.Identity(rows).Add(Alpha, core.ToComplex()));
        bordered.Put(0, rows, q.ColumnRange(0, active).ToComplex());
        bordered.Put(rows, 0, q.ColumnRange(0, active).Adjoint().ToComplex());
    }

    public static void RequireRoom(double rows) =>
        Memory.Require(BytesPerEntry * rows * rows, "the entropy at so deep a cut");

    /// <summary>No pivoting is needed: the numerical range of 1 + α C is the line from 1 to i.</summary>
    public Cut<T> AdvanceTo(int sites)
    {
        for (int end = rowsOfSites(sites); done < end; done++)
        {
            RunControl.Poll();
            Span<Complex> pivotRow = bordered.Row(done)[done..];
            logFactor += power * Math.Log(pivotRow[0].Magnitude);
            for (int i = done + 1; i < bordered.Rows; i++)
                Vectors.AddScaled<Complex>(-bordered[i, done] / pivotRow[0], pivotRow, bordered.Row(i)[done..]);
        }
        Matrix<Complex> u = Matrix<Complex>.Identity(active).Add(-Alpha, bordered.Block(rows, active, rows, active));
        T X(int i, int j) => Scalar.From<T>((u[i, j] + u[j, i].Conj()) / 2);
        T Y(int i, int j) => Scalar.From<T>((u[i, j] - u[j, i].Conj()) / new Complex(0, 2));
        return new Cut<T>(Matrix<T>.Of(active, active, X), Matrix<T>.Of(active, active, Y), logFactor);
    }
}
