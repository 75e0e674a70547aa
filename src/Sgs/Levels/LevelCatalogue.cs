using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Operators;
using Sgs.Responses;
using Sgs.Trees;

namespace Sgs.Levels;

/// <summary>A filling of the spectators, with the numbers that it gives the whole system.</summary>
internal sealed record Surroundings(SpectatorFilling Spectators, Sector Sector);

/// <summary>The sectors of a tree, what the spectators add to each, and the products that its states grow from.</summary>
internal sealed class LevelCatalogue<T> where T : unmanaged, INumberBase<T>
{
    /// <summary>So many wells give products, and so many products and fillings are listed for each level.</summary>
    private const int MostWells = 16, ListedPerLevel = 200;

    private readonly WilsonLayout<T> layout;
    private readonly WilsonSectors<T> sectors;
    private readonly int count;
    private readonly ILookup<Charge, bool[]> products;
    private readonly SpectatorFilling[] fillings;

    /// <param name="layout">The tree.</param>
    /// <param name="wells">Those of the impurity.</param>
    /// <param name="count">The levels that are wanted.</param>
    public LevelCatalogue(WilsonLayout<T> layout, Well[] wells, int count)
    {
        (this.layout, sectors, this.count) = (layout, new(layout), count);
        fillings = [.. Fillings().Take(ListedPerLevel * ListedPerLevel)];
        (bool[] Occupied, double Energy)[][] byWell =
            [.. wells.Take(MostWells).Select(well => Products(well).Take(ListedPerLevel * (count + 1)).ToArray())];
        products = byWell.SelectMany(own => own).OrderBy(one => one.Energy)
            .ToLookup(one => sectors.ChargeOf(one.Occupied), one => one.Occupied);
        IEnumerable<int[]> lowest = byWell.SelectMany(own =>
            own.Select(one => ExcessOf(one.Occupied)).Where(sectors.IsAllowed).Take(1));
        First = [.. lowest.DistinctBy(ChargeOf)];
    }

    /// <summary>The lowest sector of each well that the job allows.</summary>
    public int[][] First { get; }

    private ActiveSpace<T> Space => layout.Space;

    public Charge ChargeOf(int[] excess) => sectors.ChargeOf(excess);

    public IEnumerable<int[]> Neighbours(int[] excess) => sectors.Neighbours(excess);

    /// <summary>The lowest few products of a sector.</summary>
    public bool[][] Starts(int[] excess, int most) =>
        [.. products[ChargeOf(excess)].DefaultIfEmpty(sectors.Plain(excess)).DistinctBy(string.Concat).Take(most)];

    /// <summary>The cheapest that the job allows beside a sector.</summary>
    public Surroundings[] Beside(int[] excess)
    {
        (int[] numbers, Sector wanted) = (sectors.Numbers(excess), Space.Recipe.Sector);
        bool IsWanted(Sector own) => (wanted.Parity ?? own.Parity) == own.Parity
            && (wanted.Particles ?? own.Particles) == own.Particles && (wanted.Up ?? own.Up) == own.Up;
        return [.. fillings.Select(filling => new Surroundings(filling, Space.SectorOf(numbers, filling.Filled)))
            .Where(one => IsWanted(one.Sector)).Take(count).OrderBy(one => one.Spectators.Energy)];
    }

    /// <summary>Ascending in the energy from the Fermi level.</summary>
    private IEnumerable<SpectatorFilling> Fillings()
    {
        (int Block, int Index)[] all = [.. Space.Blocks.SelectMany((block, b) => Indices.Range(block.Spectators).Select(s => (b, s)))];
        static int First(ActiveBlock<T> block) => block.Bath.Count;
        double Level(int k) => Space.Blocks[all[k].Block].Bath.Levels[First(Space.Blocks[all[k].Block]) + all[k].Index];
        double[] costs = [.. all.Select((one, k) => Math.Abs(Level(k) - Space.Blocks[one.Block].FermiLevel))];
        foreach ((int[] changed, _) in Subsets.Ascending(costs))
        {
            bool[][] filled = Array.ConvertAll(Space.Blocks, block => block.Bath.Filled[First(block)..]);
            double energy = 0;
            foreach (int k in changed) energy += (filled[all[k].Block][all[k].Index] ^= true) ? Level(k) : -Level(k);
            yield return new(filled, energy);
        }
    }

    /// <summary>
    /// A well with particles and holes in the impurity and in the bath's nearest levels. A sweep would not find a state
    /// whose particles are in other flavours, since the way there leads over a barrier.
    /// </summary>
    private IEnumerable<(bool[] Occupied, double Energy)> Products(Well well)
    {
        bool[] plain = layout.Occupation([.. Space.Species.Select((_, s) => well.Fills(s) ? 1 : 0)], well.Fills);
        double Hartree(int s) => Math.Abs(Space.LevelOf(Space.Species[s]) + well.Potentials[s]);
        (Mode[] Modes, double Cost)[] excitations =
        [
            .. Indices.Range(Space.Flavours).Select(s => (new[] { Space.Species[s] }, Hartree(s))),
            .. Space.Species[Space.Flavours..].Chunk(2).Select(moment => (moment, 0.0)),
            .. layout.Baths.SelectMany(Nearest).Select(level => (new[] { level }, Math.Abs(Space.LevelOf(level)))),
        ];
        foreach ((int[] members, double cost) in Subsets.Ascending([.. excitations.Select(one => one.Cost)]))
        {
            bool[] occupied = [.. plain];
            foreach (Mode mode in members.SelectMany(k => excitations[k].Modes)) occupied[mode] ^= true;
            yield return (occupied, well.Energy + cost);
        }
    }

    /// <summary>
    /// A particle at the edge of a gap is all but free, and would not find its way to a bound state. So there the level
    /// on each side that mixes most with the impurity is taken.
    /// </summary>
    private IEnumerable<Mode> Nearest(Mode[] bath, int species) => bath.GroupBy(Space.IsInSea).SelectMany(side =>
        Space.Recipe.SpansGap
            ? [side.MaxBy(level => layout.Admixture(level, species, 0).Magnitude)]
            : side.OrderBy(level => Math.Abs(Space.LevelOf(level))).Take(Space.Recipe.KeptLevels));

    private int[] ExcessOf(bool[] occupied) => [.. layout.Baths.Select((bath, s) =>
    {
        int inBath = bath.Count(level => occupied[level]) - bath.Count(Space.IsInSea);
        return (occupied[Space.Species[s]] ? 1 : 0) + inBath;
    })];
}
