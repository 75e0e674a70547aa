using Sgs.LinearAlgebra;

namespace Sgs.Spectra;

/// <summary>A self-energy whose poles have been made a continuum again.</summary>
internal interface IRealSelfEnergy
{
    /// <summary>On or above the real axis.</summary>
    Matrix<Complex> At(Complex z);
}

/// <summary>
/// The self-energy on the real axis. Its poles stand for a continuum, and each is broadened by a Gaussian in ln ω. That
/// inflates a power law, so the result A is sharpened to A B⁻¹ A, where B has twice the variance. It stays causal, and
/// every power law comes out exactly. Inside a gap the poles are true ones, and are not broadened.
/// </summary>
internal sealed class SmoothSelfEnergy : IRealSelfEnergy
{
    /// <summary>The standard deviation in ln ω, which is a little over half the spacing of the poles.</summary>
    public const double Width = 0.26;

    /// <summary>The step of the table in ln ω, and how many widths it reaches beyond the last pole.</summary>
    private const double LogStep = 0.04, Reach = 4;

    /// <summary>Below this multiple of the lowest resolved frequency, Im Σ of a metal is continued as ω².</summary>
    private const double QuadraticBelow = 3, QuadraticRange = 300;

    /// <summary>Directions with less than this share of the weight at a frequency are rounding.</summary>
    private const double NoWeight = 1e-12;

    /// <summary>A Fermi liquid is quadratic below this share of the energy that halves the sum in 1 / Z − 1.</summary>
    private const double CoherentShare = 0.3;

    /// <summary>If less than this share of that sum lies down there, Σ has a gap or a higher power.</summary>
    private const double LeastCoherentWeight = 0.05;

    /// <summary>
    /// The poles are sparse down there, and Im Σ / ω² is flat, so it is broadened so many times more.
    /// </summary>
    private const double CoherentWidths = 2.7;

    /// <summary>In this outer share of a gap the nearest poles stand for a continuum, and the sum gives way.</summary>
    private const double NearEdge = 0.15;

    /// <summary>
    /// Mott's pole has at least the first share of Σ's weight, within the second of its energy, and G has at most the
    /// third of its own within a width around it. No pole of a continuum is as heavy.
    /// </summary>
    private const double Heavy = 1.0 / 3, SamePole = 0.05, Empty = 0.01;

    private readonly Matrix<Complex> hartree, offset;
    private readonly PoleSum sharp, high;
    private readonly Gap gap;
    private readonly Band band;
    private readonly double fading, lowest;

    /// <param name="set">The poles of G.</param>
    /// <param name="poles">Those of its self-energy.</param>
    /// <param name="bath">Its lowest frequency and its gap.</param>
    /// <param name="width">The standard deviation in ln ω.</param>
    public SmoothSelfEnergy(PoleSet set, PoleSum poles, BathOfGreens bath, double width)
    {
        (hartree, gap) = (set.Hartree, bath.Gap);
        lowest = bath.LowestFrequency;
        double edge = QuadraticBelow * lowest;
        Complex z = new(0, lowest);
        bool IsLow(double energy) => Math.Abs(energy) < lowest;

        // The pole of a Mott insulator stays sharp. The lumped level splits it, and G would have a peak in between.
        double Damping(PoleSum some) => -some.At(z).Trace().Imaginary;
        bool isMott = Damping(poles.Where(IsLow)) > lowest + Damping(poles.Where(energy => !IsLow(energy)));
        if (bath.IsLumped && isMott) poles = poles.MergedBelow(lowest);
        double[] offCentre = [.. MottPoles(set, poles).Where(at => at > bath.Band.Bottom && at < bath.Band.Top)];
        bool IsTrue(double energy) =>
            gap.Holds(energy) || (!IsLow(energy) && offCentre.Any(at => Math.Abs(energy / at - 1) < SamePole));
        sharp = poles.Where(energy => IsTrue(energy) || (isMott && IsLow(energy)));
        high = poles.Where(energy => !IsTrue(energy) && !IsLow(energy));

        double top = high.Energies.Select(Math.Abs).Append(edge).Max() * Math.Exp(Reach * width);
        int below = (int)(Math.Log(QuadraticRange) / LogStep), above = (int)(Math.Log(top / edge) / LogStep);
        double[] positive = [.. Indices.Range(below + above + 1, -below).Select(k => edge * Math.Exp(LogStep * k))];
        double[] frequencies = [.. positive.Reverse().Select(omega => -omega), 0, .. positive];
        double coherence = isMott || gap.Holds(0) ? 0 : CoherenceScale(high);
        Matrix<Complex> Resolved(double omega)
        {
            if (gap.Holds(omega)) return new(hartree.Rows, hartree.Rows);
            double share = 1 / (1 + Math.Pow(omega / coherence, 4));
            return (1 - share) * Gamma(high, omega, width) + share * Quadratic(high, omega, CoherentWidths * width);
        }
        Matrix<Complex>[] atEdges = [Resolved(-edge), Resolved(edge)];
        Matrix<Complex> At(double omega) => Math.Abs(omega) >= edge || gap.Holds(0)
            ? Resolved(omega)
            : Math.Pow(omega / edge, 2) * atEdges[omega > 0 ? 1 : 0];
        band = new Band(frequencies, Array.ConvertAll(frequencies, At));

        // Broadening must not move the Fermi level, which Friedel's sum rule ties to the charge.
        Matrix<Complex> moved = poles.At(z) - sharp.At(z) - band.At(z);
        offset = 0.5 * (moved + moved.Adjoint());
        fading = top / Math.Exp(Reach * width);
    }

    /// <summary>How far the correction at the Fermi level holds is not known. An error lets it fade early.</summary>
    public bool FadesEarly { get; init; }

    public Matrix<Complex> At(Complex z)
    {
        Complex above = z.Imaginary > 0 ? z : z + new Complex(0, NoWeight * fading);
        double reach = FadesEarly ? Math.Sqrt(fading * lowest) : fading;
        Matrix<Complex> smooth = band.At(z).Add(1 / (1 + Math.Pow(z.Magnitude / reach, 2)), offset);
        if (!gap.Holds(z.Real)) return hartree + sharp.At(above) + smooth;
        double inside = Math.Min((1 - Math.Abs(z.Real) / gap.EdgeBeside(z.Real)) / NearEdge, 1);
        return hartree + sharp.At(above) + inside * high.At(above) + (1 - inside) * smooth;
    }

    /// <summary>The energies at which a heavy pole holds a gap of G open, wherever the Fermi level lies.</summary>
    private static IEnumerable<double> MottPoles(PoleSet set, PoleSum poles)
    {
        Matrix<Complex> total = poles.Sum(_ => 1);
        PoleSum ofGreens = set.OfGreens;
        foreach ((int n, double at) in poles.Energies.Index())
        {
            Matrix<Complex> own = new PoleSum([at], poles.Amplitudes.PickRows([n])).Sum(_ => 1);
            double weight = own.Trace().Real;
            double Along(Matrix<Complex> matrix) => own.TraceTimes(matrix).Real / weight;
            double Within(PoleSum some, double width) =>
                Along(some.Sum(energy => Math.Abs(Math.Log(energy / at)) < width ? 1 : 0));
            if (weight < SamePole * Along(total)) continue;
            if (Within(poles, SamePole) > Heavy * Along(total) && Within(ofGreens, Width) < Empty) yield return at;
        }
    }

    /// <summary>The frequency below which Im Σ is quadratic; zero if it is not.</summary>
    /// <param name="poles">Those of Σ.</param>
    /// <param name="thermal">πT.</param>
    public static double CoherenceScale(PoleSum poles, double thermal = 0)
    {
        double[] sizes = Array.ConvertAll(poles.Energies, energy => double.Hypot(energy, thermal));
        double[] slopes = [.. sizes.Select((size, n) => Vectors.SquaredNorm(poles.Amplitudes.Row(n)) / (size * size))];
        double Below(double energy) => slopes.Where((_, n) => sizes[n] <= energy).Sum();
        double total = slopes.Sum();
        double scale = CoherentShare * sizes.Order().FirstOrDefault(size => Below(size) >= total / 2);
        return Below(scale) > LeastCoherentWeight * total ? scale : 0;
    }

    /// <summary>Broadens −Im Σ / ω² over both signs, by a kernel that keeps its integral and a constant.</summary>
    private static Matrix<Complex> Quadratic(PoleSum poles, double omega, double width) => poles.Sum(energy =>
    {
        double distance = Math.Log(Math.Abs(omega / energy)) / width - width / 2;
        double kernel = Math.Exp(-distance * distance / 2) / (Math.Sqrt(2 * Math.PI) * width * Math.Abs(omega));
        return Math.PI * Math.Pow(omega / energy, 2) * kernel / 2;
    });

    /// <summary>What a Gaussian would put inside a gap is reflected at its edge.</summary>
    private Matrix<Complex> Gamma(PoleSum poles, double omega, double width)
    {
        double reflected = Math.Pow(gap.EdgeBeside(omega), 2) / omega;
        Matrix<Complex> Broadened(double sigma) => poles.Sum(energy =>
        {
            double Kernel(double at) => energy * at > 0 ? Math.Exp(-Math.Pow(Math.Log(at / energy) / sigma, 2) / 2) : 0;
            return Math.Sqrt(Math.PI / 2) * (Kernel(omega) + Kernel(reflected)) / (sigma * Math.Abs(omega));
        });
        Matrix<Complex> narrow = Broadened(width), wide = Broadened(Math.Sqrt(2) * width);
        double noise = NoWeight * wide.LargestEntry();
        return narrow * HermitianEigen.Apply(wide, value => value > noise && value > 1e-200 ? 1 / value : 0) * narrow;
    }
}
