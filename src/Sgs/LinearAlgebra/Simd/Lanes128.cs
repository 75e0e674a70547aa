using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.Arm;

namespace Sgs.LinearAlgebra;

/// <summary>
/// Real lanes in a 128-bit register. The runtime has no public interface over its vector types, hence one wrapper each.
/// </summary>
internal struct Lanes128(Vector128<double> value) : ILanes<Lanes128, double>
{
    private const MethodImplOptions Inline = MethodImplOptions.AggressiveInlining;
    private Vector128<double> v = value;

    public static int Count => 2;
    public static int TileRows => 4;
    public static int TileColumns => AdvSimd.Arm64.IsSupported ? 4 : 3;

    [MethodImpl(Inline)] public static Lanes128 Broadcast(double value) => new(Vector128.Create(value));
    [MethodImpl(Inline)]
    public static Lanes128 MultiplyAdd(Lanes128 a, Lanes128 b, Lanes128 c) =>
        new(Vector128.MultiplyAddEstimate(a.v, b.v, c.v));
    [MethodImpl(Inline)]
    public static void AddProduct(ref Lanes128 sum, Lanes128 a, Lanes128 b) =>
        sum.v = Vector128.MultiplyAddEstimate(a.v, b.v, sum.v);
    [MethodImpl(Inline)] public static Lanes128 operator +(Lanes128 a, Lanes128 b) => new(a.v + b.v);
    [MethodImpl(Inline)] public static Lanes128 operator -(Lanes128 a, Lanes128 b) => new(a.v - b.v);
    [MethodImpl(Inline)] public static Lanes128 operator *(Lanes128 a, Lanes128 b) => new(a.v * b.v);
    [MethodImpl(Inline)] public static Lanes128 Reciprocal(Lanes128 a) => new(Vector128<double>.One / a.v);
    [MethodImpl(Inline)] public static Lanes128 AbsSquared(Lanes128 a) => new(a.v * a.v);
    [MethodImpl(Inline)] public static Lanes128 Max(Lanes128 a, Lanes128 b) => new(Vector128.MaxNative(a.v, b.v));
    [MethodImpl(Inline)]
    public static uint Below(Lanes128 a, Lanes128 b) =>
        Vector128.LessThan(a.v, b.v).ExtractMostSignificantBits();
    [MethodImpl(Inline)] public static double Sum(Lanes128 a) => Vector128.Sum(a.v);
    [MethodImpl(Inline)]
    public static double Get(ref Lanes128 lanes, int lane) =>
        Unsafe.Add(ref Unsafe.As<Lanes128, double>(ref lanes), lane);
    [MethodImpl(Inline)]
    public static void Set(ref Lanes128 lanes, int lane, double value) =>
        Unsafe.Add(ref Unsafe.As<Lanes128, double>(ref lanes), lane) = value;
}
