using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Operators;
using Sgs.Parallel;
using Sgs.Responses;
using Sgs.Trees;

namespace Sgs.Thermal;

/// <summary>A sector that is not solved yet.</summary>
/// <param name="Excess">The particles of each species beyond its sea.</param>
/// <param name="Filled">
/// The impurity's modes that are filled to begin with, if their baths can make up for that.
/// </param>
/// <param name="Energy">A guess that errs on the low side.</param>
internal sealed record Candidate(int[] Excess, bool[] Filled, double Energy);

/// <summary>Says which sectors may be populated, beside those that are known.</summary>
internal sealed class Neighbours<T>(ThermalImpurity<T> impurity) where T : unmanaged, INumberBase<T>
{
    /// <summary>Excitations attract, so one more is taken to cost this share of what it does alone.</summary>
    private const double Attraction = 0.75;

    /// <summary>The atom's states are tried within so many T, and what the bath may do to them.</summary>
    private const double AtomicWindow = 15;

    /// <summary>A species is gapped if a particle and a hole each cost more than so many T.</summary>
    private const double Gapped = 4;

    /// <summary>The lowest sector when it was last asked for, and which of the impurity's modes it fills.</summary>
    private (Tree<T>? Tree, bool[] Filled) lowest;

    private ActiveSpace<T> Space => impurity.Space;
    private Mode[][] Baths => impurity.Layout.Baths;
    private int[] Species => Indices.Range(Baths.Length);
    private Atom<T>? Atom => Space.Paired || Species.Length > Atom<T>.MostSpecies ? null : field ??= new(Space);

    /// <summary>
    /// One for each of Hartree's wells. By Friedel's rule a mode that holds n electrons lowers each level of its bath
    /// by n spacings, so it adds a particle if the first empty one is near enough to zero.
    /// </summary>
    public IEnumerable<Candidate> First() => Distinct(impurity.Wells.Select(well =>
    {
        int Excess(Mode[] bath, int s)
        {
            double Nearest(bool filled) => bath.Where(level => Space.IsInSea(level) == filled)
                .Select(level => Math.Abs(Space.LevelOf(level))).Append(Space.Scale).Min();
            return well.Densities[s] * (Nearest(true) + Nearest(false)) > Nearest(false) ? 1 : 0;
        }
        return new Candidate([.. Baths.Select(Excess)], Array.ConvertAll(Species, well.Fills), 0);
    }));

    /// <summary>
    /// The sectors one particle from a known one, and those that the atom's other states lead to from the lowest. Each
    /// has the least energy that any way there suggests.
    /// </summary>
    public IEnumerable<Candidate> Of(List<ThermalSector<T>> sectors)
    {
        Dictionary<Charge, double> known =
            sectors.ToDictionary(own => impurity.ImagesOf(own.Excess).Name, own => own.Tree.Energy);
        ThermalSector<T> best = sectors.MinBy(sector => sector.Tree.Energy)!;
        if (!ReferenceEquals(lowest.Tree, best.Tree)) lowest = (best.Tree, FilledIn(best.Tree));
        static int[] Moved(ThermalSector<T> from, int[] change) => [.. from.Excess.Zip(change, (a, b) => a + b)];
        double Cost(int[] change) => !Fits(Moved(best, change)) ? double.PositiveInfinity :
            known.GetValueOrDefault(impurity.ImagesOf(Moved(best, change)).Name, best.Tree.Energy) - best.Tree.Energy;

        // The lowest sector may be one of many that are all but degenerate, so no species is taken to cost more.
        (int[] Change, double Energy)[] particles = [..
            from sign in new[] { 1, -1 }
            let changes = Array.ConvertAll(Species, s => Unit(s, sign))
            let least = changes.Select(Cost).Where(double.IsFinite).DefaultIfEmpty().Min()
            from change in changes
            select (change, Attraction * least)];
        double Gap(int s) => Math.Min(Cost(Unit(s, 1)), Cost(Unit(s, -1)));
        bool[] isGapped = Array.ConvertAll(Species, s => Gap(s) > Gapped * impurity.Temperature);
        IEnumerable<(int[] Change, double Energy)> ofAtom = isGapped.Contains(true)
            ? OfAtom(lowest.Filled).Where(step => Species.Any(s => isGapped[s] && step.Change[s] != 0))
            : [];
        bool[] Filled(int[] excess) =>
            Array.ConvertAll(Species, s => excess[s] == best.Excess[s] ? lowest.Filled[s] : excess[s] > best.Excess[s]);
        return Distinct(
            from sector in sectors
            from step in ReferenceEquals(sector, best) ? particles.Concat(ofAtom) : particles
            let excess = Moved(sector, step.Change)
            where Fits(excess) && !known.ContainsKey(impurity.ImagesOf(excess).Name)
            orderby sector.Tree.Energy + step.Energy
            select new Candidate(excess, Filled(excess), sector.Tree.Energy + step.Energy));
    }

    /// <summary>
    /// The products that a sector's lowest states are grown from. A sweep would not find a state whose quasiparticles
    /// are in other flavours, since the way there leads through the impurity and costs far more than T.
    /// </summary>
    public bool[][] Starts(Candidate sector, int count)
    {
        Configuration[] free = impurity.Free.Lowest(sector.Excess, count);
        return [.. free.Select(own => Product(sector, own)).DistinctBy(string.Concat)];
    }

    /// <summary>
    /// Whether random states would do to add some to a sector. They find only what its bonds hold, so it must have been
    /// grown from all of its products already.
    /// </summary>
    public bool HasNoNewStart(ThermalSector<T> sector, int count) =>
        impurity.Free.Lowest(sector.Excess, count) is var free
        && free.Length <= sector.Count && free.All(own => own.Excess.SequenceEqual(sector.Excess));

    /// <summary>A known sector, to be grown again.</summary>
    public static Candidate Again(ThermalSector<T> sector) =>
        new(sector.Excess, FilledIn(sector.Tree), sector.Tree.Energy);

    private static bool[] FilledIn(Tree<T> tree) =>
        Array.ConvertAll(
            Response<T>.DensitiesOf(tree with { Targets = [tree.Ground] }, WorkerPool.Serial), n => n > 0.5);

    private bool[] Product(Candidate sector, Configuration own)
    {
        bool IsFilled(int s)
        {
            bool wanted = own.Excess[s] == sector.Excess[s] ? sector.Filled[s] : own.Excess[s] > sector.Excess[s];
            if (Space.Paired) return Baths[s] is [] ? int.IsOddInteger(own.Excess[s]) : wanted;
            int inBath = Baths[s].Count(Space.IsInSea) + own.Excess[s] - (wanted ? 1 : 0);
            return inBath > Baths[s].Length || (wanted && inBath >= 0);
        }
        bool[] occupied = impurity.Layout.Occupation(own.Excess, IsFilled);
        Mode[] levels = own.Excited is int excited ? [.. Baths[excited].OrderBy(Space.LevelOf)] : [];
        if (Array.FindIndex(levels, level => !occupied[level]) is > 0 and int first)
            (occupied[levels[first - 1]], occupied[levels[first]]) = (false, true);
        return occupied;
    }

    private IEnumerable<Candidate> Distinct(IEnumerable<Candidate> all) =>
        all.DistinctBy(one => impurity.ImagesOf(one.Excess).Name);

    private int[] Unit(int species, int sign) => Array.ConvertAll(Species, other => other == species ? sign : 0);

    private bool Fits(int[] excess) => Space.Paired || Species.All(s =>
        excess[s] + Baths[s].Count(Space.IsInSea) is int count && count >= 0 && count <= 1 + Baths[s].Length);

    /// <summary>
    /// In a gap no cheap particle leads to the other members of a multiplet, or to a valence two electrons away.
    /// </summary>
    private IEnumerable<(int[] Change, double Energy)> OfAtom(bool[] filled)
    {
        if (Atom is not { } atom) return [];
        int valence = filled.Count(one => one);
        double least = atom.Energy(valence), doubt = Math.Min(Space.Width, atom.Coupling) / 2;
        return
            from other in new[] { valence, valence - 2, valence + 2 }
            from state in atom.Lowest(other)
            let energy = Math.Max(state.Energy - least - doubt, 0)
            where energy < AtomicWindow * impurity.Temperature
            select (Array.ConvertAll(Species, s => (state.Determinants[0] >> s & 1) - (filled[s] ? 1 : 0)), energy);
    }
}
