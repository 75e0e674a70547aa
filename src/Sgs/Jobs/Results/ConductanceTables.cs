using System.Text.Json;
using Sgs.Formats;

namespace Sgs.Jobs;

/// <summary>The conductance in <c>result.json</c> and in <c>conductance.csv</c>.</summary>
internal static class ConductanceTables
{
    public const string Key = "conductance";

    public static void WriteJson(Utf8JsonWriter json, Conductance conductance)
    {
        json.WriteRows(Key, conductance.Values);
        json.WriteRows($"{Key}_error", conductance.Errors);
    }

    /// <summary>Null for a result without one.</summary>
    public static Conductance? Read(JsonElement root)
    {
        double[][] Rows(string key) => [.. root.GetProperty(key).EnumerateArray().Select(row => row.Numbers())];
        return root.TryGetProperty(Key, out _) ? new(Rows(Key), Rows($"{Key}_error")) : null;
    }

    /// <summary>Each pair of leads a &lt; b, and with more than two leads a &gt; b too.</summary>
    public static IEnumerable<(int A, int B)> Pairs(Conductance conductance) =>
        from a in Enumerable.Range(0, conductance.Values.Count)
        from b in Enumerable.Range(0, conductance.Values.Count)
        where (a < b || (a > b && conductance.Values.Count > 2)) && !double.IsNaN(conductance.Values[a][b])
        select (a, b);

    /// <summary>Those that any of some results has.</summary>
    public static (int A, int B)[] Pairs(IEnumerable<Measurements> found) =>
        [.. found.Select(one => one.Conductance).OfType<Conductance>().SelectMany(Pairs).Distinct()];

    public static void WriteCsv(IResultWriter folder, Conductance conductance) => folder.Write(
        ResultNames.Conductance,
        Csv.Rows(["into", "from", Key, "error"], conductance.Values.SelectMany((row, a) =>
            row.Select((value, b) => new object[] { a, b, value, conductance.Errors[a][b] }))));
}
