namespace Sgs.Tests;

public class RandomModelTests
{
    /// <summary>SGS_TEST_MODELS asks for more than the usual number.</summary>
    private static readonly int Count =
        int.TryParse(Environment.GetEnvironmentVariable("SGS_TEST_MODELS"), out var count) ? count : 231;

    [Fact]
    public void Random_models_agree_with_exact_diagonalisation_or_say_that_they_did_not_converge()
    {
        var (faults, converged) = (new List<string>(), 0);
        for (var seed = 0; seed < Count; seed++)
        {
            var (model, sector) = RandomModels.Any(seed);
            var exact = new Exact(model, sector);
            try
            {
                var ground = GroundState.Find(model, Solve.To(1e-7) with { Sector = sector, MaxRank = 40 });
                Assert.True(ground.Energy >= exact.Energy - 1e-11, "the energy is below the exact one");
                if (!ground.Converged) continue;
                Near.Honest(exact.Energy, ground);
                converged++;
            }
            catch (Exception error)
            {
                faults.Add($"seed {seed}: {error.Message}");
            }
        }
        Assert.True(faults.Count == 0, string.Join('\n', faults));
        Assert.True(converged >= 0.99 * Count, $"only {converged} of {Count} converged");
    }

    [Theory]
    [MemberData(nameof(Solve.EveryForm), MemberType = typeof(Solve))]
    public void The_energy_scales_with_the_unit(Form form, bool complex)
    {
        var model = new RandomModels(3, complex).Make(form);
        var exact = new Exact(model).Energy;
        foreach (var unit in new[] { 1e-6, 1e6 })
        {
            var scaled = new Model(unit * model.Hamiltonian, model.Sites, model.Spinless, model.Spins);
            var ground = Solve.Ground(scaled, 1e-7 * unit);
            Assert.True(ground.Converged);
            Near.Honest(unit * exact, ground, 1e-11 * unit);
        }
    }

    [Theory]
    [MemberData(nameof(Solve.EveryForm), MemberType = typeof(Solve))]
    public void The_energy_is_unchanged_by_relabelling_sites_and_by_gauge_phases(Form form, bool complex)
    {
        var model = new RandomModels(4, complex).Make(form);
        var random = new Random(1);
        var sites = Enumerable.Range(0, model.Sites).ToArray();
        random.Shuffle(sites);
        var phases = Enumerable.Range(0, model.Modes)
            .Select(_ => Complex.FromPolarCoordinates(1, 7 * random.NextDouble()))
            .ToArray();
        Operator Moved(int ladder)
        {
            var mode = ladder / 2;
            var c = model.Spinless ? SpinlessFermions.C(sites[mode]) : C(sites[mode / 2], (Spin)(mode % 2));
            c *= phases[mode];
            return ladder % 2 == 0 ? c : c.Adjoint();
        }
        Operator h = 0;
        foreach (var term in model.Hamiltonian.Terms)
            h += Fock.LaddersOf(term).Select(Moved).Aggregate((Operator)term.Coefficient, (all, c) => all * c);
        var moved = new Model(h, model.Sites, model.Spinless, model.Spins.Select(site => sites[site]));
        Near.Equal(Solve.Ground(model).Energy, Solve.Ground(moved).Energy, 3e-8);
    }
}
