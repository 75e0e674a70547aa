using Sgs.LinearAlgebra;
using Sgs.Operators;
using Sgs.Parallel;
using Sgs.Sums;

namespace Sgs;

/// <summary>ψ = Σ λ_a |φ_a⟩ in the notation of Boutin and Bauer.</summary>
/// <param name="Covariances">Γ_kl = −(i/2) ⟨[γ_k, γ_l]⟩ of each normalised state, over the operators of <see cref="Fermions.Majorana"/>.</param>
/// <param name="Amplitudes">The λ_a.</param>
/// <param name="Reference">A Gaussian state whose overlap with each φ_a is positive, which fixes their phases. Null means the first.</param>
public sealed record GaussianSum(IReadOnlyList<double[,]> Covariances, IReadOnlyList<Complex> Amplitudes, double[,]? Reference = null);

/// <summary>A normalised superposition of Gaussian states of a model's sites.</summary>
public abstract class State
{
    private protected State(Model model) => Model = model;

    /// <summary>The model whose sites the state is on.</summary>
    public Model Model { get; }

    /// <summary>Builds a state from covariance matrices and amplitudes, and normalises it.</summary>
    /// <exception cref="InputException">A matrix is not that of a pure state, or a phase is undefined.</exception>
    public static State FromGaussians(Model model, GaussianSum sum)
    {
        ArgumentNullException.ThrowIfNull(model);
        ArgumentNullException.ThrowIfNull(sum);
        return new State<Complex>(Covariances.Build(model, sum), new WorkerPool(Environment.ProcessorCount));
    }

    /// <summary>⟨ψ| O |ψ⟩.</summary>
    public Complex Expectation(Operator value) => Expectations([value])[0];

    /// <summary>Several expectation values, at about the cost of one.</summary>
    public Complex[] Expectations(IReadOnlyList<Operator> values)
    {
        ArgumentNullException.ThrowIfNull(values);
        foreach (Operator value in values) Model.Require(value);
        return Evaluate(values);
    }

    /// <summary>⟨S(from) · S(r)⟩ for every site r.</summary>
    public double[] SpinCorrelation(int from)
    {
        if (Model.Spinless) throw new InputException("a spinless model has no spin correlation");
        Model.RequireSite(from);
        return Cloud(from);
    }

    /// <summary>The number of fermions on every site.</summary>
    public abstract double[] Densities();

    /// <summary>The second Rényi entropy −ln Tr ρ² at each cut. Cut l has the sites 0 … l on one side.</summary>
    public double[] Renyi2(IReadOnlyList<int> cuts) => Renyi2(cuts, Entropy.FewModes);

    /// <summary>The covariance matrices and amplitudes, with every symmetry image as a state of its own.</summary>
    public abstract GaussianSum ToGaussians();

    internal abstract double[] Renyi2(IReadOnlyList<int> cuts, int fewModes);

    private protected abstract Complex[] Evaluate(IReadOnlyList<Operator> values);

    private protected abstract double[] Cloud(int from);
}

internal sealed class State<T>(Superposition<T> state, WorkerPool pool) : State(state.Space.Model) where T : unmanaged, INumberBase<T>
{
    private readonly Lazy<SiteContractions<T>> sites = new(() => new(state, pool));

    public override double[] Densities()
    {
        T[] modes = sites.Value.Contract(sites.Value.Mean, Model.Modes, Ladder.Create, Ladder.Annihilate);
        return Array.ConvertAll(Indices.Range(Model.Sites), site => Model.Spinless ? modes[site].Re() : (modes[2 * site] + modes[2 * site + 1]).Re());
    }

    public override GaussianSum ToGaussians() => Covariances.Of(sites.Value);

    internal override double[] Renyi2(IReadOnlyList<int> cuts, int fewModes) => Entropy.Renyi2([.. cuts], sites.Value, fewModes);

    private protected override Complex[] Evaluate(IReadOnlyList<Operator> values) => Sums.Expectations.Of(values, sites.Value);

    private protected override double[] Cloud(int from) => SpinCloud.Of(from, sites.Value);
}
