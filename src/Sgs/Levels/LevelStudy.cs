using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Parallel;
using Sgs.Trees;

namespace Sgs.Levels;

/// <summary>Levels, with the energy of the first.</summary>
internal sealed record LevelList(EnergyLevel[] Levels, double Energy, double EnergyError);

/// <summary>A search for levels, in real or in complex numbers.</summary>
internal interface ILevelStudy
{
    /// <summary>
    /// Finds the states. It may give up once the last that is wanted seems less bound than its bath resolves.
    /// </summary>
    /// <returns>How far that one lies below the continuum; zero if it lies in it.</returns>
    double Search();

    LevelList Measure(Operator[] operators);
}

/// <summary>The lowest states of a model whose bath is finite or has a gap, on a tree.</summary>
internal sealed class LevelStudy<T> : ILevelStudy where T : unmanaged, INumberBase<T>
{
    /// <summary>An excitation is the difference of two energies, each with this share of the tolerance.</summary>
    private const double StateShare = 0.4;

    private readonly Model model;
    private readonly int count;
    private readonly LevelTree<T> layout;
    private readonly LevelGoal goal;
    private readonly LevelSearch<T> search;
    private readonly WorkerPool pool;
    private readonly bool hasSpin;

    /// <param name="model">The model.</param>
    /// <param name="recipe">Its active space.</param>
    /// <param name="wanted">So many levels, of this tolerance.</param>
    /// <param name="options">The seed and the threads.</param>
    public LevelStudy(Model model, ActiveRecipe recipe, LevelGoal wanted, SolverOptions options)
    {
        (this.model, count, pool) = (model, wanted.Count, new(options.Threads));
        ActiveSpace<T> space = new(model, recipe);
        Well[] wells = new Wells<T>(space).All;
        layout = LevelTree<T>.Of(space, wells[0].Densities);
        hasSpin = recipe.Sector.Up is null && SpinRotation.Keeps(model);
        bool hasOtherCharges = layout.Hamiltonian.Charges.Distinct().Count() > (model.ConservesNumber ? 2 : 1);
        goal = wanted with
        {
            Error = StateShare * wanted.Error,
            Mirrors = hasSpin && !hasOtherCharges && space.Blocks.All(block => block.Spectators == 0),
        };
        search = new(layout, wells, goal, new(options.Seed), pool);
    }

    private ActiveSpace<T> Space => layout.Space;

    public double Search()
    {
        search.Run();
        return search.Binding;
    }

    public LevelList Measure(Operator[] operators)
    {
        FoundState<T>[] all = search.States, bound = [.. all.TakeWhile(search.IsBound).Take(count)];
        (FoundState<T> parent, double onset) = search.Onset;
        if (bound.Length < count && double.IsInfinity(goal.Gap))
            throw new InputException($"count is {count}, and there are only {bound.Length} states", Input.Levels);

        RunControl.Report("measuring the levels");
        FoundState<T> first = bound.FirstOrDefault(parent);
        double lowest = bound is [] ? onset : first.Energy;
        LevelValues<T> values = new(layout, [.. operators, .. model.Currents], pool);
        double ErrorOf(FoundState<T> state) => (state.Sector, state.Place) == (first.Sector, first.Place)
            ? 0
            : state.Error + first.Error + Space.CompressionError;
        EnergyLevel Bound(FoundState<T> state) =>
            Measured(new(state.Energy - lowest, ErrorOf(state), state.Numbers) { TotalSpin = SpinOf(state, all) }, state);
        EnergyLevel Measured(EnergyLevel level, FoundState<T> state) => LevelSolver.With(level, values.In(state), operators.Length);
        List<EnergyLevel> levels = [.. bound.Select(Bound)];
        if (levels.Count < count)
        {
            // A state that is bound by less than its error counts as free.
            Sector parity = new() { Parity = goal.Parity ?? 1 - (int)parent.Numbers.Parity! + Parity.Even };
            double error = bound is [] ? 0 : goal.Error + Math.Max(parent.Error, first.Error) + Space.CompressionError;
            EnergyLevel free = Measured(new(onset - lowest, error, parity) { InContinuum = true }, parent);
            levels.AddRange(Enumerable.Repeat(free, count - levels.Count));
        }
        return new([.. levels], Space.Constant + layout.Hamiltonian.Constant + lowest, first.Error + Space.CompressionError);
    }

    /// <summary>A multiplet reaches up to Sz = S. Of several at one energy, the first states go to the largest.</summary>
    private double? SpinOf(FoundState<T> state, FoundState<T>[] all)
    {
        if (!hasSpin) return null;
        FoundState<T>[] alike = Array.FindAll(all, other => other.Numbers.Particles == state.Numbers.Particles
            && other.Numbers.Parity == state.Numbers.Parity
            && Math.Abs(other.Energy - state.Energy) <= other.Error + state.Error && other.Error <= goal.Error + state.Error);
        int rank = alike.Where(other => other.Numbers.Sz == state.Numbers.Sz).TakeWhile(other => other != state).Count();
        return alike.CountBy(other => other.Numbers.Sz!.Value).Where(one => one.Value > rank).Max(one => Math.Abs(one.Key));
    }
}
