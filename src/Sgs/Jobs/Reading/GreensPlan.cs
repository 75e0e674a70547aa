using Sgs.LinearAlgebra;
using Sgs.Operators;
using Sgs.Parallel;
using Sgs.Responses;
using Sgs.Spectra;

namespace Sgs.Jobs;

/// <summary>A job's <c>[measure.greens_function]</c> table.</summary>
internal sealed class GreensPlan
{
    private const int MostPoints = 100_000;

    /// <summary>The real axis is resolved down to this share of its finest frequency.</summary>
    private const double RealAxisMargin = 0.1;

    private readonly Model model;
    private readonly Mode mode;
    private readonly double[] matsubara, times, frequencies;
    private readonly double? broadening;
    private readonly bool average, matrix;

    public GreensPlan(Table table, Model model)
    {
        this.model = model;
        table.Allow("site", "spin", "matsubara", "tau", "spectral", "broadening", "average", "matrix");
        Site = table["site"]?.Integer() ?? 0;
        model.RequireSite(Site, Input.GreensFunctionSite);
        if (model.Spins.Contains(Site))
            throw table["site"]?.Fault($"site {Site} is a spin, which has no Green's function of electrons")
                ?? table.Fault("site 0 is a spin; give the site of an electron");
        if (model.Spinless && table["spin"] is { } spin) throw spin.Fault("a spinless model has no spin");
        mode = model.ModesOf(Site)[table["spin"]?.Choice("up", "dn") == "dn" ? 1 : 0];
        matsubara = table["matsubara"]?.Numbers() ?? [];
        times = table["tau"]?.Numbers() ?? [];
        broadening = table["broadening"]?.Number();
        average = table["average"]?.Flag() ?? false;
        matrix = table["matrix"]?.Flag() ?? false;
        if (broadening is not null && (table["spectral"] is null || broadening <= 0))
            throw table.Fault("a broadening must be positive, and goes with spectral");
        frequencies = table["spectral"] is { } spectral ? ReadGrid(spectral) : [];

        double step = frequencies.Length == 0 ? 0 : Math.Abs(frequencies[1] - frequencies[0]);
        double finest = frequencies.Select(Math.Abs).Where(omega => omega > step / 100).Append(step).Min();
        double[] scales = [.. matsubara, .. times.Select(tau => 1 / tau), broadening ?? RealAxisMargin * finest];
        double[] positive = [.. scales.Select(Math.Abs).Where(omega => omega > 0 && double.IsFinite(omega))];
        LowestFrequency = positive.Length == 0 ? null : positive.Min();
    }

    public int Site { get; }
    public bool WantsQuasiparticle { get; init; } = true;
    public double? LowestFrequency { get; }

    /// <summary>The files that the tables go to.</summary>
    public IEnumerable<string> Files => GreensTables.Files(times.Length > 0, frequencies.Length > 0, matrix);

    public Demand Demand => new(LowestFrequency, average, OnRealAxis: frequencies.Length > 0);

    /// <summary>The modes whose rows are wanted.</summary>
    private Mode[] Modes => !matrix ? [mode] : [.. model.ImpurityModes
        .Union(model.ModesOf(Site))
        .Where(other => !model.Spins.Contains(model.SiteOf(other)))
        .OrderBy(other => other.Index)];

    /// <summary>The tables, and the size of the multiplet if they are averaged over it.</summary>
    public (GreensTables Tables, int? Multiplet) Run(GroundState ground, Doubts doubts, IProcesses? processes)
    {
        Refined<GreensMatrix> refined = Solve(ground, processes);
        GreensMatrix all = doubts.Accept("the Green's function", refined);
        return (Tables(all, ground.ResponseOptions.Accuracy, doubts), average ? refined.Multiplet : null);
    }

    public Refined<GreensMatrix> Solve(GroundState ground, IProcesses? processes) => ground.Responses.Greens(
        Array.ConvertAll(Modes, Ladder.Annihilate),
        Demand with { Processes = processes },
        found => MissOf(found, ground.ResponseOptions.Accuracy));

    /// <summary>The largest relative error of all that is wanted.</summary>
    public Miss MissOf(GreensMatrix found, double? accuracy) =>
        Miss.Worst(Modes.Select(one => Grids(accuracy).MissOf(found.Diagonal(one))));

    public GreensTables Tables(GreensMatrix all, double? accuracy, Doubts doubts)
    {
        GreensGrids grids = Grids(accuracy);
        MatrixTables? elements = matrix ? new(all, Modes, model.Spinless, grids) : null;
        GreensTables tables = new(all.Diagonal(mode), grids) { Matrix = elements };
        int before = doubts.Warnings.Count;
        tables.Judge(doubts);
        if (matrix && doubts.Warnings.Count == before) doubts.Judge("the matrix of G", MissOf(all, accuracy).Total);
        return tables;
    }

    public static double[] ReadGrid(Setting setting)
    {
        if (setting.Numbers() is [var from, var to, >= 2 and <= MostPoints and var count] && double.IsInteger(count))
            return GreensGrids.Linear(from, to, (int)count);
        throw setting.Fault($"{setting.Name} is [from, to, points], with 2 to {MostPoints} points");
    }

    private GreensGrids Grids(double? accuracy) =>
        new(matsubara, times, frequencies, broadening) { Accuracy = accuracy, WantsQuasiparticle = WantsQuasiparticle };
}
