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

    /// <summary>The entropy of each cut with its index in the list, as soon as it is known.</summary>
    IEnumerable<(int Index, double Entropy)> Renyi2(int[] cuts, int fewModes);

    /// <summary>About how long those entropies take.</summary>
    /// <exception cref="InputException">They cannot be computed.</exception>
    TimeSpan Renyi2Time(int[] cuts);

    GaussianSum ToGaussians();
}
