namespace Sgs.Jobs;

/// <summary>Reads a job's <c>[solver]</c> and <c>[sector]</c> tables.</summary>
internal static class OptionsReader
{
    /// <summary>A time limit is kept within what a <see cref="TimeSpan"/> holds, in seconds.</summary>
    private const double ShortestLimit = 1e-6, LongestLimit = 1e10;

    /// <param name="job">The job.</param>
    /// <param name="defaults">For the keys that it does not give.</param>
    public static SolverOptions ReadOptions(this Job job, SolverOptions? defaults = null)
    {
        Table solver = job.Root.Section("solver")
            .Allow("tolerance", "accuracy", "max_rank", "time_limit", "seed", "method", "integrator", "compress",
                "project");
        defaults ??= new SolverOptions { Method = SolverMethod.Auto };
        SolverOptions options = defaults with
        {
            GivenTolerance = solver["tolerance"]?.Number() ?? defaults.GivenTolerance,
            Accuracy = solver["accuracy"]?.Number() ?? defaults.Accuracy,
            MaxRank = solver["max_rank"]?.Integer() ?? defaults.MaxRank,
            TimeLimit = solver["time_limit"] is { } limit ? Duration(limit.Number()) : null,
            Seed = solver["seed"]?.Long() ?? defaults.Seed,
            Method = Choose<SolverMethod>(solver["method"]) ?? defaults.Method,
            Integrator = Choose<FlowIntegrator>(solver["integrator"]) ?? defaults.Integrator,
            Compress = solver["compress"]?.Flag() ?? defaults.Compress,
            Project = solver["project"]?.Flag() ?? defaults.Project,
            Sector = ReadSector(job.Root.Section("sector")) ?? defaults.Sector,
        };
        if (solver["integrator"] is { } integrator && options.Method != SolverMethod.Flow)
            throw integrator.Fault("integrator belongs to method = \"flow\"");
        if ((solver["max_rank"] ?? solver["project"]) is { } ofSums)
            options = options.NeedingSum() ?? throw ofSums.Fault($"{ofSums.Name} belongs to the sum, not to a tree");
        job.Locating(options.Check, "solver");
        return options;
    }

    /// <summary>The options of a job that asks for what only the sum offers; null if it insists on a tree.</summary>
    public static SolverOptions? NeedingSum(this SolverOptions options) => options.Method switch
    {
        SolverMethod.Tree => null,
        SolverMethod.Auto => options with { Method = SolverMethod.Lbfgs },
        _ => options,
    };

    /// <summary>A job writes the members of an enumeration in lower case.</summary>
    public static TChoice? Choose<TChoice>(Setting? setting) where TChoice : struct, Enum
    {
        if (setting is null) return null;
        string[] words = Array.ConvertAll(Enum.GetNames<TChoice>(), name => name.ToLowerInvariant());
        return Enum.Parse<TChoice>(setting.Choice(words), ignoreCase: true);
    }

    private static TimeSpan Duration(double seconds) =>
        TimeSpan.FromSeconds(seconds > 0 ? Math.Clamp(seconds, ShortestLimit, LongestLimit) : 0);

    private static Sector? ReadSector(Table table)
    {
        if (table.Allow("up", "dn", "particles", "parity").Settings.Count == 0) return null;
        return new Sector
        {
            Up = table["up"]?.Integer(),
            Down = table["dn"]?.Integer(),
            Particles = table["particles"]?.Integer(),
            Parity = Choose<Parity>(table["parity"]),
        };
    }
}
