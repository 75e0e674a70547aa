using Sgs.Jobs;
using Sgs.Solving;

namespace Sgs.Cli.Reports;

/// <summary>The figures of one solve. Those that a sweep has too start here, without their curves.</summary>
internal static class SolveReport
{
    /// <summary>Values below these are rounding, and would only stretch a logarithmic axis.</summary>
    private const double SmallestValue = 1e-15, SmallestVariance = 1e-17;

    /// <summary>The extrapolation shows the steps with up to this many times the last variance.</summary>
    private const double ShownVariances = 30;

    public static AxisSpec Distance { get; } = new("distance r", Scale.Log);
    public static AxisSpec Rank { get; } = new("rank R");
    public static AxisSpec EnergyError { get; } = new("error of the energy", Scale.Log);

    public static Report Of(Result result)
    {
        Measurements found = result.Measurements;
        IEnumerable<Figure> ofSolve = found.Thermal is null ? Convergence(result.Summary) : [];
        Figure[] figures = [.. ofSolve, .. Sites(found), .. Responses(found)];
        return new Report(Facts.Of(result), result.Summary.Warnings, figures);
    }

    public static Curve Magnitude(Curve curve) =>
        curve.Map((x, y) => (x, Math.Abs(y) > SmallestValue ? Math.Abs(y) : 0));

    public static Figure IntegratedCloud() => new("integrated_cloud", new("distance x", Scale.Log), new("Σ(x), odd x"))
    {
        Caption = "The share of the impurity's spin that is not screened within x.",
    };

    public static Figure Entropy() => new("entropy", new("cut l"), new("S₂(l)"))
    {
        Caption = "The second Rényi entropy of the sites 0 … l.",
    };

    public static Figure ImpurityEntropy() => new("impurity_entropy", new("cut l", Scale.Log), new("impurity entropy"))
    {
        Caption = "The impurity's share of the uniform entropy.",
    };

    private static IEnumerable<Figure> Convergence(Summary summary)
    {
        Curve Over(Func<SolveProgress, double> x, Func<SolveProgress, double> y) =>
            Curve.Of(summary.History.Select(step => (x(step), y(step))));
        double Excess(SolveProgress step) => step.Energy - summary.EnergyEstimate;

        Curve variances = Over(step => step.Rank, step => Math.Max(step.Variance, SmallestVariance));
        yield return new Figure("variance", Rank, new("⟨H²⟩ − ⟨H⟩²", Scale.Log))
        {
            Caption = "The whole system's variance as the rank grows.",
        }.Add("variance", variances, Stroke.LineAndPoints);

        yield return new Figure("convergence", Rank, EnergyError)
        {
            Caption = "The energy above its zero-variance extrapolation E*, and the error estimated at each rank.",
        }
            .Add("E − E*", Over(step => step.Rank, Excess), Stroke.LineAndPoints)
            .Add("estimate", Over(step => step.Rank, step => step.Error), Stroke.Points);

        // Axes in units of a power of ten keep the tick labels short.
        Curve last = Over(step => step.Variance, Excess).Between(0, ShownVariances * summary.Variance);
        int power = (int)Math.Floor(Math.Log10(last.X.Append(SmallestVariance).Max()));
        double unit = Math.Pow(10, power);
        double slope = (summary.Energy - summary.EnergyEstimate) / summary.Variance;
        yield return new Figure("extrapolation", new($"variance / 1e{power}"), new($"(E − E*) / 1e{power}"))
        {
            Caption = $"The last ranks, and the line to zero variance at E* = {summary.EnergyEstimate:G13}.",
        }
            .Add("ranks", last.Map((x, y) => (x / unit, y / unit)), Stroke.Points)
            .Add("extrapolation", 0, last.X.Append(0).Max() / unit, x => slope * x);
    }

    private static IEnumerable<Figure> Responses(Measurements found)
    {
        Figure dynamic = new("susceptibility", new("frequency ω", Scale.Log), new("χ(iω)", Scale.Log))
        {
            Caption = "The susceptibilities at imaginary frequencies.",
        };
        foreach (MeasuredSusceptibility one in found.Susceptibilities)
            dynamic.Add(one.Name, one.Dynamic, one.DynamicErrors, Stroke.LineAndPoints);
        return [dynamic, .. found.Greens is { } tables ? GreensFigures.Of(("", tables)) : []];
    }

    private static IEnumerable<Figure> Sites(Measurements found)
    {
        if (found.SpinCorrelation is { } cloud)
        {
            Stroke stroke = Figure.StrokeFor(cloud.Length);
            yield return new Figure("cloud", Distance, new("|C(r)|", Scale.Log))
            {
                Caption = "The spin correlation C(r) = ⟨S(0)·S(r)⟩.",
            }
                .Add("odd r", Magnitude(Analysis.Odd(cloud)), Analysis.Odd(found.SpinCorrelationErrors!).Y, stroke)
                .Add("even r", Magnitude(Analysis.Even(cloud)), Analysis.Even(found.SpinCorrelationErrors!).Y, stroke);
            yield return IntegratedCloud().Add("odd x", Analysis.Odd(Analysis.IntegratedCorrelation(cloud)), stroke);
        }
        if (found.Densities is { } densities)
        {
            Figure figure = new("densities", new("site"), new("density")) { Caption = "The fermions on each site." };
            yield return figure.Add("⟨n⟩", Curve.Indexed(densities), found.DensityErrors!, Stroke.Points);
        }
        if (found.Renyi2 is not { } entropy) yield break;
        Figure entropies = Entropy().Add("with impurity", entropy, Stroke.Points);
        if (found.EntropyWithoutImpurity is not { } bare)
        {
            yield return entropies;
            yield break;
        }
        yield return entropies
            .Add("without", Curve.Indexed(bare), Stroke.Points)
            .Add("uniform, with", Analysis.Separate(entropy.Y).Uniform)
            .Add("uniform, without", Analysis.Separate(bare).Uniform);
        yield return ImpurityEntropy()
            .Add("S imp", found.ImpurityEntropy!)
            .Add("ln 2", 1, bare.Length, _ => Math.Log(2));
    }
}
