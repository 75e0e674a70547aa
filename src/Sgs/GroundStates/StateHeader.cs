using System.Text.Json.Nodes;
using Sgs.Baths;
using Sgs.Jobs;
using Sgs.Operators;
using Sgs.Solving;
using Sgs.Sums;

namespace Sgs.GroundStates;

/// <summary>The JSON header of a state file. Every key is spelt out here, so that renaming code cannot change the format.</summary>
internal static class StateHeader
{
    /// <summary>In the order of <see cref="StateForm"/>.</summary>
    private static readonly string[] Forms = ["spin_blocks", "determinant", "down_holes", "bogoliubov"];

    public static JsonObject Write(Snapshot saved) => new()
    {
        ["version"] = ResultFile.Version,
        ["model"] = new JsonObject
        {
            ["sites"] = saved.Model.Sites,
            ["spinless"] = saved.Model.Spinless,
            ["spins"] = List(saved.Model.Spins, site => site),
            ["real"] = saved.Model.IsReal,
            ["channels"] = saved.Model.Channels.Count,
            ["channel_sites"] = saved.Model.Channels.Sites,
        },
        ["active_space"] = new JsonObject
        {
            ["form"] = Forms[(int)saved.Recipe.Form],
            ["sector"] = WriteSector(saved.Recipe.Sector),
            ["energy_budget"] = saved.Recipe.Budget.Energy,
            ["lowest_frequency"] = saved.Recipe.Budget.LowestFrequency,
            ["hybridisation_budget"] = saved.Recipe.Budget.Hybridisation,
            ["kept_modes"] = List(saved.Recipe.KeptModes, mode => mode),
        },
        ["solver"] = new JsonObject { ["tolerance"] = saved.Options.Tolerance, ["project"] = saved.Options.Project, ["seed"] = saved.Options.Seed },
        ["result"] = WriteSummary(saved.Summary),
        ["stored_rows"] = saved.Blocks[0].Orbitals.Rows,
        ["block_rows"] = List(saved.Blocks, block => block.InSea.Length),
        ["states"] = List(saved.Members, member => new JsonObject
        {
            ["energy"] = member.Energy,
            ["images"] = member.Images,
            ["history"] = List(member.History, point => new JsonArray(point.Rank, point.Energy, point.Variance.Active, point.Variance.Leak, point.Seconds)),
        }),
    };

    /// <summary>The keys that <c>result.json</c> has too.</summary>
    public static JsonObject WriteSummary(Summary summary) => new()
    {
        ["energy"] = summary.Energy,
        ["variance"] = summary.Variance,
        ["energy_estimate"] = summary.EnergyEstimate,
        ["energy_error"] = summary.EnergyError,
        ["converged"] = summary.Converged,
        ["rank"] = summary.Rank,
        ["images"] = summary.Images,
        ["active_modes"] = summary.ActiveModes,
        ["sector"] = WriteSector(summary.Sector),
        ["warnings"] = List(summary.Warnings, warning => warning),
        ["history"] = List(summary.History, step => new JsonObject
        {
            ["rank"] = step.Rank,
            ["energy"] = step.Energy,
            ["variance"] = step.Variance,
            ["energy_error"] = step.Error,
            ["seconds"] = step.Seconds,
        }),
    };

    public static Summary ReadSummary(JsonNode node) => new(
        (double)node["energy"]!, (double)node["energy_error"]!, (double)node["energy_estimate"]!, (double)node["variance"]!, (bool)node["converged"]!,
        (int)node["rank"]!, (int)node["images"]!, (int)node["active_modes"]!, ReadSector(node["sector"]!), Items(node["warnings"], warning => (string)warning!),
        Items(node["history"], step => new SolveProgress(
            (int)step["rank"]!, (double)step["energy"]!, (double)step["variance"]!, (double)step["energy_error"]!, (double)step["seconds"]!)));

    public static Model ReadModel(JsonNode header, Term[] terms)
    {
        JsonNode model = header["model"]!;
        bool spinless = (bool)model["spinless"]!;
        return new Model(new Operator(terms, spinless), (int)model["sites"]!, spinless, Items(model["spins"], site => (int)site))
        {
            Channels = ((int)model["channels"]!, (int)model["channel_sites"]!),
        };
    }

    public static (ActiveRecipe, SolverOptions, Summary) Read(JsonNode header)
    {
        (JsonNode space, JsonNode solver) = (header["active_space"]!, header["solver"]!);
        SolverOptions options = new() { Tolerance = (double)solver["tolerance"]!, Project = (bool)solver["project"]!, Seed = (long)solver["seed"]! };
        ActiveRecipe recipe = new(
            (StateForm)Array.IndexOf(Forms, (string)space["form"]!), ReadSector(space["sector"]!),
            new((double)space["energy_budget"]!, (double)space["lowest_frequency"]!, (double)space["hybridisation_budget"]!),
            Items(space["kept_modes"], mode => (int)mode), options.Project);
        return (recipe, options, ReadSummary(header["result"]!));
    }

    public static Convergence.Point[] ReadHistory(JsonNode member) => Items(member["history"], point =>
        new Convergence.Point((int)point[0]!, (double)point[1]!, new((double)point[2]!, (double)point[3]!), (double)point[4]!));

    public static JsonArray List<TItem>(IEnumerable<TItem> items, Func<TItem, JsonNode?> convert) => new([.. items.Select(convert)]);

    public static TItem[] Items<TItem>(JsonNode? list, Func<JsonNode, TItem> convert) => [.. list!.AsArray().Select(node => convert(node!))];

    private static JsonObject WriteSector(Sector sector)
    {
        JsonObject node = [];
        if (sector.Up is not null) (node["up"], node["dn"]) = (sector.Up, sector.Down);
        if (sector.Particles is not null) node["particles"] = sector.Particles;
        if (sector.Parity is not null) node["parity"] = sector.Parity == Parity.Even ? "even" : "odd";
        if (sector.Sz is not null) node["sz"] = sector.Sz;
        return node;
    }

    private static Sector ReadSector(JsonNode node) => new()
    {
        Up = (int?)node["up"],
        Down = (int?)node["dn"],
        Particles = (int?)node["particles"],
        Parity = (string?)node["parity"] is { } parity ? parity == "even" ? Parity.Even : Parity.Odd : null,
        Sz = (double?)node["sz"],
    };
}
