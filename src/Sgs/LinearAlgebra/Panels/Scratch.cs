using System.Runtime.CompilerServices;

namespace Sgs.LinearAlgebra;

/// <summary>What a scratch array is for. Uses that can be under way at once on a thread have one each.</summary>
internal enum ScratchUse { Input, Output, HalfApplied, ImaginaryPart }

/// <summary>
/// Arrays that each thread keeps between products, so that they stay in its cache. They never move, and are used from
/// the start of a cache line, so that no vector straddles two.
/// </summary>
internal static unsafe class Scratch<T> where T : unmanaged, INumberBase<T>
{
    private const int CacheLine = 64;

    [ThreadStatic]
    private static (T[]? Array, int Start)[]? arrays;

    public static T* Pointer(ScratchUse use, int length)
    {
        (T[] array, int start) = Reserve(use, length);
        return (T*)Unsafe.AsPointer(ref array[start]);
    }

    /// <summary>A panel with whatever was left in it.</summary>
    public static Panel<T> Panel(ScratchUse use, int rows, int columns)
    {
        int pitch = Panel<T>.Padded(columns);
        (T[] array, int start) = Reserve(use, rows * pitch);
        return new Panel<T>(array, start, rows, columns, pitch);
    }

    private static (T[] Array, int Start) Reserve(ScratchUse use, int length)
    {
        ref (T[]? Array, int Start) own = ref (arrays ??= new (T[]?, int)[4])[(int)use];
        if (own.Array is null || own.Array.Length - own.Start <= length)
        {
            own.Array = GC.AllocateArray<T>(length + length / 2 + CacheLine, pinned: true);
            own.Start = (int)(-(long)Unsafe.AsPointer(ref own.Array[0]) & (CacheLine - 1)) / sizeof(T);
        }
        return own!;
    }
}
