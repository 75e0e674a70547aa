namespace Sgs.LinearAlgebra;

/// <summary>
/// The sign of the Pfaffian of a sparse real skew-symmetric matrix. Only the rows on the elimination front are held
/// unpacked.
/// </summary>
internal static class SparsePfaffian
{
    /// <summary>
    /// Eliminates rows in the given order, each with the partner of its largest entry. Zero for a singular matrix.
    /// </summary>
    public static int Sign(SparseMatrix<double> a, IEnumerable<int> order)
    {
        Dictionary<int, double>?[] front = new Dictionary<int, double>?[a.Size];
        bool[] gone = new bool[a.Size];
        List<int> sequence = new(a.Size);
        int sign = 1;
        foreach (int i in order)
        {
            if (gone[i]) continue;
            Dictionary<int, double> first = Row(i);
            if (first.Count == 0) return 0;
            (int j, double pivot) = first.MaxBy(entry => Math.Abs(entry.Value));
            if (pivot == 0) return 0;
            Dictionary<int, double> second = Row(j);
            first.Remove(j);
            second.Remove(i);
            (gone[i], gone[j], front[i], front[j]) = (true, true, null, null);
            sequence.AddRange(i, j);
            sign *= Math.Sign(pivot);
            foreach (int k in first.Keys) Row(k).Remove(i);
            foreach (int l in second.Keys) Row(l).Remove(j);
            foreach ((int k, double x) in first)
                foreach ((int l, double y) in second)
                    if (k != l) Row(l)[k] = -(Row(k)[l] = Row(k).GetValueOrDefault(l) - x * y / pivot);
        }
        return sign * Indices.PermutationSign([.. sequence]);

        Dictionary<int, double> Row(int i)
        {
            if (front[i] is { } unpacked) return unpacked;
            Dictionary<int, double> row = front[i] = [];
            for (int p = a.RowStart[i]; p < a.RowStart[i + 1]; p++)
                if (a.Values[p] != 0 && !gone[a.Columns[p]]) row[a.Columns[p]] = a.Values[p];
            return row;
        }
    }
}
