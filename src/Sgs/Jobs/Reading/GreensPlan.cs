using Sgs.LinearAlgebra;
using Sgs.Operators;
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
    public double? LowestFrequency { get; }

    /// <summary>The files that the tables go to.</summary>
    public IEnumerable<string> Files => GreensTables.Files(times.Length > 0, frequencies.Length > 0, matrix);

    /// <summary>The tables, and the size of the multiplet if they are averaged over it.</summary>
    public (GreensTables Tables, int? Multiplet) Run(GroundState ground, Doubts doubts)
    {
        Mode[] modes = !matrix ? [mode] : [.. model.ImpurityModes
            .Union(model.ModesOf(Site))
            .Where(other => !model.Spins.Contains(model.SiteOf(other)))
            .OrderBy(other => other.Index)];
        GreensGrids grids = new(matsubara, times, frequencies, broadening) { Accuracy = ground.ResponseOptions.Accuracy };
        Miss Judge(GreensMatrix found) => Miss.Worst(modes.Select(one => grids.MissOf(found.Diagonal(one))));
        Demand demand = new(LowestFrequency, average, OnRealAxis: frequencies.Length > 0);
        Refined<GreensMatrix> refined = ground.Responses.Greens([.. modes.Select(Ladder.Annihilate)], demand, Judge);
        GreensMatrix all = doubts.Accept("the Green's function", refined);
        GreensTables tables = new(all.Diagonal(mode), grids) { Elements = matrix ? Elements(all, modes, model.Spinless) : [] };
        tables.Judge(doubts);
        return (tables, average ? refined.Multiplet : null);
    }

    /// <summary>Every element between these modes that does not vanish.</summary>
    public static GreensElement[] Elements(GreensMatrix all, Mode[] modes, bool spinless)
    {
        string Name(Ladder ladder) => new Monomial(ladder).Describe(spinless);
        IEnumerable<GreensElement> elements =
            from a in modes.Select(Ladder.Annihilate)
            from b in modes.Select(Ladder.Create).Concat(modes.Select(Ladder.Annihilate))
            select new GreensElement(Name(a), Name(b), all.Element(a, b));
        return [.. elements.Where(element => element.Function.Poles.Count > 0)];
    }

    public static double[] ReadGrid(Setting setting)
    {
        if (setting.Numbers() is [var from, var to, >= 2 and <= MostPoints and var count] && double.IsInteger(count))
            return GreensGrids.Linear(from, to, (int)count);
        throw setting.Fault($"{setting.Name} is [from, to, points], with 2 to {MostPoints} points");
    }
}
