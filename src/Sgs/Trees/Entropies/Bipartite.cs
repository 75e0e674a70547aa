using Sgs.LinearAlgebra;
using Sgs.Parallel;

namespace Sgs.Trees;

/// <summary>The product |inside⟩|outside⟩ of a state on each side of a cut.</summary>
internal readonly record struct Sides(int Inside, int Outside)
{
    public Sides Swapped => new(Outside, Inside);
}

/// <summary>
/// A branch's Schmidt states, over products of orthonormal states of its modes on each side of a cut.
/// </summary>
/// <param name="Sectors">The amplitudes.</param>
/// <param name="Inside">Whether each state inside has an odd number of fermions.</param>
/// <param name="Outside">The same outside.</param>
internal sealed record Bipartite<T>(Rows<Sides, T>[] Sectors, bool[] Inside, bool[] Outside)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>A block of a side's density matrix keeps no more than its heaviest so many states.</summary>
    private const int LargestBlock = 2000;

    public double Weight => Sectors.Sum(rows => Vectors.SquaredNorm(rows.Amplitudes.Data.AsSpan()));

    public int Entries => Sectors.Sum(rows => rows.Amplitudes.Data.Length);

    /// <summary>For the density matrix of the other side, which the order of the two does not change.</summary>
    private Bipartite<T> Swapped => new(
        Array.ConvertAll(Sectors, rows => rows with { Keys = Array.ConvertAll(rows.Keys, key => key.Swapped) }),
        Outside,
        Inside);

    /// <summary>Numbers the states of each side in the order in which they occur.</summary>
    public static Bipartite<T> Of<TState>(
        Rows<(TState Inside, TState Outside), T>[] sectors, Func<TState, bool, bool> isOdd)
        where TState : notnull
    {
        Dictionary<TState, int> inside = [], outside = [];
        static int Number(Dictionary<TState, int> known, TState state) =>
            known.TryAdd(state, known.Count) ? known.Count - 1 : known[state];
        Rows<Sides, T> Numbered(Rows<(TState Inside, TState Outside), T> rows) => new(
            Array.ConvertAll(rows.Keys, key => new Sides(Number(inside, key.Inside), Number(outside, key.Outside))),
            rows.Amplitudes);
        return new(
            Array.ConvertAll(sectors, Numbered),
            [.. inside.Keys.Select(state => isOdd(state, true))],
            [.. outside.Keys.Select(state => isOdd(state, false))]);
    }

    /// <summary>A node from its children. The second's state inside passes the first's outside.</summary>
    public static Bipartite<T> Join(
        Bipartite<T> first, Bipartite<T> second, NodeSector<T>[] node, double least, WorkerPool pool)
    {
        (((int, int), (int, int)), int) Product(Sides a, Sides b) =>
            (((a.Inside, b.Inside), (a.Outside, b.Outside)),
                first.Outside[a.Outside] && second.Inside[b.Inside] ? -1 : 1);
        bool IsOdd((int First, int Second) state, bool isInside) => isInside
            ? first.Inside[state.First] != second.Inside[state.Second]
            : first.Outside[state.First] != second.Outside[state.Second];
        return Of(Rows<Sides, T>.Products(first.Sectors, second.Sectors, node, Product, least, pool), IsOdd);
    }

    /// <summary>Over the eigenstates of each side's density matrix, of which few are above the least weight.</summary>
    public Bipartite<T> Compressed(double least, WorkerPool pool) =>
        CompressedInside(least, pool).Swapped.CompressedInside(least, pool).Swapped;

    /// <summary>Tr ρ and Tr ρ² of a side.</summary>
    public (double Weight, double Purity) Traces(WorkerPool pool)
    {
        Bipartite<T> smaller = Inside.Length <= Outside.Length ? this : Swapped;
        Block[] blocks = smaller.Blocks();
        (double Weight, double Purity)[] traces = pool.Map(blocks.Length, b =>
        {
            Matrix<T> density = smaller.Density(blocks[b]);
            return (density.Trace().Re(), Vectors.SquaredNorm(density.Data.AsSpan()));
        });
        return (traces.Sum(block => block.Weight), traces.Sum(block => block.Purity));
    }

    private Bipartite<T> CompressedInside(double least, WorkerPool pool)
    {
        if (Inside.Length == 1) return this;
        Block[] blocks = Blocks();
        Matrix<T>[] eigenstates = pool.Map(blocks.Length, b =>
        {
            Matrix<T> root = Density(blocks[b]).LowRankRoot(least);
            (double[] weights, Matrix<T> rows) = HermitianEigen.Project(root * root.Adjoint(), root);
            int[] kept = Indices.Where(weights.Length, k => weights[k] > least);
            return rows.PickRows(kept).ScaleRows(Array.ConvertAll(kept, k => 1 / Math.Sqrt(weights[k])));
        });
        List<bool> inside = [];
        int[] firsts = new int[blocks.Length];
        foreach ((int b, Block block) in blocks.Index())
        {
            firsts[b] = inside.Count;
            inside.AddRange(Enumerable.Repeat(Inside[block.States[0]], eigenstates[b].Rows));
        }
        Rows<Sides, T> Turned(int sector)
        {
            List<Sides> keys = [];
            List<T> entries = [];
            foreach ((int b, Block block) in blocks.Index())
                foreach (Column column in block.Columns.Where(column => column.Sector == sector))
                {
                    Matrix<T> turned = eigenstates[b].PickColumns(column.Places) * AmplitudesOf(column);
                    foreach (int k in Indices.Where(turned.Rows, k => Vectors.SquaredNorm(turned.Row(k)) > least))
                    {
                        keys.Add(new(firsts[b] + k, column.Outside));
                        entries.AddRange(turned.Row(k));
                    }
                }
            return new([.. keys], new(keys.Count, Sectors[sector].Amplitudes.Columns, [.. entries]));
        }
        return new(pool.Map(Sectors.Length, Turned), [.. inside], Outside);
    }

    private Matrix<T> AmplitudesOf(Column column) => Sectors[column.Sector].Amplitudes.PickRows(column.Rows);

    private Matrix<T> Density(Block block)
    {
        Matrix<T> density = new(block.States.Length, block.States.Length);
        foreach (Column column in block.Columns)
        {
            RunControl.Poll();
            Matrix<T> amplitudes = AmplitudesOf(column), part = amplitudes * amplitudes.Adjoint();
            int[] places = column.Places;
            for (int i = 0; i < places.Length; i++)
            {
                Span<T> row = density.Row(places[i]), added = part.Row(i);
                for (int j = 0; j < places.Length; j++) row[places[j]] += added[j];
            }
        }
        return density;
    }

    /// <summary>States inside that meet the same state of the rest have the same charges, and form a block.</summary>
    private Block[] Blocks()
    {
        int[] leader = Indices.Range(Inside.Length);
        int LeaderOf(int state) => leader[state] == state ? state : leader[state] = LeaderOf(leader[state]);
        double[] weights = new double[Inside.Length];
        List<(int Sector, int[] Rows)> columns = [];
        foreach ((int s, Rows<Sides, T> rows) in Sectors.Index())
            foreach (IGrouping<int, int> column in Indices.Range(rows.Count).GroupBy(row => rows.Keys[row].Outside))
            {
                columns.Add((s, [.. column]));
                foreach (int row in column)
                {
                    (int a, int b) = (LeaderOf(rows.Keys[row].Inside), LeaderOf(rows.Keys[column.First()].Inside));
                    leader[Math.Max(a, b)] = Math.Min(a, b);
                    weights[rows.Keys[row].Inside] += rows.Weight(row);
                }
            }
        int InsideOf(int sector, int row) => Sectors[sector].Keys[row].Inside;
        ILookup<int, (int Sector, int[] Rows)> owned =
            columns.ToLookup(one => LeaderOf(InsideOf(one.Sector, one.Rows[0])));
        int[] places = new int[Inside.Length];
        return [.. Indices.Range(Inside.Length).GroupBy(LeaderOf).Select(members =>
        {
            int[] states = [.. members.OrderByDescending(state => weights[state])];
            foreach ((int place, int state) in states.Index()) places[state] = place;
            Column Kept((int Sector, int[] Rows) column)
            {
                int[] rows = Array.FindAll(column.Rows, row => places[InsideOf(column.Sector, row)] < LargestBlock);
                int outside = Sectors[column.Sector].Keys[column.Rows[0]].Outside;
                return new(
                    column.Sector, outside, rows, Array.ConvertAll(rows, row => places[InsideOf(column.Sector, row)]));
            }
            return new Block([.. states.Take(LargestBlock)], [.. owned[members.Key].Select(Kept)]);
        })];
    }

    /// <summary>
    /// The rows of a sector that share their state outside, and the places of theirs inside in its block.
    /// </summary>
    private sealed record Column(int Sector, int Outside, int[] Rows, int[] Places);

    private sealed record Block(int[] States, Column[] Columns);
}
