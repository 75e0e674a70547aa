using Sgs.LinearAlgebra;
using Sgs.Sums;

namespace Sgs.Jobs;

/// <summary>A job's <c>[measure]</c> tables, checked against the model before any time is spent on solving it.</summary>
internal sealed class MeasurePlan
{
    private readonly Model model;
    private readonly (string Name, Operator Value)[] operators;
    private readonly bool spinCorrelation, densities, impurityEntropy;
    private readonly int[]? cuts;

    public MeasurePlan(Job job, Model model)
    {
        this.model = model;
        Table table = job.Root.Section("measure").Allow("spin_correlation", "densities", "renyi2", "impurity_entropy", "operators", "greens_function");
        operators = [.. table.Section("operators").Settings.Select(setting => (setting.Name, setting.Expression(model.Sites, model.Spinless, job.Parameters)))];
        foreach ((_, Operator value) in operators) model.Require(value, "measure.operators");
        (spinCorrelation, densities, impurityEntropy) = (table["spin_correlation"]?.Flag() ?? false, table["densities"]?.Flag() ?? false, table["impurity_entropy"]?.Flag() ?? false);
        if (spinCorrelation && model.Spinless) throw table["spin_correlation"]!.Fault("a spinless model has no spin correlation");
        cuts = table["renyi2"] switch
        {
            null or { Value: false } => null,
            { Value: true } => Indices.Range(model.Sites),
            var list => [.. list.List().Select(cut => cut.Integer())],
        };
        Entropy.RequireFeasible(model, cuts ?? [], "measure.renyi2");
        if (impurityEntropy && (cuts is not { Length: >= 3 } || !cuts.SequenceEqual(Indices.Range(cuts.Length))))
            throw table["impurity_entropy"]!.Fault("impurity_entropy needs renyi2 = true, or the cuts 0, 1, 2, … without a gap");
        Greens = table["greens_function"] is { } greens ? new GreensPlan(greens.Table(), model) : null;
    }

    public GreensPlan? Greens { get; }

    /// <summary>The options, with what the Green's function needs of the compression.</summary>
    public SolverOptions Prepare(SolverOptions options) =>
        Greens is null ? options : options with { GreensFunctionSites = [Greens.Site], LowestFrequency = Greens.LowestFrequency };

    /// <summary>Measures. After a cancellation the entropies and the Green's function, which can take long, are left out.</summary>
    public Measurements Run(GroundState ground, SolverOptions options, CancellationToken cancellation)
    {
        Complex[] values = ground.State.Expectations([.. operators.Select(named => named.Value)]);
        Measurements found = new()
        {
            Operators = [.. operators.Select((named, i) => (named.Name, values[i], named.Value.FindNonHermitianTerm() is null))],
            SpinCorrelation = spinCorrelation ? model.ByDistance(ground.State.SpinCorrelation(0)) : null,
            Densities = densities ? ground.State.Densities() : null,
        };
        if (cuts is not null && !cancellation.IsCancellationRequested)
            found = found with
            {
                Renyi2 = new Curve(Array.ConvertAll(cuts, cut => (double)cut), ground.State.Renyi2(cuts)),
                EntropyWithoutImpurity = impurityEntropy ? Analysis.EntropyWithoutImpurity(model, cuts.Length, options) : null,
            };
        return Greens is null || cancellation.IsCancellationRequested ? found : found with { Greens = Greens.Run(ground, cancellation) };
    }
}

/// <summary>What a job measured; null where it did not ask.</summary>
internal sealed record Measurements
{
    public (string Name, Complex Value, bool Hermitian)[] Operators { get; init; } = [];
    public double[]? SpinCorrelation { get; init; }
    public double[]? Densities { get; init; }
    public Curve? Renyi2 { get; init; }
    public double[]? EntropyWithoutImpurity { get; init; }
    public GreensTables? Greens { get; init; }
}
