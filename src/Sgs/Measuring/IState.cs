using Sgs.Measuring;
using Sgs.Operators;

namespace Sgs;

/// <summary>ψ = Σ λ_a |φ_a⟩ in the notation of Boutin and Bauer.</summary>
/// <param name="Covariances">
/// Γ_kl = −(i/2) ⟨[γ_k, γ_l]⟩ of each normalised state, over the operators of <see cref="Fermions.Majorana"/>.
/// </param>
/// <param name="Amplitudes">The λ_a.</param>
/// <param name="Reference">
/// A Gaussian state whose overlap with each φ_a is positive, which fixes their phases. Null means the first.
/// </param>
public sealed record GaussianSum(
    IReadOnlyList<double[,]> Covariances, IReadOnlyList<Complex> Amplitudes, double[,]? Reference = null);

/// <summary>What can be measured on a state of any kind. The arguments have been checked against the model.</summary>
internal interface IState
{
    Model Model { get; }

    Complex[] Expectations(IReadOnlyList<Operator> operators);

    double[] SpinCorrelation(int from);

    double[] Densities();

    /// <summary>
    /// For each cut its index in the list and the entropies of states of this one's kind and sector, as soon as they
    /// are known.
    /// </summary>
    IEnumerable<(int Index, Entropy[] Entropies)> Renyi2(EntropyRequest request, IState[] states);

    /// <summary>About how long those entropies take.</summary>
    /// <exception cref="InputException">They cannot be computed.</exception>
    TimeSpan Renyi2Time(EntropyRequest request);

    GaussianSum ToGaussians();

    /// <summary>The same state of the active modes, on sites that are distorted by their errors.</summary>
    IState Blurred(Blur blur);

    /// <summary>How many orbitals a <see cref="Blur"/> can shift.</summary>
    int ActiveOrbitals { get; }

    /// <summary>Whether hundreds of products of a few operators are quicker to measure than an entropy.</summary>
    bool HasQuickProducts { get; }

    /// <summary>On every site, the root of the squares of what a blur of each orbital changes.</summary>
    double[] BlurringOfDensities(double stateError);

    /// <summary>The same for the spin correlation with site 0, if that is the impurity's.</summary>
    double[] BlurringOfCloud(double stateError);

    /// <summary>The amplitude with which each mode takes part in what the state may lack.</summary>
    double[] Exposures(Mode[] modes);

    /// <summary>What the compression may change in the entropy at each cut.</summary>
    double[] CompressionOfEntropies(int[] cuts);
}
