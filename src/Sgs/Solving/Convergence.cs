namespace Sgs.Solving;

/// <summary>
/// The energies and variances of one sector rank by rank, and what they say about the distance to its exact energy.
/// Where several roots are optimised together, that is the distance of the weighted sum of their energies.
/// </summary>
/// <param name="bandwidth">The energy of a typical excitation.</param>
internal sealed class Convergence(double bandwidth)
{
    /// <summary>
    /// What is left of the error lies at lower energies than what has been removed, so the extrapolation tends to fall
    /// short.
    /// </summary>
    private const double Safety = 1.4;

    /// <summary>A rank that still gained much has not shown that the next will gain nothing.</summary>
    private const double ShareOfLastGain = 0.1;

    /// <summary>Ranks with more than this many times the variance say little about what is left.</summary>
    private const double Reach = 30;

    /// <summary>
    /// No excitation lies above twice the bandwidth, and none that a slope can show below this share.
    /// </summary>
    private const double HighestExcitation = 2, LowestExcitation = 1e-4;

    /// <summary>Until several ranks have been seen, excitations are taken to lie at the bandwidth over this.</summary>
    private const double InsideBand = 4;

    private readonly List<Point> points = [];

    public IReadOnlyList<Point> Points => points;
    public Point Last => points[^1];

    /// <summary>How far the zero-variance extrapolation lies below the energy.</summary>
    public double Likely { get; private set; } = double.PositiveInfinity;

    /// <summary>The extrapolation of the lowest root.</summary>
    public double Extrapolated => Last.Energy - (Last.Higher.Length == 0 ? 1 : ShareOf(Last.Variance.Active)) * Likely;

    /// <summary>The estimate of the error that is reported and acted on.</summary>
    public double Error { get; private set; } = double.PositiveInfinity;

    /// <summary>
    /// A small admixture at the excitation energy Δ costs variance / Δ. The slope 1 / Δ is read off the lines to
    /// earlier ranks. The steepest counts, because an optimiser that stalls still trims the variance, and it is at
    /// least that of the highest excitations.
    /// </summary>
    public void Add(Point point)
    {
        List<Point> alike = points.FindAll(earlier => earlier.Higher.Length == point.Higher.Length);
        double variance = point.VarianceAs(point), energy = point.EnergyAs(point);
        double gain = alike.Count == 0 ? 0 : alike[^1].EnergyAs(point) - energy;
        double slope = 1 / HighestExcitation / bandwidth;
        bool measured = false;
        for (int i = alike.Count - 1; i >= 0; i--)
        {
            double earlier = alike[i].VarianceAs(point);
            if (measured && (earlier > Reach * variance || (alike[i].IsMagnet && !point.IsMagnet))) break;
            if (!(earlier > 2 * variance)) continue;
            slope = Math.Max(slope, (alike[i].EnergyAs(point) - energy) / (earlier - variance));
            measured = true;
        }
        Likely = (measured ? Math.Min(slope, 1 / LowestExcitation / bandwidth) : 1 / bandwidth) * variance;
        double cautious = (measured ? InsideBand / alike.Count : InsideBand) / bandwidth * variance;
        Error = Math.Max(Safety * Math.Max(Likely, cautious), ShareOfLastGain * gain);
        points.Add(point);
    }

    /// <summary>What <see cref="Likely"/> would be with other weights, or fewer roots.</summary>
    public double LikelyWith(double[] weights) => Last.Higher.Length == 0
        ? Likely
        : Likely * ShareOf(
            Last.Variance.Active + Last.Higher.Zip(weights.Skip(1), (root, w) => w * root.Variance).Sum());

    /// <summary>The error of a root above the lowest. It has the share of the whole that its variance has.</summary>
    public double ErrorOfHigher(int k) =>
        k < Last.Higher.Length ? Math.Max(ShareOf(Last.Higher[k].Variance), 1) * Error : Error;

    /// <summary>Each point with the error that was estimated at it, plus the errors that no growth removes.</summary>
    public SolveProgress[] History(double fixedError)
    {
        Convergence replay = new(bandwidth);
        SolveProgress Step(Point point)
        {
            replay.Add(point);
            return new(point.Rank, point.Energy, point.Variance.Total, replay.Error + fixedError, point.Seconds);
        }
        return [.. points.Select(Step)];
    }

    private double ShareOf(double variance) => variance / Math.Max(Last.VarianceAs(Last), double.Epsilon);

    public sealed record HigherRoot(double Energy, double Variance, double Weight);

    public sealed record Point(int Rank, double Energy, Variance Variance, double Seconds)
    {
        /// <summary>The roots above the lowest that were optimised with it.</summary>
        public HigherRoot[] Higher { get; init; } = [];

        /// <summary>What a magnet gained by melting says nothing of the error that is left after it.</summary>
        public bool IsMagnet { get; init; }

        /// <summary>The sum over the roots, with the weights of another point.</summary>
        public double EnergyAs(Point other) =>
            Energy + Higher.Zip(other.Higher, (own, weighted) => weighted.Weight * own.Energy).Sum();

        /// <inheritdoc cref="EnergyAs"/>
        public double VarianceAs(Point other) =>
            Variance.Active + Higher.Zip(other.Higher, (own, weighted) => weighted.Weight * own.Variance).Sum();
    }
}
