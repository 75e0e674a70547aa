namespace Sgs.Tests;

/// <summary>The lowest states of finite models, against exact diagonalisation and free fermions.</summary>
public class LevelTests
{
    /// <summary>SGS_TEST_MODELS asks for more than the usual number.</summary>
    private static readonly int Count =
        int.TryParse(Environment.GetEnvironmentVariable("SGS_TEST_MODELS"), out var count) ? count : 42;

    private static void Compare(Model model, Sector? sector, int count, double tolerance, SolverMethod method)
    {
        var exact = new Exact(model, sector).Levels;
        count = Math.Min(count, exact.Length);
        Operator Density(int site) => model.Spinless ? SpinlessFermions.N(site) : N(site, Up);
        Operator[] operators = [Density(0), Density(model.Sites - 1), Density(1) * Density(model.Sites - 1)];
        var ground =
            GroundState.Find(model, Solve.To(tolerance) with { Sector = sector, MaxRank = 40, Method = method });
        var levels = ground.Levels(count, operators);
        Assert.Equal(count, levels.Count);
        foreach (var (k, level) in levels.Index())
        {
            Assert.InRange(level.ExcitationError, 0, tolerance);
            Near.Equal(exact[k].Energy - exact[0].Energy, level.Excitation, level.ExcitationError
                + 1e-11, $"level {k}");
            var alike = exact.Where(other => Math.Abs(other.Energy - exact[k].Energy) < 3 * tolerance).ToArray();
            int Filled(Complex[] vector) => Array.FindIndex(vector, amplitude => amplitude.Magnitude > 1e-3);
            Assert.Contains(alike, other => Exact.Allows(level.Sector, Filled(other.Vector.Value)));
            if (alike is not [var (_, only)]) continue;
            foreach (var (i, value) in operators.Index())
                Near.Equal(
                    Fock.Dot(only.Value, Fock.Apply(value, only.Value)).Real, level.Operators[i].Real,
                    2 * level.OperatorErrors[i] + 1e-9, $"operator {i} of level {k}");
        }
    }

    private static void ForSeeds(int count, Action<int> compare)
    {
        var faults = new List<string>();
        for (var seed = 0; seed < count; seed++)
            if (Record.Exception(() => compare(seed)) is { } error) faults.Add($"seed {seed}: {error.Message}");
        Assert.True(faults.Count == 0, string.Join('\n', faults));
    }

    [Fact]
    public void The_levels_of_random_models_are_those_of_exact_diagonalisation() => ForSeeds(Count, seed =>
    {
        var (model, sector) = RandomModels.Any(seed);
        Compare(model, sector, 2 + seed % 13, 1e-7, seed % 2 == 0 ? SolverMethod.Auto : SolverMethod.Lbfgs);
    });

    [Fact]
    public void The_same_holds_with_pairing_on_the_impurity() => ForSeeds(Count / 4, seed =>
        Compare(RandomModels.PairedOnImpurity(seed), null, 3 + seed % 5, 1e-7, SolverMethod.Tree));

    [Theory]
    [InlineData(200, 1, 0.0, 12)]
    [InlineData(41, 1, 0.3, 20)]
    [InlineData(20, 2, 0.1, 14)]
    public void Nearly_free_chains_miss_none_of_their_degenerate_states(int length, int chains, double level, int count)
    {
        const double Tolerance = 1e-6, Faint = 1e-9;
        var h = MathNet.Numerics.LinearAlgebra.Matrix<double>.Build.Dense(length, length, (i, j) =>
            i + j == 0 ? level : Math.Abs(i - j) != 1 ? 0 : i + j == 1 ? -0.5 : -1);
        Operator Chain(int first) => Faint * N(first, Up) * N(first, Down) + level * N(first)
            + Sum(0, length - 2, r => h[r, r + 1] * Hop(first + r, first + r + 1));
        var costs = h.Evd()
            .EigenValues.Select(one => Math.Abs(one.Real)).SelectMany(cost => Enumerable.Repeat(cost, 2 * chains));
        var free = costs.Aggregate(new[] { 0.0 }, (lowest, cost) =>
            [.. lowest.Concat(lowest.Select(one => one + cost)).Order().Take(count)]);

        var model = new Model(Sum(0, chains - 1, k => Chain(k * length)), chains * length);
        var levels = GroundState.Find(model, Solve.To(Tolerance) with { Method = SolverMethod.Auto }).Levels(count);
        foreach (var (k, one) in levels.Index())
            Near.Equal(free[k], one.Excitation, one.ExcitationError + 10 * Faint, $"level {k}");
    }

    [Fact]
    public void The_levels_of_a_long_Kondo_chain_are_the_ground_states_of_their_sectors()
    {
        var model = Presets.Kondo(60, 0.8);
        var ground = Solve.Ground(model, 1e-6);
        var levels = ground.Levels(9);
        Assert.Equal([0, 0.5, 0.5, 0.5, 0.5], levels.Take(5).Select(level => level.TotalSpin!.Value));
        foreach (var level in levels.DistinctBy(level => level.Sector))
        {
            var own = GroundState.Find(
                model, Solve.To(1e-6) with { Sector = new() { Up = level.Sector.Up, Down = level.Sector.Down } });
            Near.Equal(own.Energy - ground.Energy, level.Excitation, level.ExcitationError
                + own.EnergyError + ground.EnergyError);
        }
    }

    [Fact]
    public void Hunds_atom_has_its_multiplets_with_their_spins()
    {
        const double J = 0.4;
        var levels = Solve.Ground(Presets.Kanamori(3, 1, 3, J, 0), 1e-8).Levels(20);
        (double Excitation, double Spin, int Count)[] multiplets = [(0, 1.5, 4), (3 * J, 0.5, 10)];
        var expected = multiplets.SelectMany(one => Enumerable.Repeat(one, one.Count));
        foreach (var (level, (excitation, spin, _)) in levels.Zip(expected))
        {
            Near.Equal(excitation, level.Excitation, 1e-8);
            Assert.Equal(spin, level.TotalSpin);
        }
    }

    [Fact]
    public void More_levels_than_there_are_states_are_refused()
    {
        var atom = Presets.Anderson(1, 1, 0);
        Refusal.Names("only 4 states", () => Solve.Ground(atom).Levels(5));
        Refusal.Names("only 2 states", () =>
            GroundState.Find(atom, new() { Sector = new() { Particles = 1 } }).Levels(3));
    }
}
