using Sgs.LinearAlgebra;
using Sgs.Spectra;

namespace Sgs.SelfConsistency;

/// <summary>A point in units of the reciprocal vectors, with its name if it has been given one.</summary>
internal sealed record Corner(double[] K, string? Given = null)
{
    /// <summary>Γ X M Γ, and then R, as in a square or cubic zone.</summary>
    public static Corner[] Usual { get; } =
    [
        new([0, 0, 0], "Γ"), new([0.5, 0, 0], "X"), new([0.5, 0.5, 0], "M"), new([0, 0, 0], "Γ"),
        new([0.5, 0.5, 0.5], "R"),
    ];

    /// <summary>The usual name of the point, or else its components.</summary>
    public string Name => Given ?? Array.Find(Usual, usual => usual.K.SequenceEqual(K))?.Given
        ?? $"({string.Join(", ", K.Select(part => NumberText.Format(Math.Round(part, 2))))})";
}

/// <summary>Where A(k, ω) is wanted.</summary>
/// <param name="Corners">The names of the corners, and the index of the point at each.</param>
/// <param name="Points">In units of the reciprocal vectors.</param>
/// <param name="Frequencies">The real frequencies.</param>
/// <param name="Bands">The free levels at each point, from their own Fermi level.</param>
internal sealed record BandPath(
    (string Name, int Index)[] Corners, double[][] Points, double[] Frequencies, double[][] Bands)
{
    private const int PointsPerLeg = 40, FrequencyCount = 241;

    /// <summary>
    /// The frequencies reach this share of D beyond the free bands; in an insulator at least this of U.
    /// </summary>
    private const double Margin = 0.5, OfHubbardBands = 0.75;

    /// <summary>The distance from the axis, which is most of a step, so that no band falls between two.</summary>
    public double Height => 0.7 * (Frequencies[1] - Frequencies[0]);

    /// <summary>Null on the Bethe lattice, which has no k.</summary>
    /// <param name="problem">The cell.</param>
    /// <param name="corners">Without any, the usual ones.</param>
    /// <param name="result">Its filling places the free bands.</param>
    public static BandPath? Through(LatticeProblem problem, Corner[] corners, CellResult result)
    {
        Lattice lattice = problem.Cell.Lattice;
        if (lattice.Dispersion is not { } dispersion) return null;
        if (corners is []) corners = Corner.Usual[..(lattice.Dimensions == 3 ? 5 : 4)];
        double[] Point(int index)
        {
            int leg = Math.Min(index / PointsPerLeg, corners.Length - 2);
            double share = (double)index / PointsPerLeg - leg;
            return [.. corners[leg].K.Zip(corners[leg + 1].K, (from, to) => double.Lerp(from, to, share))];
        }
        double[][] points = Array.ConvertAll(Indices.Range(PointsPerLeg * (corners.Length - 1) + 1), Point);
        double freeMu = problem.FreeBands(problem.Filling ?? lattice.Sublattices * result.Filling.Value).Mu;
        Matrix<Complex> fields = problem.Cell.Whole(problem.Cell.Fields).AddDiagonal(-freeMu);
        double[] Levels(int k) => HermitianEigen.Decompose(lattice.OverModes(dispersion(points[k])) + fields).Values;
        double[][] bands = problem.Embedding.Pool.Map(points.Length, Levels);

        double margin = Math.Max(Margin * problem.D, result.IsMetal ? 0 : OfHubbardBands * problem.U);
        (double bottom, double top) = (bands.Min(levels => levels[0]), bands.Max(levels => levels[^1]));
        (string, int)[] names = [.. corners.Select((corner, k) => (corner.Name, k * PointsPerLeg))];
        return new(names, points, GreensGrids.Linear(bottom - margin, top + margin, FrequencyCount), bands);
    }
}

/// <summary>The spectral function along a path: −Im Tr G / π for each frequency, spin and point.</summary>
internal sealed record BandSpectrum(BandPath Path, double[][][] Values);
