using Sgs.Parallel;

namespace Sgs.LinearAlgebra;

/// <summary>
/// An elimination order with little fill, by the approximate minimum degree of Amestoy, Davis and Duff, SIAM J. Matrix
/// Anal. Appl. 17, 886 (1996). An eliminated row becomes a clique of its neighbours, which is kept as a list of its
/// members and never as edges. Rows with the same neighbours are merged, and are eliminated together.
/// </summary>
internal sealed class MinimumDegree
{
    /// <summary>A row with this many times √n entries would slow every step, and is simply eliminated last.</summary>
    private const double DenseRow = 10;

    private readonly int n;
    private readonly List<int>[] neighbours, cliquesOf, merged;

    /// <summary>The members of the clique that a row became; null once a larger clique has absorbed it.</summary>
    private readonly List<int>?[] members;

    /// <summary>How many rows a row stands for: zero once it is merged or eliminated.</summary>
    private readonly int[] weight;
    private readonly int[] degree, cliqueWeight, outside, seenAt, absorbedBy;
    private readonly PriorityQueue<int, (int Degree, int Age)> queue = new();
    private readonly int[] age;
    private int clock, remaining;

    public MinimumDegree(int[] rowStart, int[] columns)
    {
        n = rowStart.Length - 1;
        int[] rows = Indices.Range(n);
        weight = Array.ConvertAll(rows, i => rowStart[i + 1] - rowStart[i] > DenseRow * Math.Sqrt(n) ? 0 : 1);
        neighbours = Array.ConvertAll(rows, i => new List<int>(columns[rowStart[i]..rowStart[i + 1]]));
        cliquesOf = Array.ConvertAll(rows, _ => new List<int>());
        merged = Array.ConvertAll(rows, i => new List<int> { i });
        members = new List<int>?[n];
        degree = new int[n];
        cliqueWeight = new int[n];
        outside = new int[n];
        age = new int[n];
        seenAt = Array.ConvertAll(rows, _ => -1);
        absorbedBy = Array.ConvertAll(rows, _ => -1);
        remaining = weight.Sum();
        foreach (int i in rows)
        {
            neighbours[i].RemoveAll(j => j == i || weight[j] == 0);
            if (weight[i] > 0) Enqueue(i, neighbours[i].Count);
        }
    }

    public int[] Order()
    {
        int[] dense = Indices.Where(n, i => weight[i] == 0);
        List<int> pivots = [];
        while (queue.TryDequeue(out int pivot, out (int Degree, int Age) key))
        {
            if (weight[pivot] == 0 || key.Age != age[pivot]) continue;
            RunControl.Poll();
            Eliminate(pivot);
            pivots.Add(pivot);
        }
        return [.. DepthFirst(pivots).SelectMany(pivot => merged[pivot]), .. dense];
    }

    /// <summary>Among equal degrees the latest comes first, which keeps the elimination in one region.</summary>
    private void Enqueue(int row, int newDegree)
    {
        degree[row] = newDegree;
        age[row] = --clock;
        queue.Enqueue(row, (newDegree, clock));
    }

    private void Eliminate(int pivot)
    {
        remaining -= weight[pivot];
        weight[pivot] = 0;
        List<int> clique = FormClique(pivot);
        CountOutside(clique, pivot);
        foreach (int row in clique) Prune(row, pivot);
        MergeTwins(clique);
        clique.RemoveAll(row => weight[row] == 0);
        members[pivot] = clique;
        cliqueWeight[pivot] = clique.Sum(row => weight[row]);
        foreach (int row in clique)
            Enqueue(row, Math.Min(degree[row] + cliqueWeight[pivot], remaining) - weight[row]);
    }

    private List<int> FormClique(int pivot)
    {
        List<int> clique = [];
        void Add(List<int> rows)
        {
            foreach (int row in rows)
            {
                if (weight[row] == 0 || seenAt[row] == pivot) continue;
                seenAt[row] = pivot;
                clique.Add(row);
            }
        }
        foreach (int old in cliquesOf[pivot])
        {
            if (members[old] is not { } rows) continue;
            Add(rows);
            Absorb(old, pivot);
        }
        Add(neighbours[pivot]);
        return clique;
    }

    private void Absorb(int clique, int into)
    {
        members[clique] = null;
        absorbedBy[clique] = into;
    }

    /// <summary>For each older clique that meets the new one, the weight of its members outside the new one.</summary>
    private void CountOutside(List<int> clique, int pivot)
    {
        foreach (int row in clique)
            foreach (int old in cliquesOf[row])
            {
                if (members[old] is null) continue;
                if (seenAt[old] != pivot) outside[old] = cliqueWeight[old];
                seenAt[old] = pivot;
                outside[old] -= weight[row];
            }
    }

    /// <summary>Drops the links that the new clique implies, and bounds the row's degree outside that clique.</summary>
    private void Prune(int row, int pivot)
    {
        int external = 0;
        foreach (int old in cliquesOf[row])
        {
            if (members[old] is null) continue;
            if (outside[old] == 0) Absorb(old, pivot);
            external += outside[old];
        }
        cliquesOf[row].RemoveAll(old => members[old] is null);
        cliquesOf[row].Add(pivot);
        neighbours[row].RemoveAll(other => weight[other] == 0 || seenAt[other] == pivot);
        foreach (int other in neighbours[row]) external += weight[other];
        degree[row] = Math.Min(degree[row], external);
        if (external == 0) MergeInto(pivot, row, eliminated: true);
    }

    /// <summary>Rows that list the same cliques and neighbours have them in the same order, so lists compare.</summary>
    private void MergeTwins(List<int> clique)
    {
        Dictionary<long, int> firstWithSum = [];
        foreach (int row in clique)
        {
            if (weight[row] == 0) continue;
            long sum = cliquesOf[row].Sum(old => (long)old) + neighbours[row].Sum(other => (long)other);
            if (firstWithSum.TryAdd(sum, row)) continue;
            int twin = firstWithSum[sum];
            if (cliquesOf[row].SequenceEqual(cliquesOf[twin]) && neighbours[row].SequenceEqual(neighbours[twin]))
                MergeInto(twin, row, eliminated: false);
        }
    }

    private void MergeInto(int kept, int row, bool eliminated)
    {
        merged[kept].AddRange(merged[row]);
        if (eliminated) remaining -= weight[row];
        else weight[kept] += weight[row];
        weight[row] = 0;
    }

    /// <summary>Each clique directly after those that it absorbed: the same fill, and far fewer cache misses.</summary>
    private List<int> DepthFirst(List<int> pivots)
    {
        ILookup<int, int> children = pivots.ToLookup(pivot => absorbedBy[pivot]);
        Stack<int> pending = new(children[-1]);
        List<int> order = [];
        while (pending.TryPop(out int pivot))
        {
            order.Add(pivot);
            foreach (int child in children[pivot]) pending.Push(child);
        }
        order.Reverse();
        return order;
    }
}
