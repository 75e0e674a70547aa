using Sgs.Operators;
using Dense = MathNet.Numerics.LinearAlgebra.Matrix<System.Numerics.Complex>;

namespace Sgs.Tests;

public class GreensFunctionTests
{
    private static readonly double[] Frequencies = [0.02, 0.1, 0.5, 3];

    private static GreensFunction Local(Model model, double tolerance = 1e-7, bool average = false)
    {
        var options = Solve.To(tolerance) with { GreensFunctionSites = [0], LowestFrequency = 0.002 };
        return GroundState.Find(model, options).GreensFunction(C(0, Up), Cdag(0, Up), average);
    }

    [Theory]
    [MemberData(nameof(Solve.EveryForm), MemberType = typeof(Solve))]
    public void Every_element_matches_exact_diagonalisation_within_its_error(Form form, bool complex)
    {
        var model = new RandomModels(9, complex).Make(form);
        var exact = new Exact(model);
        var ground = GroundState.Find(model, Solve.To(1e-9) with { LowestFrequency = 0.1 });
        var annihilators = model.ImpurityModes.Where(mode => !model.Spins.Contains(mode / 2)).Take(3)
            .Select(mode => model.Spinless ? SpinlessFermions.C(mode) : C(mode / 2, (Spin)(mode % 2))).ToList();
        var ladders = annihilators.Concat(annihilators.Select(c => c.Adjoint())).ToList();
        foreach (var a in ladders)
            foreach (var b in ladders)
            {
                var g = ground.GreensFunction(a, b, averageMultiplet: true);
                foreach (var z in new Complex[] { new(0, 0.1), new(0.3, 1) })
                    Near.Equal(
                        exact.Greens(a, b, z),
                        g.At(z),
                        Math.Min(1e-4, 1.3 * g.Error(z) + 1e-9),
                        $"{a}; {b} at {z}");
            }
    }

    [Theory]
    [InlineData(Form.SpinMixing)]
    [InlineData(Form.SingletPairing)]
    [InlineData(Form.Majorana)]
    public void The_self_energy_satisfies_Dysons_equation(Form form)
    {
        var model = new RandomModels(9, true).Make(form);
        var quadratic = new Operator([.. model.Hamiltonian.Terms.Where(t => t.Product.Length <= 2)], model.Spinless);
        var free = new Model(quadratic, model.Sites, model.Spinless);
        var rows = model.ImpurityModes.SelectMany(mode => Ladder.Range(2, 2 * mode))
            .Select(ladder => Single(ladder, model.Spinless))
            .ToArray();
        var z = new Complex(0.2, 0.7);
        var ground = GroundState.Find(model, Solve.To(1e-9) with { LowestFrequency = 0.1 });
        var exact = new Exact(model);
        var bare = new Exact(free);
        Dense Of(Func<Operator, Operator, Complex> element) =>
            Dense.Build.Dense(rows.Length, rows.Length, (i, j) => element(rows[i], rows[j].Adjoint()));
        var dyson = Of((a, b) => bare.Greens(a, b, z)).Inverse() - Of((a, b) => exact.Greens(a, b, z)).Inverse();
        Near.Equal(0, (dyson - Of((a, b) => ground.GreensFunction(a, b, true).SelfEnergy(z))).FrobeniusNorm(), 1e-3);
    }

    [Fact]
    public void Without_interaction_it_is_the_resonant_level()
    {
        var g = Local(Hybridisation.Semicircle(0.1, 1).Impurity(0, epsD: 0.05));
        foreach (var omega in Frequencies)
        {
            var hybridisation = new Complex(0, -0.1 * (Math.Sqrt(1 + omega * omega) - omega));
            var expected = 1 / (new Complex(-0.05, omega) - hybridisation);
            Near.Equal(expected, g.Matsubara(omega), Math.Min(3 * g.Error(new(0, omega)), 3e-4 * expected.Magnitude));
            Near.Equal(0, g.SelfEnergy(new(0, omega)), 1e-12);
        }
        var finite = Presets.Anderson(4, 0, 0.3, epsD: 0.2);
        Near.Equal(new Exact(finite).Greens(C(0, Up), Cdag(0, Up), new(0, 0.1)), Local(finite).Matsubara(0.1), 1e-9);
    }

    [Fact]
    public void An_orbital_that_does_not_couple_has_the_atoms_two_poles()
    {
        var g = Local(Presets.Anderson(5, 2, 0), average: true);
        foreach (var z in Frequencies.Select(omega => new Complex(0, omega)))
        {
            Near.Equal(z / (z * z - 1), g.At(z), 1e-7);
            Near.Equal(1 + 1 / z, g.SelfEnergy(z), 1e-5);
        }
        Near.Equal(-0.5 * Math.Exp(-0.7), g.ImaginaryTime(0.7), 1e-7);
        Near.Equal(0.5 * Math.Exp(-0.7), g.ImaginaryTime(-0.7), 1e-7);
        Near.Equal(0.5 / Math.PI * (1 / 0.1 + 0.1 / 4.01), g.Spectral(1, 0.1), 1e-6);
    }

    [Fact]
    public void It_is_causal_and_has_the_exact_moments()
    {
        var model = Presets.Anderson(200, 2, 0.2, epsD: -0.6);
        var ground = GroundState.Find(model, Solve.To(1e-6) with { LowestFrequency = 0.01 });
        var g = ground.GreensFunction(C(0, Up), Cdag(0, Up));
        var n = ground.State.Expectation(N(0, Down)).Real;
        double Moment(int power) => g.Poles.Zip(g.Weights, (pole, weight) => Math.Pow(pole, power) * weight.Real).Sum();
        Assert.All(g.Weights, weight => Assert.True(weight.Real > 0 && weight.Imaginary == 0));
        Assert.All(Frequencies, omega => Assert.True(g.SelfEnergy(new(0.3, omega)).Imaginary < 0));
        Near.Equal([1, -0.6 + 2 * n, 0.36 - 2.4 * n + 4 * n + 0.2], [Moment(0), Moment(1), Moment(2)], 1e-3);
        Near.Equal(1, Moment(0), 1e-7);
        Near.Equal(n, g.ImaginaryTime(-1e-14), 1e-5);
    }

    [Fact]
    public void Friedels_sum_rule_ties_the_phase_at_the_Fermi_level_to_the_charge()
    {
        // In a wide flat band the bath gains no charge of its own, up to gamma / D.
        const double Gamma = 0.1;
        var options = Solve.To(1e-6) with { LowestFrequency = 1e-3 };
        var (g, ground) = Dmft.SolveImpurity(Hybridisation.Flat(Gamma, 50), 0.4, -0.1, options);
        var (low, higher) = (1 / g.Matsubara(1e-3), 1 / g.Matsubara(2e-3));
        var inverse = 2 * low - higher;
        Near.Equal(Gamma, inverse.Imaginary, 0.01 * Gamma);
        Near.Equal(ground.State.Expectation(N(0, Up)).Real, 1 - inverse.Phase / Math.PI, 3e-3);
    }

    [Fact]
    public void At_small_U_the_self_energy_is_that_of_second_order_perturbation_theory()
    {
        // The free levels of a uniform chain, with their weights on its first site.
        const int Sites = 40;
        const double U = 0.1;
        var levels = Enumerable.Range(1, Sites / 2)
            .Select(k => Math.PI * k / (Sites + 1))
            .Select(q => (Energy: 2 * Math.Cos(q), Weight: 2 * Math.Pow(Math.Sin(q), 2) / (Sites + 1)))
            .ToArray();
        var g = Local(Presets.Anderson(Sites, U, 1), 1e-9);
        foreach (var omega in Frequencies)
        {
            var second = (from a in levels
                          from b in levels
                          from c in levels
                          let weight = U * U * a.Weight * b.Weight * c.Weight
                          let energy = a.Energy + b.Energy + c.Energy
                          select -2 * omega * weight / (omega * omega + energy * energy)).Sum();
            Near.Equal(second, g.SelfEnergy(new(0, omega)).Imaginary, 0.01 * Math.Abs(second), $"at {omega}");
        }
    }

    [Fact]
    public void Continuous_baths_have_their_closed_forms()
    {
        foreach (var omega in new[] { 1e-6, 1e-2, 0.7, 20 })
        {
            Near.Equal(
                new Complex(0, -0.6 / Math.PI * Math.Atan(2 / omega)),
                Hybridisation.Flat(0.3, 2).At(new(0, omega)),
                1e-9);
            Near.Equal(
                new Complex(0, -0.15 * (Math.Sqrt(4 + omega * omega) - omega)),
                Hybridisation.Semicircle(0.3, 2).At(new(0, omega)),
                1e-8);

            // −Im Δ = ω on [0, 1] gives Δ = (z log(z / (z − 1)) − 1) / π.
            var z = new Complex(0, omega);
            Near.Equal(
                (z * Complex.Log(z / (z - 1)) - 1) / Math.PI,
                Hybridisation.FromTable([0, 0.37, 1], [0, 0.37, 1]).At(z),
                1e-9);
        }
        Assert.Contains(
            "row 2",
            Assert.Throws<InputException>(() => Hybridisation.FromTable([0, 1, 2], [1, -0.1, 1])).Message);
    }

    [Fact]
    public void A_site_of_the_bath_is_refused_by_name()
    {
        var ground = Solve.Ground(Presets.Anderson(5, 1, 0.2), 1e-3);
        Refusal.Names("site 3", () => ground.GreensFunction(C(3, Up), Cdag(3, Up)));
    }
}
