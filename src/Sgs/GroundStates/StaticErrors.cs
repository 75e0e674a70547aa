using Sgs.Baths;
using Sgs.Responses;
using Sgs.Solving;
using Sgs.Spectra;

namespace Sgs.GroundStates;

/// <summary>
/// The errors of what is measured on a solve's own state. They fall as the root of the energy's, so the change since a
/// coarser state, scaled by that root, estimates what is left.
/// </summary>
internal sealed class StaticErrors(
    ISolution solution, Summary summary, double width, double compression, Func<Operator, bool> vanishes)
{
    /// <summary>What is left lies at lower energies than what has been removed, and is felt more.</summary>
    private const double Safety = 2;

    /// <summary>A witness that is hardly coarser than the state says no more than this many times its change.</summary>
    private const double LargestFactor = 3;

    /// <summary>
    /// This share of the state's error is taken to lie along any operator, whatever the witnesses say.
    /// </summary>
    private const double LeastShare = 2e-2;

    /// <summary>
    /// On the impurity the compression acts through the derivative of what it lost, which need not be small where the
    /// loss happens to be. This many times the geometric mean of the loss and the tolerance covers that.
    /// </summary>
    private const double CompressionFactor = 5;

    /// <summary>
    /// A site of the bath is partly frozen, and feels the amplitude that is missing there in first order.
    /// </summary>
    private double FirstOrder => Math.Sqrt(compression / width) / 2;

    private Witness[] Witnesses => field ??= solution.Witnesses();

    /// <summary>The share of a value by which an error of the energy changes it in second order.</summary>
    public double SecondOrder => Math.Min(summary.EnergyError / width, 1);

    public static StaticErrors Of<T>(ActiveSpace<T> space, ISolution solution, Summary summary)
        where T : unmanaged, INumberBase<T>
    {
        Lazy<List<Exchange>> exchanges = new(() => new SymmetryFinder<T>(space).Exchanges());
        bool Vanishes(Operator value) => value.Modes.All(solution.IsInImpurity)
            && exchanges.Value.Exists(exchange => exchange.Symmetry.Reverses(space.ToActive(value.Terms)));
        bool VanishesInState(Operator value) => !solution.Hint().IsDegenerate && Vanishes(value);
        return new StaticErrors(solution, summary, space.Width, space.CompressionError, VanishesInState);
    }

    /// <summary>
    /// Whether a symmetry of the state makes an expectation value zero, so that it has no relative error.
    /// </summary>
    public bool Vanishes(Operator value) => vanishes(value);

    /// <summary>
    /// Expectation values. None is claimed to be better than its operator's size and the energy allow.
    /// </summary>
    public Estimates Measure(Operator[] operators)
    {
        Estimates found = Measure(state => state.Expectations(operators));
        double share = (solution.IsSoft ? 1 : LeastShare) * Math.Sqrt(SecondOrder);
        double OfBath(Operator value) => value.Modes.All(solution.IsInImpurity)
            ? CompressionFactor * Math.Sqrt(compression * solution.Options.Tolerance) / width
            : FirstOrder;
        Miss Floored(Miss error, Operator value) =>
            error with { OfCut = Math.Max(error.OfCut, share * value.Size), OfBath = OfBath(value) * value.Size };
        return found with { Errors = [.. found.Errors.Zip(operators, Floored)] };
    }

    public Estimates Measure(Func<IState, Complex[]> measure)
    {
        Complex[] values = measure(solution.State);
        double[] errors = new double[values.Length];
        foreach ((IState state, double excess) in Witnesses)
        {
            double ratio = Math.Sqrt(summary.EnergyError / (Math.Max(excess, 0) + summary.EnergyError));
            double factor = Math.Min(Safety * ratio / (1 - ratio), LargestFactor);
            foreach ((int i, Complex coarser) in measure(state).Index())
                errors[i] = Math.Max(errors[i], factor * (coarser - values[i]).Magnitude);
        }
        Miss relative = new(0, SecondOrder + FirstOrder, solution.State.Model.Continuum?.UncertaintyAt(width) ?? 0);
        Miss ErrorOf(Complex value, int i) => new Miss(errors[i], 0) + value.Magnitude * relative;
        return new Estimates(values, [.. values.Select(ErrorOf)]);
    }
}
