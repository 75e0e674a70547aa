using Sgs.LinearAlgebra;
using Sgs.Operators;

namespace Sgs.Baths;

/// <summary>
/// One block of the active problem. Its modes are the impurity's, then the active orbitals, and apart from them the
/// spectators.
/// </summary>
internal sealed class ActiveBlock<T> where T : unmanaged, INumberBase<T>
{
    /// <summary>More rows than this are folded onto these before orbitals are stored.</summary>
    public const int StoredRows = 8192;

    private readonly Partition partition;
    private readonly int index;
    private readonly Lazy<Matrix<T>> folded;

    public ActiveBlock(Partition partition, int index, int offset, CompressedBath<T> bath)
    {
        this.partition = partition;
        this.index = index;
        Offset = offset;
        Bath = bath;
        folded = new(Fold, LazyThreadSafetyMode.PublicationOnly);
        Hamiltonian = OneBodyMatrix();
        InSea = new bool[Rows + RowsPerMode * Spectators];
        for (int row = 0; row < InSea.Length; row++)
            InSea[row] = Paired ? Nambu.IsCreator(row) : row >= ImpurityRows && bath.Filled[row - ImpurityRows];
        EnergyOrder = OrderByEnergy();

        double activeSea = 0;
        for (int row = ImpurityRows; row < Rows; row++)
            if (InSea[row]) activeSea += Hamiltonian[row, row].Re();
        CoreEnergy = (bath.Star.SeaEnergy - activeSea) / RowsPerMode;
        CoreCount = Paired ? 0 : bath.Star.SeaCount - bath.Filled.Count(filled => filled);
        (Leak, LeakConstant) = LeakToFrozenLevels();
    }

    public CompressedBath<T> Bath { get; }
    public bool Paired => partition.Paired;
    public int RowsPerMode => Paired ? 2 : 1;

    /// <summary>The number of the block's first mode in the active problem.</summary>
    public int Offset { get; }

    public int ImpurityRows => Bath.Rotation.Rows;
    public int Rows => ImpurityRows + RowsPerMode * Bath.Count;
    public int Modes => Rows / RowsPerMode;
    public int Spectators => Bath.Levels.Length - Bath.Count;
    public double FermiLevel => Bath.Star.Window.Level;

    /// <summary>The one-body matrix; with pairing the Nambu matrix, which counts every term twice.</summary>
    public Matrix<T> Hamiltonian { get; }

    /// <summary>The place of each row by energy, with the impurity at the Fermi level.</summary>
    public int[] EnergyOrder { get; }

    /// <summary>
    /// The occupation of each row, spectators' too, in the reference state: the bath's sea beside an empty impurity.
    /// </summary>
    public bool[] InSea { get; }

    /// <summary>The energy of the sea outside the active orbitals, with the spectators as in the sea.</summary>
    public double CoreEnergy { get; }

    /// <summary>The particles in the sea outside the active orbitals and the spectators.</summary>
    public int CoreCount { get; }

    /// <summary>The variance from hopping to frozen levels is Tr(Leak ρ) + <see cref="LeakConstant"/>.</summary>
    public Matrix<T> Leak { get; }

    public double LeakConstant { get; }

    /// <summary>
    /// The active rows as columns over the model's. Row r is added to row r mod <see cref="StoredRows"/>, past the
    /// first round with a fixed random sign. That keeps a state file small, and still tells how two bases of the active
    /// space are related.
    /// </summary>
    public Matrix<T> FoldedOrbitals => folded.Value;

    /// <summary>The impurity's one-body matrix, on the model's rows.</summary>
    public Matrix<Complex> ImpurityLevels()
    {
        Matrix<Complex> rotation = Bath.Rotation.ToComplex();
        return rotation * Bath.Impurity.ToComplex() * rotation.Adjoint();
    }

    /// <summary>The hybridisation of the whole bath, on the model's rows.</summary>
    public Matrix<Complex> WholeHybridisation(Complex z) =>
        Compression<T>.Hybridise(Bath.Star.Whole.Levels, Bath.Star.Whole.Couplings, z);

    /// <summary>The hybridisation of the whole bath minus that of the active orbitals, on the model's rows.</summary>
    public Matrix<Complex> LostHybridisation(Complex z)
    {
        Matrix<Complex> rotation = Bath.Rotation.ToComplex();
        return WholeHybridisation(z) - rotation * Hybridisation(Hamiltonian, z) * rotation.Adjoint();
    }

    /// <summary>What one impurity row feels of the active orbitals, at an imaginary frequency.</summary>
    public Complex OwnHybridisation(int row, double omega)
    {
        Complex sum = 0, z = new(FermiLevel, omega);
        for (int k = ImpurityRows; k < Rows; k++)
            sum += Hamiltonian[k, row].AbsSquared() / (z - Hamiltonian[k, k].Re());
        return sum;
    }

    /// <summary>The hybridisation function of a one-body matrix that is laid out like the block's.</summary>
    public Matrix<Complex> Hybridisation(Matrix<T> h, Complex z)
    {
        int m = ImpurityRows;
        double[] levels = Array.ConvertAll(Indices.Range(Rows - m, m), k => h[k, k].Re());
        return Compression<T>.Hybridise(levels, h.Block(m, Rows - m, 0, m), z);
    }

    /// <summary>The active problem's ladder operator for a row.</summary>
    public Ladder LadderOf(int row) => Paired ? new Ladder(row) : Ladder.Annihilate(new Mode(Offset + row));

    /// <summary>The operators of rows of the model, as combinations of the block's rows, spectators included.</summary>
    public Matrix<T> Expand(int[] modelRows)
    {
        RowPlace[] places = Array.ConvertAll(modelRows, row => partition.Place(index, row));
        int[] inBath = Array.ConvertAll(Array.FindAll(places, place => !place.InImpurity), place => place.Index);
        Matrix<T> direct = Bath.Star.Orbitals(inBath, Bath.Orbitals);
        Matrix<T> conjugate = direct;
        if (Paired) conjugate = Bath.Star.Orbitals(Array.ConvertAll(inBath, Nambu.Conjugate), Bath.Orbitals);
        Matrix<T> result = new(modelRows.Length, InSea.Length);
        for (int i = 0, next = 0; i < places.Length; i++)
            if (places[i].InImpurity) Bath.Rotation.Row(places[i].Index).CopyTo(result.Row(i));
            else PutBathPart(direct.Row(next), conjugate.Row(next++), result.Row(i));
        return result;
    }

    /// <summary>Entries ⟨Ψ†_column Ψ_row⟩ of the reference state, between rows of the model.</summary>
    public T[] Sea(int[] rows, int[] columns)
    {
        T[] values = new T[rows.Length];
        List<int> entries = [], bathRows = [], bathColumns = [];
        for (int e = 0; e < rows.Length; e++)
        {
            RowPlace i = partition.Place(index, rows[e]);
            RowPlace j = partition.Place(index, columns[e]);
            if (i.InImpurity && i == j && InSea[i.Index]) values[e] = T.One;
            if (i.InImpurity || j.InImpurity) continue;
            entries.Add(e);
            bathRows.Add(i.Index);
            bathColumns.Add(j.Index);
        }
        T[] found = Bath.Star.Sea([.. bathRows], [.. bathColumns]);
        for (int e = 0; e < found.Length; e++) values[entries[e]] = found[e];
        return values;
    }

    private Matrix<T> OneBodyMatrix()
    {
        Matrix<T> h = new(Rows, Rows);
        h.Put(0, 0, Bath.Impurity);
        for (int row = ImpurityRows; row < Rows; row++)
        {
            (int k, int conjugate) = Math.DivRem(row - ImpurityRows, RowsPerMode);
            h[row, row] = Scalar.From<T>(Scalar.Sign(conjugate) * Bath.Levels[k]);
            for (int a = 0; a < ImpurityRows; a++)
            {
                h[row, a] = conjugate == 0 ? Bath.Couplings[k, a] : -Bath.Couplings[k, Nambu.Conjugate(a)].Conj();
                h[a, row] = h[row, a].Conj();
            }
        }
        return h;
    }

    private int[] OrderByEnergy()
    {
        double Energy(int row) => row < ImpurityRows ? FermiLevel : Hamiltonian[row, row].Re();
        int[] ascending = Indices.Range(Rows), order = new int[Rows];
        Array.Sort(Array.ConvertAll(ascending, Energy), ascending);
        for (int place = 0; place < Rows; place++) order[ascending[place]] = place;
        return order;
    }

    /// <summary>A leak R† R to empty levels weighs ρ, and one to filled levels weighs 1 − ρ.</summary>
    private (Matrix<T> Matrix, double Constant) LeakToFrozenLevels()
    {
        int m = ImpurityRows;
        int[] rows = Array.ConvertAll(Indices.Range(m + Bath.Count), k => k < m ? k : m + RowsPerMode * (k - m));
        Matrix<T> toFilled = Paired ? new(rows.Length, rows.Length) : Bath.Leak(toFilled: true);
        Matrix<T> difference = Bath.Leak(toFilled: false) - toFilled;
        Matrix<T> leak = new(Rows, Rows);
        for (int i = 0; i < rows.Length; i++)
            for (int j = 0; j < rows.Length; j++) leak[rows[i], rows[j]] = difference[i, j];
        return (leak, toFilled.Trace().Re());
    }

    private void PutBathPart(Span<T> direct, Span<T> conjugate, Span<T> row)
    {
        row = row[ImpurityRows..];
        if (!Paired) direct.CopyTo(row);
        for (int k = 0; Paired && k < direct.Length; k++)
            (row[2 * k], row[2 * k + 1]) = (direct[k], conjugate[k].Conj());
    }

    private Matrix<T> Fold()
    {
        int all = partition.Rows(index), stored = Math.Min(all, StoredRows);
        RowSum[] ofBath = new RowSum[all - ImpurityRows], ofImpurity = new RowSum[ImpurityRows];
        Rng signs = new(1);
        for (int row = 0; row < all; row++)
        {
            RowPlace place = partition.Place(index, row);
            int sign = row >= StoredRows && signs.Below(2) == 1 ? -1 : 1;
            (place.InImpurity ? ofImpurity : ofBath)[place.Index] = new(row % StoredRows, sign);
        }
        Matrix<T> Summed(RowSum[] sums) => Bath.Star.SummedOrbitals(sums, stored, Bath.Orbitals);
        RowSum OfConjugate(int row) => ofBath[Nambu.Conjugate(row)];
        Matrix<T> direct = Summed(ofBath), sum = new(stored, InSea.Length);
        Matrix<T> conjugate = Paired ? Summed(Array.ConvertAll(Indices.Range(ofBath.Length), OfConjugate)) : direct;
        for (int i = 0; i < stored; i++) PutBathPart(direct.Row(i), conjugate.Row(i), sum.Row(i));
        foreach ((int a, (int into, int sign)) in ofImpurity.Index())
            Vectors.AddScaled<T>(Scalar.From<T>(sign), Bath.Rotation.Row(a), sum.Row(into));
        return sum.ColumnRange(0, Rows);
    }
}
