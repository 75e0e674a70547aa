using Sgs.LinearAlgebra;

namespace Sgs.Trees;

/// <summary>
/// A leaf, a node with two children, or the root with three. Leaves have their own indices, and a node's is above its
/// children's.
/// </summary>
internal sealed record Branch(int Index, Branch[] Children)
{
    /// <summary>Hopping entangles two baths at every energy, and counts this much more than an interaction.</summary>
    private const double HoppingWeight = 10;

    /// <summary>
    /// A moment counts as nearly two flavours, so that the two spins of an orbital join before it does.
    /// </summary>
    private const double MomentSize = 1.9;

    public ulong Leaves { get; } =
        Children.Length == 0 ? 1UL << Index : Children.Aggregate(0UL, (all, child) => all | child.Leaves);

    public bool IsLeaf => Children.Length == 0;

    /// <summary>This branch and all below it, each after its children.</summary>
    public IEnumerable<Branch> Upwards => Children.SelectMany(child => child.Upwards).Append(this);

    /// <summary>
    /// The smallest branch joins the one that it is coupled to most for its size, until three are left.
    /// </summary>
    /// <param name="tips">The branches to begin with, each with its size: the flavours in it.</param>
    /// <param name="terms">The Hamiltonian.</param>
    /// <param name="next">The first index that is free.</param>
    public static Branch Root<T>(IEnumerable<(Branch Branch, double Size)> tips, List<WordTerm<T>> terms, int next)
        where T : unmanaged, INumberBase<T>
    {
        List<Cluster> clusters = [.. tips.Select(tip => new Cluster(tip.Branch, tip.Size))];
        double Affinity(Branch a, Branch b) => terms
            .Where(term => (term.Word.Leaves & a.Leaves) != 0 && (term.Word.Leaves & b.Leaves) != 0)
            .Sum(term => term.Coefficient.Abs() * (term.Word.Letters is [{ IsOdd: true }, _] ? HoppingWeight : 1));

        while (clusters.Count > 3)
        {
            Cluster smallest = clusters.MinBy(cluster => cluster.Size)!;
            clusters.Remove(smallest);
            Cluster partner = clusters.OrderBy(other => other.Size)
                .MaxBy(other => (float)(Affinity(smallest.Branch, other.Branch) / (other.Size * other.Size)))!;
            clusters.Remove(partner);
            clusters.Add(new(new Branch(next++, [smallest.Branch, partner.Branch]), smallest.Size + partner.Size));
        }

        // The last leg has the columns, which had better be many.
        return new Branch(next, [.. clusters.OrderBy(cluster => cluster.Size).Select(cluster => cluster.Branch)]);
    }

    public static double SizeOf<T>(Leaf<T> leaf) where T : unmanaged, INumberBase<T> =>
        leaf.Kind == LeafKind.Moment ? MomentSize : leaf.Kind == LeafKind.Vacant ? 0 : 1;

    private sealed record Cluster(Branch Branch, double Size);
}
