using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Sgs.LinearAlgebra;

/// <summary>Managed memory that starts on a cache line, so that no vector load straddles two.</summary>
internal sealed unsafe class AlignedBuffer
{
    private const int CacheLine = 64;
    private const long HugePage = 2 << 20;

    /// <summary>A buffer of more doubles than this gets no room beyond what is asked for.</summary>
    private const long LargestSpare = 1 << 24;

    private double[] memory = [];
    private int start;

    /// <summary>Makes room for <paramref name="count"/> items. What the buffer held is undefined afterwards.</summary>
    public void Reserve<TItem>(long count) where TItem : unmanaged
    {
        long needed = (count * sizeof(TItem) + CacheLine) / sizeof(double) + 1;
        if (needed <= memory.Length) return;
        long withRoomToGrow = Math.Min(memory.Length * 3L / 2, LargestSpare);
        memory = GC.AllocateUninitializedArray<double>(checked((int)Math.Max(needed, withRoomToGrow)), pinned: true);
        start = (int)(-(long)Unsafe.AsPointer(ref memory[0]) & (CacheLine - 1)) / sizeof(double);
        if (OperatingSystem.IsLinux() && needed * sizeof(double) >= 2 * HugePage) AskForHugePages();
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Span<TItem> Slice<TItem>(int offset, int count) where TItem : unmanaged
    {
        int doubles = sizeof(TItem) / sizeof(double);
        return MemoryMarshal.Cast<double, TItem>(memory.AsSpan(start + offset * doubles, count * doubles));
    }

    /// <summary>
    /// The kernel sweeps more pages than the processor can map at once. This is only advice, and may be ignored.
    /// </summary>
    private void AskForHugePages()
    {
        const int AdviseHugePages = 14;
        long address = (long)Unsafe.AsPointer(ref memory[0]), first = (address + HugePage - 1) / HugePage * HugePage;
        long wholePages = (address + (long)memory.Length * sizeof(double) - first) / HugePage;
        if (NativeLibrary.TryGetExport(NativeLibrary.GetMainProgramHandle(), "madvise", out nint advise))
            ((delegate* unmanaged<long, long, int, int>)advise)(first, wholePages * HugePage, AdviseHugePages);
    }
}
