namespace Sgs.Solving;

/// <summary>The methods that may solve a problem.</summary>
/// <param name="Favourite">The one that is likely to be faster.</param>
/// <param name="Challenger">Sets up another, if one may be faster after all.</param>
/// <param name="HeadStart">The work that the favourite is given before that.</param>
internal sealed record Entrants(IMethod Favourite, Func<IMethod>? Challenger = null, double HeadStart = 0);

/// <summary>
/// Shares the work between two methods when it cannot be told beforehand which is faster. A favourite that is slow
/// is challenged, and from then on each step goes to the method that is likely to need less work in all.
/// </summary>
internal sealed class Contest(Entrants entrants)
{
    /// <summary>A favourite is not challenged while it is likely to end within so many head starts.</summary>
    private const double NearlyDone = 2;

    /// <summary>The challenger's forecast counts once it has had this share of the head start.</summary>
    private const double FirstShare = 0.25;

    private readonly List<SectorRace> races = [new(entrants.Favourite)];

    /// <summary>The race that took the last step.</summary>
    public SectorRace Present { get => field ??= races[0]; private set; }

    /// <summary>The race that has ended, or else the one with the lowest state.</summary>
    public SectorRace Leader => Present.Finished && IsConverged(Present)
        ? Present
        : races.Where(race => race.HasState).MinBy(race => race.Lowest.Energy) ?? Present;

    /// <summary>A method that has ended short of the goal leaves the rest to the other.</summary>
    public bool IsOver => (Present.Finished && IsConverged(Present))
        || (races.TrueForAll(race => race.Finished) && (races.Count > 1 || entrants.Challenger is null));

    /// <summary>The race that is to take the next step.</summary>
    public SectorRace Next()
    {
        SectorRace first = races[0];
        if (races.Count == 1 && entrants.Challenger is not null && (first.Finished || IsSlow(first)))
            races.Add(new(entrants.Challenger()));
        bool IsUntried(SectorRace race) => race != first && race.Method.Work < FirstShare * entrants.HeadStart;
        IEnumerable<SectorRace> open = races.Where(race => !race.Finished);
        return Present = races.Count == 1 ? first : open.MinBy(race => IsUntried(race) ? 0 : race.Forecast)!;
    }

    private static bool IsConverged(SectorRace race) => race.IsDone(race.Lowest);

    private bool IsSlow(SectorRace race) =>
        race.Method.Work > entrants.HeadStart && race.Forecast > NearlyDone * entrants.HeadStart;
}
