using Sgs.Jobs;
using Sgs.SelfConsistency;

namespace Sgs.Cli.Reports;

/// <summary>The figures of a self-consistency, and of a sweep of them.</summary>
internal static class DmftReport
{
    public static string[] DmftSweepFigures { get; } = ["quasiparticle_weight", "double_occupancy"];

    public static Report Of(DmftStep[] steps, DmftTables? tables, IReadOnlyList<string> warnings)
    {
        Curve Over(Func<DmftStep, double> value) => Curve.Of(steps.Select(step => ((double)step.Number, value(step))));
        AxisSpec iteration = new("iteration");
        Figure distance = new("convergence", iteration, new("distance", Scale.Log))
        {
            Caption = "The estimated distance from the fixed point.",
        };
        distance.Add("distance", Over(step => step.Distance), Stroke.LineAndPoints);
        Figure observables = new("iterations", iteration, new("value")) { Caption = "The observables along the way." };
        observables.Add("Z", Over(step => step.QuasiparticleWeight), Stroke.LineAndPoints);
        observables.Add("double occupancy", Over(step => step.DoubleOccupancy), Stroke.LineAndPoints);

        IEnumerable<IFigure> bands = tables?.Bands is { } along ? [new BandFigure(along)] : [];
        IEnumerable<IFigure> functions = tables is null ? [] : GreensFigures.Of(tables.Distinct());
        return new Report(Facts.Of(steps[^1]), warnings, [.. bands, .. functions, distance, observables]);
    }

    public static Report Of(List<DmftRow> rows)
    {
        Figure Trend(string name, string title, Func<DmftStep, double> value) =>
            SweepReport.Trend(name, title, [.. rows.Select(row => (row.Point, value(row.Last)))]);
        Figure weight = Trend(DmftSweepFigures[0], "quasiparticle weight Z", last => last.QuasiparticleWeight);
        Figure occupancy = Trend(DmftSweepFigures[1], "double occupancy", last => last.DoubleOccupancy);
        return new Report(Facts.Of(rows), [], [weight, occupancy]);
    }
}
