namespace Sgs.Jobs;

/// <summary>One point of a sweep. Its folder is named by its job's fingerprint, so no name in a job chooses a path and no result is ever replaced.</summary>
internal sealed record SweepPoint(Job Job, Setting[] Values, string Folder)
{
    public string Label => string.Join(", ", Values.Select(value => $"{Spelling.Shorten(value.Name)} = {(value.Value is double number ? $"{number:G6}" : Spelling.Shorten(value.Toml()))}"));
}

/// <summary>The points of a job's <c>[sweep]</c> table, with the last key varying fastest.</summary>
internal static class SweepGrid
{
    /// <summary>The file that lists the points' folders in order, so that a sweep can be analysed without its data files.</summary>
    public const string FolderList = "points.txt";

    public static List<SweepPoint> Read(Job job, string[]? folders = null)
    {
        Table sweep = job.Root.Required("sweep").Table();
        (string[] Path, Setting List)[] axes = [.. sweep.Settings
            .SelectMany(setting => setting.Value is Table inner ? inner.Settings.ConvertAll(key => key with { Name = $"{setting.Name}.{key.Name}" }) : [setting])
            .Select(setting => (Resolve(job, setting), setting))];
        if (axes.Length == 0) throw sweep.Fault("[sweep] needs a list of values for at least one key");
        foreach ((int i, (string[] path, Setting list)) in axes.Index())
        {
            if (list.List().Count == 0) throw list.Fault($"the list of {Spelling.Shorten(list.Name)} is empty");
            if (axes[..i].Any(earlier => earlier.Path.SequenceEqual(path))) throw list.Fault($"{Spelling.Shorten(list.Name)} is swept twice");
        }
        double count = axes.Aggregate(1.0, (product, axis) => product * axis.List.List().Count);
        if (count > Limits.SweepPoints) throw sweep.Fault($"too many points: the grid has {count:G10}, and the limit is {Limits.SweepPoints}");

        List<(Table Root, Setting[] Values)> points = [(job.Root.With(["sweep"], null).With(["analysis"], null), [])];
        foreach ((string[] path, Setting list) in axes)
            points = [.. points.SelectMany(point => list.List().Select(value => (point.Root.With(path, value), (Setting[])[.. point.Values, value with { Name = list.Name }])))];
        if (folders is not null && folders.Length != points.Count) throw sweep.Fault($"the sweep does not match its {FolderList}");
        return [.. points.Select((point, i) => new SweepPoint(job.With(point.Root), point.Values, folders?[i] ?? "point-" + job.With(point.Root).Fingerprint))];
    }

    /// <summary>A bare key is a parameter or a key of the model, or of <c>[dmft]</c>. A dotted one names its table.</summary>
    private static string[] Resolve(Job job, Setting setting)
    {
        if (setting.Name.Split('.') is [var table, var key])
            return table.ToLowerInvariant() switch
            {
                "parameters" when !job.Parameters.ContainsKey(key) => throw setting.Fault($"the job has no parameter '{Spelling.Shorten(key)}'{Spelling.Suggest(key, job.Parameters.Keys)}"),
                ("model" or "parameters" or "solver" or "sector" or "dmft") and var known => [known, key],
                _ => throw setting.Fault("a swept key belongs to model, parameters, solver, sector or dmft"),
            };
        (string home, string[] keys) = job.Root["dmft"] is null
            ? ("model", ModelReader.KeysOf(job.Root.Required("model").Table()))
            : ("dmft", ["U", "mu", "filling", "half_bandwidth"]);
        string? fixedKey = Array.Find(keys, known => known.Equals(setting.Name, StringComparison.OrdinalIgnoreCase));
        bool parameter = job.Parameters.ContainsKey(setting.Name);
        if (parameter && fixedKey is not null && (job.Root.Section(home)[fixedKey] is not null || job.Root.Section(home)["interaction"] is null))
            throw setting.Fault($"{setting.Name} is both a parameter and a key of [{home}]; write \"parameters.{setting.Name}\" or \"{home}.{setting.Name}\"");
        return parameter ? ["parameters", setting.Name]
            : [home, fixedKey ?? throw setting.Fault($"unknown key '{Spelling.Shorten(setting.Name)}' in [sweep]{Spelling.Suggest(setting.Name, [.. keys, .. job.Parameters.Keys])}")];
    }
}
