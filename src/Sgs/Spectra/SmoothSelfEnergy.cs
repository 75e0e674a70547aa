using Sgs.LinearAlgebra;

namespace Sgs.Spectra;

/// <summary>
/// The self-energy on the real axis. Its poles stand for a continuum, and each is broadened by a Gaussian in ln ω. That
/// inflates a power law, so the result A is sharpened to A B⁻¹ A, where B has twice the variance. It stays causal, and
/// every power law comes out exactly.
/// </summary>
internal sealed class SmoothSelfEnergy
{
    /// <summary>The standard deviation in ln ω, which is a little over half the spacing of the poles.</summary>
    public const double Width = 0.26;

    /// <summary>The step of the table in ln ω, and how many widths it reaches beyond the last pole.</summary>
    private const double LogStep = 0.04, Reach = 4;

    /// <summary>Below this multiple of the lowest resolved frequency, Im Σ of a metal is continued as ω².</summary>
    private const double QuadraticBelow = 3, QuadraticRange = 300;

    /// <summary>Directions with less than this share of the weight at a frequency are rounding.</summary>
    private const double NoWeight = 1e-12;

    private readonly Matrix<Complex> hartree;
    private readonly PoleSum sharp;
    private readonly Band band;

    /// <param name="set">The poles of G.</param>
    /// <param name="poles">Those of its self-energy.</param>
    /// <param name="lowest">The lowest frequency that the bath resolves.</param>
    /// <param name="width">The standard deviation in ln ω.</param>
    public SmoothSelfEnergy(PoleSet set, PoleSum poles, double lowest, double width)
    {
        hartree = set.Hartree;
        double edge = QuadraticBelow * lowest;
        PoleSum Part(Func<double, bool> test)
        {
            int[] kept = Indices.Where(poles.Energies.Length, n => test(Math.Abs(poles.Energies[n])));
            return new PoleSum(Array.ConvertAll(kept, n => poles.Energies[n]), poles.Amplitudes.PickRows(kept));
        }

        // The pole of a Mott insulator stays sharp.
        PoleSum low = Part(energy => energy < lowest), high = Part(energy => energy >= lowest);
        Complex z = new(0, lowest);
        bool isMott = -low.At(z).Trace().Imaginary > lowest - high.At(z).Trace().Imaginary;
        sharp = isMott ? low : Part(_ => false);

        double top = high.Energies.Select(Math.Abs).Append(edge).Max() * Math.Exp(Reach * width);
        int below = (int)(Math.Log(QuadraticRange) / LogStep), above = (int)(Math.Log(top / edge) / LogStep);
        double[] positive = [.. Indices.Range(below + above + 1, -below).Select(k => edge * Math.Exp(LogStep * k))];
        double[] frequencies = [.. positive.Reverse().Select(omega => -omega), 0, .. positive];
        Matrix<Complex>[] atEdges = [Gamma(high, -edge, width), Gamma(high, edge, width)];
        Matrix<Complex> At(double omega) => Math.Abs(omega) >= edge
            ? Gamma(high, omega, width)
            : Math.Pow(omega / edge, 2) * atEdges[omega > 0 ? 1 : 0];
        band = new Band(frequencies, Array.ConvertAll(frequencies, At));

        // Broadening must not move the Fermi level, which Friedel's sum rule ties to the charge.
        Matrix<Complex> moved = poles.At(z) - sharp.At(z) - band.At(z);
        offset = 0.5 * (moved + moved.Adjoint());
        fading = top / Math.Exp(Reach * width);
    }

    private readonly Matrix<Complex> offset;
    private readonly double fading;

    public Matrix<Complex> At(Complex z)
    {
        Complex above = z.Imaginary > 0 ? z : z + new Complex(0, NoWeight * fading);
        return (hartree + band.At(z) + sharp.At(above)).Add(1 / (1 + Math.Pow(z.Magnitude / fading, 2)), offset);
    }

    private static Matrix<Complex> Gamma(PoleSum poles, double omega, double width)
    {
        Matrix<Complex> Broadened(double sigma) => poles.Sum(energy =>
        {
            double distance = energy * omega > 0 ? Math.Log(omega / energy) / sigma : double.PositiveInfinity;
            return Math.Sqrt(Math.PI / 2) * Math.Exp(-distance * distance / 2) / (sigma * Math.Abs(omega));
        });
        Matrix<Complex> narrow = Broadened(width), wide = Broadened(Math.Sqrt(2) * width);
        double noise = NoWeight * wide.LargestEntry();
        return narrow * HermitianEigen.Apply(wide, value => value > noise && value > 1e-200 ? 1 / value : 0) * narrow;
    }
}
