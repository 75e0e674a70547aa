using Sgs.LinearAlgebra;
using Sgs.Operators;
using Sgs.Spectra;

namespace Sgs.SelfConsistency;

/// <summary>The spectral function of a lattice along a path in k.</summary>
/// <param name="Corners">The corners of the path, and the index of the point at each.</param>
/// <param name="Points">The points, in units of the reciprocal vectors.</param>
/// <param name="Frequencies">The real frequencies.</param>
/// <param name="Values">−Im Tr G / π for each point and frequency, per spin.</param>
/// <param name="Bands">The free levels at each point, from their own Fermi level.</param>
internal sealed record BandSpectrum(
    (string Name, int Index)[] Corners, double[][] Points, double[] Frequencies, double[][] Values, double[][] Bands);

/// <summary>The real axis of a self-consistency: its self-energy in the sum over the lattice.</summary>
internal sealed class LatticeSpectra(LatticeProblem problem, GreensMatrix greens, double mu)
{
    private const int PointsPerLeg = 40, BandFrequencies = 241;

    /// <summary>
    /// A(k, ω) is this many steps of its frequencies above the axis, so that no band falls between them.
    /// </summary>
    private const double StepsAboveAxis = 0.7;

    private Lattice Lattice => problem.Lattice;

    /// <summary>
    /// For each mode, G and Σ at real frequencies. Where nothing damps, the mesh in k sets a least width.
    /// </summary>
    public RealAxisPoint[][] Local(double[] frequencies)
    {
        RealAxisPoint[] At(double omega)
        {
            Matrix<Complex>[] sigmas = SelfEnergies(omega);
            Matrix<Complex> Green(Matrix<Complex> sigma)
            {
                Matrix<Complex> zeta = problem.Zeta(omega, mu, sigma);
                for (int a = 0; a < zeta.Rows; a++)
                    zeta[a, a] = new(zeta[a, a].Real, Math.Max(zeta[a, a].Imaginary, Lattice.Resolution));
                return Lattice.Green(zeta, problem.Pool);
            }
            Matrix<Complex>[] values = Array.ConvertAll(sigmas, Green);
            return Array.ConvertAll(Mode.Range(problem.Modes), a => new RealAxisPoint(
                values[0][a, a],
                sigmas[0][a, a],
                values.Sum(other => Math.Abs((other[a, a] - values[0][a, a]).Imaginary)) / Math.PI,
                sigmas.Sum(other => (other[a, a] - sigmas[0][a, a]).Magnitude)));
        }
        _ = SelfEnergies(0);
        RealAxisPoint[][] byFrequency = problem.Pool.Map(frequencies.Length, k => At(frequencies[k]));
        return [.. Indices.Range(problem.Modes).Select(a => Array.ConvertAll(byFrequency, points => points[a]))];
    }

    /// <summary>Null on the Bethe lattice, which has no k.</summary>
    /// <param name="corners">The path; without any, through the corners of a square or cubic zone.</param>
    /// <param name="filling">The electrons on a site, which place the free bands.</param>
    public BandSpectrum? Along(double[][] corners, double filling)
    {
        if (Lattice.Dispersion is not { } dispersion) return null;
        string[] names = [.. corners.Select(corner => string.Join(' ', corner.Select(NumberText.Format)))];
        if (corners.Length == 0)
        {
            int count = Lattice.Dimensions == 3 ? 5 : 4;
            names = ((string[])["Γ", "X", "M", "Γ", "R"])[..count];
            corners = ((double[][])[[0, 0, 0], [0.5, 0, 0], [0.5, 0.5, 0], [0, 0, 0], [0.5, 0.5, 0.5]])[..count];
        }
        double[] Point(int index)
        {
            int leg = Math.Min(index / PointsPerLeg, corners.Length - 2);
            double share = (double)index / PointsPerLeg - leg;
            return [.. corners[leg].Zip(corners[leg + 1], (from, to) => double.Lerp(from, to, share))];
        }
        double[][] points = Array.ConvertAll(Indices.Range(PointsPerLeg * (corners.Length - 1) + 1), Point);
        Matrix<Complex>[] hamiltonians = Array.ConvertAll(points, k => Lattice.OverModes(dispersion(k), null));
        double freeMu = problem.FreeFermiLevel(filling);
        double[] LevelsOf(Matrix<Complex> h) =>
            [.. HermitianEigen.Decompose(h + problem.Fields).Values.Select(level => level - freeMu)];
        double[][] bands = Array.ConvertAll(hamiltonians, LevelsOf);

        double margin = Lattice.HalfBandwidth / 2;
        (double bottom, double top) = (bands.Min(levels => levels[0]), bands.Max(levels => levels[^1]));
        double[] frequencies = GreensGrids.Linear(bottom - margin, top + margin, BandFrequencies);
        double height = StepsAboveAxis * (frequencies[1] - frequencies[0]);
        Matrix<Complex> Zeta(double omega) => problem.Zeta(new(omega, height), mu, SelfEnergies(omega)[0]);
        Matrix<Complex>[] zetas = Array.ConvertAll(frequencies, Zeta);
        double[] Values(int k) =>
            Array.ConvertAll(zetas, zeta => -(zeta - hamiltonians[k]).Inverse().Trace().Imaginary / (2 * Math.PI));
        (string, int)[] labels = [.. names.Select((name, corner) => (name, corner * PointsPerLeg))];
        return new BandSpectrum(labels, points, frequencies, problem.Pool.Map(points.Length, Values), bands);
    }

    private Matrix<Complex>[] SelfEnergies(double omega)
    {
        Dictionary<BlockGreens, Matrix<Complex>[]> ofBlocks =
            greens.Blocks.ToDictionary(block => block, block => block.RealSelfEnergies(omega));
        Matrix<Complex> Variant(int k) => problem.Symmetrised([greens.OverModes(block => ofBlocks[block][k])], 0)[0];
        return Array.ConvertAll(Indices.Range(ofBlocks.Values.First().Length), Variant);
    }
}
