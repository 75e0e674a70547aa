namespace Sgs.Levels;

/// <summary>The states of free excitations, each of which is there or not.</summary>
internal static class Subsets
{
    /// <summary>All sets of some costs that are not negative, the cheapest first.</summary>
    public static IEnumerable<(int[] Members, double Cost)> Ascending(double[] costs)
    {
        int[] order = [.. Enumerable.Range(0, costs.Length).OrderBy(k => costs[k])];
        PriorityQueue<int[], double> open = new([([], 0)]);
        while (open.TryDequeue(out int[]? places, out double cost))
        {
            yield return (Array.ConvertAll(places, place => order[place]), cost);

            // Each set leads to two: with the next cost beside its dearest, and in place of that.
            int next = places is [] ? 0 : places[^1] + 1;
            if (next == costs.Length) continue;
            open.Enqueue([.. places, next], cost + costs[order[next]]);
            if (next > 0) open.Enqueue([.. places[..^1], next], cost + costs[order[next]] - costs[order[next - 1]]);
        }
    }
}
