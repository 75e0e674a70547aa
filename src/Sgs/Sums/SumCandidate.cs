using Sgs.LinearAlgebra;
using Sgs.Parallel;
using Sgs.Solving;

namespace Sgs.Sums;

/// <summary>The best superposition so far in one sector, grown a rank at a time.</summary>
internal sealed class SumCandidate<T>(SumMethod<T> method, ActiveSector sector, Func<Gaussian<T>> firstState, Rng rng)
    : ICandidate where T : unmanaged, INumberBase<T>
{
    /// <summary>The error falls about as this power of the rank, which tells how not to overshoot.</summary>
    private const double ErrorPower = 4;

    /// <summary>A first state that others will follow is optimised only to this share of the bandwidth.</summary>
    private const double FirstStateError = 2e-4;

    /// <summary>The variance is computed to this fraction of the goal.</summary>
    private const double VarianceMargin = 100;

    /// <summary>
    /// What a rank costs beside its optimiser's steps, in steps, and a state beside its pairs, in pairs.
    /// </summary>
    private const double StepsPerRank = 10, PairsPerState = 32;

    /// <summary>So many earlier ranks are kept for the errors of measurements.</summary>
    private const int KeptRanks = 3;

    private readonly List<Optimum<T>> earlier = [];
    private Optimum<T>? optimum;

    public ActiveSector Sector => sector;
    public Convergence Convergence { get; } = new(method.Space.Bandwidth);
    public double Energy => sector.Offset + (optimum?.At.Energy ?? double.PositiveInfinity);
    public double Error => Math.Max(Math.Max(Convergence.Error, Unmixed), Math.Min(WorstError, method.Budget.Goal));
    public double Variance => Convergence.Last.Variance.Active;

    /// <summary>What a distant configuration would gain, for whose states there was no room.</summary>
    public double Unmixed { get; set; }

    /// <summary>Whether another configuration of its sector has the same energy, and does not mix with it.</summary>
    public bool HasDistantPartner { get; set; }

    /// <summary>Whether a small problem's state is in several wells, whose shares the energy hardly feels.</summary>
    public bool IsSoft { get; set; }

    public Optimum<T> Optimum => optimum!;
    public int Rank => optimum?.States.Length ?? 0;
    public int Level => Rank;
    public int Particles => sector.Numbers.Sum();
    public double Work { get; private set; }
    public bool CanGrow => Rank < method.MaxRank;
    public bool IsProbed => (Rank > 1 || IsFree || method.MaxRank == 1) && (IsSafe || !CanGrow);
    public bool IsComparable => Rank >= Math.Min(2, method.MaxRank);
    public Superposition<T> Superposition => SuperpositionOf(optimum!);

    private double WorstError => method.Understatement * Convergence.Error;
    private bool IsSafe => Convergence.Error <= method.WorkingGoal;
    private bool IsFree => method.Space.Interaction.Length == 0;

    /// <summary>Takes over states that were optimised before, with the history that led to them.</summary>
    public static SumCandidate<T> Restore(
        SumMethod<T> method, ActiveSector sector, Optimum<T> optimum, IEnumerable<Convergence.Point> history, Rng rng)
    {
        SumCandidate<T> restored = new(method, sector, () => optimum.States[0], rng) { optimum = optimum };
        foreach (Convergence.Point point in history) restored.Convergence.Add(point);
        return restored;
    }

    /// <summary>Optimises the first state, or adds states and optimises again.</summary>
    public void Grow(Interruption interruption)
    {
        method.LimitRank(optimum?.States ?? [], sector.Projector.Size);
        if (!CanGrow) return;
        IOptimiser<T> optimiser = method.Optimiser;
        double goal = method.WorkingGoal;
        double factor = Math.Min(optimiser.Growth, Math.Pow(Error / goal, 1 / ErrorPower));
        int rank = Math.Min(method.MaxRank, Math.Max(Rank + 1, (int)(Rank * factor)));
        Gaussian<T>[] states = optimum is null
            ? [firstState()]
            : optimiser.Enlarge(optimum, sector.Projector, rank, Convergence.Likely, rng);

        bool final = states.Length == method.MaxRank || IsFree;
        if (optimum is null && !final) goal = Math.Max(goal, FirstStateError * method.Space.Bandwidth);
        StoppingRule stopping = new(optimum?.At.Energy - Convergence.Likely, goal, final, optimiser.Effort);
        bool Interrupt(Func<Optimum<T>> present) =>
            interruption(() => Restore(method, sector, present(), Convergence.Points, rng));
        Optimum<T> found = optimiser.Minimise(states, sector.Projector, stopping, Interrupt);
        double pairs = states.Length * sector.Projector.Size + PairsPerState;
        Work += (stopping.Steps + StepsPerRank) * states.Length * pairs;
        if (!double.IsFinite(found.At.Energy))
            throw new ArithmeticException("The eigenproblem for the amplitudes broke down.");

        if (optimum is not null) earlier.Insert(0, optimum);
        if (earlier.Count > KeptRanks) earlier.RemoveAt(KeptRanks);

        // If the variance is abandoned the lower energy is kept, provided that an earlier rank has an error for it.
        if (optimum is not null) optimum = found;
        Record(found);
        optimum = found;
    }

    /// <summary>Takes over a lower state that holds its own and those of a distant configuration.</summary>
    public void Adopt(Optimum<T> mixed)
    {
        earlier.Clear();
        optimum = mixed;
        Record(mixed);
    }

    /// <summary>
    /// The ranks before this one. A saved state has none, and they are grown again from its heaviest state.
    /// </summary>
    public IEnumerable<(Superposition<T> State, double Energy)> Coarser()
    {
        List<Optimum<T>> found = earlier;
        if (found.Count == 0 && !IsFree)
        {
            SumCandidate<T> twin = new(method, sector, () => Optimum.States[Optimum.Heaviest[0]], new Rng(Rank));
            int rank = Rank == 1 ? 2 : Rank - 1 - Rank / 4;
            do twin.Grow(_ => false);
            while (twin.Rank < rank && twin.CanGrow);
            found = twin.optimum is null ? [] : [twin.optimum, .. twin.earlier.Take(KeptRanks - 1)];
        }
        return found.Select(one => (SuperpositionOf(one), sector.Offset + one.At.Energy));
    }

    /// <summary>Adds the present state to the history if it was saved in the middle of a rank.</summary>
    public void CompleteHistory()
    {
        if (Convergence.Last.Rank != Rank) Record(optimum!);
    }

    private Superposition<T> SuperpositionOf(Optimum<T> of) =>
        new(method.Functional.Hamiltonian, sector.Projector, of.States, of.At.Amplitudes, sector.Spectators);

    private void Record(Optimum<T> reached)
    {
        double seconds = ProcessClock.Seconds;
        double accuracy = method.WorkingGoal / VarianceMargin;
        WorkerPool pool = method.Functional.Pool;
        Variance variance = SumVariance.Of(SuperpositionOf(reached), reached.At.Energy, accuracy, pool);
        Convergence.Add(new(reached.States.Length, sector.Offset + reached.At.Energy, variance, seconds));
    }
}
