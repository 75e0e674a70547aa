using Sgs.Measuring;
using Sgs.Parallel;
using Sgs.Sums;

namespace Sgs;

/// <summary>A normalised superposition of Gaussian states of a model's sites.</summary>
public abstract class State
{
    private protected State(IState measured) => Measured = measured;

    /// <summary>The model whose sites the state is on.</summary>
    public Model Model => Measured.Model;

    internal IState Measured { get; }

    /// <summary>Builds a state from covariance matrices and amplitudes, and normalises it.</summary>
    /// <exception cref="InputException">A matrix is not that of a pure state, or a phase is undefined.</exception>
    public static State FromGaussians(Model model, GaussianSum sum)
    {
        ArgumentNullException.ThrowIfNull(model);
        ArgumentNullException.ThrowIfNull(sum);
        return Of(new SumState<Complex>(Covariances.Build(model, sum), new WorkerPool(Environment.ProcessorCount)));
    }

    /// <summary>⟨ψ| O |ψ⟩.</summary>
    public Complex Expectation(Operator value) => Expectations([value])[0];

    /// <summary>Several expectation values, at about the cost of one.</summary>
    public Complex[] Expectations(IReadOnlyList<Operator> values)
    {
        ArgumentNullException.ThrowIfNull(values);
        foreach (Operator value in values) Model.Require(value);
        return Measured.Expectations(values);
    }

    /// <summary>⟨S(from) · S(r)⟩ for every site r.</summary>
    public double[] SpinCorrelation(int from)
    {
        if (Model.Spinless) throw new InputException("a spinless model has no spin correlation");
        Model.RequireSite(from);
        return Measured.SpinCorrelation(from);
    }

    /// <summary>The number of fermions on every site.</summary>
    public abstract double[] Densities();

    /// <summary>The second Rényi entropy −ln Tr ρ² at each cut. Cut l has the sites 0 … l on one side.</summary>
    public double[] Renyi2(IReadOnlyList<int> cuts) => Renyi2(new EntropyRequest([.. cuts]));

    /// <summary>The covariance matrices and amplitudes, with every symmetry image as a state of its own.</summary>
    public abstract GaussianSum ToGaussians();

    internal static State Of(IState measured) => new AnyState(measured);

    internal double[] Renyi2(EntropyRequest request)
    {
        double[] entropies = new double[request.Cuts.Length];
        foreach ((int index, Entropy[] own) in Measured.Renyi2(request, [Measured])) entropies[index] = own[0].Value;
        return entropies;
    }

    private sealed class AnyState(IState measured) : State(measured)
    {
        public override double[] Densities() => Measured.Densities();

        public override GaussianSum ToGaussians() => Measured.ToGaussians();
    }
}
