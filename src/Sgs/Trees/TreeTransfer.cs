using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Parallel;
using Sgs.Solving;

namespace Sgs.Trees;

/// <summary>
/// Carries saved trees into an active space of the same model that holds theirs. Each flavour keeps its orbitals, found
/// again through the sites, and what a finer compression has added follows them, filled as in the sea.
/// </summary>
internal sealed class TreeTransfer<T> where T : unmanaged, INumberBase<T>
{
    /// <summary>An impurity mode must be one of the new space to within this.</summary>
    private const double SameMode = 1e-8;

    /// <summary>The weakest orbitals of two compressions differ. One with less than this weight left is lost.</summary>
    private const double LostOrbital = 1e-8;

    private readonly Carried[] flavours;

    private TreeTransfer(ActiveSpace<T> space, Carried[] flavours, Branch root)
    {
        this.flavours = flavours;
        Hamiltonian = TreeHamiltonian<T>.OfFlavours(space, flavours.Select(flavour => flavour.Basis), root);
    }

    public TreeHamiltonian<T> Hamiltonian { get; }

    /// <summary>Null if the saved states are no trees, or do not fit.</summary>
    public static TreeTransfer<T>? Into(ActiveSpace<T> space, Snapshot saved)
    {
        if (saved.Members[0] is not SavedTree tree) return null;
        Carried?[] carried = new Carried?[tree.Flavours.Length];
        foreach ((int b, ActiveBlock<T> block) in space.Blocks.Index())
        {
            if (saved.Blocks[b].InSea.Length == 0) continue;
            Matrix<T> overlaps = saved.Blocks[b].In(block);
            int[] own = Indices.Where(carried.Length, f => tree.Flavours[f].Block == b);
            Matrix<T>[] bases = Array.ConvertAll(own, f => overlaps * Matrix<T>.From(tree.Flavours[f].Basis));
            foreach (Channel channel in block.Bath.Channels)
            {
                bool IsInChannel(int i) => channel.ImpurityRows.Contains(Flavours.ImpurityMode(bases[i], 0));
                int[] members = Indices.Where(own.Length, IsInChannel);
                if (Carry(space.Modes, block, channel, Array.ConvertAll(members, i => bases[i])) is not { } found)
                    return null;
                foreach ((int i, Carried flavour) in members.Zip(found)) carried[own[i]] = flavour;
            }
        }
        int modes = carried.Sum(flavour => flavour?.Basis.Columns ?? 0) + 2 * space.Model.Spins.Count;
        return modes == space.ActiveModes && !carried.Contains(null) ? new(space, carried!, tree.Root) : null;
    }

    public int[] Numbers(SavedTree tree) =>
        [.. tree.Numbers.Select((number, s) => number + (s < flavours.Length ? flavours[s].Filled.Count : 0))];

    public Tree<T> Carry(SavedTree saved, WorkerPool pool)
    {
        Branch root = Hamiltonian.Root;
        Renormalised<T>[] sides = new Renormalised<T>[root.Index];
        foreach (Branch branch in root.Upwards.SkipLast(1))
        {
            SavedSector[] sectors = saved.Branches[branch.Index];
            Interior<T> interior = branch.IsLeaf ? LeafOf(branch.Index, saved, pool) : NodeOf(branch, sides);
            Charge ChargeOf(SavedSector sector, int s) =>
                interior is NodeInterior<T> node ? RowCharge(node, sector) : interior.Space.Charges[s];
            int[] sizes = Array.ConvertAll(sectors, sector => sector.States.Columns);
            Space space = new([.. sectors.Select(ChargeOf)], sizes);
            BlockMatrix<T> isometry = Filled(BlockMatrix<T>.Map(interior.Space, space), sectors, branch, interior);
            sides[branch.Index] = Renormalised<T>.Keeping(interior, space, isometry, pool);
        }

        NodeInterior<T> top = NodeOf(root, sides);
        Renormalised<T> third = sides[root.Children[2].Index];
        SavedSector[] blocks = saved.Branches[root.Index];
        int first = Array.FindIndex(blocks, block => block.States.Rows > 0);
        Charge total = RowCharge(top, blocks[first]) + third.Space.Charges[first];
        Centre<T> centre = new(top, third, pool);
        Target<T> TargetOf(SavedSector[] sectors, int k)
        {
            BlockMatrix<T> state = Filled(BlockMatrix<T>.State(top.Space, third.Space, total), sectors, root, top);
            foreach (int c in Indices.Where(sectors.Length, c => third.Space.Charges[c].IsOdd))
                if (AddsOddNumber(top.Leaves)) Negate(state.Blocks[c]);
            Target<T> start = new(state, total) { Energy = centre.OriginOf(state, 0).Lowest };
            return Davidson.Lowest(centre, start, [], default, steps: 1) with { Weight = k < saved.Swept ? 1 : 0 };
        }
        return new Tree<T>(sides, top, [.. saved.Higher.Prepend(blocks).Select(TargetOf)]);
    }

    private static Charge RowCharge(NodeInterior<T> node, SavedSector sector) =>
        node.First.Space.Charges[sector.Label[0]] + node.Second.Space.Charges[sector.Label[1]];

    private static void Negate(Panel<T> panel) => Vectors.Scale(-T.One, panel.Entries);

    /// <summary>The flavours of one channel, from their saved bases over the block's rows.</summary>
    private static Carried[]? Carry(int modes, ActiveBlock<T> block, Channel channel, Matrix<T>[] bases)
    {
        int[] rows = channel.BathRows;
        Matrix<T> BathOf(Matrix<T> basis) => basis.PickRows(rows).ColumnRange(1, basis.Columns - 1);
        Matrix<T> bath = Matrix<T>.Beside(rows.Length, Array.ConvertAll(bases, BathOf));
        Matrix<T> gram = bath.AdjointTimes(bath);
        if (HermitianEigen.Decompose(gram).Values.Any(weight => weight < LostOrbital)) return null;
        for (int pass = 0; pass < 2; pass++)
            bath *= HermitianEigen.Apply(bath.AdjointTimes(bath), weight => 1 / Math.Sqrt(weight));

        // The added orbitals lie on one side of the Fermi level each, and join the flavour that they couple to most.
        Matrix<T> added = bath.Complement();
        double[] sea = Array.ConvertAll(rows, row => block.InSea[row] ? 1.0 : 0);
        (double[] inSea, Matrix<T> sides) = HermitianEigen.Decompose(added.AdjointTimes(added.ScaleRows(sea)));
        added *= sides;
        Matrix<T> hopping = bath.AdjointTimes(block.Hamiltonian.Pick(rows, rows) * added);
        int[] owners = [.. bases.SelectMany((basis, f) => Enumerable.Repeat(f, basis.Columns - 1))];
        int Owner(int k) =>
            owners.Length == 0 ? 0 : owners[Indices.Range(owners.Length).MaxBy(j => hopping[j, k].Abs())];

        Carried[] carried = new Carried[bases.Length];
        foreach ((int f, Matrix<T> saved) in bases.Index())
        {
            int impurity = Flavours.ImpurityMode(saved, 0);
            if (saved[impurity, 0].Abs() < 1 - SameMode) return null;
            int[] joined = Indices.Where(added.Columns, k => Owner(k) == f);
            Matrix<T> kept = bath.PickColumns(Indices.Where(owners.Length, j => owners[j] == f));
            Matrix<T> own = Matrix<T>.Beside(rows.Length, kept, added.PickColumns(joined));
            Matrix<T> basis = new(modes, 1 + own.Columns);
            basis[block.Offset + impurity, 0] = T.One;
            for (int k = 0; k < rows.Length; k++) basis.Put(block.Offset + rows[k], 1, own.PickRows([k]));
            IEnumerable<int> filled = Indices.Where(joined.Length, k => inSea[joined[k]] > 0.5)
                .Select(k => saved.Columns + k);
            carried[f] = new Carried(basis, saved[impurity, 0].Phase(), [.. filled]);
        }
        return carried;
    }

    private bool AddsOddNumber(ulong leaves) =>
        Indices.Where(flavours.Length, f => (leaves >> f & 1) == 1).Sum(f => flavours[f].Filled.Count) % 2 == 1;

    private NodeInterior<T> NodeOf(Branch node, Renormalised<T>[] sides) =>
        new(Hamiltonian, sides[node.Children[0].Index], sides[node.Children[1].Index]);

    private LeafInterior<T> LeafOf(int index, SavedTree saved, WorkerPool pool)
    {
        Matrix<T> orbitals = Matrix<T>.Identity(Hamiltonian.Leaves[index].Modes);
        List<int> filled = [];
        if (index < flavours.Length)
        {
            orbitals.Put(0, 0, Matrix<T>.From(saved.Flavours[index].Orbitals));
            Vectors.Scale(flavours[index].Phase, orbitals.Row(0));
            filled = flavours[index].Filled;
        }
        Determinant WithAdded(Determinant old) =>
            filled.Aggregate(old, (determinant, orbital) => determinant.Flip(orbital));
        DeterminantSet Set(SavedSector sector) => DeterminantSet.Of(sector.Determinants.Select(WithAdded));
        DeterminantSet[] sectors = Array.ConvertAll(saved.Branches[index], Set);
        return new LeafInterior<T>(new(Hamiltonian, index, orbitals), sectors, pool);
    }

    /// <summary>
    /// The first child's added particles have to pass the second child's state, which may cost a sign.
    /// </summary>
    private BlockMatrix<T> Filled(BlockMatrix<T> states, SavedSector[] sectors, Branch branch, Interior<T> interior)
    {
        foreach (int s in Indices.Where(sectors.Length, states.Has))
        {
            if (sectors[s].States.Rows != states.Blocks[s].Rows)
                throw new InputException("its tree has other charges than the model");
            Panel<T>.Of(Matrix<T>.From(sectors[s].States)).CopyTo(states.Blocks[s]);
            if (interior is not NodeInterior<T> { Fusion: var fusion } || !AddsOddNumber(branch.Children[0].Leaves))
                continue;
            foreach ((int a, int b, int row) in fusion.Pairs[states.RowSectors[s]])
                if (fusion.Second.Charges[b].IsOdd)
                    Negate(states.Blocks[s].RowRange(row, fusion.First.Sizes[a] * fusion.Second.Sizes[b]));
        }
        return states;
    }

    /// <summary>
    /// A flavour's new basis, the phase of its impurity mode, and which of its added orbitals are filled.
    /// </summary>
    private sealed record Carried(Matrix<T> Basis, T Phase, List<int> Filled);
}
