using Sgs.LinearAlgebra;
using Sgs.Parallel;

namespace Sgs.Trees;

/// <summary>Makes a first tree of one determinant for each leaf, with the spare states that let it grow.</summary>
internal sealed class Planting<T>(
    TreeHamiltonian<T> hamiltonian, Determinant[] starts, double cut, Rng rng, WorkerPool pool)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>
    /// The weight of noise at the root, so that no symmetry that the charges miss confines the state.
    /// </summary>
    private const double NoiseWeight = 1e-6;

    /// <summary>The orbitals are chosen as if no excitation cost less than this share of the bandwidth.</summary>
    private const double LeastGap = 1e-6;

    private readonly Renormalised<T>[] sides = new Renormalised<T>[hamiltonian.Root.Index];

    /// <summary>The determinants in which each species has so many particles, in its lowest orbitals.</summary>
    public static Determinant[] Starts(TreeHamiltonian<T> hamiltonian, int[] numbers) =>
        Array.ConvertAll(hamiltonian.Leaves, leaf => Trees.Determinant.Filling(leaf.Kind == LeafKind.Flavour
            ? Indices.Range(numbers[leaf.FirstSpecies])
            : Indices.Where(leaf.Modes, mode => numbers[leaf.SpeciesOf(mode)] == 1)));

    public Tree<T> Plant()
    {
        Branch[] children = hamiltonian.Root.Children;
        Target<T>[] parts = Array.ConvertAll(children, Plant);
        (NodeInterior<T> root, Target<T> pair) = Product(children, parts);
        Renormalised<T> third = sides[children[2].Index];
        Charge total = pair.Total + parts[2].Total;
        BlockMatrix<T> state = BlockMatrix<T>.State(root.Space, third.Space, total);
        Panel<T> column = Panel<T>.Of(parts[2].Amplitudes.Blocks[0].ToMatrix().Transpose());
        PanelProduct.Add(state.Blocks[parts[2].Amplitudes.RowSectors[0]], 1, pair.Amplitudes.Blocks[0], column);

        double size = Math.Sqrt(NoiseWeight / state.Data.Length);
        foreach (Panel<T> block in state.Blocks)
            for (int row = 0; row < block.Rows; row++)
                foreach (ref T entry in block.Row(row)) entry += Scalar.From<T>(size * rng.Gaussian());
        Centre<T> centre = new(root, third, pool);
        Target<T> start = new(state, total) { Energy = centre.OriginOf(state, 0).Lowest };
        return new Tree<T>(sides, root, [Davidson.Lowest(centre, start, [], default, steps: 4)]);
    }

    /// <summary>Chooses a branch's states, and returns its part of the product as a column over them.</summary>
    private Target<T> Plant(Branch branch)
    {
        (Interior<T> interior, Target<T> part) = branch.IsLeaf
            ? Determinant(branch.Index)
            : Product(branch.Children, Array.ConvertAll(branch.Children, Plant));
        Panel<T> Every(int sector) => Panel<T>.Of(Matrix<T>.Identity(interior.Space.Sizes[sector]));
        bool isComplete = branch.IsLeaf && hamiltonian.Leaves[branch.Index].Complete is not null;
        Renormalised<T> side = sides[branch.Index] = isComplete
            ? Renormalised<T>.Spanning(interior, Indices.Range(interior.Space.Count), Every, pool)
            : Truncation<T>.Choose(interior, [part], cut, rng, pool);
        return part with { Amplitudes = side.Project(part.Amplitudes, pool) };
    }

    private (Interior<T>, Target<T>) Determinant(int index)
    {
        Leaf<T> leaf = hamiltonian.Leaves[index];
        Determinant start = starts[index];
        LeafInterior<T> interior = leaf.Complete is { } all ? Complete(index, all) : Around(index, start);
        Charge charge = hamiltonian.ChargeOf(index, start);
        BlockMatrix<T> part = BlockMatrix<T>.State(interior.Space, Space.Trivial, charge);
        part.Blocks[0][interior.Sectors[part.RowSectors[0]].Find(start), 0] = T.One;
        return (interior, new Target<T>(part, charge));
    }

    private LeafInterior<T> Complete(int index, Determinant[] all) => new(
        new LeafOrbitals<T>(hamiltonian, index, Matrix<T>.Identity(hamiltonian.Leaves[index].Modes)),
        [.. all.GroupBy(determinant => hamiltonian.ChargeOf(index, determinant)).Select(DeterminantSet.Of)],
        pool);

    private LeafInterior<T> Around(int index, Determinant start)
    {
        double leastGap = LeastGap * hamiltonian.Space.Bandwidth;
        Matrix<T> guess = NaturalOrbitals.Guess(hamiltonian.Leaves[index], start.Count, leastGap);
        LeafOrbitals<T> orbitals = new(hamiltonian, index, guess);
        LeafVectors<T> state = new(1);
        state.Row(state.Add(start))[0] = T.One;
        Selection<T> selection = new(orbitals, cut);
        selection.Add(selection.Present(state, 1));
        return new LeafInterior<T>(orbitals, selection.Sectors, pool);
    }

    private (NodeInterior<T>, Target<T>) Product(Branch[] children, Target<T>[] parts)
    {
        NodeInterior<T> interior = new(hamiltonian, sides[children[0].Index], sides[children[1].Index]);
        Charge charge = parts[0].Total + parts[1].Total;
        BlockMatrix<T> product = BlockMatrix<T>.State(interior.Space, Space.Trivial, charge);
        BlockMatrix<T> first = parts[0].Amplitudes, second = parts[1].Amplitudes;
        int row = interior.Fusion.FirstRow(first.RowSectors[0], second.RowSectors[0]);
        for (int i = 0; i < first.Blocks[0].Rows; i++)
            for (int j = 0; j < second.Blocks[0].Rows; j++)
                product.Blocks[0][row++, 0] = first.Blocks[0][i, 0] * second.Blocks[0][j, 0];
        return (interior, new Target<T>(product, charge));
    }
}
