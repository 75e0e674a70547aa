using Sgs.LinearAlgebra;
using Sgs.Operators;

namespace Sgs.Measuring;

/// <summary>
/// A list of expectation values. Densities and clouds are lists of operators like any other, with a quicker way to
/// their values and to their sizes, so each has the error that its operator would.
/// </summary>
/// <param name="Measure">Their values in a state.</param>
/// <param name="Sizes">
/// For each, the root of the squared coefficients, with each ladder operator counted by its exposure.
/// </param>
/// <param name="Blurring">What the errors of the bath's sites change in each, given the error of the state.</param>
/// <param name="InBath">Whether any involves a site of the bath.</param>
internal sealed record Observables(
    Func<IState, Complex[]> Measure, Func<IState, double[]> Sizes, Func<IState, double, double[]> Blurring, bool InBath)
{
    /// <summary>
    /// What is slow to measure is blurred in so many classes of orbitals, and not one orbital at a time.
    /// </summary>
    private const int FewClasses = 6;

    /// <summary>
    /// Operators are slow to measure if they have more terms together, or more many-body terms; on a tree, any.
    /// </summary>
    private const int FewTerms = 10_000, FewManyBodyTerms = 100;

    /// <summary>Whether a tree's <see cref="Blurring"/> costs several times what its values do.</summary>
    public bool IsSlowToBlur { get; init; }

    public static Observables Densities { get; } = new(
        state => ToComplex(state.Densities()),
        state => [.. state.Exposures(Mode.Range(state.Model.Modes))
            .Chunk(state.Model.ModesPerSite)
            .Select(site => Math.Sqrt(site.Sum(exposure => Math.Pow(exposure, 4))))],
        (state, error) => state.BlurringOfDensities(error),
        InBath: true);

    /// <summary>⟨S(0) · S(r)⟩, summed over the channels.</summary>
    public static Observables Cloud { get; } = new(
        CloudOf,
        SizesOfCloud,
        (state, error) => state.Model.ModesOf(0).All(state.Model.ImpurityModes.Contains)
            ? state.Model.ByDistance(state.BlurringOfCloud(error))
            : Blurred(CloudOf, state, error, FewClasses),
        InBath: true);

    public static Observables Of(Operator[] operators, Func<Mode, bool> isInImpurity)
    {
        int[] inBath = Indices.Where(operators.Length, i => !operators[i].Modes.All(isInImpurity));
        bool IsManyBody(int i) => operators[i].Terms.Any(term => term.Product.Length > 2);
        double[] Blurring(IState state, double error)
        {
            double[] changes = new double[operators.Length];
            foreach (IGrouping<bool, int> alike in inBath.GroupBy(IsManyBody))
            {
                Operator[] some = [.. alike.Select(i => operators[i])];
                int few = !alike.Key ? FewTerms : state.HasQuickProducts ? FewManyBodyTerms : 0;
                int classes = some.Sum(value => value.Terms.Length) > few ? FewClasses : state.ActiveOrbitals;
                IEnumerable<double> blurred = Blurred(one => one.Expectations(some), state, error, classes);
                foreach ((int i, double change) in alike.Zip(blurred)) changes[i] = change;
            }
            return changes;
        }
        return new(
            state => state.Expectations(operators), state => SizesOf(operators, state), Blurring, inBath.Length > 0)
        {
            IsSlowToBlur = inBath.Any(IsManyBody),
        };
    }

    private static double[] Blurred(Func<IState, Complex[]> measure, IState state, double stateError, int classes)
    {
        Complex[] values = measure(state);
        double[] squares = new double[values.Length];
        for (int own = 0; own < Math.Min(classes, state.ActiveOrbitals); own++)
            foreach ((int i, Complex blurred) in measure(state.Blurred(new(own, classes, stateError))).Index())
                squares[i] += (blurred - values[i]).AbsSquared();
        return Array.ConvertAll(squares, Math.Sqrt);
    }

    private static Complex[] CloudOf(IState state) => ToComplex(state.Model.ByDistance(state.SpinCorrelation(0)));

    private static Complex[] ToComplex(double[] values) => Array.ConvertAll(values, value => (Complex)value);

    private static double[] SizesOf(Operator[] operators, IState state)
    {
        Mode[] modes = [.. operators.SelectMany(value => value.Modes).Distinct()];
        Dictionary<Mode, double> exposures = modes.Zip(state.Exposures(modes)).ToDictionary();
        double Square(Term term) => IsFixed(term.Product, state.Model) ? 0 : term.Product.ToArray()
            .Aggregate(term.Coefficient.AbsSquared(), (square, ladder) => square * Math.Pow(exposures[ladder.Mode], 2));
        return Array.ConvertAll(operators, value => Math.Sqrt(value.Terms.Sum(Square)));
    }

    /// <summary>A constant, or a product that changes what is conserved, has the same value in every state.</summary>
    private static bool IsFixed(Monomial product, Model model)
    {
        (int particles, int twiceSz) = product.Change();
        return product.Length == 0 || product.Length % 2 == 1
            || (model.ConservesNumber && particles != 0) || (model.ConservesSz && twiceSz != 0);
    }

    /// <summary>
    /// S(0) · S(r) has four products of densities with a quarter each, and two spin flips with a half.
    /// </summary>
    private static double[] SizesOfCloud(IState state)
    {
        double[] exposures = state.Exposures(Mode.Range(state.Model.Modes));
        static double Squared(double x) => x * x;
        double Densities(int site) => Squared(Squared(exposures[2 * site])) + Squared(Squared(exposures[2 * site + 1]));
        double Flip(int site) => Squared(exposures[2 * site] * exposures[2 * site + 1]);
        double Square(int site) => Densities(0) * Densities(site) / 16 + Flip(0) * Flip(site) / 2;
        double[] squares = Array.ConvertAll(Indices.Range(state.Model.Sites), Square);
        squares[0] = Math.Pow(SizesOf([Fermions.SS(0, 0)], state)[0], 2);
        return Array.ConvertAll(state.Model.ByDistance(squares), Math.Sqrt);
    }
}
