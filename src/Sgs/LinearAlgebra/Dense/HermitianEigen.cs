using System.Runtime.CompilerServices;
using Sgs.Parallel;

namespace Sgs.LinearAlgebra;

/// <summary>
/// Eigenproblems of Hermitian matrices by Householder reflections and implicit QL steps, arranged to act on whole rows.
/// </summary>
internal static class HermitianEigen
{
    /// <summary>Below this size loading the system's LAPACK takes longer than it saves.</summary>
    private const int LapackFrom = 400;

    /// <summary>An eigenvalue takes two or three QL steps, so this many mean that the matrix is not finite.</summary>
    private const int MaxSweeps = 200;

    /// <summary>The rounding of an entry beside its diagonal neighbours.</summary>
    private const double RelativeNoise = 1e-16;

    /// <summary>The matrix is scaled to entries of order one, so this only ends the chase of rounding noise.</summary>
    private const double AbsoluteNoise = 1e-19;

    /// <summary>Keeps the scale of a vanishing matrix invertible.</summary>
    private const double SmallestScale = 1e-300;

    /// <summary>A row that is smaller needs no reflection, and its squares would underflow.</summary>
    private const double VanishingRow = 1e-100;

    /// <summary>Ascending eigenvalues, with the eigenvectors as columns.</summary>
    public static (double[] Values, Matrix<T> Vectors) Decompose<T>(Matrix<T> matrix)
        where T : unmanaged, INumberBase<T>
    {
        if (matrix.Rows >= LapackFrom && SystemLapack.TryDecompose(matrix) is { } tuned) return tuned;
        (double[] values, Matrix<T> rows) = Project(matrix, Matrix<T>.Identity(matrix.Rows));
        return (values, rows.Adjoint());
    }

    /// <summary>
    /// Ascending eigenvalues and U† X for the eigenvectors U, which is cheaper than U itself when X has few columns.
    /// </summary>
    public static (double[] Values, Matrix<T> Projections) Project<T>(Matrix<T> matrix, Matrix<T> x)
        where T : unmanaged, INumberBase<T>
    {
        int n = matrix.Rows;
        double[] diagonal = new double[n], below = new double[n];
        double scale = Math.Max(matrix.LargestEntry(), SmallestScale);
        x = x.Copy();
        Tridiagonalise(1 / scale * matrix, x, diagonal, below);
        Diagonalise(diagonal, below, x.Data.AsSpan().AsReal());
        int[] order = Indices.Range(n);
        Array.Sort(diagonal, order);
        Vectors.Scale(scale, diagonal.AsSpan());
        return (diagonal, x.PickRows(order));
    }

    /// <summary>f(matrix).</summary>
    public static Matrix<T> Apply<T>(Matrix<T> matrix, Func<double, double> f) where T : unmanaged, INumberBase<T>
    {
        (double[] values, Matrix<T> vectors) = Decompose(matrix);
        return vectors * vectors.Adjoint().ScaleRows(Array.ConvertAll(values, value => f(value)));
    }

    /// <summary>
    /// Reads and destroys the lower triangle. The phases are chosen so that the tridiagonal matrix is real.
    /// </summary>
    private static void Tridiagonalise<T>(Matrix<T> a, Matrix<T> x, double[] diagonal, double[] below)
        where T : unmanaged, INumberBase<T>
    {
        int n = a.Rows;
        T[] v = new T[n];
        T[] p = new T[n];
        T[] vBar = new T[n];
        T[] pBar = new T[n];
        T[] combined = new T[x.Columns];
        T phase = T.One;
        for (int i = n - 1; i >= 0; i--)
        {
            RunControl.Poll();
            diagonal[i] = a[i, i].Re();
            Vectors.Scale(phase, x.Row(i));
            if (i == 0) break;
            for (int k = 0; k < i; k++) v[k] = a[i, k].Conj();
            double norm = below[i - 1] = Vectors.Norm<T>(v.AsSpan(0, i));
            if (norm < VanishingRow) continue;
            T target = -v[i - 1].Phase();
            phase *= target.Conj();
            v[i - 1] -= target.Times(norm);
            Vectors.Scale(Scalar.From<T>(Math.Sqrt(2) / Vectors.Norm<T>(v.AsSpan(0, i))), v.AsSpan(0, i));
            for (int k = 0; k < i; k++) (vBar[k], pBar[k]) = (v[k].Conj(), T.Zero);
            for (int k = 0; k < i; k++)
            {
                p[k] = Vectors.PlainDot<T>(a.Row(k)[..(k + 1)], v);
                Vectors.AddScaled<T>(vBar[k], a.Row(k)[..k], pBar);
            }
            for (int k = 0; k < i; k++) p[k] += pBar[k].Conj();
            Vectors.AddScaled<T>(Vectors.Dot<T>(v.AsSpan(0, i), p).Times(-0.5), v.AsSpan(0, i), p);
            for (int k = 0; k < i; k++) pBar[k] = p[k].Conj();
            Array.Clear(combined);
            for (int k = 0; k < i; k++)
            {
                Vectors.AddScaled<T>(-v[k], pBar.AsSpan(0, k + 1), a.Row(k));
                Vectors.AddScaled<T>(-p[k], vBar.AsSpan(0, k + 1), a.Row(k));
                Vectors.AddScaled<T>(vBar[k], x.Row(k), combined);
            }
            for (int k = 0; k < i; k++) Vectors.AddScaled<T>(-v[k], combined, x.Row(k));
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static bool IsNegligible(double between, double above, double below) =>
        Math.Abs(between) <= RelativeNoise * (Math.Abs(above) + Math.Abs(below)) + AbsoluteNoise;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Diagonalise(double[] d, double[] e, Span<double> rows)
    {
        int n = d.Length, width = n == 0 ? 0 : rows.Length / n;
        for (int low = 0; low < n; low++)
            for (int sweep = 0; ; sweep++)
            {
                int high = low;
                while (high < n - 1 && !IsNegligible(e[high], d[high], d[high + 1])) high++;
                if (high == low) break;
                if (sweep == MaxSweeps) throw new ArithmeticException("An eigenproblem did not converge.");
                double g = (d[low + 1] - d[low]) / (2 * e[low]);
                double s = 1;
                double c = 1;
                double shift = 0;
                g = d[high] - d[low] + e[low] / (g + Math.CopySign(Math.Sqrt(g * g + 1), g));
                int i = high - 1;
                for (; i >= low; i--)
                {
                    double f = s * e[i];
                    double b = c * e[i];
                    double r = e[i + 1] = Math.Sqrt(f * f + g * g);
                    if (r == 0) break;
                    (s, c) = (f / r, g / r);
                    g = d[i + 1] - shift;
                    r = (d[i] - g) * s + 2 * c * b;
                    shift = s * r;
                    d[i + 1] = g + shift;
                    g = c * r - b;
                    Vectors.Rotate(c, s, rows.Slice(i * width, width), rows.Slice((i + 1) * width, width));
                }
                d[i + 1] -= shift;
                if (i < low) e[low] = g;
                e[high] = 0;
            }
    }
}
