using Sgs.Jobs;
using Sgs.LinearAlgebra;
using Sgs.Solving;
using static Sgs.Cli.Reports.SolveReport;

namespace Sgs.Cli.Reports;

/// <summary>The figures of a sweep.</summary>
internal static class SweepReport
{
    /// <summary>The uniform part changes sign, so its axis is linear within this.</summary>
    private const double LinearWithin = 1e-5;

    /// <summary>The uniform part is poorly interpolated this close to either end.</summary>
    private const int Margin = 4;

    /// <summary>Temperatures of a larger ratio get a logarithmic axis.</summary>
    private const double Decades = 30;

    public static Report Of(SweepResult sweep)
    {
        List<SweepRow> solved = sweep.Rows.FindAll(row => row.Result is not null);
        IEnumerable<string> warnings = solved
            .SelectMany(row => row.Result!.Summary.Warnings, (_, warning) => warning.Split(':', ';')[0])
            .CountBy(warning => warning)
            .Select(pair => $"At {pair.Value} of {sweep.Rows.Count} points: {pair.Key}.")
            .Concat(sweep.Study?.Notes ?? []);
        IFigure[] figures = [.. DotFigures.Of(solved), .. Trends(solved), .. Clouds(solved), .. Scaling(sweep)];
        return new Report(Facts.Of(sweep), warnings, figures)
        {
            Points = [["point", "energy", "rank", "folder"], .. sweep.Rows.Select(Cells)],
        };
    }

    /// <summary>The figures that a sweep of this job may have, beside those of its analysis.</summary>
    public static IEnumerable<string> FigureNames(Job job)
    {
        Table measure = job.Root.Section("measure");
        List<string> names = ["energy", "convergence", .. DotFigures.Names(job)];
        names.AddRange(measure.Section("operators").Settings.Select((_, i) => OperatorFigure(i)));
        names.AddRange(measure.Section("susceptibility").Settings.Select((_, i) => SusceptibilityFigure(i)));
        if (job.Root.Section("model")["temperature"] is not null
            || job.Root.Section("sweep").Settings.Exists(IsTemperature))
            names.Add("thermal_entropy");
        if (measure["spin_correlation"]?.Value is true)
            names.AddRange("cloud_odd", "cloud_even", "integrated_cloud", "cloud_uniform");
        if (measure["renyi2"] is not null) names.AddRange("entropy", "impurity_entropy");
        return names;
    }

    /// <summary>
    /// A value against the last swept key that is a number, with a curve for each setting of the rest.
    /// </summary>
    public static Figure Trend(string name, string title, (SweepPoint Point, double Value)[] rows)
    {
        SweepPoint[] points = [.. rows.Select(row => row.Point)];
        if (NumericKeys(points) is not [.., int axis]) return new(name, new(""), new(title)) { Caption = title };
        Figure figure = new(name, AxisOf(points, axis), new(title))
        {
            Caption = $"{title} against {points[0].Values[axis].Name}.",
        };
        foreach (var group in rows.GroupBy(row => SettingOfOthers(row.Point, axis)))
        {
            Curve curve = Curve.Of(group.Select(row => (row.Point.Values[axis].Number(), row.Value)).Order());
            figure.Add(group.Key == "" ? title : Others(group.First().Point, axis).Label, curve, Stroke.LineAndPoints);
        }
        return figure;
    }

    public static int[] NumericKeys(SweepPoint[] points) => points is []
        ? []
        : Indices.Where(points[0].Values.Length, key => points.All(point => point.Values[key].Value is double or long));

    public static AxisSpec AxisOf(SweepPoint[] points, int key)
    {
        (Setting swept, double[] values) =
            (points[0].Values[key], [.. points.Select(point => point.Values[key].Number())]);
        bool spansDecades = IsTemperature(swept) && values.Min() > 0 && values.Max() > Decades * values.Min();
        return spansDecades ? new(swept.Name, Scale.Log) : new(swept.Name);
    }

    public static SweepPoint Others(SweepPoint point, int key) =>
        point with { Values = [.. point.Values.Where((_, i) => i != key)] };

    /// <summary>Labels are rounded, so curves are told apart by the values themselves.</summary>
    public static string SettingOfOthers(SweepPoint point, int key) =>
        string.Join(", ", Others(point, key).Values.Select(other => other.Toml()));

    private static bool IsTemperature(Setting swept) => swept.Value is Table inner
        ? inner["temperature"] is not null
        : swept.Name.Split('.')[^1].Equals("temperature", StringComparison.OrdinalIgnoreCase);

    private static string SusceptibilityFigure(int index) => $"susceptibility_{index + 1}";

    private static string OperatorFigure(int index) => $"operator_{index + 1}";

    private static string[] Cells(SweepRow row)
    {
        string energy = row.Result is null ? row.Error ?? "not run" : Phrases.Energy(row.Result.Summary);
        return [row.Point.Label, energy, $"{row.Result?.Summary.Rank}", row.Point.Folder];
    }

    private static IEnumerable<Figure> Trends(List<SweepRow> rows)
    {
        (SweepPoint, double)[] Each(Func<SweepRow, double> value) => [.. rows.Select(row => (row.Point, value(row)))];
        yield return Trend("energy", "energy", Each(row => row.Result!.Summary.Energy));

        static Curve Errors(Summary summary) =>
            Curve.Of(summary.History.Select(step => ((double)step.Rank, step.Error)));
        yield return new Figure("convergence", Rank, EnergyError)
        {
            Caption = "The estimated error of each point as its rank grows.",
        }.Add(rows.Select(row => (row.Point.Label, Errors(row.Result!.Summary))));

        Measurements? measured = rows.FirstOrDefault()?.Result!.Measurements;
        foreach ((int i, MeasuredOperator first) in (measured?.Operators ?? []).Index())
        {
            double Value(SweepRow row) => row.Operator(first.Name)?.Value.Real ?? double.NaN;
            yield return Trend(OperatorFigure(i), first.Name, Each(Value));
        }
        List<SweepRow> warm = rows.FindAll(row => row.Result!.Measurements.Thermal is not null);
        if (warm is []) yield break;
        (SweepPoint, double)[] Warm(Func<SweepRow, MeasuredEnsemble, double> value) =>
            [.. warm.Select(row => (row.Point, value(row, row.Result!.Measurements.Thermal!)))];
        yield return Trend("thermal_entropy", "impurity entropy", Warm((_, own) => own.Entropy.Value));
        foreach ((int i, MeasuredSusceptibility first) in warm[0].Result!.Measurements.Susceptibilities.Index())
            yield return Trend(SusceptibilityFigure(i), $"T χ of {first.Name}", Warm((row, own) =>
                own.Temperature * row.Susceptibility(first.Name)?.Value ?? double.NaN));
    }

    private static IEnumerable<Figure> Clouds(List<SweepRow> rows)
    {
        IEnumerable<(string, Curve)> Each(Func<Measurements, Curve?> part) =>
            from row in rows
            let curve = part(row.Result!.Measurements)
            where curve is not null
            select (row.Point.Label, curve);
        IEnumerable<(string, Curve)> EachCloud(Func<double[], Curve> part) =>
            Each(found => found.SpinCorrelation is { Length: >= 3 } cloud ? part(cloud) : null);
        static AxisSpec Size(string parity) => new($"|C(r)|, {parity} r", Scale.Log);
        static Figure Sublattice(string parity) => new($"cloud_{parity}", Distance, Size(parity))
        {
            Caption = $"The spin correlation on {parity} sites.",
        };
        static Curve MinusUniform(double[] cloud) =>
            Analysis.Separate(cloud).Uniform.Between(Margin + 1, cloud.Length - Margin).Map((r, c) => (r, -c));

        yield return Sublattice("odd").Add(EachCloud(cloud => Magnitude(Analysis.Odd(cloud))));
        yield return Sublattice("even").Add(EachCloud(cloud => Magnitude(Analysis.Even(cloud))));
        yield return IntegratedCloud().Add(EachCloud(cloud => Analysis.Odd(Analysis.IntegratedCorrelation(cloud))));
        yield return new Figure("cloud_uniform", Distance, new("−uniform part", Scale.SymmetricLog, LinearWithin))
        {
            Caption = "Minus the uniform part of the spin correlation, on an axis that is linear within ±1e-5.",
        }.Add(EachCloud(MinusUniform));
        IEnumerable<(string, Curve)> plain = Each(found => found.EntropyWithoutImpurity is null ? found.Renyi2 : null);
        yield return SolveReport.Entropy().Add(plain, Stroke.Points);
        yield return ImpurityEntropy().Add(Each(found => found.ImpurityEntropy));
    }

    private static IEnumerable<Figure> Scaling(SweepResult sweep)
    {
        if (sweep.Study is not { } study) yield break;
        IEnumerable<(string, Curve)> Labelled(Curve[]? curves) =>
            study.Points.Select(one => one.Label).Zip(curves ?? []);
        string part = study.Settings.Part.ToString().ToLowerInvariant();
        Figure collapse = new Figure("collapse", new("r / ξ", Scale.Log), new("ξ |C(r)|", Scale.Log))
        {
            Caption = $"The scaling collapse of the {part} part, with power laws on their windows.",
        }.Add(Labelled(study.Correlations));
        AddPowerLaw(collapse, study.NearFit, Stroke.Dotted);
        AddPowerLaw(collapse, study.FarFit, Stroke.Dashed);
        yield return collapse;

        yield return new Figure("entropy_collapse", new("l / ξ", Scale.Log), new("impurity entropy"))
        {
            Caption = "The scaling collapse of the impurity entropy.",
        }.Add(Labelled(study.Entropies));

        AxisSpec variable = new(sweep.Analysis.VariableName(sweep.Rows[0].Point));
        Curve Scaled(double[] xi) =>
            Curve.Of(study.Points.Zip(xi, (point, one) => (point.Variable, point.Factor * one)));
        Figure lengths = new Figure("lengths", variable, new($"ξ {sweep.Analysis.FactorName}", Scale.Log))
        {
            Caption = "The screening length by each method, scaled to agree at one point.",
        }.Add(study.Lengths.Select(series => (series.Method, Scaled(series.Lengths))), Stroke.Points);
        if (study.Lengths.Find(series => series.Method != "threshold")?.Exponential is { } law)
            lengths.Add($"rate {law.Exponent:F3}", law.From, law.To, x => law.Amplitude * Math.Exp(law.Exponent * x));
        yield return lengths;
    }

    private static void AddPowerLaw(Figure figure, Fit? fit, Stroke stroke)
    {
        if (fit is null) return;
        figure.Add($"ν = {fit.Exponent:F2}", fit.From, fit.To, x => fit.Amplitude * Math.Pow(x, -fit.Exponent), stroke);
    }
}
