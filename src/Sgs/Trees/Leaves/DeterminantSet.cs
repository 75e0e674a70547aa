namespace Sgs.Trees;

/// <summary>
/// Determinants, numbered in the order in which they were added. Most lookups fail, and an open table answers those
/// from one cache line.
/// </summary>
internal sealed class DeterminantSet(int capacity = 8)
{
    public const int Absent = -1;

    private Determinant[] members = new Determinant[Math.Max(capacity, 1)];

    /// <summary>One more than a member's number, or zero. At most half are taken.</summary>
    private int[] slots = new int[BitOperations.RoundUpToPowerOf2((uint)(2 * Math.Max(capacity, 1)))];

    public int Count { get; private set; }
    public ReadOnlySpan<Determinant> Members => members.AsSpan(0, Count);

    public ref readonly Determinant this[int index] => ref members[index];

    public static DeterminantSet Of(IEnumerable<Determinant> determinants)
    {
        DeterminantSet set = new();
        foreach (Determinant determinant in determinants) set.Add(determinant);
        return set;
    }

    public int Find(in Determinant determinant) => slots[SlotOf(determinant)] - 1;

    /// <summary>Its number, whether it is new or not.</summary>
    public int Add(in Determinant determinant)
    {
        int slot = SlotOf(determinant);
        if (slots[slot] > 0) return slots[slot] - 1;
        if (Count == members.Length) Array.Resize(ref members, 2 * Count);
        members[Count] = determinant;
        slots[slot] = ++Count;
        if (2 * Count <= slots.Length) return Count - 1;
        slots = new int[2 * slots.Length];
        for (int index = 0; index < Count; index++) slots[SlotOf(members[index])] = index + 1;
        return Count - 1;
    }

    private int SlotOf(in Determinant determinant)
    {
        int mask = slots.Length - 1;
        int slot = (int)determinant.Scrambled & mask;
        while (slots[slot] > 0 && !members[slots[slot] - 1].Equals(determinant)) slot = (slot + 1) & mask;
        return slot;
    }
}
