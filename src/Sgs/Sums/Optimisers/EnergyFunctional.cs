using Sgs.LinearAlgebra;
using Sgs.Parallel;

namespace Sgs.Sums;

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
    private const double FirstDepth = 0.1, LastDepth = 100;

    private readonly PairKernel<T> kernel = PairKernel<T>.Create(pool, processes);
    private int rank;
    private double[] weights = [];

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
        (rank, weights) = (ansatz.Rank, ansatz.Weights);
    }

    public (Matrix<T> Gram, Matrix<T> Hamiltonian, double[] Norms) Elements(T[] x)
    {
        Matrix<T> gram = new(rank, rank);
        Matrix<T> h = new(rank, rank);
        double[] norms = new double[rank];
        kernel.Elements(x, gram, h, norms);
        return (gram, h, norms);
    }

    /// <summary>Evaluates the bound ansatz. <paramref name="near"/> is a guess at the lowest energy.</summary>
    public Evaluation<T> Evaluate(T[] x, double? near = null)
    {
        (Matrix<T> gram, Matrix<T> h, double[] norms) = Elements(x);
        return Solve(gram, h, norms, near, weights);
    }

    /// <summary>Binds and evaluates these states.</summary>
    public Evaluation<T> Evaluate(Gaussian<T>[] states, Projector projector, double[]? weights = null)
    {
        Ansatz<T> ansatz = new(hamiltonian, projector, states, weights);
        Bind(ansatz);
        return Evaluate(ansatz.Start);
    }

    /// <summary>The gradient at the coordinates last evaluated.</summary>
    public void Gradient(Evaluation<T> at, T[] gradient) => kernel.Gradient(at.Roots, gradient);

    /// <summary>
    /// The lowest solutions of h λ = E G λ. G may be singular, but for σ below E the ridge makes h − σ G = L L†
    /// positive definite, and 1 / (E − σ) are the largest eigenvalues of L⁻¹ G L⁻†. A root for which the projection
    /// leaves nothing has an infinite energy.
    /// </summary>
    public Evaluation<T> Solve(Matrix<T> gram, Matrix<T> h, double[] norms, double? near, double[] weights)
    {
        int n = gram.Rows;
        RitzRoot<T> missing = new(new T[n], double.PositiveInfinity, double.PositiveInfinity);
        double below = near is null ? hamiltonian.NormBound : FirstDepth * hamiltonian.Space.Scale;
        for (; below < LastDepth * hamiltonian.NormBound; below *= 4)
        {
            if (h.Copy().Add(Scalar.From<T>(below - (near ?? 0)), gram).Cholesky() is not { } root) continue;
            Matrix<T> whiten = root.SolveLower(Matrix<T>.Identity(n));
            Matrix<T> reduced = whiten * gram * whiten.Adjoint();
            if (!double.IsFinite(reduced.Norm())) break;
            Matrix<T> rows = HermitianEigen.Project(reduced, whiten).Projections;
            RitzRoot<T> Root(int k) => k < n ? Normalised(rows.Block(n - 1 - k, 1, 0, n).Adjoint()) : missing;
            return new([.. weights.Select((weight, k) => Root(k) with { Weight = weight })], gram, norms);
        }
        return new([.. weights.Select(_ => missing)], gram, norms);

        RitzRoot<T> Normalised(Matrix<T> amplitudes)
        {
            double norm = amplitudes.AdjointTimes(gram * amplitudes)[0, 0].Re();
            if (!(norm > 0)) return missing;
            amplitudes = 1 / Math.Sqrt(norm) * amplitudes;
            double squares = 0;
            for (int a = 0; a < n; a++) squares += amplitudes[a, 0].AbsSquared() * norms[a];
            double objective = amplitudes.AdjointTimes(h * amplitudes)[0, 0].Re();
            return new(amplitudes.Data, objective, objective - Ridge * squares);
        }
    }
}
