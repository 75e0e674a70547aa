using Sgs.LinearAlgebra;
using Sgs.Parallel;

namespace Sgs.Trees;

/// <summary>A leaf's operators in one choice of orbitals: a_j = Σ_p Orbitals[j, p] b_p.</summary>
internal sealed class LeafOrbitals<T> where T : unmanaged, INumberBase<T>
{
    public LeafOrbitals(TreeHamiltonian<T> hamiltonian, int index, Matrix<T> orbitals)
    {
        Hamiltonian = hamiltonian;
        Index = index;
        Orbitals = orbitals;
        Own = Leaf.Kind is LeafKind.Moment or LeafKind.Slice
            ? Of([.. hamiltonian.Terms.Where(term => term.Word.Leaves == 1UL << index)])
            : new OneBodyOperator<T>(orbitals.AdjointTimes(Leaf.OneBody * orbitals), T.Zero);
        Outgoing = Array.ConvertAll(Bond.Basis.Operators, Of);
    }

    public TreeHamiltonian<T> Hamiltonian { get; }
    public int Index { get; }
    public Matrix<T> Orbitals { get; }
    public Leaf<T> Leaf => Hamiltonian.Leaves[Index];
    public Bond<T> Bond => Hamiltonian.BondOf(1UL << Index);

    /// <summary>The leaf's own Hamiltonian.</summary>
    public LeafOperator<T> Own { get; }

    /// <summary>The operators of its bond.</summary>
    public LeafOperator<T>[] Outgoing { get; }

    /// <summary>Words of one charge on this leaf. On a flavour each is a single letter.</summary>
    public LeafOperator<T> Of(WordTerm<T>[] terms)
    {
        if (Leaf.Kind != LeafKind.Flavour) return new WordSum<T>(terms, Leaf.Density);
        Matrix<T> Port(Letter letter) => new Matrix<T>(1, Leaf.Modes, Leaf.Ports[letter.Port]) * Orbitals;
        Letter first = terms[0].Word.Letters[0];
        if (!first.IsOdd)
        {
            T strength = terms[0].Coefficient;
            Matrix<T> density = new(Leaf.Modes, Leaf.Modes);
            density.Add(strength, Port(first).AdjointTimes(Port(first)));
            return new OneBodyOperator<T>(density, strength.Times(-Leaf.Density));
        }
        bool creates = first.Kind == LetterKind.Create;
        Matrix<T> sum = new(1, Leaf.Modes);
        foreach ((Word word, T coefficient) in terms)
            sum.Add(coefficient, creates ? Port(word.Letters[0]).Conjugate() : Port(word.Letters[0]));
        return new LadderSum<T>(sum.Data, creates);
    }
}

/// <summary>The selected determinants of a leaf, and its operators among them as sparse matrices.</summary>
internal sealed class LeafInterior<T> : Interior<T> where T : unmanaged, INumberBase<T>
{
    private readonly double[][] energies;

    public LeafInterior(LeafOrbitals<T> orbitals, DeterminantSet[] sectors, WorkerPool pool)
        : base(orbitals.Hamiltonian, 1UL << orbitals.Index, SpaceOf(orbitals, sectors))
    {
        Orbitals = orbitals;
        Sectors = sectors;
        Excitations = new SingleExcitations[sectors.Length];
        energies = new double[sectors.Length][];
        Charge[] fluxes = orbitals.Bond.Fluxes;
        SparseRows<T>?[] own = new SparseRows<T>?[sectors.Length];
        SparseRows<T>?[][] outgoing = Array.ConvertAll(fluxes, _ => new SparseRows<T>?[sectors.Length]);
        int[] largestFirst = [.. Indices.Range(sectors.Length).OrderBy(s => -sectors[s].Count)];
        pool.For(sectors.Length, (item, _) =>
        {
            int s = largestFirst[item];
            if (orbitals.Own is OneBodyOperator<T>) Excitations[s] = new(sectors[s], orbitals.Leaf.Modes);
            own[s] = SplitOffDiagonal(Matrix(orbitals.Own, default, s)!, out energies[s]);
            for (int m = 0; m < fluxes.Length; m++) outgoing[m][s] = Matrix(orbitals.Outgoing[m], fluxes[m], s);
        });
        OffDiagonal = new SparseOperator<T>(default, own);
        Outgoing = [.. fluxes.Zip(outgoing, (flux, matrices) => new SparseOperator<T>(flux, matrices))];
    }

    public LeafOrbitals<T> Orbitals { get; }
    public DeterminantSet[] Sectors { get; }

    /// <summary>For each sector of a flavour.</summary>
    public SingleExcitations[] Excitations { get; }

    public override RowOperator<T> OffDiagonal { get; }
    public override RowOperator<T>[] Outgoing { get; }

    /// <summary>All determinants of a leaf that is never truncated, in its own modes.</summary>
    public static LeafInterior<T> Complete(TreeHamiltonian<T> hamiltonian, int index, WorkerPool pool)
    {
        Leaf<T> leaf = hamiltonian.Leaves[index];
        IEnumerable<IEnumerable<Determinant>> sectors = leaf.Complete!.GroupBy(one => hamiltonian.ChargeOf(index, one));
        LeafOrbitals<T> orbitals = new(hamiltonian, index, Matrix<T>.Identity(leaf.Modes));
        return new LeafInterior<T>(orbitals, [.. sectors.Select(DeterminantSet.Of)], pool);
    }

    public override double[] Energies(int sector) => energies[sector];

    public override RowOperator<T> Of(Probe<T> probe)
    {
        LeafOperator<T> applied = Orbitals.Of(probe.Terms);
        SparseRows<T>? InSector(int sector) => Matrix(applied, probe.Flux, sector);
        return new SparseOperator<T>(probe.Flux, Array.ConvertAll(Indices.Range(Sectors.Length), InSector));
    }

    /// <summary>
    /// The one-body density matrix of a flavour's states in one sector; see <see cref="SingleExcitations"/>.
    /// </summary>
    public Matrix<T> Density(int sector, Panel<T> bra, Panel<T> ket) =>
        Excitations[sector].Density(Sectors[sector], Orbitals.Leaf.Modes, bra, ket);

    private static Space SpaceOf(LeafOrbitals<T> orbitals, DeterminantSet[] sectors) => new(
        Array.ConvertAll(sectors, set => orbitals.Hamiltonian.ChargeOf(orbitals.Index, set[0])),
        Array.ConvertAll(sectors, set => set.Count));

    private static SparseRows<T> SplitOffDiagonal(SparseRows<T> matrix, out double[] diagonal)
    {
        diagonal = new double[matrix.Start.Length - 1];
        for (int row = 0; row < diagonal.Length; row++)
            for (int e = matrix.Start[row]; e < matrix.Start[row + 1]; e++)
            {
                if (matrix.Columns[e] != row) continue;
                diagonal[row] += matrix.Values[e].Re();
                matrix.Values[e] = T.Zero;
            }
        return matrix;
    }

    private SparseRows<T>? Matrix(LeafOperator<T> applied, Charge flux, int sector)
    {
        DeterminantSet from = Sectors[sector];
        if (applied is OneBodyOperator<T> oneBody)
            return Excitations[sector].Matrix(oneBody.Matrix, row => oneBody.Diagonal(from[row]));
        int target = Space.Find(Space.Charges[sector] + flux);
        if (target == Space.None) return null;

        DeterminantSet to = Sectors[target];
        Image<T>[] images = applied.NewImages();
        List<(int Row, int Column, T Value)> entries = new(from.Count);
        int[] start = new int[to.Count + 1];
        for (int column = 0; column < from.Count; column++)
            foreach (ref readonly Image<T> image in images.AsSpan(0, applied.Apply(from[column], 0, images)))
            {
                int row = to.Find(image.Determinant);
                if (row == DeterminantSet.Absent) continue;
                entries.Add((row, column, image.Value));
                start[row]++;
            }
        for (int row = 0; row < to.Count; row++) start[row + 1] += start[row];
        SparseRows<T> matrix = new(start, new int[entries.Count], new T[entries.Count]);
        foreach ((int row, int column, T value) in entries)
        {
            matrix.Columns[--start[row]] = column;
            matrix.Values[start[row]] = value;
        }
        return matrix;
    }
}
