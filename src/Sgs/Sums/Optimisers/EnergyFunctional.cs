using Sgs.LinearAlgebra;
using Sgs.Parallel;

namespace Sgs.Sums;

/// <summary>The energy at one point of an ansatz, with the amplitudes solved for.</summary>
/// <param name="Objective">The energy plus the ridge's penalty: what is minimised.</param>
/// <param name="Energy">The active problem's energy.</param>
/// <param name="Amplitudes">λ, with λ† G λ = 1.</param>
/// <param name="Gram">G.</param>
/// <param name="Norms">Each state's squared norm before projection.</param>
internal sealed record Evaluation<T>(double Objective, double Energy, T[] Amplitudes, Matrix<T> Gram, double[] Norms)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>The size of a state's amplitude if the state were normalised.</summary>
    public double Weight(int state) => Amplitudes[state].Abs() * Math.Sqrt(Norms[state]);
}

/// <summary>
/// What every optimiser of one active problem shares: the kernel, the eigenproblem for the amplitudes, and the signal
/// to stop.
/// </summary>
internal sealed class EnergyFunctional<T>(
    ActiveHamiltonian<T> hamiltonian, SolverOptions options, WorkerPool pool, IProcesses? processes = null)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>The ridge covers the rounding of the matrix elements, and stays far below the tolerance.</summary>
    private const double RidgePerNorm = 2e-15, RidgePerTolerance = 1e-5;

    /// <summary>A tolerance above this share of the scale does not raise the ridge any further.</summary>
    private const double LoosestTolerance = 1e-6;

    /// <summary>The shift starts this share of the scale below a guess, and ends at so many times the norm.</summary>
    private const double FirstShift = 0.1, LastShift = 100;

    private readonly PairKernel<T> kernel = PairKernel<T>.Create(pool, processes);
    private int rank;

    public ActiveHamiltonian<T> Hamiltonian => hamiltonian;
    public SolverOptions Options => options;
    public WorkerPool Pool => pool;

    /// <summary>
    /// A penalty on the squared amplitudes. Nearly dependent states have large amplitudes that cancel, and without it
    /// the optimiser would mine their rounding errors for an energy below the true one.
    /// </summary>
    public double Ridge { get; } = Math.Max(
        RidgePerNorm * hamiltonian.NormBound,
        RidgePerTolerance * Math.Min(options.Tolerance, LoosestTolerance * hamiltonian.Space.Scale));

    public void Bind(Ansatz<T> ansatz)
    {
        kernel.Bind(ansatz, Ridge);
        rank = ansatz.Rank;
    }

    public (Matrix<T> Gram, Matrix<T> Hamiltonian, double[] Norms) Elements(T[] x)
    {
        Matrix<T> gram = new(rank, rank);
        Matrix<T> h = new(rank, rank);
        double[] norms = new double[rank];
        kernel.Elements(x, gram, h, norms);
        return (gram, h, norms);
    }

    /// <summary>Evaluates the bound ansatz. <paramref name="near"/> is a guess at the energy.</summary>
    public Evaluation<T> Evaluate(T[] x, double? near = null)
    {
        (Matrix<T> gram, Matrix<T> h, double[] norms) = Elements(x);
        return Solve(gram, h, norms, near);
    }

    /// <summary>Binds and evaluates these states.</summary>
    public Evaluation<T> Evaluate(Gaussian<T>[] states, Projector projector)
    {
        Ansatz<T> ansatz = new(hamiltonian, projector, states);
        Bind(ansatz);
        return Evaluate(ansatz.Start);
    }

    /// <summary>The gradient at the coordinates last evaluated.</summary>
    public void Gradient(Evaluation<T> at, T[] gradient) => kernel.Gradient(at.Amplitudes, at.Objective, gradient);

    /// <summary>
    /// The lowest solution of h λ = E G λ. G may be singular, but for σ below E the ridge makes h − σ G = L L† positive
    /// definite, and 1 / (E − σ) is the largest eigenvalue of L⁻¹ G L⁻†. The objective is infinite if the projection
    /// leaves nothing.
    /// </summary>
    public Evaluation<T> Solve(Matrix<T> gram, Matrix<T> h, double[] norms, double? near)
    {
        int n = gram.Rows;
        double below = near is null ? hamiltonian.NormBound : FirstShift * hamiltonian.Space.Scale;
        for (; below < LastShift * hamiltonian.NormBound; below *= 4)
        {
            if (h.Copy().Add(Scalar.From<T>(below - (near ?? 0)), gram).Cholesky() is not { } root) continue;
            Matrix<T> whiten = root.SolveLower(Matrix<T>.Identity(n));
            Matrix<T> reduced = whiten * gram * whiten.Adjoint();
            if (!double.IsFinite(reduced.Norm())) break;
            Matrix<T> amplitudes = HermitianEigen.Project(reduced, whiten).Projections.Block(n - 1, 1, 0, n).Adjoint();
            double norm = amplitudes.AdjointTimes(gram * amplitudes)[0, 0].Re();
            double squares = 0;
            if (!(norm > 0)) break;
            amplitudes = 1 / Math.Sqrt(norm) * amplitudes;
            for (int a = 0; a < n; a++) squares += amplitudes[a, 0].AbsSquared() * norms[a];
            double objective = amplitudes.AdjointTimes(h * amplitudes)[0, 0].Re();
            return new(objective, objective - Ridge * squares, amplitudes.Data, gram, norms);
        }
        return new(double.PositiveInfinity, double.PositiveInfinity, new T[n], gram, norms);
    }
}
