using System.Collections.Concurrent;
using Xunit.Abstractions;

namespace Sgs.Tests;

/// <summary>Close states, far sites and multiplets, against exact diagonalisation and free fermions.</summary>
public class HardModelTests(ITestOutputHelper output)
{
    /// <summary>SGS_TEST_MODELS asks for more than the usual number, of each family and method.</summary>
    private static readonly int Count =
        int.TryParse(Environment.GetEnvironmentVariable("SGS_TEST_MODELS"), out var count) ? count : 20;

    private static readonly SolverMethod[] Methods = [SolverMethod.Lbfgs, SolverMethod.Tree];

    /// <summary>Seeds with an excited state of another symmetry to rest in, or a faint distant configuration.</summary>
    private static readonly int[] Stubborn = [718, 1076, 1632, 1905, 1957];

    private static ParallelQuery<(int Seed, SolverMethod Method)> Runs(IEnumerable<int> seeds) => Partitioner
        .Create(
            seeds.SelectMany(_ => Methods, (seed, method) => (seed, method)), EnumerablePartitionerOptions.NoBuffering)
        .AsParallel();

    private static void IsHonest(Survey run) => Assert.True(run.Converged && run.Worst.InErrors <= 3, $"{run}");

    /// <summary>
    /// Each method has models of its own. A run that warns counts like any other, but for the measurements of a
    /// degenerate state.
    /// </summary>
    [Fact]
    public void Every_number_of_every_family_lies_within_its_errors()
    {
        int Own((int Seed, SolverMethod Method) run) => run.Seed + Count * Array.IndexOf(Methods, run.Method);
        var runs = Survey.Families.Keys
            .SelectMany(family =>
                Runs(Enumerable.Range(0, Count)).Select(run => Survey.Of(family, Own(run), run.Method)))
            .ToList();
        var missed = runs.FindAll(run => run.Worst.InErrors > 3);
        var report = $"{runs.Count} runs, {runs.Count(run => run.Warnings.Count > 0)} with a warning, "
            + $"{runs.Count(run => run.HasLargeError)} that name a large error, "
            + $"{missed.Count} more than three errors off, at most {runs.Max(run => run.Worst.InErrors):F1}";
        output.WriteLine(string.Join('\n', [report, .. missed]));
        var resolved = runs.SelectMany(run => run.Deviations).Where(one => one.IsResolved);
        foreach (var kind in resolved.GroupBy(one => one.Kind))
        {
            var median = kind.Select(one => one.Reported / one.True).Order().ElementAt(kind.Count() / 2);
            output.WriteLine($"{kind.Key}: the median error is {median:F0} times the true one");
            Assert.InRange(median, 1, 100);
        }
        Assert.All(runs, run => Assert.True(run.Converged && run.Worst.InErrors <= 10, $"{run}"));
        Assert.True(missed.Count <= runs.Count / 1000, string.Join('\n', missed));
        Assert.True(runs.Count(run => run.Warnings.Count > 0) <= runs.Count / 10, report);
    }

    [Fact]
    public void The_stubborn_seeds_converge_and_are_right() =>
        Runs(Stubborn).ForAll(run => IsHonest(Survey.Of("four sites", run.Seed, run.Method, 1e-6)));

    [Theory]
    [InlineData("four sites", 1)]
    [InlineData("four sites", 2)]
    [InlineData("four sites", 13)]
    [InlineData("four sites", 6)]
    public void The_flow_finds_the_other_well_too(string family, int seed) =>
        IsHonest(Survey.Of(family, seed, SolverMethod.Flow, 1e-5));

    [Theory]
    [InlineData(19)]
    [InlineData(43)]
    public void A_well_is_found_in_a_sector_with_a_zero_mode_filled(int seed) =>
        IsHonest(Survey.Of("spinless ring", seed, SolverMethod.Tree));

    [Theory]
    [InlineData(8)]
    [InlineData(9)]
    [InlineData(87)]
    [InlineData(293)]
    [InlineData(305)]
    [InlineData(329)]
    public void The_other_wells_of_a_sum_show_in_its_sector_and_in_its_errors(int seed) =>
        IsHonest(Survey.Of("two dots", seed, SolverMethod.Lbfgs));

    [Theory]
    [InlineData("two dots", 92)]
    [InlineData("four sites", 116)]
    [InlineData("spinless ring", 44)]
    [InlineData("two chains", 58)]
    [InlineData("free level", 92)]
    [InlineData("four sites", 269)]
    [InlineData("held spin", 416)]
    public void An_accuracy_leaves_the_errors_honest(string family, int seed) =>
        Runs([seed]).ForAll(run => IsHonest(Survey.Of(family, run.Seed, run.Method)));

    [Fact]
    public void A_sum_on_a_frustrated_trimer_finds_what_the_tree_does()
    {
        const int Length = 11;
        Operator Chain(int first) => Sum(first, first + Length - 2, r => Hop(r, r + 1));
        Operator Arm(int a) => -0.15 * Hop(a, 3 + Length * a) - Chain(3 + Length * a);
        var h = Sum(0, 2, a => 4 * N(a, Up) * N(a, Down) - 3.6 * N(a) - 0.7 * Hop(a, (a + 1) % 3) + Arm(a));
        Model model = new(h, 3 + 3 * Length);
        var tree = GroundState.Find(model, Solve.To(1e-4) with { Method = SolverMethod.Tree });
        var sum = GroundState.Find(model, Solve.To(1e-4));
        Assert.True(sum.Converged);
        Near.Equal(tree.Energy, sum.Energy, 3 * Math.Max(sum.EnergyError, tree.EnergyError));
    }

    [Fact]
    public void An_average_covers_the_whole_multiplet() =>
        Runs(Enumerable.Range(0, 2 * Count).Union(Stubborn)).ForAll(AverageIsWhole);

    private static void AverageIsWhole((int Seed, SolverMethod Method) run)
    {
        var model = HardFamilies.Multiplet(run.Seed);
        var (exact, ground) = (new Exact(model), GroundState.Find(model, Solve.To(1e-6) with { Method = run.Method }));
        Assert.True(ground.Converged, $"{run}");
        Near.Honest(exact.Energy, ground, rounding: 1e-9);
        var row = Operators.Ladder.Annihilate(new(0));
        var refined = ground.Responses.Greens([row], new("G", _ => []) { LowestFrequency = 0.3, Average = true });
        Assert.Equal((run, exact.Multiplet.Length), (run, refined.Multiplet));
        var z = new Complex(0, 0.3);
        Near.Equal(exact.Greens(C(0, Up), Cdag(0, Up), z), refined.Value.Diagonal(row.Mode).At(z), 1e-5, $"{run}");
    }
}
