using Sgs.LinearAlgebra;
using Sgs.Parallel;

namespace Sgs.Trees;

/// <summary>
/// A leaf that a cut goes through, or a branch whose leaves it mixes. Its states are written over determinants, a few
/// modes of the core are added, and the orbitals are turned until each lies on one side.
/// </summary>
internal sealed class CutDeterminants<T> where T : unmanaged, INumberBase<T>
{
    /// <summary>Turning the orbitals loses no determinant above this share of the least weight.</summary>
    private const double TurningShare = 0.1;

    private readonly Branch branch;
    private readonly SchmidtTree<T> schmidt;
    private readonly CutLeaves<T> cut;
    private readonly WorkerPool pool;
    private readonly Dictionary<int, MovingPart> leaves = [];

    /// <summary>The bits of a determinant that have been given out.</summary>
    private int bits;

    public CutDeterminants(Branch branch, SchmidtTree<T> schmidt, CutLeaves<T> cut, WorkerPool pool)
    {
        (this.branch, this.schmidt, this.cut, this.pool) = (branch, schmidt, cut, pool);
        foreach (Branch leaf in branch.Upwards.Where(one => one.IsLeaf)) leaves[leaf.Index] = MovingPartOf(leaf);
    }

    public double EntropyOfCores { get; private set; }

    public double Neglected { get; private set; }

    public double Work { get; private set; }

    private double Least => schmidt.Least;

    public Bipartite<T> Split()
    {
        LeafVectors<T>[] states = Array.ConvertAll(Expanded(branch), rows =>
            LeafVectors<T>.Of(DeterminantSet.Of(rows.Keys), Panel<T>.Of(rows.Amplitudes)));
        List<int> inside = [];
        int[][] groups = [.. cut.Groups.Where(group => leaves.ContainsKey(group[0]) && !IsIn(cut.Outside, group))];
        foreach ((int g, int[] group) in groups.Index())
            inside.AddRange(IsIn(cut.Inside, group)
                ? group.SelectMany(leaf => leaves[leaf].Bits)
                : TurnInside(states, group, room: (Determinant.Capacity - bits) / (groups.Length - g)));
        int[] ascending = [.. inside.Order()];
        Determinant mask = Determinant.Filling(inside);
        return Bipartite<T>.Of(pool.Map(states.Length, s => Sorted(states[s])), (state, _) => state.Count % 2 == 1);

        // The particles inside pass those outside that stand before them.
        Rows<(Determinant, Determinant), T> Sorted(LeafVectors<T> state)
        {
            (Determinant Inside, Determinant Outside)[] keys =
                [.. state.Determinants.Members.ToArray().Select(whole => (whole & mask, whole ^ (whole & mask)))];
            double Sign((Determinant Inside, Determinant Outside) key)
            {
                int sign = 1;
                foreach (int bit in ascending) sign *= key.Inside.Has(bit) ? key.Outside.SignAt(bit) : 1;
                return sign;
            }
            return new(keys, state.Amplitudes.ToMatrix().ScaleRows(Array.ConvertAll(keys, Sign)));
        }
    }

    private static bool IsIn(ulong side, int[] group) => group.All(leaf => (side >> leaf & 1) == 1);

    /// <summary>Returns the bits that hold the group's modes inside the cut.</summary>
    private List<int> TurnInside(LeafVectors<T>[] states, int[] group, int room)
    {
        List<int> moving = [], filled = [];
        int first = 0;
        foreach (int leaf in group)
        {
            moving.AddRange(leaves[leaf].Moving.Select(orbital => first + orbital));
            filled.AddRange(leaves[leaf].Filled.Select(orbital => first + orbital));
            first += cut.Modes(leaf);
        }
        Region<T> region = cut.RegionOf(group, [.. moving], [.. filled], room, Least);
        EntropyOfCores += region.EntropyOfCore;
        Neglected += region.Neglected;
        int[] bitOf =
            [.. group.SelectMany(leaf => leaves[leaf].Bits), .. TakeBits(region.Modes.Columns - moving.Count)];
        Determinant core = Determinant.Filling(region.FilledCore.Select(mode => bitOf[mode]));
        (List<Givens<T>> Turns, int Orbital)[] steps = [.. region.Extraction()];
        List<Givens<T>> OnBits(List<Givens<T>> turns) =>
            turns.ConvertAll(turn => turn with { P = bitOf[turn.P], Q = bitOf[turn.Q] });
        Work += pool.Map(states.Length, s =>
        {
            double work = 0;
            DeterminantSet withCore =
                DeterminantSet.Of(states[s].Determinants.Members.ToArray().Select(one => one ^ core));
            states[s] = LeafVectors<T>.Of(withCore, states[s].Amplitudes);
            foreach ((List<Givens<T>> turns, _) in steps)
            {
                Givens<T>.Carry(states[s], OnBits(turns), TurningShare * Least);
                work += (double)turns.Count * states[s].Count;
                states[s] = states[s].Heavier(TurningShare * Least);
            }
            return work;
        }).Sum();
        return [.. steps.Select(step => bitOf[step.Orbital])];
    }

    private Rows<Determinant, T>[] Expanded(Branch part)
    {
        if (part.IsLeaf) return leaves[part.Index].States;
        Rows<Determinant, T>[] Join(Rows<Determinant, T>[] first, Branch second, NodeSector<T>[] node) =>
            Rows<Determinant, T>.Products(first, Expanded(second), node, (a, b) => (a ^ b, 1), Least, pool);
        Rows<Determinant, T>[] first = Expanded(part.Children[0]);
        return part.Children.Length == 2
            ? Join(first, part.Children[1], schmidt.Node(part))
            : Join(Join(first, part.Children[1], schmidt.BelowRoot), part.Children[2], schmidt.Root);
    }

    /// <summary>Only the orbitals that vary among a leaf's heavy determinants get a bit.</summary>
    private MovingPart MovingPartOf(Branch leaf)
    {
        Rows<Determinant, T>[] states = schmidt.Leaf(leaf);
        Determinant[] all = [.. states.SelectMany(rows => rows.Keys)];
        int[] counts = Array.ConvertAll(Indices.Range(cut.Modes(leaf.Index)), p => all.Count(one => one.Has(p)));
        int[] filled = Indices.Where(counts.Length, p => counts[p] == all.Length);
        int[] moving = Indices.Where(counts.Length, p => counts[p] > 0 && counts[p] < all.Length);
        int[] own = TakeBits(moving.Length);
        Determinant Moved(Determinant one) =>
            Determinant.Filling(Indices.Where(moving.Length, k => one.Has(moving[k])).Select(k => own[k]));

        // The filled orbitals, of this leaf and of those before, pass its particles on their way to the core.
        int passing = filled.Length + leaves.Values.Sum(earlier => earlier.Filled.Length);
        double Sign(Determinant one) =>
            filled.Aggregate(Scalar.Sign(passing * one.Count), (sign, p) => sign * one.SignAt(p));
        Rows<Determinant, T> OnBits(Rows<Determinant, T> rows) =>
            new(Array.ConvertAll(rows.Keys, Moved), rows.Amplitudes.ScaleRows(Array.ConvertAll(rows.Keys, Sign)));
        return new(Array.ConvertAll(states, OnBits), moving, filled, own);
    }

    private int[] TakeBits(int count)
    {
        Limits.Require(bits + count, Determinant.Capacity, "orbitals that one cut mixes in a tree", Input.EntropyCuts);
        return Indices.Range(count, (bits += count) - count);
    }

    /// <summary>A leaf's states on the bits of its moving orbitals.</summary>
    private sealed record MovingPart(Rows<Determinant, T>[] States, int[] Moving, int[] Filled, int[] Bits);
}
