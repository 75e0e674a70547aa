namespace Sgs.LinearAlgebra;

/// <summary>Linear least squares by QR.</summary>
internal static class LeastSquares
{
    /// <summary>
    /// The best x for A x = b, its standard errors, and the sum of the squared residuals. NaN if the columns are
    /// dependent.
    /// </summary>
    public static (double[] Best, double[] Errors, double Residual) Solve(Matrix<double> a, double[] b)
    {
        Matrix<double> q = a.Orthonormalise(), target = new(b.Length, 1, b);
        double[] unknown = [.. Enumerable.Repeat(double.NaN, a.Columns)];
        if (q.Columns < a.Columns) return (unknown, unknown, double.NaN);
        Matrix<double> inverse = q.AdjointTimes(a).Inverse();
        Matrix<double> best = inverse * q.AdjointTimes(target);
        double residual = Math.Pow((a * best - target).Norm(), 2);
        double scatter = Math.Sqrt(residual / Math.Max(1, a.Rows - a.Columns));
        double ErrorOf(int j) => scatter * Vectors.Norm<double>(inverse.Row(j));
        double[] errors = Array.ConvertAll(Indices.Range(a.Columns), ErrorOf);
        return (best.Data, errors, residual);
    }
}
