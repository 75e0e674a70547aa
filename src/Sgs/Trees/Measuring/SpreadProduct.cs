using Sgs.LinearAlgebra;
using Sgs.Parallel;

namespace Sgs.Trees;

/// <summary>A ladder operator of one charge, as a combination of letters on several leaves.</summary>
internal sealed class Spread<T>((Letter Letter, T Weight)[] parts, Charge shift)
{
    public (Letter Letter, T Weight)[] Parts => parts;
    public Charge Shift => shift;
    public ulong Leaves { get; } = parts.Aggregate(0UL, (leaves, part) => leaves | 1UL << part.Letter.Leaf);
}

/// <summary>
/// The expectation value of a product of such operators. A site of the bath has a part on every shell, so k sites make
/// leaves^k words. Here each branch sums them for each subset of the factors, which takes 3^k products at a node.
/// </summary>
internal sealed class SpreadProduct<T>(Tree<T> tree, Environments<T> environments, Spread<T>[] factors)
    where T : unmanaged, INumberBase<T>
{
    private readonly Dictionary<(int Branch, int Subset), BlockOperator<T>> known = [];

    public T Expectation()
    {
        int all = (1 << factors.Length) - 1;
        if (ShiftOf(all) != default) return T.Zero;
        Branch[] sides = tree.Hamiltonian.Root.Children;
        T sum = T.Zero;
        foreach ((int inside, int outside, int sign) in Splits(all, sides[2].Leaves, ~sides[2].Leaves))
        {
            BlockOperator<T> rest =
                environments.InRest(sides[2].Index, ShiftOf(outside), Pairs(outside, sides[0], sides[1]), sign);
            sum += Environments<T>.OnBond(InBranch(sides[2], inside), rest);
        }
        return sum;
    }

    private int[] Members(int subset) => Indices.Where(factors.Length, k => (subset >> k & 1) == 1);

    private Charge ShiftOf(int subset) =>
        Members(subset).Aggregate(default(Charge), (sum, k) => sum + factors[k].Shift);

    /// <summary>The ways to share factors between two sets of leaves, each with the sign of that reordering.</summary>
    private IEnumerable<(int First, int Second, int Sign)> Splits(int subset, ulong first, ulong second)
    {
        bool Reaches(int part, ulong leaves) => Members(part).All(k => (factors[k].Leaves & leaves) != 0);
        foreach (int one in Indices.Where(subset + 1, one => (one & ~subset) == 0))
        {
            int other = subset & ~one;
            int passed = Members(one).Sum(k => int.PopCount(other & ((1 << k) - 1)));
            if (Reaches(one, first) && Reaches(other, second)) yield return (one, other, Scalar.Sign(passed));
        }
    }

    private OperatorPair<T>[] Pairs(int subset, Branch first, Branch second) =>
        [.. Splits(subset, first.Leaves, second.Leaves).Select(split => new OperatorPair<T>(
            InBranch(first, split.First) is { } own
                ? BlockOperator<T>.Sum([(T.CreateChecked(split.Sign), own)])
                : null,
            InBranch(second, split.Second)))];

    /// <summary>Null for no factor.</summary>
    private BlockOperator<T>? InBranch(Branch branch, int subset)
    {
        if (subset == 0) return null;
        if (known.TryGetValue((branch.Index, subset), out BlockOperator<T>? found)) return found;
        RunControl.Poll();
        return known[(branch.Index, subset)] = branch.IsLeaf
            ? InLeaf(branch.Index, subset)
            : environments.InBranch(branch, ShiftOf(subset), Pairs(subset, branch.Children[0], branch.Children[1]), 1);
    }

    private BlockOperator<T> InLeaf(int leaf, int subset)
    {
        IEnumerable<(Letter[] Letters, T Weight)> products = [([], T.One)];
        foreach (int k in Members(subset))
            products = [.. products.SelectMany(
                _ => factors[k].Parts.Where(part => part.Letter.Leaf == leaf),
                (before, part) => ((Letter[])[.. before.Letters, part.Letter], before.Weight * part.Weight))];
        LeafElements<T> elements = environments.Leaves[leaf];
        return BlockOperator<T>.Sum([.. products.Select(one => (one.Weight, elements.Of(Word.Of(one.Letters).Word)))]);
    }
}
