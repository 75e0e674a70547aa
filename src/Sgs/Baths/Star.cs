using Sgs.LinearAlgebra;
using Sgs.Operators;

namespace Sgs.Baths;

/// <summary>The sum to which a row of the bath is added, and its sign there.</summary>
internal readonly record struct RowSum(int Into, int Sign);

/// <summary>
/// A bath as levels that couple to the impurity alone, together with its own ground state, the sea. Zero modes count as
/// empty.
/// </summary>
internal abstract class Star<T> where T : unmanaged, INumberBase<T>
{
    public required Bath<T> Bath { get; init; }
    public required FermiWindow Window { get; init; }
    public required double[] Levels { get; init; }
    public required bool[] Filled { get; init; }

    /// <summary>The levels that are not to be compressed: zero modes and those of the Fermi window.</summary>
    public required bool[] Kept { get; init; }

    /// <summary>Levels × impurity modes.</summary>
    public required Matrix<T> Couplings { get; init; }

    /// <summary>The sum of the filled levels, of the whole bath.</summary>
    public required double SeaEnergy { get; init; }

    public required int SeaCount { get; init; }

    /// <summary>The model's own bath, of which this one may be an approximation.</summary>
    public virtual Star<T> Whole => this;

    /// <summary>How far from zero, upward or downward, no level couples.</summary>
    public double GapToward(int side) => Levels
        .Select((level, k) =>
            side * level > 0 && Vectors.Norm<T>(Couplings.Row(k)) > 0 ? side * level : double.MaxValue)
        .Append(double.MaxValue).Min();

    /// <summary>
    /// The amplitudes, on the given rows of the bath, of orbitals given as columns of coefficients of the levels.
    /// </summary>
    public abstract Matrix<T> Orbitals(int[] rows, Matrix<T> coefficients);

    /// <summary>The same on all rows, each of which is added to one of so many sums.</summary>
    public virtual Matrix<T> SummedOrbitals(RowSum[] sums, int count, Matrix<T> coefficients)
    {
        Matrix<T> all = Orbitals(Indices.Range(sums.Length), coefficients), summed = new(count, all.Columns);
        foreach ((int row, (int into, int sign)) in sums.Index())
            Vectors.AddScaled<T>(Scalar.From<T>(sign), all.Row(row), summed.Row(into));
        return summed;
    }

    /// <summary>Entries of the projector on the sea: ⟨c†_column c_row⟩.</summary>
    public abstract T[] Sea(int[] rows, int[] columns);

    /// <summary>With pairing, whether the sea is odd: the sign of the Pfaffian of H = (i/4) γᵀ A γ.</summary>
    public bool SeaIsOdd()
    {
        SparseMatrix<T> h = Bath.Hamiltonian;
        SparseMatrix<double>.Builder a = new();
        for (int i = 0; i < h.Size; i++)
            for (int p = h.RowStart[i]; p < h.RowStart[i + 1]; p++)
                for (int k = 0; k < 4 && !T.IsZero(h.Values[p]); k++)
                {
                    Complex left = Complex.Conjugate(Nambu.ToMajorana(i, k / 2));
                    double value = (left * h.Values[p].ToComplex() * Nambu.ToMajorana(h.Columns[p], k % 2)).Imaginary;
                    if (value != 0) a.Add((i & ~1) + k / 2, (h.Columns[p] & ~1) + k % 2, value / Bath.Scale);
                }

        // A border of two rows for each zero mode b adds b†b to H without filling the matrix in, and a factor −1 to the
        // Pfaffian.
        int[] zeroModes = Indices.Where(Levels.Length, k => Levels[k] == 0 && !Filled[k]);
        Matrix<T> pick = Matrix<T>.Of(Levels.Length, zeroModes.Length, (k, z) => k == zeroModes[z] ? T.One : T.Zero);
        Matrix<T> orbitals = Orbitals(Indices.Range(zeroModes.Length == 0 ? 0 : h.Size), pick);
        for (int z = 0, border = h.Size; z < zeroModes.Length; z++, border += 2)
        {
            AddSkew(border + 1, border, 1);
            for (int i = 0; i < h.Size; i++)
            {
                Complex ofAnnihilator = orbitals[i & ~1, z].Conj().ToComplex() * Nambu.ToMajorana(0, i % 2);
                Complex weight = ofAnnihilator + orbitals[i | 1, z].Conj().ToComplex() * Nambu.ToMajorana(1, i % 2);
                AddSkew(i, border, weight.Real);
                AddSkew(i, border + 1, weight.Imaginary);
            }
        }
        return PfaffianSign(a.Build(h.Size + 2 * zeroModes.Length)) * Scalar.Sign(zeroModes.Length) < 0;

        void AddSkew(int i, int j, double value)
        {
            const double Rounding = 1e-14;
            if (Math.Abs(value) < Rounding) return;
            a.Add(i, j, value);
            a.Add(j, i, -value);
        }
    }

    /// <summary>
    /// Settles which exact levels are filled. With pairing, the zero modes are recombined in place into fermions and
    /// their conjugates, by a fixed random perturbation that is odd under conjugation.
    /// </summary>
    public static bool[] Fill(Bath<T> bath, double fermiLevel, double[] levels, Matrix<T>? vectors)
    {
        int[] zero = Indices.Where(levels.Length, k => Math.Abs(levels[k] - fermiLevel) <= bath.Resolution);
        foreach (int k in zero) levels[k] = fermiLevel;
        bool[] filled = Array.ConvertAll(levels, level => level < fermiLevel);
        if (!bath.Paired || zero.Length == 0) return filled;

        Matrix<T> modes = vectors!.PickColumns(zero);
        Matrix<T> probes = new Rng(1).Gaussian<T>(bath.Size, zero.Length);
        Matrix<T> y = modes.AdjointTimes(probes);
        Matrix<T> mirrored = Matrix<T>.Of(bath.Size, zero.Length, (i, j) => probes[Nambu.Conjugate(i), j].Conj());
        Matrix<T> conjugate = modes.AdjointTimes(mirrored);
        modes *= HermitianEigen.Decompose(y * y.Adjoint() - conjugate * conjugate.Adjoint()).Vectors;
        for (int z = 0; z < zero.Length; z++)
        {
            filled[zero[z]] = z < zero.Length / 2;
            for (int i = 0; i < bath.Size; i++) vectors[i, zero[z]] = modes[i, z];
        }
        return filled;
    }

    protected abstract int PfaffianSign(SparseMatrix<double> majorana);
}
