using System.Text.Json;
using System.Text.Json.Nodes;

namespace Sgs.Formats;

/// <summary>Writes JSON files. JSON has no NaN, so a number that is not finite becomes null.</summary>
internal static class JsonOutput
{
    public static Action<Stream> Object(Action<Utf8JsonWriter> content) => stream =>
    {
        using (Utf8JsonWriter json = new(stream, new JsonWriterOptions { Indented = true, NewLine = "\n" }))
        {
            json.WriteStartObject();
            content(json);
            json.WriteEndObject();
        }
        stream.WriteByte((byte)'\n');
    };

    public static JsonArray List<TItem>(IEnumerable<TItem> items, Func<TItem, JsonNode?> convert) =>
        new([.. items.Select(convert)]);

    public static TItem[] Items<TItem>(JsonNode? list, Func<JsonNode, TItem> convert) =>
        [.. list!.AsArray().Select(node => convert(node!))];

    public static void WriteFinite(this Utf8JsonWriter json, string name, double value)
    {
        json.WritePropertyName(name);
        json.WriteFinite(value);
    }

    public static void WriteNumbers(this Utf8JsonWriter json, string name, IEnumerable<double> values)
    {
        json.WriteStartArray(name);
        foreach (double value in values)
        {
            json.WriteFinite(value);
            if (json.BytesPending > 1 << 16) json.Flush();
        }
        json.WriteEndArray();
    }

    public static void WriteRows(this Utf8JsonWriter json, string name, IEnumerable<IEnumerable<double>> rows)
    {
        json.WriteStartArray(name);
        foreach (IEnumerable<double> row in rows)
        {
            json.WriteStartArray();
            foreach (double value in row) json.WriteFinite(value);
            json.WriteEndArray();
        }
        json.WriteEndArray();
    }

    public static void WriteNamed(
        this Utf8JsonWriter json, string name, IEnumerable<(string Name, double Value)> values)
    {
        json.WriteStartObject(name);
        foreach ((string key, double value) in values) json.WriteFinite(key, value);
        json.WriteEndObject();
    }

    public static void WriteProperties(this Utf8JsonWriter json, JsonObject properties)
    {
        foreach ((string key, JsonNode? value) in properties)
        {
            json.WritePropertyName(key);
            if (value is null) json.WriteNullValue();
            else value.WriteTo(json);
        }
    }

    public static void WriteCurve(
        this Utf8JsonWriter json, string name, (string Name, IReadOnlyList<double> Values)[] lists)
    {
        json.WriteStartObject(name);
        foreach ((string key, IEnumerable<double> values) in lists) json.WriteNumbers(key, values);
        json.WriteEndObject();
    }

    public static void WriteCurve(this Utf8JsonWriter json, string name, string x, string y, Curve curve) =>
        json.WriteCurve(name, [(x, curve.X), (y, curve.Y)]);

    public static double[] Numbers(this JsonElement list) =>
        [.. list.EnumerateArray().Select(item => item.ValueKind == JsonValueKind.Null ? double.NaN : item.GetDouble())];

    private static void WriteFinite(this Utf8JsonWriter json, double value)
    {
        if (double.IsFinite(value)) json.WriteNumberValue(value);
        else json.WriteNullValue();
    }
}
