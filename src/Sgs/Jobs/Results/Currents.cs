using System.Text.Json;
using System.Text.Json.Nodes;
using Sgs.Formats;
using Sgs.GroundStates;

namespace Sgs.Jobs;

/// <summary>∂E / ∂phase for each lead, with the errors.</summary>
internal sealed record Currents(double[] Values, double[] Errors)
{
    /// <summary>None does unless two leads are superconducting.</summary>
    public bool MayFlow => Errors.Any(error => error > 0);

    public static Currents Of(EnergyLevel level) => new([.. level.Currents], [.. level.CurrentErrors]);

    /// <summary>That of the lowest state, if all leads have a gap.</summary>
    public Parity? Parity { get; init; }

    public static Currents? Read(JsonElement root) => root.TryGetProperty("currents", out JsonElement values)
        ? new(values.Numbers(), root.GetProperty("currents_error").Numbers())
        {
            Parity = StateHeader.ReadSector(JsonObject.Create(root)!).Parity,
        }
        : null;

    public void WriteJson(Utf8JsonWriter json)
    {
        json.WriteProperties(StateHeader.WriteSector(new() { Parity = Parity }));
        json.WriteNumbers("currents", Values);
        json.WriteNumbers("currents_error", Errors);
    }
}
