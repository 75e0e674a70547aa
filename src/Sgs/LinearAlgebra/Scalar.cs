using System.Runtime.CompilerServices;

namespace Sgs.LinearAlgebra;

/// <summary>
/// What generic code needs of <see cref="double"/> and <see cref="Complex"/>. The type tests fold away when compiled.
/// </summary>
internal static class Scalar
{
    private const MethodImplOptions Inline = MethodImplOptions.AggressiveInlining;

    [MethodImpl(Inline)]
    public static bool IsReal<T>() => typeof(T) == typeof(double);

    public static int Bytes<T>() => IsReal<T>() ? sizeof(double) : 2 * sizeof(double);

    [MethodImpl(Inline)]
    public static T From<T>(double x) where T : unmanaged, INumberBase<T> =>
        IsReal<T>() ? Unsafe.BitCast<double, T>(x) : Unsafe.BitCast<Complex, T>(new Complex(x, 0));

    /// <summary>Only for values known to be real when <typeparamref name="T"/> is.</summary>
    [MethodImpl(Inline)]
    public static T From<T>(Complex z) where T : unmanaged, INumberBase<T> =>
        IsReal<T>() ? Unsafe.BitCast<double, T>(z.Real) : Unsafe.BitCast<Complex, T>(z);

    [MethodImpl(Inline)]
    public static Complex ToComplex<T>(this T x) where T : unmanaged, INumberBase<T> =>
        IsReal<T>() ? new Complex(Unsafe.BitCast<T, double>(x), 0) : Unsafe.BitCast<T, Complex>(x);

    [MethodImpl(Inline)]
    public static double Re<T>(this T x) where T : unmanaged, INumberBase<T> =>
        IsReal<T>() ? Unsafe.BitCast<T, double>(x) : Unsafe.BitCast<T, Complex>(x).Real;

    [MethodImpl(Inline)]
    public static double Im<T>(this T x) where T : unmanaged, INumberBase<T> =>
        IsReal<T>() ? 0 : Unsafe.BitCast<T, Complex>(x).Imaginary;

    [MethodImpl(Inline)]
    public static T Conj<T>(this T x) where T : unmanaged, INumberBase<T> =>
        IsReal<T>() ? x : Unsafe.BitCast<Complex, T>(new Complex(x.Re(), -x.Im()));

    [MethodImpl(Inline)]
    public static T Times<T>(this T x, double factor) where T : unmanaged, INumberBase<T> =>
        IsReal<T>()
            ? Unsafe.BitCast<double, T>(x.Re() * factor)
            : Unsafe.BitCast<Complex, T>(new Complex(x.Re() * factor, x.Im() * factor));

    [MethodImpl(Inline)]
    public static double AbsSquared<T>(this T x) where T : unmanaged, INumberBase<T> =>
        IsReal<T>() ? x.Re() * x.Re() : x.Re() * x.Re() + x.Im() * x.Im();

    [MethodImpl(Inline)]
    public static double Abs<T>(this T x) where T : unmanaged, INumberBase<T> =>
        IsReal<T>() ? Math.Abs(x.Re()) : Complex.Abs(Unsafe.BitCast<T, Complex>(x));

    /// <summary>x / |x|, and 1 for zero.</summary>
    public static T Phase<T>(this T x) where T : unmanaged, INumberBase<T>
    {
        double size = x.Abs();
        return size == 0 ? T.One : From<T>(new Complex(x.Re() / size, x.Im() / size));
    }

    /// <summary>(−1)^n.</summary>
    public static int Sign(long n) => (n & 1) == 0 ? 1 : -1;

    /// <summary>Without a real or an imaginary part up to a size.</summary>
    public static Complex Above(this Complex x, double noise) =>
        new(Math.Abs(x.Real) > noise ? x.Real : 0, Math.Abs(x.Imaginary) > noise ? x.Imaginary : 0);
}
