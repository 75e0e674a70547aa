using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Parallel;
using Sgs.Solving;
using Sgs.Trees;

namespace Sgs.Responses;

/// <summary>How finely a bath is compressed for a response.</summary>
/// <param name="LowestFrequency">From here up its hybridisation is kept.</param>
/// <param name="Hybridisation">To this relative error.</param>
internal sealed record Resolution(double LowestFrequency, double Hybridisation)
{
    /// <summary>A continuous bath is merged into one level below this share of the lowest frequency.</summary>
    private const double LumpedShare = 0.05;

    public ActiveSpace<T> Of<T>(ActiveSpace<T> space, double energy) where T : unmanaged, INumberBase<T> =>
        space.Recompressed(
            new CompressionBudget(space.IsGapless ? double.MaxValue : energy, LowestFrequency, Hybridisation),
            space.IsGapless ? LumpedShare * LowestFrequency : 0);
}

/// <summary>The ground state that a solve found, or its whole multiplet, found again on a tree of shells.</summary>
internal sealed class ShellGround<T> where T : unmanaged, INumberBase<T>
{
    /// <summary>So many wells are grown together at most.</summary>
    private const int MostWells = 4;

    /// <summary>A partner further up than this share of the impurity's width mixes in without help.</summary>
    private const double DistantPartner = 0.1;

    /// <summary>A rival is ruled out when it is higher by so many times the errors.</summary>
    private const double Margin = 3;

    /// <summary>No more than so many sectors are examined.</summary>
    private const int MostSectors = 2000;

    private readonly Wells<T> wells;
    private readonly Rng rng;
    private readonly WorkerPool pool;
    private readonly double[] densities;
    private readonly double resolution;

    /// <param name="layout">The tree.</param>
    /// <param name="hint">What the solve found.</param>
    /// <param name="resolution">States that are closer in energy are degenerate.</param>
    /// <param name="wholeMultiplet">Whether all degenerate states are wanted.</param>
    /// <param name="rng">For the noise.</param>
    /// <param name="pool">The threads.</param>
    public ShellGround(
        ShellLayout<T> layout, SectorHint hint, double resolution, bool wholeMultiplet, Rng rng, WorkerPool pool)
    {
        Layout = layout;
        this.resolution = resolution;
        this.rng = rng;
        this.pool = pool;
        densities = hint.Densities;
        wells = new Wells<T>(Space);
        Catalogue = new ShellSectors<T>(layout);
        RunControl.Report("finding the ground state scale by scale");
        if (Space.IsGapless)
        {
            // One particle more than the sea fills the closed shell, see LumpedStar.
            Sectors = [Settle(Array.ConvertAll(Space.Species, _ => 1))];
            return;
        }

        int[] excess = Catalogue.Nearest(hint.Excess, hint.BlockExcess);
        int[] numbers = Catalogue.Numbers(excess);
        bool MayBeLowest(int[] other) => Catalogue.Numbers(other).SequenceEqual(numbers)
            ? !hint.FixesEveryCharge || (wholeMultiplet && hint.IsDegenerate)
            : wholeMultiplet && hint.IsDegenerate;
        List<SectorStates<T>> lowest = Race(Settle(excess), MayBeLowest, wholeMultiplet);
        Sectors = wholeMultiplet ? [.. lowest] : [lowest[0]];
        if (!wholeMultiplet) return;
        RunControl.Report("completing the multiplet");
        foreach (SectorStates<T> sector in Sectors) IsComplete &= sector.CompleteMultiplet(resolution);
    }

    public ShellLayout<T> Layout { get; }
    public ShellSectors<T> Catalogue { get; }
    public ActiveSpace<T> Space => Layout.Space;

    /// <summary>The lowest first.</summary>
    public Well[] Wells => wells.All;

    /// <summary>The sectors of the multiplet.</summary>
    public SectorStates<T>[] Sectors { get; }

    public int Multiplet => Sectors.Sum(sector => sector.Members);

    /// <summary>False if the search for the multiplet met a limit.</summary>
    public bool IsComplete { get; private set; } = true;

    /// <summary>
    /// Grows a sector's lowest state from the well nearest to the solve's. If it then has not been in other wells, they
    /// are grown beside it, so that it may mix with them.
    /// </summary>
    private SectorStates<T> Settle(int[] excess)
    {
        double Distance(Well well) => well.Densities.Zip(densities, (a, b) => Math.Abs(a - b)).Sum();
        bool[]? Start(Well well) => Catalogue.InWell(excess, well);
        IEnumerable<bool[]> nearest = wells.All.OrderBy(Distance).Select(Start).OfType<bool[]>();
        bool[] first = nearest.FirstOrDefault(Catalogue.Plain(excess));
        SectorStates<T> single = new(Layout, excess, [first], rng.Fork(), pool);
        if (wells.All.Length == 1) return single;

        (Well home, Well[] others) = wells.Unvisited(new Environments<T>(single.Tree, pool).WeightIn);
        bool[][] starts = [Start(home) ?? first, .. others.Select(Start).OfType<bool[]>()];
        starts = [.. starts.DistinctBy(occupied => string.Concat(occupied)).Take(MostWells)];
        if (starts.Length == 1) return single;
        SectorStates<T> together = new(Layout, excess, starts, rng.Fork(), pool);
        together.Refine();
        together.KeepWithin(DistantPartner * Space.Width + Margin * together.Error);
        return together;
    }

    /// <summary>
    /// The lowest sector, and those that cannot be told from it. Each of those brings its neighbours.
    /// </summary>
    private List<SectorStates<T>> Race(SectorStates<T> first, Func<int[], bool> mayBeLowest, bool resolvesTies)
    {
        List<SectorStates<T>> open = [first];
        HashSet<Charge> listed = [Catalogue.ChargeOf(first.Excess)];
        HashSet<SectorStates<T>> explored = [];
        while (true)
        {
            SectorStates<T> best = open.MinBy(sector => sector.Energy)!;
            open.RemoveAll(rival => rival.Energy - best.Energy > Margin * (rival.Error + best.Error) + resolution);
            bool IsVague(SectorStates<T> one) => one.Error > resolution / Margin && one.Cut > SectorStates<T>.FinestCut;
            List<SectorStates<T>> vague = open.FindAll(IsVague);
            if (open.Count > 1 && vague.Count > 0 && (resolvesTies || vague.Exists(one => one.Error > 10 * resolution)))
            {
                pool.For(vague.Count, (k, _) => vague[k].Refine());
                continue;
            }
            IEnumerable<SectorStates<T>> sources = (resolvesTies ? open : [best]).Where(explored.Add);
            int[][] fresh = [.. sources.SelectMany(sector => Catalogue.Neighbours(sector.Excess))
                .Where(excess => mayBeLowest(excess) && listed.Add(Catalogue.ChargeOf(excess)))];
            IsComplete &= listed.Count <= MostSectors;
            if (fresh.Length == 0 || !IsComplete)
                return [.. open.Where(sector => !resolvesTies || sector.Energy - best.Energy <= resolution)];
            RunControl.Report($"comparing {fresh.Length} more sectors");
            open.AddRange(fresh.Select(Settle));
        }
    }
}
