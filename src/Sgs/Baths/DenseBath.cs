using Sgs.LinearAlgebra;

namespace Sgs.Baths;

/// <summary>A bath that is diagonalised in full, or is diagonal already.</summary>
internal sealed class DenseBath<T> : Bath<T> where T : unmanaged, INumberBase<T>
{
    private readonly double[] levels;

    /// <summary>Null for a diagonal bath, whose levels are its sites.</summary>
    private readonly Matrix<T>? vectors;

    public DenseBath(SparseMatrix<T> hamiltonian, bool paired, double scale, bool diagonal)
        : base(hamiltonian, paired, scale)
    {
        if (diagonal)
        {
            levels = Array.ConvertAll(Indices.Range(Size), i => hamiltonian.Values[hamiltonian.Find(i, i)].Re());
            return;
        }
        RequireRoomToDiagonalise(Size);
        Matrix<T> dense = hamiltonian.ToDense();
        bool IsInPair(int i) => Enumerable.Range(0, Size).Count(j => j != i && !T.IsZero(dense[i, j])) <= 1;
        bool hasPairs = Size > AlwaysDense && Indices.Range(Size).All(IsInPair);
        (levels, vectors) = hasPairs ? InPairs(dense) : HermitianEigen.Decompose(dense);
    }

    public override int CountBelow(double energy) => levels.Count(level => level < energy);

    public override Star<T> Diagonalise(T[][] couplings, FermiWindow window)
    {
        double[] energies = [.. levels], sorted = [.. levels];
        Array.Sort(sorted);
        bool[] filled = Star<T>.Fill(this, window.Level, energies, vectors);
        CompensatedSum seaEnergy = default;
        int[] sea = Indices.Where(Size, k => filled[k]);
        foreach (int k in sea) seaEnergy.Add(energies[k]);
        double low = window.Level, high = window.Level;
        double margin = FermiWindow.Apart * Scale;
        if (window.Keep > 0 && sea.Length > 0) low = sorted[Math.Max(sea.Length - window.Keep, 0)] - margin;
        if (window.Keep > 0 && sea.Length < Size) high = sorted[Math.Min(sea.Length + window.Keep, Size) - 1] + margin;
        Matrix<T> v = Matrix<T>.Of(Size, couplings.Length, (i, a) => couplings[a].ElementAtOrDefault(i));
        return new DenseStar(vectors, vectors?.PickColumns(sea))
        {
            Bath = this,
            Window = window,
            Levels = energies,
            Filled = filled,
            Kept = Array.ConvertAll(energies, level => level >= low && level <= high),
            Couplings = vectors?.AdjointTimes(v) ?? v,
            SeaEnergy = seaEnergy.Value,
            SeaCount = sea.Length,
        };
    }

    /// <summary>In a superconducting star each level is linked to one other.</summary>
    private static (double[], Matrix<T>) InPairs(Matrix<T> h)
    {
        (double[] levels, Matrix<T> vectors) = (new double[h.Rows], new(h.Rows, h.Rows));
        foreach (int[] pair in Indices.Components(h.Rows, (i, j) => !T.IsZero(h[i, j])))
        {
            (double[] values, Matrix<T> own) = HermitianEigen.Decompose(h.Pick(pair, pair));
            foreach ((int k, int column) in pair.Index())
            {
                levels[column] = values[k];
                foreach ((int i, int row) in pair.Index()) vectors[row, column] = own[i, k];
            }
        }
        return (levels, vectors);
    }

    private sealed class DenseStar(Matrix<T>? vectors, Matrix<T>? sea) : Star<T>
    {
        public override Matrix<T> Orbitals(int[] rows, Matrix<T> coefficients) =>
            vectors is null ? coefficients.PickRows(rows) : vectors.PickRows(rows) * coefficients;

        public override T[] Sea(int[] rows, int[] columns) =>
            Array.ConvertAll(Indices.Range(rows.Length), e => Entry(rows[e], columns[e]));

        protected override int PfaffianSign(SparseMatrix<double> majorana) =>
            Math.Sign(Pfaffian.InPlace<double>(majorana.ToDense().Data, majorana.Size).Phase);

        private T Entry(int i, int j) =>
            sea is not null ? Vectors.Dot<T>(sea.Row(j), sea.Row(i)) : i == j && Filled[i] ? T.One : T.Zero;
    }
}
