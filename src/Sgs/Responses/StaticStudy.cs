using Sgs.LinearAlgebra;
using Sgs.Measuring;
using Sgs.Operators;
using Sgs.Parallel;
using Sgs.Spectra;
using Sgs.Trees;

namespace Sgs.Responses;

/// <summary>Numbers with their errors.</summary>
internal sealed record Estimates(Complex[] Values, ErrorEstimate[] Errors);

/// <summary>A list of expectation values, and what the state of a solve gave for them.</summary>
internal sealed record StaticList(Observables Observables, Estimates First);

/// <summary>
/// Expectation values in a state that carries its response to some operators, which makes their errors of second order.
/// </summary>
internal sealed class StaticStudy<T> : Study<T, Estimates[]> where T : unmanaged, INumberBase<T>
{
    /// <summary>
    /// The weights of a finite bath's states have gaps, so two cuts may keep the same ones and show no change. So an
    /// error is at least this many times the solve's, scaled as the energy's is.
    /// </summary>
    private const double Unseen = 3;

    /// <summary>
    /// A cut drops amplitudes of its root. No response guards a site of the bath, which feels this share of them.
    /// </summary>
    private const double DroppedShare = 0.04;

    /// <summary>
    /// The errors of the sites hardly depend on the cut. Where they are slow, they are found at the second sweep, the
    /// first that has an error, and then after so many.
    /// </summary>
    private const int SweepsPerBlur = 4;

    private readonly StaticList[] lists;
    private readonly double solveError;
    private readonly WorkerPool pool;
    private readonly Func<double, ErrorEstimate> effect;

    /// <summary>
    /// For each list its values in the last sweeps, what the compression changes, and its sizes on the bath's sites.
    /// </summary>
    private readonly (Complex[][] Steps, double[] OfSites, double[] Sizes)[] found;
    private SweptState[] states = [];
    private double lowestScale, shareOfFirst, dropped;
    private int recorded;

    /// <param name="setup">The state and the lowest frequency.</param>
    /// <param name="lists">What is measured.</param>
    /// <param name="guides">The operators whose response is carried, beside the soft densities.</param>
    /// <param name="solveError">The error of the energy of the solve.</param>
    public StaticStudy(Setup<T> setup, StaticList[] lists, Operator[] guides, double solveError) : base(setup.Ensemble)
    {
        this.lists = lists;
        this.solveError = solveError;
        pool = setup.Pool;
        effect = GreensBaths.Effect(Ensemble.Space);
        static double[] Zeros(StaticList list) => new double[list.First.Values.Length];
        found = Array.ConvertAll(lists, list => (Array.Empty<Complex[]>(), Zeros(list), Zeros(list)));

        // The impurity's densities are the soft directions of its state, and their response gives its lowest scale.
        IEnumerable<Term[]> soft = guides.Select(value => Ensemble.Space.ToActive(Ensemble.InAxes(value).Terms))
            .Concat(SoftDensities.Of(Ensemble.Space, Ensemble.Wells));
        Excitation<T>[] excitations = Excitation<T>.Of(Ensemble.Layout, soft, Ensemble.Layout.NodeOf(0));
        setup = setup with { Window = setup.Window with { Highest = setup.Window.Lowest } };
        Responses =
            [new(Ensemble.Sectors[0], Array.FindAll(excitations, one => one.Flux == default), setup.OfResponses)];
    }

    public override Response<T>[] Responses { get; }

    public override Estimates[] Value => [.. found.Zip(lists, (own, list) =>
    {
        ErrorEstimate share = effect(lowestScale);
        double[] ofMoment = Ensemble.PolarisationErrors(list.Observables, states, own.Sizes.Length);
        double OfCut(int i) => ofMoment[i] + Math.Max(
            ErrorEstimate.Change(own.Steps, (a, b) => (a[i] - b[i]).Magnitude, list.Observables.InBath),
            shareOfFirst * list.First.Errors[i].Total + dropped * own.Sizes[i]);
        ErrorEstimate ErrorOf(Complex value, int i) =>
            new ErrorEstimate(OfCut(i), own.OfSites[i]) + value.Magnitude * share;
        return new Estimates(own.Steps[0], [.. own.Steps[0].Select(ErrorOf)]);
    })];

    public override void Record(SweepResult[] sweeps, double cut, bool replacesLast)
    {
        Tree<T> tree = Responses[0].Tree;
        lowestScale = sweeps[0].Spectra[0].Select(MeanEnergy).Append(Ensemble.Space.Width).Min();
        double noise = Ensemble.Space.IsClosedShell ? 0 : SectorStates<T>.Noise(tree, cut);
        shareOfFirst = noise > 0 ? Math.Min(Unseen * noise / solveError, 1) : 0;
        dropped = tree.IsExact ? 0 : DroppedShare * Math.Sqrt(cut);
        states = With(Ensemble.StateAfter(sweeps, cut), states, replacesLast);
        recorded++;
        IState state = Ensemble.StateOf(tree, pool);
        foreach ((int k, (Observables list, _)) in lists.Index())
        {
            found[k].Steps = With(list.Measure(state), found[k].Steps, replacesLast);
            if (recorded == 1 && list.InBath) found[k].Sizes = list.Sizes(state);
            if (!list.IsSlowToBlur || recorded % SweepsPerBlur == 2) found[k].OfSites = list.Blurring(state, 0);
        }
    }

    /// <summary>The harmonic mean of the excitation energies.</summary>
    private double MeanEnergy(Spectrum spectrum)
    {
        int[] excited = Indices.Where(spectrum.Energies.Length, n => spectrum.Energies[n] > Ensemble.Degeneracy);
        double Weight(int n) => spectrum.Amplitudes[n, 0].AbsSquared();
        double inverse = excited.Sum(n => Weight(n) / spectrum.Energies[n]);
        return inverse > 0 ? excited.Sum(Weight) / inverse : double.PositiveInfinity;
    }
}
