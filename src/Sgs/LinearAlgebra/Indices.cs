namespace Sgs.LinearAlgebra;

/// <summary>Lists of indices and permutations.</summary>
internal static class Indices
{
    public static int[] Range(int count, int first = 0)
    {
        int[] result = new int[count];
        for (int i = 0; i < count; i++) result[i] = first + i;
        return result;
    }

    /// <summary>The indices below <paramref name="count"/> that pass the test.</summary>
    public static int[] Where(int count, Func<int, bool> test)
    {
        List<int> result = [];
        for (int i = 0; i < count; i++)
            if (test(i)) result.Add(i);
        return [.. result];
    }

    public static int PermutationSign(ReadOnlySpan<int> permutation)
    {
        bool[] seen = new bool[permutation.Length];
        int sign = 1;
        for (int start = 0; start < seen.Length; start++)
        {
            if (seen[start]) continue;
            for (int i = permutation[start]; i != start; i = permutation[i]) (seen[i], sign) = (true, -sign);
        }
        return sign;
    }

    /// <summary>
    /// The connected components of a small graph, each ascending, in the order of their first members.
    /// </summary>
    public static List<int[]> Components(int count, Func<int, int, bool> linked)
    {
        List<int[]> components = [];
        bool[] seen = new bool[count];
        for (int start = 0; start < count; start++)
        {
            if (seen[start]) continue;
            seen[start] = true;
            List<int> members = [start];
            for (int next = 0; next < members.Count; next++)
                for (int j = 0; j < count; j++)
                {
                    if (seen[j] || !linked(members[next], j)) continue;
                    seen[j] = true;
                    members.Add(j);
                }
            members.Sort();
            components.Add([.. members]);
        }
        return components;
    }
}
