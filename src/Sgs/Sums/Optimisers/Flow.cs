using Sgs.Baths;
using Sgs.LinearAlgebra;

namespace Sgs.Sums;

/// <summary>
/// The paper's projected equations of motion, alternating with the eigenproblem for the amplitudes. They act on each
/// state's density matrix ρ, which is its covariance matrix in the basis of c and c†.
/// </summary>
internal sealed class Flow<T>(EnergyFunctional<T> functional) : IOptimiser<T> where T : unmanaged, INumberBase<T>
{
    /// <summary>A step is halved until the energy falls, and given up after this many halvings.</summary>
    private const int MaxHalvings = 30;

    /// <summary>The first step, over the scale, and the factor by which each success lengthens it.</summary>
    private const double FirstStep = 0.1, Lengthening = 1.2;

    /// <summary>No density matrix moves further than this in one step.</summary>
    private const double LargestMove = 0.5;

    /// <summary>Keeps the rate of a state without weight finite.</summary>
    private const double SmallestWeight = 1e-100;

    /// <summary>A term of the exponential below this changes no orbital.</summary>
    private const double Negligible = 1e-17;

    public double Growth => 1;
    public int Effort => 10;

    private ActiveSpace<T> Space => functional.Hamiltonian.Space;

    /// <summary>The paper takes one small rotation as it comes.</summary>
    public Gaussian<T>[] Enlarge(Optimum<T> from, Projector projector, int rank, double likelyError, Rng rng) =>
        [.. from.States, .. Indices.Range(rank - from.Rank).Select(_ => from.Variation(Space, rng))];

    /// <summary>Follows the flow. A step that would raise the energy is shortened, so the energy never rises.</summary>
    public Optimum<T> Minimise(Trial<T> start, StoppingRule stopping, Func<Func<Optimum<T>>, bool> interrupt)
    {
        (Gaussian<T>[] states, Projector projector, double[]? weights) = start;
        Ansatz<T> ansatz = Bind(states, projector, weights);
        Evaluation<T> at = functional.Evaluate(ansatz.Start);
        double step = FirstStep / Space.Scale;
        while (double.IsFinite(at.Objective) && !stopping.IsMet(at.Objective) && !interrupt(() => new(states, at)))
        {
            Matrix<T>[][] derivatives = Derivatives(ansatz, states, at);
            double fastest = derivatives.Max(blocks => blocks.Max(block => block.Norm()));
            step = Math.Min(Lengthening * step, LargestMove / fastest);
            for (int halvings = 0; ; halvings++, step /= 2)
            {
                if (halvings == MaxHalvings) return new(states, at);
                Gaussian<T>[] moved = Advance(states, derivatives, step);
                ansatz = Bind(moved, projector, weights);
                Evaluation<T> next = functional.Evaluate(ansatz.Start, at.Energy);
                if (!(next.Objective < at.Objective && next.TotalEnergy <= at.TotalEnergy)) continue;
                (states, at) = (moved, next);
                break;
            }
        }
        return new(states, at);
    }

    /// <summary>
    /// ∂ρ of each state and block for ∂|φ_μ⟩ = −c_μ λ̃*_μ Π⊥ H |ψ⟩, with the paper's choice c_μ λ̃*_μ = λ*_μ / |λ_μ|.
    /// At optimal amplitudes Π⊥ H |ψ⟩ = (H − E) |ψ⟩, whose part along a state's tangent space is the kernel's gradient.
    /// </summary>
    public Matrix<T>[][] Derivatives(Gaussian<T>[] states, Projector projector)
    {
        Ansatz<T> ansatz = Bind(states, projector);
        return Derivatives(ansatz, states, functional.Evaluate(ansatz.Start));
    }

    /// <summary>The states after a step of this length along the derivatives.</summary>
    public Gaussian<T>[] Advance(Gaussian<T>[] states, Matrix<T>[][] derivatives, double length) =>
        functional.Pool.Map(states.Length, a => Advance(states[a], derivatives[a], length));

    /// <summary>exp(K) Φ by its series. The step control keeps K small, so that converges fast.</summary>
    private static Matrix<T> Rotate(Matrix<T> generator, Matrix<T> orbitals)
    {
        Matrix<T> sum = orbitals.Copy(), term = orbitals;
        for (int order = 1; term.Norm() > Negligible; order++)
        {
            term = 1.0 / order * (generator * term);
            sum.Add(T.One, term);
        }
        return sum;
    }

    private Gaussian<T> Advance(Gaussian<T> state, Matrix<T>[] derivatives, double length)
    {
        Matrix<T>[] densities = state.Densities;
        int[] blocks = Indices.Range(densities.Length);
        if (functional.Options.Integrator == FlowIntegrator.Euler)
            return Gaussian<T>.Nearest(Array.ConvertAll(blocks, b => densities[b] + length * derivatives[b]), Space);

        // K = δs [∂ρ, ρ], which is the paper's δs/4 [Γ, ∂Γ].
        Matrix<T> Generator(int b) => length * (derivatives[b] * densities[b] - densities[b] * derivatives[b]);
        return Gaussian<T>.Filling(Array.ConvertAll(blocks, b => Rotate(Generator(b), state.Orthonormal[b])), Space);
    }

    private Ansatz<T> Bind(Gaussian<T>[] states, Projector projector, double[]? weights = null)
    {
        Ansatz<T> ansatz = new(functional.Hamiltonian, projector, states, weights);
        functional.Bind(ansatz);
        return ansatz;
    }

    private Matrix<T>[][] Derivatives(Ansatz<T> ansatz, Gaussian<T>[] states, Evaluation<T> at)
    {
        T[] gradient = new T[ansatz.Length];
        functional.Gradient(at, gradient);
        return functional.Pool.Map(states.Length, a => Array.ConvertAll(Indices.Range(ansatz.Blocks), b =>
        {
            double rate = -0.5 / functional.Hamiltonian.Share / Math.Max(at.Weight(a), SmallestWeight);
            Matrix<T> empty = states[a].Charts[b].EmptyOrbitals(states[a].Coordinates[b]);
            Matrix<T> half = rate * (empty * ansatz.Coordinates(gradient, a, b) * states[a].Orbitals[b].Adjoint());
            return half + half.Adjoint();
        }));
    }
}
