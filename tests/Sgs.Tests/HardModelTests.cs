using System.Collections.Concurrent;

namespace Sgs.Tests;

/// <summary>Distant configurations and multiplets, against exact diagonalisation.</summary>
public class HardModelTests
{
    /// <summary>SGS_TEST_MODELS asks for more than the usual number.</summary>
    private static readonly int Count =
        int.TryParse(Environment.GetEnvironmentVariable("SGS_TEST_MODELS"), out var count) ? count : 40;

    /// <summary>Seeds with an excited state of another symmetry to rest in, or a faint distant configuration.</summary>
    private static readonly int[] Stubborn = [718, 1076, 1632, 1905, 1957];

    private static void ForEach(SolverMethod method, Func<int, Model> make, Action<Model, Exact, GroundState> check)
    {
        var (faults, converged) = (new ConcurrentQueue<string>(), 0);
        Enumerable.Range(0, Count).Union(Stubborn).AsParallel().ForAll(seed =>
        {
            var model = make(seed);
            var exact = new Exact(model);
            try
            {
                var ground = GroundState.Find(model, Solve.To(1e-6) with { Method = method, Threads = 1 });
                if (!ground.Converged) return;
                Interlocked.Increment(ref converged);
                Near.Honest(exact.Energy, ground, rounding: 1e-9);
                check(model, exact, ground);
            }
            catch (Exception error)
            {
                faults.Enqueue($"seed {seed}: {error.Message}");
            }
        });
        Assert.True(faults.IsEmpty, $"{faults.Count} faults\n{string.Join('\n', faults)}");
        Assert.True(converged >= 0.95 * Count, $"only {converged} of {Count} converged");
    }

    [Theory]
    [InlineData(SolverMethod.Lbfgs)]
    [InlineData(SolverMethod.Tree)]
    public void Distant_configurations_are_mixed_in(SolverMethod method) =>
        ForEach(method, HardFamilies.Tunnelling, (_, exact, ground) =>
        {
            if (ground.Warnings.Count > 0) return;
            Operator[] operators = [N(0), Sz(0)];
            var found = ground.Statics.Measure(operators);
            foreach (var (i, value) in operators.Index())
                Near.Equal(
                    Fock.Expect(value, exact.Vector), found.Values[i], 3 * found.Errors[i].Total + 1e-7, $"{value}");
        });

    [Fact]
    public void A_sum_on_a_frustrated_trimer_finds_what_the_tree_does_or_says_that_it_did_not()
    {
        const int Length = 11;
        Operator Chain(int first) => Sum(first, first + Length - 2, r => Hop(r, r + 1));
        Operator Arm(int a) => -0.15 * Hop(a, 3 + Length * a) - Chain(3 + Length * a);
        var h = Sum(0, 2, a => 4 * N(a, Up) * N(a, Down) - 3.6 * N(a) - 0.7 * Hop(a, (a + 1) % 3) + Arm(a));
        Model model = new(h, 3 + 3 * Length);
        var tree = GroundState.Find(model, Solve.To(1e-4) with { Method = SolverMethod.Tree });
        var sum = GroundState.Find(model, Solve.To(1e-4));
        Assert.True(sum.Energy - tree.Energy <= 3 * sum.EnergyError);
        Assert.True(sum.Energy - tree.Energy < 3e-4 || !sum.Converged);
    }

    [Theory]
    [InlineData(SolverMethod.Lbfgs)]
    [InlineData(SolverMethod.Tree)]
    public void An_average_covers_the_whole_multiplet(SolverMethod method) =>
        ForEach(method, HardFamilies.Multiplet, (_, exact, ground) =>
        {
            var row = Operators.Ladder.Annihilate(new(0));
            var refined = ground.Responses.Greens([row], new(0.3, Average: true), _ => default);
            Assert.Equal(exact.Multiplet.Length, refined.Multiplet);
            var z = new Complex(0, 0.3);
            Near.Equal(exact.Greens(C(0, Up), Cdag(0, Up), z), refined.Value.Diagonal(row.Mode).At(z), 1e-5);
        });
}
