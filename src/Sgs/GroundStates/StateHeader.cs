using System.Text.Json.Nodes;
using Sgs.Baths;
using Sgs.Models;
using Sgs.Operators;
using Sgs.Solving;
using Sgs.Sums;
using Sgs.Trees;
using static Sgs.Formats.JsonOutput;

namespace Sgs.GroundStates;

/// <summary>The JSON header of a state file. Every key is spelt out, so that no renaming changes the format.</summary>
internal static class StateHeader
{
    /// <summary>In the order of <see cref="StateForm"/>.</summary>
    private static readonly string[] Forms = ["spin_blocks", "determinant", "down_holes", "bogoliubov"];

    /// <summary>In the order of <see cref="SolverMethod"/>.</summary>
    private static readonly string[] Methods = ["lbfgs", "flow", "tree"];

    public static string Version { get; } = typeof(StateHeader).Assembly.GetName().Version!.ToString(3);

    public static JsonObject Write(Snapshot saved)
    {
        JsonObject header = OfAnyState(saved);
        if (saved.Ensemble is not { } ensemble) return header;
        header["model"]!["temperature"] = saved.Model.Temperature;
        header["model"]!["constant"] = saved.Model.Problem!.Local.CoefficientOf(default).Real;
        header["ensemble"] = EnsembleArrays.Header(ensemble);
        return header;
    }

    private static JsonObject OfAnyState(Snapshot saved) => new()
    {
        ["version"] = Version,
        ["model"] = new JsonObject
        {
            ["sites"] = saved.Model.Sites,
            ["spinless"] = saved.Model.Spinless,
            ["spins"] = List(saved.Model.Spins, site => site),
            ["real"] = saved.Model.IsReal,
            ["channels"] = saved.Model.Channels.Count,
            ["channel_sites"] = saved.Model.Channels.Sites,
            ["gapless_orbitals"] = saved.Model.ClosedShellOrbitals,
            ["continuum"] = saved.Model.Continuum is { } bath ? ProblemArrays.Header(bath) : null,
        },
        ["active_space"] = new JsonObject
        {
            ["form"] = Forms[(int)saved.Recipe.Form],
            ["sector"] = WriteSector(saved.Recipe.Sector),
            ["energy_budget"] = saved.Recipe.Budget.Energy,
            ["lowest_frequency"] = saved.Recipe.Budget.LowestFrequency,
            ["hybridisation_budget"] = saved.Recipe.Budget.Hybridisation,
            ["least_binding"] = saved.Recipe.LeastBinding,
            ["kept_modes"] = List(saved.Recipe.KeptModes, mode => mode.Index),
        },
        ["solver"] = new JsonObject
        {
            ["tolerance"] = saved.Options.Tolerance,
            ["project"] = saved.Options.Project,
            ["seed"] = saved.Options.Seed,
        },
        ["result"] = WriteSummary(saved.Summary),
        ["stored_rows"] = saved.Blocks.FirstOrDefault()?.Orbitals.Rows ?? 0,
        ["block_rows"] = List(saved.Blocks, block => block.InSea.Length),
        ["states"] = List(saved.Members, WriteMember),
        ["witnesses"] = List(saved.Witnesses, WriteMember),
    };

    /// <summary>The keys that <c>result.json</c> has too.</summary>
    public static JsonObject WriteSummary(Summary summary) => new()
    {
        ["energy"] = summary.Energy,
        ["variance"] = double.IsNaN(summary.Variance) ? null : summary.Variance,
        ["energy_estimate"] = summary.EnergyEstimate,
        ["energy_error"] = summary.EnergyError,
        ["converged"] = summary.Converged,
        ["method"] = Methods[(int)summary.Method],
        ["rank"] = summary.Rank,
        ["images"] = summary.Images,
        ["active_modes"] = summary.ActiveModes,
        ["sector"] = WriteSector(summary.Sector),
        ["roots"] = List(summary.Roots, root => new JsonObject
        {
            ["excitation"] = root.Excitation,
            ["excitation_error"] = root.Error,
        }),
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
        (double)node["energy"]!,
        (double)node["energy_error"]!,
        (double)node["energy_estimate"]!,
        (double?)node["variance"] ?? double.NaN,
        (bool)node["converged"]!,
        (int)node["rank"]!,
        (int)node["images"]!,
        (int)node["active_modes"]!,
        ReadSector(node["sector"]!),
        Items(node["warnings"], warning => (string)warning!),
        Items(node["history"], ReadStep))
    {
        Method = (SolverMethod)Array.IndexOf(Methods, (string?)node["method"] ?? Methods[0]),
        Roots = Items(node["roots"] ?? new JsonArray(), ReadRoot),
    };

    public static Model ReadModel(JsonNode header, Term[] terms, Continuum? bath)
    {
        JsonNode model = header["model"]!;
        bool spinless = (bool)model["spinless"]!;
        int[] spins = Items(model["spins"], site => (int)site);
        bool IsLocal(Term term) =>
            term.Product.Length > 0 && term.Product.ToArray().All(ladder => ladder.Mode < 2 * bath!.Orbitals);
        ImpurityProblem Problem()
        {
            Operator local = new(Array.FindAll(terms, IsLocal), spinless);
            return new(model["constant"] is { } constant ? local + (double)constant : local, bath)
            {
                Temperature = (double?)model["temperature"] ?? 0,
            };
        }
        return new Model(new Operator(terms, spinless), (int)model["sites"]!, spinless, spins)
        {
            Channels = ((int)model["channels"]!, (int)model["channel_sites"]!),
            ClosedShellOrbitals = (int?)model["gapless_orbitals"] ?? 0,
            Problem = bath is null ? null : Problem(),
        };
    }

    public static (ActiveRecipe, SolverOptions, Summary) Read(JsonNode header)
    {
        JsonNode space = header["active_space"]!, solver = header["solver"]!;
        SolverOptions options = new()
        {
            Tolerance = (double)solver["tolerance"]!,
            Project = (bool)solver["project"]!,
            Seed = (long)solver["seed"]!,
            Method = header["states"]!.AsArray() is not [var lowest, ..] ? SolverMethod.Auto
                : lowest!["tree"] is null ? SolverMethod.Lbfgs : SolverMethod.Tree,
        };
        Sector sector = ReadSector(space["sector"]!);
        CompressionBudget budget = new(
            Energy: (double)space["energy_budget"]!,
            LowestFrequency: (double)space["lowest_frequency"]!,
            Hybridisation: (double)space["hybridisation_budget"]!);
        ActiveRecipe recipe = new(
            (StateForm)Array.IndexOf(Forms, (string)space["form"]!),
            sector,
            budget,
            Items(space["kept_modes"], mode => new Mode((int)mode)),
            Recombine: options.Project && sector.Spatial is null)
        {
            LeastBinding = (double?)space["least_binding"],
        };
        return (recipe, options, ReadSummary(header["result"]!));
    }

    public static Convergence.Point[] ReadHistory(JsonNode member) => Items(member["history"], row =>
    {
        Variance variance = new((double)row[2]!, (double)row[3]!);
        return new Convergence.Point((int)row[0]!, (double)row[1]!, variance, (double)row[4]!)
        {
            Higher = [.. row.AsArray().Skip(5).Chunk(3)
                .Select(root => new Convergence.HigherRoot((double)root[0]!, (double)root[1]!, (double)root[2]!))],
        };
    });

    private static JsonObject WriteMember(SavedMember member)
    {
        JsonObject node = new()
        {
            ["energy"] = member.Energy,
            ["images"] = (member as SavedSum)?.Images ?? 1,
            ["roots"] = member.Roots,
            ["history"] = List(member.History, WritePoint),
        };
        if (member is SavedTree tree) node["tree"] = TreeArrays.Header(tree);
        return node;
    }

    private static JsonArray WritePoint(Convergence.Point point) =>
    [
        point.Rank, point.Energy, point.Variance.Active, point.Variance.Leak, point.Seconds,
        .. point.Higher.SelectMany(root => new JsonNode[] { root.Energy, root.Variance, root.Weight }),
    ];

    private static Root ReadRoot(JsonNode root) => new((double)root["excitation"]!, (double)root["excitation_error"]!);

    private static SolveProgress ReadStep(JsonNode step) => new(
        (int)step["rank"]!,
        (double)step["energy"]!,
        (double)step["variance"]!,
        (double)step["energy_error"]!,
        (double)step["seconds"]!);

    public static JsonObject WriteSector(Sector sector)
    {
        JsonObject node = [];
        if (sector.Up is not null) (node["up"], node["dn"]) = (sector.Up, sector.Down);
        if (sector.Particles is not null) node["particles"] = sector.Particles;
        if (sector.Parity is not null) node["parity"] = sector.Parity == Parity.Even ? "even" : "odd";
        if (sector.Sz is not null) node["sz"] = sector.Sz;
        if (sector.Spatial is { } spatial) (node["site_irreps"], node["irrep"]) = (spatial.SiteIrreps, spatial.Irrep);
        return node;
    }

    public static Sector ReadSector(JsonNode node) => new()
    {
        Up = (int?)node["up"],
        Down = (int?)node["dn"],
        Particles = (int?)node["particles"],
        Parity = (string?)node["parity"] switch { null => null, "even" => Parity.Even, _ => Parity.Odd },
        Sz = (double?)node["sz"],
        Spatial = node["irrep"] is { } irrep ? new SpatialSymmetry((string)node["site_irreps"]!, (int)irrep) : null,
    };
}
