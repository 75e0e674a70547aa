using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;

namespace Sgs.LinearAlgebra;

/// <summary>
/// Vectorised sums and updates of real and complex spans. The second span may be longer than the first.
/// <see cref="TensorPrimitives"/> takes up to a third longer for a dot product, and up to twice for an update.
/// </summary>
internal static unsafe class Vectors
{
    private const MethodImplOptions Hot = MethodImplOptions.AggressiveOptimization;

    /// <summary>The real and imaginary parts, interleaved.</summary>
    public static Span<double> AsReal<T>(this Span<T> x) where T : unmanaged => MemoryMarshal.Cast<T, double>(x);

    /// <summary>Σ x* y.</summary>
    public static T Dot<T>(ReadOnlySpan<T> x, ReadOnlySpan<T> y)
        where T : unmanaged, INumberBase<T> =>
        Product(x, y, -1);

    /// <summary>Σ x y.</summary>
    public static T PlainDot<T>(ReadOnlySpan<T> x, ReadOnlySpan<T> y)
        where T : unmanaged, INumberBase<T> =>
        Product(x, y, 1);

    public static double Norm<T>(ReadOnlySpan<T> x) where T : unmanaged, INumberBase<T> => Math.Sqrt(Dot(x, x).Re());

    public static double SquaredNorm<T>(Span<T> x) where T : unmanaged => Dot<double>(x.AsReal(), x.AsReal());

    /// <summary>y += a x.</summary>
    public static void AddScaled<T>(T a, ReadOnlySpan<T> x, Span<T> y) where T : unmanaged, INumberBase<T>
    {
        fixed (T* px = x, py = y[..x.Length])
        {
            if (Scalar.IsReal<T>()) RealAddScaled(a.Re(), (double*)px, (double*)py, x.Length);
            else ComplexAddScaled(a.ToComplex(), (Complex*)px, (Complex*)py, x.Length);
        }
    }

    public static void Scale<T>(T a, Span<T> x) where T : unmanaged, INumberBase<T>
    {
        if (Scalar.IsReal<T>()) TensorPrimitives.Multiply(x.AsReal(), a.Re(), x.AsReal());
        else
            for (int i = 0; i < x.Length; i++) x[i] *= a;
    }

    /// <summary>y = (d + shift) x, entry by entry.</summary>
    [MethodImpl(Hot)]
    public static void TimesShifted<T>(ReadOnlySpan<double> d, double shift, ReadOnlySpan<T> x, Span<T> y)
        where T : unmanaged, INumberBase<T>
    {
        fixed (double* pd = d)
        fixed (T* px = x[..d.Length], py = y[..d.Length])
        {
            int i = 0;
            Vector<double> added = new(shift);
            for (; Scalar.IsReal<T>() && i <= d.Length - Vector<double>.Count; i += Vector<double>.Count)
                ((Vector.Load(pd + i) + added) * Vector.Load((double*)px + i)).Store((double*)py + i);
            for (; i < d.Length; i++) py[i] = px[i].Times(pd[i] + shift);
        }
    }

    /// <summary>y = x / (d + shift), entry by entry. Returns Σ x* y.</summary>
    [MethodImpl(Hot)]
    public static double OverShifted<T>(ReadOnlySpan<double> d, double shift, ReadOnlySpan<T> x, Span<T> y)
        where T : unmanaged, INumberBase<T>
    {
        fixed (double* pd = d)
        fixed (T* px = x[..d.Length], py = y[..d.Length])
        {
            int i = 0;
            Vector<double> added = new(shift), sums = default;
            for (; Scalar.IsReal<T>() && i <= d.Length - Vector<double>.Count; i += Vector<double>.Count)
            {
                Vector<double> given = Vector.Load((double*)px + i), quotient = given / (Vector.Load(pd + i) + added);
                sums += given * quotient;
                quotient.Store((double*)py + i);
            }
            double sum = Vector.Sum(sums);
            for (; i < d.Length; i++)
            {
                double inverse = 1 / (pd[i] + shift);
                sum += inverse * px[i].AbsSquared();
                py[i] = px[i].Times(inverse);
            }
            return sum;
        }
    }

    /// <summary>y += x, with x rounded to the last digit of a larger number.</summary>
    [MethodImpl(Hot)]
    public static void AddRounded(ReadOnlySpan<double> x, double larger, Span<double> y)
    {
        fixed (double* px = x, py = y[..x.Length])
        {
            int i = 0;
            Vector<double> shift = new(larger);
            for (; i <= x.Length - Vector<double>.Count; i += Vector<double>.Count)
                (Vector.Load(px + i) + shift - shift + Vector.Load(py + i)).Store(py + i);
            for (; i < x.Length; i++) py[i] += px[i] + larger - larger;
        }
    }

    /// <summary>(x, y) ← (c x − s y, s x + c y).</summary>
    [MethodImpl(Hot)]
    public static void Rotate(double c, double s, Span<double> x, Span<double> y)
    {
        fixed (double* px = x, py = y[..x.Length])
        {
            int i = 0;
            for (; i <= x.Length - Vector<double>.Count; i += Vector<double>.Count)
            {
                Vector<double> a = Vector.Load(px + i), b = Vector.Load(py + i);
                (a * c - b * s).Store(px + i);
                (a * s + b * c).Store(py + i);
            }
            for (; i < x.Length; i++) (px[i], py[i]) = (c * px[i] - s * py[i], s * px[i] + c * py[i]);
        }
    }

    private static T Product<T>(ReadOnlySpan<T> x, ReadOnlySpan<T> y, int imaginarySign)
        where T : unmanaged, INumberBase<T>
    {
        fixed (T* px = x, py = y[..x.Length])
        {
            return Scalar.IsReal<T>()
                ? Scalar.From<T>(RealDot((double*)px, (double*)py, x.Length))
                : Scalar.From<T>(ComplexDot((Complex*)px, (Complex*)py, x.Length, imaginarySign));
        }
    }

    [MethodImpl(Hot)]
    private static double RealDot(double* x, double* y, int n)
    {
        int width = Vector<double>.Count, i = 0;
        Vector<double> s0 = default, s1 = default, s2 = default, s3 = default;
        for (; i <= n - 4 * width; i += 4 * width)
        {
            s0 = Vector.MultiplyAddEstimate(Vector.Load(x + i), Vector.Load(y + i), s0);
            s1 = Vector.MultiplyAddEstimate(Vector.Load(x + i + width), Vector.Load(y + i + width), s1);
            s2 = Vector.MultiplyAddEstimate(Vector.Load(x + i + 2 * width), Vector.Load(y + i + 2 * width), s2);
            s3 = Vector.MultiplyAddEstimate(Vector.Load(x + i + 3 * width), Vector.Load(y + i + 3 * width), s3);
        }
        for (; i <= n - width; i += width) s0 = Vector.MultiplyAddEstimate(Vector.Load(x + i), Vector.Load(y + i), s0);
        double sum = Vector.Sum(s0 + s1 + (s2 + s3));
        for (; i < n; i++) sum += x[i] * y[i];
        return sum;
    }

    [MethodImpl(Hot)]
    private static void RealAddScaled(double a, double* x, double* y, int n)
    {
        int i = 0;
        Vector<double> factor = new(a);
        for (; i <= n - Vector<double>.Count; i += Vector<double>.Count)
            Vector.MultiplyAddEstimate(Vector.Load(x + i), factor, Vector.Load(y + i)).Store(y + i);
        for (; i < n; i++) y[i] += a * x[i];
    }

    [MethodImpl(Hot)]
    private static Complex ComplexDot(Complex* x, Complex* y, int n, int imaginarySign)
    {
        Vector128<double> ofReal = default, ofImaginary = default;
        for (int i = 0; i < n; i++)
        {
            Vector128<double> value = Vector128.Load((double*)(y + i));
            ofReal = Vector128.MultiplyAddEstimate(Vector128.Create(x[i].Real), value, ofReal);
            ofImaginary = Vector128.MultiplyAddEstimate(Vector128.Create(x[i].Imaginary), value, ofImaginary);
        }
        return new Complex(ofReal[0] - imaginarySign * ofImaginary[1], ofReal[1] + imaginarySign * ofImaginary[0]);
    }

    [MethodImpl(Hot)]
    private static void ComplexAddScaled(Complex a, Complex* x, Complex* y, int n)
    {
        Vector128<double> byReal = Vector128.Create(a.Real, a.Imaginary);
        Vector128<double> byImaginary = Vector128.Create(-a.Imaginary, a.Real);
        for (int i = 0; i < n; i++)
        {
            Vector128<double> before = Vector128.Load((double*)(y + i));
            Vector128<double> sum = Vector128.MultiplyAddEstimate(Vector128.Create(x[i].Real), byReal, before);
            Vector128.MultiplyAddEstimate(Vector128.Create(x[i].Imaginary), byImaginary, sum).Store((double*)(y + i));
        }
    }

    /// <summary>Replaces a row-major n × n matrix A by (A − Aᵀ) / 2.</summary>
    public static void Antisymmetrise<T>(Span<T> a, int n) where T : unmanaged, INumberBase<T>
    {
        for (int k = 0; k < n; k++)
            for (int i = 0; i <= k; i++) a[i * n + k] = -(a[k * n + i] = (a[k * n + i] - a[i * n + k]).Times(0.5));
    }

    /// <summary>The straight lines through points of ascending x, evaluated at one place.</summary>
    public static double Interpolate(double[] x, double[] y, double at)
    {
        int found = Array.BinarySearch(x, at);
        int right = Math.Clamp(found < 0 ? ~found : found, 1, x.Length - 1);
        return double.Lerp(y[right - 1], y[right], (at - x[right - 1]) / (x[right] - x[right - 1]));
    }
}
