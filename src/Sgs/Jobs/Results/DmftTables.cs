using System.Text.Json;
using Sgs.Formats;
using Sgs.Operators;
using Sgs.SelfConsistency;

namespace Sgs.Jobs;

/// <summary>The functions of a self-consistency, and how they are written.</summary>
/// <param name="Modes">Those of each mode, 2 orbital + spin.</param>
/// <param name="Bands">The spectral function along a path, on a lattice that has one.</param>
internal sealed record DmftTables(GreensTables[] Modes, BandSpectrum? Bands)
{
    public static IEnumerable<string> Files(bool hasMomenta) =>
    [
        .. GreensTables.Files(inTime: false, spectral: true, matrix: false),
        ResultNames.OrbitalSpectra,
        .. hasMomenta ? [ResultNames.Bands] : (string[])[],
    ];

    /// <summary>The modes that differ from all before them, each with a label.</summary>
    public (string Label, GreensTables Tables)[] Distinct()
    {
        const double Same = 1e-9;
        bool Agree(GreensTables a, GreensTables b) =>
            (a.Values[0] - b.Values[0]).Magnitude <= Same * a.Values[0].Magnitude;
        bool hasField = Modes.Chunk(2).Any(spins => !Agree(spins[0], spins[1]));
        bool IsNew(Mode mode) => !Modes[..mode.Index].Any(other => Agree(other, Modes[mode]));
        Mode[] shown = Array.FindAll(Mode.Range(Modes.Length), IsNew);
        string Label(Mode mode) =>
            (Modes.Length > 2 ? $" {mode / 2}" : "") + (!hasField ? "" : mode.IsDown ? " dn" : " up");
        return Array.ConvertAll(shown, mode => (shown.Length == 1 ? "" : Label(mode), Modes[mode]));
    }

    public void WriteJson(Utf8JsonWriter json)
    {
        Modes[0].WriteJson(json);
        json.WriteStartArray("modes");
        foreach (Mode mode in Mode.Range(Modes.Length))
        {
            json.WriteStartObject();
            json.WriteNumber("orbital", mode / 2);
            json.WriteString("spin", mode.IsDown ? "dn" : "up");
            Modes[mode].WriteJson(json);
            json.WriteEndObject();
        }
        json.WriteEndArray();
    }

    public void WriteCsv(IResultWriter folder)
    {
        Modes[0].WriteCsv(folder);
        IEnumerable<object[]> spectra =
            from mode in Mode.Range(Modes.Length)
            from at in Modes[mode].Grids.Real.Zip(Modes[mode].OnRealAxis)
            let point = at.Second
            let sigma = new object[] { point.SelfEnergy.Real, point.SelfEnergy.Imaginary, point.SelfEnergyError }
            select (object[])[mode / 2, mode.IsDown ? "dn" : "up", at.First, point.Spectral, point.Error, .. sigma];
        string[] header =
            ["orbital", "spin", "omega", "value", "error", "self_energy_re", "self_energy_im", "self_energy_error"];
        folder.Write(ResultNames.OrbitalSpectra, Csv.Rows(header, spectra));
        if (Bands is null) return;
        IEnumerable<object[]> along =
            from point in Bands.Points.Zip(Bands.Values)
            from at in Bands.Frequencies.Zip(point.Second)
            select new object[] { point.First[0], point.First[1], point.First[2], at.First, at.Second };
        folder.Write(ResultNames.Bands, Csv.Rows(["k1", "k2", "k3", "omega", "value"], along));
    }
}
