using Sgs.LinearAlgebra;

namespace Sgs.Tests;

public class AnalysisTests
{
    private static double[] Sites(int count, Func<double, double> f) =>
        [.. Enumerable.Range(0, count).Select(r => f(r))];

    private static Curve Sampled(int count, Func<double, double> f) =>
        Curve.Indexed(Sites(count + 1, f)).Between(1, count);

    [Fact]
    public void Even_and_odd_parts_keep_their_distances()
    {
        Assert.Equal([(2, 12), (4, 14)], Analysis.Even([10, 11, 12, 13, 14]).Points);
        Assert.Equal([(1, 11), (3, 13)], Analysis.Odd([10, 11, 12, 13, 14]).Points);
    }

    [Theory]
    [InlineData(20)]
    [InlineData(21)]
    public void Cubic_uniform_and_staggered_parts_are_separated_exactly(int count)
    {
        static double Uniform(double r) => 1 + r - 0.01 * r * r * r;
        static double Staggered(double r) => 3 - 0.2 * r * r;
        var curve = Sites(count, r => r == 0 ? 999 : Uniform(r) + Math.Cos(Math.PI * r) * Staggered(r));
        var (uniform, staggered) = Analysis.Separate(curve);
        Near.Equal(uniform.X.Select(Uniform), uniform.Y, 1e-10);
        Near.Equal(staggered.X.Select(Staggered), staggered.Y, 1e-10);
        Assert.Equal(count - 1, uniform.X.Count);
    }

    [Fact]
    public void The_threshold_length_of_an_exponential_cloud_is_its_decay_length_times_a_logarithm()
    {
        var cloud = Sites(400, r => r == 0 ? 0.75 : 0.75 * (Math.Exp(-r / 30) - Math.Exp(-(r - 1) / 30)));
        Near.Equal(30 * Math.Log(10), Analysis.ThresholdLength(cloud, 0.1), 0.01);
        Assert.True(double.IsNaN(Analysis.ThresholdLength(cloud[..20], 0.1)));
    }

    [Fact]
    public void The_impurity_entropy_is_the_smooth_part_of_the_difference()
    {
        var without = Sites(60, l => Math.Log(1 + l) / 4 + 0.2 * Math.Cos(Math.PI * l));
        var with = without.Select((s, l) => s + Math.Exp(-l / 20.0) - 0.3 * Math.Cos(Math.PI * l));
        var found = Analysis.ImpurityEntropy([.. with], without).Between(3, 56);
        Near.Equal(found.X.Select(l => Math.Exp(-l / 20)), found.Y, 1e-4);
    }

    [Fact]
    public void A_decoupled_spin_adds_ln_2_when_it_is_paired_with_a_far_one()
    {
        var model = new Model(SS(0, 21) - Sum(1, 19, r => Hop(r, r + 1)), 22, spins: [0, 21]);
        var with = Solve.Ground(model).State.Renyi2([.. Enumerable.Range(0, 12)]);
        Assert.All(
            Analysis.ImpurityEntropy(with, Analysis.EntropyWithoutImpurity(model, 12, Solve.To(1e-8))).Y,
            s => Near.Equal(Math.Log(2), s, 1e-6));
    }

    [Fact]
    public void A_collapse_of_curves_that_do_not_overlap_is_refused() => Refusal.Names(
        "do not fix their lengths",
        () => Collapse.OfEntropies([Sampled(25, l => Math.Log(l)), Sampled(25, l => Math.Log(l / 1000))]));

    [Fact]
    public void Collapses_recover_the_lengths_that_made_the_curves()
    {
        double[] lengths = [4, 9, 25, 80];
        var clouds = lengths.Select(xi => Sampled(300, r => -1 / xi / (r / xi * (1 + r / xi))));
        var correlations = Collapse.OfCorrelations([.. clouds]);
        var entropies = Collapse.OfEntropies([.. lengths.Select(xi => Sampled(25, l => Math.Log(2) / (1 + l / xi)))]);
        foreach (var collapse in new[] { correlations, entropies })
            Near.Equal([1, 1, 1, 1], collapse.Lengths.Zip(lengths, (found, xi) => found * 4 / xi), 0.02);
    }

    [Fact]
    public void Fits_recover_their_laws_inside_their_windows()
    {
        var power = Fit.PowerLaw(Sampled(100, r => r < 10 ? 1 : -3 * Math.Pow(r, -1.84)), 10, 50.5);
        Near.Equal(
            [-3, 1.84, 10, 50, 41],
            [power.Amplitude, power.Exponent, power.From, power.To, power.Points],
            1e-10);
        var exponential = Fit.Exponential(Sampled(10, x => 0.5 * Math.Exp(Math.PI / 8 * x)), 0, 99);
        Near.Equal([0.5, Math.PI / 8], [exponential.Amplitude, exponential.Exponent], 1e-12);
        Assert.Throws<InputException>(() => Fit.PowerLaw(Sampled(20, r => 5.5 - r), 1, 20));
    }

    [Fact]
    public void The_stated_uncertainty_is_the_scatter_of_repeated_fits()
    {
        var rng = new Rng(1);
        Curve Noisy() => Sampled(30, r => Math.Exp(0.05 * rng.Gaussian()) / r);
        var fits = Enumerable.Range(0, 400).Select(_ => Fit.PowerLaw(Noisy(), 1, 30)).ToList();
        Near.Equal(
            1,
            Math.Sqrt(fits.Average(fit => Math.Pow(fit.Exponent - 1, 2))) / fits.Average(fit => fit.ExponentError),
            0.12);
    }
}
