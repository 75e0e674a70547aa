using System.Text.Json;
using Sgs.Formats;

namespace Sgs.Jobs;

/// <summary>How susceptibilities are written.</summary>
internal static class SusceptibilityTables
{
    public static void WriteJson(Utf8JsonWriter json, MeasuredSusceptibility[] all)
    {
        json.WriteNamed("susceptibility", all.Select(one => (one.Name, one.Value)));
        json.WriteNamed("susceptibility_errors", all.Select(one => (one.Name, one.Error)));
        if (Array.Find(all, one => one.KondoTemperature is not null) is { KondoTemperature: double kondo } spin)
        {
            json.WriteFinite("kondo_temperature", kondo);
            json.WriteFinite("kondo_temperature_error", kondo * spin.Error / spin.Value);
        }
        if (all[0].Dynamic.X.Count == 0) return;
        json.WriteStartObject("susceptibility_matsubara");
        foreach (MeasuredSusceptibility one in all)
            json.WriteCurve(
                one.Name, [("omega", one.Dynamic.X), ("value", one.Dynamic.Y), ("error", one.DynamicErrors)]);
        json.WriteEndObject();
    }

    public static void WriteCsv(IResultWriter folder, MeasuredSusceptibility[] all)
    {
        static object[] Static(MeasuredSusceptibility one) => [one.Name, one.Value, one.Error];
        folder.Write(ResultNames.Susceptibility, Csv.Rows(["name", "value", "error"], all.Select(Static)));
        if (all[0].Dynamic.X.Count == 0) return;
        IEnumerable<object[]> rows = all.SelectMany(one => one.Dynamic.X.Select(
            (omega, i) => new object[] { one.Name, omega, one.Dynamic.Y[i], one.DynamicErrors[i] }));
        folder.Write(ResultNames.DynamicSusceptibility, Csv.Rows(["name", "omega", "value", "error"], rows));
    }
}
