using Sgs.LinearAlgebra;
using Sgs.Parallel;

namespace Sgs.Trees;

/// <summary>
/// Schmidt states of a branch that have one charge, each as a column with the root of its weight for its norm. So the
/// weight of a row is its weight in the whole state, and light rows can be left out.
/// </summary>
/// <param name="Keys">What each row stands for.</param>
/// <param name="Amplitudes">The rows.</param>
internal sealed record Rows<TKey, T>(TKey[] Keys, Matrix<T> Amplitudes) where T : unmanaged, INumberBase<T>
{
    public int Count => Keys.Length;

    public double Weight(int row) => Vectors.SquaredNorm(Amplitudes.Row(row));

    /// <summary>The rows above a weight, the heaviest first.</summary>
    public Rows<TKey, T> Heavier(double least)
    {
        int[] kept = Indices.Where(Count, row => Weight(row) > least);
        Array.Sort(Array.ConvertAll(kept, row => -Weight(row)), kept);
        return new(Array.ConvertAll(kept, row => Keys[row]), Amplitudes.PickRows(kept));
    }

    /// <summary>The rows of a node's states, from those of its two children.</summary>
    /// <param name="first">The first child's, by sector.</param>
    /// <param name="second">The second's.</param>
    /// <param name="node">For each of the node's sectors, how the children's states make up its own.</param>
    /// <param name="join">The key of a product of two rows, and its sign.</param>
    /// <param name="least">The least weight of a row.</param>
    /// <param name="pool">The threads.</param>
    public static Rows<TJoined, T>[] Products<TJoined>(
        Rows<TKey, T>[] first,
        Rows<TKey, T>[] second,
        NodeSector<T>[] node,
        Func<TKey, TKey, (TJoined Key, int Sign)> join,
        double least,
        WorkerPool pool)
    {
        Rows<TKey, T>[] Sorted(Rows<TKey, T>[] rows) => pool.Map(rows.Length, s => rows[s].Heavier(least));
        (first, second) = (Sorted(first), Sorted(second));
        return pool.Map(node.Length, s =>
        {
            List<TJoined> keys = [];
            List<T> entries = [];
            foreach ((int a, int b, Matrix<T> core) in node[s].Parts)
                foreach ((int i, int j, ArraySegment<T> row) in Products(first[a], second[b], core, least))
                {
                    (TJoined key, int sign) = join(first[a].Keys[i], second[b].Keys[j]);
                    if (sign < 0) Vectors.Scale(-T.One, row.AsSpan());
                    keys.Add(key);
                    entries.AddRange(row.AsSpan());
                }
            return new Rows<TJoined, T>([.. keys], new(keys.Count, node[s].States, [.. entries]));
        });
    }

    /// <summary>
    /// Two rows that are independent weigh their product together, and two that always come together the lesser of
    /// their weights. Pairs are tried down to halfway between these, in the logarithm.
    /// </summary>
    private static IEnumerable<(int First, int Second, ArraySegment<T> Row)> Products(
        Rows<TKey, T> first, Rows<TKey, T> second, Matrix<T> core, double least)
    {
        if (first.Count == 0 || second.Count == 0 || core.Columns == 0) yield break;
        int inner = second.Amplitudes.Columns, states = core.Columns / inner, partners = second.Count;
        Matrix<T> halves = first.Amplitudes * core;
        T[] products = new T[partners * states];
        for (int i = 0; i < first.Count; i++)
        {
            RunControl.Poll();
            while (partners > 0 && first.Weight(i) * second.Weight(partners - 1) < least * Math.Sqrt(least)) partners--;
            MatrixProduct.Multiply<T>(second.Amplitudes.Data, false, halves.Row(i), products, partners, inner, states);
            for (int j = 0; j < partners; j++)
                if (Vectors.SquaredNorm(products.AsSpan(j * states, states)) > least)
                    yield return (i, j, new(products, j * states, states));
        }
    }
}
