using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Operators;

namespace Sgs.Sums;

/// <summary>A sector of the active problem: numbers of particles, and a character for each symmetry that is projected on.</summary>
/// <param name="Numbers">The particles in each block, or the parity of a Bogoliubov state.</param>
/// <param name="Projector">The symmetries and their characters.</param>
/// <param name="Spectators">The filling of the spectators that completes the sector that was asked for.</param>
/// <param name="Offset">The energy of everything outside the active problem.</param>
/// <param name="Partners">Symmetries that lead to other sectors, which therefore have the same energy.</param>
/// <param name="Labels">Codes for the numbers and parities of this sector and then of its partners.</param>
internal sealed record ActiveSector(int[] Numbers, Projector Projector, bool[][] Spectators, double Offset, List<Symmetry> Partners, long[] Labels)
{
    /// <summary>Whether a symmetry keeps the sector but squares to minus one in it, which doubles every level of a real Hamiltonian.</summary>
    public bool Kramers { get; init; }

    public bool SameAs(ActiveSector other) => Labels[0] == other.Labels[0] && Projector.Characters.AsSpan().SequenceEqual(other.Projector.Characters);
}

/// <summary>Lists the sectors that have given numbers of particles, leaving out those that are empty.</summary>
internal sealed class SectorCatalogue<T> where T : unmanaged, INumberBase<T>
{
    /// <summary>Each parity doubles both the images and the sectors to search, so only this many are used beside the spins'.</summary>
    private const int MaxParities = 3;

    /// <summary>No symmetry is added to a projector with this many generators; more images would cost more than they save.</summary>
    private const int MaxGenerators = 5;

    /// <summary>Random occupations drawn to find which parities can go with a sector's numbers.</summary>
    private const int Samples = 400;

    private readonly ActiveSpace<T> space;
    private readonly List<bool[]> parities;
    private readonly List<Exchange> exchanges = [];
    private readonly int spins;

    public SectorCatalogue(ActiveSpace<T> space, bool project)
    {
        this.space = space;
        SymmetryFinder<T> finder = new(space);
        (parities, spins) = finder.Parities();
        int wanted = spins + (project ? MaxParities : 0);

        // Whether exchanges commute can be told from one basis state only if all the parities are fixed.
        if (parities.Count > wanted) parities.RemoveRange(wanted, parities.Count - wanted);
        else if (project) exchanges = finder.Exchanges();
    }

    public List<ActiveSector> Sectors(int[] numbers)
    {
        List<ActiveSector> sectors = [];
        if (Reservoir.Fill(space, numbers) is not var (spectators, reservoir)) return sectors;
        Rng rng = new(1);
        HashSet<long> listed = [];
        for (int attempt = 0; attempt < (parities.Count > 0 || space.Model.Spins.Count > 0 ? Samples : 20); attempt++)
        {
            if (Sample(numbers, rng) is not { } sample || !listed.Add(Label(sample))) continue;
            (List<Symmetry> partners, long[] labels) = Partners(sample, reservoir);
            List<Symmetry> commuting = Commuting(sample, out bool kramers);
            Symmetry[] generators = [.. parities.Select(Symmetry.Diagonal), .. commuting];
            Gaussian<T> generic = Basis(sample).Shaken(1, rng);
            for (int choice = 0; choice < 1 << commuting.Count; choice++)
            {
                Projector projector = new(generators, Array.ConvertAll(Indices.Range(generators.Length), j =>
                    j < parities.Count ? Scalar.Sign(Count(sample, parities[j])) : Scalar.Sign(choice >> (j - parities.Count))));
                if (commuting.Count == 0 || Survives(generic, projector))
                    sectors.Add(new(numbers, projector, spectators, space.Constant + reservoir, partners, labels) { Kramers = kramers });
            }
        }
        return sectors;
    }

    /// <summary>The numbers that differ by one particle in each block or by a pair in a single one, or by several such moves.</summary>
    public List<int[]> Neighbours(int[] numbers, int reach = 1)
    {
        if (space.Paired) return [[0], [1]];
        List<int[]> all = [[]];
        for (int b = 0, far = numbers.Length == 1 ? 2 * reach : reach; b < numbers.Length; b++)
        {
            int[] counts = Array.FindAll(Indices.Range(2 * far + 1, numbers[b] - far), count => count >= 0 && count <= space.Blocks[b].Modes);
            all = [.. all.SelectMany(start => Array.ConvertAll(counts, count => (int[])[.. start, count]))];
        }
        return all;
    }

    private static int Count(bool[] occupied, bool[] set) => Indices.Where(set.Length, mode => set[mode] && occupied[mode]).Length;

    private static bool[] Image(bool[] occupied, Symmetry symmetry)
    {
        bool[] image = new bool[occupied.Length];
        for (int mode = 0; mode < image.Length; mode++)
            image[Ladder.Mode(symmetry.Targets[2 * mode])] = occupied[mode] != Ladder.Creates(symmetry.Targets[2 * mode]);
        return image;
    }

    private bool Survives(Gaussian<T> generic, Projector projector)
    {
        double kept = 0;
        foreach ((Placement[] blocks, double weight) in projector.Images(generic.Charts, space)) kept += weight * generic.Overlap(Placement.Image(blocks, generic)).Re();
        return !(kept <= 1e-11 * generic.NormSquared) || double.IsInfinity(kept);
    }

    /// <summary>Random occupations with these numbers and one electron on each spin, or null if this draw found none.</summary>
    private bool[]? Sample(int[] numbers, Rng rng)
    {
        bool[] occupied = new bool[space.Modes], held = new bool[space.Modes];
        foreach (int site in space.Model.Spins)
        {
            (int up, int down) = (space.ActiveMode(2 * site), space.ActiveMode(2 * site + 1));
            occupied[up] = rng.Below(2) == 1;
            (occupied[down], held[up], held[down]) = (occupied[up] == (space.Partition.Form == StateForm.DownHoles), true, true);
        }
        for (int b = 0; b < numbers.Length; b++)
        {
            int end = space.Blocks[b].Offset + space.Blocks[b].Modes, free = 0, left = numbers[b];
            for (int mode = space.Blocks[b].Offset; mode < end; mode++) (free, left) = (free + (held[mode] ? 0 : 1), left - (occupied[mode] ? 1 : 0));
            if (space.Paired) left = (left & 1) + 2 * rng.Below(free / 2 + 1);
            if (left < 0 || left > free) return null;
            for (int mode = space.Blocks[b].Offset; mode < end; mode++)
                if (!held[mode] && (occupied[mode] = rng.Below(free--) < left)) left--;
        }
        return occupied;
    }

    private int[] Numbers(bool[] occupied) => Array.ConvertAll(space.Blocks, block =>
        occupied.AsSpan(block.Offset, block.Modes).Count(true) % (space.Paired ? 2 : int.MaxValue));

    private long Label(bool[] occupied)
    {
        long label = 0;
        foreach (int number in Numbers(occupied)) label = (label << 16) + number;
        foreach (bool[] set in parities) label = (label << 1) + Count(occupied, set) % 2;
        return label;
    }

    /// <summary>A symmetry for each other sector that the exchanges lead to, and the labels of all.</summary>
    private (List<Symmetry> Symmetries, long[] Labels) Partners(bool[] sample, double reservoir)
    {
        List<Symmetry> orbit = [Symmetry.Identity(space.Modes)];
        List<long> labels = [Label(sample)];
        for (int next = 0; next < orbit.Count; next++)
            foreach ((Symmetry exchange, _) in exchanges)
            {
                Symmetry both = orbit[next].Then(exchange);
                bool[] image = Image(sample, both);
                if (labels.Contains(Label(image)) || Reservoir.Fill(space, Numbers(image)) is not { } other
                    || Math.Abs(other.Energy - reservoir) > 1e-12 * space.Scale) continue;
                orbit.Add(both);
                labels.Add(Label(image));
            }
        return (orbit[1..], [.. labels]);
    }

    /// <summary>Exchanges that keep the sector, and in it square to one and commute with each other.</summary>
    private List<Symmetry> Commuting(bool[] sample, out bool kramers)
    {
        List<Symmetry> chosen = [];
        Chart[] charts = Basis(sample).Charts;
        kramers = false;
        foreach ((Symmetry g, bool project) in exchanges)
        {
            if (Label(Image(sample, g)) != Label(sample)) continue;
            bool squaresToOne = SignOf(g, g) == SignOf();
            kramers |= !squaresToOne && space.Model.IsReal;
            if (!project || !squaresToOne || parities.Count + chosen.Count >= MaxGenerators) continue;
            if (chosen.TrueForAll(h => g.Then(h).Targets.AsSpan().SequenceEqual(h.Then(g).Targets) && SignOf(g, h) == SignOf(h, g))) chosen.Add(g);
        }
        return chosen;

        int SignOf(params Symmetry[] sequence)
        {
            (Placement[] blocks, int sign) = (Placement.Of(charts), 1);
            foreach (Symmetry symmetry in sequence)
            {
                (blocks, int picked) = symmetry.Apply(blocks, space);
                sign *= picked;
            }
            foreach (Placement block in blocks)
            {
                int[] order = Indices.Range(block.Chart.Pivots.Length);
                Array.Sort([.. block.Chart.Pivots], order);
                sign *= Indices.PermutationSign(order);
            }
            return sign;
        }
    }

    private Gaussian<T> Basis(bool[] occupied)
    {
        Chart[] charts = Array.ConvertAll(space.Blocks, block =>
        {
            bool IsPivot(int row) => occupied[Ladder.Mode(block.LadderOf(row))] != Ladder.Creates(block.LadderOf(row));
            return new Chart(Indices.Where(block.Rows, IsPivot), Indices.Where(block.Rows, row => !IsPivot(row)));
        });
        return new Gaussian<T>(charts, Array.ConvertAll(charts, chart => new Matrix<T>(chart.Others.Length, chart.Pivots.Length)), space.Paired);
    }
}
