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
    public int LargestBond => Sides.Max(side => side.Space.Dimension);

    /// <summary>The entries of its largest tensor.</summary>
    public int LargestTensor => Math.Max(Ground.Amplitudes.Data.Length, Sides.Max(side => side.Isometry.Data.Length));

    public double Entries => Ground.Amplitudes.Data.Length + Sides.Sum(side => (double)side.Isometry.Data.Length);

    public LeafInterior<T> Leaf(int index) => (LeafInterior<T>)Sides[index].Interior;
}
