using Sgs.LinearAlgebra;

namespace Sgs.Baths;

/// <summary>
/// A continuous bath whose levels next to the Fermi energy have been merged into one at it, for each impurity mode that
/// they couple to. The levels of a Fermi liquid interlace those of its bath. So beside such a level its ground state is
/// a closed shell, with a known number of particles, whatever the interaction and the filling.
/// </summary>
internal sealed class LumpedStar<T> : Star<T> where T : unmanaged, INumberBase<T>
{
    /// <summary>A direction whose weight is below this share of the strongest is what rounding left.</summary>
    private const double NoWeight = 1e-12;

    /// <summary>The bath before.</summary>
    public required Star<T> Source { get; init; }

    public override Star<T> Whole => Source;

    public static LumpedStar<T> Of(Star<T> star, double below)
    {
        int[] low = Indices.Where(star.Levels.Length, k => Math.Abs(star.Levels[k]) < below);
        int[] others = [.. Indices.Range(star.Levels.Length).Except(low)];
        Matrix<T> near = star.Couplings.PickRows(low);
        Matrix<T> weight = near.AdjointTimes(near);
        double noise = NoWeight * weight.LargestEntry();
        Matrix<T> merged = HermitianEigen.Apply(weight, value => value > noise ? Math.Sqrt(value) : 0);
        Matrix<T> couplings = new(others.Length + merged.Rows, merged.Columns);
        couplings.Put(0, 0, star.Couplings.PickRows(others));
        couplings.Put(others.Length, 0, merged);
        return new LumpedStar<T>
        {
            Source = star,
            Bath = star.Bath,
            Window = star.Window,
            Levels = [.. others.Select(k => star.Levels[k]), .. new double[merged.Rows]],
            Filled = [.. others.Select(k => star.Filled[k]), .. new bool[merged.Rows]],
            Kept = [.. new bool[others.Length], .. Enumerable.Repeat(true, merged.Rows)],
            Couplings = couplings,
            SeaEnergy = star.SeaEnergy,
            SeaCount = star.SeaCount,
        };
    }

    /// <summary>A merged level lies on no site, so only the impurity can be measured.</summary>
    public override Matrix<T> Orbitals(int[] rows, Matrix<T> coefficients) =>
        rows.Length == 0 ? new(0, coefficients.Columns) : throw new NotSupportedException();

    public override T[] Sea(int[] rows, int[] columns) => Source.Sea(rows, columns);

    protected override int PfaffianSign(SparseMatrix<double> majorana) => throw new NotSupportedException();
}
