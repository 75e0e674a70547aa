using Sgs.Cli.Commands;
using Sgs.Jobs;
using Sgs.Solving;
using Sgs.Studies;
using static Sgs.Cli.Reports.SolveReport;

namespace Sgs.Cli.Reports;

/// <summary>The figures of a sweep.</summary>
internal static class SweepReport
{
    public static List<(string, string)> Facts(List<SweepRow> rows, CloudStudy? study)
    {
        List<(string, string)> facts =
            [("points", $"{rows.Count}: {rows.Count(row => row.Result?.Summary.Converged == true)} converged, {rows.Count(row => row.Error is not null)} failed")];
        if (study?.NearFit is { } near) facts.Add(("exponent near", Output.Describe(near)));
        if (study?.FarFit is { } far) facts.Add(("exponent far", Output.Describe(far)));
        foreach (LengthSeries series in study?.Lengths ?? [])
            if (series.Exponential is { } law) facts.Add(($"rate of the {series.Method} length", Output.Describe(law)));
        return facts;
    }

    public static void Write(string folder, Job job, List<SweepRow> rows, List<(string, string)> facts, CloudStudy? study, AnalysisPlan analysis)
    {
        List<SweepRow> solved = rows.FindAll(row => row.Result is not null);
        IEnumerable<string> warnings = solved.SelectMany(row => row.Result!.Summary.Warnings, (row, warning) => warning.Split(':', ';')[0]).CountBy(warning => warning)
            .Select(pair => $"At {pair.Value} of {rows.Count} points: {pair.Key}.").Concat(study?.Notes ?? []);
        Report.Write(folder, job, facts, warnings, [.. Trends(solved), .. Clouds(solved), .. study is null ? [] : Scaling(study, analysis.VariableName(rows[0].Point), analysis.FactorName)],
        [
            ["point", "energy", "rank", "folder"],
            .. rows.Select(row => new[] { row.Point.Label, row.Result is null ? row.Error ?? "not run" : Output.Energy(row.Result.Summary), $"{row.Result?.Summary.Rank}", row.Point.Folder }),
        ]);
    }

    /// <summary>A value against the last swept key that is a number, with a curve for each setting of the others.</summary>
    public static Figure Trend<TRow>(string name, string title, IReadOnlyList<TRow> rows, Func<TRow, SweepPoint> point, Func<TRow, double> value)
    {
        int axis = rows.Count == 0 ? -1 : Array.FindLastIndex([.. point(rows[0]).Values.Index()], key => rows.All(row => point(row).Values[key.Index].Value is double or long));
        string key = axis < 0 ? "" : point(rows[0]).Values[axis].Name;
        SweepPoint Others(TRow row) => point(row) with { Values = [.. point(row).Values.Where((_, i) => i != axis)] };

        // Labels are rounded, so curves are told apart by the values themselves.
        return new Figure(name, $"{title} against {key}.", new(key), new(title)).Add(axis < 0 ? [] : rows
            .GroupBy(row => string.Join(", ", Others(row).Values.Select(other => other.Toml())))
            .Select(group => (group.Key == "" ? title : Others(group.First()).Label, Curve.Of(group.Select(row => (point(row).Values[axis].Number(), value(row))).Order()))), Stroke.LineAndPoints);
    }

    private static IEnumerable<Figure> Trends(List<SweepRow> rows)
    {
        yield return Trend("energy", "energy", rows, row => row.Point, row => row.Result!.Summary.Energy);
        yield return new Figure("convergence", "The estimated error of each point as its rank grows.", new("rank R"), new("error of the energy", Scale.Log))
            .Add(rows.Select(row => (row.Point.Label, Curve.Of(row.Result!.Summary.History.Select(step => ((double)step.Rank, step.Error))))));
        foreach ((int i, (string name, _, _)) in (rows.FirstOrDefault()?.Result!.Measurements.Operators ?? []).Index())
            yield return Trend($"operator_{i + 1}", name, rows, row => row.Point, row => row.Operator(name)?.Value.Real ?? double.NaN);
    }

    private static IEnumerable<Figure> Clouds(List<SweepRow> rows)
    {
        IEnumerable<(string, Curve)> Each(Func<Measurements, Curve?> curve) =>
            rows.Select(row => (row.Point.Label, Curve: curve(row.Result!.Measurements))).Where(pair => pair.Curve is not null)!;
        IEnumerable<(string, Curve)> EachCloud(Func<double[], Curve> part) => Each(found => found.SpinCorrelation is { Length: >= 3 } cloud ? part(cloud) : null);
        yield return new Figure("cloud_odd", "The spin correlation on odd sites.", Distance, new("|C(r)|, odd r", Scale.Log)).Add(EachCloud(cloud => Magnitude(Analysis.Odd(cloud))));
        yield return new Figure("cloud_even", "The spin correlation on even sites.", Distance, new("|C(r)|, even r", Scale.Log)).Add(EachCloud(cloud => Magnitude(Analysis.Even(cloud))));
        yield return new Figure("integrated_cloud", "The share of the impurity's spin that is not screened within x.", new("distance x", Scale.Log), new("Σ(x), odd x"))
            .Add(EachCloud(cloud => Analysis.Odd(Analysis.IntegratedCorrelation(cloud))));
        yield return new Figure("cloud_uniform", "Minus the uniform part of the spin correlation, on an axis that is linear within ±1e-5.", Distance, new("−uniform part", Scale.SymmetricLog, 1e-5))
            .Add(EachCloud(cloud => Analysis.Separate(cloud).Uniform.Between(5, cloud.Length - 4).Map((r, c) => (r, -c))));
        yield return new Figure("entropy", "The second Rényi entropy of the sites 0 … l.", new("cut l"), new("S₂(l)"))
            .Add(Each(found => found.EntropyWithoutImpurity is null ? found.Renyi2 : null), Stroke.Points);
        yield return new Figure("impurity_entropy", "The impurity's share of the uniform entropy.", new("cut l", Scale.Log), new("impurity entropy"))
            .Add(Each(found => found.EntropyWithoutImpurity is { } bare ? Analysis.ImpurityEntropy(found.Renyi2!.Y, bare) : null));
    }

    private static IEnumerable<Figure> Scaling(CloudStudy study, string variable, string factor)
    {
        IEnumerable<(string, Curve)> Labelled(Curve[]? curves) => study.Points.Select(point => point.Label).Zip(curves ?? []);
        Figure collapse = new Figure("collapse", $"The scaling collapse of the {study.Settings.Part.ToString().ToLowerInvariant()} part, with power laws on their windows.", new("r / ξ", Scale.Log), new("ξ |C(r)|", Scale.Log))
            .Add(Labelled(study.Correlations));
        foreach ((Fit? fit, Stroke stroke) in new[] { (study.NearFit, Stroke.Dotted), (study.FarFit, Stroke.Dashed) })
            if (fit is not null) collapse.Add($"ν = {fit.Exponent:F2}", fit.From, fit.To, x => fit.Amplitude * Math.Pow(x, -fit.Exponent), stroke);
        yield return collapse;
        yield return new Figure("entropy_collapse", "The scaling collapse of the impurity entropy.", new("l / ξ", Scale.Log), new("impurity entropy")).Add(Labelled(study.Entropies));
        Figure lengths = new Figure("lengths", "The screening length by each method, scaled to agree at one point.", new(variable), new($"ξ {factor}", Scale.Log))
            .Add(study.Lengths.Select(series => (series.Method, Curve.Of(study.Points.Zip(series.Lengths, (point, length) => (point.Variable, point.Factor * length))))), Stroke.Points);
        if (study.Lengths.Find(series => series.Method != "threshold")?.Exponential is { } law)
            lengths.Add($"rate {law.Exponent:F3}", law.From, law.To, x => law.Amplitude * Math.Exp(law.Exponent * x));
        yield return lengths;
    }
}
