using System.IO.Hashing;
using System.Text;
using Sgs.Formats;
using Sgs.GroundStates;
using Sgs.Operators;
using Sgs.Sums;

namespace Sgs.Jobs;

/// <summary>A job file with its overrides. Each table is checked when it is read.</summary>
internal sealed class Job
{
    private readonly Dictionary<string, byte[]> dataFiles;

    private Job(string path, Table root, Dictionary<string, byte[]> dataFiles) =>
        (Path, Root, this.dataFiles) = (path, root.Allow("model", "parameters", "sector", "solver", "measure", "sweep", "analysis", "dmft"), dataFiles);

    public string Path { get; }
    public Table Root { get; }

    /// <summary>The job as it is run, with the overrides in place.</summary>
    public string Text => Root.ToToml().TrimStart('\n');

    /// <summary>Tells jobs apart by their settings and the content of their data files. Comments, layout and analysis do not count.</summary>
    public string Fingerprint => FingerprintAfter("");

    public Dictionary<string, double> Parameters => Root.Section("parameters").Settings.ToDictionary(
        setting => Parser.IsName(setting.Name) && !Parser.Constants.Contains(setting.Name)
            ? setting.Name
            : throw setting.Fault($"'{Spelling.Shorten(setting.Name)}' cannot name a parameter: a name has letters, digits and _, and is not im, pi, up or dn"),
        setting => setting.Number());

    public static Job Load(string path, params IEnumerable<string> overrides) => Parse(TextFile.Decode(TextFile.ReadBytes(path), path), path, overrides);

    public static Job Parse(string text, string path, params IEnumerable<string> overrides)
    {
        Table root = Table.Parse(text, path);
        foreach (string assignment in overrides)
        {
            string source = $"--set {Spelling.Shorten(assignment)}";
            string[] sides = assignment.Split('=', 2, StringSplitOptions.TrimEntries), keys = sides[0].Split('.');
            if (sides.Length < 2 || keys.Length is < 2 or > 3 || keys.Contains("")) throw InputException.In(source, 0, "write TABLE.KEY=VALUE, such as model.U=2");
            if (keys is [_, string parameter] && keys[0].Equals("parameters", StringComparison.OrdinalIgnoreCase)
                && root.Section("parameters").Settings.ConvertAll(setting => setting.Name) is var known && !known.Contains(parameter))
                throw InputException.In(source, 0, $"the job has no parameter '{Spelling.Shorten(parameter)}'{Spelling.Suggest(parameter, known)}");
            root = root.With(keys, ReadOverride(sides[1], source, keys[^1]));
        }
        return new Job(path, root, []);
    }

    /// <summary>The fingerprint of this job when it starts from the result of another.</summary>
    public string FingerprintAfter(string predecessor)
    {
        XxHash64 hash = new();
        hash.Append(Encoding.UTF8.GetBytes(predecessor + Root.With(["analysis"], null).ToToml()));
        if (Root.Section("model")["file"] is { } file) hash.Append(Data(file).Bytes);
        return Convert.ToHexStringLower(hash.GetCurrentHash());
    }

    public Job With(Table root) => new(Path, root, dataFiles);

    /// <summary>The file that a setting names, relative to the job file.</summary>
    public (string Path, byte[] Bytes) Data(Setting setting)
    {
        string path = System.IO.Path.Combine(System.IO.Path.GetDirectoryName(Path) ?? "", setting.Text().Replace('\\', '/'));
        if (!File.Exists(path)) throw setting.Fault($"{setting.Name} names the file '{string.Concat(path.Select(c => char.IsControl(c) ? '?' : c))}', which does not exist");
        return (path, dataFiles.TryGetValue(path, out byte[]? bytes) ? bytes : dataFiles[path] = TextFile.ReadBytes(path));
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
            throw (Root.Nearest(error.Key ?? fallbackKey) ?? Root.Nearest(fallbackKey))?.Fault(error.Message) ?? InputException.In(Path, 0, error.Message);
        }
    }

    public SolverOptions ReadOptions()
    {
        Table solver = Root.Section("solver").Allow("tolerance", "max_rank", "time_limit", "seed", "method", "integrator", "compress", "project");
        Table sector = Root.Section("sector").Allow("up", "dn", "particles", "parity");
        SolverOptions defaults = new(), options = new()
        {
            Tolerance = solver["tolerance"]?.Number() ?? defaults.Tolerance,
            MaxRank = solver["max_rank"]?.Integer() ?? defaults.MaxRank,
            TimeLimit = solver["time_limit"]?.Number() is double seconds ? TimeSpan.FromSeconds(seconds > 0 ? Math.Clamp(seconds, 1e-6, 1e10) : 0) : null,
            Seed = solver["seed"]?.Long() ?? 0,
            Method = solver["method"]?.Choice("lbfgs", "flow") == "flow" ? SolverMethod.Flow : SolverMethod.Lbfgs,
            Integrator = solver["integrator"]?.Choice("orthogonal", "euler") == "euler" ? FlowIntegrator.Euler : FlowIntegrator.Orthogonal,
            Compress = solver["compress"]?.Flag() ?? true,
            Project = solver["project"]?.Flag() ?? true,
            Sector = sector.Settings.Count == 0 ? null : new Sector
            {
                Up = sector["up"]?.Integer(),
                Down = sector["dn"]?.Integer(),
                Particles = sector["particles"]?.Integer(),
                Parity = sector["parity"]?.Choice("even", "odd") is { } parity ? parity == "even" ? Parity.Even : Parity.Odd : null,
            },
        };
        if (solver["integrator"] is { } integrator && options.Method != SolverMethod.Flow) throw integrator.Fault("integrator belongs to method = \"flow\"");
        return Locating(() =>
        {
            options.Check();
            return options;
        }, "solver");
    }

    public DmftOptions ReadDmft()
    {
        if ((Root["model"] ?? Root["sector"] ?? Root["measure"] ?? Root["parameters"] ?? Root["analysis"]) is { } stray)
            throw stray.Fault($"a DMFT job has no [{stray.Name}] table: it takes [dmft], [solver] and [sweep]");
        Table dmft = Root.Required("dmft").Table().Allow("lattice", "half_bandwidth", "U", "start", "mu", "filling", "tolerance", "max_iterations", "resolution");
        dmft["lattice"]?.Choice("bethe");
        DmftOptions options = new() { U = dmft.Required("U").Number(), Solver = ReadOptions() };
        options = options with
        {
            HalfBandwidth = dmft["half_bandwidth"]?.Number() ?? options.HalfBandwidth,
            Start = dmft["start"]?.Choice("metal", "insulator") == "insulator" ? DmftStart.Insulator : DmftStart.Metal,
            Mu = dmft["mu"]?.Number(),
            Filling = dmft["filling"]?.Number(),
            Tolerance = dmft["tolerance"]?.Number() ?? options.Tolerance,
            MaxIterations = dmft["max_iterations"]?.Integer() ?? options.MaxIterations,
            Resolution = dmft["resolution"]?.Number() ?? options.Resolution,
        };
        if (Root.Section("solver")["tolerance"] is null && options.HalfBandwidth > 0)
            options = options with { Solver = options.Solver with { Tolerance = options.Solver.Tolerance * options.HalfBandwidth } };
        return Locating(() =>
        {
            options.Check();
            return options;
        }, "dmft");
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

        Setting Relocate(Setting setting) => setting with { Name = name, Line = 0, Value = setting.Value is List<Setting> items ? items.ConvertAll(Relocate) : setting.Value };
    }
}
