using System.Text.Json.Nodes;
using Sgs.Formats;
using Sgs.LinearAlgebra;
using Sgs.Operators;
using static Sgs.Formats.JsonOutput;

namespace Sgs.GroundStates;

/// <summary>The continuous bath of an <see cref="ImpurityProblem"/> in a file.</summary>
internal static class ProblemArrays
{
    public static JsonObject Header(Continuum bath)
    {
        Band[] bands = BandsOf(bath);
        return new()
        {
            ["orbitals"] = bath.Orbitals,
            ["gap"] = bath.Gap,
            ["leads"] = bath.Leads is null ? null : List(bath.Leads, lead => new JsonObject
            {
                ["gamma"] = List(lead.Gammas, gamma => gamma),
                ["gap"] = lead.Gap,
                ["phase"] = lead.Phase,
                ["half_bandwidth"] = lead.HalfBandwidth,
            }),
            ["band_sizes"] = List(bands, band => band.Size),
            ["channels"] = List(bath.Channels, channel => new JsonObject
            {
                ["modes"] = List(channel.Modes, mode => mode.Index),
                ["band"] = Array.IndexOf(bands, channel.Band),
            }),
            ["fits"] = List(bath.Fits, fit => new JsonObject
            {
                ["band"] = Array.IndexOf(bands, fit.Band),
                ["smoother_band"] = Array.IndexOf(bands, fit.Smoother),
            }),
        };
    }

    public static void Write(Hdf5Archive.Writer file, Continuum bath)
    {
        foreach ((int k, Band band) in BandsOf(bath).Index()) WriteBand(file, $"continuum/bands/{k}", band);
        foreach ((int k, FittedBand fit) in bath.Fits.Index())
        {
            file.Put($"continuum/fits/{k}/frequencies", fit.Frequencies);
            file.Put($"continuum/fits/{k}/misfits", fit.Misfits);
        }
    }

    public static Continuum Read(Hdf5Archive.Reader file, JsonNode header)
    {
        Band[] bands = [.. header["band_sizes"]!.AsArray()
            .Select((size, k) => ReadBand(file, $"continuum/bands/{k}", (int)size!))];
        FittedBand Fit(JsonNode? fit, int k) => new(
            bands[(int)fit!["band"]!],
            file.Get<double>($"continuum/fits/{k}/frequencies"),
            file.Get<double>($"continuum/fits/{k}/misfits"),
            bands[(int)fit["smoother_band"]!]);
        BandChannel Channel(JsonNode channel) =>
            new(Items(channel["modes"], mode => new Mode((int)mode)), bands[(int)channel["band"]!]);
        return new((int)header["orbitals"]!, Items(header["channels"], Channel), (double)header["gap"]!)
        {
            Fits = [.. header["fits"]!.AsArray().Select(Fit)],
            Leads = header["leads"] is { } leads ? Items(leads, ReadLead) : null,
        };
    }

    public static void WriteBand(Hdf5Archive.Writer file, string group, Band band)
    {
        file.Put($"{group}/frequencies", band.Frequencies);
        Complex[] entries = [.. band.Gammas.SelectMany(gamma => gamma.Data)];
        file.Put($"{group}/gamma", entries, real: false, band.Frequencies.Length, band.Size, band.Size);
    }

    public static Band ReadBand(Hdf5Archive.Reader file, string group, int size)
    {
        double[] frequencies = file.Get<double>($"{group}/frequencies");
        IEnumerable<Complex[]> entries = file.Get($"{group}/gamma", real: false).Chunk(size * size);
        return new(frequencies, [.. entries.Select(one => new Matrix<Complex>(size, size, one))]);
    }

    private static Lead ReadLead(JsonNode lead) => new(
        Items(lead["gamma"], gamma => (double)gamma), (double)lead["gap"]!, (double)lead["phase"]!,
        (double)lead["half_bandwidth"]!);

    private static Band[] BandsOf(Continuum bath) => [.. bath.Channels.Select(channel => channel.Band)
        .Union(bath.Fits.SelectMany(fit => new[] { fit.Band, fit.Smoother }))];
}
