using Sgs.Jobs;
using Sgs.SelfConsistency;

namespace Sgs.Cli.Reports;

/// <summary>The figures of a self-consistency, and of a branch of them.</summary>
internal static class DmftReport
{
    public static List<(string, string)> Facts(DmftStep last) =>
    [
        ("loop", $"{(last.Converged ? "converged" : "NOT converged")} after {last.Number} iterations, at a distance of {last.Distance:0.0e+00}"),
        ("quasiparticle weight", $"{last.QuasiparticleWeight:F4}"),
        ("double occupancy", $"{last.DoubleOccupancy:F5}"),
        ("filling", $"{last.Filling:F4} at mu = {last.Mu:G5}"),
    ];

    public static void Write(string folder, Job job, DmftStep[] steps, GreensTables greens)
    {
        Curve Over(Func<DmftStep, double> value) => Curve.Of(steps.Select(step => ((double)step.Number, value(step))));
        Report.Write(folder, job, Facts(steps[^1]), steps[^1].Converged ? [] : ["the loop, or its last impurity solve, stopped short of its tolerance"],
        [
            new Figure("convergence", "The estimated distance from the fixed point.", new("iteration"), new("distance", Scale.Log))
                .Add("distance", Over(step => step.Distance), Stroke.LineAndPoints),
            new Figure("iterations", "The observables along the way.", new("iteration"), new("value"))
                .Add("Z", Over(step => step.QuasiparticleWeight), Stroke.LineAndPoints).Add("double occupancy", Over(step => step.DoubleOccupancy), Stroke.LineAndPoints),
            .. SolveReport.Greens(greens),
        ]);
    }

    /// <summary>Writes the report, and returns its summary.</summary>
    public static List<(string, string)> WriteBranch(string folder, Job job, List<(SweepPoint Point, DmftStep Last)> rows)
    {
        List<(string, string)> facts = rows.ConvertAll(row =>
            (row.Point.Label, $"Z {row.Last.QuasiparticleWeight:F4}  double occupancy {row.Last.DoubleOccupancy:F5}  filling {row.Last.Filling:F4}{(row.Last.Converged ? "" : "  NOT converged")}"));
        Report.Write(folder, job, facts, [],
        [
            SweepReport.Trend("quasiparticle_weight", "quasiparticle weight Z", rows, row => row.Point, row => row.Last.QuasiparticleWeight),
            SweepReport.Trend("double_occupancy", "double occupancy", rows, row => row.Point, row => row.Last.DoubleOccupancy),
        ]);
        return facts;
    }
}
