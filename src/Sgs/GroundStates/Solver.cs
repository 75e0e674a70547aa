using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Operators;
using Sgs.Solving;
using Sgs.Sums;
using Sgs.Trees;

namespace Sgs.GroundStates;

/// <summary>From a model and options to a ground state: chooses the active space and the method, and runs it.</summary>
internal static class Solver
{
    /// <summary>The share of the tolerance that the compression may use.</summary>
    private const double CompressionShare = 0.2;

    /// <summary>
    /// The default tolerance is this share of the impurity's width, but no less than that of the scale.
    /// </summary>
    private const double WidthShare = 1e-4, ScaleShare = 1e-10;

    /// <summary>Nor is it less than so many times the error that a very wide band hides.</summary>
    private const double AboveHidden = 2;

    /// <summary>
    /// A continuous bath is compressed more finely, at most so often, until its sectors agree to this share of the
    /// tolerance.
    /// </summary>
    private const int Refinements = 4;
    private const double AmbiguityShare = 0.3;

    /// <exception cref="OperationCanceledException">
    /// The context allows an empty end, and a stop came that early.
    /// </exception>
    public static GroundState Run(Model model, SolverOptions options, SolveContext context) =>
        Run(model, Recipe(model, options, context.Start), options, context);

    public static GroundState Run(Model model, ActiveRecipe recipe, SolverOptions options, SolveContext context)
    {
        // With more modes kept out of the bath the old orbitals are no longer active, and the search starts afresh.
        Snapshot? start = context.Start;
        if (start is not null && recipe.KeptModes.Except([.. start.Recipe.KeptModes, .. model.ImpurityModes]).Any())
            start = null;
        IMethod SetUp() => Method(model, recipe, options, context, start);
        IMethod method = context.MayEndEmpty ? context.Control.Abandonable(context.FirstStateGrace, SetUp) : SetUp();
        return new GroundState(new Supervisor(method, context).Run(start));
    }

    /// <summary>
    /// Brings a saved result back. The active space is built again, and the energy must come out as it was saved.
    /// Another version may have compressed otherwise, so that its orbitals are not all active here. A far finer
    /// compression then holds them.
    /// </summary>
    public static GroundState Restore(Snapshot saved, int threads) =>
        Restore(saved, threads, refinement: 1, slack: 1e-4)
        ?? Restore(saved, threads, refinement: 1e-6, slack: 0.1)
        ?? throw new InputException("its states do not give the energy that was saved with them");

    /// <summary>Checks the options against the model, and chooses the active space.</summary>
    public static ActiveRecipe Recipe(Model model, SolverOptions options, Snapshot? start = null)
    {
        options.Check();
        SystemLapack.CheckChoice();
        Sector sector = (options.Sector ?? new()).CheckedFor(model);
        foreach (int site in options.GreensFunctionSites) model.RequireSite(site, Input.GreensFunctionSite);
        Mode[] kept = [.. options.GreensFunctionSites.Concat(sector.Spatial?.Sites ?? []).SelectMany(model.ModesOf)];

        // The paper's algorithm uses no conservation law but parity.
        bool published = options is { Method: SolverMethod.Flow, Compress: false, Project: false };
        StateForm form = published && sector.Particles is null ? StateForm.Bogoliubov : Partition.CheapestForm(model);
        double energy = options.Compress ? CompressionShare * options.Tolerance : 0;
        CompressionBudget budget = new(energy);

        // An irrep is told from the parities of the model's own modes.
        ActiveRecipe recipe = new(form, sector, budget, kept, Recombine: options.Project && sector.Spatial is null);
        if (!options.Compress) RequireRoomForEveryMode(model, form);
        if (options.Method == SolverMethod.Tree && MethodChoice.Obstacle(recipe) is { } obstacle)
            throw new InputException($"a tree cannot hold {obstacle}; use the method lbfgs", Input.Method);
        return start is null ? recipe : Continuing(start, recipe, options);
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
        return recipe with { Form = before.Form, KeptModes = kept, Budget = finer };
    }

    private static IMethod Method(
        Model model, ActiveRecipe recipe, SolverOptions options, SolveContext? context, Snapshot? start) =>
        model.IsReal
            ? Method(new ActiveSpace<double>(model, recipe), options, context, start)
            : Method(new ActiveSpace<Complex>(model, recipe), options, context, start);

    private static IMethod Method<T>(
        ActiveSpace<T> space, SolverOptions options, SolveContext? context, Snapshot? start)
        where T : unmanaged, INumberBase<T>
    {
        double own = Math.Max(WidthShare * space.Width, ScaleShare * space.Scale);
        double hidden = ImpurityScale.HiddenError(space), asked = options.Tolerance;
        if (options.GivenTolerance is null && Math.Max(own, AboveHidden * hidden) < asked)
            options = options with { Tolerance = Math.Max(own, AboveHidden * hidden) };
        double working = hidden > 0 ? ErrorBudget.GoalPerHidden * hidden : options.Tolerance;
        if (working < asked)
        {
            double energy = Math.Min(space.Recipe.Budget.Energy, CompressionShare * working);
            space = space.Recompressed(space.Recipe.Budget with { Energy = energy }, 0);
        }
        bool IsAmbiguous() => space.Ambiguity > AmbiguityShare * working;
        for (int k = 0; k < Refinements && context is not null && space.IsGapless && IsAmbiguous(); k++)
            space = space.Recompressed(space.Recipe.Budget with { Energy = space.Recipe.Budget.Energy / 3 }, 0);
        space.HasOneSector = !IsAmbiguous();
        if (options.Method == SolverMethod.Auto) options = options with { Method = MethodChoice.Faster(space, start) };
        IMethod method = options.Method == SolverMethod.Tree
            ? new TreeMethod<T>(space, options, context?.Processes, start)
            : new SumMethod<T>(space, options, context?.Processes);
        foreach (string note in Forecast(space, method.Budget)) context?.Note?.Invoke($"note: {note}");
        return method;
    }

    /// <summary>What is known before the solve of why it may not give what is hoped.</summary>
    private static IEnumerable<string> Forecast<T>(ActiveSpace<T> space, ErrorBudget budget)
        where T : unmanaged, INumberBase<T>
    {
        // In a band of so many times the impurity's energies, the optimisers are slow below this share of it.
        const double WideBand = 3e3, FineShare = 1e-9;
        double ratio = ImpurityScale.BandRatio(space);
        bool isFine = budget.Goal < FineShare * space.Bandwidth;
        if (budget.Fixed > budget.Tolerance)
            yield return $"the tolerance {budget.Tolerance:0.0e0} cannot be met: "
                + $"beside energies of {space.Scale:0.0e0}, rounding and compression leave {budget.Fixed:0.0e0}; "
                + $"set a tolerance of {AboveHidden * budget.Fixed:0e0}, and accuracy for what you measure";
        if (ratio > WideBand && isFine)
            yield return $"the band is {ratio:0e0} times the impurity's energies, so the solve may be very slow; "
                + $"one of up to {WideBand:0e0} times is quick, and changes the physics by about the inverse of that";
        if (space.IsGapless && ImpurityScale.KondoTemperature(space) is double kondo && kondo < budget.Tolerance)
            yield return $"the Kondo temperature is about {kondo:0e0}, below the tolerance, so the energy does not "
                + "tell whether the moment is screened; set accuracy to resolve it in the measurements";
    }

    /// <param name="saved">The result.</param>
    /// <param name="threads">For its measurements.</param>
    /// <param name="refinement">Multiplies the compression's budget.</param>
    /// <param name="slack">The share of the tolerance by which the energy may differ.</param>
    private static GroundState? Restore(Snapshot saved, int threads, double refinement, double slack)
    {
        SolverOptions options = saved.Options with { Threads = threads };
        CompressionBudget budget = saved.Recipe.Budget with { Energy = saved.Recipe.Budget.Energy * refinement };
        IMethod method = Method(saved.Model, saved.Recipe with { Budget = budget }, options, null, saved);
        method.Resume(saved);
        IReadOnlyList<ICandidate> members = method.Candidates;
        if (members.Count != saved.Members.Length) return null;
        if (!(Math.Abs(members[0].Energy - saved.Summary.Energy) <= slack * options.Tolerance + method.Reproducibility))
            return null;
        return new GroundState(new Outcome(method.Solution(members), saved.Summary));
    }
}
