using Sgs.Parallel;

namespace Sgs.LinearAlgebra;

/// <summary>Elimination and orthogonalisation of dense matrices.</summary>
internal static class Decompositions
{
    /// <summary>A matrix of more rows takes long enough that a stop must be able to end its work.</summary>
    private const int Large = 100;

    /// <summary>
    /// A⁻¹ B by Gauss-Jordan elimination with partial pivoting. For a singular A the determinant is zero and the
    /// solution meaningless.
    /// </summary>
    public static Matrix<T> Solve<T>(this Matrix<T> a, Matrix<T> b, out T determinant)
        where T : unmanaged, INumberBase<T>
    {
        int n = a.Rows;
        Matrix<T> both = Matrix<T>.Beside(n, a, b);
        determinant = T.One;
        for (int k = 0; k < n; k++)
        {
            if (n > Large) RunControl.Poll();
            int best = k;
            for (int i = k + 1; i < n; i++)
                if (both[i, k].AbsSquared() > both[best, k].AbsSquared()) best = i;
            Span<T> pivotRow = both.Row(k)[k..];
            if (best != k)
            {
                Span<T> other = both.Row(best)[k..];
                for (int j = 0; j < other.Length; j++) (pivotRow[j], other[j]) = (other[j], pivotRow[j]);
                determinant = -determinant;
            }
            determinant *= pivotRow[0];
            if (T.IsZero(pivotRow[0])) break;
            Vectors.Scale(T.One / pivotRow[0], pivotRow);
            for (int i = b.Columns == 0 ? k : 0; i < n; i++)
                if (i != k && !T.IsZero(both[i, k])) Vectors.AddScaled<T>(-both[i, k], pivotRow, both.Row(i)[k..]);
        }
        return both.ColumnRange(n, b.Columns);
    }

    public static Matrix<T> Solve<T>(this Matrix<T> a, Matrix<T> b)
        where T : unmanaged, INumberBase<T> =>
        a.Solve(b, out _);

    public static Matrix<T> Inverse<T>(this Matrix<T> a)
        where T : unmanaged, INumberBase<T> =>
        a.Solve(Matrix<T>.Identity(a.Rows));

    public static T Determinant<T>(this Matrix<T> a) where T : unmanaged, INumberBase<T>
    {
        a.Solve(new Matrix<T>(a.Rows, 0), out T determinant);
        return determinant;
    }

    /// <summary>The lower triangular L with L L† = A, or null if A is not positive definite.</summary>
    public static Matrix<T>? Cholesky<T>(this Matrix<T> a) where T : unmanaged, INumberBase<T>
    {
        Matrix<T> l = new(a.Rows, a.Rows);
        for (int i = 0; i < a.Rows; i++)
            for (int j = 0; j <= i; j++)
            {
                T rest = a[i, j] - Vectors.Dot<T>(l.Row(j)[..j], l.Row(i));
                if (j < i) l[i, j] = rest.Times(1 / l[j, j].Re());
                else if (rest.Re() > 0) l[i, i] = Scalar.From<T>(Math.Sqrt(rest.Re()));
                else return null;
            }
        return l;
    }

    /// <summary>
    /// Cholesky with pivoting, of a Gram matrix: picks vectors until the squared distance of all others from their span
    /// is below <paramref name="cut"/>, and returns them with the factor of their own Gram matrix.
    /// </summary>
    public static (int[] Picked, Matrix<T> Factor) IndependentVectors<T>(this Matrix<T> gram, double cut)
        where T : unmanaged, INumberBase<T>
    {
        int n = gram.Rows;
        Matrix<T> l = new(n, n);
        double[] left = new double[n];
        for (int i = 0; i < n; i++) left[i] = gram[i, i].Re();
        List<int> picked = [];
        for (int k = 0; k < n; k++)
        {
            RunControl.Poll();
            int pivot = Array.IndexOf(left, left.Max());
            if (left[pivot] <= cut) break;
            double root = Math.Sqrt(left[pivot]);
            (l[pivot, k], left[pivot]) = (Scalar.From<T>(root), 0);
            for (int i = 0; i < n; i++)
            {
                if (left[i] <= cut) continue;
                l[i, k] = (gram[pivot, i].Conj() - Vectors.Dot<T>(l.Row(pivot)[..k], l.Row(i))).Times(1 / root);
                left[i] -= l[i, k].AbsSquared();
            }
            picked.Add(pivot);
        }
        return ([.. picked], l.PickRows(picked).ColumnRange(0, picked.Count));
    }

    /// <summary>R with R† R = A but for a diagonal below the cut, by Cholesky's method with pivoting.</summary>
    public static Matrix<T> LowRankRoot<T>(this Matrix<T> a, double cut) where T : unmanaged, INumberBase<T>
    {
        int n = a.Rows;
        double[] left = Array.ConvertAll(Indices.Range(n), i => a[i, i].Re());
        List<T[]> rows = [];
        while (rows.Count < n && left.Max() is var largest && largest > cut)
        {
            int pivot = Array.IndexOf(left, largest);
            T[] row = a.Row(pivot).ToArray();
            foreach (T[] earlier in rows) Vectors.AddScaled<T>(-earlier[pivot].Conj(), earlier, row);
            Vectors.Scale(1 / Math.Sqrt(largest), row.AsSpan().AsReal());
            for (int i = 0; i < n; i++) left[i] -= row[i].AbsSquared();
            left[pivot] = 0;
            rows.Add(row);
        }
        Matrix<T> root = new(rows.Count, n);
        for (int k = 0; k < rows.Count; k++) rows[k].CopyTo(root.Row(k));
        return root;
    }

    /// <summary>L⁻¹ B for a lower triangular L, in panels so that most of the work is matrix products.</summary>
    public static Matrix<T> SolveLower<T>(this Matrix<T> l, Matrix<T> b) where T : unmanaged, INumberBase<T>
    {
        const int Panel = 48;
        Matrix<T> x = b.Copy();
        for (int first = 0; first < l.Rows; first += Panel)
        {
            RunControl.Poll();
            int count = Math.Min(Panel, l.Rows - first);
            if (first > 0)
            {
                T[] known = new T[count * x.Columns];
                Matrix<T> beside = l.Block(first, count, 0, first);
                MatrixProduct.Multiply<T>(beside.Data, false, x.Data, known, count, first, x.Columns);
                Vectors.AddScaled<T>(-T.One, known, x.Data.AsSpan(first * x.Columns));
            }
            for (int i = first; i < first + count; i++)
            {
                for (int j = first; j < i; j++) Vectors.AddScaled<T>(-l[i, j], x.Row(j), x.Row(i));
                Vectors.Scale(T.One / l[i, i], x.Row(i));
            }
        }
        return x;
    }

    /// <summary>
    /// Gram-Schmidt on the columns, twice over. A column is left out if no more than <paramref name="cut"/> of it is
    /// new.
    /// </summary>
    public static Matrix<T> Orthonormalise<T>(this Matrix<T> a, double cut = 0) where T : unmanaged, INumberBase<T>
    {
        Matrix<T> rows = a.Adjoint();
        return rows.PickRows(rows.OrthonormaliseRows(cut)).Adjoint();
    }

    /// <summary>The same for rows, in place. It returns those that are kept.</summary>
    public static List<int> OrthonormaliseRows<T>(this Matrix<T> rows, double cut = 0)
        where T : unmanaged, INumberBase<T>
    {
        List<int> kept = [];
        for (int i = 0; i < rows.Rows && kept.Count < rows.Columns; i++)
        {
            if (rows.Columns > Large) RunControl.Poll();
            for (int pass = 0; pass < 2; pass++)
                foreach (int j in kept)
                    Vectors.AddScaled<T>(-Vectors.Dot<T>(rows.Row(j), rows.Row(i)), rows.Row(j), rows.Row(i));
            double norm = Vectors.Norm<T>(rows.Row(i));
            if (norm <= cut) continue;
            Vectors.Scale(Scalar.From<T>(1 / norm), rows.Row(i));
            kept.Add(i);
        }
        return kept;
    }

    /// <summary>An orthonormal basis of what orthonormal columns leave out. It depends on their span alone.</summary>
    public static Matrix<T> Complement<T>(this Matrix<T> basis) where T : unmanaged, INumberBase<T> =>
        Matrix<T>.Beside(basis.Rows, basis, new Rng(1).Gaussian<T>(basis.Rows, basis.Rows - basis.Columns))
            .Orthonormalise().ColumnRange(basis.Columns, basis.Rows - basis.Columns);
}
