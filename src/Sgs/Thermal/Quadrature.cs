using Sgs.LinearAlgebra;

namespace Sgs.Thermal;

/// <summary>
/// Chooses the few points whose values stand for the mean over many, and gives them their weights.
/// </summary>
/// <remarks>
/// The value is taken for a random function of some features: a linear one, and a rough one that forgets itself over a
/// unit of distance. This is Bayesian quadrature. The weights keep the mean of each feature, a point that has no like
/// gets its own weight, and equal points need one of them only. No weight is negative, so a mean of poles is causal.
/// </remarks>
internal sealed class Quadrature
{
    /// <summary>The variances of the constant and of each slope, beside that of the rough part.</summary>
    private const double OfConstant = 100, OfSlope = 10;

    /// <summary>A point of which less than this variance is unknown is one that was chosen.</summary>
    private const double Known = 1e-6;

    /// <summary>A point of less weight than this share of the wanted error needs no column of the kernel.</summary>
    private const double Negligible = 1e-9;

    /// <summary>
    /// A point of less than this share of the error is untypical, though it may lie where a slope is best read.
    /// </summary>
    private const double Rare = 0.03;

    private readonly double[][] points;
    private readonly double[] weights;
    private readonly List<int> chosen = [];

    /// <summary>The columns of the kernel's Cholesky factor, one for each chosen point.</summary>
    private readonly List<double[]> columns = [];

    /// <summary>For each point, its variance and its covariance with the mean, given the chosen ones.</summary>
    private readonly double[] variances, covariances;
    private double variance;

    /// <param name="features">Those of each point.</param>
    /// <param name="weights">Theirs, which sum to one.</param>
    public Quadrature(double[][] features, double[] weights)
    {
        this.weights = weights;
        double[] centre =
            [.. features[0].Select((_, f) => features.Zip(weights, (own, weight) => weight * own[f]).Sum())];
        points = Array.ConvertAll(features, own => own.Zip(centre, (a, b) => a - b).ToArray());
        variances = [.. points.Select((_, i) => Kernel(i, i))];
        int[] heavy = Indices.Where(points.Length, j => weights[j] > Negligible);
        covariances = [.. points.Select((_, i) => heavy.Sum(j => weights[j] * Kernel(i, j)))];
        variance = heavy.Sum(j => weights[j] * covariances[j]);
    }

    public IReadOnlyList<int> Chosen => chosen;

    /// <summary>The error of the mean, in units of the rough part's spread.</summary>
    public double Error => Math.Sqrt(Math.Max(variance, 0));

    /// <summary>Takes a point, unless it says nothing new.</summary>
    public void Add(int point)
    {
        if (variances[point] < Known) return;
        double size = Math.Sqrt(variances[point]), ofMean = covariances[point] / size;
        double[] column = [.. points.Select((_, i) => Kernel(i, point) / size)];
        foreach (double[] earlier in columns) Vectors.AddScaled<double>(-earlier[point] / size, earlier, column);
        for (int i = 0; i < column.Length; i++) variances[i] -= column[i] * column[i];
        Vectors.AddScaled<double>(-ofMean, column, covariances);
        variance -= ofMean * ofMean;
        chosen.Add(point);
        columns.Add(column);
    }

    /// <summary>Takes the points that tell most, until the error is small or they are many.</summary>
    public void Choose(double error, int most)
    {
        double Gain(int i) => variances[i] < Known ? 0
            : covariances[i] * Math.Abs(covariances[i]) / variances[i] * weights[i] / (weights[i] + Rare * Error);
        while (chosen.Count < most && (Error > error || chosen.Count == 0)
            && Indices.Range(points.Length).MaxBy(Gain) is int best && Gain(best) > 0)
            Add(best);
    }

    /// <summary>Those of the chosen points for a mean with some weights.</summary>
    public double[] Weights(double[] ofAll) => Weights(ofAll, _ => true);

    /// <summary>
    /// Weights that lean away from some of the chosen points, by so much that the mean moves by about its error.
    /// </summary>
    public double[] WeightsWithout(double[] ofAll, Func<int, bool> isLeftOut)
    {
        double[] best = Weights(ofAll);
        if (Indices.Range(chosen.Count).All(isLeftOut)) return best;
        double[] step = [.. Weights(ofAll, k => !isLeftOut(k)).Zip(best, (other, own) => other - own)];
        double length = (Factor() * new Matrix<double>(step.Length, 1, step)).Norm();
        return length == 0 ? best : [.. best.Zip(step, (own, move) => own + Math.Min(Error / length, 1) * move)];
    }

    private double[] Weights(double[] ofAll, Func<int, bool> isUsed)
    {
        int[] used = Indices.Where(chosen.Count, isUsed);
        double[] found = NonNegative.Solve(
            Factor().PickColumns(used), [.. columns.Select(column => Vectors.Dot<double>(column, ofAll))]);
        double[] all = new double[chosen.Count];
        foreach ((int k, double weight) in used.Zip(found)) all[k] = weight / found.Sum();
        return all;
    }

    private Matrix<double> Factor() => Matrix<double>.Of(chosen.Count, chosen.Count, (i, k) => columns[i][chosen[k]]);

    private double Kernel(int i, int j)
    {
        (double[] x, double[] y) = (points[i], points[j]);
        (double distance, double product) = (0, 0);
        for (int f = 0; f < x.Length; f++)
            (distance, product) = (distance + (x[f] - y[f]) * (x[f] - y[f]), product + x[f] * y[f]);
        return OfConstant + OfSlope * product + Math.Exp(-Math.Sqrt(distance));
    }
}
