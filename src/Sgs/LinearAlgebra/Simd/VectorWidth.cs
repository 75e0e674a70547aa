using System.Runtime.Intrinsics;

namespace Sgs.LinearAlgebra;

/// <summary>Code that is generic over the lane type, to be run with the one chosen at run time.</summary>
internal interface ILaneUser<out TResult>
{
    TResult Run<TLanes, T>() where TLanes : unmanaged, ILanes<TLanes, T> where T : unmanaged, INumberBase<T>;
}

/// <summary>Picks the vector instructions.</summary>
internal static class VectorWidth
{
    /// <summary>The widest registers, in bits, that this processor accelerates.</summary>
    public static int Best => Vector512.IsHardwareAccelerated ? 512 : Vector256.IsHardwareAccelerated ? 256 : 128;

    public static TResult Run<T, TResult>(int bits, ILaneUser<TResult> user) => bits switch
    {
        512 => Run<T, Lanes512, TResult>(user),
        256 => Run<T, Lanes256, TResult>(user),
        _ => Run<T, Lanes128, TResult>(user),
    };

    private static TResult Run<T, TReal, TResult>(ILaneUser<TResult> user)
        where TReal : unmanaged, ILanes<TReal, double> =>
        Scalar.IsReal<T>() ? user.Run<TReal, double>() : user.Run<ComplexLanes<TReal>, Complex>();
}
