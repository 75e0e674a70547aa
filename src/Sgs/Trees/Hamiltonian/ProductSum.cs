using Sgs.LinearAlgebra;

namespace Sgs.Trees;

/// <summary>A combination of the operators of a <see cref="BondBasis{T}"/>; empty for the identity.</summary>
internal sealed record Combination<T>((int Operator, T Coefficient)[] Terms) where T : unmanaged, INumberBase<T>
{
    public BlockOperator<T>? Of(BlockOperator<T>[] basis) => Terms.Length == 0
        ? null
        : BlockOperator<T>.Sum(Array.ConvertAll(Terms, term => (term.Coefficient, basis[term.Operator])));
}

/// <summary>An operator on two sets of leaves, as few products of a combination of each set's operators.</summary>
internal sealed class ProductSum<T> where T : unmanaged, INumberBase<T>
{
    private const int Identity = BondBasis<T>.Identity;

    public ProductSum(List<Entry> entries)
    {
        Combination<T> identity = new([]);
        Combination<T> Firsts(List<Entry> some) => new([.. some.Select(entry => (entry.First, entry.Value))]);
        Combination<T> Seconds(List<Entry> some) => new([.. some.Select(entry => (entry.Second, entry.Value))]);
        List<Entry> Take(Predicate<Entry> test)
        {
            List<Entry> taken = entries.FindAll(test);
            entries = entries.FindAll(entry => !test(entry));
            return taken;
        }

        if (Take(entry => entry.Second == Identity) is [_, ..] onFirst) Products.Add((Firsts(onFirst), identity));
        if (Take(entry => entry.First == Identity) is [_, ..] onSecond) Products.Add((identity, Seconds(onSecond)));

        // Each product takes the row or the column that has most of the remaining entries.
        while (entries.Count > 0)
        {
            (int row, int inRow) = entries.CountBy(entry => entry.First).MaxBy(count => count.Value);
            (int column, int inColumn) = entries.CountBy(entry => entry.Second).MaxBy(count => count.Value);
            Products.Add(inRow >= inColumn
                ? (new([(row, T.One)]), Seconds(Take(entry => entry.First == row)))
                : (Firsts(Take(entry => entry.Second == column)), new([(column, T.One)])));
        }
    }

    public List<(Combination<T> First, Combination<T> Second)> Products { get; } = [];

    /// <summary>The coefficients of the products of two bases' operators in a sum of words on their leaves.</summary>
    public static List<Entry> Entries(
        IEnumerable<WordTerm<T>> terms, ulong leaves, BondBasis<T> first, BondBasis<T> second)
    {
        List<Entry> entries = [];
        foreach ((Word word, T coefficient) in terms)
        {
            (Word inside, Word outside, int sign) = word.Split(leaves);
            if (first.WithPivot(inside) is int i && second.WithPivot(outside) is int j)
                entries.Add(new Entry(i, j, coefficient.Times(sign)));
        }
        return entries;
    }

    public sealed record Entry(int First, int Second, T Value);
}
