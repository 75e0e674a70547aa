using System.Diagnostics;
using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Parallel;
using Sgs.Solving;
using Sgs.Sums;

namespace Sgs.GroundStates;

/// <summary>How a solve is tied to its surroundings.</summary>
internal sealed record SolveContext
{
    public IProgress<SolveProgress>? Progress { get; init; }
    public CancellationToken Cancellation { get; init; }

    /// <summary>Told what the solver is busy with, when that is not the lowest state.</summary>
    public Action<string>? Status { get; init; }

    /// <summary>Given the best state so far at each of its ranks, and in between often enough to lose less than a minute.</summary>
    public Action<GroundState>? Checkpoint { get; init; }

    /// <summary>An earlier result to continue from.</summary>
    public Snapshot? Start { get; init; }

    public IProcesses? Processes { get; init; }
    public TimeSpan CheckpointInterval { get; init; } = TimeSpan.FromSeconds(30);
}

/// <summary>From a model and options to a ground state: builds the active space, runs the search and sums up.</summary>
internal static class Solver
{
    /// <summary>The share of the tolerance that the compression may use.</summary>
    private const double CompressionShare = 0.2;

    /// <summary>The relative error allowed in the hybridisation function where a Green's function is wanted.</summary>
    private const double HybridisationError = 2e-4;

    public static GroundState Run(Model model, SolverOptions options, SolveContext context)
    {
        ArgumentNullException.ThrowIfNull(model);
        ArgumentNullException.ThrowIfNull(options);
        return Run(model, Recipe(model, options, context.Start), options, context);
    }

    public static GroundState Run(Model model, ActiveRecipe recipe, SolverOptions options, SolveContext context)
    {
        Stopwatch clock = Stopwatch.StartNew();
        return model.IsReal ? Run<double>(model, recipe, options, context, clock) : Run<Complex>(model, recipe, options, context, clock);
    }

    /// <summary>Brings a saved result back to life. The active space is built again, and the energy must come out as it was saved.</summary>
    public static GroundState Restore(Snapshot saved, int threads) => saved.Model.IsReal ? Restore<double>(saved, threads) : Restore<Complex>(saved, threads);

    /// <summary>Checks the options against the model, and chooses the active space.</summary>
    public static ActiveRecipe Recipe(Model model, SolverOptions options, Snapshot? start = null)
    {
        options.Check();
        Sector sector = (options.Sector ?? new()).CheckedFor(model);
        foreach (int site in options.GreensFunctionSites) model.RequireSite(site, "measure.greens_function.site");
        int[] kept = [.. options.GreensFunctionSites.SelectMany(site => Indices.Range(model.ModesPerSite, site * model.ModesPerSite))];

        // The paper's algorithm uses no conservation law but parity.
        bool published = options is { Method: SolverMethod.Flow, Compress: false, Project: false } && sector.Particles is null;
        double lowest = options.LowestFrequency ?? 0, budget = options.Compress ? CompressionShare * options.Tolerance : 0;
        ActiveRecipe recipe = new(published ? StateForm.Bogoliubov : Partition.CheapestForm(model), sector, new(budget, lowest, HybridisationError), kept, options.Project);
        if (start is null) return recipe;

        // A resumed solve keeps all that the saved state had active.
        ActiveRecipe before = start.Recipe;
        if (before.Sector != sector) throw new InputException("the saved state was found for another [sector]") { Key = "sector" };
        if (start.Options.Project != options.Project)
            throw new InputException("the saved state was found with another setting of project") { Key = "solver.project" };
        double[] frequencies = Array.FindAll([lowest, before.Budget.LowestFrequency], frequency => frequency > 0);
        return recipe with
        {
            Form = before.Form,
            KeptModes = [.. kept.Union(before.KeptModes)],
            Budget = new(Math.Min(budget, before.Budget.Energy), frequencies.Length == 0 ? 0 : frequencies.Min(), HybridisationError),
        };
    }

    private static (EnergyFunctional<T> Functional, SectorCatalogue<T> Catalogue) Prepare<T>(Model model, ActiveRecipe recipe, SolverOptions options, IProcesses? processes)
        where T : unmanaged, INumberBase<T>
    {
        ActiveSpace<T> space = new(model, recipe);
        SectorCatalogue<T> catalogue = new(space, options.Project);
        return (new EnergyFunctional<T>(new ActiveHamiltonian<T>(space), options, new WorkerPool(options.Threads), processes), catalogue);
    }

    /// <summary>
    /// Another version may have compressed otherwise, so that its orbitals are not all active here and the energy is not reproduced. A far
    /// finer compression then holds them.
    /// </summary>
    private static GroundState Restore<T>(Snapshot saved, int threads, bool finer = false) where T : unmanaged, INumberBase<T>
    {
        SolverOptions options = saved.Options with { Threads = threads };
        CompressionBudget budget = saved.Recipe.Budget with { Energy = saved.Recipe.Budget.Energy * (finer ? 1e-6 : 1) };
        (EnergyFunctional<T> functional, SectorCatalogue<T> catalogue) = Prepare<T>(saved.Model, saved.Recipe with { Budget = budget }, options, null);
        List<SumCandidate<T>> members = Transfer.Candidates(saved, functional, catalogue);
        double allowed = options.Tolerance * (finer ? 0.1 : 1e-4) + 1e-12 * (Math.Abs(saved.Summary.Energy) + functional.Hamiltonian.NormBound);
        if (members.Count == saved.Members.Length && Math.Abs(members[0].Energy - saved.Summary.Energy) <= allowed)
            return new GroundState(new SumSolution<T>(members, saved.Summary.EnergyError, options, functional.Pool), saved.Summary);
        return finer ? throw new InputException("its states do not give the energy that was saved with them") : Restore<T>(saved, threads, finer: true);
    }

    private static GroundState Run<T>(Model model, ActiveRecipe recipe, SolverOptions options, SolveContext context, Stopwatch clock) where T : unmanaged, INumberBase<T>
    {
        (EnergyFunctional<T> functional, SectorCatalogue<T> catalogue) = Prepare<T>(model, recipe, options, context.Processes);
        SectorRace<T> search = new(functional, catalogue);
        Assessment<T> assessment = new(search, functional);
        // With more modes kept out of the bath the old orbitals are no longer in the active space, and the search starts afresh.
        if (context.Start is { } start && recipe.KeptModes.Except([.. start.Recipe.KeptModes, .. model.ImpurityModes]).Any() is false)
            foreach (SumCandidate<T> resumed in Transfer.Candidates(start, functional, catalogue))
            {
                if (resumed.Convergence.Last.Rank != resumed.Rank) resumed.Record(search.Goal);
                search.Adopt(resumed);
            }

        string? stopped = null;
        TimeSpan lastCheckpoint = clock.Elapsed;
        functional.Interrupt = current =>
        {
            if (context.Checkpoint is not null && clock.Elapsed - lastCheckpoint > context.CheckpointInterval && search.Leader.Rank > 0)
            {
                (Gaussian<T>[] states, Evaluation<T> at) = current();
                SumCandidate<T> midway = search.Growing!.Midway(states, at);
                Save(search.Growing == search.Leader && midway.Energy < search.Leader.Energy ? midway : search.Leader);
            }
            return Stop();
        };
        search.Run(Stop, grown =>
        {
            if (grown != search.Leader)
            {
                context.Status?.Invoke($"checking a rival sector at rank {grown.Rank}");
                return;
            }
            context.Progress?.Report(assessment.History(grown)[^1]);
            if (context.Checkpoint is not null) Save(grown);
        });
        return assessment.Final(stopped);

        void Save(SumCandidate<T> best)
        {
            context.Checkpoint!(assessment.Interim(best));
            lastCheckpoint = clock.Elapsed;
        }

        // Processes must stop at the same step, so they vote.
        bool Stop()
        {
            Span<double> votes = [context.Cancellation.IsCancellationRequested ? 1 : 0, clock.Elapsed > options.TimeLimit ? 1 : 0];
            context.Processes?.Sum(votes);
            stopped ??= votes[0] > 0 ? "it was interrupted" : votes[1] > 0 ? "it reached time_limit" : null;
            return stopped is not null;
        }
    }
}
