using System.Text.Json;
using System.Text.Json.Nodes;
using Sgs.Formats;
using Sgs.GroundStates;

namespace Sgs.Jobs;

/// <summary>The levels in <c>result.json</c> and in <c>levels.csv</c>.</summary>
internal static class LevelTables
{
    /// <summary>Its quantum numbers in words.</summary>
    public static string Name(EnergyLevel level)
    {
        if (level.InContinuum) return "continuum";
        Sector sector = level.Sector;
        string?[] parts =
        [
            sector.Particles is int count ? $"N={count}" : sector.Parity?.ToString().ToLowerInvariant(),
            level.TotalSpin is double spin ? $"S={spin}" : null,
            sector.Sz is double sz ? $"Sz={sz + 0.0}" : null,
        ];
        return string.Join(' ', parts.OfType<string>().DefaultIfEmpty("ground"));
    }

    public static void WriteJson(Utf8JsonWriter json, EnergyLevel[] levels, MeasuredOperator[] operators)
    {
        json.WriteStartArray("levels");
        foreach (EnergyLevel level in levels)
        {
            json.WriteStartObject();
            json.WriteFinite("excitation", level.Excitation);
            json.WriteFinite("excitation_error", level.ExcitationError);
            json.WriteBoolean("continuum", level.InContinuum);
            json.WriteProperties(StateHeader.WriteSector(level.Sector));
            if (level.TotalSpin is double spin) json.WriteFinite("spin", spin);
            ResultFile.WriteOperators(json, [.. operators.Zip(level.Operators, level.OperatorErrors)
                .Select(one => one.First with { Value = one.Second, Error = one.Third })]);
            if (level.Currents.Count > 0) Currents.Of(level).WriteJson(json);
            json.WriteEndObject();
        }
        json.WriteEndArray();
    }

    /// <summary>Null for a result without levels.</summary>
    public static EnergyLevel[]? Read(JsonElement root)
    {
        static EnergyLevel Of(JsonElement level)
        {
            (MeasuredOperator[] operators, Currents? currents) =
                (ResultFile.ReadOperators(level), Currents.Read(level));
            double Number(string key) => level.GetProperty(key).GetDouble();
            return new(
                Number("excitation"), Number("excitation_error"), StateHeader.ReadSector(JsonObject.Create(level)!))
            {
                InContinuum = level.GetProperty("continuum").GetBoolean(),
                TotalSpin = level.TryGetProperty("spin", out JsonElement spin) ? spin.GetDouble() : null,
                Operators = Array.ConvertAll(operators, one => one.Value),
                OperatorErrors = Array.ConvertAll(operators, one => one.Error),
                Currents = currents?.Values ?? [],
                CurrentErrors = currents?.Errors ?? [],
            };
        }
        return root.TryGetProperty("levels", out JsonElement levels) ? [.. levels.EnumerateArray().Select(Of)] : null;
    }

    public static void WriteCsv(IResultWriter folder, EnergyLevel[] levels, MeasuredOperator[] operators)
    {
        string[] measured =
        [
            .. levels[0].Currents.Select((_, lead) => $"current_{lead}"),
            .. operators.Select(one => $"operators.{one.Name}"),
        ];
        static object?[] Cells(EnergyLevel level, int index) =>
        [
            index, Name(level), level.Excitation, level.ExcitationError,
            .. level.Currents.Concat(level.Operators.Select(value => value.Real))
                .Zip(level.CurrentErrors.Concat(level.OperatorErrors), (value, error) => new[] { value, error })
                .SelectMany(pair => pair),
        ];
        string[] header =
            ["level", "name", .. measured.Prepend("excitation").SelectMany(key => new[] { key, $"{key}_error" })];
        folder.Write(ResultNames.Levels, Csv.Rows(header, levels.Select(Cells)));
    }
}
