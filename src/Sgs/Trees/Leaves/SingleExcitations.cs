using Sgs.LinearAlgebra;

namespace Sgs.Trees;

/// <summary>
/// The pairs of a set's determinants that differ in one orbital, row by row. They are the entries of every one-body
/// operator, and are found through the determinants with one particle fewer that they share.
/// </summary>
internal sealed class SingleExcitations
{
    private readonly int[] start, columns;

    /// <summary>For ⟨row| b†_p b_q |column⟩ = ±1, the number ±(1 + p n + q).</summary>
    private readonly int[] moves;

    public SingleExcitations(DeterminantSet set, int orbitals)
    {
        int[] firstHole = new int[set.Count + 1];
        for (int row = 0; row < set.Count; row++) firstHole[row + 1] = firstHole[row] + set[row].Count;
        int[] removed = new int[firstHole[^1]], rowOf = new int[removed.Length];
        int[] group = new int[removed.Length];
        DeterminantSet fewer = new(removed.Length / 2);
        for (int row = 0, hole = 0; row < set.Count; row++)
            for (int p = 0; p < orbitals; p++)
            {
                if (!set[row].Has(p)) continue;
                (removed[hole], rowOf[hole]) = (p, row);
                group[hole++] = fewer.Add(set[row].Flip(p));
            }

        // The holes, sorted by the determinant that they leave.
        int[] first = new int[fewer.Count + 1], sorted = new int[group.Length];
        foreach (int left in group) first[left]++;
        long entries = first.Sum(size => (long)size * (size - 1));
        for (int left = 0; left < fewer.Count; left++) first[left + 1] += first[left];
        for (int hole = group.Length - 1; hole >= 0; hole--) sorted[--first[group[hole]]] = hole;

        start = new int[set.Count + 1];
        columns = new int[entries + set.Count];
        moves = new int[columns.Length];
        for (int row = 0, at = 0; row < set.Count; start[++row] = at)
        {
            columns[at++] = row;
            for (int hole = firstHole[row]; hole < firstHole[row + 1]; hole++)
                foreach (int other in sorted.AsSpan(first[group[hole]]..first[group[hole] + 1]))
                {
                    if (other == hole) continue;
                    int passed = hole - firstHole[row] + other - firstHole[columns[at] = rowOf[other]];
                    moves[at++] = Scalar.Sign(passed) * (1 + removed[hole] * orbitals + removed[other]);
                }
        }
    }

    /// <summary>The matrix of a one-body operator, with this diagonal.</summary>
    public SparseRows<T> Matrix<T>(Matrix<T> oneBody, Func<int, T> diagonal) where T : unmanaged, INumberBase<T>
    {
        T[] values = new T[moves.Length], elements = oneBody.Data;
        for (int row = 0; row < start.Length - 1; row++)
        {
            values[start[row]] = diagonal(row);
            for (int e = start[row] + 1; e < start[row + 1]; e++)
                values[e] = elements[Math.Abs(moves[e]) - 1].Times(Math.Sign(moves[e]));
        }
        return new SparseRows<T>(start, columns, values);
    }

    /// <summary>ρ_pq = Σ ⟨bra| b†_q b_p |ket⟩, summed over the columns, for states that make it Hermitian.</summary>
    public Matrix<T> Density<T>(DeterminantSet set, int orbitals, Panel<T> bra, Panel<T> ket)
        where T : unmanaged, INumberBase<T>
    {
        Matrix<T> half = new(orbitals, orbitals);
        for (int row = 0; row < set.Count; row++)
        {
            Span<T> left = bra.PaddedRow(row);
            T weight = Vectors.Dot<T>(left, ket.PaddedRow(row)).Times(0.5);
            for (int p = 0; p < orbitals; p++)
                if (set[row].Has(p)) half[p, p] += weight;
            for (int e = start[row] + 1; e < start[row + 1]; e++)
            {
                if (columns[e] > row) continue;
                T overlap = Vectors.Dot<T>(left, ket.PaddedRow(columns[e]));
                half.Data[Math.Abs(moves[e]) - 1] += overlap.Times(Math.Sign(moves[e]));
            }
        }
        return half.Transpose() + half.Conjugate();
    }
}
