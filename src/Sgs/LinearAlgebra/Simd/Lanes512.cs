using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace Sgs.LinearAlgebra;

/// <summary>
/// Real lanes in a 512-bit register. The runtime has no public interface over its vector types, hence one wrapper each.
/// </summary>
internal struct Lanes512(Vector512<double> value) : ILanes<Lanes512, double>
{
    private const MethodImplOptions Inline = MethodImplOptions.AggressiveInlining;
    private Vector512<double> v = value;

    public static int Count => 8;
    public static int TileRows => 4;
    public static int TileColumns => 4;

    [MethodImpl(Inline)] public static Lanes512 Broadcast(double value) => new(Vector512.Create(value));
    [MethodImpl(Inline)]
    public static Lanes512 MultiplyAdd(Lanes512 a, Lanes512 b, Lanes512 c) =>
        new(Vector512.MultiplyAddEstimate(a.v, b.v, c.v));
    [MethodImpl(Inline)]
    public static void AddProduct(ref Lanes512 sum, Lanes512 a, Lanes512 b) =>
        sum.v = Vector512.MultiplyAddEstimate(a.v, b.v, sum.v);
    [MethodImpl(Inline)] public static Lanes512 operator +(Lanes512 a, Lanes512 b) => new(a.v + b.v);
    [MethodImpl(Inline)] public static Lanes512 operator -(Lanes512 a, Lanes512 b) => new(a.v - b.v);
    [MethodImpl(Inline)] public static Lanes512 operator *(Lanes512 a, Lanes512 b) => new(a.v * b.v);
    [MethodImpl(Inline)] public static Lanes512 Reciprocal(Lanes512 a) => new(Vector512<double>.One / a.v);
    [MethodImpl(Inline)] public static Lanes512 AbsSquared(Lanes512 a) => new(a.v * a.v);
    [MethodImpl(Inline)] public static Lanes512 Max(Lanes512 a, Lanes512 b) => new(Vector512.MaxNative(a.v, b.v));
    [MethodImpl(Inline)]
    public static uint Below(Lanes512 a, Lanes512 b) =>
        (uint)Vector512.LessThan(a.v, b.v).ExtractMostSignificantBits();
    [MethodImpl(Inline)] public static double Sum(Lanes512 a) => Lanes256.Sum(new(a.v.GetLower() + a.v.GetUpper()));
    [MethodImpl(Inline)]
    public static double Get(ref Lanes512 lanes, int lane) =>
        Unsafe.Add(ref Unsafe.As<Lanes512, double>(ref lanes), lane);
    [MethodImpl(Inline)]
    public static void Set(ref Lanes512 lanes, int lane, double value) =>
        Unsafe.Add(ref Unsafe.As<Lanes512, double>(ref lanes), lane) = value;
}
