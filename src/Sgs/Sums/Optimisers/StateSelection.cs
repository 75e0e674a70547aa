using Sgs.Baths;
using Sgs.LinearAlgebra;

namespace Sgs.Sums;

/// <summary>Raises the rank by the best of several trial states, and replaces states that have died.</summary>
internal sealed class StateSelection<T>(EnergyFunctional<T> functional) where T : unmanaged, INumberBase<T>
{
    /// <summary>Variations drawn for each state that is added.</summary>
    private const int Draws = 3;

    /// <summary>States from other mean fields that are tried beside a single state. Later ranks try one.</summary>
    private const int FirstPerturbed = 4;

    /// <summary>A state is dead if its weight could gain no more than this share of the error.</summary>
    private const double DeadShare = 1e-3;

    public Gaussian<T>[] Enlarge(Optimum<T> from, Projector projector, int rank, double likelyError, Rng rng)
    {
        ActiveSpace<T> space = functional.Hamiltonian.Space;
        Evaluation<T> at = from.At;
        int heaviest = from.Heaviest[0];
        bool IsAlive(int a) => a == heaviest || at.Weight(a) * at.Weight(a) * space.Scale > DeadShare * likelyError;
        int[] alive = Indices.Where(from.Rank, IsAlive);
        List<Gaussian<T>> trials = [.. from.States];
        for (int k = 0; k < Draws * (rank - alive.Length); k++) trials.Add(from.Variation(space, rng));

        // These can show that the first state sits in a false minimum, or is an excited eigenstate.
        MeanField<T> field = new(functional.Hamiltonian);
        for (int k = 0; k < (from.Rank == 1 ? FirstPerturbed : 1); k++)
            trials.Add(field.Perturbed(from.States[heaviest], rng).Shaken(Optimum<T>.Kick, rng));

        Ansatz<T> ansatz = new(functional.Hamiltonian, projector, [.. trials]);
        functional.Bind(ansatz);
        (Matrix<T> gram, Matrix<T> h, double[] norms) = functional.Elements(ansatz.Start);
        double[] energies = functional.Pool.Map(trials.Count - from.Rank, k =>
        {
            int[] subset = [.. alive, from.Rank + k];
            double[] ownNorms = Array.ConvertAll(subset, a => norms[a]);
            Matrix<T> ownGram = gram.Pick(subset, subset);
            return functional.Solve(ownGram, h.Pick(subset, subset), ownNorms, at.Energy, at.Weights).Objective;
        });
        IEnumerable<int> best = Indices.Range(energies.Length).OrderBy(k => energies[k]).Select(k => from.Rank + k);
        return [.. alive.Concat(best).Take(rank).Select(k => trials[k])];
    }
}
