using System.Collections.Concurrent;
using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Operators;

namespace Sgs.Trees;

/// <summary>One value of all the charges.</summary>
/// <param name="Numbers">The particles of each species in the determinant that it starts from.</param>
/// <param name="Charges">Its own charge, and after it those of the sectors that symmetries map it to.</param>
/// <param name="BlockNumbers">The particles of each block.</param>
/// <param name="Spectators">What makes up the difference to the sector that was asked for.</param>
internal sealed record TreeSector(int[] Numbers, Charge[] Charges, int[] BlockNumbers, SpectatorFilling Spectators);

/// <summary>A well beside some filling of the baths.</summary>
/// <param name="Numbers">The particles of each species.</param>
/// <param name="Energy">The well's, and that of the particles and holes in its Hartree levels.</param>
internal sealed record FilledWell(int[] Numbers, double Energy);

/// <summary>A symmetry as a map of the species, each to its particles or each to its holes.</summary>
internal sealed record SpeciesMap(int[] Targets, bool ToHoles);

/// <summary>Finds the sectors of a tree from the Hartree levels of its leaves.</summary>
internal sealed class TreeSectors<T> where T : unmanaged, INumberBase<T>
{
    /// <summary>
    /// Levels within this share of the scale of each other are filled with spin up first, as Hund would.
    /// </summary>
    private const double TieBreak = 1e-9;

    private readonly TreeHamiltonian<T> hamiltonian;
    private readonly Reservoir<T> reservoir;
    private readonly Species[] species;
    private readonly int[] moments;
    private readonly ConcurrentDictionary<Well, Dictionary<Charge, FilledWell>> nearWell = [];

    public TreeSectors(TreeHamiltonian<T> hamiltonian)
    {
        this.hamiltonian = hamiltonian;
        reservoir = new Reservoir<T>(Space);
        species = [.. hamiltonian.Leaves.SelectMany(leaf => leaf.Blocks.Select((_, mode) => Describe(leaf, mode)))];
        moments = [.. hamiltonian.Leaves.Where(leaf => leaf.Kind == LeafKind.Moment).Select(leaf => leaf.FirstSpecies)];
        List<Exchange> exchanges = new SymmetryFinder<T>(Space).Exchanges();
        Symmetries = [.. exchanges.Select(exchange => MapOf(exchange.Symmetry)).OfType<SpeciesMap>()];
    }

    public SpeciesMap[] Symmetries { get; }

    private ActiveSpace<T> Space => hamiltonian.Space;

    /// <summary>The sector of the lowest Hartree determinant that the job allows.</summary>
    public TreeSector Lowest()
    {
        int[][] fillings = [.. Indices.Range(1 << moments.Length).Select(Filled)];
        IEnumerable<int[]> near = fillings.Any(IsValid) ? fillings : fillings.SelectMany(Moves);
        int Imbalance(int[] numbers) => Math.Abs(Space.BlockNumbers(numbers) is [int up, int down] ? up - down : 0);
        int[]? lowest = near.Where(IsValid).OrderBy(Cost).ThenBy(Imbalance).FirstOrDefault();
        return Of(lowest ?? throw Space.Recipe.Sector.Empty())!;
    }

    /// <summary>
    /// The sector of the seas beside an impurity in which some species are filled, if the job allows it.
    /// </summary>
    public TreeSector? Beside(Func<int, bool> isFilled) => Of(NumbersBeside(isFilled));

    /// <summary>A well with a sector's charges, if one or two particles in its seas give it those.</summary>
    public FilledWell? In(TreeSector sector, Well well) =>
        nearWell.GetOrAdd(well, NearWell).GetValueOrDefault(sector.Charges[0]);

    /// <summary>
    /// The sectors in which a well may be lowest: that of the seas beside it, and that of its own Hartree levels, in
    /// which a level next to the Fermi energy has crossed it.
    /// </summary>
    public IEnumerable<TreeSector> Of(Well well)
    {
        if (Beside(well.Fills) is not { } plain) yield break;
        yield return plain;
        int Filled(ActiveBlock<T> block, int b)
        {
            Matrix<T> fock = block.Hamiltonian.Copy();
            foreach ((int s, BlockRow at) in
                Space.Species.Select(Space.Locate).Index().Where(one => one.Item.Block == b))
            {
                double holding = (well.Fills(s) ? -1 : 1) * fock.Rows * Space.Scale;
                fock[at.Row, at.Row] += Scalar.From<T>(s < Space.Flavours ? well.Potentials[s] : holding);
            }
            double fermi = block.FermiLevel - TieBreak * Space.Scale;
            return HermitianEigen.Project(fock, new(fock.Rows, 0)).Values.Count(level => level < fermi);
        }
        int[] wanted = [.. Space.Blocks.Select(Filled)];
        if (wanted.SequenceEqual(plain.BlockNumbers)) yield break;
        bool KeepsImpurity(int[] numbers) => Indices.Range(species.Length)
            .All(s => species[s].Levels.Length > 1 || numbers[s] == plain.Numbers[s]);
        IEnumerable<int[]> moved =
            Moves(plain.Numbers).Where(numbers => Space.BlockNumbers(numbers).SequenceEqual(wanted));
        if (moved.Where(KeepsImpurity).Where(IsValid).MinBy(Cost) is { } lowest) yield return Of(lowest)!;
    }

    /// <summary>The sectors one or two particles away, the cheapest first.</summary>
    public IEnumerable<TreeSector> Neighbours(TreeSector sector) =>
        Moves(sector.Numbers).Where(IsValid).OrderBy(Cost).DistinctBy(ChargeOf).Select(numbers => Of(numbers)!);

    /// <summary>Null if the job does not allow these numbers.</summary>
    public TreeSector? Of(int[] numbers)
    {
        if (reservoir.Fill(Space.BlockNumbers(numbers)) is not { } filling) return null;
        List<int[]> orbit = [numbers];
        List<Charge> charges = [ChargeOf(numbers)];
        for (int next = 0; next < orbit.Count; next++)
            foreach (int[] image in Symmetries.Select(map => Image(map, orbit[next])))
            {
                if (charges.Contains(ChargeOf(image))) continue;
                if (reservoir.Fill(Space.BlockNumbers(image)) is not { } other
                    || !reservoir.CostTheSame(filling, other))
                    continue;
                orbit.Add(image);
                charges.Add(ChargeOf(image));
            }
        return new TreeSector(numbers, [.. charges], Space.BlockNumbers(numbers), filling);
    }

    /// <summary>How far the impurity's densities are from being kept by the symmetries that keep a sector.</summary>
    public double Asymmetry(TreeSector sector, double[] densities)
    {
        double Change(SpeciesMap map, int s) =>
            Math.Abs(densities[map.Targets[s]] - (map.ToHoles ? 1 - densities[s] : densities[s]));
        return Symmetries
            .Where(map => ChargeOf(Image(map, sector.Numbers)) == sector.Charges[0])
            .SelectMany(map => Indices.Range(species.Length).Select(s => Change(map, s)))
            .Append(0)
            .Max();
    }

    private int[] NumbersBeside(Func<int, bool> isFilled)
    {
        int SeaOf(Leaf<T> leaf) => (int)Math.Round(Space.SeaIn(leaf.Basis));
        int Count(int s) => (isFilled(s) ? 1 : 0) + (species[s].IsOfMoment ? 0 : SeaOf(hamiltonian.Leaves[s]));
        return Array.ConvertAll(Indices.Range(species.Length), Count);
    }

    private Dictionary<Charge, FilledWell> NearWell(Well well)
    {
        int[] plain = NumbersBeside(well.Fills);
        double[][] levels = Array.ConvertAll(Indices.Range(Space.Flavours), s => LevelsIn(well, s));
        bool KeepsImpurity(int[] numbers) => Indices.Range(species.Length).All(s => species[s].IsOfMoment
            ? numbers[s] == plain[s]
            : numbers[s] - (well.Fills(s) ? 1 : 0) is int inBath && inBath >= 0 && inBath < levels[s].Length);
        double Excitation(int[] numbers) => levels
            .Select((own, s) => own.Take(numbers[s]).Sum() - own.Sum(level => Math.Min(level, 0)))
            .Sum();
        return Moves(plain).Prepend(plain).Where(KeepsImpurity)
            .GroupBy(ChargeOf, numbers => new FilledWell(numbers, well.Energy + Excitation(numbers)))
            .ToDictionary(alike => alike.Key, alike => alike.MinBy(filled => filled.Energy)!);
    }

    /// <summary>A flavour's levels in a well's Hartree potential, from the Fermi level.</summary>
    private double[] LevelsIn(Well well, int flavour)
    {
        double fermi = Space.Blocks[species[flavour].Block].FermiLevel;
        Matrix<T> fock = hamiltonian.Leaves[flavour].OneBody.Copy();
        fock[0, 0] = Scalar.From<T>(fermi + Space.LevelOf(species[flavour].Mode) + well.Potentials[flavour]);
        return Array.ConvertAll(HermitianEigen.Project(fock, new(fock.Rows, 0)).Values, level => level - fermi);
    }

    private Species Describe(Leaf<T> leaf, int mode)
    {
        int block = leaf.Blocks[mode];
        double bias = TieBreak * Space.Scale * (block % 2 == 0 ? -1 : 1);
        bool isMoment = leaf.Kind == LeafKind.Moment;
        double[] levels = isMoment ? [0] : HermitianEigen.Project(leaf.OneBody, new(leaf.Modes, 0)).Values;
        Mode own = Flavours.ImpurityMode(leaf.Basis, mode);
        return new Species(block, own, Array.ConvertAll(levels, level => level + bias), isMoment);
    }

    /// <summary>Null if the symmetry does not map the charges onto one another.</summary>
    private SpeciesMap? MapOf(Symmetry symmetry)
    {
        Ladder[] images = Array.ConvertAll(species, one => symmetry.Targets[Ladder.Annihilate(one.Mode)]);
        int[] targets = Array.ConvertAll(images, image => Array.FindIndex(species, one => one.Mode == image.Mode));
        bool KeepsSize(int s) => targets[s] >= 0 && species[targets[s]].Levels.Length == species[s].Levels.Length;
        if (!Indices.Range(species.Length).All(KeepsSize)) return null;
        Charge ImageOf(Letter letter) =>
            letter.Change * hamiltonian.Charges[targets[hamiltonian.Leaves[letter.Leaf].SpeciesOf(letter.Port)]];
        bool StaysNeutral(WordTerm<T> term) =>
            term.Word.Letters.Aggregate(default(Charge), (sum, letter) => sum + ImageOf(letter)) == default;
        return hamiltonian.Terms.TrueForAll(StaysNeutral) ? new SpeciesMap(targets, images[0].Creates) : null;
    }

    private int[] Image(SpeciesMap map, int[] numbers)
    {
        int[] image = new int[numbers.Length];
        for (int s = 0; s < image.Length; s++)
            image[map.Targets[s]] = map.ToHoles ? species[s].Levels.Length - numbers[s] : numbers[s];
        return image;
    }

    private Charge ChargeOf(int[] numbers) =>
        numbers.Index().Aggregate(default(Charge), (sum, one) => sum + one.Item * hamiltonian.Charges[one.Index]);

    private bool IsValid(int[] numbers) =>
        numbers.Index().All(one => one.Item >= 0 && one.Item <= species[one.Index].Levels.Length)
        && reservoir.Fill(Space.BlockNumbers(numbers)) is not null;

    /// <summary>The flavours' Hartree energy, and the spectators'.</summary>
    private double Cost(int[] numbers) => reservoir.Fill(Space.BlockNumbers(numbers))!.Energy
        + Indices.Where(species.Length, s => !species[s].IsOfMoment).Sum(s => species[s].Levels.Take(numbers[s]).Sum());

    /// <summary>The lowest filling of the flavours, with the moments down where a bit is set.</summary>
    private int[] Filled(int pointingDown)
    {
        int[] numbers = new int[species.Length];
        foreach ((int index, int first) in moments.Index())
        {
            numbers[first] = 1 - (pointingDown >> index & 1);
            numbers[first + 1] = Space.Partition.Form == StateForm.DownHoles ? numbers[first] : 1 - numbers[first];
        }
        double Held(int s) => numbers[s] == 1 ? double.NegativeInfinity : double.PositiveInfinity;
        double[] Levels(int s) => species[s].IsOfMoment ? [Held(s)] : species[s].Levels;
        int[] Members(int block) => Indices.Where(species.Length, s => species[s].Block == block);
        double[] InBlock(int block) => [.. Members(block).SelectMany(Levels)];
        int[] counts = reservoir.Share(Array.ConvertAll(Indices.Range(Space.Blocks.Length), InBlock));
        foreach ((int block, int count) in counts.Index())
        {
            IEnumerable<(int Species, double Level)> levels =
                Members(block).SelectMany(s => Levels(s).Select(level => (s, level)));
            foreach ((int s, _) in levels.OrderBy(one => one.Level).Take(count))
                if (!species[s].IsOfMoment) numbers[s]++;
        }
        return numbers;
    }

    /// <summary>One or two steps, each of which adds a particle to a flavour, removes one, or turns a moment.</summary>
    private IEnumerable<int[]> Moves(int[] numbers) => Steps(numbers).SelectMany(near => Steps(near).Prepend(near));

    private IEnumerable<int[]> Steps(int[] numbers)
    {
        foreach (int s in Indices.Where(species.Length, s => !species[s].IsOfMoment))
        {
            yield return [.. numbers[..s], numbers[s] + 1, .. numbers[(s + 1)..]];
            yield return [.. numbers[..s], numbers[s] - 1, .. numbers[(s + 1)..]];
        }
        foreach (int s in moments)
            yield return [.. numbers[..s], 1 - numbers[s], 1 - numbers[s + 1], .. numbers[(s + 2)..]];
    }

    private sealed record Species(int Block, Mode Mode, double[] Levels, bool IsOfMoment);
}
