using Sgs.Measuring;
using Sgs.Parallel;

namespace Sgs.Trees;

/// <summary>
/// One pass for the entropy of a tree at a cut. From the leaves up, each branch's Schmidt states are written over
/// products of a state on each side of the cut, and those are compressed. At the root that is the state's own Schmidt
/// decomposition. Rows below the least weight are left out on the way, and the weight that is missing is the error.
/// </summary>
internal sealed class CutTree<T>(Branch root, SchmidtTree<T> schmidt, CutLeaves<T> leaves, WorkerPool pool)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>
    /// Weight ε that is lost from the heavy Schmidt states lowers the purity by 2ε, and from the light ones not at all.
    /// The entropy is taken halfway, and this many times ε covers both.
    /// </summary>
    private const double ErrorPerWeight = 1.5;

    /// <summary>
    /// What is lost also interferes with what is kept, which has amplitudes of about this in its rows.
    /// </summary>
    private const double Interference = 0.02;

    /// <summary>An amplitude that is compressed costs as much as so many that are turned.</summary>
    private const double WorkPerEntry = 100;

    private double entropyOfCores, neglected;

    /// <summary>The amplitudes that were handled.</summary>
    public double Work { get; private set; }

    public Entropy Entropy()
    {
        Bipartite<T> whole = Separates(root)
            ? Join(Compressed(Join(Split(root.Children[0]), Split(root.Children[1]), schmidt.BelowRoot)),
                Split(root.Children[2]), schmidt.Root)
            : ThroughDeterminants(root);
        (double weight, double purity) = whole.Traces(pool);
        double lost = Math.Abs(1 - weight) + neglected;
        double error = ErrorPerWeight * lost + Interference * Math.Sqrt(lost);
        return new(-Math.Log(purity / weight) - entropyOfCores, error);
    }

    private bool Separates(Branch branch) =>
        !branch.IsLeaf && branch.Children.All(child => leaves.IsClosed(child.Leaves));

    private Bipartite<T> Split(Branch branch)
    {
        bool isInside = (branch.Leaves & ~leaves.Inside) == 0;
        if (isInside || (branch.Leaves & ~leaves.Outside) == 0) return OnOneSide(branch, isInside);
        return Compressed(Separates(branch)
            ? Join(Split(branch.Children[0]), Split(branch.Children[1]), schmidt.Node(branch))
            : ThroughDeterminants(branch));
    }

    private Bipartite<T> OnOneSide(Branch branch, bool isInside)
    {
        List<bool> odd = [];
        Rows<Sides, T>[] sectors = [.. schmidt.Own(branch).Select((states, s) =>
        {
            int[] own = LinearAlgebra.Indices.Range(states.Rows, odd.Count);
            odd.AddRange(Enumerable.Repeat(schmidt.IsOdd(branch, s), states.Rows));
            return new Rows<Sides, T>(Array.ConvertAll(own, k => isInside ? new Sides(k, 0) : new(0, k)), states);
        })];
        return isInside ? new(sectors, [.. odd], [false]) : new(sectors, [false], [.. odd]);
    }

    private Bipartite<T> Join(Bipartite<T> first, Bipartite<T> second, NodeSector<T>[] node) =>
        Counted(Bipartite<T>.Join(first, second, node, schmidt.Least, pool));

    private Bipartite<T> Compressed(Bipartite<T> states) => states.Compressed(schmidt.Least, pool);

    private Bipartite<T> Counted(Bipartite<T> states)
    {
        Work += WorkPerEntry * states.Entries;
        return states;
    }

    private Bipartite<T> ThroughDeterminants(Branch branch)
    {
        CutDeterminants<T> determinants = new(branch, schmidt, leaves, pool);
        Bipartite<T> states = determinants.Split();
        entropyOfCores += determinants.EntropyOfCores;
        neglected += determinants.Neglected;
        Work += determinants.Work;
        return Counted(states);
    }
}
