using Sgs.LinearAlgebra;

namespace Sgs;

/// <summary>
/// A least-squares line through the logarithms of a curve's values. The errors are standard errors from the scatter; on
/// smooth data the choice of window matters far more.
/// </summary>
public sealed record Fit
{
    internal Fit(double amplitude, double amplitudeError, double exponent, double exponentError, Curve used)
    {
        (Amplitude, AmplitudeError) = (amplitude, amplitudeError);
        (Exponent, ExponentError) = (exponent, exponentError);
        (From, To) = (used.X.Min(), used.X.Max());
        Points = used.X.Count;
    }

    /// <summary>A, with the sign of the data.</summary>
    public double Amplitude { get; }

    /// <summary>Its standard error.</summary>
    public double AmplitudeError { get; }

    /// <summary>ν of a power law, or the rate b of an exponential.</summary>
    public double Exponent { get; }

    /// <summary>Its standard error.</summary>
    public double ExponentError { get; }

    /// <summary>The first point used.</summary>
    public double From { get; }

    /// <summary>The last point used.</summary>
    public double To { get; }

    /// <summary>How many were used.</summary>
    public int Points { get; }

    /// <summary>y = A x^(−ν) on a window of x.</summary>
    /// <exception cref="InputException">
    /// The window has fewer than three points, or values that vanish or differ in sign.
    /// </exception>
    public static Fit PowerLaw(Curve curve, double from, double to) =>
        Line(curve, Math.Max(from, double.Epsilon), to, x => -Math.Log(x));

    /// <summary>y = A exp(b x) on a window of x.</summary>
    /// <inheritdoc cref="PowerLaw"/>
    public static Fit Exponential(Curve curve, double from, double to) => Line(curve, from, to, x => x);

    private static Fit Line(Curve curve, double from, double to, Func<double, double> abscissa)
    {
        ArgumentNullException.ThrowIfNull(curve);
        Curve used = curve.Between(from, to);
        if (used.X.Distinct().Count() < 3) throw new InputException("a fit needs three points or more in its window");
        double sign = used.Y[0] < 0 ? -1 : 1;
        if (used.Y.Any(y => !(y * sign > 0)))
            throw new InputException("the values in the fit's window vanish or change sign");
        Matrix<double> design = Matrix<double>.Of(used.X.Count, 2, (i, j) => j == 0 ? 1 : abscissa(used.X[i]));
        double[] logarithms = [.. used.Y.Select(y => Math.Log(y * sign))];
        (double[] best, double[] errors, _) = LeastSquares.Solve(design, logarithms);
        double size = Math.Exp(best[0]);
        return new Fit(sign * size, size * errors[0], best[1], errors[1], used);
    }
}
