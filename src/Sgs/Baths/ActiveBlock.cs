using Sgs.LinearAlgebra;
using Sgs.Operators;

namespace Sgs.Baths;

/// <summary>One block of the active problem. Its modes are the impurity's, then the active orbitals, and apart from them the spectators.</summary>
internal sealed class ActiveBlock<T> where T : unmanaged, INumberBase<T>
{
    /// <summary>More rows than this are folded onto these before orbitals are stored.</summary>
    public const int StoredRows = 8192;

    private readonly Partition partition;
    private readonly int index;
    private readonly Lazy<Matrix<T>> folded;

    public ActiveBlock(Partition partition, int index, int offset, CompressedBath<T> bath)
    {
        (this.partition, this.index, Offset, Bath) = (partition, index, offset, bath);
        folded = new(Fold);
        int m = ImpurityRows;
        Hamiltonian = new Matrix<T>(Rows, Rows);
        Hamiltonian.Put(0, 0, bath.Impurity);
        InSea = new bool[Rows + RowsPerMode * Spectators];
        for (int row = 0; row < InSea.Length; row++) InSea[row] = Paired ? Ladder.Creates(row) : row >= m && bath.Filled[row - m];
        for (int k = 0; k < bath.Count; k++)
            for (int conjugate = 0, row = m + RowsPerMode * k; conjugate < RowsPerMode; conjugate++, row++)
            {
                Hamiltonian[row, row] = Scalar.From<T>(Scalar.Sign(conjugate) * bath.Levels[k]);
                for (int a = 0; a < m; a++)
                {
                    T value = conjugate == 0 ? bath.Couplings[k, a] : -bath.Couplings[k, Ladder.Adjoint(a)].Conj();
                    (Hamiltonian[row, a], Hamiltonian[a, row]) = (value, value.Conj());
                }
            }

        double[] energies = Array.ConvertAll(Indices.Range(Rows), row => row < m ? bath.Star.Window.Level : Hamiltonian[row, row].Re());
        int[] ascending = Indices.Range(Rows);
        Array.Sort(energies, ascending);
        EnergyOrder = new int[Rows];
        for (int place = 0; place < Rows; place++) EnergyOrder[ascending[place]] = place;

        double activeSea = 0;
        for (int row = m; row < Rows; row++)
            if (InSea[row]) activeSea += Hamiltonian[row, row].Re();
        CoreEnergy = (bath.Star.SeaEnergy - activeSea) / RowsPerMode;
        CoreCount = Paired ? 0 : bath.Star.SeaCount - bath.Filled.Count(filled => filled);

        // A leak R† R to empty levels weighs ρ, and one to filled levels weighs 1 − ρ.
        int[] rows = Array.ConvertAll(Indices.Range(m + bath.Count), k => k < m ? k : m + RowsPerMode * (k - m));
        Matrix<T> toFilled = Paired ? new(rows.Length, rows.Length) : bath.Leak(true), leak = bath.Leak(false) - toFilled;
        (Leak, LeakConstant) = (new Matrix<T>(Rows, Rows), toFilled.Trace().Re());
        for (int i = 0; i < rows.Length; i++)
            for (int j = 0; j < rows.Length; j++) Leak[rows[i], rows[j]] = leak[i, j];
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

    /// <summary>The one-body matrix; with pairing the Nambu matrix, which counts every term twice.</summary>
    public Matrix<T> Hamiltonian { get; }

    /// <summary>The place of each row by energy, with the impurity at the Fermi level.</summary>
    public int[] EnergyOrder { get; }

    /// <summary>The occupation of each row, spectators' too, in the reference state: the bath's sea beside an empty impurity.</summary>
    public bool[] InSea { get; }

    /// <summary>The energy of the sea outside the active orbitals, with the spectators as in the sea.</summary>
    public double CoreEnergy { get; }

    /// <summary>The particles in the sea outside the active orbitals and the spectators.</summary>
    public int CoreCount { get; }

    /// <summary>The variance that comes from hopping to frozen levels is Tr(Leak ρ) + <see cref="LeakConstant"/>.</summary>
    public Matrix<T> Leak { get; }

    public double LeakConstant { get; }

    /// <summary>
    /// The active rows as columns over the model's. Row r is added to row r mod <see cref="StoredRows"/>, past the first round with a
    /// fixed random sign. That keeps a state file small, and still tells how two bases of the active space are related.
    /// </summary>
    public Matrix<T> FoldedOrbitals => folded.Value;

    /// <summary>The hybridisation function of the whole bath minus that of the active orbitals, on the model's impurity rows.</summary>
    public Matrix<Complex> LostHybridisation(Complex z) => Bath.Rotation.ToComplex()
        * (Compression<T>.Hybridise(Bath.Star.Levels, Bath.FullCouplings, z) - Hybridisation(Hamiltonian, z)) * Bath.Rotation.Adjoint().ToComplex();

    /// <summary>The hybridisation function of a one-body matrix that is laid out like the block's.</summary>
    public Matrix<Complex> Hybridisation(Matrix<T> h, Complex z) => Compression<T>.Hybridise(
        Array.ConvertAll(Indices.Range(Rows - ImpurityRows, ImpurityRows), k => h[k, k].Re()), h.Block(ImpurityRows, Rows - ImpurityRows, 0, ImpurityRows), z);

    /// <summary>The active problem's ladder operator for a row.</summary>
    public int LadderOf(int row) => Paired ? row : Ladder.Annihilate(Offset + row);

    /// <summary>The operators of the given rows of the model, as combinations of the block's own rows, spectators included.</summary>
    public Matrix<T> Expand(int[] modelRows)
    {
        int[] places = Array.ConvertAll(modelRows, row => partition.Place(index, row));
        int[] inBath = Array.ConvertAll(Array.FindAll(places, place => place < 0), place => ~place);
        Matrix<T> direct = Bath.Star.Orbitals(inBath, Bath.Orbitals), result = new(modelRows.Length, InSea.Length);
        Matrix<T> conjugate = Paired ? Bath.Star.Orbitals(Array.ConvertAll(inBath, Ladder.Adjoint), Bath.Orbitals) : direct;
        for (int i = 0, next = 0; i < places.Length; i++)
        {
            if (places[i] >= 0)
            {
                Bath.Rotation.Row(places[i]).CopyTo(result.Row(i));
                continue;
            }
            Span<T> row = result.Row(i)[ImpurityRows..];
            if (!Paired) direct.Row(next).CopyTo(row);
            for (int k = 0; Paired && k < direct.Columns; k++) (row[2 * k], row[2 * k + 1]) = (direct[next, k], conjugate[next, k].Conj());
            next++;
        }
        return result;
    }

    /// <summary>Entries ⟨Ψ†_column Ψ_row⟩ of the reference state, between rows of the model.</summary>
    public T[] Sea(int[] rows, int[] columns)
    {
        T[] values = new T[rows.Length];
        List<int> entries = [], bathRows = [], bathColumns = [];
        for (int e = 0; e < rows.Length; e++)
        {
            (int i, int j) = (partition.Place(index, rows[e]), partition.Place(index, columns[e]));
            if (i >= 0 && i == j && InSea[i]) values[e] = T.One;
            if (i >= 0 || j >= 0) continue;
            entries.Add(e);
            bathRows.Add(~i);
            bathColumns.Add(~j);
        }
        T[] found = Bath.Star.Sea([.. bathRows], [.. bathColumns]);
        for (int e = 0; e < found.Length; e++) values[entries[e]] = found[e];
        return values;
    }

    private Matrix<T> Fold()
    {
        int all = partition.RowsPerBlock;
        Matrix<T> sum = new(Math.Min(all, StoredRows), Rows);
        Rng signs = new(1);
        for (int first = 0; first < all; first += StoredRows)
        {
            Matrix<T> part = Expand(Indices.Range(Math.Min(StoredRows, all - first), first));
            for (int i = 0; i < part.Rows; i++) Vectors.AddScaled<T>(first > 0 && signs.Below(2) == 1 ? -T.One : T.One, part.Row(i)[..Rows], sum.Row(i));
        }
        return sum;
    }
}
