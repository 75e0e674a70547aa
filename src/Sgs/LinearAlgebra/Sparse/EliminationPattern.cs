using Sgs.Parallel;

namespace Sgs.LinearAlgebra;

/// <summary>
/// An elimination order for a structurally symmetric sparse matrix, and the pattern of its triangular factors.
/// </summary>
internal sealed class EliminationPattern
{
    /// <summary>
    /// A matrix whose rows reach back no further than this on average is eliminated in its own order.
    /// </summary>
    private const int NarrowBand = 12;

    public EliminationPattern(int[] rowStart, int[] columns)
    {
        int n = rowStart.Length - 1;
        long envelope = 0;
        for (int i = 0; i < n; i++)
            if (rowStart[i + 1] > rowStart[i]) envelope += Math.Max(0, i - columns[rowStart[i]]);
        bool isNarrow = envelope <= (long)NarrowBand * n;
        Order = isNarrow ? Indices.Range(n) : new MinimumDegree(rowStart, columns).Order();
        Position = new int[n];
        for (int k = 0; k < n; k++) Position[Order[k]] = k;

        // Row k of the factor is the union of the paths from the row's entries up the elimination tree: count them,
        // then list them.
        int[] parent = new int[n], visited = new int[n], next = new int[n];
        Array.Fill(parent, -1);
        (Start, Below) = (new int[n + 1], []);
        for (int pass = 0; pass < 2; pass++)
        {
            for (int k = 0; k < n; k++)
            {
                visited[k] = k;
                for (int p = rowStart[Order[k]]; p < rowStart[Order[k] + 1]; p++)
                    for (int j = Position[columns[p]]; j < k && visited[j] != k; j = parent[j])
                    {
                        visited[j] = k;
                        if (parent[j] < 0) parent[j] = k;
                        if (pass == 1) Below[next[j]] = k;
                        next[j]++;
                    }
            }
            if (pass == 1) break;
            Memory.Require(next.Sum(count => 36.0 * count), "the factorisation of the bath");
            for (int j = 0; j < n; j++) (Start[j + 1], next[j]) = (checked(Start[j] + next[j]), Start[j]);
            Below = new int[Start[n]];
        }
    }

    /// <summary>The row eliminated at each step.</summary>
    public int[] Order { get; }

    /// <summary>The step at which each row is eliminated.</summary>
    public int[] Position { get; }

    /// <summary>Column j of the lower factor has the ascending rows <c>Below[Start[j]..Start[j + 1]]</c>.</summary>
    public int[] Start { get; }

    public int[] Below { get; }

    /// <summary>Where the factors keep the entry between two different steps.</summary>
    public int Find(int i, int j)
    {
        int column = Math.Min(i, j), row = Math.Max(i, j);
        return Array.BinarySearch(Below, Start[column], Start[column + 1] - Start[column], row);
    }
}
