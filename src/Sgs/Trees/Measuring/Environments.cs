using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Operators;
using Sgs.Parallel;

namespace Sgs.Trees;

/// <summary>
/// Expectation values of words. For each branch ψ = Σ |p⟩ |rest_p⟩, over its own states and states of the rest that
/// are not orthonormal. A word's matrices between either are remembered, since many words share their parts.
/// </summary>
internal sealed class Environments<T> where T : unmanaged, INumberBase<T>
{
    /// <summary>The matrices are forgotten when they have more entries than this in all.</summary>
    private const long RememberedEntries = 20_000_000;

    private readonly Tree<T> tree;
    private readonly WorkerPool pool;
    private readonly Dictionary<int, View> views = [];
    private readonly Dictionary<(int Branch, Word Word), BlockOperator<T>> own = [], rest = [];
    private long entries;

    public Environments(Tree<T> tree, WorkerPool pool)
    {
        this.tree = tree;
        this.pool = pool;
        Leaves = [.. tree.Hamiltonian.Leaves.Select((_, index) => new LeafElements<T>(tree.Sides[index], pool))];
        AddViews(tree.Hamiltonian.Root, tree.Root.Fusion, tree.Ground.Amplitudes, tree.Third.Space);
    }

    public LeafElements<T>[] Leaves { get; }

    public T Expectation(Word word) => word.IsEmpty ? T.One : Expectation(word, 1UL << word.Letters[0].Leaf);

    /// <summary>
    /// Contracted on the bond of the smallest branch that holds some leaves. Words that differ only inside that share
    /// all the work on the rest.
    /// </summary>
    public T Expectation(Word word, ulong leaves)
    {
        if (tree.Hamiltonian.ChargeOf(word) != default) return T.Zero;
        Branch branch = ulong.IsPow2(leaves)
            ? new(BitOperations.TrailingZeroCount(leaves), [])
            : tree.Hamiltonian.Root.Upwards.First(one => (leaves & ~one.Leaves) == 0);
        if (branch.Index == tree.Hamiltonian.Root.Index) return Expectation(word);
        (Word inside, Word outside, int sign) = word.Split(branch.Leaves);
        return OnBond(InBranch(branch, inside), InRest(branch.Index, outside)).Times(sign);
    }

    /// <summary>The product of an operator on a branch, or with null of none, and one on its rest.</summary>
    public static T OnBond(BlockOperator<T>? onBranch, BlockOperator<T> onRest)
    {
        onBranch ??= Identity(onRest.Space);
        T sum = T.Zero;
        for (int s = 0; s < onBranch.Space.Count; s++)
        {
            T part = Vectors.PlainDot<T>(onBranch.Matrix.Blocks[s].Entries, onRest.Matrix.Blocks[s].Entries);
            sum += part.Times(onRest.Flux.Exchange(onBranch.Space.Charges[s]));
        }
        return sum;
    }

    public T Expectation(params ReadOnlySpan<Letter> product)
    {
        (Word word, int sign) = Word.Of(product);
        return Expectation(word).Times(sign);
    }

    /// <summary>The annihilator of a species' impurity mode.</summary>
    public Letter LetterOf(int species)
    {
        Mode mode = tree.Hamiltonian.Space.Species[species];
        int f = Array.FindIndex(Leaves, leaf => Vectors.SquaredNorm(leaf.Embedding.Row(mode)) > 0.5);
        return Leaves[f].Port(Leaves[f].Embedding.Row(mode).ToArray());
    }

    public double Density(int species) => Expectation(LetterOf(species).Adjoint, LetterOf(species)).Re();

    /// <summary>The probability that the impurity is as a well holds it.</summary>
    public double WeightIn(Well well)
    {
        Letter[] Projector(int s) =>
            well.Fills(s) ? [LetterOf(s).Adjoint, LetterOf(s)] : [LetterOf(s), LetterOf(s).Adjoint];
        return Expectation([.. well.Held.SelectMany(Projector)]).Re();
    }

    /// <summary>⟨rest_p'| word |rest_p⟩, for a word outside a branch.</summary>
    public BlockOperator<T> InRest(int branch, Word word)
    {
        if (rest.TryGetValue((branch, word), out BlockOperator<T>? known)) return known;
        View view = views[branch];
        BlockOperator<T>? On(Branch leg, Word part) => leg == view.Node ? InRest(leg.Index, part) : InBranch(leg, part);
        ulong firstLeaves = view.First == view.Node ? ~view.Node.Leaves : view.First.Leaves;
        (Word onFirst, Word onSecond, int sign) = word.Split(firstLeaves);
        OperatorPair<T> pair = new(On(view.First, onFirst), On(view.Second, onSecond));
        return rest[(branch, word)] = InRest(branch, tree.Hamiltonian.ChargeOf(word), [pair], sign);
    }

    /// <summary>The same for a sum of products on the two other legs of the branch's node.</summary>
    public BlockOperator<T> InRest(int branch, Charge flux, OperatorPair<T>[] pairs, int sign)
    {
        View view = views[branch];
        if (pairs is [(null, null)]) pairs = [new(null, Identity(view.Fusion.Second))];

        // The view has the branch's state last, and moving it to the front gives this sign between bra and ket.
        if (flux.IsOdd && !tree.Ground.Total.IsOdd) sign = -sign;
        return Elements(new(view.Fusion, flux, pairs), sign, view.Amplitudes, view.Rest);
    }

    /// <summary>A sum of products on a node's two children, between its own states.</summary>
    public BlockOperator<T> InBranch(Branch node, Charge flux, OperatorPair<T>[] pairs, int sign)
    {
        Renormalised<T> side = tree.Sides[node.Index];
        return Elements(new(((NodeInterior<T>)side.Interior).Fusion, flux, pairs), sign, side.Isometry, side.Space);
    }

    private static BlockOperator<T> Identity(Space space)
    {
        BlockOperator<T> identity = new(space, default);
        foreach (Panel<T> block in identity.Matrix.Blocks)
            for (int k = 0; k < block.Rows; k++) block[k, k] = T.One;
        return identity;
    }

    /// <summary>Null for the empty word.</summary>
    private BlockOperator<T>? InBranch(Branch branch, Word word)
    {
        if (word.IsEmpty) return null;
        if (branch.IsLeaf) return Leaves[branch.Index].Of(word);
        if (own.TryGetValue((branch.Index, word), out BlockOperator<T>? known)) return known;
        (Word first, Word second, int sign) = word.Split(branch.Children[0].Leaves);
        OperatorPair<T> pair = new(InBranch(branch.Children[0], first), InBranch(branch.Children[1], second));
        return own[(branch.Index, word)] = InBranch(branch, tree.Hamiltonian.ChargeOf(word), [pair], sign);
    }

    private BlockOperator<T> Elements(FusedOperator<T> product, int sign, BlockMatrix<T> states, Space space)
    {
        BlockOperator<T> result = RowOperator<T>.Between([product], states, space, pool)[0];
        if (sign < 0) Vectors.Scale(-T.One, result.Matrix.Data.AsSpan());
        if ((entries += result.Matrix.Data.Length) > RememberedEntries)
        {
            own.Clear();
            rest.Clear();
            entries = 0;
        }
        return result;
    }

    private void AddViews(Branch node, Fusion fusion, BlockMatrix<T> amplitudes, Space columns)
    {
        Charge total = tree.Ground.Total;
        Branch[] legs = [.. node.Children, node];
        foreach ((int leg, Branch child) in node.Children.Index())
        {
            Fusion turned = new(fusion.Second, columns);
            amplitudes = fusion.Turn(amplitudes, total, turned, pool);
            columns = fusion.First;
            fusion = turned;
            Renormalised<T> side = tree.Sides[child.Index];
            Space restOfChild = side.Space.Rest(total);
            Branch first = legs[(leg + 1) % 3], second = legs[(leg + 2) % 3];
            views[child.Index] = new View(node, first, second, fusion, amplitudes, restOfChild);
            if (side.Interior is NodeInterior<T> below) AddViews(child, below.Fusion, side.Isometry, restOfChild);
        }
    }

    /// <summary>
    /// A node's tensor with a child as its columns. The node stands for its own leg towards the root.
    /// </summary>
    private sealed record View(
        Branch Node, Branch First, Branch Second, Fusion Fusion, BlockMatrix<T> Amplitudes, Space Rest);
}
