using Sgs.Baths;
using Sgs.GroundStates;
using Sgs.LinearAlgebra;
using Sgs.Operators;

namespace Sgs.Tests;

public class SolverTests
{
    [Fact]
    public void The_papers_benchmark_comes_out_with_its_sum_rule()
    {
        var dot = N(0, Up) * N(0, Down) - 0.5 * N(0);
        var h = dot - Math.Sqrt(0.2) * Hop(0, 1) - Sum(1, 498, r => Hop(r, r + 1));
        var ground = Solve.Ground(new Model(h, sites: 500));

        // DMRG on a compressed bath gives −635.3490845113.
        Near.Honest(-635.3490845113, ground, 1e-9);
        Assert.True(ground.Converged && ground.EnergyError <= 1e-8);
        Assert.InRange(Math.Abs(Analysis.IntegratedCorrelation(ground.State.SpinCorrelation(from: 0))[^1]), 0, 2e-6);
        Assert.Empty(ground.Warnings);
    }

    [Fact]
    public void The_same_seed_gives_the_same_bits_at_any_thread_count()
    {
        var model = Presets.Kondo(12, 1, channels: 2, closingSite: true);
        double[] Run(int threads, long seed)
        {
            var ground = GroundState.Find(model, new() { Tolerance = 1e-4, Threads = threads, Seed = seed });
            var steps = ground.History.SelectMany(step => new[] { step.Energy, step.Variance });
            return [.. steps, .. ground.State.SpinCorrelation(0), .. ground.State.Renyi2([0])];
        }
        Assert.Equal(Run(1, 5), Run(3, 5));
        Assert.NotEqual(Run(1, 5), Run(1, 6));
    }

    [Theory]
    [InlineData(1, 5, false)]
    [InlineData(2, 3, true)]
    [InlineData(2, 3, false)]
    [InlineData(3, 2, true)]
    public void Kondo_models_match_exact_diagonalisation(int channels, int length, bool closed)
    {
        foreach (var j in new[] { 1.3, -0.8 })
        {
            var model = Presets.Kondo(length, j, channels, closingSite: closed);
            var (exact, ground) = (new Exact(model), Solve.Ground(model));
            Near.Honest(exact.Energy, ground);
            Near.Equal(1, ground.State.Expectation(N(0) * N(0)), 1e-9);
            Assert.Equal(exact.Multiplet.Length > 1, ground.Warnings.Any(warning => warning.Contains("degenerate")));
        }
    }

    [Fact]
    public void The_even_and_odd_channels_of_a_ring_are_found_and_projected_on() =>
        Assert.Equal(8, Images(Presets.Kondo(80, 1, 2, closingSite: true), 1e-4));

    private static int Images(Model model, double tolerance) =>
        GroundState.Find(model, Solve.To(tolerance) with { MaxRank = 1 }).Summary.Images;

    [Fact]
    public void A_Wilson_chain_is_the_one_that_the_manual_writes_out()
    {
        var dot = N(0, Up) * N(0, Down) - 0.5 * N(0) - Math.Sqrt(0.2) * Hop(0, 1);
        var written = new Model(dot - Hop(1, 2) - Hop(2, 3) / 2 - Hop(3, 4) / 4, 5);
        var preset = Presets.Anderson(3, 1, 0.2, wilsonSites: 2, wilsonLambda: 2);
        Assert.Null(written.DifferenceFrom(preset));
        Near.Honest(new Exact(written).Energy, Solve.Ground(preset));
    }

    [Fact]
    public void A_block_for_each_flavour_gives_the_exact_energy()
    {
        var model = Presets.Kanamori(2, 3, 2, 0, 0.3, crystalField: [0, 0.2]);
        Mode[] Flavour(int k) =>
            [.. Mode.Range(model.Modes).Where(mode => mode % 2 == k % 2 && OrbitalOf(mode / 2) == k / 2)];
        static int OrbitalOf(int site) => site < 2 ? site : (site - 2) / 2;
        var options = Solve.To(1e-7);
        var recipe = Solver.Recipe(model, options) with { Blocks = [.. Enumerable.Range(0, 4).Select(Flavour)] };
        Near.Honest(new Exact(model).Energy, Solver.Run(model, recipe, options, Solve.Unlimited));
    }

    [Theory]
    [InlineData(0, 2)]
    [InlineData(1e-7, 1)]
    public void A_weak_field_on_the_bath_is_not_mistaken_for_a_symmetry(double field, int images) =>
        Assert.Equal(images, Images(new Model(Presets.Anderson(40, 1, 0.2).Hamiltonian + field * Sz(9), 40), 1e-9));

    [Fact]
    public void The_Kanamori_atom_obeys_Hunds_rule()
    {
        // Three electrons of parallel spin feel U − 3J between each pair.
        var ground = Solve.Ground(Presets.Kanamori(3, 1, u: 4, j: 0.5, gamma: 0, epsD: -7.5));
        Near.Equal(3 * -7.5 + 3 * (4 - 1.5), ground.Energy, 1e-8);
        Near.Equal(15.0 / 4, ground.State.Expectation(Sum(0, 2, a => Sum(0, 2, b => SS(a, b)))), 1e-6);
        Assert.Contains(ground.Warnings, warning => warning.Contains("degenerate"));
    }

    [Fact]
    public void The_Kanamori_preset_matches_exact_diagonalisation()
    {
        var model = Presets.Kanamori(2, 3, 2, 0.3, 0.3, crystalField: [0, 0.2]);
        Near.Honest(new Exact(model).Energy, Solve.Ground(model, 1e-7));
    }

    [Fact]
    public void A_chain_of_spins_alone_has_the_Heisenberg_energy() =>
        Near.Honest(-2, Solve.Ground(new Model(Sum(0, 3, r => SS(r, (r + 1) % 4)), 4, spins: [0, 1, 2, 3])));

    [Fact]
    public void Deep_in_the_Kondo_regime_the_state_is_the_singlet_or_carries_a_warning()
    {
        var model = Presets.Anderson(1000, 1, 1 / 30.0);
        var ground = Solve.Ground(model, 1e-6);
        Assert.InRange(Math.Abs(Analysis.IntegratedCorrelation(ground.State.SpinCorrelation(0))[^1]), 0, 1e-4);
        var broken = GroundState.Find(model, Solve.To(1e-2) with { Project = false });
        Assert.InRange(Math.Abs(Analysis.IntegratedCorrelation(broken.State.SpinCorrelation(0))[^1]), 1e-4, 10);
        Assert.Contains(broken.Warnings, warning => warning.Contains("breaks spin rotation"));
    }

    [Fact]
    public void Limits_and_cancellation_return_an_upper_bound_that_is_not_called_converged()
    {
        var model = Presets.Anderson(6, 2, 0.3);
        var exact = new Exact(model).Energy;
        foreach (var (ground, reason) in new[]
        {
            (GroundState.Find(model, Solve.To(1e-9) with { MaxRank = 1 }), "max_rank"),
            (GroundState.Find(model, Solve.To(1e-9) with { TimeLimit = TimeSpan.FromTicks(1) }), "time_limit"),
            (GroundState.Find(model, Solve.To(1e-9), null, new CancellationToken(true)), "interrupted"),
            (GroundState.Find(model, Solve.To(1e-18)), "rounding"),
        })
        {
            Assert.False(ground.Converged);
            Assert.Contains(reason, ground.Warnings[0]);
            Near.Honest(exact, ground);
        }
    }

    [Fact]
    public void A_dot_on_a_superconductor_turns_from_singlet_to_doublet()
    {
        Parity? At(double u) => Solve.Ground(new Model(
            u * N(0, Up) * N(0, Down) - u / 2 * N(0) - 0.5 * Hop(0, 1) - Sum(1, 78, r => Hop(r, r + 1))
            + 0.3 * Sum(1, 79, r => Cdag(r, Up) * Cdag(r, Down) + C(r, Down) * C(r, Up)), 80), 1e-6).Sector.Parity;
        Assert.Equal([Parity.Even, Parity.Odd], new[] { At(0.2), At(4) });
    }

    [Fact]
    public void The_papers_A_and_U_give_the_Hamiltonian_that_they_stand_for()
    {
        var (a, u) = (new double[8, 8], new double[4, 4, 4, 4]);
        for (var k = 0; k < 7; k++) a[k + 1, k] = -(a[k, k + 1] = 0.3 + 0.1 * k);
        for (var code = 0; code < 256; code++)
        {
            int[] at = [code & 3, code >> 2 & 3, code >> 4 & 3, code >> 6];
            if (at.Distinct().Count() == 4) u[at[0], at[1], at[2], at[3]] = 0.05 * Indices.PermutationSign(at);
        }
        var written = Sum(0, 6, k => new Complex(0, 2 * a[k, k + 1]) * Majorana(k) * Majorana(k + 1))
            + 1.2 * Majorana(0) * Majorana(1) * Majorana(2) * Majorana(3);
        Near.Honest(new Exact(new Model(written, 4, spinless: true)).Energy, Solve.Ground(Presets.FromMajorana(a, u)));
        a[0, 1] = 1;
        Assert.Contains("not antisymmetric", Assert.Throws<InputException>(() => Presets.FromMajorana(a, u)).Message);
    }

    [Fact]
    public void A_conserving_model_gives_the_same_answer_in_Bogoliubov_form()
    {
        var model = Presets.Anderson(20, 1, 0.2);
        var options = Solve.To(1e-7);
        var recipe = Solver.Recipe(model, options) with { Form = StateForm.Bogoliubov };
        var general = Solver.Run(model, recipe, options, Solve.Unlimited);
        var special = GroundState.Find(model, options);
        Assert.Null(general.Sector.Particles);
        Near.Equal(special.Energy, general.Energy, 2e-7);
        Near.Equal(special.State.SpinCorrelation(0), general.State.SpinCorrelation(0), 1e-4);
    }
}
