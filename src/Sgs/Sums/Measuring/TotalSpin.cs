using Sgs.LinearAlgebra;
using Sgs.Parallel;

namespace Sgs.Sums;

/// <summary>The total spin of the active modes, which shows a broken symmetry that the projector leaves free.</summary>
internal static class TotalSpin
{
    /// <summary>⟨S²⟩ = Sz (Sz + 1) + N↓ − Tr ρ↑ ρ↓, or null unless the Hamiltonian conserves it.</summary>
    public static double? Squared<T>(Superposition<T> state, WorkerPool pool) where T : unmanaged, INumberBase<T>
    {
        if (!state.Space.ConservesTotalSpin()) return null;
        int[] numbers = state.States[0].Numbers;
        double sz = (numbers[0] - numbers[1]) / 2.0;
        static void Add(double[] sum, Transition<T> transition) =>
            sum[0] += (transition.Weight * transition.Densities[0].TraceTimes(transition.Densities[1])).Re();
        double[][] parts = state.Visit(pool, Conditioning.ForMeasuring(2), true, () => new double[1], Add);
        return sz * (sz + 1) + numbers[1] - parts.Sum(part => part[0]);
    }
}
