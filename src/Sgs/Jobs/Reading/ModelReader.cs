using Sgs.Baths;
using Sgs.Formats;
using Sgs.Operators;

namespace Sgs.Jobs;

/// <summary>Builds the model of a job's <c>[model]</c> table.</summary>
internal sealed class ModelReader
{
    private static readonly Dictionary<string, string[]> Keys = new()
    {
        ["anderson"] = ["length", "U", "gamma", "t", "mu", "eps_d", "field", "wilson_sites", "wilson_lambda"],
        ["kondo"] = ["length", "channels", "J", "g", "t", "closing_site"],
        ["kanamori"] = ["orbitals", "length", "U", "J", "gamma", "crystal_field", "t", "mu", "eps_d"],
        ["custom"] = ["sites", "hamiltonian", "spinless", "spins"],
        ["star"] = ["file", "orbitals", "U", "eps_d", "interaction", "spinless"],
        ["matrix"] = ["file", "layout", "interaction", "spinless", "spin_orbitals", "spins"],
        ["fcidump"] = ["file"],
        ["continuum"] = ["bath", "file", "gamma", "half_bandwidth", "U", "eps_d"],
    };

    private readonly Job job;
    private readonly Table table;

    private ModelReader(Job job) => (this.job, table) = (job, job.Root.Required("model").Table());

    private bool Spinless => table["spinless"]?.Flag() ?? false;
    private int[] Spins => [.. table["spins"]?.List().Select(site => site.Integer()) ?? []];

    /// <summary>The model, and the sector that its file names, if it does.</summary>
    public static (Model Model, Sector? Sector) Read(Job job) => job.Locating(new ModelReader(job).Build);

    /// <summary>The keys that the table's kind of model takes.</summary>
    public static string[] KeysOf(Table model) => Keys[KindOf(model)];

    public static string KindOf(Table model) => model["kind"]?.Choice([.. Keys.Keys])
        ?? throw model.Allow(["kind", .. Keys.Values.SelectMany(keys => keys)]).Fault($"[model] needs the key kind, which is one of {string.Join(", ", Keys.Keys)}");

    private (Model, Sector?) Build()
    {
        table.Allow(["kind", .. KeysOf(table)]);
        _ = job.Parameters;
        if (KindOf(table) == "fcidump") return Fcidump.Read(job.Data(table.Required("file")));
        return (KindOf(table) switch
        {
            "anderson" => Presets.Anderson(
                Count("length"), Number("U"), Number("gamma"), Number("t", 1), Number("mu", 0), table["eps_d"]?.Number(), Number("field", 0),
                table["wilson_sites"]?.Integer() ?? 0, Number("wilson_lambda", 1.2)),
            "kondo" => Presets.Kondo(Count("length"), Exchange(), table["channels"]?.Integer() ?? 1, Number("t", 1), table["closing_site"]?.Flag() ?? false),
            "kanamori" => Presets.Kanamori(
                Count("orbitals"), Count("length"), Number("U"), Number("J"), Number("gamma"), table["crystal_field"]?.Numbers(), Number("t", 1),
                Number("mu", 0), table["eps_d"]?.Number()),
            "custom" => new Model(Expression(table.Required("hamiltonian"), Count("sites")), Count("sites"), Spinless, Spins),
            "star" => Star(),
            "matrix" => FromMatrix(),
            _ => Continuum().Impurity(Number("U"), table["eps_d"]?.Number()),
        }, null);
    }

    private double Number(string key, double? fallback = null) => fallback is null ? table.Required(key).Number() : table[key]?.Number() ?? fallback.Value;

    private int Count(string key)
    {
        Model.RequireSites(Number(key), 1, key);
        return table.Required(key).Integer();
    }

    private Operator Expression(Setting setting, int sites) => setting.Expression(sites, Spinless, job.Parameters);

    private double Exchange() => (table["J"], table["g"]) switch
    {
        ({ } j, null) => j.Number(),
        (null, { } g) => 4 * Number("t", 1) * g.Number(),
        (_, var g) => throw g?.Fault("give J or g, not both") ?? table.Fault("[model] needs the key J, or g = J / 4t"),
    };

    private Model Star()
    {
        int orbitals = table["orbitals"] is null ? 1 : Count("orbitals");
        Limits.Require(orbitals, Limits.ImpurityModes, "orbitals", "model.orbitals");
        NumberTable bath = NumberTable.Read(job.Data(table.Required("file")));
        double[][] columns = orbitals == 1 ? bath.Named(NumberTable.EnergyNames, ["coupling", "v", "hopping", "t", "vk", "hybridisation", "hybridization"])
            : bath.Exactly(1 + orbitals, $"an energy and {orbitals} couplings");
        bath.RefuseSquares();
        List<MatrixEntry> entries = [];
        for (int k = 0, site = orbitals; k < columns[0].Length; k++, site++)
        {
            entries.Add(new(site, site, columns[0][k]));
            for (int a = 0; a < orbitals; a++) entries.AddRange(new(a, site, columns[1 + a][k]), new(site, a, columns[1 + a][k]));
        }
        if (table["interaction"] is null == table["U"] is null) throw table.Fault("a star needs either U or an interaction, and not both");
        if (table["U"] is null && table["eps_d"] is { } level) throw level.Fault("eps_d goes with U; with an interaction, write the level into it");
        if (table["U"] is { } u && (orbitals > 1 || Spinless)) throw u.Fault("U is for one orbital with spin; give an interaction");
        Operator local = table["U"] is null ? 0 : Presets.StarHamiltonian([], [], Number("U"), table["eps_d"]?.Number());
        return WithInteraction(entries, orbitals + columns[0].Length, Spinless ? 1 : 2, local);
    }

    private Model FromMatrix()
    {
        (int size, List<MatrixEntry> entries) = HoppingMatrix.Read(job.Data(table.Required("file")), table["layout"]);
        bool perMode = table["spin_orbitals"]?.Flag() ?? false;
        if (perMode && (Spinless || size % 2 == 1)) throw table["spin_orbitals"]!.Fault("spin_orbitals needs a model with spin and a matrix of even size");
        return WithInteraction(entries, perMode ? size / 2 : size, perMode || Spinless ? 1 : 2, 0);
    }

    private Model WithInteraction(List<MatrixEntry> entries, int sites, int copies, Operator local)
    {
        Model.RequireSites(sites, 1, "file");
        TermSum h = new();
        h.Add((table["interaction"] is { } interaction ? Expression(interaction, sites) : local).Terms, 1);
        foreach ((int row, int column, Complex value) in entries)
            for (int spin = 0; spin < copies; spin++) h.Add(new Monomial(Ladder.Create(copies * row + spin), Ladder.Annihilate(copies * column + spin)), value);
        return job.Locating(() => new Model(new Operator(h.ToArray(), Spinless), sites, Spinless, Spins), "model.interaction");
    }

    private Hybridisation Continuum()
    {
        string shape = table.Required("bath").Choice("flat", "semicircle", "table");
        if ((shape == "table" ? table["gamma"] ?? table["half_bandwidth"] : table["file"]) is { } stray) throw stray.Fault($"{stray.Name} does not go with bath = \"{shape}\"");
        if (shape == "flat") return Hybridisation.Flat(Number("gamma"), Number("half_bandwidth", 1));
        if (shape == "semicircle") return Hybridisation.Semicircle(Number("gamma"), Number("half_bandwidth", 1));
        NumberTable rows = NumberTable.Read(job.Data(table.Required("file")));
        double[][] columns = rows.Width == 3 ? rows.Named(NumberTable.EnergyNames, ["re", "real", "redelta"], ["im", "imag", "imdelta"])
            : rows.Named(NumberTable.EnergyNames, ["gamma"]);
        try
        {
            return Hybridisation.FromTable(columns[0], columns.Length == 3 ? Array.ConvertAll(columns[2], imaginary => 0 - imaginary) : columns[1]);
        }
        catch (InputException error)
        {
            throw rows.Fault(error.Position ?? 0, error.Message + " (the columns are omega and -Im Delta, or omega, Re Delta and Im Delta)");
        }
    }
}
