using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Operators;
using Sgs.Parallel;
using Sgs.Responses;
using Sgs.Solving;
using Sgs.Trees;

namespace Sgs.GroundStates;

/// <summary>From a model and options to a ground state: chooses the active space and the method, and runs it.</summary>
internal static class Solver
{
    /// <summary>The share of the tolerance that the compression may use.</summary>
    public const double CompressionShare = 0.2;

    /// <exception cref="OperationCanceledException">
    /// The context allows an empty end, and a stop came that early.
    /// </exception>
    public static GroundState Run(Model model, SolverOptions options, SolveContext context) =>
        Run(model, Recipe(model, options, context.Start), options, context);

    /// <summary>
    /// For the sake of a response. In a metal several orbitals then take their energy from its tree, unless the options
    /// ask for more. One orbital is solved by a sum in less time than that.
    /// </summary>
    public static GroundState RunFor(Goal response, Model model, SolverOptions options, SolveContext context)
    {
        bool asksNoMore = options is { GivenTolerance: null, Method: SolverMethod.Auto, Compress: true, Sector: null };
        bool isMetal = model is { StarOrbitals: > 1, Continuum: { } bath }
            && bath.Channels.Any(channel => channel.IsMetallic)
            && model.ImpurityModes.Length == 2 * bath.Orbitals;
        if (!asksNoMore || !isMetal || context.Start is { HasStates: true }) return Run(model, options, context);
        using RunControl.Scope scope = context.Control.Enforce(context.FirstStateGrace);
        return OnWilsonTree(model, Recipe(model, options), options.For(model), response, null);
    }

    public static GroundState Run(Model model, ActiveRecipe recipe, SolverOptions options, SolveContext context)
    {
        // With more modes kept out of the bath the old orbitals are no longer active, and the search starts afresh.
        Snapshot? start = context.Start is { HasStates: true } ? context.Start : null;
        options = options.For(model);
        if (start is not null && recipe.KeptModes.Except([.. start.Recipe.KeptModes, .. model.ImpurityModes]).Any())
            start = null;
        bool isOfOtherForm = start?.Recipe.Form != recipe.Form
            || (options.Method == SolverMethod.Tree && recipe.Form == StateForm.Bogoliubov);
        if (isOfOtherForm) start = null;
        if (start is null && IsLevel(model, recipe, options))
        {
            using RunControl.Scope scope = context.Control.Enforce(context.FirstStateGrace);
            return new(LevelSolution.Find(model, recipe, options, context.Levels));
        }
        Entrants SetUp()
        {
            if (start is null && HasParticleInGap(model, recipe.Sector))
                recipe = recipe with { LeastBinding = LevelSolver.LeastBinding(model, recipe.Sector, options) };
            return model.IsReal
                ? new Methods<double>(model, options, context).For(recipe, start)
                : new Methods<Complex>(model, options, context).For(recipe, start);
        }
        Entrants entrants = context.MayEndEmpty ? context.Control.Abandonable(context.FirstStateGrace, SetUp) : SetUp();
        return new GroundState(new Supervisor(entrants, context).Run(start));
    }

    /// <summary>
    /// Brings a saved result back. The active space is built again, and the energy must come out as it was saved.
    /// Another version may have compressed otherwise, so that its orbitals are not all active here. A far finer
    /// compression then holds them.
    /// </summary>
    public static GroundState Restore(Snapshot saved, int threads) =>
        !saved.HasStates ? FoundAgain(saved, threads)
        : Restore(saved, threads, refinement: 1, slack: 1e-4)
        ?? Restore(saved, threads, refinement: 1e-6, slack: 0.1)
        ?? throw new InputException("its states do not give the energy that was saved with them");

    /// <summary>Checks the options against the model, and chooses the active space.</summary>
    public static ActiveRecipe Recipe(Model model, SolverOptions options, Snapshot? start = null)
    {
        options.Check();
        SystemLapack.CheckChoice();
        Sector sector = (options.Sector ?? new()).CheckedFor(model);
        if (sector != new Sector() && model.Continuum?.Leads?.Any(lead => lead is { IsCoupled: true, Gap: 0 }) == true)
            throw new InputException(
                "a normal lead takes an electron at no cost, so every sector has the same energy; leave [sector] out",
                Input.Sector);
        foreach (int site in options.GreensFunctionSites) model.RequireSite(site, Input.GreensFunctionSite);

        // A dot stays out of its leads although it may not interact.
        int dots =
            HasParticleInGap(model, sector) || model.Continuum?.Leads is not null ? model.Continuum!.Orbitals : 0;
        IEnumerable<int> sites =
            options.GreensFunctionSites.Concat(sector.Spatial?.Sites ?? []).Union(Indices.Range(dots));
        Mode[] kept = [.. sites.SelectMany(model.ModesOf)];

        // The paper's algorithm uses no conservation law but parity.
        bool published = options is { Method: SolverMethod.Flow, Compress: false, Project: false };
        StateForm form = published && sector.Particles is null ? StateForm.Bogoliubov : Partition.CheapestForm(model);
        double energy = options.Compress ? CompressionShare * options.For(model).Tolerance : 0;
        CompressionBudget budget = new(energy);

        // An irrep is told from the parities of the model's own modes.
        ActiveRecipe recipe = new(form, sector, budget, kept, Recombine: options.Project && sector.Spatial is null);
        if (!options.Compress) RequireRoomForEveryMode(model, form);
        if (options.Method == SolverMethod.Tree && TreeRecipe.Obstacle(model, recipe) is { } obstacle)
            throw new InputException($"a tree cannot hold {obstacle}; use the method lbfgs", Input.Method);
        return start is not { HasStates: true } ? recipe : Continuing(start, recipe, options);
    }

    /// <summary>Whether the ground state is found as the first of the levels in a gap.</summary>
    private static bool IsLevel(Model model, ActiveRecipe recipe, SolverOptions options) =>
        options is { Method: SolverMethod.Auto, Compress: true }
        && (HasParticleInGap(model, recipe.Sector) || model is { HasCleanGap: true, Continuum.HasPairedLeads: true })
        && recipe.KeptModes.All(mode => mode < 2 * model.Continuum!.Orbitals);

    /// <summary>A fixed parity may force one there, or to its edge.</summary>
    private static bool HasParticleInGap(Model model, Sector sector) =>
        sector is { Parity: not null, Particles: null } && model.HasCleanGap && model.Sites > model.Continuum!.Orbitals;

    private static GroundState OnWilsonTree(
        Model model, ActiveRecipe recipe, SolverOptions options, Goal response, Resolution? saved)
    {
        Model own = model.InAxes();
        return new(own.IsReal
            ? WilsonSolution<double>.Find(own, recipe, options, response, saved)
            : WilsonSolution<Complex>.Find(own, recipe, options, response, saved));
    }

    /// <summary>A Wilson tree is not saved, since its problem and its resolution give it again in seconds.</summary>
    private static GroundState FoundAgain(Snapshot saved, int threads)
    {
        SolverOptions options = saved.Options with { Threads = threads };
        if (IsLevel(saved.Model, saved.Recipe, options))
            return new(LevelSolution.Find(saved.Model, saved.Recipe, options, 1));
        CompressionBudget budget = saved.Recipe.Budget;
        Resolution resolution = new(budget.LowestFrequency, budget.Hybridisation, double.PositiveInfinity);
        ActiveRecipe recipe = saved.Recipe with { Budget = new(budget.Energy) };
        return OnWilsonTree(saved.Model, recipe, options, new(), resolution);
    }

    private static void RequireRoomForEveryMode(Model model, StateForm form)
    {
        double rows = new Partition(model, form, []).Rows(0);
        if (model.IsReal) Bath<double>.RequireRoomToDiagonalise(rows);
        else Bath<Complex>.RequireRoomToDiagonalise(rows);
        Limits.Require(model.Modes, Limits.ActiveModes, "active modes without compression", Input.Compress);
    }

    /// <summary>A resumed solve keeps all that the saved state had active.</summary>
    private static ActiveRecipe Continuing(Snapshot start, ActiveRecipe recipe, SolverOptions options)
    {
        ActiveRecipe before = start.Recipe;

        // A state that was saved without an irrep is a start like any other.
        if (before.Sector with { Spatial = before.Sector.Spatial ?? recipe.Sector.Spatial } != recipe.Sector)
            throw new InputException("the saved state was found for another [sector]", Input.Sector);
        if (start.Options.Project != options.Project)
            throw new InputException("the saved state was found with another setting of project", Input.Project);
        CompressionBudget finer = before.Budget with { Energy = Math.Min(recipe.Budget.Energy, before.Budget.Energy) };
        Mode[] kept = [.. recipe.KeptModes.Union(before.KeptModes)];
        // A tree's determinants can be continued by no sum where they conserve no number, nor Bogoliubov states by it.
        bool isTree = start.Members[0] is SavedTree;
        bool changesKind = options.Method != SolverMethod.Auto && options.Method == SolverMethod.Tree != isTree;
        if (changesKind && (recipe.Form == StateForm.Bogoliubov || before.Form == StateForm.Bogoliubov)) return recipe;
        return recipe with { Form = before.Form, KeptModes = kept, Budget = finer, LeastBinding = before.LeastBinding };
    }

    /// <param name="saved">The result.</param>
    /// <param name="threads">For its measurements.</param>
    /// <param name="refinement">Multiplies the compression's budget.</param>
    /// <param name="slack">The share of the tolerance by which the energy may differ.</param>
    private static GroundState? Restore(Snapshot saved, int threads, double refinement, double slack)
    {
        SolverOptions options = saved.Options with { Threads = threads };
        CompressionBudget budget = saved.Recipe.Budget with { Energy = saved.Recipe.Budget.Energy * refinement };
        ActiveRecipe recipe = saved.Recipe with { Budget = budget };
        IMethod method = saved.Model.IsReal
            ? new Methods<double>(saved.Model, options, null).For(recipe, saved).Favourite
            : new Methods<Complex>(saved.Model, options, null).For(recipe, saved).Favourite;
        method.Resume(saved);
        IReadOnlyList<ICandidate> members = method.Candidates;
        if (members.Count != saved.Members.Length) return null;
        if (!(Math.Abs(members[0].Energy - saved.Summary.Energy) <= slack * options.Tolerance + method.Reproducibility))
            return null;
        return new GroundState(new Outcome(method.Solution(members), saved.Summary));
    }
}
