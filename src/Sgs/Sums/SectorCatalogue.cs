using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Operators;
using Sgs.Parallel;

namespace Sgs.Sums;

/// <summary>
/// A sector of the active problem: numbers of particles, and a character for each projected symmetry.
/// </summary>
/// <param name="Numbers">The particles in each block, or the parity of a Bogoliubov state.</param>
/// <param name="Projector">The symmetries and their characters.</param>
/// <param name="Spectators">The filling of the spectators that completes the sector that was asked for.</param>
/// <param name="Offset">The energy of everything outside the active problem.</param>
/// <param name="Partners">Symmetries that lead to other sectors, which therefore have the same energy.</param>
/// <param name="Labels">Codes for the numbers and parities of this sector and then of its partners.</param>
internal sealed record ActiveSector(
    int[] Numbers,
    Projector Projector,
    bool[][] Spectators,
    double Offset,
    List<Symmetry> Partners,
    BigInteger[] Labels)
{
    /// <summary>
    /// Whether a symmetry of a real Hamiltonian squares to minus one here, which doubles every level.
    /// </summary>
    public bool Kramers { get; init; }

    public bool SameAs(ActiveSector other) =>
        Labels[0] == other.Labels[0] && Projector.Characters.AsSpan().SequenceEqual(other.Projector.Characters);
}

/// <summary>Lists the sectors that have given numbers of particles, leaving out those that are empty.</summary>
internal sealed class SectorCatalogue<T> where T : unmanaged, INumberBase<T>
{
    /// <summary>Each parity doubles the images and the sectors, so only this many optional ones are used.</summary>
    private const int MaxParities = 3;

    /// <summary>
    /// No symmetry is added to a projector with this many generators: it would cost more than it saves.
    /// </summary>
    private const int MaxGenerators = 5;

    /// <summary>Random occupations drawn to find the parities that go with a sector's numbers, or one state.</summary>
    private const int Samples = 400, SamplesWithoutParities = 20;

    /// <summary>A projector that keeps less than this share of a generic state has an empty sector.</summary>
    private const double Annihilated = 1e-11;

    /// <summary>The bits of a label for the number of each block.</summary>
    private const int NumberBits = 16;

    private readonly ActiveSpace<T> space;
    private readonly Reservoir<T> reservoir;
    private readonly List<bool[]> parities;
    private readonly List<Exchange> exchanges = [];

    public SectorCatalogue(ActiveSpace<T> space, bool project)
    {
        RunControl.Report("finding symmetries");
        this.space = space;
        reservoir = new Reservoir<T>(space);
        (parities, int required) = ConservedParities.Find(space);
        int wanted = required + (project ? MaxParities : 0);

        // Whether exchanges commute can be told from one basis state only if all the parities are fixed.
        if (parities.Count > wanted) parities.RemoveRange(wanted, parities.Count - wanted);
        else if (project)
        {
            SymmetryFinder<T> finder = new(space);
            exchanges = finder.Exchanges();
            finder.Symmetrise(exchanges);
        }
    }

    /// <summary>The sector of a Fermi liquid, which is that of its closed shell.</summary>
    public ActiveSector ClosedShell()
    {
        bool[] occupied = space.ClosedShell();
        bool Holds(ActiveSector sector) => Survives(Basis(occupied), sector.Projector);
        return Sectors(Numbers(occupied), occupied).First(Holds);
    }

    /// <param name="numbers">Those of the blocks.</param>
    /// <param name="only">An occupation whose parities alone are wanted.</param>
    public List<ActiveSector> Sectors(int[] numbers, bool[]? only = null)
    {
        List<ActiveSector> sectors = [];
        if (reservoir.Fill(numbers) is not { } filling) return sectors;
        Rng rng = new(1);
        HashSet<BigInteger> listed = [];
        int attempts = parities.Count > 0 || space.Model.Spins.Count > 0 ? Samples : SamplesWithoutParities;
        for (int attempt = 0; attempt < attempts; attempt++)
        {
            RunControl.Poll();
            if ((only ?? Sample(numbers, rng)) is not { } sample || !listed.Add(Label(sample))) continue;
            if (!ConservedParities.HasWantedIrrep(space, sample)) continue;
            (List<Symmetry> partners, BigInteger[] labels) = Partners(sample, filling);
            List<Symmetry> commuting = Commuting(sample, out bool kramers);
            Symmetry[] generators = [.. parities.Select(Symmetry.Diagonal), .. commuting];
            int[] ofParities = [.. parities.Select(set => Scalar.Sign(Count(sample, set)))];
            Gaussian<T> generic = Basis(sample).Shaken(1, rng);
            for (int choice = 0; choice < 1 << commuting.Count; choice++)
            {
                int[] ofExchanges = Array.ConvertAll(Indices.Range(commuting.Count), j => Scalar.Sign(choice >> j));
                Projector projector = new(generators, [.. ofParities, .. ofExchanges]);
                if (commuting.Count > 0 && !Survives(generic, projector)) continue;
                double offset = space.Constant + filling.Energy;
                sectors.Add(new(numbers, projector, filling.Filled, offset, partners, labels) { Kramers = kramers });
            }
        }
        return sectors;
    }

    /// <summary>
    /// The numbers that differ by a particle in each block, or a pair in a single one, so many times.
    /// </summary>
    public List<int[]> Neighbours(int[] numbers, int reach = 1)
    {
        if (space.Paired) return [[0], [1]];
        int far = numbers.Length == 1 ? 2 * reach : reach;
        List<int[]> all = [[]];
        for (int b = 0; b < numbers.Length; b++)
        {
            int[] near = Indices.Range(2 * far + 1, numbers[b] - far);
            int[] counts = Array.FindAll(near, count => count >= 0 && count <= space.Blocks[b].Modes);
            all = [.. all.SelectMany(start => Array.ConvertAll(counts, count => (int[])[.. start, count]))];
        }
        return all;
    }

    private static int Count(bool[] occupied, bool[] set) =>
        Indices.Where(set.Length, mode => set[mode] && occupied[mode]).Length;

    private bool Survives(Gaussian<T> generic, Projector projector)
    {
        double kept = 0;
        foreach ((Placement[] blocks, double weight) in projector.Images(generic.Charts, space))
            kept += weight * generic.Overlap(Placement.Image(blocks, generic)).Re();
        return !(kept <= Annihilated * generic.NormSquared) || double.IsInfinity(kept);
    }

    /// <summary>Random occupations with these numbers and one electron on each spin; null if this draw fails.</summary>
    private bool[]? Sample(int[] numbers, Rng rng)
    {
        bool[] occupied = new bool[space.Modes], held = new bool[space.Modes];
        foreach (Mode[] spin in space.Model.Spins.Select(space.ActiveModesOf))
        {
            bool up = rng.Below(2) == 1;
            occupied[spin[0]] = up;
            occupied[spin[1]] = space.Partition.Form == StateForm.DownHoles ? up : !up;
            held[spin[0]] = held[spin[1]] = true;
        }
        foreach ((int b, ActiveBlock<T> block) in space.Blocks.Index())
        {
            int free = held.AsSpan(block.Offset, block.Modes).Count(false);
            int left = numbers[b] - occupied.AsSpan(block.Offset, block.Modes).Count(true);
            if (space.Paired) left = (left & 1) + 2 * rng.Below(free / 2 + 1);
            if (left < 0 || left > free) return null;
            for (int mode = block.Offset; mode < block.Offset + block.Modes; mode++)
            {
                if (held[mode]) continue;
                occupied[mode] = rng.Below(free--) < left;
                if (occupied[mode]) left--;
            }
        }
        return occupied;
    }

    private int[] Numbers(bool[] occupied) => Array.ConvertAll(space.Blocks, block =>
    {
        int count = occupied.AsSpan(block.Offset, block.Modes).Count(true);
        return space.Paired ? count % 2 : count;
    });

    private BigInteger Label(bool[] occupied)
    {
        BigInteger label = 0;
        foreach (int number in Numbers(occupied)) label = (label << NumberBits) + number;
        foreach (bool[] set in parities) label = (label << 1) + Count(occupied, set) % 2;
        return label;
    }

    /// <summary>A symmetry for each other sector that the exchanges lead to, and the labels of all.</summary>
    private (List<Symmetry> Symmetries, BigInteger[] Labels) Partners(bool[] sample, SpectatorFilling filling)
    {
        List<Symmetry> orbit = [Symmetry.Identity(space.Modes)];
        List<BigInteger> labels = [Label(sample)];
        for (int next = 0; next < orbit.Count; next++)
            foreach ((Symmetry exchange, _) in exchanges)
            {
                Symmetry both = orbit[next].Then(exchange);
                bool[] image = both.Image(sample);
                if (labels.Contains(Label(image)) || !ConservedParities.HasWantedIrrep(space, image)) continue;
                if (reservoir.Fill(Numbers(image)) is not { } other || !reservoir.CostTheSame(other, filling)) continue;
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
        bool Commute(Symmetry g, Symmetry h) =>
            g.Then(h).Targets.AsSpan().SequenceEqual(h.Then(g).Targets) && SignOf(charts, g, h) == SignOf(charts, h, g);
        kramers = false;
        foreach ((Symmetry g, bool project) in exchanges)
        {
            if (Label(g.Image(sample)) != Label(sample)) continue;
            bool squaresToOne = SignOf(charts, g, g) == SignOf(charts);
            kramers |= !squaresToOne && space.Model.IsReal;
            if (!project || !squaresToOne || parities.Count + chosen.Count >= MaxGenerators) continue;
            if (chosen.TrueForAll(h => Commute(g, h))) chosen.Add(g);
        }
        return chosen;
    }

    /// <summary>The sign that a basis state has after these symmetries, with its modes put in order.</summary>
    private int SignOf(Chart[] charts, params Symmetry[] sequence)
    {
        Placement[] blocks = Placement.Of(charts);
        int sign = 1;
        foreach (Symmetry symmetry in sequence)
        {
            (blocks, int picked) = Placement.Apply(symmetry, blocks, space);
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

    private Gaussian<T> Basis(bool[] occupied)
    {
        Chart[] charts = Array.ConvertAll(space.Blocks, block =>
        {
            bool IsPivot(int row) => occupied[block.LadderOf(row).Mode] != block.LadderOf(row).Creates;
            return new Chart(Indices.Where(block.Rows, IsPivot), Indices.Where(block.Rows, row => !IsPivot(row)));
        });
        Matrix<T>[] origin = Array.ConvertAll(charts, chart => new Matrix<T>(chart.Others.Length, chart.Pivots.Length));
        return new Gaussian<T>(charts, origin, space.Paired);
    }
}
