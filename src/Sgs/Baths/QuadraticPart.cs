using Sgs.LinearAlgebra;
using Sgs.Operators;

namespace Sgs.Baths;

/// <summary>The quadratic terms of one block: Ψ† h Ψ + constant, or half of Ψ† h Ψ for Bogoliubov states.</summary>
internal sealed class QuadraticPart<T> where T : unmanaged, INumberBase<T>
{
    public QuadraticPart(Partition partition, int block)
    {
        int m = partition.ImpurityRows[block].Length, bathRows = partition.RowsPerBlock - m;
        Impurity = new Matrix<T>(m, m);
        Couplings = new T[m][];
        Array.Fill(Couplings, []);
        SparseMatrix<T>.Builder bath = new();
        CompensatedSum constant = default;
        foreach (Term term in partition.Model.Hamiltonian.Terms)
        {
            if (term.Product.Length != 2) continue;
            (int first, int second) = (term.Product[0], term.Product[1]);
            (int owner, int i, bool creates) = partition.Locate(first);
            if (owner != block) continue;
            int j = partition.Locate(second).Row;
            T value = Scalar.From<T>(term.Coefficient);
            if (partition.Paired)
            {
                Add(Ladder.Adjoint(first), second, value);
                Add(Ladder.Adjoint(second), first, -value);
            }
            else if (creates) Add(i, j, value);
            else Add(j, i, -value);
            if (first == Ladder.Adjoint(second) && !creates) constant.Add(value.Re() * (partition.Paired ? 0.5 : 1));
        }

        // Densities and spins need the sea on each site, and it is known on the pattern of h.
        int rowsPerSite = partition.RowsPerBlock / partition.Model.Sites;
        for (int row = 0; row < partition.RowsPerBlock; row++)
            for (int other = row - row % rowsPerSite, end = other + rowsPerSite; other < end; other++) Add(row, other, T.Zero);
        (Bath, Constant) = (bath.Build(bathRows), constant.Value);

        void Add(int row, int column, T value)
        {
            (int i, int j) = (partition.Place(block, row), partition.Place(block, column));
            if (i < 0 && j < 0) bath.Add(~i, ~j, value);
            else if (i >= 0 && j >= 0) Impurity[i, j] += value;
            else if (i < 0 && !T.IsZero(value))
            {
                if (Couplings[j].Length <= ~i) Array.Resize(ref Couplings[j], Math.Min(bathRows, 2 * ~i + 1));
                Couplings[j][~i] += value;
            }
        }
    }

    public Matrix<T> Impurity { get; }

    /// <summary>For each impurity row, the bath's part of its column, without some of its trailing zeros.</summary>
    public T[][] Couplings { get; }

    public SparseMatrix<T> Bath { get; }
    public double Constant { get; }

    public bool SameCouplings(QuadraticPart<T> other) => Impurity.Data.AsSpan().SequenceEqual(other.Impurity.Data)
        && Array.TrueForAll(Indices.Range(Couplings.Length), a => Couplings[a].AsSpan().SequenceEqual(other.Couplings[a]));
}
