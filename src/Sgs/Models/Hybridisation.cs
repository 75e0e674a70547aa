using Sgs.LinearAlgebra;

namespace Sgs;

/// <summary>
/// What one orbital feels of its bath: Δ(z) = Σ weight / (z − energy), with energies measured from the Fermi level.
/// </summary>
public sealed class Hybridisation
{
    /// <summary>
    /// A continuous bath is cut into panels that halve toward the Fermi level this many times, down to 1e-9 of its
    /// width.
    /// </summary>
    private const int Halvings = 30;

    /// <summary>
    /// A negative −Im Δ within this share of its largest value is rounding, even in single precision.
    /// </summary>
    private const double RoundingNoise = 1e-7;

    /// <summary>
    /// Over a panel narrower than this share of its distance from zero, three nodes do what eight do.
    /// </summary>
    private const double NarrowPanel = 0.02;

    /// <summary>A discrete bath. Each weight is the square of a coupling.</summary>
    /// <exception cref="InputException">
    /// A weight is negative, which is not causal, or a number is not finite.
    /// </exception>
    public Hybridisation(IReadOnlyList<double> energies, IReadOnlyList<double> weights)
    {
        (Energies, Weights) = ([.. energies], [.. weights]);
        if (Energies.Count != Weights.Count)
            throw new InputException("a hybridisation needs one weight for each energy");
        for (int k = 0; k < Energies.Count; k++)
            if (!double.IsFinite(Energies[k] + Weights[k]) || Weights[k] < 0)
                throw new InputException($"pole {k} of the hybridisation is not finite, or has a negative weight");
    }

    /// <summary>The poles.</summary>
    public IReadOnlyList<double> Energies { get; }

    /// <summary>Their weights.</summary>
    public IReadOnlyList<double> Weights { get; }

    /// <summary>The continuous band that the poles stand for, if they do.</summary>
    internal Band? Band { get; private init; }

    // The rules are found on first use: a stop inside a static initialiser would break the type for good.
    private static (double Node, double Weight)[] ShortRule => field ??= GaussLegendre(3);
    private static (double Node, double Weight)[] LongRule => field ??= GaussLegendre(8);

    /// <summary>−Im Δ(ω) = <paramref name="gamma"/> for |ω| below the half bandwidth.</summary>
    public static Hybridisation Flat(double gamma, double halfBandwidth)
    {
        RequireBand(gamma, halfBandwidth);
        return FromTable([-halfBandwidth, halfBandwidth], [gamma, gamma]);
    }

    /// <summary>−Im Δ(ω) = <paramref name="gamma"/> sqrt(1 − ω² / D²), as at the end of an infinite chain.</summary>
    public static Hybridisation Semicircle(double gamma, double halfBandwidth)
    {
        RequireBand(gamma, halfBandwidth);

        // With ω = D sin θ the roots at the band edges become smooth.
        double Energy(double angle) => halfBandwidth * Math.Sin(angle);
        double Density(double angle) => gamma * halfBandwidth * Math.Pow(Math.Cos(angle), 2);
        const int Pieces = 1000;
        double[] angles = Array.ConvertAll(Indices.Range(Pieces + 1, -Pieces / 2), k => Math.PI * k / Pieces);
        Band band = Band.Scalar([.. angles.Select(Energy)], [.. angles.Select(angle => gamma * Math.Cos(angle))]);
        return Discretise([-Math.PI / 2, Math.PI / 2], Energy, Density, band);
    }

    /// <summary>−Im Δ(ω + i0) at ascending frequencies, joined by straight lines, and zero outside them.</summary>
    /// <exception cref="InputException">
    /// The frequencies do not ascend, or a value is negative, which is not causal.
    /// </exception>
    public static Hybridisation FromTable(IReadOnlyList<double> frequencies, IReadOnlyList<double> gamma)
    {
        (double[] x, double[] y) = ([.. frequencies], [.. gamma]);
        if (x.Length != y.Length || x.Length < 2)
            throw new InputException("a hybridisation table needs two rows or more, each with a frequency and a value");
        Limits.Require(x.Length, Limits.TableRows, "rows in a hybridisation table");
        double noise = RoundingNoise * y.Max();
        for (int row = 0; row < x.Length; row++)
        {
            InputException Fault(string cause) => new(cause) { Position = row };
            if (!double.IsFinite(x[row] + y[row]) || (row > 0 && x[row] <= x[row - 1]))
                throw Fault($"the frequencies must be finite and ascend, and in row {row + 1} they do not");
            if (y[row] < 0 && y[row] >= -noise) y[row] = 0;
            if (y[row] < 0)
                throw Fault($"the hybridisation is not causal in row {row + 1}: "
                    + $"-Im Delta is {y[row]}, and must not be negative");
        }
        return Discretise(x, omega => omega, omega => Vectors.Interpolate(x, y, omega), Band.Scalar(x, y));
    }

    /// <summary>Δ(z).</summary>
    public Complex At(Complex z)
    {
        Complex sum = 0;
        for (int k = 0; k < Energies.Count; k++) sum += Weights[k] / (z - Energies[k]);
        return sum;
    }

    /// <summary>
    /// An Anderson impurity, site 0, in this bath. The energy is counted from that of the bath alone, so it does not
    /// depend on the poles' number.
    /// </summary>
    public Model Impurity(double u, double? epsD = null)
    {
        Operator local = Presets.StarHamiltonian([], [], u, epsD);
        if (Band is not null) return new ImpurityProblem(local, new(1, BandChannel.OfOrbital(0, this))).ToModel();
        Operator star = Presets.StarHamiltonian(Energies, [.. Weights.Select(Math.Sqrt)], u, epsD);
        double bathAlone = 2 * Energies.Sum(energy => Math.Min(energy, 0));
        return new Model(star - bathAlone, Energies.Count + 1);
    }

    /// <summary>
    /// Gaussian quadrature between some breaks, on panels that halve toward zero. It keeps Δ on the imaginary axis to
    /// about ten digits.
    /// </summary>
    /// <param name="breaks">Ascending.</param>
    /// <param name="areFine">Whether the breaks are such panels already, and six digits will do.</param>
    /// <param name="finest">No panel is halved to less than this.</param>
    internal static IEnumerable<(double Node, double Width)> Nodes(
        double[] breaks, bool areFine = false, double finest = 0)
    {
        SortedSet<double> edges = [.. breaks, 0];
        double reach = Math.Max(-breaks[0], breaks[^1]);
        for (int k = 1; k <= Halvings && !areFine && Math.ScaleB(reach, -k) > finest; k++)
            edges.UnionWith([Math.ScaleB(reach, -k), -Math.ScaleB(reach, -k)]);
        double[] inside = [.. edges.GetViewBetween(breaks[0], breaks[^1])];
        for (int panel = 1; panel < inside.Length; panel++)
        {
            double middle = (inside[panel] + inside[panel - 1]) / 2;
            double half = (inside[panel] - inside[panel - 1]) / 2;
            bool narrow = areFine || half < NarrowPanel * Math.Abs(middle);
            foreach ((double node, double weight) in narrow ? ShortRule : LongRule)
                yield return (middle + half * node, half * weight);
        }
    }

    private static void RequireBand(double gamma, double halfBandwidth)
    {
        if (!(gamma >= 0)) throw new InputException("gamma must not be negative", Input.Gamma);
        if (!(halfBandwidth > 0)) throw new InputException("half_bandwidth must be positive", Input.HalfBandwidth);
    }

    private static Hybridisation Discretise(
        double[] breaks, Func<double, double> energy, Func<double, double> density, Band band)
    {
        Curve poles = Curve.Of(Nodes(breaks)
            .Select(at => (energy(at.Node), Weight: density(at.Node) * at.Width / Math.PI))
            .Where(pole => pole.Weight > 0));
        return new Hybridisation(poles.X, poles.Y) { Band = band };
    }

    /// <summary>The rule of Golub and Welsch, made exactly symmetric so that a symmetric bath stays so.</summary>
    internal static (double Node, double Weight)[] GaussLegendre(int n)
    {
        (double[] nodes, Matrix<double> vectors) = HermitianEigen.Decompose(Matrix<double>.Of(n, n, (i, j) =>
            Math.Abs(i - j) == 1 ? 1 / Math.Sqrt(4 - Math.Pow(Math.Max(i, j), -2)) : 0));
        (double, double) Symmetrised(int k, int mirror) =>
            ((nodes[k] - nodes[mirror]) / 2, Math.Pow(vectors[0, k], 2) + Math.Pow(vectors[0, mirror], 2));
        return Array.ConvertAll(Indices.Range(n), k => Symmetrised(k, n - 1 - k));
    }
}
