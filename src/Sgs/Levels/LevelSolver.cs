using Sgs.Baths;
using Sgs.GroundStates;
using Sgs.Measuring;
using Sgs.Operators;
using Sgs.Responses;
using Sgs.Spectra;

namespace Sgs.Levels;

/// <summary>From a ground state to the lowest states of its model, and to the currents that they carry.</summary>
internal static class LevelSolver
{
    /// <summary>Two energies of one state that differ by so many times their errors cannot both be right.</summary>
    private const double Disagree = 3;

    /// <summary>Refuses what cannot be listed, before any time is spent.</summary>
    public static void Check(Model model, Sector? sector, int count)
    {
        if (count < 1) throw new InputException("count must be at least 1", Input.Levels);
        if (count > Limits.Levels)
            throw new InputException($"count is {count}, and the limit is {Limits.Levels} levels", Input.Levels);
        double states = Math.Pow(2, model.Modes - model.Spins.Count);
        if (count > states) throw new InputException($"count is {count}, and there are only {states} states", Input.Levels);
        if (IsContinuous(model) && (sector?.Particles ?? sector?.Up) is not null)
            throw new InputException("in a continuous bath, levels take no other [sector] than a parity", Input.Sector);
    }

    public static Judged<EnergyLevel[]> Find(GroundState ground, int count, Operator[] operators)
    {
        (Model model, SolverOptions options, Sector sector) = (ground.State.Model, ground.Options, ground.Recipe.Sector);
        Check(model, sector, count);
        if (IsContinuous(model) && !model.HasCleanGap) return new(InMetal(ground, count, operators), Verdict.Met);
        double tolerance = ground.ResponseOptions.Tolerance;
        LevelGoal goal = new(count, tolerance);
        if (IsContinuous(model))
            goal = goal with { Gap = model.Continuum!.GapAtZero.Symmetric.Above, Parity = sector.Parity };
        ActiveRecipe recipe = RecipeOf(model, sector, count, tolerance) with { Threads = options.Threads };
        LevelList found = model.IsReal
            ? new LevelStudy<double>(model, recipe, goal, ground.ResponseOptions).Run(operators)
            : new LevelStudy<Complex>(model, recipe, goal, ground.ResponseOptions).Run(operators);

        Verdict verdict = Verdict.Met;
        if (found.Levels.Max(level => level.ExcitationError) is double error && error > tolerance)
            verdict += Verdict.Missed($"rounding errors leave the levels an error of {error:0.0e0}, above the tolerance");
        double difference = found.Energy - ground.Energy;
        if (ground.Converged && Math.Abs(difference) > Disagree * (found.EnergyError + ground.EnergyError))
            verdict += Verdict.Missed($"the lowest level lies {Math.Abs(difference):0.0e0} {(difference > 0 ? "above" : "below")} "
                + "the energy of the solve, so one of the two has missed a state; lower the tolerance");
        return new(found.Levels, verdict);
    }

    /// <summary>A level with the values of so many operators, and after them those of the currents.</summary>
    public static EnergyLevel With(EnergyLevel level, (Complex[] Values, double[] Errors) found, int operators) => level with
    {
        Operators = found.Values[..operators],
        OperatorErrors = found.Errors[..operators],
        Currents = Array.ConvertAll(found.Values[operators..], value => value.Real),
        CurrentErrors = found.Errors[operators..],
    };

    private static bool IsContinuous(Model model) =>
        model.ClosedShellOrbitals > 0 || model.Continuum is { } bath && model.Sites > bath.Orbitals;

    /// <summary>Without a gap the continuum begins at the ground state.</summary>
    private static EnergyLevel[] InMetal(GroundState ground, int count, Operator[] operators)
    {
        Operator[] all = [.. operators.Select(ground.Mean), .. ground.State.Model.Currents ?? []];
        Estimates found = ground.OwnStatics.Measure(Observables.Of(all, ground.IsInImpurity));
        EnergyLevel level = With(new(0, 0, new()), (found.Values, [.. found.Errors.Select(error => error.Total)]), operators.Length);
        return [level, .. Enumerable.Repeat(level with { InContinuum = true }, count - 1)];
    }

    /// <summary>
    /// In a finite bath so many states need no more than so many levels on each side, and one for each impurity mode.
    /// </summary>
    private static ActiveRecipe RecipeOf(Model model, Sector sector, int count, double tolerance)
    {
        bool hasGap = IsContinuous(model);
        Mode[] kept = model.Continuum is { } bath ? Mode.Range(2 * bath.Orbitals)
            : model.ImpurityModes is [] ? model.ModesOf(0)
            : [.. (sector.Spatial?.Sites ?? []).SelectMany(model.ModesOf)];
        int impurityModes = model.ImpurityModes.Union(kept).Count();
        ActiveRecipe recipe = new(
            Partition.CheapestForm(model), hasGap ? new() : sector, new(Solver.CompressionShare * tolerance), kept,
            Recombine: sector.Spatial is null)
        {
            SpansGap = hasGap,
            KeptLevels = hasGap ? 0 : count + impurityModes / (model.ConservesSz && model.ConservesNumber ? 2 : 1),
        };
        return TreeRecipe.For(model, recipe) ?? recipe;
    }
}
