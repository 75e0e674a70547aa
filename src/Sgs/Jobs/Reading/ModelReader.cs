using Sgs.Formats;
using Sgs.Operators;
using Sgs.Parallel;

namespace Sgs.Jobs;

/// <summary>Builds the model of a job's <c>[model]</c> table.</summary>
internal sealed class ModelReader
{
    private static readonly Dictionary<string, string[]> Keys = new()
    {
        ["anderson"] = ["length", "U", "gamma", "t", "mu", "eps_d", "field", "wilson_sites", "wilson_lambda"],
        ["kondo"] = ["length", "channels", "J", "g", "t", "closing_site"],
        ["kanamori"] = [.. ShellReader.Keys, "length", "gamma", "t", "mu", "eps_d", "gap"],
        ["custom"] = ["sites", "hamiltonian", "spinless", "spins"],
        ["star"] = ["file", "orbitals", "U", "eps_d", "interaction", "spinless"],
        ["matrix"] = ["file", "layout", "interaction", "spinless", "spin_orbitals", "spins"],
        ["fcidump"] = ["file"],
        ["continuum"] =
        [
            .. ShellReader.Keys, "bath", "file", "layout", "beta", "gamma", "half_bandwidth", "eps_d", "gap",
            "temperature", "leads",
        ],
    };

    private readonly Job job;
    private readonly Table table;

    private ModelReader(Job job) => (this.job, table) = (job, job.Root.Required("model").Table());

    private DataFile Data => job.Data(table.Required("file"));
    private double Hopping => Number("t", 1);
    private double? Level => table["eps_d"]?.Number();
    private bool Spinless => table["spinless"]?.Flag() ?? false;
    private int[] Spins => [.. table["spins"]?.List().Select(site => site.Integer()) ?? []];

    /// <summary>The model, and the sector that its file names, if it does.</summary>
    public static (Model Model, Sector? Sector) Read(Job job) => job.Locating(new ModelReader(job).Build);

    /// <summary>The keys that the table's kind of model takes.</summary>
    public static string[] KeysOf(Table model) => Keys[KindOf(model)];

    public static string KindOf(Table model)
    {
        if (model["kind"] is { } kind) return kind.Choice([.. Keys.Keys]);

        // A mistyped "kind" is better named as such.
        model.Allow(["kind", .. Keys.Values.SelectMany(keys => keys)]);
        throw model.Fault($"[model] needs the key kind, which is one of {string.Join(", ", Keys.Keys)}");
    }

    private (Model, Sector?) Build()
    {
        RunControl.Report("building the model");
        table.Allow(["kind", "temperature", .. KeysOf(table)]);
        if (KindOf(table) != "continuum" && TemperatureReader.Read(table) > 0)
            throw table["temperature"]!.Fault($"a temperature needs kind = \"continuum\"; "
                + $"a finite model such as \"{KindOf(table)}\" is solved for its ground state");
        _ = job.Parameters;
        return KindOf(table) switch
        {
            "fcidump" => Fcidump.Read(Data),
            "anderson" => (Anderson(), null),
            "kondo" => (Kondo(), null),
            "kanamori" => (Kanamori(), null),
            "custom" => (Custom(), null),
            "star" => (Star(), null),
            "matrix" => (FromMatrix(), null),
            _ => (new ShellReader(job, table, ShellReader.OrbitalsOf(job, table, 1)).Continuum(), null),
        };
    }

    private double Number(string key) => table.Required(key).Number();

    private double Number(string key, double fallback) => table[key]?.Number() ?? fallback;

    private int Count(string key)
    {
        Setting setting = table.Required(key);
        if (setting.Number() < 1) throw setting.Fault($"{key} must be at least 1");
        job.Locating(() => Limits.Require(setting.Number(), Limits.Sites, "sites"), $"model.{key}");
        return setting.Integer();
    }

    private Operator Expression(Setting setting, int sites) => setting.Expression(sites, Spinless, job.Parameters);

    private Model Anderson() => Presets.Anderson(
        Count("length"), Number("U"), Number("gamma"), Hopping, Number("mu", 0), Level, Number("field", 0),
        table["wilson_sites"]?.Integer() ?? 0, Number("wilson_lambda", 1.2));

    private Model Kondo()
    {
        int length = Count("length");
        if (table["J"] is not null && table["g"] is { } both) throw both.Fault("give J or g, not both");
        double exchange = table["J"]?.Number()
            ?? 4 * Hopping * table["g"]?.Number()
            ?? throw table.Fault("[model] needs the key J, or g = J / 4t");
        int channels = table["channels"]?.Integer() ?? 1;
        return Presets.Kondo(length, exchange, channels, Hopping, table["closing_site"]?.Flag() ?? false);
    }

    private Model Kanamori()
    {
        table.Required("orbitals");
        int orbitals = ShellReader.OrbitalsOf(job, table, 1), length = Count("length");
        ShellReader reader = new(job, table, orbitals);
        Model.RequireSites((double)orbitals * length, 1, "length", Input.Length);
        Operator local = reader.Local(reader.PerOrbital("eps_d", reader.Shell.HalfFillingLevel), orbitals * length);
        double[] gammas = reader.PerOrbital("gamma", null);
        return Presets.OnChains(local, gammas, length, Hopping, Number("mu", 0), Number("gap", 0));
    }

    private Model Custom()
    {
        Operator hamiltonian = Expression(table.Required("hamiltonian"), Count("sites"));
        return new Model(hamiltonian, Count("sites"), Spinless, Spins);
    }

    private Model Star()
    {
        int orbitals = table["orbitals"] is null ? 1 : Count("orbitals");
        Limits.Require(orbitals, Limits.ImpurityModes, "orbitals", Input.Orbitals);
        (double[] energies, double[][] couplings) = StarTable.Read(Data, orbitals);
        List<MatrixEntry> entries = [];
        for (int k = 0, site = orbitals; k < energies.Length; k++, site++)
        {
            entries.Add(new(site, site, energies[k]));
            for (int a = 0; a < orbitals; a++)
                entries.AddRange(new(a, site, couplings[a][k]), new(site, a, couplings[a][k]));
        }

        Setting? u = table["U"];
        if (table["interaction"] is null == u is null)
            throw table.Fault("a star needs either U or an interaction, and not both");
        if (u is null && table["eps_d"] is { } level)
            throw level.Fault("eps_d goes with U; with an interaction, write the level into it");
        if (u is not null && (orbitals > 1 || Spinless))
            throw u.Fault("U is for one orbital with spin; give an interaction");
        Operator local = u is null ? 0 : Presets.StarHamiltonian([], [], u.Number(), Level);
        return WithInteraction(entries, orbitals + energies.Length, Spinless ? 1 : 2, local);
    }

    private Model FromMatrix()
    {
        if (table["layout"] is { } layout && HoppingMatrix.StatesItsLayout(Data))
            throw layout.Fault("layout is for text tables, and this file states its own");
        bool triplets = table["layout"]?.Choice("dense", "triplets") == "triplets";
        (int size, List<MatrixEntry> entries) = HoppingMatrix.Read(Data, triplets);
        bool perMode = table["spin_orbitals"]?.Flag() ?? false;
        if (perMode && (Spinless || size % 2 == 1))
            throw table["spin_orbitals"]!.Fault("spin_orbitals needs a model with spin and a matrix of even size");
        return WithInteraction(entries, perMode ? size / 2 : size, perMode || Spinless ? 1 : 2, 0);
    }

    /// <summary>The matrix, once for each of so many spins, plus the job's interaction or else a local one.</summary>
    private Model WithInteraction(List<MatrixEntry> entries, int sites, int copies, Operator local)
    {
        Model.RequireSites(sites, 1, "file", Input.ModelFile);
        TermSum h = new();
        h.Add((table["interaction"] is { } interaction ? Expression(interaction, sites) : local).Terms, 1);
        foreach ((int row, int column, Complex value) in entries)
            for (int spin = 0; spin < copies; spin++)
            {
                Mode to = new(copies * row + spin);
                Mode from = new(copies * column + spin);
                h.Add(new Monomial(Ladder.Create(to), Ladder.Annihilate(from)), value);
            }
        return new Model(new Operator(h.ToArray(), Spinless), sites, Spinless, Spins);
    }
}
