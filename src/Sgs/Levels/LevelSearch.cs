using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Parallel;
using Sgs.Trees;

namespace Sgs.Levels;

/// <summary>A state of a sector, beside some filling of the spectators.</summary>
internal sealed record FoundState<T>(LevelSector<T> Sector, int Place, Surroundings Surroundings)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>Whether it is the image of that with all spins reversed.</summary>
    public bool IsMirrored { get; init; }

    public double Energy => Sector.Energy(Place) + Surroundings.Spectators.Energy;
    public double Error => Sector.Error(Place);

    public Sector Numbers => Surroundings.Sector is var own && IsMirrored
        ? own with { Up = own.Down, Down = own.Up, Sz = -own.Sz }
        : own;
}

/// <summary>
/// Finds the lowest states of all sectors. Every energy is an upper bound, so the last that is wanted is a
/// <em>ceiling</em>. A sector gets more states until one lies clearly above that, each sector with a state below it
/// brings its neighbours, and whatever may lie below it is refined.
/// </summary>
internal sealed class LevelSearch<T>(LevelTree<T> layout, Well[] wells, LevelGoal goal, Rng rng, WorkerPool pool)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>A state is ruled out when it is higher by so many times its error.</summary>
    private const double Margin = 2.5;

    /// <summary>A sector begins with so many states, and grows by this factor.</summary>
    private const int FirstStates = 3, Growth = 2;

    /// <summary>The first cut is no coarser than this, nor than this share of the lowest scale over the band.</summary>
    private const double CoarsestCut = 1e-4, FinestFirstCut = 1e-11, CutPerScale = 1e-2;

    /// <summary>No more than so many sectors are examined.</summary>
    private const int MostSectors = 2000;

    private readonly LevelCatalogue<T> catalogue = new(layout, wells, goal);
    private readonly List<LevelSector<T>> sectors = [];
    private readonly HashSet<Charge> listed = [];
    private readonly HashSet<LevelSector<T>> explored = [];

    /// <summary>Those that are wanted, ascending. They are more than the goal's, and the last may be rough.</summary>
    public FoundState<T>[] States => [.. sectors.Where(IsWanted).SelectMany(StatesOf).OrderBy(state => state.Energy)];

    /// <summary>The state on which the continuum begins, and the energy at which it does.</summary>
    public (FoundState<T> Parent, double Energy) Onset => sectors
        .Select(sector => (StatesOf(sector).First(), Lowest(sector) + FreeParticles(sector) * goal.Gap))
        .MinBy(one => one.Item2);

    /// <summary>How far the last state that is wanted lies below that.</summary>
    public double Binding =>
        States.ElementAtOrDefault(goal.Count - 1) is { } last && IsBound(last) ? Onset.Energy - last.Energy : 0;

    private ActiveSpace<T> Space => layout.Space;

    private double FirstCut => Math.Clamp(
        Math.Pow(10, Math.Floor(Math.Log10(CutPerScale * Space.LowestExcitation / Space.Bandwidth) + 0.5)),
        FinestFirstCut, CoarsestCut);

    /// <returns>False if a stop has ended it. It then holds what it had.</returns>
    /// <exception cref="OperationCanceledException">That was before it had any state.</exception>
    public bool Run()
    {
        Plant(New(catalogue.First));
        if (sectors is []) throw Space.Recipe.Sector.Empty();
        try
        {
            Complete();
            return true;
        }
        catch (OperationCanceledException)
        {
            sectors.RemoveAll(sector => sector.Steps is []);
            return false;
        }
    }

    /// <summary>Whether a state lies clearly below the continuum.</summary>
    public bool IsBound(FoundState<T> state) => IsBound(state.Sector, state.Place, Onset.Energy);

    private void Complete()
    {
        while (true)
        {
            if (RunControl.Current?.Control.ShouldStop == true) throw new OperationCanceledException();
            double onset = Onset.Energy;
            double ceiling =
                Math.Min(States.ElementAtOrDefault(goal.Count - 1)?.Energy ?? double.MaxValue, onset - goal.LeastBound);
            foreach (LevelSector<T> sector in sectors) Trim(sector, ceiling, onset);
            LevelSector<T>[] open =
                [.. sectors.Where(sector => MayBeBelow(sector, 0, ceiling) || sector == Onset.Parent.Sector)];
            bool Lacks(LevelSector<T> sector) => !sector.IsComplete && IsWanted(sector) && sector.Count <= goal.Count
                && IsBound(sector, sector.Count - 1, onset) && MayBeBelow(sector, sector.Count - 1, ceiling);
            IEnumerable<LevelSector<T>> sources =
                open.Where(sector => IsBound(sector, 0, onset) || sector == Onset.Parent.Sector).Where(explored.Add);
            LevelSector<T>[] vague = Array.FindAll(open, sector =>
                sector.CanRefine && Indices.Range(sector.Count).Any(state => sector.Error(state) > goal.OfState));
            if (New(sources.SelectMany(sector => catalogue.Neighbours(sector.Numbers))) is [_, ..] fresh) Plant(fresh);
            else if (Array.FindAll(open, Lacks) is [_, ..] few)
                Plant(Array.ConvertAll(few, sector => (sector, Math.Min(Growth * sector.Count + 1, goal.Count + 1))));
            else if (vague.Length > 0 && !(Binding < goal.Resolved)) Refine(vague);
            else return;
        }
    }

    private bool IsBound(LevelSector<T> sector, int state, double onset) =>
        sector.Energy(state) + Lift(sector) < onset - Math.Max(Onset.Parent.Error, goal.LeastBound);

    private bool MayBeBelow(LevelSector<T> sector, int state, double ceiling) =>
        sector.Energy(state) + Lift(sector) - Margin * sector.Error(state) <= ceiling;

    /// <summary>Of the states in the continuum only the first is carried on, since it may yet turn out bound.</summary>
    private void Trim(LevelSector<T> sector, double ceiling, double onset)
    {
        int[] all = Indices.Range(sector.Count);
        int below = all.LastOrDefault(state => MayBeBelow(sector, state, ceiling), -1) + 1;
        int needed =
            IsWanted(sector) ? Math.Max(all.Count(state => IsBound(sector, state, onset)) + 1, sector.Needed) : 1;
        sector.Keep(Math.Max(Math.Min(below, needed), 1), areTooHigh: below < sector.Count && below <= needed);
    }

    private bool IsWanted(LevelSector<T> sector) => (goal.Parity ?? ParityOf(sector)) == ParityOf(sector);

    private static Parity? ParityOf(LevelSector<T> sector) => sector.Surroundings[0].Sector.Parity;

    /// <summary>The fewest that lead from a sector to one that is wanted.</summary>
    private int FreeParticles(LevelSector<T> sector) => goal.Parity is not null && IsWanted(sector) ? 2 : 1;

    /// <summary>What a sector's states lack of the lowest that are wanted of it.</summary>
    private double Lift(LevelSector<T> sector) =>
        sector.Surroundings[0].Spectators.Energy + (IsWanted(sector) ? 0 : goal.Gap);

    private static double Lowest(LevelSector<T> sector) => sector.Energy(0) + sector.Surroundings[0].Spectators.Energy;

    private IEnumerable<FoundState<T>> StatesOf(LevelSector<T> sector) =>
        from place in Indices.Range(sector.Count)
        from surroundings in sector.Surroundings
        from image in Indices.Range(goal.Mirrors && surroundings.Sector.Sz > 0 ? 2 : 1)
        select new FoundState<T>(sector, place, surroundings) { IsMirrored = image == 1 };

    private (LevelSector<T>, int)[] New(IEnumerable<int[]> candidates)
    {
        // In a gap, the bound states grow from the impurity's own, and one more shows that they are all.
        int First(int[] numbers) =>
            double.IsFinite(goal.Gap) ? Math.Min(catalogue.OfImpurity(numbers) + 1, FirstStates) : FirstStates;
        (LevelSector<T>, int)[] found = [..
            from numbers in candidates
            where listed.Add(catalogue.ChargeOf(numbers))
            select (new LevelSector<T>(layout, numbers, catalogue.Beside(numbers), rng.Fork(), pool), First(numbers))];
        Limits.Require(listed.Count, MostSectors, "sectors among which the lowest states may lie", Input.Levels);
        sectors.AddRange(found.Select(one => one.Item1));
        return found;
    }

    private void Plant((LevelSector<T> Sector, int Count)[] some)
    {
        RunControl.Report($"finding the lowest states of {some.Length} sectors");
        double cut = FirstCut;
        pool.For(some.Length, (k, _) =>
        {
            (LevelSector<T> sector, int count) = some[k];
            sector.Plant([.. catalogue.Starts(sector.Numbers).Take(count)], count, cut);
        });
    }

    private void Refine(LevelSector<T>[] some)
    {
        RunControl.Report($"sweeping {some.Sum(sector => sector.Count)} levels at a cut below {some[0].Cut:0e0}");
        pool.For(some.Length, (k, _) => some[k].Refine());
    }
}
