using Sgs.LinearAlgebra;

namespace Sgs.Sums;

/// <summary>
/// The paper's projected equations of motion, alternating with the eigenproblem for the amplitudes. They act on each state's density
/// matrix ρ, which is its covariance matrix in the basis of c and c†.
/// </summary>
internal sealed class Flow<T>(EnergyFunctional<T> functional, Projector projector) where T : unmanaged, INumberBase<T>
{
    /// <summary>A step is halved until the energy falls, and given up after this many halvings.</summary>
    private const int MaxHalvings = 30;

    private double step = 0.1 / functional.Hamiltonian.Space.Scale;

    /// <summary>
    /// ∂ρ of each state and block for ∂|φ_μ⟩ = −c_μ λ̃*_μ Π⊥ H |ψ⟩, with the paper's choice c_μ λ̃*_μ = λ*_μ / |λ_μ|. At optimal
    /// amplitudes Π⊥ H |ψ⟩ = (H − E) |ψ⟩, whose part along a state's tangent space the kernel gives as the gradient.
    /// </summary>
    public Matrix<T>[][] Derivatives(Gaussian<T>[] states)
    {
        Ansatz<T> ansatz = new(functional.Hamiltonian, projector, states);
        functional.Bind(ansatz);
        return Derivatives(ansatz, states, functional.Evaluate(ansatz.Start));
    }

    /// <summary>The states after a step of this length along the derivatives.</summary>
    public Gaussian<T>[] Advance(Gaussian<T>[] states, Matrix<T>[][] derivatives, double length) => functional.Pool.Map(states.Length, a =>
    {
        Matrix<T>[] densities = states[a].Densities;
        int[] blocks = Indices.Range(densities.Length);
        return functional.Options.Integrator == FlowIntegrator.Euler
            ? Gaussian<T>.Nearest(Array.ConvertAll(blocks, b => densities[b] + length * derivatives[a][b]), functional.Hamiltonian.Space)
            : Gaussian<T>.Filling(Array.ConvertAll(blocks, b =>
                Rotate(length * (derivatives[a][b] * densities[b] - densities[b] * derivatives[a][b]), states[a].Orthonormal[b])), functional.Hamiltonian.Space);
    });

    /// <summary>Follows the flow. A step that would raise the energy is shortened, so the energy never rises.</summary>
    public (Gaussian<T>[] States, Evaluation<T> At) Minimise(Gaussian<T>[] states, StoppingRule stopping)
    {
        Ansatz<T> ansatz = new(functional.Hamiltonian, projector, states);
        functional.Bind(ansatz);
        Evaluation<T> at = functional.Evaluate(ansatz.Start);
        while (double.IsFinite(at.Objective) && !stopping.IsMet(at.Objective) && !functional.Interrupt(() => (states, at)))
        {
            Matrix<T>[][] derivatives = Derivatives(ansatz, states, at);
            double fastest = derivatives.Max(blocks => blocks.Max(block => block.Norm()));
            step = Math.Min(1.2 * step, 0.5 / fastest);
            for (int halvings = 0; ; halvings++, step /= 2)
            {
                if (halvings == MaxHalvings) return (states, at);
                Gaussian<T>[] moved = Advance(states, derivatives, step);
                functional.Bind(ansatz = new(functional.Hamiltonian, projector, moved));
                Evaluation<T> next = functional.Evaluate(ansatz.Start, at.Objective);
                if (!(next.Objective < at.Objective && next.Energy <= at.Energy)) continue;
                (states, at) = (moved, next);
                break;
            }
        }
        return (states, at);
    }

    /// <summary>exp(K) Φ for K = δs [∂ρ, ρ], which is the paper's δs/4 [Γ, ∂Γ]. The step control keeps K small, so its series converges fast.</summary>
    private static Matrix<T> Rotate(Matrix<T> generator, Matrix<T> orbitals)
    {
        Matrix<T> sum = orbitals.Copy();
        for (int order = 1; orbitals.Norm() > 1e-17; order++) sum.Add(T.One, orbitals = 1.0 / order * (generator * orbitals));
        return sum;
    }

    private Matrix<T>[][] Derivatives(Ansatz<T> ansatz, Gaussian<T>[] states, Evaluation<T> at)
    {
        T[] gradient = new T[ansatz.Length];
        functional.Gradient(at, gradient);
        return functional.Pool.Map(states.Length, a => Array.ConvertAll(Indices.Range(ansatz.Blocks), b =>
        {
            double rate = -0.5 / functional.Hamiltonian.Share / Math.Max(at.Weight(a), 1e-100);
            Matrix<T> empty = states[a].Charts[b].EmptyOrbitals(states[a].Coordinates[b]);
            Matrix<T> half = rate * (empty * ansatz.Coordinates(gradient, a, b) * states[a].Orbitals[b].Adjoint());
            return half + half.Adjoint();
        }));
    }
}
