using System.Text.Json;
using System.Text.Json.Nodes;
using Sgs.Formats;
using Sgs.GroundStates;
using Sgs.Solving;
using Sgs.Sums;

namespace Sgs.Jobs;

/// <summary>What a solve or a measurement leaves in its folder.</summary>
/// <param name="Summary">The solver's numbers.</param>
/// <param name="Measurements">The measurements.</param>
/// <param name="Finished">False if a signal or the time limit ended the run, so that running the same job again could get further.</param>
internal sealed record Result(Summary Summary, Measurements Measurements, bool Finished);

/// <summary><c>result.json</c> and the CSV tables beside it.</summary>
internal static class ResultFile
{
    public const string Name = "result.json";
    private const int Format = 1;

    public static string Version { get; } = typeof(ResultFile).Assembly.GetName().Version!.ToString(3);

    /// <summary>The keys that say what made a result.</summary>
    public static void WriteProvenance(Utf8JsonWriter json, Job job, long seed)
    {
        json.WriteNumber("format", Format);
        json.WriteString("version", Version);
        json.WriteNumber("seed", seed);
        json.WriteString("job", job.Text);
    }

    /// <summary>The JSON file comes last, so that its presence means that the rest is there.</summary>
    public static void Write(string folder, Result result, Job job, long seed)
    {
        WriteTables(folder, result);
        Measurements found = result.Measurements;
        JsonOutput.WriteObject(Path.Combine(folder, Name), json =>
        {
            WriteProvenance(json, job, seed);
            json.WriteBoolean("finished", result.Finished);
            json.WriteProperties(StateHeader.WriteSummary(result.Summary));
            json.WriteStartObject("operators");
            foreach ((string name, Complex value, bool hermitian) in found.Operators)
                if (hermitian) json.WriteFinite(name, value.Real);
                else json.WriteNumbers(name, [value.Real, value.Imaginary]);
            json.WriteEndObject();
            if (found.SpinCorrelation is { } cloud)
            {
                json.WriteNumbers("spin_correlation", cloud);
                json.WriteNumbers("integrated_spin_correlation", Analysis.IntegratedCorrelation(cloud));
            }
            if (found.Densities is { } densities) json.WriteNumbers("densities", densities);
            if (found.Renyi2 is { } entropy) json.WriteCurve("renyi2", "cut", "entropy", entropy);
            if (found.EntropyWithoutImpurity is { } bare)
            {
                json.WriteNumbers("renyi2_without_impurity", bare);
                json.WriteCurve("impurity_entropy", "cut", "entropy", Analysis.ImpurityEntropy(found.Renyi2!.Y, bare));
            }
            found.Greens?.WriteJson(json);
        });
    }

    /// <summary>Reads back all but the densities and the Green's function; null if the folder has no result.</summary>
    public static Result? Read(string folder)
    {
        string path = Path.Combine(folder, Name);
        if (!File.Exists(path)) return null;
        try
        {
            using JsonDocument document = JsonDocument.Parse(File.ReadAllBytes(path));
            JsonElement root = document.RootElement;
            if (root.GetProperty("format").GetInt32() > Format) throw InputException.In(path, 0, "the file is of a newer format than this version of SGS reads");
            double[]? Optional(string key) => root.TryGetProperty(key, out JsonElement list) ? list.Numbers() : null;
            return new Result(StateHeader.ReadSummary(JsonObject.Create(root)!), new Measurements
            {
                Operators = [.. root.GetProperty("operators").EnumerateObject().Select(named => named.Value.ValueKind == JsonValueKind.Array
                    ? (named.Name, new Complex(named.Value.Numbers()[0], named.Value.Numbers()[1]), false)
                    : (named.Name, named.Value.GetDouble(), true))],
                SpinCorrelation = Optional("spin_correlation"),
                Renyi2 = root.TryGetProperty("renyi2", out JsonElement entropy) ? new(entropy.GetProperty("cut").Numbers(), entropy.GetProperty("entropy").Numbers()) : null,
                EntropyWithoutImpurity = Optional("renyi2_without_impurity"),
            }, root.GetProperty("finished").GetBoolean());
        }
        catch (Exception error) when (error is JsonException or KeyNotFoundException or InvalidOperationException or FormatException or ArgumentException or NullReferenceException)
        {
            throw InputException.In(path, 0, "this is not the result of a solve, or it is damaged");
        }
    }

    private static void WriteTables(string folder, Result result)
    {
        Measurements found = result.Measurements;
        string At(string name) => Path.Combine(folder, name + ".csv");
        Csv.Write(At("history"), ["rank", "energy", "variance", "energy_error", "seconds"],
            result.Summary.History.Select(step => new object[] { step.Rank, step.Energy, step.Variance, step.Error, step.Seconds }));
        if (found.Operators.Length > 0)
            Csv.Write(At("operators"), ["name", "re", "im"], found.Operators.Select(named => new object[] { named.Name, named.Value.Real, named.Hermitian ? 0 : named.Value.Imaginary }));
        if (found.SpinCorrelation is { } cloud)
            Csv.Write(At("spin_correlation"), ("r", Curve.Indexed(cloud).X), ("correlation", cloud), ("integrated", Analysis.IntegratedCorrelation(cloud)));
        if (found.Densities is { } densities) Csv.Write(At("densities"), ("site", Curve.Indexed(densities).X), ("density", densities));
        if (found.Renyi2 is { } entropy) Csv.Write(At("renyi2"), ("cut", entropy.X), ("entropy", entropy.Y));
        if (found.EntropyWithoutImpurity is { } bare && Analysis.ImpurityEntropy(found.Renyi2!.Y, bare) is var impurity)
            Csv.Write(At("impurity_entropy"), ("cut", impurity.X), ("entropy", impurity.Y));
        found.Greens?.WriteCsv(folder);
    }
}
