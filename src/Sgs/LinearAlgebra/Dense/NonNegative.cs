using Sgs.Parallel;

namespace Sgs.LinearAlgebra;

/// <summary>Least squares with no negative unknown, by the active-set method of Lawson and Hanson.</summary>
internal static class NonNegative
{
    /// <summary>
    /// A column whose cosine with the residual is smaller gains nothing, and one this dependent is no use.
    /// </summary>
    private const double Orthogonal = 1e-10, Dependent = 1e-13;

    /// <param name="a">The matrix.</param>
    /// <param name="b">The right-hand side.</param>
    public static double[] Solve(Matrix<double> a, double[] b)
    {
        // Each row of this table is a column of Qᵀ A, and the last is Qᵀ b. The free columns are triangular.
        int n = a.Columns;
        Matrix<double> table = Matrix<double>.Beside(a.Rows, a, new Matrix<double>(a.Rows, 1, b)).Transpose();
        double[] norms = Array.ConvertAll(Indices.Range(n), j => Vectors.Norm<double>(table.Row(j)));
        double[] x = new double[n];
        List<int> free = [];
        HashSet<int> refused = [];
        for (int step = 0; step < 10 * n; step++)
        {
            RunControl.Poll();
            int used = free.Count;
            double Slope(int j) => Vectors.Dot<double>(table.Row(j)[used..], table.Row(n)[used..]) / norms[j];
            bool IsIndependent(int j) => Vectors.Norm<double>(table.Row(j)[used..]) > Dependent * norms[j];
            int[] open = Indices.Where(n, j => x[j] == 0 && !refused.Contains(j) && IsIndependent(j));
            if (open.Length == 0) break;
            int best = open.MaxBy(Slope);
            if (!(Slope(best) > Orthogonal * Vectors.Norm<double>(table.Row(n)[used..]))) break;
            Reflect(table, best, used);
            free.Add(best);
            while (StepTowards(x, free, BackSubstitute(table, free)) is int blocked) Release(table, free, blocked);
            if (x[best] == 0) refused.Add(best);
            else refused.Clear();
        }
        return x;
    }

    /// <summary>
    /// Moves x towards the free solution, and returns the place of the unknown that reaches zero first.
    /// </summary>
    private static int? StepTowards(double[] x, List<int> free, double[] goal)
    {
        double Share(int k) => goal[k] > 0 ? 1 : x[free[k]] / Math.Max(x[free[k]] - goal[k], double.Epsilon);
        int[] blocking = Indices.Where(free.Count, k => goal[k] <= 0);
        int? first = blocking.Length == 0 ? null : blocking.MinBy(Share);
        double share = first is int place ? Share(place) : 1;
        for (int k = 0; k < free.Count; k++)
            x[free[k]] = k == first ? 0 : Math.Max(double.Lerp(x[free[k]], goal[k], share), double.Epsilon);
        return first;
    }

    private static double[] BackSubstitute(Matrix<double> table, List<int> free)
    {
        double[] z = table.Row(table.Rows - 1)[..free.Count].ToArray();
        for (int k = free.Count - 1; k >= 0; k--)
        {
            z[k] /= table[free[k], k];
            Vectors.AddScaled<double>(-z[k], table.Row(free[k])[..k], z);
        }
        return z;
    }

    /// <summary>The Householder reflection that clears a column below a row, on all columns.</summary>
    private static void Reflect(Matrix<double> table, int column, int row)
    {
        double[] v = table.Row(column)[row..].ToArray();
        v[0] += Math.CopySign(Vectors.Norm<double>(v), v[0]);
        double factor = -2 / Vectors.Dot<double>(v, v);
        for (int j = 0; j < table.Rows; j++)
            Vectors.AddScaled<double>(factor * Vectors.Dot<double>(v, table.Row(j)[row..]), v, table.Row(j)[row..]);
        table.Row(column)[(row + 1)..].Clear();
    }

    /// <summary>Takes a column out of the triangle, which Givens rotations then restore.</summary>
    private static void Release(Matrix<double> table, List<int> free, int place)
    {
        free.RemoveAt(place);
        for (int k = place; k < free.Count; k++)
        {
            double size = double.Hypot(table[free[k], k], table[free[k], k + 1]);
            (double cosine, double sine) = (table[free[k], k] / size, table[free[k], k + 1] / size);
            for (int j = 0; j < table.Rows; j++)
                (table[j, k], table[j, k + 1]) =
                    (cosine * table[j, k] + sine * table[j, k + 1], cosine * table[j, k + 1] - sine * table[j, k]);
        }
    }
}
