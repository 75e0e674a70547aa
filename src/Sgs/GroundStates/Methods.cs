using Sgs.Baths;
using Sgs.Solving;
using Sgs.Sums;
using Sgs.Trees;

namespace Sgs.GroundStates;

/// <summary>Sets up the methods that will solve a model, each on its active space.</summary>
/// <param name="model">The model.</param>
/// <param name="asked">The options as they were given.</param>
/// <param name="context">That of the solve; null when a saved state is only brought back.</param>
internal sealed class Methods<T>(Model model, SolverOptions asked, SolveContext? context)
    where T : unmanaged, INumberBase<T>
{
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

    /// <summary>A saved state is continued as what it is, unless another method is asked for.</summary>
    public Entrants For(ActiveRecipe recipe, Snapshot? start)
    {
        ActiveRecipe? ofTree = TreeRecipe.Obstacle(model, recipe) is null ? TreeRecipe.For(model, recipe) : null;
        Lazy<Problem> sum = new(() => Prepared(recipe));
        Lazy<Problem> tree = ReferenceEquals(ofTree, recipe) ? sum : new(() => Prepared(ofTree!));

        // Without an impurity a tree has no leaves, and the state is one Gaussian.
        bool isFree = asked.Method == SolverMethod.Tree && tree.Value.Space.Species.Length == 0;
        MethodChoice choice = isFree ? new(SolverMethod.Lbfgs)
            : asked.Method != SolverMethod.Auto ? new(asked.Method)
            : start is not null ? new(start.Members[0] is SavedTree ? SolverMethod.Tree : SolverMethod.Lbfgs)
            : ofTree is null ? new(SolverMethod.Lbfgs)
            : MethodChoice.For(tree.Value.Space);
        IMethod Method(SolverMethod kind) => kind == SolverMethod.Tree
            ? new TreeMethod<T>(tree.Value.Space, tree.Value.Options with { Method = kind }, context?.Processes, start)
            : new SumMethod<T>(sum.Value.Space, sum.Value.Options with { Method = kind }, context?.Processes);

        IMethod favourite = Method(choice.Favourite);
        bool isTree = choice.Favourite == SolverMethod.Tree;
        foreach (string note in Forecast((isTree ? tree : sum).Value.Space, favourite.Budget))
            context?.Note?.Invoke($"note: {note}");
        return choice.HeadStart is double headStart
            ? new(favourite, () => Method(isTree ? SolverMethod.Lbfgs : SolverMethod.Tree), headStart)
            : new(favourite);
    }

    /// <summary>What is known before the solve of why it may not give what is hoped.</summary>
    private static IEnumerable<string> Forecast(ActiveSpace<T> space, ErrorBudget budget)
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
        if (space.IsClosedShell && ImpurityScale.KondoTemperature(space) is double kondo && kondo < budget.Tolerance)
            yield return $"the Kondo temperature is about {kondo:0e0}, below the tolerance, so the energy does not "
                + "tell whether the moment is screened; set accuracy to resolve it in the measurements";
    }

    /// <summary>The default tolerance follows from the impurity's width, and the compression from that.</summary>
    private Problem Prepared(ActiveRecipe recipe)
    {
        ActiveSpace<T> space = new(model, recipe with { Threads = asked.Threads });
        double own = Math.Max(WidthShare * space.Width, ScaleShare * space.Scale);
        double hidden = ImpurityScale.HiddenError(space);
        SolverOptions options = asked;
        if (asked.GivenTolerance is null && Math.Max(own, AboveHidden * hidden) < asked.Tolerance)
            options = asked with { Tolerance = Math.Max(own, AboveHidden * hidden) };
        double working = hidden > 0 ? ErrorBudget.GoalPerHidden * hidden : options.Tolerance;
        if (working < asked.Tolerance)
        {
            double energy = Math.Min(space.Recipe.Budget.Energy, Solver.CompressionShare * working);
            space = space.Recompressed(space.Recipe.Budget with { Energy = energy }, 0);
        }
        bool IsAmbiguous() => space.Ambiguity > AmbiguityShare * working;
        for (int k = 0; k < Refinements && context is not null && space.IsClosedShell && IsAmbiguous(); k++)
            space = space.Recompressed(space.Recipe.Budget with { Energy = space.Recipe.Budget.Energy / 3 }, 0);
        space.HasOneSector = !IsAmbiguous();
        return new(space, options);
    }

    private sealed record Problem(ActiveSpace<T> Space, SolverOptions Options);
}
