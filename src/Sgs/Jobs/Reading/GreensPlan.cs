using Sgs.Formats;
using Sgs.LinearAlgebra;
using Sgs.Operators;

namespace Sgs.Jobs;

/// <summary>A job's <c>[measure.greens_function]</c> table.</summary>
internal sealed class GreensPlan
{
    private readonly Model model;
    private readonly int mode;
    private readonly double[] matsubara, times, frequencies;
    private readonly double? broadening;
    private readonly bool average, matrix;

    public GreensPlan(Table table, Model model)
    {
        this.model = model;
        table.Allow("site", "spin", "matsubara", "tau", "spectral", "broadening", "average", "matrix");
        Site = table["site"]?.Integer() ?? 0;
        model.RequireSite(Site, "measure.greens_function.site");
        if (model.Spins.Contains(Site)) throw table["site"]?.Fault($"site {Site} is a spin, which has no Green's function of electrons") ?? table.Fault("site 0 is a spin; give the site of an electron");
        if (model.Spinless && table["spin"] is { } spin) throw spin.Fault("a spinless model has no spin");
        mode = model.ModesPerSite * Site + (table["spin"]?.Choice("up", "dn") == "dn" ? 1 : 0);
        (matsubara, times, broadening) = (table["matsubara"]?.Numbers() ?? [], table["tau"]?.Numbers() ?? [], table["broadening"]?.Number());
        (average, matrix) = (table["average"]?.Flag() ?? false, table["matrix"]?.Flag() ?? false);
        if (table["spectral"] is null != broadening is null || broadening <= 0) throw table.Fault("spectral and a positive broadening go together");
        frequencies = table["spectral"]?.Numbers() switch
        {
            null => [],
            [var from, var to, (>= 2 and <= 1e5) and var count] when double.IsInteger(count) => GreensTables.Grid(from, to, (int)count),
            _ => throw table["spectral"]!.Fault("spectral is [from, to, points], with 2 to 100000 points"),
        };
        double[] scales = [.. matsubara.Concat(times.Select(tau => 1 / tau)).Append(broadening ?? 0).Select(Math.Abs).Where(omega => omega > 0 && double.IsFinite(omega))];
        LowestFrequency = scales.Length == 0 ? null : scales.Min();
    }

    public int Site { get; }
    public double? LowestFrequency { get; }

    public GreensTables Run(GroundState ground, CancellationToken cancellation)
    {
        ground = ground.FitForGreensFunction(Site, LowestFrequency, cancellation);
        GreensFunction Element(int a, int b) => ground.GreensFunction(Fermions.Single(a, model.Spinless), Fermions.Single(b, model.Spinless), average);
        GreensTables tables = GreensTables.Of(Element(Ladder.Annihilate(mode), Ladder.Create(mode)), matsubara, times, frequencies, broadening);
        if (!matrix) return tables;
        int[] modes = [.. model.ImpurityModes.Union(Indices.Range(model.ModesPerSite, model.ModesPerSite * Site)).Where(other => !model.Spins.Contains(other / 2)).Order()];
        return tables with
        {
            Elements = [.. from a in modes
                           from b in modes.Select(Ladder.Create).Concat(modes.Select(Ladder.Annihilate))
                           let element = Element(Ladder.Annihilate(a), b)
                           where element.Poles.Count > 0
                           select (new Monomial(Ladder.Annihilate(a)).Describe(model.Spinless), new Monomial(b).Describe(model.Spinless), element)],
        };
    }
}
