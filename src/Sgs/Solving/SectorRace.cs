using Sgs.Parallel;

namespace Sgs.Solving;

/// <summary>
/// Races the sectors against each other. The lowest is grown to the goal. Its rivals are grown only until they are
/// higher by several times their own error.
/// </summary>
internal sealed class SectorRace(IMethod method)
{
    /// <summary>Rivals get this share of the work while the lowest grows, so that a wrong one is found out.</summary>
    private const double RivalShare = 0.15;

    /// <summary>The levels below this cost less than looking for rivals does.</summary>
    private const int FirstRacedLevel = 4;

    /// <summary>Energies closer than this share of the goal are equal, however small their errors.</summary>
    private const double Indistinct = 0.1;

    /// <summary>
    /// For sums and trees alike, the work of a step grows as this power of the inverse error, and all steps together
    /// take so many times the last.
    /// </summary>
    private const double WorkPower = 0.5, StepsPerLast = 2;

    private readonly HashSet<ICandidate> searched = [], searchedAsRival = [];
    private bool hasBegun, listedDistant;

    /// <summary>The rivals that are waiting for a step.</summary>
    private List<ICandidate> due = [];

    public IMethod Method => method;

    public ICandidate Lowest =>
        method.Candidates.Where(candidate => candidate.Original is null).MinBy(candidate => candidate.Energy)!;
    public IEnumerable<ICandidate> Rivals => method.Candidates.Except([Lowest]);
    public bool HasState => method.Candidates.Any(candidate => candidate.Level > 0);

    /// <summary>Whether the race ran to its end.</summary>
    public bool Finished { get; private set; }

    /// <summary>The candidate that is being optimised.</summary>
    public ICandidate? Growing { get; private set; }

    /// <summary>
    /// The work that the race is likely to take in all: the lowest candidate's way to the goal, and its rivals' share.
    /// </summary>
    public double Forecast
    {
        get
        {
            double factor = Math.Pow(Math.Max(Lowest.Error / method.Budget.Goal, 1), WorkPower);
            return (1 + RivalShare) * (method.Work + StepsPerLast * Lowest.LastWork * (factor - 1));
        }
    }

    /// <summary>Takes a step, unless the race has finished.</summary>
    /// <param name="interruption">Asked during the step.</param>
    /// <returns>The candidate that the step has brought forward, if any.</returns>
    public ICandidate? Step(Interruption interruption)
    {
        if (!hasBegun) method.ListFirst();
        hasBegun = true;
        Growing = Next();
        if (Growing is null && IsDone(Lowest)) method.AddWitnesses(Lowest);
        Finished = Growing is null;
        if (Growing is null) return null;
        ICandidate leader = Lowest;
        bool isRival = HasState && Growing != leader;
        RunControl.Report($"{(isRival ? "checking a rival sector" : "growing the state")} from rank {Growing.Rank}");
        if (isRival && method is IGrowsRivalsTogether together)
        {
            together.Grow(due);
            return Lowest != leader ? Lowest : null;
        }
        Growing.Grow(interruption);
        return Growing;
    }

    public bool IsDone(ICandidate candidate) => candidate.Error <= method.Budget.Goal && candidate.IsProbed;

    /// <summary>Whether a rival cannot be told from the lowest.</summary>
    public bool IsDegenerate(ICandidate rival)
    {
        if (rival.Original is { } original) return original == Lowest || IsDegenerate(original);
        double resolution = Math.Max(2 * rival.Error, Indistinct * method.Budget.Goal) + method.Budget.Rounding;
        return IsDone(rival) && rival.Energy - Lowest.Energy <= resolution;
    }

    public bool IsRuledOut(ICandidate rival) => IsDone(rival) || rival.Original is not null
        || (rival.IsComparable && rival.Energy - Margin(rival.Level) * rival.Error > Lowest.Energy);

    /// <summary>How many times its error a rival must lie higher. The error is rougher at a low level.</summary>
    private static double Margin(int level) => level == 1 ? 6 : level < 5 ? 3 : 2;

    /// <summary>The lowest energy that a rival may yet reach.</summary>
    private static double Prospect(ICandidate rival) =>
        rival.Level == 0 ? double.NegativeInfinity : rival.Energy - rival.Error;

    private ICandidate? Next()
    {
        // The sectors of the first mean field all get a first state before any is favoured.
        if (!listedDistant && method.Candidates.FirstOrDefault(candidate => candidate.Level == 0) is { } fresh)
            return fresh;
        ICandidate lowest = Lowest;
        bool lowestGrows = !IsDone(lowest) && lowest.CanGrow;
        bool rivalsHadTheirShare = Rivals.Sum(rival => rival.Work) >= RivalShare * lowest.Work;
        if (lowestGrows && (lowest.Level < FirstRacedLevel || rivalsHadTheirShare)) return lowest;

        RunControl.Report("listing rival sectors");
        if (!listedDistant) method.ListDistant();
        listedDistant = true;
        bool IsAsLow(ICandidate other) =>
            other == lowest || (!method.IsLoose && other.Particles == lowest.Particles && IsDegenerate(other));
        foreach (ICandidate low in method.Candidates.Where(IsAsLow).ToList()) method.ListNeighbours(low);

        int levelLimit = lowestGrows ? lowest.Level : int.MaxValue;
        bool IsDue(ICandidate rival) => rival.CanGrow && rival.Level < levelLimit && !IsRuledOut(rival);
        due = [.. Rivals.Where(IsDue)];
        return due.MinBy(Prospect) ?? (lowestGrows ? lowest : AddsCloseRoots() ? Next() : null);
    }

    /// <summary>Tunnelling to a distant configuration gains no more than the root of the variance.</summary>
    private bool AddsCloseRoots()
    {
        bool MayGain(ICandidate one) => IsDone(one) && one.Energy - Math.Sqrt(one.Variance) <= Lowest.Energy;
        RunControl.Report("looking for distant configurations");

        // Sectors that agree to a loose tolerance would take turns at being the lowest. One search serves them all.
        if (method.IsLoose) return searched.Count == 0 && searched.Add(Lowest) && method.AddCloseRoots(Lowest);
        List<ICandidate> finished = [.. method.Candidates.Where(MayGain)];
        List<ICandidate> ruledOut = [.. Rivals.Where(IsRuledOut).Except(finished).OrderBy(rival => rival.Energy)];
        return ruledOut.Exists(one => searchedAsRival.Add(one) && method.AddLowerWells(one, Lowest))
            || finished.Exists(one => searched.Add(one) && method.AddCloseRoots(one));
    }
}
