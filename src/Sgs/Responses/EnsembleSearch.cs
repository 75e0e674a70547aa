using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Operators;
using Sgs.Parallel;
using Sgs.Solving;
using Sgs.Trees;

namespace Sgs.Responses;

/// <summary>Finds a ground state, or its whole multiplet, on a Wilson tree.</summary>
/// <param name="layout">The tree.</param>
/// <param name="wells">Those of the impurity.</param>
/// <param name="densities">About those of the state.</param>
/// <param name="degeneracy">States that are closer in energy are degenerate.</param>
/// <param name="rng">For the noise.</param>
/// <param name="pool">The threads.</param>
internal sealed class EnsembleSearch<T>(
    WilsonLayout<T> layout, Wells<T> wells, double[] densities, double degeneracy, Rng rng, WorkerPool pool)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>So many wells are grown together at most.</summary>
    private const int MostWells = 4;

    /// <summary>A partner further up than this share of the impurity's width mixes in without help.</summary>
    private const double DistantPartner = 0.1;

    /// <summary>A rival is ruled out when it is higher by so many times the errors.</summary>
    private const double Margin = 3;

    /// <summary>No more than so many sectors are examined.</summary>
    private const int MostSectors = 2000;

    private readonly WilsonSectors<T> catalogue = new(layout);

    private ActiveSpace<T> Space => layout.Space;

    /// <summary>The wells, the nearest to the densities first.</summary>
    private IEnumerable<Well> Nearest =>
        wells.All.OrderBy(well => well.Densities.Zip(densities, (a, b) => Math.Abs(a - b)).Sum());

    /// <summary>
    /// In a continuous bath one particle more than the sea fills the closed shell, see <see cref="LumpedStar{T}"/>. Its
    /// symmetries are those of its axes, and hold in the mean.
    /// </summary>
    public Ensemble<T> ClosedShell(Resolution resolution, double cut)
    {
        RunControl.Report("finding the ground state scale by scale");
        Well[] distinct = Images.Distinct(Space, wells.All);
        (SectorStates<T> sector, bool hasPartners) = Space.IsCoarse && Space.Species.Length <= Atom<T>.MostSpecies
            ? SettleFromAtom()
            : (Settle(Array.ConvertAll(Space.Species, _ => 1)), false);
        while (sector.Cut > 2 * cut * SectorStates<T>.ShareOfCut(Space)) sector.Refine();
        if (Space.IsCoarse && !HasOtherWell(sector.Tree)) sector.KeepWithin(0);
        if (!Space.IsInsulator) sector.TellWellsApart(ImpurityScale.Splitting(Space, distinct));
        return new(layout, resolution, distinct, [sector], [[1]])
        {
            HasMoment = wells.All.Length > 1,
            HasPartners = hasPartners || sector.Tree.Targets.Length > 1,
            Exchanges = [],
            ParticleHole = new SymmetryFinder<T>(Space).ParticleHole(),
            Use = Space.IsInsulator ? SymmetryUse.Degenerate : SymmetryUse.Frozen,
        };
    }

    /// <summary>The state that a solve found in a finite bath, or all that are degenerate with it.</summary>
    public Ensemble<T> Find(Resolution resolution, SectorHint hint, bool wholeMultiplet)
    {
        RunControl.Report("finding the ground state scale by scale");
        int[] excess = catalogue.Nearest(hint.Excess, hint.BlockExcess);
        int[] numbers = catalogue.Numbers(excess);
        bool MayBeLowest(int[] other) => (wholeMultiplet && hint.IsDegenerate)
            || (!hint.FixesEveryCharge && catalogue.Numbers(other).SequenceEqual(numbers));
        (List<SectorStates<T>> lowest, bool isComplete) =
            Race(Settle(excess), wholeMultiplet ? Turned(excess) : [], MayBeLowest, wholeMultiplet);
        if (wholeMultiplet) RunControl.Report("completing the multiplet");
        foreach (SectorStates<T> sector in wholeMultiplet ? lowest : [])
            isComplete &= sector.CompleteMultiplet(degeneracy);
        SectorStates<T>[] sectors = wholeMultiplet ? [.. lowest] : [lowest[0]];
        Ensemble<T> found = Of(resolution, sectors, wholeMultiplet) with
        {
            Degeneracy = degeneracy,
            IsComplete = isComplete,
            HasPartners = hint.IsDegenerate || sectors.Sum(sector => sector.Members) > 1,
        };
        if (wholeMultiplet) return found;

        // One state has the symmetries of its sector only if it shows them.
        double[] own = Response<T>.DensitiesOf(sectors[0].Tree, pool);
        if (found.Asymmetry(own) < Ensemble<T>.Symmetric) return found;
        found = found with { ParticleHole = null };
        return found.Asymmetry(own) < Ensemble<T>.Symmetric ? found : found with { Use = SymmetryUse.Broken };
    }

    /// <summary>Equal weights, and the symmetries that keep the whole multiplet, or else the state's sector.</summary>
    private Ensemble<T> Of(Resolution resolution, SectorStates<T>[] sectors, bool isMultiplet)
    {
        bool[] sample = catalogue.Plain(sectors[0].Excess);
        bool KeepsSector(Symmetry map) => catalogue.ChargeOf(map.Image(sample)) == catalogue.ChargeOf(sample);
        bool IsParticleHole(Symmetry map) =>
            Space.Species.All(mode => map.Targets[Ladder.Annihilate(mode)] == Ladder.Create(mode)) && KeepsSector(map);
        bool keepsAll = isMultiplet && Space.Recipe.Sector is { Up: null, Spatial: null };
        Symmetry[] all = [.. new SymmetryFinder<T>(Space).Exchanges().Select(exchange => exchange.Symmetry)];
        double weight = 1.0 / sectors.Sum(sector => sector.Members);
        double[][] weights = [.. sectors.Select(sector => Enumerable.Repeat(weight, sector.Members).ToArray())];
        return new(layout, resolution, wells.All, sectors, weights)
        {
            Exchanges = Array.FindAll(all, map => !map.Targets[0].Creates && (keepsAll || KeepsSector(map))),
            ParticleHole = isMultiplet || !Scalar.IsReal<T>() ? null : Array.Find(all, IsParticleHole),
            Use = SymmetryUse.Held,
        };
    }

    /// <summary>
    /// Grows a sector's lowest state from the well nearest to the solve's. If it then has not been in other wells, they
    /// are grown beside it, so that it may mix with them.
    /// </summary>
    private SectorStates<T> Settle(int[] excess)
    {
        bool[]? Start(Well well) => catalogue.InWell(excess, well);
        bool[] first = Nearest.Select(Start).OfType<bool[]>().FirstOrDefault(catalogue.Plain(excess));
        SectorStates<T> single = new(layout, excess, [new(first)], rng.Fork(), pool);
        (Well home, Well[] others) = Unvisited(single);
        if (Space.IsClosedShell) others = [.. wells.Recounted(), .. others];
        bool[][] starts = [Start(home) ?? first, .. others.Select(Start).OfType<bool[]>()];
        return Together(excess, starts.Select(occupied => new Start<T>(occupied))) ?? single;
    }

    /// <summary>
    /// A coarse cut cannot tell the members of a multiplet apart when a weak field splits them, and Hartree's wells are
    /// not even members. So the state grows from the atom's, and leaves that only for one that is clearly lower.
    /// </summary>
    /// <returns>The state, and whether another well lies close to it.</returns>
    private (SectorStates<T>, bool HasPartners) SettleFromAtom()
    {
        int[] excess = Array.ConvertAll(Space.Species, _ => 1);
        AtomicStarts<T> atom = new(Space, [.. Nearest]);
        Start<T> first = catalogue.ClosedShell(atom.Ground);
        SectorStates<T> single = new(layout, excess, [first], rng.Fork(), pool);
        if (atom.IsWhole) return (single, false);

        (Well home, Well[] others) = Unvisited(single);
        if (home.Valence != atom.Valence) others = [home, .. others];
        IEnumerable<Start<T>> ofWells =
            wells.Recounted().Concat(others).Select(well => catalogue.InWell(excess, well)).OfType<bool[]>().Select(
                own => new Start<T>(own));
        if (Together(excess, [first, .. atom.Rivals.Select(catalogue.ClosedShell), .. ofWells]) is not { } together)
            return (single, false);
        single.Refine();
        bool isClearlyLower = together.Energy < single.Energy - single.Error;
        return isClearlyLower ? (together, false) : (single, HasOtherWell(together.Tree));
    }

    private (Well Home, Well[] Others) Unvisited(SectorStates<T> state) =>
        wells.Unvisited(new Environments<T>(state.Tree, pool).WeightIn, (a, b) => Images.AreImages(Space, a, b));

    /// <summary>The first few starts on one tree, without those that end far up; null if there is only one.</summary>
    private SectorStates<T>? Together(int[] excess, IEnumerable<Start<T>> all)
    {
        Start<T>[] starts = [.. all.DistinctBy(start => string.Concat(start.Occupations[0])).Take(MostWells)];
        if (starts.Length == 1) return null;
        SectorStates<T> together = new(layout, excess, starts, rng.Fork(), pool);
        together.Refine();
        together.KeepWithin(DistantPartner * Space.Width + Margin * together.Error);
        return together;
    }

    /// <summary>A state that was grown in a higher well may have left it for an excitation of the lowest.</summary>
    private bool HasOtherWell(Tree<T> tree)
    {
        const double Distinct = 0.03;
        double[] Means(Target<T> state) =>
            Images.MeanOf(Space, Response<T>.DensitiesOf(tree with { Targets = [state] }, pool));
        return tree.Targets[1..].Any(other =>
            Means(other).Zip(Means(tree.Ground), (a, b) => Math.Abs(a - b)).Max() > Distinct);
    }

    /// <summary>
    /// The sectors in which the impurity alone has turned to an image of its well. No degenerate neighbour leads to the
    /// other end of an Ising doublet.
    /// </summary>
    private int[][] Turned(int[] excess)
    {
        Well[] images = [.. Nearest.Where(well => Images.AreSplit(Nearest.First(), well))];
        int[] InBath(Well well) => [.. excess.Select((own, s) => own - (well.Fills(s) ? 1 : 0))];
        int[] inBath = images.Select(InBath).MinBy(own => own.Sum(Math.Abs))!;
        int[] To(Well well) => [.. inBath.Select((own, s) => own + (well.Fills(s) ? 1 : 0))];
        return [.. images.Select(To).Where(catalogue.IsAllowed)];
    }

    /// <summary>
    /// The lowest sector, and those that cannot be told from it. Each of those brings its neighbours, beside some
    /// distant sectors.
    /// </summary>
    private (List<SectorStates<T>> Lowest, bool IsComplete) Race(
        SectorStates<T> first, int[][] distant, Func<int[], bool> mayBeLowest, bool resolvesTies)
    {
        List<SectorStates<T>> open = [first];
        HashSet<Charge> listed = [catalogue.ChargeOf(first.Excess)];
        HashSet<SectorStates<T>> explored = [];
        while (true)
        {
            SectorStates<T> best = open.MinBy(sector => sector.Energy)!;
            open.RemoveAll(rival => rival.Energy - best.Energy > Margin * (rival.Error + best.Error) + degeneracy);
            bool IsVague(SectorStates<T> one) => one.Error > degeneracy / Margin && one.Cut > Schedule.FinestCut;
            List<SectorStates<T>> vague = open.FindAll(IsVague);
            if (open.Count > 1 && vague.Count > 0 && (resolvesTies || vague.Exists(one => one.Error > 10 * degeneracy)))
            {
                pool.For(vague.Count, (k, _) => vague[k].Refine());
                continue;
            }
            IEnumerable<SectorStates<T>> sources = (resolvesTies ? open : [best]).Where(explored.Add);
            int[][] fresh = [.. sources.SelectMany(sector => catalogue.Neighbours(sector.Excess)).Concat(distant)
                .Where(excess => mayBeLowest(excess) && listed.Add(catalogue.ChargeOf(excess)))];
            bool isComplete = listed.Count <= MostSectors;
            if (fresh.Length == 0 || !isComplete)
                return (open.FindAll(sector => !resolvesTies || sector.Energy - best.Energy <= degeneracy), isComplete);
            RunControl.Report($"comparing {fresh.Length} more sectors");
            open.AddRange(fresh.Select(Settle));
        }
    }
}
