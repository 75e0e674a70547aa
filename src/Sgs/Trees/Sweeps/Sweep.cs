using Sgs.LinearAlgebra;
using Sgs.Parallel;

namespace Sgs.Trees;

/// <summary>
/// Moves the centre once around the tree, improving the state at each tensor and choosing each side anew.
/// </summary>
/// <param name="start">The tree before.</param>
/// <param name="problem">What is solved at each tensor.</param>
/// <param name="cut">The least weight of a state on a bond.</param>
/// <param name="rng">For the spare states.</param>
/// <param name="pool">The threads.</param>
internal sealed class Sweep<T>(Tree<T> start, ILocalProblem<T> problem, double cut, Rng rng, WorkerPool pool)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>The least weight of a determinant, as a share of the cut. Many light ones make up one state.</summary>
    private const double DeterminantShare = 0.01;

    /// <summary>Turning the orbitals loses no determinant above this share of that weight.</summary>
    private const double TurningShare = 0.1;

    /// <summary>
    /// The most steps at a node and at a leaf. A node's diagonal is a good preconditioner and it is visited three
    /// times from below; in natural orbitals a leaf's is poor.
    /// </summary>
    private const int NodeSteps = 3, LeafSteps = 20;

    private readonly TreeHamiltonian<T> hamiltonian = start.Hamiltonian;
    private readonly Renormalised<T>[] sides = [.. start.Sides];
    private Target<T>[] targets = start.Targets;

    /// <summary>The centre that was improved last, until the sweep leaves it.</summary>
    private Centre<T>? improved;

    /// <summary>See <see cref="Truncation{T}.Choose"/>.</summary>
    public double? Expansion { get; init; }

    public Tree<T> Run()
    {
        NodeInterior<T> root = start.IsExact ? start.Root : Around(hamiltonian.Root, start.Root, start.Third);
        Improve(new Centre<T>(root, sides[hamiltonian.Root.Children[2].Index], pool), NodeSteps);
        return new Tree<T>(sides, root, targets);
    }

    /// <summary>Takes the steps of a sweep at the root alone, so that every side stays as it is.</summary>
    public Tree<T> AtRoot()
    {
        Improve(new Centre<T>(start.Root, start.Third, pool), hamiltonian.Root.Children.Length * NodeSteps);
        return start with { Targets = targets };
    }

    /// <summary>Moves the centre down to a node, and improves the targets there.</summary>
    public (Centre<T> Centre, Target<T>[] Targets) Visit(Branch goal)
    {
        (Branch node, NodeInterior<T> interior, Side<T> outer) = (hamiltonian.Root, start.Root, start.Third);
        while (node != goal && !start.IsExact)
        {
            int leg = Array.FindIndex(node.Children, child => (child.Leaves & goal.Leaves) != 0);
            for (int turns = 0; turns <= leg; turns++) (interior, outer) = Turned(interior, outer);
            node = node.Children[leg];
            outer = Cross(interior, outer, sides[node.Index]);
            interior = (NodeInterior<T>)sides[node.Index].Interior;
        }
        Improve(new Centre<T>(interior, outer, pool), NodeSteps);
        return (improved!, targets);
    }

    private (NodeInterior<T>, Side<T>) Turned(NodeInterior<T> interior, Side<T> outer)
    {
        NodeInterior<T> turned = new(hamiltonian, interior.Second, outer);
        Change(target => interior.Fusion.Turn(target.Amplitudes, target.Total, turned.Fusion, pool));
        return (turned, interior.First);
    }

    /// <summary>Visits a node's children. The centre starts and ends with the node's last leg as its columns.</summary>
    private NodeInterior<T> Around(Branch node, NodeInterior<T> interior, Side<T> outer)
    {
        for (int leg = 0; leg < 3; leg++)
        {
            (interior, outer) = Turned(interior, outer);
            if (leg == node.Children.Length) break;
            Branch child = node.Children[leg];
            if (child.IsLeaf && hamiltonian.Leaves[child.Index].Complete is not null) continue;

            // Improving on the way down as well gains less than it costs.
            if (leg > 0) Improve(new Centre<T>(interior, outer, pool), NodeSteps);
            Renormalised<T> above = Cross(interior, outer, sides[child.Index]);
            Interior<T> below = child.IsLeaf
                ? ImproveLeaf((LeafInterior<T>)sides[child.Index].Interior, above)
                : ImproveNode(child, above);
            outer = sides[child.Index] = Cross(below, above, above);
        }
        return interior;
    }

    private NodeInterior<T> ImproveNode(Branch node, Side<T> above)
    {
        NodeInterior<T> interior = Around(node, (NodeInterior<T>)sides[node.Index].Interior, above);
        Improve(new Centre<T>(interior, above, pool), NodeSteps);
        return interior;
    }

    /// <summary>Chooses the side that the centre leaves, and moves it into the tensor across the bond.</summary>
    private Renormalised<T> Cross(Interior<T> from, Side<T> outer, Renormalised<T> into)
    {
        Centre<T> Here() => improved?.Interior == from ? improved : new Centre<T>(from, outer, pool);
        Target<T>[] held = [.. targets, .. problem.Companions(Here, targets)];
        Renormalised<T> left = Truncation<T>.Choose(from, held, cut, rng, pool, Expansion);
        Change(target => into.Absorb(left.Project(target.Amplitudes, pool), left.Space, target.Total, pool));
        return left;
    }

    private void Change(Func<Target<T>, BlockMatrix<T>> amplitudes) =>
        targets = pool.Map(targets.Length, t => targets[t] with { Amplitudes = amplitudes(targets[t]) });

    private void Improve(Centre<T> centre, int steps) => targets = problem.Improve(improved = centre, targets, steps);

    private LeafInterior<T> ImproveLeaf(LeafInterior<T> leaf, Side<T> above)
    {
        leaf = Reselect(new Centre<T>(leaf, above, pool), leaf);
        Improve(new Centre<T>(leaf, above, pool), LeafSteps);
        return leaf;
    }

    /// <summary>Turns to the natural orbitals, and chooses the determinants anew.</summary>
    private LeafInterior<T> Reselect(Centre<T> centre, LeafInterior<T> leaf)
    {
        double threshold = DeterminantShare * cut;
        int sectors = centre.Outer.Space.Count;
        LeafVectors<T>?[][] states = Array.ConvertAll(targets, _ => new LeafVectors<T>?[sectors]);
        Matrix<T>?[] densities = pool.Map(targets.Length * sectors, item =>
        {
            (int t, int c) = Math.DivRem(item, sectors);
            BlockMatrix<T> x = targets[t].Amplitudes;
            if (!x.Has(c)) return null;
            states[t][c] = LeafVectors<T>.Of(leaf.Sectors[x.RowSectors[c]], x.Blocks[c]);
            return targets[t].Weight * leaf.Density(x.RowSectors[c], x.Blocks[c], x.Blocks[c]);
        });
        double norm = targets.Sum(target => target.Weight * Vectors.SquaredNorm<T>(target.Amplitudes.Data));
        Matrix<T> density = 1 / norm * densities.OfType<Matrix<T>>().Aggregate((sum, part) => sum + part);
        LeafVectors<T>[] all = [.. states.SelectMany(state => state).OfType<LeafVectors<T>>()];
        Matrix<T> turned = NaturalOrbitals.Turn(leaf.Orbitals.Orbitals, density, all, TurningShare * threshold, pool);

        LeafOrbitals<T> orbitals = new(hamiltonian, leaf.Orbitals.Index, turned);
        Selection<T> selection = new(orbitals, threshold);
        Origin origin = centre.OriginOf(targets[0].Amplitudes, targets[0].Energy);
        foreach (List<Determinant> found in pool.Map(2 * targets.Length * sectors, Choose)) selection.Add(found);
        LeafInterior<T> chosen = new(orbitals, selection.Sectors, pool);
        targets = [.. targets.Zip(states, (target, state) => target with { Amplitudes = Over(target.Total, state) })];
        return chosen;

        List<Determinant> Choose(int item)
        {
            (int t, int c) = Math.DivRem(item % (targets.Length * sectors), sectors);
            double weight = targets[t].Weight;
            if (item < targets.Length * sectors)
                return states[t][c] is { } state ? selection.Present(state, weight) : [];
            return selection.Reached(states[t], c, centre.Outer, centre.Partners, origin, weight);
        }

        BlockMatrix<T> Over(Charge total, LeafVectors<T>?[] state)
        {
            BlockMatrix<T> x = BlockMatrix<T>.State(chosen.Space, centre.Outer.Space, total);
            for (int c = 0; c < sectors; c++)
                if (x.Has(c)) state[c]?.CopyTo(chosen.Sectors[x.RowSectors[c]], x.Blocks[c]);
            return x;
        }
    }
}
