using Sgs.Formats;
using Sgs.SelfConsistency;

namespace Sgs.Jobs;

/// <summary>A job's <c>[dmft]</c> table, read and checked in full.</summary>
internal sealed class DmftPlan
{
    private const int LargestMesh = 100_000;

    private static readonly string[] LoopKeys =
        ["start", "tolerance", "max_iterations", "resolution", "spectral", "path", "mesh"];
    private static readonly string[] BetheKeys = ["lattice", "half_bandwidth", "U", "mu", "filling"];

    private readonly Job job;
    private readonly Table table;
    private readonly Shell shell;
    private readonly Lattice lattice;
    private readonly Operator fields;

    public DmftPlan(Job job, int threads)
    {
        this.job = job;
        string[] foreign = ["model", "sector", "measure", "parameters", "analysis"];
        if (foreign.Select(name => job.Root[name]).FirstOrDefault(other => other is not null) is { } stray)
            throw stray.Fault($"a DMFT job has no [{stray.Name}] table: it takes [dmft], [solver] and [sweep]");
        table = job.Root.Required("dmft").Table()
            .Allow([.. BetheKeys, .. LoopKeys, .. ShellReader.Keys.Except(["interaction", "U"]), "file", "spinors"]);
        lattice = job.Locating(ReadLattice, "dmft");
        ShellReader reader = new(job, table, lattice.Orbitals);
        shell = reader.Shell;
        fields = job.Locating(() => reader.Local(new double[lattice.Orbitals], 0) - shell.Interaction, "dmft");

        DmftOptions defaults = new() { U = shell.U };
        Options = defaults with
        {
            HalfBandwidth = lattice.HalfBandwidth,
            Start = OptionsReader.Choose<DmftStart>(table["start"]) ?? defaults.Start,
            Mu = table["mu"]?.Number(),
            Filling = table["filling"]?.Number(),
            Tolerance = table["tolerance"]?.Number() ?? defaults.Tolerance,
            MaxIterations = table["max_iterations"]?.Integer() ?? defaults.MaxIterations,
            Resolution = table["resolution"]?.Number() ?? defaults.Resolution,
            Solver = job.ReadOptions() with { Threads = threads },
        };
        job.Locating(() => Options.Check(lattice.Orbitals), "dmft");
        Spectral = table["spectral"] is { } grid ? GreensPlan.ReadGrid(grid) : null;
        Path = [.. table["path"]?.List().Select(ReadPoint) ?? []];
        if (Path.Length == 1) throw table["path"]!.Fault("a path needs two points or more");
    }

    public DmftOptions Options { get; }
    public int Orbitals => lattice.Orbitals;
    public bool HasMomenta => lattice.Dispersion is not null;

    /// <summary>The least distance of the spectra from the real axis, which the mesh sets.</summary>
    public double Broadening => lattice.Resolution;

    /// <summary>The real frequencies, if the job names them.</summary>
    public double[]? Spectral { get; }

    public double[][] Path { get; }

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

    public LatticeProblem Problem() => new(lattice, shell, fields, Options);

    private static double[] ReadPoint(Setting point)
    {
        if (point.Numbers() is not { Length: >= 1 and <= 3 } k)
            throw point.Fault("a point of the path has up to three numbers, in units of the reciprocal vectors");
        if (k.Max(Math.Abs) > Limits.Momentum)
            throw point.Fault($"a point of the path is past the limit of {Limits.Momentum:0e0} reciprocal vectors");
        return [.. k, .. new double[3 - k.Length]];
    }

    private Lattice ReadLattice()
    {
        string kind = table["lattice"]?.Choice("bethe", "square", "cubic", "wannier90") ?? "bethe";
        Setting? ofFile = table["file"] ?? table["spinors"] ?? table["mesh"];
        Setting? stray = kind == "wannier90" ? table["half_bandwidth"] : ofFile;
        if ((stray ?? (kind == "bethe" ? table["path"] : null)) is { } other)
            throw other.Fault($"{other.Name} does not go with lattice = \"{kind}\"");
        if (kind == "wannier90") return ReadWannier();
        int orbitals = ShellReader.OrbitalsOf(job, table, 1);
        Limits.Require(orbitals, Limits.LatticeOrbitals, "orbitals for DMFT");
        double[] widths = new ShellReader(job, table, orbitals).PerOrbital("half_bandwidth", 1);
        if (!widths.All(Limits.IsBandwidth))
            throw new InputException("half_bandwidth must be a positive number", Input.LatticeBandwidth);
        return Lattice.Simple(kind switch { "bethe" => 0, "square" => 2, _ => 3 }, widths);
    }

    private Lattice ReadWannier()
    {
        DataFile file = job.Data(table.Required("file"));
        Hopping[] hoppings = Translated(WannierFile.Read(file));
        int functions = hoppings[0].Matrix.Rows;
        SpinorOrder? order = OptionsReader.Choose<SpinorOrder>(table["spinors"]);
        if (order is not null && functions % 2 == 1)
            throw table["spinors"]!.Fault($"spinors come in pairs, and the file has {functions} functions");
        int orbitals = order is null ? functions : functions / 2;
        if (ShellReader.OrbitalsOf(job, table, orbitals) != orbitals)
            throw table["orbitals"]!.Fault($"the file has {orbitals} orbitals; if they are spinors, set spinors");
        Limits.Require(orbitals, Limits.LatticeOrbitals, "orbitals for DMFT (if they are spinors, set spinors)");
        if (Spinors.Doubt(hoppings, order, countsOrbitals: table["orbitals"] is not null) is { } doubt)
            job.Warn($"{file.Path}: {doubt}");
        int? mesh = table["mesh"]?.Integer();
        if (mesh is < 2 or > LargestMesh) throw table["mesh"]!.Fault($"mesh must lie between 2 and {LargestMesh}");
        Lattice read = Lattice.Of(Spinors.Interleaved(hoppings, order), hasSpinors: order is not null, mesh);
        if (Limits.IsBandwidth(read.HalfBandwidth)) return read;
        throw InputException.In(file.Path, 0, $"its elements give a half bandwidth of {read.HalfBandwidth:G3}, which "
            + $"must lie between {1 / Limits.Bandwidth:0e0} and {Limits.Bandwidth:0e0}; choose another unit of energy");
    }

    /// <summary>Translations that were left by another run of Wannier90 need not stop the job.</summary>
    private Hopping[] Translated(Hopping[] hoppings)
    {
        try
        {
            return job.Translations is { } file ? WannierFile.Translated(hoppings, file) : hoppings;
        }
        catch (InputException error)
        {
            job.Warn($"{error.Message}; this file is damaged or belongs to another hr file, so it is not used");
            return hoppings;
        }
    }
}
