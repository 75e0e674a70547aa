using System.Text.Json.Nodes;
using Sgs.Formats;
using Sgs.Operators;
using Sgs.Solving;
using static Sgs.Formats.JsonOutput;

namespace Sgs.GroundStates;

/// <summary>The populated states of an impurity at a temperature, in a file.</summary>
internal static class EnsembleArrays
{
    public static JsonObject Header(SavedEnsemble saved) => new()
    {
        ["misfit"] = saved.Misfit,
        ["cut"] = saved.Cut,
        ["level_modes"] = List(saved.Levels, level => List(level.Modes, mode => mode.Index)),
        ["sectors"] = List(saved.Sectors, sector => new JsonObject
        {
            ["energies"] = List(sector.Energies, energy => energy),
            ["images"] = sector.Images,
        }),
    };

    public static void Write(Hdf5Archive.Writer file, SavedEnsemble saved)
    {
        Complex[] couplings = [.. saved.Levels.SelectMany(level => level.Couplings)];
        file.Put("ensemble/levels", Array.ConvertAll(saved.Levels, level => level.Energy));
        file.Put("ensemble/couplings", couplings, real: false, couplings.Length);
        foreach ((int k, SavedStates sector) in saved.Sectors.Index()) file.Put($"ensemble/sectors/{k}", sector.Trees);
    }

    public static SavedEnsemble Read(Hdf5Archive.Reader file, JsonNode header)
    {
        double[] energies = file.Get<double>("ensemble/levels");
        Queue<Complex> couplings = new(file.Get("ensemble/couplings", real: false));
        StarLevel Level(JsonNode? node, int k)
        {
            Mode[] modes = Items(node, mode => new Mode((int)mode));
            return new(energies[k], modes, Array.ConvertAll(modes, _ => couplings.Dequeue()));
        }
        SavedStates Sector(JsonNode? node, int k) => new(
            Items(node!["energies"], energy => (double)energy),
            (int)node["images"]!,
            file.Get<double>($"ensemble/sectors/{k}"));
        return new(
            (double)header["misfit"]!,
            (double)header["cut"]!,
            [.. header["level_modes"]!.AsArray().Select(Level)],
            [.. header["sectors"]!.AsArray().Select(Sector)]);
    }
}
