using System.IO.Hashing;
using System.Text;
using Sgs.Formats;
using Sgs.Operators;

namespace Sgs.Jobs;

/// <summary>A job file with its overrides. Each table is checked when it is read.</summary>
internal sealed class Job
{
    private readonly Dictionary<string, DataFile> dataFiles;
    private readonly List<string> warnings = [];

    private Job(string path, Table root, Dictionary<string, DataFile> dataFiles)
    {
        Path = path;
        Root = root.Allow("model", "parameters", "sector", "solver", "measure", "sweep", "analysis", "dmft");
        this.dataFiles = dataFiles;
    }

    public string Path { get; }
    public Table Root { get; }
    public bool IsDmft => Root["dmft"] is not null;
    public bool IsSweep => Root["sweep"] is not null;

    /// <summary>The job as it is run, with the overrides in place.</summary>
    public string Text => Root.ToToml().TrimStart('\n');

    /// <summary>
    /// Tells jobs apart by their settings and their data. Comments, layout and analysis do not count.
    /// </summary>
    public string Fingerprint => field ??= FingerprintAfter("");

    /// <summary>The job file, and the data files that it or a point of its sweep has read.</summary>
    public IEnumerable<string> Inputs => dataFiles.Keys.Append(Path);

    /// <summary>What its readers found doubtful, and did not refuse.</summary>
    public IEnumerable<string> Warnings => warnings.Distinct();

    /// <summary>Wannier90's translations, if they lie beside the lattice's file and are not all zero.</summary>
    public DataFile? Translations =>
        Root.Section("dmft")["file"] is { Value: string } hoppings
        && WannierFile.TranslationsBeside(Data(hoppings).Path) is { } path
        && Find(path) is { } file && !WannierFile.TranslatesNothing(file) ? file : null;

    public Dictionary<string, double> Parameters =>
        Root.Section("parameters").Settings.ToDictionary(ParameterName, setting => setting.Number());

    public static Job Load(string path, params IEnumerable<string> overrides) =>
        Parse(DataFile.Read(path).Text, path, overrides);

    public static Job Parse(string text, string path, params IEnumerable<string> overrides) =>
        new(path, overrides.Aggregate(Table.Parse(text, path), Overridden), []);

    public static string NoSuchParameter(string name, IEnumerable<string> known) =>
        $"the job has no parameter '{Spelling.Shorten(name)}'{Spelling.Suggest(name, known)}";

    /// <summary>The fingerprint of this job when it starts from the result of another.</summary>
    public string FingerprintAfter(string predecessor)
    {
        XxHash64 hash = new();
        hash.Append(Encoding.UTF8.GetBytes(predecessor + Root.With(["analysis"], null).ToToml()));
        foreach (Setting file in DataSettings) hash.Append(Data(file).Bytes);
        hash.Append(Translations?.Bytes ?? []);
        return Convert.ToHexStringLower(hash.GetCurrentHash());
    }

    public void Warn(string warning) => warnings.Add(warning);

    public Job With(Table root) => new(Path, root, dataFiles);

    /// <summary>The file that a setting names, relative to the job file.</summary>
    public DataFile Data(Setting setting)
    {
        string folder = System.IO.Path.GetDirectoryName(Path) ?? "";
        string path = System.IO.Path.Combine(folder, setting.Text().Replace('\\', '/'));
        if (Find(path) is { } file) return file;
        string shown = string.Concat(path.Select(c => char.IsControl(c) ? '?' : c));
        throw setting.Fault($"{setting.Name} names the file '{shown}', which does not exist");
    }

    /// <summary>Runs library code, and points any complaint of its at the line of the key concerned.</summary>
    public TResult Locating<TResult>(Func<TResult> work, string fallbackKey = "model")
    {
        try
        {
            return work();
        }
        catch (InputException error) when (!error.Located)
        {
            string key = error.Input is Input input ? KeyOf(input) : fallbackKey;
            Setting? setting = Root.Nearest(key) ?? Root.Nearest(fallbackKey);
            throw setting?.Fault(error.Message) ?? InputException.In(Path, 0, error.Message);
        }
    }

    public void Locating(Action work, string fallbackKey) => Locating(() =>
    {
        work();
        return true;
    }, fallbackKey);

    private List<Setting> DataSettings => (Root.Section("model")["file"] ?? Root.Section("dmft")["file"]) switch
    {
        null => [],
        { Value: List<Setting> several } => several,
        var one => [one],
    };

    private DataFile? Find(string path) =>
        dataFiles.GetValueOrDefault(path) ?? (File.Exists(path) ? dataFiles[path] = DataFile.Read(path) : null);

    private static string ParameterName(Setting setting)
    {
        if (Parser.IsName(setting.Name) && !Parser.Constants.Contains(setting.Name)) return setting.Name;
        throw setting.Fault($"'{Spelling.Shorten(setting.Name)}' cannot name a parameter: "
            + "a name has letters, digits and _, and is not im, pi, up or dn");
    }

    private static Table Overridden(Table root, string assignment)
    {
        string source = $"--set {Spelling.Shorten(assignment)}";
        string[] sides = assignment.Split('=', 2, StringSplitOptions.TrimEntries);
        string[] keys = sides[0].Split('.');
        bool isOfLead = keys is [_, var list, _, _] && list.Equals("leads", StringComparison.OrdinalIgnoreCase);
        if (sides.Length < 2 || (keys.Length is < 2 or > 3 && !isOfLead) || keys.Contains(""))
            throw InputException.In(source, 0, "write TABLE.KEY=VALUE, such as model.U=2");
        if (keys is [string table, string parameter] && table.Equals("parameters", StringComparison.OrdinalIgnoreCase))
        {
            List<string> known = root.Section("parameters").Settings.ConvertAll(setting => setting.Name);
            if (!known.Contains(parameter)) throw InputException.In(source, 0, NoSuchParameter(parameter, known));
        }
        return root.With(keys, ReadOverride(sides[1], source, keys[^1]));
    }

    /// <summary>A shell eats quotes, so what is not a TOML value is taken as text.</summary>
    private static Setting ReadOverride(string value, string source, string name)
    {
        try
        {
            if (Table.Parse("value = " + value, source).Settings is [var only]) return Relocate(only);
        }
        catch (InputException) when (value is not ['[' or '{' or '"', ..])
        {
        }
        return new Setting(name, value, source, 0);

        Setting Relocate(Setting setting)
        {
            object content = setting.Value is List<Setting> items ? items.ConvertAll(Relocate) : setting.Value;
            return setting with { Name = name, Line = 0, Value = content };
        }
    }

    private string KeyOf(Input input) => input switch
    {
        Input.Hamiltonian => Root.Section("model")["interaction"] is null ? "model.hamiltonian" : "model.interaction",
        Input.ModelFile => IsDmft ? "dmft.file" : "model.file",
        Input.Sites => "model.sites",
        Input.Spins => "model.spins",
        Input.Length => "model.length",
        Input.Channels => "model.channels",
        Input.Orbitals => "model.orbitals",
        Input.CrystalField => "model.crystal_field",
        Input.Gamma => "model.gamma",
        Input.Hopping => "model.t",
        Input.HalfBandwidth => "model.half_bandwidth",
        Input.WilsonSites => "model.wilson_sites",
        Input.WilsonLambda => "model.wilson_lambda",
        Input.Coulomb => IsDmft ? "dmft.coulomb" : "model.coulomb",
        Input.SpinOrbit => IsDmft ? "dmft.spin_orbit" : "model.spin_orbit",
        Input.Temperature => IsDmft ? "dmft.temperature" : "model.temperature",
        Input.Sector => "sector",
        Input.Up => "sector.up",
        Input.Down => "sector.dn",
        Input.Particles => "sector.particles",
        Input.Parity => "sector.parity",
        Input.Tolerance => "solver.tolerance",
        Input.Accuracy => "solver.accuracy",
        Input.MaxRank => "solver.max_rank",
        Input.TimeLimit => "solver.time_limit",
        Input.Method => "solver.method",
        Input.Compress => "solver.compress",
        Input.Project => "solver.project",
        Input.Operators => "measure.operators",
        Input.EntropyCuts => "measure.renyi2",
        Input.GreensFunctionSite => "measure.greens_function.site",
        Input.Levels => "measure.levels.count",
        Input.Conductance => "measure.conductance",
        Input.Threshold => "analysis.threshold",
        Input.LatticeU => "dmft.U",
        Input.LatticeBandwidth => "dmft.half_bandwidth",
        Input.ChemicalPotential => "dmft.mu",
        Input.Filling => "dmft.filling",
        Input.LoopTolerance => "dmft.tolerance",
        Input.MaxIterations => "dmft.max_iterations",
        Input.Resolution => "dmft.resolution",
        Input.Mesh => "dmft.mesh",
        _ => throw new ArgumentOutOfRangeException(nameof(input)),
    };
}
