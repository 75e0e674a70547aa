using Sgs.LinearAlgebra;
using Sgs.Parallel;

namespace Sgs.Trees;

/// <summary>A node's states of one charge, over the products of its children's.</summary>
/// <param name="States">How many.</param>
/// <param name="Parts">
/// For a sector of each child, a row for each state of the first, and in it a run of the node's states for each of the
/// second.
/// </param>
internal sealed record NodeSector<T>(int States, (int First, int Second, Matrix<T> Core)[] Parts)
    where T : unmanaged, INumberBase<T>;

/// <summary>A tree over the Schmidt states of its bonds, each with the root of its weight for its norm.</summary>
/// <param name="tree">The state.</param>
/// <param name="environments">Its reduced density matrices.</param>
/// <param name="least">The least weight of a Schmidt state.</param>
/// <param name="pool">The threads.</param>
internal sealed class SchmidtTree<T>(Tree<T> tree, Environments<T> environments, double least, WorkerPool pool)
    where T : unmanaged, INumberBase<T>
{
    private readonly Dictionary<int, Schmidt[]> bonds = [];
    private readonly Dictionary<int, NodeSector<T>[]> nodes = [];

    public double Least => least;

    /// <summary>The states of the root's first two children together, one for each of the third's.</summary>
    public NodeSector<T>[] BelowRoot => field ??= Node(tree.Hamiltonian.Root, tree.Root, tree.Ground.Amplitudes, s =>
        Bond(Third)[s].Vectors);

    /// <summary>The whole state, from those and the third child's.</summary>
    public NodeSector<T>[] Root => [new(1, [.. Bond(Third).Select((bond, s) => (s, s, bond.Diagonal(-0.5)))])];

    private Branch Third => tree.Hamiltonian.Root.Children[2];

    /// <summary>A branch's states over themselves.</summary>
    public Matrix<T>[] Own(Branch branch) => Array.ConvertAll(Bond(branch), bond => bond.Diagonal(0.5));

    public bool IsOdd(Branch branch, int sector) => tree.Sides[branch.Index].Space.Charges[sector].IsOdd;

    /// <summary>A leaf's states over its determinants.</summary>
    public Rows<Determinant, T>[] Leaf(Branch leaf) => [.. Bond(leaf).Select((bond, s) =>
    {
        BlockMatrix<T> isometry = tree.Sides[leaf.Index].Isometry;
        Determinant[] determinants = tree.Leaf(leaf.Index).Sectors[isometry.RowSectors[s]].Members.ToArray();
        return new Rows<Determinant, T>(determinants, isometry.Blocks[s].ToMatrix() * bond.Weighted).Heavier(least);
    })];

    public NodeSector<T>[] Node(Branch node)
    {
        Renormalised<T> side = tree.Sides[node.Index];
        if (!nodes.ContainsKey(node.Index))
            nodes[node.Index] = Node(node, (NodeInterior<T>)side.Interior, side.Isometry, s => Bond(node)[s].Weighted);
        return nodes[node.Index];
    }

    private NodeSector<T>[] Node(
        Branch node, NodeInterior<T> interior, BlockMatrix<T> tensor, Func<int, Matrix<T>> columnsOf)
    {
        (Schmidt[] first, Schmidt[] second) = (Bond(node.Children[0]), Bond(node.Children[1]));
        Matrix<T>[] columns = Array.ConvertAll(Indices.Range(tensor.Blocks.Length), s => columnsOf(s));
        return pool.Map(columns.Length, s =>
        {
            int count = columns[s].Columns;
            if (!tensor.Has(s) || count == 0) return new NodeSector<T>(count, []);
            Matrix<T> states = tensor.Blocks[s].ToMatrix() * columns[s];
            (int, int, Matrix<T>) Part(Fusion.Pair pair)
            {
                (Matrix<T> left, Matrix<T> right) = (first[pair.First].Inverse, second[pair.Second].Inverse);
                T[] block = states.Block(pair.Row, left.Columns * right.Columns, 0, count).Data;
                Matrix<T> half = left * new Matrix<T>(left.Columns, right.Columns * count, block);
                Matrix<T> core = new(left.Rows, right.Rows * count);
                for (int k = 0; k < core.Rows; k++)
                    (right * new Matrix<T>(right.Columns, count, half.Row(k).ToArray())).Data.CopyTo(core.Row(k));
                return (pair.First, pair.Second, core);
            }
            return new NodeSector<T>(count, Array.ConvertAll(interior.Fusion.Pairs[tensor.RowSectors[s]], Part));
        });
    }

    private Schmidt[] Bond(Branch branch)
    {
        if (bonds.TryGetValue(branch.Index, out Schmidt[]? known)) return known;
        Panel<T>[] overlaps = environments.InRest(branch.Index, Word.Empty).Matrix.Blocks;
        return bonds[branch.Index] = pool.Map(overlaps.Length, s =>
        {
            (double[] weights, Matrix<T> vectors) = HermitianEigen.Decompose(overlaps[s].ToMatrix());
            int[] kept = Indices.Where(weights.Length, k => weights[k] > least);
            return new Schmidt(Array.ConvertAll(kept, k => weights[k]), vectors.PickColumns(kept));
        });
    }

    /// <summary>The eigenvalues and eigenvectors of the overlaps of the rest's states, in one sector.</summary>
    private sealed record Schmidt(double[] Weights, Matrix<T> Vectors)
    {
        /// <summary>The Schmidt states as columns over the branch's own.</summary>
        public Matrix<T> Weighted => Vectors.Conjugate() * Diagonal(0.5);

        /// <summary>The branch's own states as columns over the Schmidt states.</summary>
        public Matrix<T> Inverse { get; } = Vectors.Transpose().ScaleRows([.. Weights.Select(w => 1 / Math.Sqrt(w))]);

        public Matrix<T> Diagonal(double power) =>
            Matrix<T>.Identity(Weights.Length).ScaleRows(Array.ConvertAll(Weights, weight => Math.Pow(weight, power)));
    }
}
