using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Measuring;

namespace Sgs.Trees;

/// <summary>How a cut goes through the leaves: which lie on one side, and which it mixes with each other.</summary>
internal sealed class CutLeaves<T> where T : unmanaged, INumberBase<T>
{
    /// <summary>The weakest orbitals of a compression stray this far into other channels by rounding.</summary>
    private const double Stray = 1e-6;

    private readonly LeafElements<T>[] leaves;
    private readonly Matrix<T> x, y, density;

    public CutLeaves(ActiveSpace<T> space, LeafElements<T>[] leaves, Cut<T>[] cuts, Matrix<T> density)
    {
        this.leaves = leaves;
        this.density = density;
        (x, y) = (new(space.Modes, space.Modes), new(space.Modes, space.Modes));
        foreach ((ActiveBlock<T> block, Cut<T> cut) in space.Blocks.Zip(cuts))
        {
            x.Put(block.Offset, block.Offset, cut.X);
            y.Put(block.Offset, block.Offset, cut.Y);
        }
        Matrix<T>[] ofX =
            [.. leaves.Select(leaf => x * leaf.Embedding)], ofY = [.. leaves.Select(leaf => y * leaf.Embedding)];
        double Between(int f, Matrix<T> image) => leaves[f].Embedding.AdjointTimes(image).LargestEntry();
        Groups = Indices.Components(leaves.Length, (f, g) => Math.Max(Between(f, ofX[g]), Between(f, ofY[g])) > Stray);

        // U is i on what lies inside, and 1 on what lies outside.
        for (int f = 0; f < leaves.Length; f++)
        {
            bool Is(Matrix<T> one, Matrix<T> zero) =>
                (one - leaves[f].Embedding).LargestEntry() <= Stray && zero.LargestEntry() <= Stray;
            if (Is(ofY[f], ofX[f])) Inside |= 1UL << f;
            if (Is(ofX[f], ofY[f])) Outside |= 1UL << f;
        }
    }

    /// <summary>The leaves that lie on one side, a bit for each.</summary>
    public ulong Inside { get; }

    /// <inheritdoc cref="Inside"/>
    public ulong Outside { get; }

    /// <summary>
    /// Leaves whose orbitals overlap on one side of the cut, as the even and the odd channel of a ring do.
    /// </summary>
    public List<int[]> Groups { get; }

    public int Modes(int leaf) => leaves[leaf].Modes;

    /// <summary>Whether a set of leaves holds all or none of each group.</summary>
    public bool IsClosed(ulong set) =>
        Groups.TrueForAll(group => group.All(leaf => (set >> leaf & 1) == (set >> group[0] & 1)));

    /// <summary>The region, as a group of leaves sees it.</summary>
    /// <param name="group">The leaves.</param>
    /// <param name="moving">Among their orbitals, one leaf's after another's, those that vary.</param>
    /// <param name="filled">Those that are always filled.</param>
    /// <param name="room">The most modes of the core.</param>
    /// <param name="least">The least weight.</param>
    public Region<T> RegionOf(int[] group, int[] moving, int[] filled, int room, double least)
    {
        Matrix<T> orbitals = Matrix<T>.Beside(x.Rows, Array.ConvertAll(group, leaf => leaves[leaf].Embedding));
        Matrix<T> On(Matrix<T> matrix) => orbitals.AdjointTimes(matrix * orbitals);
        return new(On(x), On(y), new(moving, filled, On(density).Pick(moving, moving)), room, least);
    }
}
