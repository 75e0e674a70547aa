using Sgs.GroundStates;
using Sgs.Parallel;

namespace Sgs.Tests;

public class TreeTests
{
    /// <summary>SGS_TEST_MODELS asks for more than the usual number.</summary>
    private static readonly int Count =
        int.TryParse(Environment.GetEnvironmentVariable("SGS_TEST_MODELS"), out var count) ? count : 105;

    public static SolverOptions To(double tolerance) => Solve.To(tolerance) with { Method = SolverMethod.Tree };

    public static TheoryData<Form, bool> ConservingForms() =>
        Solve.Forms(Enum.GetValues<Form>().Where(form => form != Form.Majorana));

    private static void Agree(Func<int, (Model, Sector?)> make, IEnumerable<int> seeds)
    {
        var faults = new List<string>();
        foreach (var seed in seeds)
        {
            var (model, sector) = make(seed);
            try
            {
                var ground = GroundState.Find(model, To(1e-7) with { Sector = sector });
                Assert.True(ground.Converged, "not converged");
                Near.Honest(Exact.Lowest(model, sector), ground);
            }
            catch (Exception error)
            {
                faults.Add($"seed {seed}: {error.Message}");
            }
        }
        Assert.True(faults.Count == 0, string.Join('\n', faults));
    }

    [Fact]
    public void Random_models_of_every_form_agree_with_exact_diagonalisation() =>
        Agree(RandomModels.Any, Enumerable.Range(0, 2 * Count));

    [Fact]
    public void Random_models_with_pairing_on_the_impurity_agree_with_exact_diagonalisation() =>
        Agree(seed =>
            (RandomModels.PairedOnImpurity(seed), seed % 5 == 0 ? new() { Parity = (Parity)(seed % 2) } : null),
            Enumerable.Range(0, Count));

    [Fact]
    public void Random_models_of_many_flavours_agree_with_exact_diagonalisation() =>
        Agree(seed => (ManyFlavours.Make(seed), null), Enumerable.Range(0, Count / 3));

    [Theory]
    [MemberData(nameof(Solve.EveryForm), MemberType = typeof(Solve))]
    public void Measurements_match_exact_diagonalisation(Form form, bool complex) =>
        MatchExact(new RandomModels(7, complex).Make(form));

    [Fact]
    public void Measurements_with_pairing_on_the_impurity_match_exact_diagonalisation() =>
        Assert.All(Enumerable.Range(0, 8), seed => MatchExact(RandomModels.PairedOnImpurity(seed)));

    [Fact]
    public void A_tree_with_pairing_on_the_impurity_has_its_Greens_function_and_is_saved()
    {
        var model = RandomModels.PairedOnImpurity(0);
        var (exact, ground) = (new Exact(model), GroundState.Find(model, To(1e-8)));
        var z = new Complex(0, 0.3);
        foreach (var other in new[] { Cdag(0, Up), C(0, Down) })
            Near.Equal(exact.Greens(C(0, Up), other, z), ground.GreensFunction(C(0, Up), other).At(z), 1e-4);
        using var scratch = new Scratch();
        StateFile.Save(ground, scratch["state.h5"]);
        var loaded = StateFile.Load(scratch["state.h5"]);
        Near.Equal(ground.State.Densities(), loaded.State.Densities(), 1e-9);
        foreach (var method in new[] { SolverMethod.Auto, SolverMethod.Tree, SolverMethod.Lbfgs })
            Near.Honest(exact.Energy, loaded.Resume(To(1e-9) with { Method = method }));
    }

    private static void MatchExact(Model plain)
    {
        // A field on every mode leaves no degeneracy.
        var field = Sum(0, plain.Sites - 1, r => 0.05 * (plain.Spinless ? SpinlessFermions.N(r) : Sz(r)));
        var model = new Model(plain.Hamiltonian + field, plain.Sites, plain.Spinless, plain.Spins);
        var (vector, state) = (new Exact(model).Vector, GroundState.Find(model, To(1e-11)).State);
        var random = new Random(2);
        var operators = Enumerable.Range(0, 24).Select(i => Enumerable.Range(0, 1 + i % 6)
            .Aggregate((Operator)1, (product, _) => product * Majorana(random.Next(2 * model.Modes)))).ToArray();
        foreach (var (op, value) in operators.Zip(state.Expectations(operators)))
            Near.Equal(Fock.Expect(op, vector), value, 2e-5, $"{op}");
        var sites = Enumerable.Range(0, model.Sites);
        double Expect(Operator op) => Fock.Expect(op, vector).Real;
        Near.Equal(sites.Select(r => Expect(model.Spinless ? SpinlessFermions.N(r) : N(r))), state.Densities(), 2e-5);
        for (var from = 0; from < model.Sites && !model.Spinless; from++)
            Near.Equal(sites.Select(r => Expect(SS(from, r))), state.SpinCorrelation(from), 2e-5, $"from {from}");
        Near.Equal(
            sites.Select(r => Fock.Renyi2(vector, (r + 1) * model.ModesPerSite)), state.Renyi2([.. sites]), 5e-5);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void The_variance_is_that_of_the_squared_Hamiltonian(bool mixed)
    {
        // The loose tolerance freezes part of the bath, so the leak to frozen levels counts.
        var h = Presets.Kanamori(2, 7, 3, 0.5, 0.3).Hamiltonian + (mixed ? 0.3 * Hop(0, 9) : 0);
        var ground = GroundState.Find(new Model(h, 14), To(mixed ? 1e-2 : 1e-4));
        var shifted = h - ground.Energy;
        Near.Equal(0, ground.State.Expectation(shifted), 1e-10);
        var exact = ground.State.Expectation(shifted * shifted).Real;
        Assert.True(exact > 1e-6);
        Near.Equal(exact, ground.Variance, 0.15 * exact);
    }

    [Fact]
    public void A_tree_agrees_with_the_sum_on_long_chains()
    {
        Model[] models = [Presets.Anderson(300, 2, 0.2, epsD: -0.7), Presets.Kondo(40, 1, 2, 0.5, closingSite: true)];
        foreach (var (model, tolerance) in models.Zip([1e-7, 1e-4]))
        {
            var (sum, tree) = (Solve.Ground(model, tolerance), GroundState.Find(model, To(tolerance)));
            Assert.Equal(sum.Sector, tree.Sector);
            Near.Equal(sum.Energy, tree.Energy, Math.Max(sum.EnergyError, tree.EnergyError));
            Near.Equal(sum.State.SpinCorrelation(0), tree.State.SpinCorrelation(0), 10 * tolerance + 1e-4);
            Near.Equal(sum.State.Densities(), tree.State.Densities(), 10 * tolerance + 1e-4);
        }
    }

    [Fact]
    public void Orbitals_that_do_not_interact_with_each_other_add_their_energies()
    {
        const int Length = 60;
        Operator Orbital(int first) => 2 * N(first, Up) * N(first, Down) - N(first)
            - Math.Sqrt(0.2) * Hop(first, first + 1) - Sum(first + 1, first + Length - 2, r => Hop(r, r + 1));
        var one = Solve.Ground(new Model(Orbital(0), Length), 1e-9);
        var three = GroundState.Find(new Model(Sum(0, 2, a => Orbital(a * Length)), 3 * Length), To(1e-5));
        Near.Honest(3 * one.Energy, three, 1e-8);
    }

    [Fact]
    public void A_flavour_may_have_more_orbitals_than_a_word_has_bits()
    {
        var model = Presets.Anderson(70, 1, 0.2);
        var whole = GroundState.Find(model, To(1e-6) with { Compress = false, Sector = new() { Up = 35, Down = 35 } });
        Assert.Equal(140, whole.ActiveModes);
        Near.Honest(Solve.Ground(model, 1e-9).Energy, whole, 1e-9);
    }

    [Fact]
    public void A_Hunds_magnet_is_not_taken_for_the_ground_state_at_a_loose_tolerance()
    {
        var model = Presets.Kanamori(3, 30, 3, 0.6, 0.2);
        var tight = GroundState.Find(model, To(1e-5));
        foreach (var tolerance in new[] { 1e-2, 1e-3 })
            Near.Honest(tight.Energy - tight.EnergyError, GroundState.Find(model, To(tolerance)));
    }

    [Fact]
    public void The_same_seed_gives_the_same_bits_on_any_threads_and_processes()
    {
        var model = Presets.Kondo(12, 1, channels: 3, t: 0.5);
        double[] Run(int threads, long seed, IProcesses? processes = null)
        {
            var context = Solve.Unlimited with { Processes = processes is null ? null : new(processes) };
            var ground = Solver.Run(model, To(1e-4) with { Threads = threads, Seed = seed }, context);
            var steps = ground.History.SelectMany(step => new[] { step.Energy, step.Variance });
            return [ground.EnergyError, .. steps, .. ground.State.SpinCorrelation(0)];
        }
        var alone = Run(1, 5);
        Assert.Equal(alone, Run(3, 5));
        Assert.All(ThreadProcesses.Run(3, processes => Run(1, 5, processes)), shared => Assert.Equal(alone, shared));
        Assert.NotEqual(alone, Run(1, 6));
    }

    [Fact]
    public void What_a_tree_lacks_is_refused_by_name()
    {
        var kitaev = Sum(0, 18, r => Complex.ImaginaryOne * Majorana(2 * r + 1) * Majorana(2 * r + 2));
        Refusal.Names(
            "pairing inside the bath", () => GroundState.Find(new Model(kitaev, 20, spinless: true), To(1e-3)));
        Refusal.Names("covariance", () => GroundState.Find(Presets.Anderson(4, 1, 0.2), To(1e-3)).State.ToGaussians());
    }
}
