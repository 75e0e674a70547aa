using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Operators;
using Sgs.Parallel;
using Sgs.Responses;
using Sgs.Trees;

namespace Sgs.Thermal;

/// <summary>A sector that is not solved yet.</summary>
/// <param name="Excess">The particles of each species beyond its sea.</param>
/// <param name="Filled">The impurity's modes that are filled to begin with, if their baths can make up for that.</param>
/// <param name="Energy">A guess that errs on the low side.</param>
internal sealed record Candidate(int[] Excess, bool[] Filled, double Energy);

/// <summary>Says which sectors may be populated, beside those that are known.</summary>
internal sealed class Neighbours<T>(ThermalImpurity<T> impurity) where T : unmanaged, INumberBase<T>
{
    /// <summary>Excitations attract, so one more is taken to cost this share of what it does alone.</summary>
    private const double Attraction = 0.75;

    /// <summary>The atom's states are tried within so many T, and what the bath may do to them.</summary>
    private const double AtomicWindow = 15;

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
        if (!ReferenceEquals(lowest.Tree, best.Tree))
            lowest = (best.Tree, [.. Response<T>.DensitiesOf(best.Tree with { Targets = [best.Tree.Ground] }, WorkerPool.Serial).Select(n => n > 0.5)]);
        static int[] Moved(ThermalSector<T> from, int[] change) => [.. from.Excess.Zip(change, (a, b) => a + b)];
        double Cost(int[] change) =>
            known.GetValueOrDefault(impurity.ImagesOf(Moved(best, change)).Name, best.Tree.Energy) - best.Tree.Energy;
        (int[] Change, double Energy)[] particles = [..
            from s in Species
            from sign in new[] { 1, -1 }
            let change = Array.ConvertAll(Species, other => other == s ? sign : 0)
            select (change, Attraction * Cost(change))];
        bool[] Filled(int[] excess) =>
            Array.ConvertAll(Species, s => excess[s] == best.Excess[s] ? lowest.Filled[s] : excess[s] > best.Excess[s]);
        return Distinct(
            from sector in sectors
            from step in ReferenceEquals(sector, best) ? particles.Concat(OfAtom(lowest.Filled)) : particles
            let excess = Moved(sector, step.Change)
            where Fits(excess) && !known.ContainsKey(impurity.ImagesOf(excess).Name)
            orderby sector.Tree.Energy + step.Energy
            select new Candidate(excess, Filled(excess), sector.Tree.Energy + step.Energy));
    }

    /// <summary>The product that a sector is grown from.</summary>
    public bool[] Occupation(Candidate one) => impurity.Layout.Occupation(one.Excess, s =>
    {
        int inBath = Baths[s].Count(Space.IsInSea) + one.Excess[s] - (one.Filled[s] ? 1 : 0);
        if (Space.Paired) return Baths[s] is [] ? int.IsOddInteger(one.Excess[s]) : one.Filled[s];
        return inBath > Baths[s].Length || (one.Filled[s] && inBath >= 0);
    });

    private IEnumerable<Candidate> Distinct(IEnumerable<Candidate> all) =>
        all.DistinctBy(one => impurity.ImagesOf(one.Excess).Name);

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
