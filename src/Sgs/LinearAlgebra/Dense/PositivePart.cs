using System.Runtime.CompilerServices;

namespace Sgs.LinearAlgebra;

/// <summary>
/// The positive part of a small Hermitian matrix that changes little from one call to the next. Its eigenvectors are
/// kept, and one sweep of Jacobi's rotations follows them. What it returns is positive however far they lag.
/// </summary>
internal sealed class PositivePart<T>(int size) where T : unmanaged, INumberBase<T>
{
    /// <summary>An element below this share of the difference of its diagonal is not worth a rotation.</summary>
    private const double Negligible = 1e-15;

    /// <summary>The eigenvectors, a row each.</summary>
    private readonly T[] vectors = Matrix<T>.Identity(size).Data;

    private readonly T[] turned = new T[size * size], half = new T[size * size];

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Of(ReadOnlySpan<T> matrix, Span<T> positive)
    {
        int n = size;
        (T[] v, T[] b) = (vectors, turned);
        for (int j = 0; j < n; j++)
            for (int a = 0; a < n; a++)
            {
                T sum = T.Zero;
                for (int c = 0; c < n; c++) sum += matrix[a * n + c] * v[j * n + c];
                half[j * n + a] = sum;
            }
        for (int i = 0; i < n; i++)
            for (int j = i; j < n; j++)
            {
                T sum = T.Zero;
                for (int a = 0; a < n; a++) sum += v[i * n + a].Conj() * half[j * n + a];
                (b[j * n + i], b[i * n + j]) = (sum.Conj(), sum);
            }
        for (int p = 0; p < n; p++)
            for (int q = p + 1; q < n; q++) Annul(p, q);

        positive.Clear();
        for (int k = 0; k < n; k++)
            for (int a = 0; a < n && b[k * n + k].Re() > 0; a++)
            {
                T left = v[k * n + a].Times(b[k * n + k].Re());
                for (int c = 0; c < n; c++) positive[a * n + c] += left * v[k * n + c].Conj();
            }
    }

    /// <summary>Turns two eigenvectors until the element between them vanishes.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Annul(int p, int q)
    {
        int n = size;
        (T[] v, T[] b) = (vectors, turned);
        double squared = b[p * n + q].AbsSquared(), difference = (b[q * n + q].Re() - b[p * n + p].Re()) / 2;
        if (squared <= Negligible * Negligible * difference * difference || squared < 1e-290) return;
        double perElement = 1 / (difference + Math.CopySign(Math.Sqrt(difference * difference + squared), difference));
        double cosine = 1 / Math.Sqrt(1 + squared * perElement * perElement);
        T sine = b[p * n + q].Times(perElement * cosine);
        (T first, T second) Turned(T x, T y, T by) => (x.Times(cosine) - by.Conj() * y, y.Times(cosine) + by * x);
        for (int a = 0; a < n; a++)
        {
            (v[p * n + a], v[q * n + a]) = Turned(v[p * n + a], v[q * n + a], sine);
            (b[a * n + p], b[a * n + q]) = Turned(b[a * n + p], b[a * n + q], sine);
        }
        for (int a = 0; a < n; a++) (b[p * n + a], b[q * n + a]) = Turned(b[p * n + a], b[q * n + a], sine.Conj());
    }
}
