namespace Sgs.Studies;

/// <summary>Which smooth part of the spin correlation a study looks at.</summary>
internal enum CloudPart { Odd, Even, Uniform, Staggered }

/// <summary>The windows and choices of a study; docs/studies.md explains each.</summary>
internal sealed record StudySettings(
    CloudPart Part,
    double Threshold,
    double[] Distances,
    double[] Near,
    double[] Far,
    double[] EntropyCuts,
    double[] LengthWindow,
    double? AnchorLength);

/// <summary>One point of a sweep as a study sees it.</summary>
/// <param name="Label">Its name in legends.</param>
/// <param name="Variable">What the length is expected to be exponential in.</param>
/// <param name="Factor">What the length is multiplied by before that fit.</param>
/// <param name="Correlation">C(r).</param>
/// <param name="ImpurityEntropy">The impurity's entropy against the cut.</param>
internal sealed record StudyPoint(
    string Label, double Variable, double Factor, double[]? Correlation, Curve? ImpurityEntropy);

/// <summary>The screening length of each point by one method, and the exponential through them.</summary>
internal sealed record LengthSeries(string Method, double[] Lengths, double[] Errors, Fit? Exponential);

/// <summary>
/// The paper's analysis of a family of screening clouds. A step that the data do not allow is left out, with a note.
/// </summary>
internal sealed class CloudStudy
{
    /// <param name="points">In the order of their coupling.</param>
    /// <param name="anchor">
    /// The point at which all methods are scaled to agree, since a collapse leaves a common factor free.
    /// </param>
    /// <param name="settings">The windows.</param>
    public CloudStudy(StudyPoint[] points, int anchor, StudySettings settings)
    {
        (Points, Settings) = (points, settings);
        double scale = settings.AnchorLength ?? double.NaN;
        if (Array.TrueForAll(points, point => point.Correlation is { Length: >= 3 }))
        {
            double[][] clouds = Array.ConvertAll(points, point => point.Correlation!);
            double[] lengths = Array.ConvertAll(clouds, cloud => Analysis.ThresholdLength(cloud, settings.Threshold));
            Add("threshold", lengths, new double[points.Length]);
            scale = settings.AnchorLength ?? lengths[anchor];
            Curve[] parts = Array.ConvertAll(clouds, cloud => Within(Part(cloud, settings.Part), settings.Distances));
            if (Scaled("correlation", () => Collapse.OfCorrelations(parts)) is { } xi)
            {
                Correlations = [.. parts.Select((part, i) => part.Map((r, c) => (r / xi[i], Math.Abs(c) * xi[i])))];
                Curve all = Curve.Of(Correlations.SelectMany(curve => curve.Points));
                Fit PowerLaw(double[] window) => Fit.PowerLaw(all, window[0], window[1]);
                NearFit = Try("the power law near the impurity", () => PowerLaw(settings.Near));
                FarFit = Try("the power law far from the impurity", () => PowerLaw(settings.Far));
            }
        }
        if (!Array.TrueForAll(points, point => point.ImpurityEntropy is not null)) return;
        Curve[] entropies = Array.ConvertAll(points, point => Within(point.ImpurityEntropy!, settings.EntropyCuts));
        if (Scaled("entropy", () => Collapse.OfEntropies(entropies)) is { } entropic)
            Entropies = [.. entropies.Select((curve, i) => curve.Map((l, s) => (l / entropic[i], s)))];

        double[]? Scaled(string method, Func<Collapse> find)
        {
            if (Try($"the collapse of the {method}", find) is not { } collapse) return null;
            Scatters[method] = collapse.Scatter;
            double factor = (double.IsFinite(scale) ? scale : 1) / collapse.Lengths[anchor];
            double[] Anchored(IEnumerable<double> values) => [.. values.Select(value => value * factor)];
            return Add(method, Anchored(collapse.Lengths), Anchored(collapse.Errors));
        }
    }

    public StudyPoint[] Points { get; }
    public StudySettings Settings { get; }
    public List<LengthSeries> Lengths { get; } = [];
    public Dictionary<string, double> Scatters { get; } = [];
    public List<string> Notes { get; } = [];

    /// <summary>ξ |C| against r / ξ.</summary>
    public Curve[]? Correlations { get; }

    /// <summary>The impurity entropy against l / ξ.</summary>
    public Curve[]? Entropies { get; }

    public Fit? NearFit { get; }
    public Fit? FarFit { get; }

    public static Curve Part(double[] correlation, CloudPart part) => part switch
    {
        CloudPart.Odd => Analysis.Odd(correlation),
        CloudPart.Even => Analysis.Even(correlation),
        CloudPart.Uniform => Analysis.Separate(correlation).Uniform,
        _ => Analysis.Separate(correlation).Staggered,
    };

    private static Curve Within(Curve curve, double[] window) => curve.Between(window[0], window[1]);

    private double[] Add(string method, double[] lengths, double[] errors)
    {
        Curve law = Curve.Of(Points
            .Zip(lengths, (point, length) => (X: point.Variable, Y: point.Factor * length))
            .Where(point => double.IsFinite(point.X + point.Y)));
        double[] window = Settings.LengthWindow;
        Fit? fit = Try($"the exponential of the {method} length", () => Fit.Exponential(law, window[0], window[1]));
        Lengths.Add(new LengthSeries(method, lengths, errors, fit));
        return lengths;
    }

    private TResult? Try<TResult>(string step, Func<TResult> work) where TResult : class
    {
        try
        {
            return work();
        }
        catch (InputException error)
        {
            Notes.Add($"{step} was left out: {error.Message}");
            return null;
        }
    }
}
