using System.Runtime.CompilerServices;

namespace Sgs.LinearAlgebra;

/// <summary>Complex lanes: one register of real parts and one of imaginary parts.</summary>
internal struct ComplexLanes<TReal>(TReal real, TReal imaginary) : ILanes<ComplexLanes<TReal>, Complex>
    where TReal : unmanaged, ILanes<TReal, double>
{
    private const MethodImplOptions Inline = MethodImplOptions.AggressiveInlining;
    private TReal re = real, im = imaginary;

    public static int Count => TReal.Count;
    public static int TileRows => TReal.TileColumns - 1;
    public static int TileColumns => TReal.TileColumns - 1;

    [MethodImpl(Inline)]
    public static ComplexLanes<TReal> Broadcast(Complex value) =>
        new(TReal.Broadcast(value.Real), TReal.Broadcast(value.Imaginary));

    [MethodImpl(Inline)]
    public static ComplexLanes<TReal> MultiplyAdd(ComplexLanes<TReal> a, ComplexLanes<TReal> b, ComplexLanes<TReal> c)
    {
        TReal real = TReal.MultiplyAdd(a.re, b.re, TReal.MultiplyAdd(default(TReal) - a.im, b.im, c.re));
        TReal imaginary = TReal.MultiplyAdd(a.re, b.im, TReal.MultiplyAdd(a.im, b.re, c.im));
        return new(real, imaginary);
    }

    [MethodImpl(Inline)]
    public static void AddProduct(ref ComplexLanes<TReal> sum, ComplexLanes<TReal> a, ComplexLanes<TReal> b)
    {
        TReal.AddProduct(ref sum.re, default(TReal) - a.im, b.im);
        TReal.AddProduct(ref sum.im, a.im, b.re);
        TReal.AddProduct(ref sum.re, a.re, b.re);
        TReal.AddProduct(ref sum.im, a.re, b.im);
    }

    [MethodImpl(Inline)]
    public static ComplexLanes<TReal> operator +(ComplexLanes<TReal> a, ComplexLanes<TReal> b) =>
        new(a.re + b.re, a.im + b.im);

    [MethodImpl(Inline)]
    public static ComplexLanes<TReal> operator -(ComplexLanes<TReal> a, ComplexLanes<TReal> b) =>
        new(a.re - b.re, a.im - b.im);

    [MethodImpl(Inline)]
    public static ComplexLanes<TReal> operator *(ComplexLanes<TReal> a, ComplexLanes<TReal> b) =>
        new(a.re * b.re - a.im * b.im, TReal.MultiplyAdd(a.re, b.im, a.im * b.re));

    [MethodImpl(Inline)]
    public static ComplexLanes<TReal> Reciprocal(ComplexLanes<TReal> a)
    {
        TReal scale = TReal.Reciprocal(AbsSquared(a).re);
        return new(a.re * scale, default(TReal) - a.im * scale);
    }

    [MethodImpl(Inline)]
    public static ComplexLanes<TReal> AbsSquared(ComplexLanes<TReal> a) =>
        new(TReal.MultiplyAdd(a.re, a.re, a.im * a.im), default);

    [MethodImpl(Inline)]
    public static ComplexLanes<TReal> Max(ComplexLanes<TReal> a, ComplexLanes<TReal> b) =>
        new(TReal.Max(a.re, b.re), default);

    [MethodImpl(Inline)]
    public static uint Below(ComplexLanes<TReal> a, ComplexLanes<TReal> b) => TReal.Below(a.re, b.re);

    [MethodImpl(Inline)]
    public static Complex Sum(ComplexLanes<TReal> a) => new(TReal.Sum(a.re), TReal.Sum(a.im));

    [MethodImpl(Inline)]
    public static Complex Get(ref ComplexLanes<TReal> lanes, int lane) =>
        new(TReal.Get(ref lanes.re, lane), TReal.Get(ref lanes.im, lane));

    [MethodImpl(Inline)]
    public static void Set(ref ComplexLanes<TReal> lanes, int lane, Complex value)
    {
        TReal.Set(ref lanes.re, lane, value.Real);
        TReal.Set(ref lanes.im, lane, value.Imaginary);
    }
}
