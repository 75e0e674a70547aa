using Sgs.SelfConsistency;

namespace Sgs.Jobs;

/// <summary>A job's <c>[dmft]</c> table, read and checked in full.</summary>
internal sealed class DmftPlan
{
    private static readonly string[] LoopKeys =
        ["start", "tolerance", "max_iterations", "resolution", "spectral", "path", "mesh"];
    private static readonly string[] BetheKeys = ["lattice", "half_bandwidth", "U", "mu", "filling"];

    /// <summary>
    /// At a temperature several orbitals have an error of some per cent, and scatter by a part of that.
    /// </summary>
    private const double ThermalToleranceOfSeveral = 1e-2;

    private readonly Job job;
    private readonly Table table;

    public DmftPlan(Job job, int threads)
    {
        this.job = job;
        string[] foreign = ["model", "sector", "parameters", "analysis"];
        if (foreign.Select(name => job.Root[name]).FirstOrDefault(other => other is not null) is { } stray)
            throw stray.Fault($"a DMFT job has no [{stray.Name}] table: it takes [dmft], [solver] and [sweep]");
        table = job.Root.Required("dmft").Table()
            .Allow([
                .. BetheKeys, .. LoopKeys, .. ShellReader.Keys.Except(["interaction", "U"]), .. CellReader.Keys,
                "temperature"]);
        Cell = job.Locating(new CellReader(job, table).Read, "dmft");

        DmftOptions defaults = new() { U = Cell.Sites[0].Shell.U };
        Options = defaults with
        {
            HalfBandwidth = Cell.HalfBandwidth,
            Start = OptionsReader.Choose<DmftStart>(table["start"]) ?? defaults.Start,
            Mu = table["mu"]?.Number(),
            Filling = table["filling"]?.Number(),
            Tolerance = table["tolerance"]?.Number() ?? defaults.Tolerance,
            MaxIterations = table["max_iterations"]?.Integer() ?? defaults.MaxIterations,
            Resolution = table["resolution"]?.Number() ?? defaults.Resolution,
            Temperature = TemperatureReader.Read(table),
            Solver = job.ReadOptions() with { Threads = threads },
        };
        if (Options.Temperature > 0 && table["tolerance"] is null && Cell.Sites.Any(site => site.Orbitals.Length > 1))
            Options = Options with { Tolerance = ThermalToleranceOfSeveral };
        Matsubara = ReadFrequencies();
        job.Locating(() => Options.Check(Cell.Lattice.Orbitals / Cell.Lattice.Sublattices), "dmft");
        Spectral = table["spectral"] is { } grid ? GreensPlan.ReadGrid(grid) : null;
        Path = [.. table["path"]?.List().Select(ReadCorner) ?? []];
        if (Path.Length == 1) throw table["path"]!.Fault("a path needs two points or more");
    }

    public DmftOptions Options { get; }
    public Cell Cell { get; }
    public bool HasMomenta => Cell.Lattice.Dispersion is not null;

    /// <summary>The real frequencies, if the job names them.</summary>
    public double[]? Spectral { get; }

    /// <summary>The same for the Matsubara frequencies, at a temperature.</summary>
    public double[]? Matsubara { get; }

    public Corner[] Path { get; }

    /// <summary>What a resumed run must share with its checkpoint.</summary>
    public string Description
    {
        get
        {
            bool IsFurther(Setting setting) =>
                !LoopKeys.Concat(BetheKeys).Contains(setting.Name, StringComparer.OrdinalIgnoreCase)
                || setting is { Value: List<Setting> } && setting == table["half_bandwidth"]
                || (setting == table["lattice"] && HasMomenta);
            string Text(Setting setting) => setting == table["file"]
                ? $"file = {System.IO.Hashing.XxHash64.HashToUInt64(job.Data(setting).Bytes):x16}"
                : setting.Assignment().ToLowerInvariant();
            IEnumerable<string> further = table.Settings.Where(IsFurther).Select(Text).Order(StringComparer.Ordinal);
            return string.Join(", ", further.Prepend(DmftFile.Describe(Options)));
        }
    }

    private double[]? ReadFrequencies()
    {
        if (job.Root["measure"] is not { } measure) return null;
        if (Options.Temperature == 0)
            throw measure.Fault("a DMFT job has no [measure] table: it takes [dmft], [solver] and [sweep]");
        Table greens = measure.Table().Allow("greens_function").Required("greens_function").Table().Allow("matsubara");
        double[] listed = TemperatureReader.Frequencies(greens.Required("matsubara"), Options.Temperature, false);
        return listed is not [] && listed.Min() > 0
            ? listed
            : throw greens.Fault("matsubara needs positive frequencies");
    }

    /// <summary>Its components, with its name before them if it has one.</summary>
    private static Corner ReadCorner(Setting point)
    {
        string? name = point.List() is [{ Value: string text }, ..] ? text : null;
        double[] k = [.. point.List().Skip(name is null ? 0 : 1).Select(part => part.Number())];
        if (k.Length is < 1 or > 3)
            throw point.Fault("a point of the path has up to three numbers, in units of the reciprocal vectors");
        if (k.Max(Math.Abs) > Limits.Momentum)
            throw point.Fault($"a point of the path is past the limit of {Limits.Momentum:0e0} reciprocal vectors");
        return new([.. k, .. new double[3 - k.Length]], name);
    }
}
