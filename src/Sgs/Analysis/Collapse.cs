using Sgs.LinearAlgebra;

namespace Sgs;

/// <summary>
/// A scaling collapse: one length for each curve, such that all lie on one polynomial in log(r / ξ). It fixes the
/// lengths only up to a common factor, so the first is 1.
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

    private const int FewestPoints = 4, MaxIterations = 100;

    /// <summary>
    /// The iteration ends when the residual falls by less than this share, or the step shrinks below that.
    /// </summary>
    private const double Settled = 1e-10, ShortestStride = 1e-3;

    /// <summary>Neighbouring curves may be shifted by this share of their length, so that they still overlap.</summary>
    private const double LargestSlide = 0.7;

    /// <summary>A shift within this share of the largest has been stopped by it, and not by the data.</summary>
    private const double AtLimit = 0.95;

    /// <summary>
    /// ξ C(r) = f(r / ξ), with distances measured on a log-log scale. The curves are given in the order of their
    /// coupling.
    /// </summary>
    /// <exception cref="InputException">
    /// There are fewer than two curves, one has under four points or a value of zero, or two neighbours hardly overlap.
    /// </exception>
    public static Collapse OfCorrelations(IReadOnlyList<Curve> curves) =>
        Of([.. curves.Select(curve => curve.Map((r, c) => (Math.Log(r), Math.Log(Math.Abs(c)))))], 1);

    /// <summary>S(l) = f(l / ξ).</summary>
    /// <inheritdoc cref="OfCorrelations"/>
    public static Collapse OfEntropies(IReadOnlyList<Curve> curves) =>
        Of([.. curves.Select(curve => curve.Map((l, s) => (Math.Log(l), s)))], 0);

    /// <summary>
    /// Minimises Σ (y + lift · s − p(x − s))² over the shifts s = log ξ and the polynomial p, by Gauss-Newton steps.
    /// </summary>
    private static Collapse Of(Curve[] curves, double lift)
    {
        if (curves.Length < 2 || !curves.All(IsUsable))
            throw new InputException("a collapse needs two curves or more, "
                + "each of at least four points at positive distances with finite, non-zero values");
        (int Curve, double X, double Y)[] points =
            [.. curves.SelectMany((curve, i) => curve.Points.Select(point => (i, point.X, point.Y)))];
        double[] shifts = new double[curves.Length];
        double[] errors = new double[curves.Length];
        for (int i = 1; i < curves.Length; i++) shifts[i] = shifts[i - 1] + Align(curves[i - 1], curves[i], lift);
        double centre = points.Average(point => point.X - shifts[point.Curve]);

        (double[] polynomial, _, double residual) = Fit(shifts, null);
        for (int iteration = 0; iteration < MaxIterations; iteration++)
        {
            (double[] step, double[] spread, _) = Fit(shifts, polynomial);
            errors = [0, .. spread[(Degree + 1)..]];
            double before = residual;
            for (double stride = 1; stride > ShortestStride && residual == before; stride /= 2)
            {
                double[] trial = [.. shifts.Select((s, i) => i == 0 ? 0 : s + stride * step[Degree + i])];

                // Curves that no longer overlap would fit any polynomial.
                if (FirstApart(trial, 1) is not null) continue;
                (double[] fitted, _, double left) = Fit(trial, null);
                if (left < residual) (shifts, polynomial, residual) = (trial, fitted, left);
            }
            if (!(residual < before * (1 - Settled))) break;
        }
        if (FirstApart(shifts, AtLimit) is int loose)
            throw new InputException($"curves {loose} and {loose + 1} slide apart without end, "
                + "so the data do not fix their lengths; leave one out");
        double[] lengths = Array.ConvertAll(shifts, Math.Exp);
        double[] lengthErrors = [.. lengths.Zip(errors, (length, error) => length * error)];
        return new Collapse(lengths, lengthErrors, Math.Sqrt(residual / points.Length));

        int? FirstApart(double[] s, double share)
        {
            for (int i = 1; i < curves.Length; i++)
                if (!(Math.Abs(s[i] - s[i - 1]) <= share * Reach(curves[i - 1]))) return i;
            return null;
        }

        // Fits the polynomial. Given one, it also fits a step of the shifts, for which the problem is linearised.
        (double[] Best, double[] Errors, double Residual) Fit(double[] s, double[]? p)
        {
            double Derivative(int k, int unknown)
            {
                double u = points[k].X - s[points[k].Curve] - centre;
                if (unknown <= Degree) return Math.Pow(u, unknown);
                if (unknown - Degree != points[k].Curve) return 0;
                return -lift - Indices.Range(Degree, 1).Sum(n => n * p![n] * Math.Pow(u, n - 1));
            }
            int unknowns = Degree + (p is null ? 1 : curves.Length);
            double[] lifted = Array.ConvertAll(points, point => point.Y + lift * s[point.Curve]);
            return LeastSquares.Solve(Matrix<double>.Of(points.Length, unknowns, Derivative), lifted);
        }
    }

    private static bool IsUsable(Curve curve) =>
        curve.X.Count >= FewestPoints && curve.Points.All(point => double.IsFinite(point.X + point.Y));

    private static double Reach(Curve curve) => LargestSlide * (curve.X.Max() - curve.X.Min());

    /// <summary>A first guess: the shift, on a grid, that lays a curve best on the one before it.</summary>
    private static double Align(Curve fixedCurve, Curve moved, double lift)
    {
        const int Steps = 100;
        double[] x = [.. fixedCurve.X], y = [.. fixedCurve.Y];
        Array.Sort(x, y);
        double MeanSquare(double shift) => moved.Points
            .Where(point => point.X - shift > x[0] && point.X - shift < x[^1])
            .Select(point => Math.Pow(point.Y + lift * shift - Vectors.Interpolate(x, y, point.X - shift), 2))
            .DefaultIfEmpty(double.MaxValue)
            .Average();
        return Indices.Range(2 * Steps + 1, -Steps).Select(step => Reach(fixedCurve) * step / Steps).MinBy(MeanSquare);
    }
}
