using Sgs.Operators;

namespace Sgs.Measuring;

/// <summary>
/// A state of which only the impurity can be measured: its bath was merged, and its modes are others.
/// </summary>
/// <param name="model">The model that the operators are of.</param>
/// <param name="measure">Gives the expectation value of one.</param>
internal sealed class ImpurityState(Model model, Func<Operator, Complex> measure) : IState
{
    public Model Model => model;
    public int ActiveOrbitals => 0;
    public bool HasQuickProducts => true;

    public Complex[] Expectations(IReadOnlyList<Operator> operators) => [.. operators.Select(measure)];

    public double[] Exposures(Mode[] modes) => Array.ConvertAll(modes, _ => 1.0);

    public double[] SpinCorrelation(int from) => throw NoSites();

    public double[] Densities() => throw NoSites();

    public IEnumerable<(int Index, Entropy[] Entropies)> Renyi2(EntropyRequest request, IState[] states) =>
        throw NoSites();

    public TimeSpan Renyi2Time(EntropyRequest request) => throw NoSites();

    public GaussianSum ToGaussians() => throw NoSites();

    public IState Blurred(Blur blur) => throw NoSites();

    public double[] BlurringOfDensities(double stateError) => throw NoSites();

    public double[] BlurringOfCloud(double stateError) => throw NoSites();

    public double[] CompressionOfEntropies(int[] cuts) => throw NoSites();

    private static NotSupportedException NoSites() => new("The bath of this state has no sites.");
}
