using Sgs.LinearAlgebra;
using Sgs.Parallel;

namespace Sgs.Trees;

/// <summary>
/// A tree whose leaves are complete, as plain numbers. Its shape and its charges are its Hamiltonian's.
/// </summary>
internal static class PackedTree
{
    public static Packet Put<T>(this Packet packet, Tree<T> tree) where T : unmanaged, INumberBase<T>
    {
        Packet PutBlocks(BlockMatrix<T> tensor) => packet.PutList(Indices.Range(tensor.Blocks.Length), s => packet
            .Put(tensor.RowSectors[s], tensor.Blocks[s].Columns)
            .Put(tensor.Blocks[s].ToMatrix().Data.AsSpan().AsReal()));
        foreach (Branch branch in tree.Hamiltonian.Root.Upwards.SkipLast(1))
            PutBlocks(tree.Sides[branch.Index].Isometry);
        return packet.PutList(tree.Targets, target => PutBlocks(target.Amplitudes).Put(target.Energy));
    }

    public static Tree<T> Tree<T>(this Packet packet, TreeHamiltonian<T> hamiltonian)
        where T : unmanaged, INumberBase<T>
    {
        BlockMatrix<T> Blocks(Space rows)
        {
            (int Row, int Columns, double[] Entries)[] all = packet.List(() =>
            {
                (int row, int columns) = ((int)packet.Number(), (int)packet.Number());
                int numbers = row == Space.None ? 0 : rows.Sizes[row] * columns * (Scalar.IsReal<T>() ? 1 : 2);
                return (row, columns, Array.ConvertAll(Indices.Range(numbers), _ => packet.Number()));
            });
            BlockMatrix<T> tensor =
                new([.. all.Select(one => one.Row)], rows.Sizes, [.. all.Select(one => one.Columns)]);
            foreach ((Panel<T> block, (_, _, double[] entries)) in tensor.Blocks.Zip(all))
                for (int i = 0; i < block.Rows; i++)
                {
                    Span<double> row = block.Row(i).AsReal();
                    entries.AsSpan(i * row.Length, row.Length).CopyTo(row);
                }
            return tensor;
        }
        Renormalised<T>[] sides = new Renormalised<T>[hamiltonian.Root.Index];
        NodeInterior<T> NodeOf(Branch node) =>
            new(hamiltonian, sides[node.Children[0].Index], sides[node.Children[1].Index]);
        foreach (Branch branch in hamiltonian.Root.Upwards.SkipLast(1))
        {
            Interior<T> interior =
                branch.IsLeaf ? LeafInterior<T>.Complete(hamiltonian, branch.Index, WorkerPool.Serial) : NodeOf(branch);
            BlockMatrix<T> isometry = Blocks(interior.Space);
            Space space = new(
                [.. isometry.RowSectors.Select(row => interior.Space.Charges[row])],
                [.. isometry.Blocks.Select(block => block.Columns)]);
            sides[branch.Index] = Renormalised<T>.Keeping(interior, space, isometry, WorkerPool.Serial);
        }
        NodeInterior<T> root = NodeOf(hamiltonian.Root);
        Target<T> State()
        {
            BlockMatrix<T> amplitudes = Blocks(root.Space);
            int column = Array.FindIndex(amplitudes.RowSectors, row => row != Space.None);
            Charge total = root.Space.Charges[amplitudes.RowSectors[column]]
                + sides[hamiltonian.Root.Children[2].Index].Space.Charges[column];
            return new(amplitudes, total) { Energy = packet.Number() };
        }
        return new(sides, root, packet.List(State));
    }
}
