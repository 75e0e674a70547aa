using Sgs.LinearAlgebra;

namespace Sgs;

/// <summary>
/// The Pfaffian of a skew-symmetric matrix, as phase and logarithm so that it neither overflows nor underflows.
/// </summary>
public static class Pfaffian
{
    /// <summary>
    /// The Pfaffian is <c>Phase · exp(Log)</c>. A matrix of odd size, or with an exactly vanishing pivot, gives (0,
    /// −∞).
    /// </summary>
    /// <exception cref="InputException">The matrix is not square, finite and skew-symmetric.</exception>
    public static (double Phase, double Log) Of(double[,] matrix) => Checked(matrix);

    /// <inheritdoc cref="Of(double[,])"/>
    public static (Complex Phase, double Log) Of(Complex[,] matrix) => Checked(matrix);

    /// <summary>
    /// Parlett-Reid elimination with partial pivoting. Reads and destroys the upper triangle of the row-major matrix.
    /// </summary>
    internal static (T Phase, double Log) InPlace<T>(Span<T> a, int n) where T : unmanaged, INumberBase<T>
    {
        if (n % 2 == 1) return (T.Zero, double.NegativeInfinity);
        T phase = T.One;
        double log = 0;
        for (int k = 0; k < n; k += 2)
        {
            Span<T> first = a.Slice(k * n, n), second = a.Slice((k + 1) * n, n);
            int best = k + 1;
            for (int j = k + 2; j < n; j++)
                if (Size(first[j]) > Size(first[best])) best = j;
            if (best != k + 1)
            {
                Exchange(a, n, k + 1, best);
                phase = -phase;
            }
            T pivot = first[k + 1];
            if (T.IsZero(pivot)) return (T.Zero, double.NegativeInfinity);
            phase *= pivot.Phase();
            log += Math.Log(pivot.Abs());
            for (int j = k + 2; j < n; j++) first[j] /= pivot;
            for (int i = k + 2; i < n - 1; i++)
            {
                Span<T> rest = a.Slice(i * n + i + 1, n - i - 1);
                if (!T.IsZero(second[i])) Vectors.AddScaled<T>(second[i], first[(i + 1)..], rest);
                if (!T.IsZero(first[i])) Vectors.AddScaled<T>(-first[i], second[(i + 1)..], rest);
            }
        }
        return (phase, log);
    }

    private static double Size<T>(T x) where T : unmanaged, INumberBase<T> => Math.Abs(x.Re()) + Math.Abs(x.Im());

    /// <summary>Swaps rows and columns p &lt; q, from row p − 1 on.</summary>
    private static void Exchange<T>(Span<T> a, int n, int p, int q) where T : unmanaged, INumberBase<T>
    {
        (a[(p - 1) * n + p], a[(p - 1) * n + q]) = (a[(p - 1) * n + q], a[(p - 1) * n + p]);
        for (int j = p + 1; j < q; j++) (a[p * n + j], a[j * n + q]) = (-a[j * n + q], -a[p * n + j]);
        a[p * n + q] = -a[p * n + q];
        for (int j = q + 1; j < n; j++) (a[p * n + j], a[q * n + j]) = (a[q * n + j], a[p * n + j]);
    }

    private static (T Phase, double Log) Checked<T>(T[,] matrix) where T : unmanaged, INumberBase<T>
    {
        ArgumentNullException.ThrowIfNull(matrix);
        int n = matrix.GetLength(0);
        if (matrix.GetLength(1) != n) throw new InputException("a Pfaffian needs a square matrix");
        Matrix<T> a = Matrix<T>.Of(n, n, (i, j) => matrix[i, j]);
        const double Rounding = 1e-12;
        if (!double.IsFinite(a.LargestEntry()) || (a + a.Transpose()).LargestEntry() > Rounding * a.LargestEntry())
            throw new InputException("a Pfaffian needs a skew-symmetric matrix of finite numbers");
        return InPlace<T>(a.Data, n);
    }
}
