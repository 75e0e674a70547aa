using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Measuring;
using Sgs.Responses;
using Sgs.Solving;
using Sgs.Spectra;

namespace Sgs.GroundStates;

/// <summary>Measures on the state of a solve, with errors.</summary>
internal interface IStatics
{
    /// <summary>
    /// Whether a symmetry of the state makes an expectation value zero, so that it has no relative error.
    /// </summary>
    bool Vanishes(Operator value);

    Estimates Measure(Observables observables);
}

/// <summary>
/// The errors of what is measured on a solve's own state. Each source is a state that might as well have been the
/// result, and the error is what that changes: its witnesses, its mixtures with the roots that are
/// close, and itself on blurred sites.
/// </summary>
internal sealed class StaticErrors(
    ISolution solution, Summary summary, double width, double compression, Func<Operator, bool> vanishes) : IStatics
{
    /// <summary>What is left lies at lower energies than what has been removed, and is felt more.</summary>
    private const double Safety = 2;

    /// <summary>A witness that is hardly coarser than the state says no more than this many times its change.</summary>
    private const double LargestFactor = 3;

    /// <summary>
    /// The witnesses may agree by chance, so this share of the state's error is taken to lie along any operator.
    /// </summary>
    private const double LeastShare = 0.02;

    /// <summary>
    /// On the impurity the compression acts through the derivative of what it lost, which need not be small where the
    /// loss happens to be. This many times the geometric mean of the loss and the tolerance covers that.
    /// </summary>
    private const double CompressionFactor = 5;

    /// <summary>
    /// An entropy is evaluated to this share of the amplitudes that the state and the sites may lack.
    /// </summary>
    private const double EvaluationShare = 0.2;

    private Witness[] Witnesses => field ??= solution.Witnesses();

    /// <summary>For each close root, the ground state with as much of it as the gap allows, in each phase.</summary>
    private IState[][] Mixtures => field ??= [.. summary.Roots.Select((root, k) =>
    {
        Complex[] phases = solution.State.Model.IsReal ? [1, -1] : [1, -1, Complex.ImaginaryOne, -Complex.ImaginaryOne];
        return Array.ConvertAll(phases, phase => solution.Mixed(k, root.Mixing(summary.EnergyError) * phase));
    })];

    /// <summary>The share of a value by which an error of the energy changes it in second order.</summary>
    private double SecondOrder => Math.Min(summary.EnergyError / width, 1);

    private double OfCompression =>
        Math.Min(CompressionFactor * Math.Sqrt(compression * solution.Options.Tolerance) / width, 1);

    public static StaticErrors Of<T>(ActiveSpace<T> space, ISolution solution, Summary summary)
        where T : unmanaged, INumberBase<T>
    {
        Lazy<List<Exchange>> exchanges = new(() => new SymmetryFinder<T>(space).Exchanges());
        bool Vanishes(Operator value) => value.Modes.All(solution.IsInImpurity)
            && exchanges.Value.Exists(exchange => exchange.Symmetry.Reverses(space.ToActive(value.Terms)));
        bool VanishesInState(Operator value) => !solution.Hint().IsDegenerate && Vanishes(value);
        return new StaticErrors(solution, summary, space.Width, space.CompressionError, VanishesInState);
    }

    public bool Vanishes(Operator value) => vanishes(value);

    public Estimates Measure(Operator[] operators) => Measure(Observables.Of(operators, solution.IsInImpurity));

    public Estimates Measure(Observables observables)
    {
        IState state = solution.State;
        Complex[] values = observables.Measure(state);
        double[] sizes = observables.Sizes(state);
        double[] ofState = OfState(values, sizes, observables.Measure, Witnesses);
        double[] ofSites = observables.Blurring(state, summary.EnergyError - compression);
        ErrorEstimate relative = new(0, SecondOrder, state.Model.Continuum?.UncertaintyAt(width) ?? 0);
        ErrorEstimate ErrorOf(int i) =>
            new ErrorEstimate(ofState[i], ofSites[i] + OfCompression * sizes[i]) + values[i].Magnitude * relative;
        return new Estimates(values, Array.ConvertAll(Indices.Range(values.Length), ErrorOf));
    }

    /// <summary>The entropy of each cut with its index in the list and its error, as soon as they are known.</summary>
    public IEnumerable<(int Index, double Entropy, double Error)> Entropies(int[] cuts)
    {
        // The latest of three earlier ranks would cost more than the other two, at the fourth power of its own.
        Witness[] some = summary.Method == SolverMethod.Tree
            ? Witnesses
            : [.. Witnesses.Where((one, k) => one.Excess < 0 || k >= Witnesses.Length - 2)];
        IState[] states = [solution.State, .. some.Select(one => one.State), .. Mixtures.SelectMany(one => one)];
        double[] ofSites = solution.State.CompressionOfEntropies(cuts);
        EntropyRequest request = new(cuts) { Precision = i => EvaluationShare * (Math.Sqrt(SecondOrder) + ofSites[i]) };
        foreach ((int index, Entropy[] entropies) in solution.State.Renyi2(request, states))
        {
            Complex[] EntropyOf(IState state) => [entropies[Array.IndexOf(states, state)].Value];

            // A cut after the last site has nothing on one side.
            double size = cuts[index] + 1 < solution.State.Model.Sites ? 1 : 0;
            double ofState = OfState(EntropyOf(solution.State), [size], EntropyOf, some)[0];
            double error = entropies[0].Error + ofState + ofSites[index] + (OfCompression + SecondOrder) * size;
            yield return (index, entropies[0].Value, error);
        }
    }

    /// <summary>
    /// An error falls as the root of the energy's, so the change since a coarser state, scaled by that root,
    /// estimates what is left.
    /// </summary>
    private double FactorOf(Witness witness)
    {
        double ratio = Math.Sqrt(summary.EnergyError / (Math.Max(witness.Excess, 0) + summary.EnergyError));
        return Math.Min(Safety * ratio / (1 - ratio), LargestFactor);
    }

    private double[] OfState(Complex[] values, double[] sizes, Func<IState, Complex[]> measure, Witness[] witnesses)
    {
        double[] Largest(IEnumerable<(IState State, double Factor)> others, double[] least)
        {
            foreach ((IState state, double factor) in others)
                foreach ((int i, Complex other) in measure(state).Index())
                    least[i] = Math.Max(least[i], factor * (other - values[i]).Magnitude);
            return least;
        }
        double[] errors = Largest(
            witnesses.Select(one => (one.State, FactorOf(one))),
            Array.ConvertAll(sizes, size => LeastShare * Math.Sqrt(SecondOrder) * size));
        foreach (IState[] mixtures in Mixtures)
            foreach ((int i, double change) in
                Largest(mixtures.Select(one => (one, 1.0)), new double[values.Length]).Index())
                errors[i] += change;
        return errors;
    }
}
