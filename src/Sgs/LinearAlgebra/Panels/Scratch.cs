namespace Sgs.LinearAlgebra;

/// <summary>What a scratch array is for. Uses that can be under way at once on a thread have one each.</summary>
internal enum ScratchUse { Input, Output, HalfApplied, ImaginaryPart }

/// <summary>Arrays that each thread keeps between products, so that they stay in its cache.</summary>
internal static class Scratch<T> where T : unmanaged, INumberBase<T>
{
    [ThreadStatic]
    private static T[]?[]? arrays;

    public static T[] Array(ScratchUse use, int length)
    {
        ref T[]? array = ref (arrays ??= new T[]?[4])[(int)use];
        if (array is null || array.Length < length) array = new T[length + length / 2 + 1];
        return array;
    }

    /// <summary>A panel with whatever was left in it.</summary>
    public static Panel<T> Panel(ScratchUse use, int rows, int columns)
    {
        int pitch = Panel<T>.Padded(columns);
        return new Panel<T>(Array(use, rows * pitch), 0, rows, columns, pitch);
    }
}
