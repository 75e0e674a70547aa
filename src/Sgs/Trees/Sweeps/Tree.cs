using Sgs.LinearAlgebra;
using Sgs.Parallel;

namespace Sgs.Trees;

/// <summary>A state with its centre at the root. It never changes.</summary>
/// <param name="Sides">The states of each branch below the root, by its index.</param>
/// <param name="Root">The products of the states of the root's first two children.</param>
/// <param name="Targets">Amplitudes between those and the third child's. The ground state comes first.</param>
internal sealed record Tree<T>(Renormalised<T>[] Sides, NodeInterior<T> Root, Target<T>[] Targets)
    where T : unmanaged, INumberBase<T>
{
    public TreeHamiltonian<T> Hamiltonian => Root.Hamiltonian;
    public Renormalised<T> Third => Sides[Hamiltonian.Root.Children[2].Index];
    public Target<T> Ground => Targets[0];
    public double Energy => Ground.Energy;

    /// <summary>Without the states that have no weight.</summary>
    public Tree<T> Weighted => this with { Targets = Array.FindAll(Targets, target => target.Weight > 0) };

    /// <summary>
    /// Whether the root's sides have every state of their leaves, so that its tensor is the whole sector.
    /// </summary>
    public bool IsExact => Hamiltonian.KeptWhole > 0 && Hamiltonian.Root.Children.All(child =>
        Sides[child.Index].Space.Dimension == child.Upwards.Where(branch => branch.IsLeaf)
            .Aggregate(1, (states, leaf) => states * Hamiltonian.Leaves[leaf.Index].Complete?.Length ?? 0));

    public int LargestBond => Sides.Max(side => side.Space.Dimension);

    /// <summary>The entries of its largest tensor.</summary>
    public int LargestTensor => Math.Max(Ground.Amplitudes.Data.Length, Sides.Max(side => side.Isometry.Data.Length));

    public double Entries => Ground.Amplitudes.Data.Length + Sides.Sum(side => (double)side.Isometry.Data.Length);

    /// <summary>About the seconds that two cores take for a sweep.</summary>
    public double Work
    {
        get
        {
            // Those of an entry: by itself, for each operator on a bond, and on a leaf for each pair of orbitals.
            const double PerEntry = 1e-7, PerOperator = 6e-8, PerOrbitalPair = 4e-9, PerSweep = 5e-3;
            double ofLeaves = Hamiltonian.Leaves.Index()
                .Sum(leaf => Math.Pow(leaf.Item.Modes, 2) * Sides[leaf.Index].Isometry.Data.Length);
            double ofEntries = Entries * (PerEntry + PerOperator * Sides.Average(side => side.Operators.Length));
            return (Scalar.IsReal<T>() ? 1 : 2) * Targets.Length * (ofEntries + PerOrbitalPair * ofLeaves) + PerSweep;
        }
    }

    /// <summary>
    /// The same amplitudes under another Hamiltonian, with the same shape and charges and complete leaves.
    /// </summary>
    public Tree<T> Under(TreeHamiltonian<T> other, WorkerPool pool)
    {
        Renormalised<T>[] sides = new Renormalised<T>[Sides.Length];
        NodeInterior<T> NodeOf(Branch node) => new(other, sides[node.Children[0].Index], sides[node.Children[1].Index]);
        foreach (Branch branch in other.Root.Upwards.SkipLast(1))
        {
            Interior<T> interior = branch.IsLeaf ? LeafInterior<T>.Complete(other, branch.Index, pool) : NodeOf(branch);
            Renormalised<T> old = Sides[branch.Index];
            sides[branch.Index] = Renormalised<T>.Keeping(interior, old.Space, old.Isometry, pool);
        }
        return new Tree<T>(sides, NodeOf(other.Root), Targets);
    }

    public Tree<T> WithRandomStates(int count, Rng rng)
    {
        Target<T> Random(int _)
        {
            BlockMatrix<T> amplitudes = Ground.Amplitudes.With(new T[Ground.Amplitudes.Data.Length]);
            amplitudes.AddNoise(1, rng);
            return Ground with { Amplitudes = amplitudes };
        }
        return this with { Targets = [.. Targets, .. Indices.Range(count).Select(Random)] };
    }

    public LeafInterior<T> Leaf(int index) => (LeafInterior<T>)Sides[index].Interior;
}
