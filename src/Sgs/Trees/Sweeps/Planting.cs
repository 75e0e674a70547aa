using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Parallel;

namespace Sgs.Trees;

/// <summary>Makes a first tree from products of determinants, with the spare states that let it grow.</summary>
/// <param name="hamiltonian">The tree's.</param>
/// <param name="starts">Products, each with a determinant of each leaf. All have one charge.</param>
/// <param name="cut">The least weight of a state on a bond.</param>
/// <param name="rng">For the noise and the spare states.</param>
/// <param name="pool">The threads.</param>
internal sealed class Planting<T>(
    TreeHamiltonian<T> hamiltonian, Determinant[][] starts, double cut, Rng rng, WorkerPool pool)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>
    /// The weight of noise at the root, so that no symmetry that the charges miss confines the state.
    /// </summary>
    private const double NoiseWeight = 1e-6;

    /// <summary>The orbitals are chosen as if no excitation cost less than this share of the bandwidth.</summary>
    private const double LeastGap = 1e-6;

    private readonly Renormalised<T>[] sides = new Renormalised<T>[hamiltonian.Root.Index];

    /// <summary>Gives the orbitals that a flavour's determinants are of, if not those of its lowest one.</summary>
    public Func<Leaf<T>, Matrix<T>>? Orbitals { get; init; }

    /// <summary>
    /// For each target, the amplitudes of the next few products, the largest first. By default each is a target.
    /// </summary>
    public T[][] Amplitudes { get; init; } = Array.ConvertAll(starts, _ => new[] { T.One });

    /// <summary>The first product of each target.</summary>
    private int[] Leading => field ??= [.. Amplitudes.Select((_, t) => Amplitudes[..t].Sum(own => own.Length))];

    /// <summary>The determinants in which each species has so many particles, in its lowest orbitals.</summary>
    public static Determinant[] Lowest(TreeHamiltonian<T> hamiltonian, int[] numbers) =>
        Array.ConvertAll(hamiltonian.Leaves, leaf => Determinant.Filling(leaf.Kind == LeafKind.Flavour
            ? Indices.Range(numbers[leaf.FirstSpecies])
            : Indices.Where(leaf.Modes, mode => numbers[leaf.SpeciesOf(mode)] == 1)));

    /// <summary>
    /// The determinants, with the impurity apart, in which it is as in a well and the baths make up the difference to
    /// these numbers as far as they can. What a flavour's own bath cannot take goes to another of the same charge.
    /// </summary>
    public static Determinant[] InWell(TreeHamiltonian<T> hamiltonian, int[] numbers, Well well)
    {
        Leaf<T>[] leaves = hamiltonian.Leaves;
        int[] flavours = Indices.Where(leaves.Length, f => leaves[f].Kind == LeafKind.Flavour);
        int[] inBath = Array.ConvertAll(flavours, f => numbers[f] - (well.Fills(f) ? 1 : 0));
        int Room(int f) => Math.Clamp(inBath[f], 0, leaves[f].Modes - 1);
        foreach (int f in flavours)
            foreach (int g in flavours.Where(g => g != f && hamiltonian.Charges[g] == hamiltonian.Charges[f]))
            {
                int moved = Math.Clamp(inBath[f] - Room(f), -Room(g), leaves[g].Modes - 1 - Room(g));
                (inBath[f], inBath[g]) = (inBath[f] - moved, inBath[g] + moved);
            }
        return [.. leaves.Select((leaf, f) => Determinant.Filling([
            .. Indices.Where(leaf.Blocks.Length, mode => well.Fills(leaf.SpeciesOf(mode))),
            .. Indices.Range(leaf.Kind == LeafKind.Flavour ? Room(f) : 0, 1)]))];
    }

    public Tree<T> Plant()
    {
        Branch[] children = hamiltonian.Root.Children;
        Target<T>[][] parts = Array.ConvertAll(children, Plant);
        (NodeInterior<T> root, Target<T>[] pairs) = Products(children, parts);
        Renormalised<T> third = sides[children[2].Index];
        Centre<T> centre = new(root, third, pool);
        Charge total = pairs[0].Total + parts[2][0].Total;
        Target<T> Start(T[] amplitudes, int first)
        {
            BlockMatrix<T> state = BlockMatrix<T>.State(root.Space, third.Space, total);
            foreach ((int k, T amplitude) in amplitudes.Index())
            {
                BlockMatrix<T> pair = pairs[first + k].Amplitudes, last = parts[2][first + k].Amplitudes;
                Matrix<T> row = last.Blocks[0].ToMatrix().Transpose();
                Vectors.Scale(amplitude, row.Data.AsSpan());
                PanelProduct.Add(state.Blocks[last.RowSectors[0]], 1, pair.Blocks[0], Panel<T>.Of(row));
            }
            state.AddNoise(NoiseWeight, rng);
            return new Target<T>(state, total) { Energy = centre.OriginOf(state, 0).Lowest };
        }
        LowestStates<T> problem = new(Amplitudes.Length, default);
        return new Tree<T>(sides, root, problem.Improve(centre, [.. Amplitudes.Zip(Leading, Start)], steps: 4));
    }

    /// <summary>Chooses a branch's states, and returns its part of each product as a column over them.</summary>
    private Target<T>[] Plant(Branch branch)
    {
        (Interior<T> interior, Target<T>[] parts) = branch.IsLeaf
            ? Determinants(branch.Index)
            : Products(branch.Children, Array.ConvertAll(branch.Children, Plant));
        bool isComplete = branch.IsLeaf && hamiltonian.Leaves[branch.Index].Complete is not null;
        parts = [.. parts.Select((part, p) => part with { Expands = Leading.Contains(p) })];
        double? ofLeading = parts.Length > Leading.Length ? Truncation<T>.ExpansionWeight : null;
        Renormalised<T> side = sides[branch.Index] = isComplete
            ? Truncation<T>.Whole(interior, pool)
            : Truncation<T>.Choose(interior, parts, cut, rng, pool, ofLeading);
        return Array.ConvertAll(parts, part => part with { Amplitudes = side.Project(part.Amplitudes, pool) });
    }

    private (Interior<T>, Target<T>[]) Determinants(int index)
    {
        Determinant[] own = Array.ConvertAll(starts, start => start[index]);
        LeafInterior<T> interior = hamiltonian.Leaves[index].Complete is null
            ? Around(index, own)
            : LeafInterior<T>.Complete(hamiltonian, index, pool);
        return (interior, Array.ConvertAll(own, start =>
        {
            Charge charge = hamiltonian.ChargeOf(index, start);
            BlockMatrix<T> part = BlockMatrix<T>.State(interior.Space, Space.Trivial, charge);
            part.Blocks[0][interior.Sectors[part.RowSectors[0]].Find(start), 0] = T.One;
            return new Target<T>(part, charge);
        }));
    }

    private LeafInterior<T> Around(int index, Determinant[] own)
    {
        Leaf<T> leaf = hamiltonian.Leaves[index];
        Matrix<T> guess = Orbitals?.Invoke(leaf)
            ?? NaturalOrbitals.Guess(leaf, own[0].Count, LeastGap * hamiltonian.Space.Bandwidth);
        LeafOrbitals<T> orbitals = new(hamiltonian, index, guess);
        Selection<T> selection = new(orbitals, cut);
        foreach (Determinant start in own)
        {
            LeafVectors<T> state = new(1);
            state.Row(state.Add(start))[0] = T.One;
            selection.Add(selection.Present(state, 1));
        }
        return new LeafInterior<T>(orbitals, selection.Sectors, pool);
    }

    private (NodeInterior<T>, Target<T>[]) Products(Branch[] children, Target<T>[][] parts)
    {
        NodeInterior<T> interior = new(hamiltonian, sides[children[0].Index], sides[children[1].Index]);
        Target<T> Product(Target<T> left, Target<T> right)
        {
            Charge charge = left.Total + right.Total;
            BlockMatrix<T> product = BlockMatrix<T>.State(interior.Space, Space.Trivial, charge);
            BlockMatrix<T> first = left.Amplitudes, second = right.Amplitudes;
            int row = interior.Fusion.FirstRow(first.RowSectors[0], second.RowSectors[0]);
            for (int i = 0; i < first.Blocks[0].Rows; i++)
                for (int j = 0; j < second.Blocks[0].Rows; j++)
                    product.Blocks[0][row++, 0] = first.Blocks[0][i, 0] * second.Blocks[0][j, 0];
            return new Target<T>(product, charge);
        }
        return (interior, [.. parts[0].Zip(parts[1], Product)]);
    }
}
