using System.Text.Json;
using Sgs.Formats;
using Sgs.GroundStates;
using Sgs.LinearAlgebra;
using Sgs.Studies;

namespace Sgs.Jobs;

/// <summary>A job's <c>[analysis]</c> table, and the files that an analysis writes.</summary>
internal sealed class AnalysisPlan
{
    private readonly Table table;
    private readonly double[] include;
    private readonly double? anchor;
    private readonly Setting? variable, factor;

    public AnalysisPlan(Job job)
    {
        table = job.Root.Section("analysis").Allow(
            "part", "threshold", "distances", "near", "far", "entropy_cuts", "include", "anchor", "anchor_length", "length_variable", "length_factor", "length_window");
        Table model = job.Root.Section("model");
        string? kind = model["kind"] is null ? null : ModelReader.KindOf(model);
        const double Infinity = double.PositiveInfinity;
        Settings = new StudySettings(
            Enum.Parse<CloudPart>(table["part"]?.Choice("odd", "even", "uniform", "staggered") ?? (kind == "kondo" ? "staggered" : "odd"), ignoreCase: true),
            table["threshold"]?.Number() ?? 0.1, Window("distances", 1, Infinity), Window("near", 0, 0.5), Window("far", 10, Infinity), Window("entropy_cuts", 1, 25),
            Window("length_window", -Infinity, Infinity), table["anchor_length"]?.Number());
        if (Settings.Threshold is not (> 0 and < 1)) throw table["threshold"]!.Fault("the threshold must lie between 0 and 1");
        if (Settings.AnchorLength <= 0) throw table["anchor_length"]!.Fault("anchor_length must be positive");
        (include, anchor) = (Window("include", -Infinity, Infinity), table["anchor"]?.Number());
        Setting? Default(string? text) => text is null ? null : new Setting("analysis", text, job.Path, 0);
        variable = table["length_variable"] ?? Default(kind == "anderson" ? "U / gamma" : kind == "kondo" ? "1 / g" : null);
        factor = table["length_factor"] ?? Default(kind == "anderson" && table["length_variable"] is null ? "sqrt(U * gamma)" : null);
    }

    public StudySettings Settings { get; }

    public string VariableName(SweepPoint point) => variable?.Text() ?? point.Values[0].Name;

    public string FactorName => factor?.Text() ?? "";

    /// <summary>Finds the faults of the expressions before anything is solved.</summary>
    public void Check(SweepPoint point) => _ = Evaluate(variable, point) + Evaluate(factor, point);

    /// <summary>The study of the finished points; null if they are too few, or differ in more than one number or only in the solver's settings.</summary>
    public CloudStudy? Study(IEnumerable<(SweepPoint Point, Result Result)> finished)
    {
        (SweepPoint Point, Measurements Found, double Value)[] used = [.. finished
            .Where(pair => pair.Point.Values is [{ Value: double or long } only] && !only.Name.StartsWith("solver.", StringComparison.OrdinalIgnoreCase))
            .Where(pair => pair.Result.Measurements.SpinCorrelation is not null || pair.Result.Measurements.EntropyWithoutImpurity is not null)
            .Select(pair => (pair.Point, Found: pair.Result.Measurements, Value: pair.Point.Values[0].Number()))
            .Where(point => point.Value >= include[0] && point.Value <= include[1]).OrderBy(point => point.Value)];
        if (used.Length < 2) return null;
        int nearest = anchor is null ? used.Length / 2 : used.Index().MinBy(point => Math.Abs(point.Item.Value - anchor.Value)).Index;
        return new CloudStudy(Array.ConvertAll(used, point => new StudyPoint(
            point.Point.Label, Evaluate(variable, point.Point) ?? point.Value, Evaluate(factor, point.Point) ?? 1, point.Found.SpinCorrelation,
            point.Found.EntropyWithoutImpurity is { } bare ? Analysis.ImpurityEntropy(point.Found.Renyi2!.Y, bare) : null)), nearest, Settings);
    }

    public static void Write(string folder, CloudStudy study)
    {
        Csv.Write(Path.Combine(folder, "lengths.csv"), ["point", "variable", "factor", .. study.Lengths.SelectMany(series => new[] { series.Method, series.Method + "_error" })],
            study.Points.Select((point, i) => (object[])[point.Label, point.Variable, point.Factor, .. study.Lengths.SelectMany(series => new object[] { series.Lengths[i], series.Errors[i] })]));
        JsonOutput.WriteObject(Path.Combine(folder, "analysis.json"), json =>
        {
            json.WriteNumber("format", 1);
            json.WriteNumbers("variable", study.Points.Select(point => point.Variable));
            WriteFit(json, "near", study.NearFit);
            WriteFit(json, "far", study.FarFit);
            foreach (LengthSeries series in study.Lengths)
            {
                json.WriteStartObject(series.Method);
                json.WriteNumbers("lengths", series.Lengths);
                json.WriteNumbers("errors", series.Errors);
                if (study.Scatters.TryGetValue(series.Method, out double scatter)) json.WriteFinite("scatter", scatter);
                WriteFit(json, "exponential", series.Exponential);
                json.WriteEndObject();
            }
            json.WritePropertyName("notes");
            StateHeader.List(study.Notes, note => note).WriteTo(json);
        });
    }

    /// <summary>Analyses the cloud of a single solve.</summary>
    public (double Length, Fit? PowerLaw) WriteSingle(string folder, double[] correlation)
    {
        (Curve uniform, Curve staggered) = Analysis.Separate(correlation);
        Csv.Write(Path.Combine(folder, "parts.csv"), ("r", uniform.X), ("even", [.. uniform.X.Select(r => r % 2 == 0 ? correlation[(int)r] : double.NaN)]),
            ("odd", [.. uniform.X.Select(r => r % 2 == 1 ? correlation[(int)r] : double.NaN)]), ("uniform", uniform.Y), ("staggered", staggered.Y));
        double length = Analysis.ThresholdLength(correlation, Settings.Threshold);
        Fit? fit = table["distances"] is null ? null : Fit.PowerLaw(CloudStudy.Part(correlation, Settings.Part), Settings.Distances[0], Settings.Distances[1]);
        JsonOutput.WriteObject(Path.Combine(folder, "analysis.json"), json =>
        {
            json.WriteNumber("format", 1);
            json.WriteFinite("threshold_length", length);
            WriteFit(json, "power_law", fit);
        });
        return (length, fit);
    }

    private static void WriteFit(Utf8JsonWriter json, string name, Fit? fit)
    {
        if (fit is null) return;
        json.WriteStartObject(name);
        foreach ((string key, double value) in new[]
        {
            ("exponent", fit.Exponent), ("exponent_error", fit.ExponentError), ("amplitude", fit.Amplitude), ("amplitude_error", fit.AmplitudeError),
            ("from", fit.From), ("to", fit.To), ("points", fit.Points),
        })
            json.WriteFinite(key, value);
        json.WriteEndObject();
    }

    private double[] Window(string key, double from, double to) => table[key]?.List().ConvertAll(end => end.Value is double.PositiveInfinity ? double.PositiveInfinity : end.Number()) switch
    {
        null => [from, to],
        [var low, var high] when low < high => [low, high],
        _ => throw table[key]!.Fault($"{key} is a window [from, to], of which the end may be inf"),
    };

    /// <summary>An expression over the numbers of a point's model and parameters. A default that has no value there, as at U = 0, gives NaN.</summary>
    private static double? Evaluate(Setting? expression, SweepPoint point)
    {
        if (expression is null) return null;
        Table model = point.Job.Root.Section("model");
        Dictionary<string, double> names = point.Job.Parameters;
        foreach (string key in ModelReader.KeysOf(model))
            if (model[key] is { Value: double or long } number) names[key] = number.Number();
        if (!names.ContainsKey("g") && names.TryGetValue("J", out double j)) names["g"] = j / 4 / names.GetValueOrDefault("t", 1);
        try
        {
            return expression.Expression(1, false, names).Terms switch
            {
                [] => 0,
                [{ Product.Length: 0, Coefficient.Imaginary: 0 } constant] => constant.Coefficient.Real,
                _ => throw expression.Fault($"{expression.Name} must be a real number"),
            };
        }
        catch (InputException) when (expression.Name == "analysis")
        {
            return double.NaN;
        }
    }
}
