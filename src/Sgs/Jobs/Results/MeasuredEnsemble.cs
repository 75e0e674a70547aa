using System.Text.Json;
using Sgs.Formats;
using Sgs.SelfConsistency;
using Sgs.Thermal;

namespace Sgs.Jobs;

/// <summary>What a result at a temperature has beside the others.</summary>
/// <param name="Temperature">T.</param>
/// <param name="FreeEnergy">Less that of the bath alone.</param>
/// <param name="Entropy">The same.</param>
/// <param name="States">Those that were summed.</param>
/// <param name="Missing">The share of the weight that they may lack.</param>
internal sealed record MeasuredEnsemble(
    double Temperature, Estimate FreeEnergy, Estimate Entropy, int States, double Missing)
{
    public const string FreeEnergyKey = "free_energy", EntropyKey = "impurity_thermal_entropy";

    public static MeasuredEnsemble Of(double temperature, ThermalResult found)
    {
        static Estimate Total(Uncertain number) => new(number.Value, number.Error.Total);
        (_, Uncertain free, Uncertain entropy) = found.Thermodynamics;
        return new(temperature, Total(free), Total(entropy), found.States, found.Missing);
    }

    /// <summary>Null for a result at zero temperature.</summary>
    public static MeasuredEnsemble? Read(JsonElement root)
    {
        if (!root.TryGetProperty("temperature", out JsonElement temperature)) return null;
        double Number(string key) => root.GetProperty(key).GetDouble();
        Estimate Of(string key) => new(Number(key), Number($"{key}_error"));
        return new(temperature.GetDouble(), Of(FreeEnergyKey), Of(EntropyKey), (int)Number("states"),
            Number("missing_weight"));
    }

    public void WriteJson(Utf8JsonWriter json)
    {
        json.WriteFinite("temperature", Temperature);
        foreach ((string key, Estimate number) in new[] { (FreeEnergyKey, FreeEnergy), (EntropyKey, Entropy) })
        {
            json.WriteFinite(key, number.Value);
            json.WriteFinite($"{key}_error", number.Error);
        }
        json.WriteNumber("states", States);
        json.WriteFinite("missing_weight", Missing);
    }
}
