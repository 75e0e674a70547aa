using Sgs.LinearAlgebra;

namespace Sgs;

/// <summary>
/// A scaling collapse: one length for each curve, such that all lie on one polynomial in log(r / ξ). It fixes the lengths only up to a
/// common factor, so the first is 1.
/// </summary>
public sealed record Collapse
{
    internal Collapse(IReadOnlyList<double> lengths, IReadOnlyList<double> errors, double scatter) =>
        (Lengths, Errors, Scatter) = (lengths, errors, scatter);

    /// <summary>ξ of each curve.</summary>
    public IReadOnlyList<double> Lengths { get; }

    /// <summary>Their standard errors, relative to the first.</summary>
    public IReadOnlyList<double> Errors { get; }

    /// <summary>The root mean square distance from the polynomial.</summary>
    public double Scatter { get; }

    /// <summary>Enough to bend from one power law to another, and too stiff to follow a single curve.</summary>
    private const int Degree = 5;

    /// <summary>ξ C(r) = f(r / ξ), with distances measured on a log-log scale. The curves are given in the order of their coupling.</summary>
    /// <exception cref="InputException">There are fewer than two curves, one has under four points or a value of zero, or two neighbours hardly overlap.</exception>
    public static Collapse OfCorrelations(IReadOnlyList<Curve> curves) => Of([.. curves.Select(curve => curve.Map((r, c) => (Math.Log(r), Math.Log(Math.Abs(c)))))], 1);

    /// <summary>S(l) = f(l / ξ).</summary>
    /// <inheritdoc cref="OfCorrelations"/>
    public static Collapse OfEntropies(IReadOnlyList<Curve> curves) => Of([.. curves.Select(curve => curve.Map((l, s) => (Math.Log(l), s)))], 0);

    /// <summary>Minimises Σ (y + lift · s − p(x − s))² over the shifts s = log ξ and the polynomial p, by Gauss-Newton steps.</summary>
    private static Collapse Of(Curve[] curves, double lift)
    {
        if (curves.Length < 2 || curves.Any(curve => curve.X.Count < 4 || curve.Points.Any(point => !double.IsFinite(point.X + point.Y))))
            throw new InputException("a collapse needs two curves or more, each of at least four points at positive distances with finite, non-zero values");
        (int Curve, double X, double Y)[] points = [.. curves.SelectMany((curve, i) => curve.Points.Select(point => (i, point.X, point.Y)))];
        double[] shifts = new double[curves.Length], errors = new double[curves.Length];
        for (int i = 1; i < curves.Length; i++) shifts[i] = shifts[i - 1] + Align(curves[i - 1], curves[i], lift);
        double centre = points.Average(point => point.X - shifts[point.Curve]);

        (double[] Best, double[] Errors, double Residual) Fit(double[] s, double[]? polynomial) => LeastSquares.Solve(
            Matrix<double>.Of(points.Length, Degree + (polynomial is null ? 1 : curves.Length), (k, j) =>
            {
                double u = points[k].X - s[points[k].Curve] - centre;
                return j <= Degree ? Math.Pow(u, j)
                    : j - Degree == points[k].Curve ? -lift - Indices.Range(Degree, 1).Sum(n => n * polynomial![n] * Math.Pow(u, n - 1)) : 0;
            }), Array.ConvertAll(points, point => point.Y + lift * s[point.Curve]));

        (double[] polynomial, _, double residual) = Fit(shifts, null);
        for (int iteration = 0; iteration < 100; iteration++)
        {
            (double[] step, double[] spread, _) = Fit(shifts, polynomial);
            errors = [0, .. spread[(Degree + 1)..]];
            double before = residual;
            for (double stride = 1; stride > 1e-3 && residual == before; stride /= 2)
            {
                double[] trial = [.. shifts.Select((s, i) => i == 0 ? 0 : s + stride * step[Degree + i])];

                // Curves that no longer overlap would fit any polynomial.
                if (Indices.Range(curves.Length - 1, 1).Any(i => !(Math.Abs(trial[i] - trial[i - 1]) <= Reach(curves[i - 1])))) continue;
                if (Fit(trial, null) is var fitted && fitted.Residual < residual) (shifts, polynomial, residual) = (trial, fitted.Best, fitted.Residual);
            }
            if (!(residual < before * (1 - 1e-10))) break;
        }
        for (int i = 1; i < curves.Length; i++)
            if (Math.Abs(shifts[i] - shifts[i - 1]) > 0.95 * Reach(curves[i - 1]))
                throw new InputException($"curves {i} and {i + 1} slide apart without end, so the data do not fix their lengths; leave one out");
        return new Collapse(Array.ConvertAll(shifts, Math.Exp), [.. shifts.Zip(errors, (s, error) => Math.Exp(s) * error)], Math.Sqrt(residual / points.Length));
    }

    private static double Reach(Curve curve) => 0.7 * (curve.X.Max() - curve.X.Min());

    /// <summary>A first guess: the shift, on a grid, that lays a curve best on the one before it.</summary>
    private static double Align(Curve fixedCurve, Curve moved, double lift)
    {
        (double[] x, double[] y) = ([.. fixedCurve.X], [.. fixedCurve.Y]);
        Array.Sort(x, y);
        return Indices.Range(201, -100).Select(step => Reach(fixedCurve) * step / 100).MinBy(shift =>
            moved.Points.Where(point => point.X - shift > x[0] && point.X - shift < x[^1])
                .Select(point => Math.Pow(point.Y + lift * shift - Vectors.Interpolate(x, y, point.X - shift), 2)).DefaultIfEmpty(double.MaxValue).Average());
    }
}
