using Sgs.Baths;
using Sgs.Formats;
using Sgs.LinearAlgebra;
using Sgs.Parallel;
using Sgs.Sums;

namespace Sgs.Solving;

/// <summary>
/// Races the sectors against each other. The most promising is grown to the goal; its rivals, the other characters and the neighbouring
/// numbers of particles, are grown only until they are higher by several times their own error.
/// </summary>
internal sealed class SectorRace<T> where T : unmanaged, INumberBase<T>
{
    /// <summary>Rivals get this share of the favourite's work while it is still growing, so that a wrong favourite is found out early.</summary>
    private const double RivalShare = 0.15;

    private readonly EnergyFunctional<T> functional;
    private readonly SectorCatalogue<T> catalogue;
    private readonly MeanField<T> field;
    private readonly Rng rng;
    private readonly List<SumCandidate<T>> candidates = [];
    private readonly List<(Matrix<T>[] Fock, int[] Numbers)> meanFields = [];
    private readonly Dictionary<long, long> representatives = [];
    private readonly List<int[]> listed = [];
    private int maxRank;

    public SectorRace(EnergyFunctional<T> functional, SectorCatalogue<T> catalogue)
    {
        (this.functional, this.catalogue, field, rng) = (functional, catalogue, new MeanField<T>(functional.Hamiltonian), new Rng(functional.Options.Seed));
        Rounding = 4e-16 * Math.Abs(Space.Constant) + 10 * functional.Ridge;
        Goal = Math.Max(functional.Options.Tolerance - Space.CompressionError - Rounding, Math.Max(functional.Options.Tolerance / 4, 2 * Rounding));
        maxRank = functional.Options.MaxRank;
    }

    /// <summary>The error that rounding may leave in an energy.</summary>
    public double Rounding { get; }

    /// <summary>The share of the tolerance that is left for the rank.</summary>
    public double Goal { get; }

    /// <summary>Whether the rank was held below the one asked for, for want of memory.</summary>
    public bool ShortOfMemory { get; private set; }

    public SumCandidate<T> Leader => candidates.MinBy(candidate => candidate.Energy)!;
    public IEnumerable<SumCandidate<T>> Rivals => candidates.Except([Leader]);

    /// <summary>Whether the search ran to its end.</summary>
    public bool Finished { get; private set; }

    /// <summary>The candidate that is being optimised.</summary>
    public SumCandidate<T>? Growing { get; private set; }

    private ActiveSpace<T> Space => functional.Hamiltonian.Space;

    /// <summary>Enters a candidate from an earlier run, in place of a new one for its sector.</summary>
    public void Adopt(SumCandidate<T> candidate)
    {
        candidates.Add(candidate);
        foreach (long label in candidate.Sector.Labels) representatives.TryAdd(label, candidate.Sector.Labels[0]);
    }

    /// <param name="stop">Asked after each growth.</param>
    /// <param name="grown">Told of each growth.</param>
    public void Run(Func<bool> stop, Action<SumCandidate<T>> grown)
    {
        Begin();
        do
        {
            if ((Growing = Next()) is null) break;
            LimitRank(Growing);
            if (Growing.Rank < maxRank) Growing.Grow(maxRank, Goal);
            grown(Growing);
        }
        while (!stop());
        Finished = Growing is null;
    }

    /// <summary>Whether a candidate has met the goal and has been given a second state that could have shown a false minimum.</summary>
    public bool IsDone(SumCandidate<T> candidate) =>
        candidate.Convergence.Error <= Goal && (candidate.Rank > 1 || Space.Interaction.Length == 0 || maxRank == 1);

    /// <summary>Whether a rival cannot be told from the leader.</summary>
    public bool IsDegenerate(SumCandidate<T> rival) => IsDone(rival) && rival.Energy - Leader.Energy <= Math.Max(2 * rival.Convergence.Error, Goal / 10) + Rounding;

    public bool IsDropped(SumCandidate<T> rival) =>
        IsDone(rival) || (rival.Rank > 0 && rival.Energy - Margin(rival.Rank) * rival.Convergence.Error > Leader.Energy && rival.Rank >= Math.Min(2, maxRank));

    private void Begin()
    {
        AddMeanField([0, 0]);
        for (int reach = 0; !candidates.Exists(candidate => candidate.Rank == 0) && (reach == 0 || candidates.Count == 0); reach++)
        {
            if (reach > 2 * Limits.Spins + 2) throw Sector.Fault("no state of this model has these numbers", Space.Recipe.Sector.Up is null ? "particles" : "up");
            List(reach == 0 ? [meanFields[0].Numbers] : catalogue.Neighbours(meanFields[0].Numbers, reach));
        }
    }

    private SumCandidate<T>? Next()
    {
        // The sectors of the first mean field all get a first state before any is favoured.
        if (meanFields.Count == 1 && candidates.Find(candidate => candidate.Rank == 0) is { } fresh) return fresh;
        SumCandidate<T> leader = Leader;
        bool leaderGrows = !IsDone(leader) && leader.Rank < maxRank;
        if (leaderGrows && Rivals.Sum(rival => rival.Work) >= RivalShare * leader.Work - HeadStart(leader)) return leader;

        // Strong uniform and opposite potentials find mean fields that differ by more than a neighbour does.
        if (meanFields.Count == 1)
        {
            foreach (double[] potentials in (double[][])[[3, 3], [-3, -3], [3, -3], [0, 0]]) AddMeanField(potentials);
            foreach ((_, int[] numbers) in meanFields) List([numbers]);
        }
        foreach (SumCandidate<T> lowest in candidates.FindAll(other => other == leader || (other.Sector.Numbers.Sum() == leader.Sector.Numbers.Sum() && IsDegenerate(other))))
            List(catalogue.Neighbours(lowest.Sector.Numbers));
        return Rivals.Where(rival => rival.Rank < maxRank && !IsDropped(rival) && (!leaderGrows || rival.Rank < leader.Rank))
            .MinBy(rival => rival.Rank == 0 ? double.NegativeInfinity : rival.Energy - rival.Convergence.Error) ?? (leaderGrows ? leader : null);
    }

    /// <summary>A rival is dropped when it is higher by this many times its estimated error, which is rougher at low rank.</summary>
    private static double Margin(int rank) => rank == 1 ? 6 : rank < 5 ? 3 : 2;

    /// <summary>The first few ranks cost less than looking for rivals does.</summary>
    private static double HeadStart(SumCandidate<T> leader) => leader.Rank < 4 ? double.PositiveInfinity : 0;

    private void AddMeanField(double[] potentials)
    {
        (Matrix<T>[] fock, Gaussian<T> state) = field.Converge(potentials, rng);
        meanFields.Add((fock, state.Numbers));
    }

    private void List(List<int[]> allNumbers)
    {
        foreach (int[] numbers in allNumbers)
        {
            if (listed.Exists(known => known.AsSpan().SequenceEqual(numbers))) continue;
            listed.Add(numbers);
            foreach (ActiveSector sector in catalogue.Sectors(numbers))
            {
                if (representatives.GetValueOrDefault(sector.Labels[0], sector.Labels[0]) != sector.Labels[0]
                    || candidates.Exists(known => known.Sector.SameAs(sector)))
                    continue;
                Rng own = rng.Fork();
                Adopt(new SumCandidate<T>(functional, sector, () => [FirstState(sector, own)], own));
            }
        }
    }

    /// <summary>The lowest, after projection, of the mean fields filled to the sector's numbers and shaken out of their symmetries.</summary>
    private Gaussian<T> FirstState(ActiveSector sector, Rng own)
    {
        Gaussian<T>[] trials = [.. meanFields.Select(start => field.Fill(start.Fock, sector.Numbers).Shaken(Space.Interaction.Length == 0 ? 0 : 0.03, own))];
        for (double kick = 0.1; ; kick *= 2)
        {
            (Gaussian<T> state, Evaluation<T> at) = trials.Select(state => (state, at: functional.Evaluate([state], sector.Projector))).MinBy(pair => pair.at.Objective);
            if (kick > 2 || (double.IsFinite(at.Objective) && at.Weight(0) < 1e3)) return state;
            trials = [state.Shaken(kick, own)];
        }
    }

    /// <summary>Choosing new states holds about twice the rank in the kernel at once.</summary>
    private void LimitRank(SumCandidate<T> candidate)
    {
        if (candidate.Rank == 0 || candidate.Rank >= maxRank) return;
        if (PairKernel<T>.Bytes(candidate.States[0], candidate.Sector.Projector.Size, 2 * candidate.Rank + 8) < Math.Min(Memory.Available / 3, 12e9)) return;
        (maxRank, ShortOfMemory) = (candidate.Rank, true);
    }
}
