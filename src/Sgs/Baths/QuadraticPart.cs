using Sgs.LinearAlgebra;
using Sgs.Operators;

namespace Sgs.Baths;

/// <summary>The quadratic terms of one block: Ψ† h Ψ + constant, or half of Ψ† h Ψ for Bogoliubov states.</summary>
internal sealed class QuadraticPart<T> where T : unmanaged, INumberBase<T>
{
    public QuadraticPart(Partition partition, int block)
    {
        int m = partition.ImpurityRows[block].Length, rows = partition.Rows(block);
        int bathRows = rows - m;
        Impurity = new Matrix<T>(m, m);
        Couplings = new T[m][];
        Array.Fill(Couplings, []);
        int perSite = partition.RowsBefore(block, 1), terms = partition.Model.Hamiltonian.Terms.Length;
        SparseMatrix<T>.Builder bath = new(terms / partition.Blocks + rows * perSite);
        CompensatedSum constant = default;
        foreach (Term term in partition.Model.Hamiltonian.Terms)
        {
            if (term.Product.Length != 2) continue;
            Ladder first = term.Product[0], second = term.Product[1];
            (int owner, int i, bool creates) = partition.Locate(first);
            if (owner != block || !partition.IsOneBody(term)) continue;
            int j = partition.Locate(second).Row;
            T value = Scalar.From<T>(term.Coefficient);
            if (partition.Paired)
            {
                Add(first.Adjoint, second, value);
                Add(second.Adjoint, first, -value);
            }
            else if (creates) Add(i, j, value);
            else Add(j, i, -value);
            if (first == second.Adjoint && !creates) constant.Add(value.Re() * (partition.Paired ? 0.5 : 1));
        }

        // Densities and spins need the sea on each site, and it is known on the pattern of h.
        for (int first = 0, end = 0; first < rows; first = end)
        {
            int site = partition.SiteOf(block, first);
            while (end < rows && partition.SiteOf(block, end) == site) end++;
            for (int row = first; row < end; row++)
                for (int other = first; other < end; other++) Add(row, other, T.Zero);
        }
        Bath = bath.Build(bathRows);
        Constant = constant.Value;

        void Add(int row, int column, T value)
        {
            RowPlace to = partition.Place(block, row);
            RowPlace from = partition.Place(block, column);
            if (!to.InImpurity && !from.InImpurity) bath.Add(to.Index, from.Index, value);
            else if (to.InImpurity && from.InImpurity) Impurity[to.Index, from.Index] += value;
            else if (from.InImpurity && !T.IsZero(value))
            {
                ref T[] coupling = ref Couplings[from.Index];
                if (coupling.Length <= to.Index) Array.Resize(ref coupling, Math.Min(bathRows, 2 * to.Index + 1));
                coupling[to.Index] += value;
            }
        }
    }

    public Matrix<T> Impurity { get; }

    /// <summary>For each impurity row, the bath's part of its column, without some of its trailing zeros.</summary>
    public T[][] Couplings { get; }

    public SparseMatrix<T> Bath { get; }
    public double Constant { get; }

    public bool SameCouplings(QuadraticPart<T> other) =>
        Impurity.Data.AsSpan().SequenceEqual(other.Impurity.Data)
        && Indices.Range(Couplings.Length).All(a => Couplings[a].AsSpan().SequenceEqual(other.Couplings[a]));
}
