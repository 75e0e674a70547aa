using Sgs.Baths;
using Sgs.Formats;
using Sgs.LinearAlgebra;
using Sgs.Operators;
using Sgs.Parallel;

namespace Sgs.Sums;

/// <summary>The total spin of the active modes, which tells whether a state has broken a rotational symmetry that the projector leaves free.</summary>
internal static class TotalSpin
{
    /// <summary>⟨S²⟩ = Sz (Sz + 1) + N↓ − Tr ρ↑ ρ↓, or null unless the Hamiltonian is invariant under all rotations of spin.</summary>
    public static double? Squared<T>(Superposition<T> state, WorkerPool pool) where T : unmanaged, INumberBase<T>
    {
        if (!IsConserved(state.Space)) return null;
        int[] numbers = state.States[0].Numbers;
        double sz = (numbers[0] - numbers[1]) / 2.0;
        double[][] parts = state.Visit(pool, new Conditioning(2, 1e6), true, () => new double[1],
            (sum, transition) => sum[0] += (transition.Weight * transition.Densities[0].TraceTimes(transition.Densities[1])).Re());
        return sz * (sz + 1) + numbers[1] - parts.Sum(part => part[0]);
    }

    private static bool IsConserved<T>(ActiveSpace<T> space) where T : unmanaged, INumberBase<T>
    {
        if (space.Blocks is not [{ } up, { } down] || up.Bath != down.Bath) return false;
        TermSum raise = new(), commutator = new();
        for (int a = 0; a < up.ImpurityRows; a++) raise.Add(new Monomial(Ladder.Adjoint(up.LadderOf(a)), down.LadderOf(a)), 1);
        Term[] terms = raise.ToArray();
        commutator.AddProduct(terms, space.Interaction);
        commutator.AddProduct(space.Interaction, Array.ConvertAll(terms, term => term with { Coefficient = -1 }));
        return Array.TrueForAll(commutator.ToArray(), term => term.Coefficient.Magnitude < 1e-11 * space.Scale);
    }
}
