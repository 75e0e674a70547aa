using Sgs.LinearAlgebra;
using Sgs.Parallel;
using Sgs.Solving;

namespace Sgs.Sums;

/// <summary>The best superposition so far in one sector, and any roots close to it, grown a rank at a time.</summary>
/// <param name="method">What all sectors share.</param>
/// <param name="sector">This one.</param>
/// <param name="firstStates">Gives a first state for each root.</param>
/// <param name="rng">For the states that are added.</param>
internal sealed class SumCandidate<T>(
    SumMethod<T> method, ActiveSector sector, Func<Gaussian<T>[]> firstStates, Rng rng)
    : ICandidate where T : unmanaged, INumberBase<T>
{
    /// <summary>The error falls about as this power of the rank, which tells how not to overshoot.</summary>
    private const double ErrorPower = 4;

    /// <summary>A first state that others will follow is optimised only to this share of the bandwidth.</summary>
    private const double FirstStateError = 2e-4;

    /// <summary>The variance is computed to this fraction of the goal.</summary>
    private const double VarianceMargin = 100;

    /// <summary>So many earlier ranks are kept for the errors of measurements.</summary>
    private const int KeptRanks = 3;

    /// <summary>A rank of no more <see cref="Work"/> takes less time than the program's start.</summary>
    private const double LittleWork = 0.02;

    private Optimum<T>? optimum;

    /// <summary>A first state, or states that were just put together, may be a false minimum.</summary>
    private int probedFrom = 2;

    public ActiveSector Sector => sector;

    public Convergence Convergence { get; } = new(method.Space.BathWidth);

    public double Energy => sector.Offset + (optimum?.At.Energy ?? double.PositiveInfinity);

    public double Error => Math.Max(Convergence.Error, Unmixed);

    public double Variance => Convergence.Last.Variance.Active;

    /// <summary>What a distant configuration would gain, for whose states there was no room.</summary>
    public double Unmixed { get; set; }

    /// <summary>An energy of the active problem that the sector's lowest is known not to exceed.</summary>
    public double Ceiling { get; init; } = double.PositiveInfinity;

    /// <summary>The witnesses: any finer states, and then the ranks before this one, the latest first.</summary>
    public Optimum<T>[] Earlier { get; set; } = [];

    public Optimum<T> Optimum => optimum!;

    public int Rank => optimum?.Rank ?? 0;

    public int Level => Rank;

    public int Particles => sector.Numbers.Sum();

    public double Work { get; private set; }

    public double LastWork { get; private set; }

    public bool CanGrow => Rank < method.MaxRank;

    public bool IsProbed => Rank >= probedFrom || IsFree || !CanGrow;

    public bool IsComparable => Rank >= Math.Min(probedFrom, method.MaxRank);

    public Superposition<T> Superposition => SuperpositionOf(Optimum, Optimum.At.Amplitudes);

    /// <summary>The roots above the lowest.</summary>
    public Root[] Roots => [.. Optimum.At.Roots.Skip(1)
        .Select((root, k) => new Root(root.Energy - Optimum.At.Energy, Convergence.ErrorOfHigher(k)))];

    /// <summary>The lowest root, and those after it that may yet come within the window.</summary>
    public RitzRoot<T>[] CloseRoots => [.. Optimum.At.Roots.TakeWhile((root, k) =>
        k == 0 || !HasSlope || root.Energy - Root.Margin * Convergence.ErrorOfHigher(k - 1) < WindowTop)];

    /// <summary>The energy of the active problem below which a root is close to the lowest.</summary>
    public double WindowTop => Math.Min(Optimum.At.Energy, Ceiling) + method.Window;

    /// <summary>The error of a first rank is a guess.</summary>
    private bool HasSlope => Convergence.Points.Count > 1;

    /// <summary>A scout does not know yet which of its roots is the lowest, and favours none.</summary>
    private bool IsScout => double.IsFinite(Ceiling);

    private bool IsFree => method.Space.Interaction.Length == 0;

    /// <summary>Takes over states that were optimised before, with the history that led to them.</summary>
    public static SumCandidate<T> Restore(
        SumMethod<T> method, ActiveSector sector, Optimum<T> optimum, IEnumerable<Convergence.Point> history, Rng rng)
    {
        SumCandidate<T> restored = new(method, sector, () => optimum.States, rng) { optimum = optimum };
        foreach (Convergence.Point point in history) restored.Convergence.Add(point);
        return restored;
    }

    /// <summary>Optimises the first states, or adds states and optimises again.</summary>
    public void Grow(Interruption interruption)
    {
        method.LimitRank(optimum?.States ?? [], sector.Projector.Size);
        if (CanGrow) Grow(method.MaxRank, interruption);
    }

    /// <summary>Takes over states that hold its own and those of other roots.</summary>
    public void Adopt(Optimum<T> joined)
    {
        Record(joined);
        (optimum, Earlier, probedFrom) = (joined, [], joined.Rank + 1);
    }

    /// <summary>
    /// The error of a small sum lies along a few excitations, which its earlier ranks lacked as well. The next rank
    /// shows them, and is kept as a witness where it costs little, or where joined roots have left too few.
    /// </summary>
    public void LookAhead()
    {
        if (IsFree || !CanGrow || (LastWork > LittleWork && Earlier.Length > 1)) return;
        SumCandidate<T> twin = Restore(method, sector, Optimum, Convergence.Points, rng.Fork());
        twin.Grow(Rank + Optimum.Roots, _ => false);
        Earlier = [twin.Optimum, .. Earlier];
    }

    /// <summary>Stands in for the earlier ranks where there are none, as in a checkpoint or at rank one.</summary>
    public Optimum<T>[] Regrown()
    {
        if (IsFree) return [];
        SumCandidate<T> twin = new(method, sector, () => [Optimum.States[Optimum.Heaviest[0]]], new Rng(Rank));
        int rank = Rank == 1 ? 2 : Rank - 1 - Rank / 4;
        while (twin.Rank < rank) twin.Grow(rank, _ => false);
        return [twin.Optimum, .. twin.Earlier.Take(KeptRanks - 1)];
    }

    /// <summary>Adds the present state to the history if it was saved in the middle of a rank.</summary>
    public void CompleteHistory()
    {
        if (Convergence.Last.Rank != Rank) Record(Optimum);
    }

    /// <summary>One of its ranks as it is measured and saved.</summary>
    public Optimum<T> WithoutRidge(Optimum<T> of) => of with { At = of.At.WithoutRidge(method.Functional.Ridge) };

    public Superposition<T> SuperpositionOf(Optimum<T> of, T[] amplitudes) =>
        new(method.Functional.Hamiltonian, sector.Projector, of.States, amplitudes, sector.Spectators);

    private void Grow(int maxRank, Interruption interruption)
    {
        (Trial<T> start, double? exactEnergy) = NextStart(maxRank);
        int rank = start.States.Length;
        bool final = rank == maxRank || IsFree;
        double goal = method.Budget.Goal;
        if (optimum is null && !final) goal = Math.Max(goal, FirstStateError * method.Space.BathWidth);
        StoppingRule stopping = new(exactEnergy, goal, final, method.Optimiser.Effort);
        bool Interrupt(Func<Optimum<T>> present) =>
            interruption(() => Restore(method, sector, present(), Convergence.Points, rng));
        Optimum<T> found = method.Optimiser.Minimise(start, stopping, Interrupt);
        Work += LastWork = method.CountWork(rank, sector.Projector.Size, stopping.Steps);
        if (!double.IsFinite(found.At.Objective))
            throw new ArithmeticException("The eigenproblem for the amplitudes broke down.");

        // If the variance is abandoned the lower energy is kept, provided that an earlier rank has an error for it.
        if (optimum is not null) (Earlier, optimum) = ([optimum, .. Earlier.Take(KeptRanks - 1)], found);
        Record(found);
        optimum = found;
    }

    /// <summary>The states of the next rank, and a guess at the exact sum of their roots' energies.</summary>
    private (Trial<T> Start, double? ExactEnergy) NextStart(int maxRank)
    {
        if (optimum is null)
        {
            Gaussian<T>[] first = firstStates();
            return (new(first, sector.Projector, Array.ConvertAll(first, _ => 1.0)), null);
        }
        Root[] higher = Roots;
        double WeightOf(int k) =>
            k == 0 || IsScout ? 1 : method.Budget.Goal / higher[k - 1].Goal(method.Space, method.Budget.Goal);
        RitzRoot<T>[] roots = [.. CloseRoots.Select((root, k) => root with { Weight = WeightOf(k) })];
        Optimum<T> kept = optimum with { At = optimum.At with { Roots = roots } };
        double likely = Convergence.LikelyWith(kept.At.Weights);
        double factor = Math.Min(method.Optimiser.Growth, Math.Pow(Error / method.Budget.Goal, 1 / ErrorPower));
        int rank = Math.Min(maxRank, Math.Max(Rank + kept.Roots, (int)(Rank * factor)));
        Gaussian<T>[] states = method.Optimiser.Enlarge(kept, sector.Projector, rank, likely, rng);
        return (new(states, sector.Projector, kept.At.Weights), kept.At.TotalEnergy - likely);
    }

    private void Record(Optimum<T> reached)
    {
        double seconds = ProcessClock.Seconds;
        double accuracy = method.Budget.Goal / VarianceMargin;
        WorkerPool pool = method.Functional.Pool;
        Variance VarianceOf(RitzRoot<T> root) =>
            SumVariance.Of(SuperpositionOf(reached, root.Amplitudes), root.Energy, accuracy, pool);
        RitzRoot<T>[] roots = reached.At.Roots;
        Convergence.Add(new(reached.Rank, sector.Offset + roots[0].Energy, VarianceOf(roots[0]), seconds)
        {
            Higher = [.. roots[1..].Select(root =>
                new Convergence.HigherRoot(sector.Offset + root.Energy, VarianceOf(root).Active, root.Weight))],
        });
    }
}
