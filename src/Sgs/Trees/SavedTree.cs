using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Solving;

namespace Sgs.Trees;

/// <summary>The states of one sector of a branch.</summary>
/// <param name="Label">A leaf has none. A node has the sectors of its first two children in the first row.</param>
/// <param name="Determinants">A leaf's rows.</param>
/// <param name="States">A column for each; at the root, for each state of the third child in this sector.</param>
internal sealed record SavedSector(int[] Label, Determinant[] Determinants, Matrix<Complex> States);

/// <summary>
/// A flavour's modes as columns over the rows of a block, and its orbitals as columns over those modes.
/// </summary>
internal sealed record SavedFlavour(int Block, Matrix<Complex> Basis, Matrix<Complex> Orbitals);

/// <summary>A tree as plain data. It names no charge: those follow from the determinants.</summary>
/// <param name="Energy">The whole system's energy.</param>
/// <param name="History">The sweeps that led here.</param>
/// <param name="Sweeps">More about each.</param>
/// <param name="Numbers">The particles of each species in a determinant of the sector.</param>
/// <param name="Flavours">The first leaves. The moments follow.</param>
/// <param name="Root">The shape.</param>
/// <param name="Branches">The sectors of each branch, the root's last.</param>
internal sealed record SavedTree(
    double Energy,
    Convergence.Point[] History,
    SweepReport[] Sweeps,
    int[] Numbers,
    SavedFlavour[] Flavours,
    Branch Root,
    SavedSector[][] Branches) : SavedMember(Energy, History)
{
    /// <summary>The root's sectors for each further state that the tree carries.</summary>
    public SavedSector[][] Higher { get; init; } = [];

    /// <summary>How many of all its states are swept together. The others are kept for the errors alone.</summary>
    public int Swept { get; init; } = 1;

    public static SavedTree Of<T>(
        Tree<T> tree, double energy, TreeSector sector, SweepReport[] sweeps, Convergence.Point[] history)
        where T : unmanaged, INumberBase<T>
    {
        SavedFlavour Flavour(Leaf<T> leaf, int index)
        {
            ActiveBlock<T> block = tree.Hamiltonian.Space.Blocks[leaf.Blocks[0]];
            Matrix<T> basis = leaf.Basis.Block(block.Offset, block.Rows, 0, leaf.Modes);
            return new(leaf.Blocks[0], basis.ToComplex(), tree.Leaf(index).Orbitals.Orbitals.ToComplex());
        }
        IEnumerable<Leaf<T>> withBaths = tree.Hamiltonian.Leaves.Where(leaf => leaf.Kind == LeafKind.Flavour);
        SavedFlavour[] flavours = [.. withBaths.Select(Flavour)];
        SavedSector[] root = Sectors(tree.Root, tree.Ground.Amplitudes);
        SavedSector[][] branches = [.. tree.Sides.Select(side => Sectors(side.Interior, side.Isometry)), root];
        return new(energy, history, sweeps, sector.Numbers, flavours, tree.Hamiltonian.Root, branches)
        {
            Roots = tree.Targets.Length,
            Swept = tree.Weighted.Targets.Length,
            Higher = Array.ConvertAll(tree.Targets[1..], target => Sectors(tree.Root, target.Amplitudes)),
        };
    }

    private static SavedSector[] Sectors<T>(Interior<T> interior, BlockMatrix<T> states)
        where T : unmanaged, INumberBase<T>
    {
        SavedSector Sector(int row, Panel<T> block)
        {
            Matrix<Complex> columns = block.ToMatrix().ToComplex();
            if (interior is LeafInterior<T> leaf) return new([], leaf.Sectors[row].Members.ToArray(), columns);
            if (row == Space.None) return new([Space.None, Space.None], [], columns);
            Fusion.Pair first = ((NodeInterior<T>)interior).Fusion.Pairs[row][0];
            return new([first.First, first.Second], [], columns);
        }
        return [.. states.RowSectors.Zip(states.Blocks, Sector)];
    }
}
