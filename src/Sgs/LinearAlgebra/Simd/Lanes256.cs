using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

namespace Sgs.LinearAlgebra;

/// <summary>
/// Real lanes in a 256-bit register. The runtime has no public interface over its vector types, hence one wrapper each.
/// </summary>
internal struct Lanes256(Vector256<double> value) : ILanes<Lanes256, double>
{
    private const MethodImplOptions Inline = MethodImplOptions.AggressiveInlining;
    private Vector256<double> v = value;

    public static int Count => 4;
    public static int TileRows => 4;
    public static int TileColumns => Avx512F.VL.IsSupported ? 4 : 3;

    [MethodImpl(Inline)] public static Lanes256 Broadcast(double value) => new(Vector256.Create(value));
    [MethodImpl(Inline)]
    public static Lanes256 MultiplyAdd(Lanes256 a, Lanes256 b, Lanes256 c) =>
        new(Vector256.MultiplyAddEstimate(a.v, b.v, c.v));
    [MethodImpl(Inline)]
    public static void AddProduct(ref Lanes256 sum, Lanes256 a, Lanes256 b) =>
        sum.v = Vector256.MultiplyAddEstimate(a.v, b.v, sum.v);
    [MethodImpl(Inline)] public static Lanes256 operator +(Lanes256 a, Lanes256 b) => new(a.v + b.v);
    [MethodImpl(Inline)] public static Lanes256 operator -(Lanes256 a, Lanes256 b) => new(a.v - b.v);
    [MethodImpl(Inline)] public static Lanes256 operator *(Lanes256 a, Lanes256 b) => new(a.v * b.v);
    [MethodImpl(Inline)] public static Lanes256 Reciprocal(Lanes256 a) => new(Vector256<double>.One / a.v);
    [MethodImpl(Inline)] public static Lanes256 AbsSquared(Lanes256 a) => new(a.v * a.v);
    [MethodImpl(Inline)] public static Lanes256 Max(Lanes256 a, Lanes256 b) => new(Vector256.MaxNative(a.v, b.v));
    [MethodImpl(Inline)]
    public static uint Below(Lanes256 a, Lanes256 b) =>
        Vector256.LessThan(a.v, b.v).ExtractMostSignificantBits();
    [MethodImpl(Inline)] public static double Sum(Lanes256 a) => Vector128.Sum(a.v.GetLower() + a.v.GetUpper());
    [MethodImpl(Inline)]
    public static double Get(ref Lanes256 lanes, int lane) =>
        Unsafe.Add(ref Unsafe.As<Lanes256, double>(ref lanes), lane);
    [MethodImpl(Inline)]
    public static void Set(ref Lanes256 lanes, int lane, double value) =>
        Unsafe.Add(ref Unsafe.As<Lanes256, double>(ref lanes), lane) = value;
}
