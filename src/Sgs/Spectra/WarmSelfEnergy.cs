using Sgs.LinearAlgebra;

namespace Sgs.Spectra;

/// <summary>
/// The self-energy on the real axis at a temperature. Its poles are broadened as <see cref="SmoothSelfEnergy"/> does,
/// but by no less than their spacing of a few T. That would smear the thermal damping, so the result is then scaled
/// smoothly until it has the poles' own values on the imaginary axis again. Inside a gap the poles are true ones.
/// </summary>
internal sealed class WarmSelfEnergy : IRealSelfEnergy
{
    /// <summary>The Gaussians are in arsinh(ω / so many T), unless the whole spectrum is narrower.</summary>
    private const double Linear = 9;

    /// <summary>The step of the table in arsinh(ω / T), and how many widths it reaches beyond the last pole.</summary>
    private const double Step = 0.04, Reach = 4;

    /// <summary>The values are restored at frequencies of this ratio.</summary>
    private const double Ratio = 3;

    /// <summary>The rounds that restore them, and the many more whose result differs by about its error.</summary>
    public const int Rounds = 8, ManyRounds = 40;

    /// <summary>Within so many of those units the poles are sparse, and are broadened so many times more.</summary>
    private const double Sparse = 1.5, SparseWidths = 2.7;

    /// <summary>Directions with less than this share of the weight at a frequency are rounding.</summary>
    private const double NoWeight = 1e-12;

    private readonly Matrix<Complex> hartree, offset;
    private readonly PoleSum sharp;
    private readonly Band band;
    private readonly double lowest, highest;

    /// <param name="set">The poles of G.</param>
    /// <param name="poles">Those of its self-energy.</param>
    /// <param name="bath">Its temperature and its gap.</param>
    /// <param name="width">The standard deviation in ln ω, far above the temperature.</param>
    /// <param name="rounds">Those that restore its values. More would bring back the ripples of single poles.</param>
    public WarmSelfEnergy(PoleSet set, PoleSum poles, BathOfGreens bath, double width, int rounds = Rounds)
    {
        (hartree, lowest) = (set.Hartree, bath.LowestFrequency);
        sharp = poles.Where(bath.Gap.Holds);
        PoleSum smooth = poles.Where(energy => !bath.Gap.Holds(energy));
        double spread = Math.Sqrt(smooth.Sum(energy => energy * energy).Trace().Real / smooth.Sum(_ => 1).Trace().Real);
        double unit = spread > 0 ? Math.Min(Linear * bath.Temperature, spread) : bath.Temperature;
        highest = smooth.Energies.Select(Math.Abs).Append(unit).Max();
        double top = unit * Math.Sinh(Math.Asinh(highest / unit) + Reach * width);
        int half = (int)(Math.Asinh(Linear * top / unit) / Step);
        double[] frequencies = [.. Indices.Range(2 * half + 1, -half).Select(k => unit / Linear * Math.Sinh(Step * k))];
        double sparse = Math.Max(Sparse * unit, SmoothSelfEnergy.CoherenceScale(smooth, lowest));
        Matrix<Complex> Gamma(double omega)
        {
            if (bath.Gap.Holds(omega)) return new(hartree.Rows, hartree.Rows);
            double share = 1 / (1 + Math.Pow(omega / sparse, 4));
            return (1 - share) * Sharpened(smooth, omega, unit, width)
                + share * Quadratic(smooth, omega, unit / 2, SparseWidths * width);
        }
        Matrix<Complex>[] gammas = Array.ConvertAll(frequencies, Gamma);
        band = new(frequencies, Restored(frequencies, gammas, smooth, rounds));

        // Broadening must not move the Fermi level.
        Matrix<Complex> moved = smooth.At(new(0, lowest)) - band.At(new(0, lowest));
        offset = 0.5 * (moved + moved.Adjoint());
    }

    public Matrix<Complex> At(Complex z)
    {
        Complex above = z.Imaginary > 0 ? z : z + new Complex(0, NoWeight * highest);
        return hartree + sharp.At(above) + band.At(z).Add(1 / (1 + z.AbsSquared() / (highest * highest)), offset);
    }

    private static Matrix<Complex> Sharpened(PoleSum poles, double omega, double unit, double width)
    {
        Matrix<Complex> Broadened(double sigma) =>
            poles.Sum(energy => Math.PI * Gaussian(omega, energy, unit, sigma) / double.Hypot(omega, unit));
        Matrix<Complex> narrow = Broadened(width), wide = Broadened(Math.Sqrt(2) * width);
        double noise = NoWeight * wide.LargestEntry();
        return narrow * HermitianEigen.Apply(wide, value => value > noise && value > 1e-200 ? 1 / value : 0) * narrow;
    }

    /// <summary>
    /// Broadens −Im Σ / (ω² + π² T²), which is flat in a Fermi liquid, by a kernel that keeps a constant.
    /// </summary>
    private Matrix<Complex> Quadratic(PoleSum poles, double omega, double unit, double width)
    {
        double norm = double.Hypot(omega, unit) * Math.Exp(width * width / 2);
        return poles.Sum(energy => Math.PI * Gaussian(omega, energy, unit, width) / norm
            * (omega * omega + lowest * lowest) / (energy * energy + lowest * lowest));
    }

    /// <summary>In arsinh(ω / unit).</summary>
    private static double Gaussian(double omega, double energy, double unit, double sigma) =>
        Math.Exp(-Math.Pow((Math.Asinh(omega / unit) - Math.Asinh(energy / unit)) / sigma, 2) / 2)
        / (Math.Sqrt(2 * Math.PI) * sigma);

    /// <summary>
    /// Im Σ(iν) weighs the spectrum with ν² / (ν² + ω²). The differences of those sum to one, and each row is scaled by
    /// what it lacks of each, as in the iteration of Richardson and Lucy.
    /// </summary>
    private Matrix<Complex>[] Restored(double[] frequencies, Matrix<Complex>[] gammas, PoleSum poles, int rounds)
    {
        int count = (int)(Math.Log(Math.Max(highest / lowest, 1)) / Math.Log(Ratio)) + 2;
        double Below(int k, double omega) =>
            k < 0 ? 0 : k == count - 1 ? 1 : 1 / (1 + Math.Pow(omega / (lowest * Math.Pow(Ratio, k)), 2));
        double Share(int k, double omega) => Below(k, omega) - Below(k - 1, omega);
        double[][] shares =
            [.. Indices.Range(count).Select(k => Array.ConvertAll(frequencies, omega => Share(k, omega)))];
        Matrix<Complex>[] wanted = [.. Indices.Range(count).Select(k => poles.Sum(energy => Share(k, energy)))];
        double[] Factors(int row)
        {
            double Width(int j) =>
                (frequencies[Math.Min(j + 1, frequencies.Length - 1)] - frequencies[Math.Max(j - 1, 0)]) / 2;
            double[] weights = [.. gammas.Select((gamma, j) => gamma[row, row].Real * Width(j) / Math.PI)];
            double[] factors = Array.ConvertAll(weights, _ => 1.0);
            for (int round = 0; round < rounds; round++)
            {
                double[] scaled = [.. weights.Zip(factors, (weight, factor) => weight * factor)];
                double[] step = new double[weights.Length];
                foreach ((double[] share, Matrix<Complex> sum) in shares.Zip(wanted))
                    if (Vectors.Dot<double>(share, scaled) is > 0 and double own)
                        Vectors.AddScaled<double>(sum[row, row].Real / own, share, step);
                factors = [.. factors.Zip(step, (factor, more) => factor * more)];
            }
            return factors;
        }
        double[][] all = Array.ConvertAll(Indices.Range(hartree.Rows), Factors);
        return [.. gammas.Select((gamma, j) =>
            Matrix<Complex>.Of(gamma.Rows, gamma.Rows, (a, b) => Math.Sqrt(all[a][j] * all[b][j]) * gamma[a, b]))];
    }
}
