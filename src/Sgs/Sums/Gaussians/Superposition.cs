using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Parallel;

namespace Sgs.Sums;

/// <summary>ψ = P Σ λ_a |φ_a⟩, normalised, beside the frozen core and the spectators.</summary>
/// <param name="Hamiltonian">The active problem.</param>
/// <param name="Projector">P.</param>
/// <param name="States">The φ_a.</param>
/// <param name="Amplitudes">The λ_a.</param>
/// <param name="Spectators">For each block, which of its spectators are filled.</param>
internal sealed record Superposition<T>(
    ActiveHamiltonian<T> Hamiltonian, Projector Projector, Gaussian<T>[] States, T[] Amplitudes, bool[][] Spectators)
    where T : unmanaged, INumberBase<T>
{
    public ActiveSpace<T> Space => Hamiltonian.Space;

    /// <summary>ψ as a plain sum. The images of each state follow one another.</summary>
    public (Gaussian<T> State, T Amplitude)[] Expand()
    {
        List<(Gaussian<T>, T)> terms = [];
        for (int a = 0; a < States.Length; a++)
            foreach ((Placement[] blocks, double weight) in Projector.Images(States[a].Charts, Space))
                terms.Add((Placement.Image(blocks, States[a]), Amplitudes[a].Times(weight)));
        return [.. terms];
    }

    /// <summary>
    /// Visits the transitions of ⟨Σ λ φ| … |ψ⟩, which give the expectation value of any operator that commutes with P.
    /// There is one result for each bra, so that sums do not depend on the threads.
    /// </summary>
    /// <param name="pool">The threads.</param>
    /// <param name="conditioning">What the transitions must be fit for.</param>
    /// <param name="hermitian">
    /// Whether only real parts of Hermitian operators are wanted, for which half the pairs do.
    /// </param>
    /// <param name="start">Makes an empty result.</param>
    /// <param name="add">Adds a transition to a result.</param>
    public TResult[] Visit<TResult>(
        WorkerPool pool,
        Conditioning conditioning,
        bool hermitian,
        Func<TResult> start,
        Action<TResult, Transition<T>> add)
    {
        (Gaussian<T> State, T Amplitude)[] kets = Expand();
        return pool.Map(States.Length, fromLast =>
        {
            int a = States.Length - 1 - fromLast;
            TResult result = start();
            for (int k = 0; k < (hermitian ? (a + 1) * Projector.Size : kets.Length); k++)
            {
                RunControl.Poll();
                bool standsForMirror = hermitian && k < a * Projector.Size;
                T factor = (Amplitudes[a].Conj() * kets[k].Amplitude).Times(standsForMirror ? 2 : 1);
                foreach (Transition<T> part in Transition<T>.Between(States[a], kets[k].State, factor, conditioning))
                    add(result, part);
            }
            return result;
        });
    }

    /// <summary>
    /// A state in the same sector that is near the heaviest one, but random enough to be orthogonal to none.
    /// </summary>
    public Gaussian<T> GenericReference()
    {
        const double Distance = 0.2;
        int heaviest = Indices.Range(States.Length).MaxBy(a => Amplitudes[a].AbsSquared() * States[a].NormSquared);
        return States[heaviest].Shaken(Distance, new Rng(1));
    }

    /// <summary>The conserved numbers of the whole system.</summary>
    public Sector Sector() => Space.SectorOf(States[0].Numbers, Spectators);
}
