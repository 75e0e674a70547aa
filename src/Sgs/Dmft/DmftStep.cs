using System.Text.Json.Nodes;
using Sgs.Formats;

namespace Sgs.SelfConsistency;

/// <summary>The numbers of one iteration that are kept, and their names in a result and in a checkpoint.</summary>
internal sealed record DmftStep(
    int Number,
    double Distance,
    bool Converged,
    Estimate QuasiparticleWeight,
    Estimate DoubleOccupancy,
    Estimate Filling,
    double Mu,
    bool IsMetal)
{
    /// <summary>A checkpoint of format 1 has none.</summary>
    public OrbitalResult[] Orbitals { get; init; } = [];

    /// <summary>Formats 1 and 2 have neither these, nor the ligands, nor the energy.</summary>
    public SiteResult[] Sites { get; init; } = [];

    public LigandResult[] Ligands { get; init; } = [];
    public Estimate? Energy { get; init; }

    public string Phase => IsMetal ? "metal" : "insulator";

    /// <summary>Those that version 1.0 had, which keep their places.</summary>
    public static string[] Columns { get; } =
        ["iteration", "distance", "converged", "quasiparticle_weight", "double_occupancy", "filling", "mu"];

    public static string[] FurtherColumns { get; } =
    [
        "energy", "energy_error", "magnetisation", "magnetisation_error",
        "quasiparticle_weight_error", "double_occupancy_error", "filling_error",
    ];

    public object[] Cells =>
        [Number, Distance, Converged, QuasiparticleWeight.Value, DoubleOccupancy.Value, Filling.Value, Mu];

    public object?[] FurtherCells => Array.ConvertAll(
        [
            Energy?.Value, Energy?.Error, Magnetisation?.Value, Magnetisation?.Error,
            QuasiparticleWeight.Error, DoubleOccupancy.Error, Filling.Error,
        ],
        (double? cell) => cell is double.NaN ? null : (object?)cell);

    /// <summary>That of the first site.</summary>
    public Estimate? Magnetisation => Sites.FirstOrDefault()?.Magnetisation;

    public static DmftStep Of(DmftIteration it)
    {
        CellResult own = it.Result;
        return new(
            it.Number, it.Distance, it.Converged, own.QuasiparticleWeight, own.DoubleOccupancy, own.Filling,
            it.Mu, own.IsMetal)
        {
            Orbitals = own.Orbitals,
            Sites = own.Sites,
            Ligands = own.Ligands,
            Energy = own.Energy,
        };
    }

    public static DmftStep FromJson(JsonNode step) => new(
        (int)step["iteration"]!,
        (double)step["distance"]!,
        (bool)step["converged"]!,
        Read(step, "quasiparticle_weight"),
        Read(step, "double_occupancy"),
        Read(step, "filling"),
        (double)step["mu"]!,
        step["phase"] is { } phase ? (string)phase! == "metal" : (double)step["quasiparticle_weight"]! > 0)
    {
        Orbitals = Items(step["orbitals"], ReadOrbital),
        Sites = Items(step["sites"], ReadSite),
        Ligands = Items(step["ligands"], ligand =>
            new LigandResult((int)ligand["orbital"]!, Read(ligand, "filling"), Read(ligand, "magnetisation"))),
        Energy = step["energy"] is null ? null : Read(step, "energy"),
    };

    public JsonObject ToJson()
    {
        JsonObject node = new() { ["iteration"] = Number, ["distance"] = Distance, ["converged"] = Converged };
        Put(node, ("quasiparticle_weight", QuasiparticleWeight), ("double_occupancy", DoubleOccupancy),
            ("filling", Filling));
        (node["mu"], node["phase"], node["orbitals"]) = (Mu, Phase, JsonOutput.List(Orbitals, ToJson));
        if (Energy is not { } energy) return node;
        Put(node, ("energy", energy));
        node["sites"] = JsonOutput.List(Sites, ToJson);
        node["ligands"] = JsonOutput.List(Ligands, ligand =>
            Put(new() { ["orbital"] = ligand.Orbital },
                ("filling", ligand.Filling), ("magnetisation", ligand.Magnetisation)));
        return node;
    }

    private static TItem[] Items<TItem>(JsonNode? list, Func<JsonNode, TItem> read) =>
        list is null ? [] : JsonOutput.Items(list, read);

    private static Estimate Read(JsonNode node, string name) =>
        new((double)node[name]!, (double?)node[name + "_error"] ?? double.NaN);

    private static JsonObject Put(JsonObject node, params (string Name, Estimate Number)[] all)
    {
        foreach ((string name, (double value, double error)) in all)
        {
            node[name] = value;
            if (double.IsFinite(error)) node[name + "_error"] = error;
        }
        return node;
    }

    private static OrbitalResult ReadOrbital(JsonNode node) => new(
        Read(node, "quasiparticle_weight"), Read(node, "filling"), Read(node, "double_occupancy"),
            Read(node, "magnetisation"));

    private static JsonObject ToJson(OrbitalResult own) => Put(
        [],
        ("quasiparticle_weight", own.QuasiparticleWeight),
        ("filling", own.Filling),
        ("double_occupancy", own.DoubleOccupancy),
        ("magnetisation", own.Magnetisation));

    private static SiteResult ReadSite(JsonNode node)
    {
        Estimate Occupation(JsonNode? value, int k) =>
            new((double)value!, (double?)node["occupations_error"]?[k] ?? double.NaN);
        Estimate[] occupations = [.. node["occupations"]!.AsArray().Select(Occupation)];
        return new(
            Items(node["orbitals"], ReadOrbital), Read(node, "filling"), occupations, Read(node, "double_counting"))
        {
            HasLostMoment = (bool?)node["moment_lost"],
        };
    }

    private static JsonObject ToJson(SiteResult own)
    {
        JsonObject node =
            Put([], ("filling", own.Filling), ("magnetisation", own.Magnetisation),
                ("double_counting", own.DoubleCounting));
        if (own.HasLostMoment is bool isLost) node["moment_lost"] = isLost;
        node["occupations"] = JsonOutput.List(own.Occupations, one => one.Value);
        if (own.Occupations.All(one => double.IsFinite(one.Error)))
            node["occupations_error"] = JsonOutput.List(own.Occupations, one => one.Error);
        node["orbitals"] = JsonOutput.List(own.Orbitals, ToJson);
        return node;
    }
}
