namespace Sgs.Jobs;

/// <summary>
/// One point of a sweep. Its folder is named by its job's fingerprint, so no name in a job chooses a path and no result
/// is ever replaced.
/// </summary>
internal sealed record SweepPoint(Job Job, Setting[] Values, string Folder)
{
    public const string FolderPrefix = "point-";

    public string Label => string.Join(", ", Values.Select(Describe));

    private static string Describe(Setting value)
    {
        string shown = value.Value is double number ? $"{number:G6}" : Spelling.Shorten(value.Toml());
        return $"{Spelling.Shorten(value.Name)} = {shown}";
    }
}

/// <summary>The points of a job's <c>[sweep]</c> table, with the last key varying fastest.</summary>
internal static class SweepGrid
{
    private static readonly string[] SweptTables = ["model", "parameters", "solver", "sector", "dmft"];
    private static readonly string[] DmftKeys =
    [
        "U", "J", "U_prime", "mu", "filling", "half_bandwidth", "field", "spin_orbit", "double_counting", "moments",
        "temperature",
    ];

    /// <param name="job">The job.</param>
    /// <param name="folders">The points' folders, if they are known and the data files need not be read.</param>
    public static List<SweepPoint> Read(Job job, string[]? folders = null)
    {
        Table sweep = job.Root.Required("sweep").Table();
        Axis[] axes = [.. sweep.Settings.SelectMany(Flattened).Select(list => new Axis(Resolve(job, list), list))];
        if (axes.Length == 0) throw sweep.Fault("[sweep] needs a list of values for at least one key");
        foreach ((int i, (string[] path, Setting list)) in axes.Index())
        {
            if (list.List().Count == 0) throw list.Fault($"the list of {Spelling.Shorten(list.Name)} is empty");
            if (axes[..i].Any(earlier => earlier.Path.SequenceEqual(path)))
                throw list.Fault($"{Spelling.Shorten(list.Name)} is swept twice");
        }
        double count = axes.Aggregate(1.0, (product, axis) => product * axis.Values.List().Count);
        if (count > Limits.SweepPoints)
            throw sweep.Fault($"too many points: the grid has {count:G10}, and the limit is {Limits.SweepPoints}");
        if (folders is not null && folders.Length != count)
            throw sweep.Fault($"the sweep does not match its {ResultNames.Points}");

        Job bare = job.With(job.Root.With(["sweep"], null).With(["analysis"], null));
        List<SweepPoint> points = [new SweepPoint(bare, [], "")];
        foreach (Axis axis in axes) points = [.. points.SelectMany(axis.Extend)];
        string FolderOf(SweepPoint point, int i) => folders?[i] ?? SweepPoint.FolderPrefix + point.Job.Fingerprint;
        return [.. points.Select((point, i) => point with { Folder = FolderOf(point, i) })];
    }

    /// <summary>TOML reads an unquoted dotted key as a table.</summary>
    private static List<Setting> Flattened(Setting setting) => setting.Value is Table inner
        ? [.. inner.Settings.SelectMany(key => Flattened(key with { Name = $"{setting.Name}.{key.Name}" }))]
        : [setting];

    /// <summary>A bare key is a parameter, or a key of the model or the loop. A dotted one names its table.</summary>
    private static string[] Resolve(Job job, Setting setting)
    {
        if (setting.Name.ToLowerInvariant().Split('.') is (["leads", _, _] or ["model", "leads", _, _]) and var ofLead)
            return job.Root.Section("model")["leads"] is null
                ? throw setting.Fault("a lead's key is swept, but the job has no [[model.leads]]")
                : ["model", .. ofLead[^3..]];
        if (setting.Name.Split('.') is [var named, var key])
        {
            string table = named.ToLowerInvariant();
            if (!SweptTables.Contains(table))
                throw setting.Fault("a swept key belongs to model, parameters, solver, sector or dmft");
            if (table == "parameters" && !job.Parameters.ContainsKey(key))
                throw setting.Fault(Job.NoSuchParameter(key, job.Parameters.Keys));
            return [table, key];
        }

        string name = setting.Name, home = job.IsDmft ? "dmft" : "model";
        string[] keys = job.IsDmft ? DmftKeys : ModelReader.KeysOf(job.Root.Required("model").Table());
        string? fixedKey = Array.Find(keys, known => known.Equals(name, StringComparison.OrdinalIgnoreCase));
        if (!job.Parameters.ContainsKey(name))
        {
            string hint = Spelling.Suggest(name, [.. keys, .. job.Parameters.Keys]);
            return [home, fixedKey ?? throw setting.Fault($"unknown key '{Spelling.Shorten(name)}' in [sweep]{hint}")];
        }
        Table given = job.Root.Section(home);
        if (fixedKey is not null && (given[fixedKey] is not null || given["interaction"] is null))
            throw setting.Fault(
                $"{name} is both a parameter and a key of [{home}]; write \"parameters.{name}\" or \"{home}.{name}\"");
        return ["parameters", name];
    }

    private sealed record Axis(string[] Path, Setting Values)
    {
        public IEnumerable<SweepPoint> Extend(SweepPoint point) => Values.List().Select(value => point with
        {
            Job = point.Job.With(point.Job.Root.With(Path, value)),
            Values = [.. point.Values, value with { Name = Values.Name }],
        });
    }
}
