using Sgs.LinearAlgebra;
using Sgs.Parallel;

namespace Sgs.Sums;

/// <summary>
/// The hot loop: matrix elements between all pairs of states and images, and then the energy's gradient. Its results do
/// not depend on the number of threads or processes.
/// </summary>
internal abstract class PairKernel<T> where T : unmanaged, INumberBase<T>
{
    public static PairKernel<T> Create(WorkerPool pool, IProcesses? processes = null, int? vectorBits = null) =>
        VectorWidth.Run<T, PairKernel<T>>(vectorBits ?? VectorWidth.Best, new Factory(pool, processes));

    /// <summary>About how many bytes the kernel needs at a rank.</summary>
    public static double Bytes(Gaussian<T> state, int images, int rank)
    {
        const int SpareLanes = 8;
        double bras = (rank + 1) / 2.0, kets = rank * images + SpareLanes;
        double Entries(Chart chart) => (bras + 1) * chart.Rows * chart.Pivots.Length;
        double perKet = state.Charts.Sum(Entries);
        return Scalar.Bytes<T>() * perKet * kets;
    }

    /// <summary>Sets the charts in which later coordinates are read. All allocation happens here.</summary>
    /// <param name="ansatz">The charts.</param>
    /// <param name="ridge">
    /// An energy times each state's own norm that is added to the diagonal of the Hamiltonian.
    /// </param>
    public abstract void Bind(Ansatz<T> ansatz, double ridge);

    /// <summary>G_ab = ⟨φ_a| P |φ_b⟩ and h_ab = ⟨φ_a| H P |φ_b⟩ at the coordinates x, and each ⟨φ_a|φ_a⟩.</summary>
    public abstract void Elements(T[] x, Matrix<T> gram, Matrix<T> hamiltonian, double[] norms);

    /// <summary>
    /// The gradient of λ† (h − E G) λ, summed over the roots with their weights, by the real and imaginary parts of
    /// the coordinates last given to <see cref="Elements"/>.
    /// </summary>
    public abstract void Gradient(RitzRoot<T>[] roots, T[] gradient);

    private sealed class Factory(WorkerPool pool, IProcesses? processes) : ILaneUser<PairKernel<T>>
    {
        public PairKernel<T> Run<TLanes, TScalar>()
            where TLanes : unmanaged, ILanes<TLanes, TScalar>
            where TScalar : unmanaged, INumberBase<TScalar> =>
            (PairKernel<T>)(object)new LanePairKernel<TLanes, TScalar>(pool, processes);
    }
}
