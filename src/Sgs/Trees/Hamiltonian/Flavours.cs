using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Operators;

namespace Sgs.Trees;

/// <summary>Sorts the active modes into leaves. A bath level joins the impurity mode that it couples to most.</summary>
internal static class Flavours
{
    /// <summary>
    /// Levels closer than this share of their energy are one level, whose orbitals may be recombined.
    /// </summary>
    private const double Degenerate = 1e-9;

    /// <summary>A coupling below this share of the set's strongest gives it no direction.</summary>
    private const double Uncoupled = 1e-6;

    /// <summary>The bases of the flavours, as in <see cref="Leaf{T}.Basis"/>.</summary>
    public static List<Matrix<T>> Find<T>(ActiveSpace<T> space) where T : unmanaged, INumberBase<T>
    {
        HashSet<Mode> ofMoments = [.. space.Model.Spins.SelectMany(space.ActiveModesOf)];
        List<Matrix<T>> bases = [];
        foreach (ActiveBlock<T> block in space.Blocks)
        {
            int m = block.ImpurityRows;
            Matrix<T> orbitals = Aligned(block);
            Matrix<T> h = orbitals.AdjointTimes(block.Hamiltonian.ColumnRange(0, m));
            int Owner(int row) => row < m ? row : Indices.Range(m).MaxBy(a => h[row, a].Abs());
            int[] owners = Array.ConvertAll(Indices.Range(block.Rows), Owner);
            for (int a = 0; a < m; a++)
            {
                if (ofMoments.Contains(block.LadderOf(a).Mode)) continue;
                Matrix<T> own = orbitals.PickColumns(Indices.Where(block.Rows, row => owners[row] == a));
                Matrix<T> basis = new(space.Modes, own.Columns);
                basis.Put(block.Offset, 0, own);
                bases.Add(basis);
            }
        }
        return bases;
    }

    /// <summary>The leaves of these flavours and of the moments.</summary>
    public static Leaf<T>[] Leaves<T>(ActiveSpace<T> space, IEnumerable<Matrix<T>> flavours)
        where T : unmanaged, INumberBase<T>
    {
        const int RootLegs = 3;
        List<Leaf<T>> leaves = [];
        int species = 0;
        void Add(LeafKind kind, Matrix<T> basis, Mode[] impurity, Determinant[]? complete)
        {
            int[] blocks = Array.ConvertAll(impurity, mode => space.Locate(mode).Block);
            leaves.Add(new Leaf<T>(kind, basis, blocks, species) { Complete = complete });
            species += impurity.Length;
        }

        Determinant none = default, first = none.Flip(0), second = none.Flip(1);
        foreach (Matrix<T> basis in flavours)
        {
            Limits.Require(basis.Columns, Determinant.Capacity, "orbitals in one flavour of a tree", Input.Method);
            Add(LeafKind.Flavour, basis, [ImpurityMode(basis, 0)], basis.Columns == 1 ? [none, first] : null);
        }
        bool countsHoles = space.Partition.Form == StateForm.DownHoles;
        foreach (Mode[] modes in space.Model.Spins.Select(space.ActiveModesOf))
        {
            Matrix<T> basis = Matrix<T>.Of(space.Modes, 2, (mode, j) => mode == modes[j] ? T.One : T.Zero);
            Add(LeafKind.Moment, basis, modes, countsHoles ? [first.Flip(1), none] : [first, second]);
        }
        while (leaves.Count < RootLegs) Add(LeafKind.Vacant, new Matrix<T>(space.Modes, 0), [], [none]);
        Limits.Require(species, Limits.TreeModes, "impurity modes for a tree", Input.Method);
        return [.. leaves];
    }

    /// <summary>The active mode that a column of a leaf's basis is.</summary>
    public static Mode ImpurityMode<T>(Matrix<T> basis, int column) where T : unmanaged, INumberBase<T> =>
        new(Indices.Range(basis.Rows).MaxBy(mode => basis[mode, column].Abs()));

    /// <summary>
    /// The block's rows, with each set of degenerate levels of a channel recombined so that its orbitals couple to one
    /// impurity mode each, as far as they can. Any other choice would entangle the leaves for nothing.
    /// </summary>
    private static Matrix<T> Aligned<T>(ActiveBlock<T> block) where T : unmanaged, INumberBase<T>
    {
        Matrix<T> h = block.Hamiltonian, orbitals = Matrix<T>.Identity(block.Rows);
        bool AreDegenerate(int k, int l) =>
            block.InSea[k] == block.InSea[l] && (h[k, k] - h[l, l]).Abs() <= Degenerate * h[k, k].Abs();
        foreach ((int[] impurity, int[] bath) in block.Bath.Channels)
        {
            if (impurity.Length == 1) continue;
            foreach (int[] set in Indices.Components(bath.Length, (k, l) => AreDegenerate(bath[k], bath[l])))
            {
                if (set.Length == 1) continue;
                int[] rows = Array.ConvertAll(set, k => bath[k]);
                Matrix<T> couplings = h.Pick(rows, impurity);
                int[] strongest = [.. Indices.Range(impurity.Length).OrderBy(a => -couplings.ColumnRange(a, 1).Norm())];
                Matrix<T> directions = couplings.PickColumns(strongest).Orthonormalise(Uncoupled * couplings.Norm());
                Matrix<T> rotation = Matrix<T>.Beside(rows.Length, directions, directions.Complement());
                for (int k = 0; k < rows.Length; k++)
                    for (int l = 0; l < rows.Length; l++) orbitals[rows[k], rows[l]] = rotation[k, l];
            }
        }
        return orbitals;
    }
}
