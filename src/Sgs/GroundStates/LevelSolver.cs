using Sgs.Baths;
using Sgs.Levels;
using Sgs.Measuring;
using Sgs.Operators;
using Sgs.Responses;
using Sgs.Solving;
using Sgs.Spectra;

namespace Sgs.GroundStates;

/// <summary>From a ground state to the lowest states of its model, and to the currents that they carry.</summary>
internal static class LevelSolver
{
    /// <summary>Two energies of one state that differ by so many times their errors cannot both be right.</summary>
    private const double Disagree = 3;

    /// <summary>A gap is first resolved to this share of it from its edge.</summary>
    private const double FirstBinding = 0.125;

    /// <summary>
    /// At last it is to the first share unasked, and with a tolerance to that, but not below the second.
    /// </summary>
    private const double UsualEdge = 1e-4, FinestEdge = 1e-7;

    /// <summary>
    /// Several orbitals are searched to the first share. A particle that is bound by a few times that may still stay in
    /// the wrong flavour, so their continuum is known to the second.
    /// </summary>
    private const double EdgeOfSeveral = 2e-3, OnsetOfSeveral = 2e-2;

    /// <summary>Refuses what cannot be listed, before any time is spent.</summary>
    public static void Check(Model model, Sector? sector, int count)
    {
        if (count < 1) throw new InputException("count must be at least 1", Input.Levels);
        if (count > Limits.Levels)
            throw new InputException($"count is {count}, and the limit is {Limits.Levels} levels", Input.Levels);
        double states = Math.Pow(2, model.Modes - model.Spins.Count);
        if (count > states)
            throw new InputException($"count is {count}, and there are only {states} states", Input.Levels);
        if (IsContinuous(model) && (sector?.Particles ?? sector?.Up) is not null)
            throw new InputException("in a continuous bath, levels take no other [sector] than a parity", Input.Sector);
    }

    public static Judged<EnergyLevel[]> Find(GroundState ground, int count, Operator[] operators)
    {
        (Model model, Sector sector, SolverOptions options) =
            (ground.State.Model, ground.Recipe.Sector, ground.ResponseOptions);
        Check(model, sector, count);
        if (IsContinuous(model) && !model.HasCleanGap) return new(InMetal(ground, count, operators), Verdict.Met);
        ILevelStudy study =
            ground.OwnLevels is { } own && own.Goal.Count >= count && own.Goal.Tolerance <= options.Tolerance
            ? own
            : Search(model, sector, count, options);
        EnergyLevel[] levels = study.Levels(operators)[..count];

        Verdict verdict = Verdict.Met;
        double error = levels.Where(level => !level.InContinuum).Select(level => level.ExcitationError).Append(0).Max();
        if (error > options.Tolerance)
            verdict += Verdict.Missed(
                $"the finest cut leaves the levels an error of {error:0.0e0}, above the tolerance");
        Summary lowest = study.Lowest().Summary;
        double difference = lowest.Energy - ground.Energy;
        if (ground.Converged && Math.Abs(difference) > Disagree * (lowest.EnergyError + ground.EnergyError))
            verdict += Verdict.Missed(
                $"the lowest level lies {Math.Abs(difference):0.0e0} {(difference > 0 ? "above" : "below")} "
                + "the energy of the solve, so one of the two has missed a state; lower the tolerance");
        return new(levels, verdict);
    }

    /// <summary>
    /// A shallow state needs the edge of a gap resolved, which takes twice the modes. So that is done only once a
    /// search without it has shown that the last state is not bound more deeply.
    /// </summary>
    public static ILevelStudy Search(Model model, Sector sector, int count, SolverOptions options)
    {
        LevelGoal goal = new(count, options.Tolerance);
        ActiveRecipe recipe = RecipeOf(model, sector, goal) with { Threads = options.Threads };
        ILevelStudy Study(ActiveRecipe own, LevelGoal wanted) => model.IsReal
            ? new LevelStudy<double>(new(model, own), wanted, options)
            : new LevelStudy<Complex>(new(model, own), wanted, options);
        if (!IsContinuous(model)) return Study(recipe, goal);
        double gap = model.Continuum!.GapAtZero.Symmetric.Above;
        double share =
            model.Continuum.Orbitals > 1 ? EdgeOfSeveral : options.GivenTolerance is null ? UsualEdge : FinestEdge;
        double edge = Math.Max(goal.OfState, share * gap);
        goal = goal with { Gap = gap, Parity = sector.Parity, LeastBound = Math.Min(edge, FirstBinding * gap) };
        goal = goal with { OnsetError = model.Continuum.Orbitals > 1 ? Math.Max(OnsetOfSeveral * gap, edge) : edge };
        for (double resolved = FirstBinding * gap; ;)
        {
            bool isLast = resolved <= goal.LeastBound;
            ILevelStudy study =
                Study(recipe with { LeastBinding = resolved }, goal with { Resolved = isLast ? 0 : resolved });
            if (isLast || study.WasStopped || study.Binding >= resolved) return study;
            resolved = Math.Max(study.Binding / 2, goal.LeastBound);
        }
    }

    /// <summary>How near to the edges of a gap a sum needs its bath in a fixed sector, from a rough search.</summary>
    public static double LeastBinding(Model model, Sector sector, SolverOptions options)
    {
        const double Rough = 1e-3;
        double tolerance = Math.Max(Rough * model.Continuum!.GapAtZero.Symmetric.Above, options.Tolerance);
        double binding = Search(model, sector, 1, options with { Tolerance = tolerance }).Binding;
        return binding > 2 * tolerance ? (binding - tolerance) / 2 : throw new InputException(
            "the lowest state of this sector lies at the edge of the gap, which only the method auto resolves",
            Input.Method);
    }

    private static bool IsContinuous(Model model) =>
        model.ClosedShellOrbitals > 0 || model.Continuum is { } bath && model.Sites > bath.Orbitals;

    /// <summary>Without a gap the continuum begins at the ground state.</summary>
    private static EnergyLevel[] InMetal(GroundState ground, int count, Operator[] operators)
    {
        Operator[] all = [.. operators.Select(ground.Mean), .. ground.State.Model.Currents];
        Estimates found = ground.OwnStatics.Measure(Observables.Of(all, ground.IsInImpurity));
        EnergyLevel level = new EnergyLevel(0, 0, new())
            .With((found.Values, [.. found.Errors.Select(error => error.Total)]), operators.Length);
        return [level, .. Enumerable.Repeat(level with { InContinuum = true }, count - 1)];
    }

    /// <summary>
    /// In a finite bath so many states need no more than so many levels on each side, and one for each impurity mode.
    /// </summary>
    private static ActiveRecipe RecipeOf(Model model, Sector sector, LevelGoal goal)
    {
        bool hasGap = IsContinuous(model);
        Mode[] kept = model.Continuum is { } bath ? Mode.Range(2 * bath.Orbitals)
            : model.ImpurityModes is [] ? model.ModesOf(0)
            : [.. (sector.Spatial?.Sites ?? []).SelectMany(model.ModesOf)];
        int impurityModes = model.ImpurityModes.Union(kept).Count();
        ActiveRecipe recipe = new(
            Partition.CheapestForm(model), hasGap ? new() : sector, new(Solver.CompressionShare * goal.Tolerance), kept,
            Recombine: sector.Spatial is null)
        {
            SeparatesBaths = true,
            KeptLevels = hasGap ? 0 : goal.Count + impurityModes / (model.ConservesSz && model.ConservesNumber ? 2 : 1),
        };
        return TreeRecipe.For(model, recipe) ?? recipe;
    }
}
