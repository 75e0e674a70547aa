using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Solving;
using Sgs.Trees;

namespace Sgs.GroundStates;

/// <summary>Between the sum and the tree.</summary>
/// <param name="Favourite">The one that is likely to be faster.</param>
/// <param name="HeadStart">The work after which the other is tried beside it; null if it never is.</param>
internal sealed record MethodChoice(SolverMethod Favourite, double? HeadStart = null)
{
    /// <summary>
    /// The rank of a sum multiplies with each flavour that has a bath, and its images double with each spin. With fewer
    /// than this a tree is no more than the sum, and its determinants are the poorer states.
    /// </summary>
    private const int FlavoursForTree = 4, SpinsForTree = 3;

    /// <summary>With more terms, as Slater's interaction has, a sum spends its time on its variance.</summary>
    private const int ManyTerms = 150;

    /// <summary>On one orbital a few Gaussian states do the work of a thousand determinants.</summary>
    private const int ModesOfOrbital = 2;

    /// <summary>
    /// A tree takes about the first of these at the least, in <see cref="ICandidate.Work"/>. Where it is the favourite,
    /// a sum is rarely faster, and is tried later.
    /// </summary>
    private const double ShortStart = 0.3, LongStart = 1;

    /// <param name="space">The problem as a tree would see it.</param>
    public static MethodChoice For<T>(ActiveSpace<T> space) where T : unmanaged, INumberBase<T>
    {
        int impurityModes = space.Partition.ImpurityModes.Length;
        if (space.Interaction.Length == 0 || impurityModes > Limits.TreeModes) return new(SolverMethod.Lbfgs);
        int[] sizes = [.. Flavours.Find(space).Select(basis => basis.Columns)];
        if (sizes.Any(size => size > Determinant.Capacity)) return new(SolverMethod.Lbfgs);
        int withBath = sizes.Count(size => size > 1);
        bool hasManyBaths = withBath >= FlavoursForTree && 2 * withBath >= sizes.Length;
        bool areLinked = space.Blocks.Any(block => block.Bath.Channels.Any(channel => channel.ImpurityRows.Length > 1));
        bool isLargeAtom = withBath == 0 && space.Interaction.Length > ManyTerms;
        if ((hasManyBaths && !areLinked) || isLargeAtom) return new(SolverMethod.Tree);

        // Bogoliubov states have twice the rows, and their overlaps are Pfaffians.
        bool isLikely = (hasManyBaths && !space.Blocks.Any(block => SharesBath(block, space.Width)))
            || space.Model.Spins.Count >= SpinsForTree
            || (space.Partition.IsAnomalous && withBath > 0);
        if (isLikely) return new(SolverMethod.Tree, LongStart);
        return new(SolverMethod.Lbfgs, impurityModes > ModesOfOrbital ? ShortStart : null);
    }

    /// <summary>A bath that flavours share entangles their leaves at every energy, and costs a sum nothing.</summary>
    private static bool SharesBath<T>(ActiveBlock<T> block, double omega) where T : unmanaged, INumberBase<T>
    {
        // Below this share of the diagonal, a hybridisation between two flavours adds few states to a bond.
        const double Weak = 0.1;
        Matrix<Complex> delta = block.Hybridisation(block.Hamiltonian, new(block.FermiLevel, omega));
        bool IsStrong(int a, int b) => delta[a, b].AbsSquared() > Weak * Weak * (delta[a, a] * delta[b, b]).Magnitude;
        return Indices.Range(delta.Rows).Any(a => Indices.Range(a).Any(b => IsStrong(a, b)));
    }
}
