using Sgs.Studies;

namespace Sgs.Jobs;

/// <summary>A job's <c>[analysis]</c> table.</summary>
internal sealed class AnalysisPlan
{
    private const double Infinity = double.PositiveInfinity;

    /// <summary>The name of an expression that the job did not give.</summary>
    private const string DefaultName = "analysis";

    private readonly Table table;
    private readonly double[] include;
    private readonly double? anchor;
    private readonly Setting? variable, factor;

    public AnalysisPlan(Job job)
    {
        table = job.Root.Section("analysis").Allow(
            "part", "threshold", "distances", "near", "far", "entropy_cuts", "include", "anchor", "anchor_length",
            "length_variable", "length_factor", "length_window");
        Table model = job.Root.Section("model");
        string? kind = model["kind"] is null ? null : ModelReader.KindOf(model);
        Settings = new StudySettings(
            OptionsReader.Choose<CloudPart>(table["part"]) ?? (kind == "kondo" ? CloudPart.Staggered : CloudPart.Odd),
            table["threshold"]?.Number() ?? 0.1,
            Window("distances", 1, Infinity),
            Window("near", 0, 0.5),
            Window("far", 10, Infinity),
            Window("entropy_cuts", 1, 25),
            Window("length_window", -Infinity, Infinity),
            table["anchor_length"]?.Number());
        if (Settings.Threshold is not (> 0 and < 1))
            throw table["threshold"]!.Fault("the threshold must lie between 0 and 1");
        if (Settings.AnchorLength <= 0) throw table["anchor_length"]!.Fault("anchor_length must be positive");
        include = Window("include", -Infinity, Infinity);
        anchor = table["anchor"]?.Number();

        variable = table["length_variable"];
        factor = table["length_factor"];
        Setting Default(string text) => new(DefaultName, text, job.Path, 0);
        if (kind == "anderson" && variable is null) factor ??= Default("sqrt(U * gamma)");
        if (kind == "anderson") variable ??= Default("U / gamma");
        if (kind == "kondo") variable ??= Default("1 / g");
    }

    public StudySettings Settings { get; }
    public string FactorName => factor?.Text() ?? "";

    public string VariableName(SweepPoint point) => variable?.Text() ?? point.Values[0].Name;

    /// <summary>Whether a sweep varies one number of the model, as a family of clouds does.</summary>
    public static bool IsFamily(SweepPoint point) =>
        point.Values is [{ Value: double or long } only]
        && !only.Name.StartsWith("solver.", StringComparison.OrdinalIgnoreCase);

    /// <summary>Finds the faults of the expressions before anything is solved.</summary>
    public void Check(SweepPoint point) => _ = Evaluate(variable, point) + Evaluate(factor, point);

    /// <summary>The study of the solved points; null if they are too few, or no family.</summary>
    public CloudStudy? Study(IEnumerable<SweepRow> rows)
    {
        static double Swept(SweepRow row) => row.Point.Values[0].Number();
        SweepRow[] used = [.. rows
            .Where(row => IsFamily(row.Point) && row.Result?.Measurements.HasCloudOrEntropy == true)
            .Where(row => Swept(row) >= include[0] && Swept(row) <= include[1])
            .OrderBy(Swept)];
        if (used.Length < 2) return null;
        int nearest = used.Length / 2;
        if (anchor is double wanted) nearest = used.Index().MinBy(row => Math.Abs(Swept(row.Item) - wanted)).Index;
        StudyPoint Point(SweepRow row) => new(
            row.Point.Label,
            Evaluate(variable, row.Point) ?? Swept(row),
            Evaluate(factor, row.Point) ?? 1,
            row.Result!.Measurements.SpinCorrelation,
            row.Result.Measurements.ImpurityEntropy);
        return new CloudStudy(Array.ConvertAll(used, Point), nearest, Settings);
    }

    /// <summary>The power law of a single cloud, if the job gives a window for it.</summary>
    public Fit? PowerLaw(double[] correlation) => table["distances"] is null
        ? null
        : Fit.PowerLaw(CloudStudy.Part(correlation, Settings.Part), Settings.Distances[0], Settings.Distances[1]);

    /// <summary>An expression over a point's numbers. A default that has no value there, as at U = 0, is NaN.</summary>
    private static double? Evaluate(Setting? expression, SweepPoint point)
    {
        if (expression is null) return null;
        Table model = point.Job.Root.Section("model");
        Dictionary<string, double> names = point.Job.Parameters;
        foreach (string key in ModelReader.KeysOf(model))
            if (model[key] is { Value: double or long } number) names[key] = number.Number();
        if (!names.ContainsKey("g") && names.TryGetValue("J", out double j))
            names["g"] = j / 4 / names.GetValueOrDefault("t", 1);
        try
        {
            return expression.Expression(1, false, names).Terms switch
            {
                [] => 0,
                [{ Product.Length: 0, Coefficient.Imaginary: 0 } constant] => constant.Coefficient.Real,
                _ => throw expression.Fault($"{expression.Name} must be a real number"),
            };
        }
        catch (InputException) when (expression.Name == DefaultName)
        {
            return double.NaN;
        }
    }

    private double[] Window(string key, double from, double to)
    {
        if (table[key] is not { } window) return [from, to];
        List<double> ends = window.List().ConvertAll(end => end.Value is Infinity ? Infinity : end.Number());
        if (ends is [var low, var high] && low < high) return [low, high];
        throw window.Fault($"{key} is a window [from, to], of which the end may be inf");
    }
}
