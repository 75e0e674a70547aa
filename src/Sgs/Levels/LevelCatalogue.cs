using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Trees;

namespace Sgs.Levels;

/// <summary>A filling of the spectators, with the numbers that it gives the whole system.</summary>
internal sealed record Surroundings(SpectatorFilling Spectators, Sector Sector);

/// <summary>
/// The sectors of a tree, what the spectators add to each, and the products that its states grow from. A sector is
/// named by the particles of each species.
/// </summary>
internal sealed class LevelCatalogue<T> where T : unmanaged, INumberBase<T>
{
    /// <summary>So many wells give products, and each so many for each level.</summary>
    private const int MostWells = 16, ProductsPerLevel = 100;

    /// <summary>No more fillings of the spectators than these are tried.</summary>
    private const int MostFillings = 20_000;

    private readonly LevelTree<T> tree;
    private readonly LevelGoal goal;
    private readonly ILookup<Charge, bool[][]> products;
    private readonly SpectatorFilling[] fillings;
    private readonly Dictionary<Charge, Surroundings[]> surroundings = [];

    /// <param name="tree">The tree.</param>
    /// <param name="wells">Those of the impurity.</param>
    /// <param name="goal">The levels that are wanted.</param>
    public LevelCatalogue(LevelTree<T> tree, Well[] wells, LevelGoal goal)
    {
        (this.tree, this.goal) = (tree, goal);
        fillings = [.. Fillings().Take(MostFillings)];
        (bool[][] Product, double Energy)[][] byWell =
            [.. wells.Take(MostWells)
                .Select(well => Products(well).Take(ProductsPerLevel * (goal.Count + 2)).ToArray())];
        products = byWell.SelectMany(own => own).OrderBy(one => one.Energy).Select(one => one.Product)
            .DistinctBy(product => string.Concat(product.SelectMany(own => own).Select(filled => filled ? '1' : '0')))
            .ToLookup(product => ChargeOf(NumbersOf(product)));
        First = [.. byWell.SelectMany(own => own.Select(one => NumbersOf(one.Product)).Where(IsTried).Take(1))];
    }

    /// <summary>The lowest sector of each well that the job allows.</summary>
    public int[][] First { get; }

    private ActiveSpace<T> Space => tree.Space;
    private bool HasGap => double.IsFinite(goal.Gap);

    public Charge ChargeOf(int[] numbers) =>
        numbers.Zip(tree.Hamiltonian.Charges, (count, charge) => count * charge).Aggregate((a, b) => a + b);

    /// <summary>
    /// Those one or two particles away. In a gap two are worth trying only if the impurity can take them; in the bath
    /// the second is bound no better than the first.
    /// </summary>
    public IEnumerable<int[]> Neighbours(int[] numbers) => Steps(numbers)
        .Concat(Steps(numbers).SelectMany(Steps).Where(other => !HasGap || (Fits(other) && OfImpurity(other) > 0)))
        .Where(IsTried);

    /// <summary>The lowest products of a sector.</summary>
    public IEnumerable<bool[][]> Starts(int[] numbers) => products[ChargeOf(numbers)].DefaultIfEmpty(Plain(numbers));

    /// <summary>How many of those leave the bath as it is.</summary>
    public int OfImpurity(int[] numbers) => Starts(numbers).Count(product =>
        product.Zip(tree.Baths, (own, bath) => own.Skip(1).SequenceEqual(bath.Select(level => level.InSea)))
            .All(same => same));

    /// <summary>The cheapest that the job allows beside a sector.</summary>
    public Surroundings[] Beside(int[] numbers)
    {
        if (surroundings.TryGetValue(ChargeOf(numbers), out Surroundings[]? known)) return known;
        (int[] ofBlocks, Sector wanted) = (Space.BlockNumbers(numbers), Space.Recipe.Sector);
        bool IsWanted(Sector own) => (wanted.Parity ?? own.Parity) == own.Parity
            && (wanted.Particles ?? own.Particles) == own.Particles && (wanted.Up ?? own.Up) == own.Up;
        return surroundings[ChargeOf(numbers)] = [.. fillings
            .Select(filling => new Surroundings(filling, Space.SectorOf(ofBlocks, filling.Filled)))
            .Where(one => IsWanted(one.Sector)).Take(goal.Count).OrderBy(one => one.Spectators.Energy)];
    }

    private static int[] NumbersOf(bool[][] product) => Array.ConvertAll(product, own => own.Count(filled => filled));

    private bool Fits(int[] numbers) => numbers.Zip(tree.Baths).All(one => (uint)one.First <= one.Second.Length + 1);

    private bool IsTried(int[] numbers) => Fits(numbers) && tree.HasIrrep(Plain(numbers))
        && Beside(numbers) is [var first, ..] && !(goal.Mirrors && first.Sector.Sz < 0);

    /// <summary>The product in which the baths are as near their seas as can be.</summary>
    private bool[][] Plain(int[] numbers) => [.. numbers.Zip(tree.Baths, (count, bath) =>
    {
        int onImpurity = count > bath.Count(level => level.InSea) ? 1 : 0;
        return (bool[])[onImpurity == 1, .. bath.Select((_, k) => k < count - onImpurity)];
    })];

    /// <summary>A particle more or fewer in one flavour, or a moment turned.</summary>
    private IEnumerable<int[]> Steps(int[] numbers)
    {
        for (int s = 0; s < Space.Flavours; s++)
        {
            yield return [.. numbers[..s], numbers[s] + 1, .. numbers[(s + 1)..]];
            yield return [.. numbers[..s], numbers[s] - 1, .. numbers[(s + 1)..]];
        }
        foreach (int s in Moments)
            yield return [.. numbers[..s], 1 - numbers[s], 1 - numbers[s + 1], .. numbers[(s + 2)..]];
    }

    /// <summary>The first of each one's two species.</summary>
    private IEnumerable<int> Moments => Space.Model.Spins.Select((_, k) => Space.Flavours + 2 * k);

    /// <summary>Ascending in the energy from the Fermi level.</summary>
    private IEnumerable<SpectatorFilling> Fillings()
    {
        (int Block, int Index, double Level)[] all = [.. Space.Blocks.SelectMany((block, b) =>
            block.Bath.Levels[block.Bath.Count..].Select((level, k) => (b, k, level)))];
        double[] costs = Array.ConvertAll(all, one => Math.Abs(one.Level - Space.Blocks[one.Block].FermiLevel));
        foreach ((int[] changed, _) in Subsets.Ascending(costs))
        {
            bool[][] filled = Array.ConvertAll(Space.Blocks, block => block.Bath.Filled[block.Bath.Count..]);
            double energy = 0;
            foreach ((int block, int index, double level) in changed.Select(k => all[k]))
                energy += (filled[block][index] ^= true) ? level : -level;
            yield return new(filled, energy);
        }
    }

    /// <summary>
    /// A well with particles and holes in the impurity and in the bath's nearest levels. A sweep would not find a state
    /// whose particles are in other flavours, since the way there leads over a barrier.
    /// </summary>
    private IEnumerable<(bool[][] Product, double Energy)> Products(Well well)
    {
        double Hartree(int s) => Math.Abs(Space.LevelOf(Space.Species[s]) + well.Potentials[s]);
        ((int Species, int Place)[] Modes, double Cost)[] excitations =
        [
            .. Indices.Range(Space.Flavours).Select(s => (new[] { (s, 0) }, Hartree(s))),
            .. Moments.Select(s => (new[] { (s, 0), (s + 1, 0) }, 0.0)),
            .. tree.Baths.SelectMany((bath, s) =>
                Nearest(bath).Select(k => (new[] { (s, k + 1) }, Math.Abs(bath[k].Energy)))),
        ];
        foreach ((int[] members, double cost) in Subsets.Ascending([.. excitations.Select(one => one.Cost)]))
        {
            bool[][] product =
                [.. tree.Baths.Select((bath, s) => (bool[])[well.Fills(s), .. bath.Select(level => level.InSea)])];
            foreach ((int s, int place) in members.SelectMany(k => excitations[k].Modes)) product[s][place] ^= true;
            yield return (product, well.Energy + cost);
        }
    }

    /// <summary>
    /// A particle at the edge of a gap is all but free, and would not find its way to a bound state. So there the level
    /// on each side that mixes most with the impurity is taken.
    /// </summary>
    private IEnumerable<int> Nearest(OwnLevel[] bath) => Indices.Range(bath.Length).GroupBy(k => bath[k].InSea)
        .SelectMany(side => HasGap
            ? [side.MaxBy(k => bath[k].Coupling / Math.Abs(bath[k].Energy))]
            : side.OrderBy(k => Math.Abs(bath[k].Energy)).Take(Space.Recipe.KeptLevels));
}
