using Sgs.LinearAlgebra;

namespace Sgs.Trees;

/// <summary>
/// Every number and parity that the terms conserve: the integer and the binary null space of their changes in the
/// numbers of the species.
/// </summary>
internal static class ConservedCharges
{
    /// <summary>The charge of one particle of each species.</summary>
    /// <param name="species">How many there are.</param>
    /// <param name="changes">For each term, what it adds to each species.</param>
    public static Charge[] Find(int species, IEnumerable<int[]> changes)
    {
        List<long[]> numbers = [.. Indices.Range(species).Select(s => Unit(s, species))];
        List<long> parities = [.. Indices.Range(species).Select(s => 1L << s)];
        foreach (int[] change in changes)
        {
            KeepNumbers(numbers, change);
            KeepParities(parities, change);
        }

        Rng rng = new(1);
        long[] folding = [.. numbers.Select(_ => (long)rng.Next() | 1)];
        Charge Of(int s)
        {
            long folded = 0, bits = 1;
            for (int n = 0; n < numbers.Count; n++) folded += folding[n] * numbers[n][s];
            for (int p = 0; p < parities.Count; p++) bits |= (parities[p] >> s & 1) << (p + 1);
            return new Charge(folded, bits);
        }
        return Array.ConvertAll(Indices.Range(species), Of);
    }

    private static long[] Unit(int index, int count) =>
        Array.ConvertAll(Indices.Range(count), s => s == index ? 1L : 0);

    /// <summary>Euclid's algorithm leaves one combination that the term changes, and that one is dropped.</summary>
    private static void KeepNumbers(List<long[]> numbers, int[] change)
    {
        long ChangeOf(long[] number)
        {
            long sum = 0;
            for (int s = 0; s < change.Length; s++) sum += number[s] * change[s];
            return sum;
        }
        while (numbers.FindAll(number => ChangeOf(number) != 0) is [_, ..] changed)
        {
            long[] least = changed.MinBy(number => Math.Abs(ChangeOf(number)))!;
            if (changed.Count == 1) numbers.Remove(least);
            foreach (long[] other in changed.Where(number => number != least))
            {
                long multiple = ChangeOf(other) / ChangeOf(least);
                for (int s = 0; s < change.Length; s++) other[s] -= multiple * least[s];
            }
        }
    }

    private static void KeepParities(List<long> parities, int[] change)
    {
        long flipped = 0;
        for (int s = 0; s < change.Length; s++) flipped |= (long)(change[s] & 1) << s;
        bool IsChanged(long parity) => long.PopCount(parity & flipped) % 2 == 1;
        int first = parities.FindIndex(IsChanged);
        if (first < 0) return;
        long dropped = parities[first];
        parities.RemoveAt(first);
        for (int p = 0; p < parities.Count; p++)
            if (IsChanged(parities[p])) parities[p] ^= dropped;
    }
}
