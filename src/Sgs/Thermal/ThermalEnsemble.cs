using Sgs.LinearAlgebra;
using Sgs.Operators;
using Sgs.Parallel;
using Sgs.Trees;

namespace Sgs.Thermal;

/// <summary>One of the states of an ensemble, by its sector's charge and its place in that.</summary>
internal readonly record struct StateName(Charge Sector, int Place);

/// <summary>The populated states of an impurity, with their weights in each <see cref="Variant"/>.</summary>
internal sealed class ThermalEnsemble<T> where T : unmanaged, INumberBase<T>
{
    private readonly WorkerPool pool;
    private readonly (int Sector, int Place)[] states;

    /// <param name="impurity">The Hamiltonian and the temperature.</param>
    /// <param name="sectors">The states.</param>
    /// <param name="unsolved">The lowest states of the neighbouring sectors, with a guess at their energies.</param>
    /// <param name="pool">The threads.</param>
    public ThermalEnsemble(ThermalImpurity<T> impurity, ThermalSector<T>[] sectors, Level[] unsolved, WorkerPool pool)
    {
        (Impurity, Sectors, this.pool) = (impurity, sectors, pool);
        states = [.. sectors.SelectMany((sector, s) => Indices.Range(sector.Count).Select(place => (s, place)))];
        Levels = [.. sectors.SelectMany(impurity.LevelsOf)];
        Lowest = Levels.Min(level => level.Energy);
        static double[] Energies(Tree<T> tree) => Array.ConvertAll(tree.Targets, state => state.Energy);
        double[] before = AtCoarserCut([.. Levels.Select(level => level.Energy)], Energies);
        Level[] coarser = [.. Levels.Zip(before, (level, energy) => level with { Energy = energy })];
        Level[] raised = [.. unsolved.Select(level => level with { Energy = level.Energy + before.Min() - Lowest })];
        Populations = Array.ConvertAll(Variants.All, variant => variant == Variant.CoarserEnergies
            ? new Population(coarser, raised, impurity.Temperature)
            : new Population(Levels, unsolved, impurity.Temperature, variant));
    }

    public ThermalImpurity<T> Impurity { get; }
    public ThermalSector<T>[] Sectors { get; }
    public Level[] Levels { get; }
    public int Count => states.Length;

    /// <summary>The energy of its lowest state, without the constants.</summary>
    public double Lowest { get; }

    /// <summary>That of each variant.</summary>
    public Population[] Populations { get; }

    public double[] Weights => Populations[(int)Variant.Best].Weights;

    public StateFeatures<T> Features => field ??= new(this);

    public StateName NameOf(int state) => new(Sectors[states[state].Sector].Tree.Ground.Total, states[state].Place);

    /// <summary>A tree whose first state is this one; see <see cref="ExcitedState{T}"/>.</summary>
    public Tree<T> TreeOf(int state) => ExcitedState<T>.Of(Sectors[states[state].Sector].Tree, states[state].Place);

    /// <summary>The value of an operator on the active modes in each state.</summary>
    public Complex[] InEachState(Term[] terms) => InEachState(Impurity.Layout.Measuring(terms, pool));

    /// <summary>The thermal mean of an operator of the user's model, in each of the first variants.</summary>
    public Complex[] Means(Operator value, int variants) => Means(Impurity.Mean(value), variants);

    /// <summary>The same for one on the active modes, which has the symmetries.</summary>
    public Complex[] Means(Term[] terms, int variants)
    {
        Func<Tree<T>, Complex[]> measure = Impurity.Layout.Measuring(terms, pool);
        Complex[] values = InEachState(measure);
        Complex Mean(Variant variant) => (variant == Variant.CoarserEnergies ? AtCoarserCut(values, measure) : values)
            .Zip(Populations[(int)variant].Weights, (own, weight) => weight * own).Aggregate(Complex.Add);
        return Array.ConvertAll(Variants.All[..variants], Mean);
    }

    private Complex[] InEachState(Func<Tree<T>, Complex[]> measure) =>
        [.. pool.Map(Sectors.Length, s => measure(Sectors[s].Tree)).SelectMany(own => own)];

    /// <summary>A state that was not known at the cut before has changed as the last that was.</summary>
    private TValue[] AtCoarserCut<TValue>(TValue[] values, Func<Tree<T>, TValue[]> measure)
        where TValue : INumberBase<TValue>
    {
        TValue[][] before = pool.Map(Sectors.Length, s => measure(Sectors[s].Coarser));
        return [.. states.Select((at, state) =>
        {
            int known = Math.Min(at.Place, before[at.Sector].Length - 1);
            return values[state] + (before[at.Sector][known] - values[state - at.Place + known]);
        })];
    }
}
