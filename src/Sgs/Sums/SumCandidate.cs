using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Solving;

namespace Sgs.Sums;

/// <summary>The best superposition so far in one sector, grown a rank at a time.</summary>
internal sealed class SumCandidate<T> where T : unmanaged, INumberBase<T>
{
    /// <summary>The most by which one step multiplies the rank. Slower growth gives a leaner state, and takes twice as long.</summary>
    private const double Growth = 1.34;

    /// <summary>The size of the random rotation that makes a new state. After a larger one its amplitude is too small to recover.</summary>
    private const double Kick = 0.02;

    /// <summary>Variations drawn for each state that is added.</summary>
    private const int Draws = 3;

    private readonly EnergyFunctional<T> functional;
    private readonly Func<Gaussian<T>[]> start;
    private readonly Rng rng;
    private Evaluation<T>? at;

    public SumCandidate(EnergyFunctional<T> functional, ActiveSector sector, Func<Gaussian<T>[]> start, Rng rng)
    {
        (this.functional, Sector, this.start, this.rng) = (functional, sector, start, rng);
        Convergence = new Convergence(Space.Bandwidth);
    }

    public ActiveSector Sector { get; }
    public Convergence Convergence { get; }
    public Gaussian<T>[] States { get; private set; } = [];
    public int Rank => States.Length;

    /// <summary>The whole system's energy; infinite before the first growth.</summary>
    public double Energy => Sector.Offset + (at?.Energy ?? double.PositiveInfinity);

    /// <summary>A measure of the time spent that does not depend on the clock.</summary>
    public double Work { get; private set; }

    public Superposition<T> Superposition => new(functional.Hamiltonian, Sector.Projector, States, at!.Amplitudes, Sector.Spectators);

    private ActiveSpace<T> Space => functional.Hamiltonian.Space;

    /// <summary>Takes over states that were optimised before, with the history that led to them.</summary>
    public static SumCandidate<T> Restore(EnergyFunctional<T> functional, ActiveSector sector, Gaussian<T>[] states, Evaluation<T> at, IEnumerable<Convergence.Point> history, Rng rng)
    {
        SumCandidate<T> restored = new(functional, sector, () => states, rng) { States = states, at = at };
        foreach (Convergence.Point point in history) restored.Convergence.Add(point);
        return restored;
    }

    /// <summary>A copy that holds the optimiser's present states.</summary>
    public SumCandidate<T> Midway(Gaussian<T>[] states, Evaluation<T> evaluation) => Restore(functional, Sector, states, evaluation, Convergence.Points, rng);

    /// <summary>Optimises the starting states, or adds states to them and optimises again.</summary>
    public void Grow(int maxRank, double goal)
    {
        bool flow = functional.Options.Method == SolverMethod.Flow, first = at is null;

        // The error falls about as the fourth power of the rank, which tells how not to overshoot.
        double factor = flow ? 1 : Math.Min(Growth, Math.Pow(Convergence.Error / goal, 0.25));
        Gaussian<T>[] states = first ? start() : Enlarged(Math.Min(maxRank, Math.Max(Rank + 1, (int)(Rank * factor))), flow);
        bool final = states.Length == maxRank || Space.Interaction.Length == 0;
        StoppingRule stopping = new(at?.Energy - Convergence.Likely, first && !final ? Math.Max(goal, 2e-4 * Space.Bandwidth) : goal, final, flow ? 10 : 1);
        (Gaussian<T>[] found, Evaluation<T> reached) =
            flow ? new Flow<T>(functional, Sector.Projector).Minimise(states, stopping) : new Lbfgs<T>(functional, Sector.Projector).Minimise(states, stopping);
        Work += (stopping.Steps + 10.0) * states.Length * (states.Length * Sector.Projector.Size + 32);
        if (!double.IsFinite(reached.Energy)) throw new ArithmeticException("The eigenproblem for the amplitudes broke down.");
        (States, at) = (found, reached);
        Record(goal);
    }

    /// <summary>Adds the present state to the history.</summary>
    public void Record(double goal)
    {
        double seconds = ProcessClock.Seconds;
        Convergence.Add(new(Rank, Energy, Variance.Of(Superposition, at!.Energy, goal / 100, functional.Pool), seconds));
    }

    /// <summary>
    /// Adds the best of several variations of the heaviest states, and replaces states whose amplitudes have died. The paper's flow takes
    /// one small rotation as it comes.
    /// </summary>
    private Gaussian<T>[] Enlarged(int rank, bool flow)
    {
        int[] heaviest = [.. Indices.Range(Rank).OrderByDescending(at!.Weight)];
        int[] chosen = Indices.Where(Rank, a => a == heaviest[0] || flow || at.Weight(a) * at.Weight(a) * Space.Scale > 1e-3 * Convergence.Likely);
        List<Gaussian<T>> trials = [.. States];
        for (int k = 0; k < (flow ? 1 : Draws) * (rank - chosen.Length); k++)
            trials.Add(Gaussian<T>.Filling(States[heaviest[rng.Below(Math.Min(Rank, 3 + Rank / 3))]].Shaken(Kick, rng).Orbitals, Space));
        if (flow) return [.. trials];

        // Strangers from other mean fields can show that the first state sits in a false minimum, or is an excited eigenstate.
        for (int k = 0; k < (Rank == 1 ? 4 : 1); k++) trials.Add(new MeanField<T>(functional.Hamiltonian).Perturbed(States[heaviest[0]], rng).Shaken(Kick, rng));
        Ansatz<T> ansatz = new(functional.Hamiltonian, Sector.Projector, [.. trials]);
        functional.Bind(ansatz);
        (Matrix<T> gram, Matrix<T> h, double[] norms) = functional.Elements(ansatz.Start);
        double[] energies = functional.Pool.Map(trials.Count - Rank, k =>
        {
            int[] subset = [.. chosen, Rank + k];
            return functional.Solve(gram.Pick(subset, subset), h.Pick(subset, subset), Array.ConvertAll(subset, a => norms[a]), at.Objective).Objective;
        });
        return [.. chosen.Concat(Indices.Range(energies.Length, Rank).OrderBy(k => energies[k - Rank])).Take(rank).Select(k => trials[k])];
    }
}
