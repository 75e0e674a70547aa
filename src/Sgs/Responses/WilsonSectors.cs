using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Operators;
using Sgs.Trees;

namespace Sgs.Responses;

/// <summary>The sectors of a Wilson tree. One is named by each species' particles beyond its sea.</summary>
internal sealed class WilsonSectors<T>(WilsonLayout<T> layout) where T : unmanaged, INumberBase<T>
{
    /// <summary>The search for a sector that the job allows looks at no more than so many.</summary>
    private const int MostExamined = 100_000;

    private ActiveSpace<T> Space => layout.Space;

    /// <summary>Null if the job does not allow this occupation.</summary>
    public static SpectatorFilling? SpectatorsOf(ActiveSpace<T> space, bool[] occupied) =>
        ConservedParities.HasWantedIrrep(space, occupied)
            ? new Reservoir<T>(space).Fill(Numbers(space, occupied))
            : null;

    public Charge ChargeOf(int[] excess) => ChargeOf(Plain(excess));

    public Charge ChargeOf(bool[] occupied) => layout.Hamiltonian.ChargeOf(layout.Determinants(occupied));

    /// <summary>The particles of each block, or the parity with pairing.</summary>
    public int[] Numbers(int[] excess) => Numbers(Space, Plain(excess));

    /// <summary>An occupation of the sector in which the baths are as near their seas as can be.</summary>
    public bool[] Plain(int[] excess) => layout.Occupation(excess, s => excess[s] > 0);

    /// <summary>The occupation of a sector in which the impurity is in a well; null if there is none.</summary>
    public bool[]? InWell(int[] excess, Well well)
    {
        // Any flavour's bath may take what another's cannot, if their particles have one charge.
        int[] moved = [.. excess];
        Charge[] charges = layout.Hamiltonian.Charges;
        int Fill(int s) => well.Fills(s) ? 1 : 0;
        foreach (int s in Indices.Where(moved.Length, s => layout.Baths[s].Length == 0))
        {
            int other = Array.FindIndex(Indices.Range(moved.Length), t => charges[t] == charges[s] && HasBath(t));
            if (other >= 0) moved[other] += moved[s] - Fill(s);
        }
        bool[] occupied = layout.Occupation(moved, well.Fills);
        return ChargeOf(occupied) == ChargeOf(excess) ? occupied : null;
    }

    /// <summary>
    /// The closed shell in which the impurity is in a state of its atom. The bath makes up for its leading determinant.
    /// </summary>
    public Start<T> ClosedShell(AtomicState<T> state)
    {
        const double NoWeight = 1e-8;
        bool[] leading = layout.Occupation([.. Space.Species.Select(_ => 1)], s => Has(state.Determinants[0], s));
        bool[] Occupation(int determinant)
        {
            bool[] occupied = [.. leading];
            foreach ((int s, Mode mode) in Space.Species.Index()) occupied[mode] = Has(determinant, s);
            return occupied;
        }

        // The atom creates its electrons in the order of the species, and before the bath's.
        int Sign(bool[] occupied)
        {
            int Place(Mode mode) => Array.IndexOf(Space.Species, mode) is >= 0 and int s ? s : Space.Modes + mode;
            Mode[] filled = Array.FindAll(layout.Order, mode => occupied[mode]);
            return Indices.PermutationSign([.. Indices.Range(filled.Length).OrderBy(k => Place(filled[k]))]);
        }
        (bool[] Occupied, T Amplitude)[] parts = [.. state.Determinants.Zip(state.Amplitudes)
            .Where(part => part.Second.AbsSquared() > NoWeight)
            .Select(part => (Occupied: Occupation(part.First), part.Second))
            .Where(part => ChargeOf(part.Occupied) == ChargeOf(leading))];
        return new(
            Array.ConvertAll(parts, part => part.Occupied),
            Array.ConvertAll(parts, part => part.Amplitude.Times(Sign(part.Occupied))));

        static bool Has(int determinant, int species) => (determinant >> species & 1) == 1;
    }

    /// <summary>The allowed sector nearest to mean numbers, among those with this sum in each block.</summary>
    public int[] Nearest(double[] mean, int[] blockExcess)
    {
        PriorityQueue<int[], double> open = new();
        HashSet<string> seen = [];
        open.Enqueue(Array.ConvertAll(mean, number => (int)Math.Round(number)), 0);
        while (seen.Count < MostExamined && open.TryDequeue(out int[]? excess, out _))
        {
            if (IsAllowed(excess) && HasSums(excess, blockExcess)) return excess;
            foreach (int[] next in Steps(excess).Where(next => seen.Add(string.Join(',', next))))
                open.Enqueue(next, next.Zip(mean, (a, b) => (a - b) * (a - b)).Sum());
        }
        throw new ArithmeticException("The sector of the ground state was not found again.");
    }

    /// <summary>The allowed sectors one or two particles away.</summary>
    public IEnumerable<int[]> Neighbours(int[] excess) =>
        Steps(excess).SelectMany(near => Steps(near).Prepend(near)).Where(IsAllowed).DistinctBy(ChargeOf);

    public bool IsAllowed(int[] excess)
    {
        bool Fits(int s) => excess[s] >= -layout.Baths[s].Count(Space.IsInSea)
            && excess[s] <= 1 + layout.Baths[s].Count(level => !Space.IsInSea(level));
        bool countsHoles = Space.Partition.Form == StateForm.DownHoles;
        for (int s = Space.Flavours; s < excess.Length; s += 2)
            if (excess[s] == excess[s + 1] != countsHoles) return false;
        return Indices.Range(excess.Length).All(Fits) && SpectatorsOf(Space, Plain(excess)) is not null;
    }

    private static int[] Numbers(ActiveSpace<T> space, bool[] occupied) => Array.ConvertAll(space.Blocks, block =>
    {
        int count = occupied.AsSpan(block.Offset, block.Modes).Count(true);
        return space.Paired ? count % 2 : count;
    });

    private bool HasBath(int species) => layout.Baths[species].Length > 0;

    private bool HasSums(int[] excess, int[] blockExcess)
    {
        int[] sums = Space.BlockNumbers(excess);
        return Space.Paired ? int.IsEvenInteger(sums[0] - blockExcess[0]) : sums.SequenceEqual(blockExcess);
    }

    /// <summary>A particle more or fewer in one flavour, or a moment turned.</summary>
    private IEnumerable<int[]> Steps(int[] excess)
    {
        for (int s = 0; s < Space.Flavours; s++)
        {
            yield return [.. excess[..s], excess[s] + 1, .. excess[(s + 1)..]];
            yield return [.. excess[..s], excess[s] - 1, .. excess[(s + 1)..]];
        }
        bool countsHoles = Space.Partition.Form == StateForm.DownHoles;
        for (int s = Space.Flavours; s < excess.Length; s += 2)
            yield return [.. excess[..s], 1 - excess[s], countsHoles ? 1 - excess[s] : excess[s], .. excess[(s + 2)..]];
    }
}
