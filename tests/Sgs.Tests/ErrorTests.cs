using System.Text.Json.Nodes;
using MathNet.Numerics.LinearAlgebra;

namespace Sgs.Tests;

/// <summary>The errors of measurements cover the truth, and an accuracy is met.</summary>
public sealed class ErrorTests : IDisposable
{
    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    private JsonNode Run(string job, params string[] assignments) => scratch.Solved(job, assignments);

    private static void Covers(double truth, JsonNode? value, JsonNode? error, double floor = 0) =>
        Near.Equal(truth, (double)value!, 3 * (double)error! + floor, value!.GetPath());

    [Theory]
    [InlineData(SolverMethod.Lbfgs)]
    [InlineData(SolverMethod.Tree)]
    public void Operators_of_random_models_lie_within_their_errors(SolverMethod method)
    {
        var (misses, count) = (new List<string>(), 0);
        foreach (var seed in Enumerable.Range(0, 90).Where(seed => (Form)(seed % 6) != Form.Majorana))
        {
            var (model, _) = RandomModels.Any(seed);
            var exact = new Exact(model);
            var ground = GroundState.Find(model, Solve.To(1e-4) with { Method = method });
            if (exact.Gap < 1e-3 || ground.Warnings.Count > 0) continue;
            Operator[] operators = model.Spinless
                ? [SpinlessFermions.N(0), SpinlessFermions.N(0) * SpinlessFermions.N(1)]
                : [N(1), N(1, Up) * N(1, Down), SS(0, 1), Hop(1, 2)];
            var found = ground.Statics.Measure(operators);
            foreach (var (i, value) in operators.Index())
            {
                var miss = (Fock.Expect(value, exact.Vector) - found.Values[i]).Magnitude;
                if (miss > 3 * found.Errors[i].Total + 1e-10)
                    misses.Add($"seed {seed}, {i}: {miss:E1} against {found.Errors[i]}");
                count++;
            }
        }
        Assert.True(count > 100 && misses.Count == 0, $"{count}\n{string.Join('\n', misses)}");
    }

    [Theory]
    [MemberData(nameof(Solve.EveryForm), MemberType = typeof(Solve))]
    public void Susceptibilities_match_exact_diagonalisation(Form form, bool complex)
    {
        var model = new RandomModels(11, complex).Make(form);
        var exact = new Exact(model);
        var site = form == Form.WithSpin ? 1 : 0;
        var ground = GroundState.Find(model, Solve.To(1e-8) with { GreensFunctionSites = [site] });
        foreach (var value in model.Spinless ? [SpinlessFermions.N(0)] : new[] { N(site), Sx(site) + Sz(site) })
        {
            var chi = ground.Responses.Susceptibility("chi", value, average: true, [0.4]).Value;
            foreach (var omega in new[] { 0, 0.4 })
                Near.Equal(exact.Susceptibility(value, omega), chi.Matsubara(omega), 1e-5 * (1 + chi.Matsubara(0)));
        }
    }

    [Fact]
    public void A_field_that_gains_less_than_the_tolerance_is_warned_of_and_then_resolved()
    {
        const string Job = """
            [model]
            kind = "anderson"
            length = 2
            wilson_sites = 10
            wilson_lambda = 2
            U = 0.6
            gamma = 0.1
            field = 1e-6
            [measure]
            operators = { sz = "Sz(0)" }
            susceptibility = { spin = "Sz(0)" }
            """;
        var plain = Run(Job);
        var linear = 1e-6 * (double)plain["susceptibility"]!["spin"]!;
        Covers(linear, plain["operators"]!["sz"], plain["operator_errors"]!["sz"]);
        Assert.Contains("the error of the operator sz", plain["warnings"]!.ToJsonString());

        var accurate = Run(Job, "solver.accuracy=0.01");
        Near.Equal(linear, (double)accurate["operators"]!["sz"]!, 0.02 * linear);
        Assert.Empty(accurate["warnings"]!.AsArray());
    }

    [Fact]
    public void A_cloud_lies_within_its_errors_of_the_accurate_one_which_obeys_the_sum_rule()
    {
        const string Job = """
            model = { kind = "anderson", length = 60, U = 1, gamma = 0.15 }
            solver = { tolerance = 1e-3 }
            measure = { spin_correlation = true }
            """;
        var (loose, accurate) = (Run(Job), Run(Job, "solver.accuracy=0.003"));
        var tight = Solve.Ground(Presets.Anderson(60, 1, 0.15), 1e-9).State.SpinCorrelation(0);
        foreach (var result in new[] { loose, accurate })
            foreach (var (r, truth) in tight.Index())
                Covers(truth, result["spin_correlation"]![r], result["spin_correlation_error"]![r], 1e-6);
        Near.Equal(0, (double)accurate["integrated_spin_correlation"]![59]!, 1e-3);
    }

    [Fact]
    public void The_symmetric_Anderson_model_has_the_Bethe_ansatzs_susceptibilities_and_weight()
    {
        // Zlatić and Horvatić's series, Phys. Rev. B 28, 6904: C_n = (2n − 1) C_(n−1) − (π/2)² C_(n−2), at U = π gamma.
        List<double> series = [1, 1];
        for (var n = 2; n < 12; n++) series.Add((2 * n - 1) * series[^1] - Math.PI * Math.PI / 4 * series[^2]);
        var (spin, charge) = (series.Take(10).Sum(), series.Take(10).Select((c, n) => n % 2 == 0 ? c : -c).Sum());
        var result = Run("""
            model = { kind = "continuum", bath = "flat", half_bandwidth = 300, gamma = 1, U = 3.14159265 }
            solver = { accuracy = 0.02 }
            measure = { greens_function = { matsubara = [0.02] }, susceptibility = { s = "Sz(0)", c = "n(0)" } }
            """);
        var greens = result["greens_function"]!;
        Near.Equal(spin / (2 * Math.PI), (double)result["susceptibility"]!["s"]!, 0.02 * spin / (2 * Math.PI));
        Near.Equal(2 * charge / Math.PI, (double)result["susceptibility"]!["c"]!, 0.04 * charge / Math.PI);
        Covers(2 / (spin + charge), greens["quasiparticle_weight"], greens["quasiparticle_weight_error"], 2e-3);
        Assert.InRange((double)greens["quasiparticle_weight_error"]!, 0, 0.02 * 2 / (spin + charge));
        Assert.Empty(result["warnings"]!.AsArray());
    }

    [Fact]
    public void Deep_in_the_Kondo_regime_the_weight_meets_an_accuracy()
    {
        // The Bethe ansatz at U = 5 π gamma: the spin susceptibility is exponential, and that of the charge negligible.
        const double U = 5;
        var weight = 2 / (Math.Sqrt(Math.PI / (2 * U)) * Math.Exp(Math.PI * Math.PI * U / 8 - 1 / (2 * U)));
        var greens = Run($$"""
            model = { kind = "continuum", bath = "flat", half_bandwidth = 1000, gamma = 1, U = {{U * Math.PI}} }
            solver = { accuracy = 0.05, tolerance = 1e-3 }
            measure = { greens_function = { matsubara = [2e-4] } }
            """)["greens_function"]!;
        Near.Equal(weight, (double)greens["quasiparticle_weight"]!, 0.05 * weight);
    }

    [Fact]
    public void At_a_high_frequency_the_error_of_the_self_energy_is_that_of_the_density()
    {
        var state = Solve.Ground(Presets.Anderson(80, 2, 0.5, epsD: -0.6), 1e-10).State;
        var density = state.Expectation(Fermions.N(0, Spin.Down)).Real;
        var greens = Run("""
            model = { kind = "anderson", length = 80, U = 2, gamma = 0.5, eps_d = -0.6 }
            solver = { tolerance = 1e-3 }
            measure = { greens_function = { matsubara = [0.1, 1e4] } }
            """)["greens_function"]!;
        Covers(2 * density, greens["self_energy_re"]![1], greens["self_energy_error"]![1]);
    }

    [Fact]
    public void The_X_ray_edge_is_a_ratio_of_determinants()
    {
        const int Length = 120;
        var chain = Matrix<double>.Build.Dense(Length, Length, (i, j) => Math.Abs(i - j) == 1 ? -1 : 0);
        var sea = chain.Evd(Symmetricity.Symmetric);
        chain[0, 0] = -1;
        var scattered = chain.Evd(Symmetricity.Symmetric);
        var level = 0.01 + (sea.EigenValues - scattered.EigenValues).Take(Length / 2).Sum(e => e.Real);
        var result = Run($$"""
            measure.greens_function = { tau = [1, 10, 100] }
            [model]
            kind = "custom"
            spinless = true
            sites = {{Length + 1}}
            hamiltonian = "{{level}} * n(0) - n(0) * n(1) - sum(r, 1, {{Length - 1}}, hop(r,r+1))"
            """)["greens_function"]!["imaginary_time"]!;

        // With the filled rows A and the empty rows B of the overlaps, the determinant is det(A)² det(1 + X†X).
        var overlaps = scattered.EigenVectors.Transpose() * sea.EigenVectors.SubMatrix(0, Length, 0, Length / 2);
        var filled = overlaps.SubMatrix(0, Length / 2, 0, Length / 2);
        var ratio = overlaps.SubMatrix(Length / 2, Length / 2, 0, Length / 2) * filled.Inverse();
        foreach (var (i, tau) in new[] { 1.0, 10, 100 }.Index())
        {
            var x = ratio.MapIndexed((p, h, value) =>
                value * Math.Exp(-tau * (scattered.EigenValues[Length / 2 + p] - scattered.EigenValues[h]).Real / 2));
            var pairs = (Matrix<double>.Build.DenseIdentity(Length / 2) + x.TransposeThisAndMultiply(x)).Determinant();
            var truth = -Math.Exp(-0.01 * tau) * Math.Pow(filled.Determinant(), 2) * pairs;
            Covers(truth, result["value"]![i], result["error"]![i], 1e-6);
            Assert.InRange((double)result["error"]![i]!, 0, 0.01 * Math.Abs(truth));
        }
    }

    [Fact]
    public void The_default_tolerance_follows_a_small_unit()
    {
        double Occupancy(double unit) => GroundState
            .Find(Hybridisation.Flat(0.1 * unit, unit).Impurity(0.5 * unit), new() { Threads = 1 })
            .State.Expectation(N(0, Up) * N(0, Down)).Real;
        Near.Equal(Occupancy(1), Occupancy(1e-7), 1e-3);
    }

    [Fact]
    public void A_continuous_bath_has_one_sector_whose_energy_is_the_lowest_within_its_error()
    {
        foreach (var level in new[] { -0.25, 0.1, -0.7 })
        {
            var model = Hybridisation.Flat(0.1, 1).Impurity(0.5, level);
            var raced = Solve.Ground(new Model(model.Hamiltonian, model.Sites), 1e-6);
            foreach (var method in new[] { SolverMethod.Lbfgs, SolverMethod.Tree })
            {
                var ground = GroundState.Find(model, Solve.To(1e-5) with { Method = method });
                Assert.Empty(ground.Warnings);
                Near.Honest(raced.Energy, ground, 1e-6);
            }
        }
    }

    [Fact]
    public void A_band_of_a_million_widths_has_an_honest_energy_or_says_that_the_tolerance_is_too_fine()
    {
        // Yamada's series, Prog. Theor. Phys. 53, 970, beside the energy of the free level.
        const double Gamma = 1e-6, Coupling = 0.5;
        var free = -2 * Gamma / Math.PI * (1 - Math.Log(Gamma));
        var exact = free + Math.PI * Gamma * (-Coupling / 4 - 0.0369 * Coupling * Coupling);
        var model = Hybridisation.Flat(Gamma, 1).Impurity(Math.PI * Gamma * Coupling);
        var ground = GroundState.Find(model, new() { Threads = 1 });
        Assert.True(ground.Converged && ground.EnergyError < 0.02 * Gamma);
        Near.Equal(exact, ground.Energy, 3 * ground.EnergyError);
        var finer = GroundState.Find(model, Solve.To(1e-12));
        Assert.Contains("below what rounding errors allow", finer.Warnings[0]);
        Near.Equal(exact, finer.Energy, 3 * finer.EnergyError);
    }

    [Theory]
    [InlineData(1e4, true)]
    [InlineData(1e6, false)]
    public void A_huge_interaction_has_the_energy_of_second_order_within_its_error(double u, bool converges)
    {
        var ground = GroundState.Find(Hybridisation.Flat(0.1, 1).Impurity(u), new() { Threads = 1 });
        Assert.Equal(converges, ground.Converged);
        Near.Equal(-u / 2 - 0.4 / Math.PI / u, ground.Energy, 3 * ground.EnergyError);
    }
}
