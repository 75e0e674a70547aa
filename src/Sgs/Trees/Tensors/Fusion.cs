using Sgs.LinearAlgebra;
using Sgs.Parallel;

namespace Sgs.Trees;

/// <summary>
/// The products |a⟩|b⟩ of the states of two spaces, sorted by their charge. They are the rows of a three-legged
/// tensor. States are ordered products of fermion operators, so exchanging two odd ones costs a sign.
/// </summary>
internal sealed class Fusion
{
    private readonly int[] firstRows;

    public Fusion(Space first, Space second)
    {
        First = first;
        Second = second;
        firstRows = new int[first.Count * second.Count];
        Dictionary<Charge, int> sectors = [];
        List<List<Pair>> pairs = [];
        List<int> sizes = [];
        for (int a = 0; a < first.Count; a++)
            for (int b = 0; b < second.Count; b++)
            {
                Charge charge = first.Charges[a] + second.Charges[b];
                if (!sectors.TryGetValue(charge, out int sector))
                {
                    sectors[charge] = sector = sizes.Count;
                    sizes.Add(0);
                    pairs.Add([]);
                }
                firstRows[a * second.Count + b] = sizes[sector];
                pairs[sector].Add(new Pair(a, b, sizes[sector]));
                sizes[sector] = checked(sizes[sector] + first.Sizes[a] * second.Sizes[b]);
            }
        LargestPair = first.Sizes.Append(0).Max() * second.Sizes.Append(0).Max();
        Space = new Space([.. sectors.Keys], [.. sizes]);
        Pairs = [.. pairs.Select(list => list.ToArray())];
    }

    public Space First { get; }
    public Space Second { get; }
    public Space Space { get; }

    /// <summary>The most rows that a pair of sectors has.</summary>
    public int LargestPair { get; }

    /// <summary>For each sector, the pairs of sectors that it holds.</summary>
    public Pair[][] Pairs { get; }

    /// <summary>Within its sector, the first row of a pair. The state of the second space runs fastest.</summary>
    public int FirstRow(int a, int b) => firstRows[a * Second.Count + b];

    /// <summary>Turns amplitudes of |a⟩|b⟩|c⟩ into those of |b⟩|c⟩|a⟩.</summary>
    /// <param name="tensor">With this fusion's rows.</param>
    /// <param name="total">Its charge.</param>
    /// <param name="turned">The fusion of this one's second space and the tensor's columns.</param>
    /// <param name="pool">The threads.</param>
    public BlockMatrix<T> Turn<T>(BlockMatrix<T> tensor, Charge total, Fusion turned, WorkerPool pool)
        where T : unmanaged, INumberBase<T>
    {
        BlockMatrix<T> result = BlockMatrix<T>.State(turned.Space, First, total);
        pool.For(tensor.Blocks.Length, (c, _) =>
        {
            if (!tensor.Has(c)) return;
            Panel<T> from = tensor.Blocks[c];
            foreach ((int a, int b, int row) in Pairs[tensor.RowSectors[c]])
            {
                int sign = First.Charges[a].Exchange(total - First.Charges[a]);
                int inner = Second.Sizes[b];
                Panel<T> to = result.Blocks[a].RowRange(turned.FirstRow(b, c), inner * from.Columns);
                for (int j = 0; j < inner; j++)
                    for (int i = 0; i < to.Columns; i++)
                    {
                        Span<T> source = from.Row(row + i * inner + j);
                        for (int k = 0; k < source.Length; k++) to[j * source.Length + k, i] = source[k].Times(sign);
                    }
            }
        });
        return result;
    }

    /// <summary>Copies the rows of a sector into a fusion whose spaces have more states after these.</summary>
    public void Embed<T>(int sector, Panel<T> from, Fusion larger, Panel<T> to) where T : unmanaged, INumberBase<T>
    {
        foreach ((int a, int b, int row) in Pairs[sector])
            for (int i = 0; i < First.Sizes[a]; i++)
            {
                int count = Second.Sizes[b];
                int there = larger.FirstRow(a, b) + i * larger.Second.Sizes[b];
                from.RowRange(row + i * count, count).CopyTo(to.RowRange(there, count));
            }
    }

    public readonly record struct Pair(int First, int Second, int Row);
}
