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
    private readonly bool matrix;
    private readonly bool? average;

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
        matsubara = TemperatureReader.Frequencies(table["matsubara"], model.Temperature, areBosons: false);
        times = TemperatureReader.Times(table["tau"], model.Temperature);
        broadening = table["broadening"]?.Number();
        average = table["average"]?.Flag();
        matrix = table["matrix"]?.Flag() ?? false;
        if (broadening is not null && (table["spectral"] is null || broadening <= 0))
            throw table.Fault("a broadening must be positive, and goes with spectral");
        frequencies = table["spectral"] is { } spectral ? ReadGrid(spectral) : [];

        double step = frequencies.Length == 0 ? 0 : Math.Abs(frequencies[1] - frequencies[0]);
        double finest = frequencies.Select(Math.Abs).Where(omega => omega > step / 100).Append(step).Min();
        double[] scales = [.. matsubara, .. times.Select(tau => 1 / tau), broadening ?? RealAxisMargin * finest];
        LowestFrequency = Responses.Goal.LowestOf(scales);
    }

    public int Site { get; }
    public bool WantsQuasiparticle { get; init; } = true;
    public double? LowestFrequency { get; }
    public bool IsAveraged => average == true;
    public bool IsOnRealAxis => frequencies.Length > 0;

    /// <summary>The files that the tables go to.</summary>
    public IEnumerable<string> Files => GreensTables.Files(times.Length > 0, frequencies.Length > 0, matrix);

    /// <summary>The modes whose rows are wanted.</summary>
    public Mode[] Modes => !matrix ? [mode] : [.. model.ImpurityModes
        .Union(model.ModesOf(Site))
        .Where(other => !model.Spins.Contains(model.SiteOf(other)))
        .OrderBy(other => other.Index)];

    public Goal<GreensMatrix> Goal(double? accuracy) =>
        new("the Green's function", found => Modes.SelectMany(one => Grids(accuracy).Errors(found.Diagonal(one))))
        {
            Accuracy = accuracy,
            LowestFrequency = LowestFrequency,
            OnRealAxis = IsOnRealAxis,
        };

    public Judged<GreensMatrix> Solve(GroundState ground, IProcesses? processes)
    {
        IResponses responses = average is null && ground.IsMean ? ground.OfMean() : ground.Responses;
        Goal<GreensMatrix> goal = Goal(ground.ResponseOptions.Accuracy) with { Average = average ?? ground.IsMean };
        return responses.Greens(Array.ConvertAll(Modes, Ladder.Annihilate), goal, processes);
    }

    public GreensTables Tables(GreensMatrix all, SolverOptions options)
    {
        (GreensGrids grids, WorkerPool pool) = (Grids(options.Accuracy), new(options.Threads));
        MatrixTables? whole = matrix ? new(all, Modes, model.Spinless, grids, pool) : null;
        GreensFunction g = all.Diagonal(mode);
        RealAxisPoint[] onRealAxis = grids.AlongRealAxis(z => g.NearRealAxis(z), pool);
        return GreensTables.Of(g, grids) with { OnRealAxis = onRealAxis, Matrix = whole };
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
