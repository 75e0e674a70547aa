using Sgs.Jobs;
using Sgs.LinearAlgebra;
using Sgs.Solving;
using Sgs.Sums;

namespace Sgs.Cli.Reports;

/// <summary>The figures of one solve.</summary>
internal static class SolveReport
{
    public static AxisSpec Distance { get; } = new("distance r", Scale.Log);

    public static void Write(string folder, Job job, Result result) => Report.Write(
        folder, job, Output.Facts(result), result.Summary.Warnings,
        [.. Convergence(result.Summary), .. Sites(result.Measurements), .. result.Measurements.Greens is { } greens ? Greens(greens) : []]);

    public static Curve Magnitude(Curve curve) => curve.Map((x, y) => (x, Math.Abs(y) > 1e-15 ? Math.Abs(y) : 0));

    public static IEnumerable<Figure> Greens(GreensTables tables)
    {
        Curve Part(Complex[] values, bool real) => Curve.Of(tables.Omega.Zip(values, (omega, value) => (omega, real ? value.Real : value.Imaginary)).Order());
        Stroke stroke = tables.Omega.Length > 30 ? Stroke.Line : Stroke.LineAndPoints;
        yield return new Figure("greens_function", "The Green's function at imaginary frequencies.", new("frequency ω", Scale.Log), new("G(iω)"))
            .Add("Im G", Part(tables.Values, false), stroke).Add("Re G", Part(tables.Values, true), stroke);
        yield return new Figure("self_energy", "The self-energy at imaginary frequencies.", new("frequency ω", Scale.Log), new("−Im Σ(iω)", Scale.Log))
            .Add("−Im Σ", Magnitude(Part(tables.SelfEnergy, false)), stroke);
        yield return new Figure("spectral_function", "The poles, each broadened to a Lorentzian. Detail at ω that is narrower than about ω / 2 belongs to the compressed bath, and is not physical.", new("frequency ω"), new("A(ω)"))
            .Add($"η = {tables.Broadening:G3}", tables.Spectral);
        yield return new Figure("greens_tau", "The Green's function in imaginary time.", new("imaginary time τ"), new("G(τ)")).Add("G", tables.InTime, Stroke.LineAndPoints);
    }

    private static IEnumerable<Figure> Convergence(Summary summary)
    {
        Curve Over(Func<SolveProgress, double> x, Func<SolveProgress, double> y) => Curve.Of(summary.History.Select(step => (x(step), y(step))));
        yield return new Figure("variance", "The whole system's variance as the rank grows.", new("rank R"), new("⟨H²⟩ − ⟨H⟩²", Scale.Log))
            .Add("variance", Over(step => step.Rank, step => Math.Max(step.Variance, 1e-17)), Stroke.LineAndPoints);
        yield return new Figure("convergence", "The energy above its zero-variance extrapolation E*, and the error that was estimated at each rank.", new("rank R"), new("error of the energy", Scale.Log))
            .Add("E − E*", Over(step => step.Rank, step => step.Energy - summary.EnergyEstimate), Stroke.LineAndPoints)
            .Add("estimate", Over(step => step.Rank, step => step.Error), Stroke.Points);

        // Axes in units of a power of ten keep the tick labels short.
        Curve last = Over(step => step.Variance, step => step.Energy - summary.EnergyEstimate).Between(0, 30 * summary.Variance);
        int power = (int)Math.Floor(Math.Log10(last.X.Append(1e-17).Max()));
        double unit = Math.Pow(10, power), slope = (summary.Energy - summary.EnergyEstimate) / summary.Variance;
        yield return new Figure("extrapolation", $"The last ranks, and the line to zero variance at E* = {summary.EnergyEstimate:G13}.", new($"variance / 1e{power}"), new($"(E − E*) / 1e{power}"))
            .Add("ranks", last.Map((x, y) => (x / unit, y / unit)), Stroke.Points).Add("extrapolation", 0, last.X.Append(0).Max() / unit, x => slope * x);
    }

    private static IEnumerable<Figure> Sites(Measurements found)
    {
        if (found.SpinCorrelation is { } cloud)
        {
            Stroke stroke = cloud.Length > 40 ? Stroke.Line : Stroke.LineAndPoints;
            yield return new Figure("cloud", "The spin correlation C(r) = ⟨S(0)·S(r)⟩.", Distance, new("|C(r)|", Scale.Log))
                .Add("odd r", Magnitude(Analysis.Odd(cloud)), stroke).Add("even r", Magnitude(Analysis.Even(cloud)), stroke);
            yield return new Figure("integrated_cloud", "The share of the impurity's spin that is not screened within x.", new("distance x", Scale.Log), new("Σ(x)"))
                .Add("odd x", Analysis.Odd(Analysis.IntegratedCorrelation(cloud)), stroke);
        }
        if (found.Densities is { } densities)
            yield return new Figure("densities", "The fermions on each site.", new("site"), new("density")).Add("⟨n⟩", Curve.Indexed(densities), Stroke.Points);
        if (found.Renyi2 is not { } entropy) yield break;
        Figure figure = new Figure("entropy", "The second Rényi entropy of the sites 0 … l.", new("cut l"), new("S₂(l)")).Add("with impurity", entropy, Stroke.Points);
        yield return figure;
        if (found.EntropyWithoutImpurity is not { } bare) yield break;
        figure.Add("without", Curve.Indexed(bare), Stroke.Points).Add("uniform, with", Analysis.Separate(entropy.Y).Uniform).Add("uniform, without", Analysis.Separate(bare).Uniform);
        yield return new Figure("impurity_entropy", "The impurity's share of the uniform entropy.", new("cut l", Scale.Log), new("impurity entropy"))
            .Add("S imp", Analysis.ImpurityEntropy(entropy.Y, bare)).Add("ln 2", 1, bare.Length, _ => Math.Log(2));
    }
}
