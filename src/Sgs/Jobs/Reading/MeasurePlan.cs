using Sgs.GroundStates;
using Sgs.LinearAlgebra;
using Sgs.Measuring;
using Sgs.Operators;
using Sgs.Responses;
using Sgs.Transport;

namespace Sgs.Jobs;

/// <summary>A job's <c>[measure]</c> tables, checked against the model before any time is spent on solving.</summary>
internal sealed class MeasurePlan
{
    private const string OfTemperature = "at a temperature", OfLeads = "between superconducting leads";

    public MeasurePlan(Job job, Model model)
    {
        Table table = job.Root.Section("measure")
            .Allow("spin_correlation", "densities", "renyi2", "impurity_entropy", "operators", "greens_function",
                "susceptibility", "levels", "conductance");
        Operator Read(Setting setting) => setting.Expression(model.Sites, model.Spinless, job.Parameters);
        Operators = [.. table.Section("operators").Settings.Select(setting => (setting.Name, Read(setting)))];
        foreach ((_, Operator value) in Operators) model.Require(value, Input.Operators);
        SpinCorrelation = table["spin_correlation"]?.Flag() ?? false;
        Densities = table["densities"]?.Flag() ?? false;
        ImpurityEntropy = table["impurity_entropy"]?.Flag() ?? false;
        if (SpinCorrelation && model.Spinless)
            throw table["spin_correlation"]!.Fault("a spinless model has no spin correlation");
        Cuts = table["renyi2"] switch
        {
            null or { Value: false } => null,
            { Value: true } => Indices.Range(model.Sites),
            var list => [.. list.List().Select(cut => cut.Integer())],
        };
        if (Cuts is not null) Renyi.RequireFeasible(model, Cuts, Input.EntropyCuts);
        bool hasLeadingCuts = Cuts is { Length: >= 3 } && Cuts.SequenceEqual(Indices.Range(Cuts.Length));
        if (ImpurityEntropy && !hasLeadingCuts)
            throw table["impurity_entropy"]!.Fault(
                "impurity_entropy needs renyi2 = true, or the cuts 0, 1, 2, … without a gap");
        Greens = table["greens_function"] is { } greens ? new GreensPlan(greens.Table(), model) : null;
        Susceptibilities = new SusceptibilityPlan(table.Section("susceptibility"), model, Read);
        Mode[] responding = [.. Susceptibilities.Operators.SelectMany(named => named.Value.Modes)];
        KeptModes = [.. responding.Union(Greens is null ? [] : model.ModesOf(Greens.Site))];
        KeptSites = [.. KeptModes.Except(model.ImpurityModes).Select(model.SiteOf).Distinct()];
        bool IsLocal(Operator value) => value.Modes.All(model.ImpurityModes.Contains);
        IsOfImpurity = !SpinCorrelation && !Densities && Cuts is null && KeptSites is []
            && Operators.All(named => IsLocal(named.Value));
        Levels = table["levels"]?.Table().Allow("count").Required("count").Integer();
        if (Levels is not null && model.Temperature > 0)
            throw table["levels"]!.Fault("levels are those of the Hamiltonian, and do not go with a temperature");
        if (Levels is int count) LevelSolver.Check(model, job.ReadOptions().Sector, count);
        Terminals = table["conductance"]?.Flag() == true ? new(model) : null;
        if (model.Continuum?.HasPairedLeads == true) RequireOrbitals(table, model.Continuum.Orbitals, OfLeads);
        if (model.Temperature > 0) RequireOrbitals(table, model.Continuum!.Orbitals, OfTemperature);
        foreach (string section in model.Temperature > 0 ? new[] { "greens_function", "susceptibility" } : [])
            if (table.Section(section)["average"] is { Value: false } single)
                throw single.Fault("average cannot be false at a temperature, where all states count");
    }

    public (string Name, Operator Value)[] Operators { get; }
    public bool SpinCorrelation { get; }
    public bool Densities { get; }
    public int[]? Cuts { get; }
    public bool ImpurityEntropy { get; }
    public GreensPlan? Greens { get; }

    /// <summary>How many are listed.</summary>
    public int? Levels { get; }

    /// <summary>The leads, if their conductance is wanted.</summary>
    public Terminals? Terminals { get; }
    public SusceptibilityPlan Susceptibilities { get; }

    /// <summary>
    /// The modes that a response needs outside the bath, and the sites that have to be kept out for that.
    /// </summary>
    public Mode[] KeptModes { get; }

    public int[] KeptSites { get; }

    /// <summary>Whether a Wilson tree can measure all of it, which needs no site of the bath.</summary>
    public bool IsOfImpurity { get; }

    /// <summary>The goal of the costliest response, if there is any.</summary>
    public Goal? Response => Greens is not null ? Greens.Goal(accuracy: null)
        : Terminals is not null ? new Goal { LowestFrequency = ColdConductance.FirstFrequency(Terminals) }
        : Susceptibilities.Operators is [] ? null
        : new Goal { LowestFrequency = Goal.LowestOf(Susceptibilities.Matsubara), IsStatic = true };

    /// <summary>The files that a result with these measurements is written to.</summary>
    public IEnumerable<string> Files
    {
        get
        {
            yield return ResultNames.Result;
            yield return ResultNames.History;
            if (Operators.Length > 0) yield return ResultNames.Operators;
            if (SpinCorrelation) yield return ResultNames.SpinCorrelation;
            if (Densities) yield return ResultNames.Densities;
            if (Levels is not null) yield return ResultNames.Levels;
            if (Terminals is not null) yield return ResultNames.Conductance;
            if (Cuts is not null) yield return ResultNames.Renyi2;
            if (ImpurityEntropy) yield return ResultNames.ImpurityEntropy;
            foreach (string file in Susceptibilities.Files.Concat(Greens?.Files ?? [])) yield return file;
        }
    }

    /// <summary>A fitted bath has no sites, nor has one of quasiparticles.</summary>
    private void RequireOrbitals(Table table, int orbitals, string when)
    {
        string cause = $"{when} only the impurity's orbitals can be measured";
        Setting? ofSites = SpinCorrelation ? table["spin_correlation"]
            : Densities ? table["densities"]
            : Cuts is null ? null : table["renyi2"];
        if (ofSites is not null) throw ofSites.Fault($"{ofSites.Name} needs the sites of the bath, and {cause}");
        void Require((string Name, Operator Value)[] all, string section)
        {
            foreach ((string name, _) in all.Where(named => named.Value.Modes.Any(mode => mode >= 2 * orbitals)))
                throw table.Section(section).Settings.First(own => own.Name == name)
                    .Fault($"{Spelling.Shorten(name)} acts on the bath, and {cause}");
        }
        Require(Operators, "operators");
        Require(Susceptibilities.Operators, "susceptibility");
        if (Greens?.Site >= orbitals) throw table["greens_function"]!.Fault($"site is in the bath, and {cause}");
    }

    /// <summary>The options, with the sites that the responses need outside the bath.</summary>
    public SolverOptions Prepare(SolverOptions options) => options with { GreensFunctionSites = KeptSites };
}
