using System.Text.Json;
using System.Text.Json.Nodes;
using Sgs.Formats;
using Sgs.GroundStates;
using Sgs.Solving;

namespace Sgs.Jobs;

/// <summary><c>result.json</c> and the CSV tables beside it.</summary>
internal static class ResultFile
{
    private const int Format = 1;

    /// <summary>The keys that say what made a result, and then its own. This file comes last of a folder's.</summary>
    public static void WriteJson(IResultWriter folder, Job job, long seed, Action<Utf8JsonWriter> content) =>
        folder.Write(ResultNames.Result, JsonOutput.Object(json =>
        {
            json.WriteNumber("format", Format);
            json.WriteString("version", StateHeader.Version);
            json.WriteNumber("seed", seed);
            json.WriteString("job", job.Text);
            content(json);
        }));

    public static void Write(IResultWriter folder, Result result, Job job, long seed)
    {
        WriteTables(folder, result);
        WriteJson(folder, job, seed, json =>
        {
            json.WriteBoolean("finished", result.Finished);
            bool converged = result.Summary.Converged && result.IsAccurate;
            json.WriteProperties(StateHeader.WriteSummary(result.Summary with { Converged = converged }));
            WriteMeasurements(json, result.Measurements);
        });
    }

    /// <summary>The result of a run that was stopped before it had any number.</summary>
    public static void WriteEmpty(IResultWriter folder, Job job, long seed, string warning) =>
        WriteJson(folder, job, seed, json =>
        {
            json.WriteBoolean("finished", false);
            json.WriteBoolean("converged", false);
            json.WriteNull("energy");
            json.WriteProperties(new JsonObject { ["warnings"] = new JsonArray(warning) });
        });

    /// <summary>Reads back all but the densities and the Green's function; null if the folder has no result.</summary>
    public static Result? Read(string folder)
    {
        string path = Path.Combine(folder, ResultNames.Result);
        if (!File.Exists(path)) return null;
        try
        {
            using JsonDocument document = JsonDocument.Parse(File.ReadAllBytes(path));
            JsonElement root = document.RootElement;
            if (root.GetProperty("format").GetInt32() > Format)
                throw InputException.In(path, 0, "the file is of a newer format than this version of SGS reads");
            if (root.GetProperty("energy").ValueKind == JsonValueKind.Null) return null;
            Summary summary = StateHeader.ReadSummary(JsonObject.Create(root)!);
            return new Result(summary, ReadMeasurements(root), root.GetProperty("finished").GetBoolean());
        }
        catch (Exception error) when (IsDamage(error))
        {
            throw InputException.In(path, 0, "this is not the result of a solve, or it is damaged");
        }
    }

    /// <summary>As <see cref="Read"/>, but a damaged result counts as none.</summary>
    public static Result? ReadIfWhole(string folder)
    {
        try
        {
            return Read(folder);
        }
        catch (InputException)
        {
            return null;
        }
    }

    /// <summary>Whether a folder's result, of any command, is whole and says that it converged.</summary>
    public static bool SaysConverged(string folder)
    {
        string path = Path.Combine(folder, ResultNames.Result);
        try
        {
            return File.Exists(path) && (bool?)JsonNode.Parse(File.ReadAllBytes(path))?["converged"] == true;
        }
        catch (Exception error) when (IsDamage(error))
        {
            return false;
        }
    }

    private static bool IsDamage(Exception error) => error
        is JsonException or KeyNotFoundException or InvalidOperationException
        or FormatException or ArgumentException or NullReferenceException;

    public static MeasuredOperator[] ReadOperators(JsonElement root)
    {
        static MeasuredOperator Operator(JsonProperty named) => named.Value.ValueKind == JsonValueKind.Array
            ? new(named.Name, new Complex(named.Value.Numbers()[0], named.Value.Numbers()[1]), Hermitian: false)
            : new(named.Name, named.Value.GetDouble(), Hermitian: true);
        return [.. root.GetProperty("operators").EnumerateObject()
            .Select(named => Operator(named) with { Error = ErrorOf(root, "operator_errors", named.Name) })];
    }

    public static void WriteOperators(Utf8JsonWriter json, MeasuredOperator[] operators)
    {
        json.WriteStartObject("operators");
        foreach ((string name, Complex value, bool hermitian, _) in operators)
        {
            if (hermitian) json.WriteFinite(name, value.Real);
            else json.WriteNumbers(name, [value.Real, value.Imaginary]);
        }
        json.WriteEndObject();
        json.WriteNamed("operator_errors", operators.Select(one => (one.Name, one.Error)));
    }

    private static double Number(JsonElement value) =>
        value.ValueKind == JsonValueKind.Null ? double.NaN : value.GetDouble();

    private static double ErrorOf(JsonElement root, string key, string name) =>
        root.TryGetProperty(key, out JsonElement errors) ? Number(errors.GetProperty(name)) : double.NaN;

    private static Measurements ReadMeasurements(JsonElement root)
    {
        double[]? Optional(string key) => root.TryGetProperty(key, out JsonElement list) ? list.Numbers() : null;
        MeasuredSusceptibility Susceptibility(JsonProperty named) =>
            new(named.Name, Number(named.Value), ErrorOf(root, "susceptibility_errors", named.Name));
        return new Measurements
        {
            Operators = ReadOperators(root),
            Levels = LevelTables.Read(root),
            Currents = Currents.Read(root),
            Conductance = ConductanceTables.Read(root),
            Susceptibilities = root.TryGetProperty("susceptibility", out JsonElement responses)
                ? [.. responses.EnumerateObject().Select(Susceptibility)]
                : [],
            SpinCorrelation = Optional("spin_correlation"),
            Renyi2 = root.TryGetProperty("renyi2", out JsonElement entropy)
                ? new Curve(entropy.GetProperty("cut").Numbers(), entropy.GetProperty("entropy").Numbers())
                : null,
            EntropyWithoutImpurity = Optional("renyi2_without_impurity"),
            Thermal = MeasuredEnsemble.Read(root),
        };
    }

    private static void WriteMeasurements(Utf8JsonWriter json, Measurements found)
    {
        found.Thermal?.WriteJson(json);
        WriteOperators(json, found.Operators);
        found.Currents?.WriteJson(json);
        if (found.Conductance is { } conductance) ConductanceTables.WriteJson(json, conductance);
        if (found.Levels is { } levels) LevelTables.WriteJson(json, levels, found.Operators);
        if (found.BathMisfit is double misfit) json.WriteFinite("bath_misfit", misfit);
        if (found.Multiplet is int multiplet) json.WriteNumber("multiplet", multiplet);
        if (found.Susceptibilities.Length > 0) SusceptibilityTables.WriteJson(json, found.Susceptibilities);
        if (found.SpinCorrelationErrors is { } ofCloud) json.WriteNumbers("spin_correlation_error", ofCloud);
        if (found.DensityErrors is { } ofDensities) json.WriteNumbers("densities_error", ofDensities);
        if (found.SpinCorrelation is { } cloud)
        {
            json.WriteNumbers("spin_correlation", cloud);
            json.WriteNumbers("integrated_spin_correlation", Analysis.IntegratedCorrelation(cloud));
        }
        if (found.Densities is { } densities) json.WriteNumbers("densities", densities);
        if (found.Renyi2 is { } entropy) WriteEntropies(json, "renyi2", entropy, found.Renyi2Errors!);
        if (found.EntropyWithoutImpurity is { } bare) json.WriteNumbers("renyi2_without_impurity", bare);
        if (found.ErrorsWithoutImpurity is { } ofBare) json.WriteNumbers("renyi2_without_impurity_error", ofBare);
        if (found.ImpurityEntropy is { } impurity)
            WriteEntropies(json, "impurity_entropy", impurity, found.ImpurityEntropyErrors);
        found.Greens?.WriteJson(json);
    }

    private static void WriteEntropies(Utf8JsonWriter json, string key, Curve entropies, double[] errors)
    {
        json.WriteStartObject(key);
        json.WriteNumbers("cut", entropies.X);
        json.WriteNumbers("entropy", entropies.Y);
        json.WriteNumbers("error", errors);
        json.WriteEndObject();
    }

    private static void WriteTables(IResultWriter folder, Result result)
    {
        static object[] Step(SolveProgress step) => [step.Rank, step.Energy, step.Variance, step.Error, step.Seconds];
        static object[] Operator(MeasuredOperator one) =>
            [one.Name, one.Value.Real, one.Hermitian ? 0 : one.Value.Imaginary, one.Error];
        Measurements found = result.Measurements;
        string[] history = ["rank", "energy", "variance", "energy_error", "seconds"];
        folder.Write(ResultNames.History, Csv.Rows(history, result.Summary.History.Select(Step)));
        string[] ofOperators = ["name", "re", "im", "error"];
        if (found.Operators.Length > 0)
            folder.Write(ResultNames.Operators, Csv.Rows(ofOperators, found.Operators.Select(Operator)));
        if (found.Susceptibilities.Length > 0) SusceptibilityTables.WriteCsv(folder, found.Susceptibilities);
        if (found.SpinCorrelation is { } cloud)
            folder.Write(ResultNames.SpinCorrelation, Csv.Columns(
                ("r", Curve.Indexed(cloud).X),
                ("correlation", cloud),
                ("integrated", Analysis.IntegratedCorrelation(cloud)),
                ("error", found.SpinCorrelationErrors!)));
        if (found.Densities is { } values)
            folder.Write(ResultNames.Densities, Csv.Columns(
                ("site", Curve.Indexed(values).X), ("density", values), ("error", found.DensityErrors!)));
        if (found.Renyi2 is { } entropy)
            folder.Write(ResultNames.Renyi2, Csv.Columns(
                ("cut", entropy.X), ("entropy", entropy.Y), ("error", found.Renyi2Errors!)));
        if (found.ImpurityEntropy is { } impurity)
            folder.Write(ResultNames.ImpurityEntropy, Csv.Columns(
                ("cut", impurity.X), ("entropy", impurity.Y), ("error", found.ImpurityEntropyErrors)));
        if (found.Levels is { } levels) LevelTables.WriteCsv(folder, levels, found.Operators);
        if (found.Conductance is { } conductance) ConductanceTables.WriteCsv(folder, conductance);
        found.Greens?.WriteCsv(folder);
    }
}
