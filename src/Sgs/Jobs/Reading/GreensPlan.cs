using Sgs.LinearAlgebra;
using Sgs.Operators;

namespace Sgs.Jobs;

/// <summary>A job's <c>[measure.greens_function]</c> table.</summary>
internal sealed class GreensPlan
{
    private const int MostPoints = 100_000;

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
        if (table["spectral"] is null != broadening is null || broadening <= 0)
            throw table.Fault("spectral and a positive broadening go together");
        frequencies = table["spectral"] is { } spectral ? ReadGrid(spectral) : [];

        double[] scales = [.. matsubara, .. times.Select(tau => 1 / tau), broadening ?? 0];
        double[] positive = [.. scales.Select(Math.Abs).Where(omega => omega > 0 && double.IsFinite(omega))];
        LowestFrequency = positive.Length == 0 ? null : positive.Min();
    }

    public int Site { get; }
    public double? LowestFrequency { get; }

    /// <summary>The files that the tables go to.</summary>
    public IEnumerable<string> Files => GreensTables.Files(times.Length > 0, broadening is not null, matrix);

    public GreensTables Run(GroundState ground)
    {
        GreensFunction Element(Ladder a, Ladder b) =>
            ground.GreensFunction(Fermions.Single(a, model.Spinless), Fermions.Single(b, model.Spinless), average);
        GreensFunction own = Element(Ladder.Annihilate(mode), Ladder.Create(mode));
        GreensTables tables = GreensTables.Of(own, matsubara, times, frequencies, broadening);
        if (!matrix) return tables;

        Mode[] modes = [.. model.ImpurityModes
            .Union(model.ModesOf(Site))
            .Where(other => !model.Spins.Contains(model.SiteOf(other)))
            .OrderBy(other => other.Index)];
        string Name(Ladder ladder) => new Monomial(ladder).Describe(model.Spinless);
        IEnumerable<GreensElement> elements =
            from a in modes.Select(Ladder.Annihilate)
            from b in modes.Select(Ladder.Create).Concat(modes.Select(Ladder.Annihilate))
            select new GreensElement(Name(a), Name(b), Element(a, b));
        return tables with { Elements = [.. elements.Where(element => element.Function.Poles.Count > 0)] };
    }

    public static double[] ReadGrid(Setting setting)
    {
        if (setting.Numbers() is [var from, var to, >= 2 and <= MostPoints and var count] && double.IsInteger(count))
            return GreensTables.Grid(from, to, (int)count);
        throw setting.Fault($"{setting.Name} is [from, to, points], with 2 to {MostPoints} points");
    }
}
