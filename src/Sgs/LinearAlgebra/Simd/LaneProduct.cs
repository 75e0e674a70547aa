using System.Runtime.CompilerServices;

namespace Sgs.LinearAlgebra;

/// <summary>
/// Matrix products with one independent problem in each lane. Rows are named by tables of offsets, so a product can
/// gather and scatter.
/// </summary>
internal static unsafe class LaneProduct<TLanes, T>
    where TLanes : unmanaged, ILanes<TLanes, T>
    where T : unmanaged, INumberBase<T>
{
    private const MethodImplOptions Inline = MethodImplOptions.AggressiveInlining;

    private interface ISize { static abstract bool Large { get; } }

    /// <summary>How a product reads its left factor and where its result starts and ends.</summary>
    private interface IKind
    {
        static abstract TLanes Left(void* row, nint at);
        static abstract void* Advance(void* left, nint by);
        static abstract TLanes Start(TLanes* row, nint column);
        static abstract void Finish(void* result, nint at, TLanes value);
    }

    /// <summary>
    /// C[cRows[i] + j] = start[startRows[i] + j] + Σ_k A[aRows[i] + k aStep] B[bRows[k] + j], with an A that all lanes
    /// share. <paramref name="start"/> may be C itself.
    /// </summary>
    public static void AddShared(
        ReadOnlySpan<T> a, ReadOnlySpan<int> aRows, int aStep, ReadOnlySpan<TLanes> b, ReadOnlySpan<int> bRows,
        ReadOnlySpan<TLanes> start, ReadOnlySpan<int> startRows, Span<TLanes> c, ReadOnlySpan<int> cRows, int columns)
    {
        fixed (T* pa = a)
        fixed (TLanes* pb = b, ps = start, pc = c)
        fixed (int* ar = aRows, br = bRows, sr = startRows, cr = cRows)
            Run<Shared>(new(pa, ar, aStep, pb, br, bRows.Length, ps, sr, pc, cr), cRows.Length, columns);
    }

    /// <summary>C[cRows[i] + j] = Σ_k A[aRows[i] + k] B[bRows[k] + j].</summary>
    public static void Multiply(
        ReadOnlySpan<TLanes> a, ReadOnlySpan<int> aRows, ReadOnlySpan<TLanes> b, ReadOnlySpan<int> bRows,
        Span<TLanes> c, ReadOnlySpan<int> cRows, int columns)
    {
        fixed (TLanes* pa = a, pb = b, pc = c)
        fixed (int* ar = aRows, br = bRows, cr = cRows)
            Run<Own>(new(pa, ar, 1, pb, br, bRows.Length, null, cr, pc, cr), cRows.Length, columns);
    }

    /// <summary>As <see cref="Multiply"/>, summed over the lanes.</summary>
    public static void MultiplyAndSum(
        ReadOnlySpan<TLanes> a, ReadOnlySpan<int> aRows, ReadOnlySpan<TLanes> b, ReadOnlySpan<int> bRows,
        Span<T> c, ReadOnlySpan<int> cRows, int columns)
    {
        fixed (TLanes* pa = a, pb = b)
        fixed (T* pc = c)
        fixed (int* ar = aRows, br = bRows, cr = cRows)
            Run<Summed>(new(pa, ar, 1, pb, br, bRows.Length, null, cr, pc, cr), cRows.Length, columns);
    }

    /// <summary>Tiles are three or four long, which covers every length from six on exactly.</summary>
    [MethodImpl(Inline)]
    private static int NextTile(int left) =>
        TLanes.FitsLargeTile && left > 3 && left != 6 && left != 9 && left != 5 ? 4 : 3;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Run<TKind>(in Operands operands, int rows, int columns) where TKind : IKind
    {
        for (int j = 0, width; j < columns; j += width)
        {
            width = NextTile(columns - j);
            for (int i = 0, height; i < rows; i += height)
            {
                height = NextTile(rows - i);
                if (height == 4 && width == 4) Tile<TKind, Four, Four>(operands, i, 3, j, 3);
                else if (height == 4) Tile<TKind, Four, Three>(operands, i, 3, j, columns - j - 1);
                else if (width == 4) Tile<TKind, Three, Four>(operands, i, rows - i - 1, j, 3);
                else Tile<TKind, Three, Three>(operands, i, rows - i - 1, j, columns - j - 1);
            }
        }
    }

    /// <summary>One tile, in registers. Where it overhangs the matrix, it repeats the last row or column.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private static void Tile<TKind, THeight, TWidth>(in Operands o, int i, int moreRows, nint j, int moreColumns)
        where TKind : IKind where THeight : ISize where TWidth : ISize
    {
        nint i1 = i + (THeight.Large ? 1 : Math.Min(1, moreRows)), i2 = i + (THeight.Large ? 2 : Math.Min(2, moreRows));
        nint i3 = THeight.Large ? i + 3 : i2;
        nint j1 = TWidth.Large ? 1 : Math.Min(1, moreColumns), j2 = TWidth.Large ? 2 : Math.Min(2, moreColumns);
        TLanes c03 = default, c13 = default, c23 = default, c30 = default, c31 = default, c32 = default, c33 = default;
        TLanes* s = o.Start + o.StartRows[i] + j;
        TLanes c00 = TKind.Start(s, 0), c01 = TKind.Start(s, j1), c02 = TKind.Start(s, j2);
        if (TWidth.Large) c03 = TKind.Start(s, 3);
        s = o.Start + o.StartRows[i1] + j;
        TLanes c10 = TKind.Start(s, 0), c11 = TKind.Start(s, j1), c12 = TKind.Start(s, j2);
        if (TWidth.Large) c13 = TKind.Start(s, 3);
        s = o.Start + o.StartRows[i2] + j;
        TLanes c20 = TKind.Start(s, 0), c21 = TKind.Start(s, j1), c22 = TKind.Start(s, j2);
        if (TWidth.Large) c23 = TKind.Start(s, 3);
        if (THeight.Large)
        {
            s = o.Start + o.StartRows[i3] + j;
            c30 = TKind.Start(s, 0); c31 = TKind.Start(s, j1); c32 = TKind.Start(s, j2);
            if (TWidth.Large) c33 = TKind.Start(s, 3);
        }

        void* a0 = TKind.Advance(o.A, o.ARows[i]), a1 = TKind.Advance(o.A, o.ARows[i1]);
        void* a2 = TKind.Advance(o.A, o.ARows[i2]), a3 = TKind.Advance(o.A, o.ARows[i3]);
        TLanes* right = o.B + j;
        nint at = 0, step = o.AStep;
        for (int* row = o.BRows, end = row + o.Depth; row < end; row++, at += step)
        {
            TLanes* b = right + *row;
            TLanes b0 = b[0], b1 = b[j1], b2 = b[j2], b3 = TWidth.Large ? b[3] : default, x = TKind.Left(a0, at);
            c00 = TLanes.MultiplyAdd(x, b0, c00);
            c01 = TLanes.MultiplyAdd(x, b1, c01);
            c02 = TLanes.MultiplyAdd(x, b2, c02);
            if (TWidth.Large) c03 = TLanes.MultiplyAdd(x, b3, c03);
            x = TKind.Left(a1, at);
            c10 = TLanes.MultiplyAdd(x, b0, c10);
            c11 = TLanes.MultiplyAdd(x, b1, c11);
            c12 = TLanes.MultiplyAdd(x, b2, c12);
            if (TWidth.Large) c13 = TLanes.MultiplyAdd(x, b3, c13);
            x = TKind.Left(a2, at);
            c20 = TLanes.MultiplyAdd(x, b0, c20);
            c21 = TLanes.MultiplyAdd(x, b1, c21);
            c22 = TLanes.MultiplyAdd(x, b2, c22);
            if (TWidth.Large) c23 = TLanes.MultiplyAdd(x, b3, c23);
            if (!THeight.Large) continue;
            x = TKind.Left(a3, at);
            c30 = TLanes.MultiplyAdd(x, b0, c30);
            c31 = TLanes.MultiplyAdd(x, b1, c31);
            c32 = TLanes.MultiplyAdd(x, b2, c32);
            if (TWidth.Large) c33 = TLanes.MultiplyAdd(x, b3, c33);
        }

        void* c = o.C;
        nint to = o.CRows[i] + j;
        TKind.Finish(c, to, c00); TKind.Finish(c, to + j1, c01); TKind.Finish(c, to + j2, c02);
        if (TWidth.Large) TKind.Finish(c, to + 3, c03);
        to = o.CRows[i1] + j;
        TKind.Finish(c, to, c10); TKind.Finish(c, to + j1, c11); TKind.Finish(c, to + j2, c12);
        if (TWidth.Large) TKind.Finish(c, to + 3, c13);
        to = o.CRows[i2] + j;
        TKind.Finish(c, to, c20); TKind.Finish(c, to + j1, c21); TKind.Finish(c, to + j2, c22);
        if (TWidth.Large) TKind.Finish(c, to + 3, c23);
        if (!THeight.Large) return;
        to = o.CRows[i3] + j;
        TKind.Finish(c, to, c30); TKind.Finish(c, to + j1, c31); TKind.Finish(c, to + j2, c32);
        if (TWidth.Large) TKind.Finish(c, to + 3, c33);
    }

    private readonly struct Operands(
        void* a,
        int* aRows,
        int aStep,
        TLanes* b,
        int* bRows,
        int depth,
        TLanes* start,
        int* startRows,
        void* c,
        int* cRows)
    {
        public readonly void* A = a, C = c;
        public readonly TLanes* B = b, Start = start;
        public readonly int* ARows = aRows, BRows = bRows, StartRows = startRows, CRows = cRows;
        public readonly int AStep = aStep, Depth = depth;
    }

    private readonly struct Three : ISize { public static bool Large => false; }

    private readonly struct Four : ISize { public static bool Large => true; }

    private readonly struct Shared : IKind
    {
        [MethodImpl(Inline)] public static TLanes Left(void* row, nint at) => TLanes.Broadcast(((T*)row)[at]);
        [MethodImpl(Inline)] public static void* Advance(void* left, nint by) => (T*)left + by;
        [MethodImpl(Inline)] public static TLanes Start(TLanes* row, nint column) => row[column];
        [MethodImpl(Inline)]
        public static void Finish(void* result, nint at, TLanes value) =>
            ((TLanes*)result)[at] = value;
    }

    private readonly struct Own : IKind
    {
        [MethodImpl(Inline)] public static TLanes Left(void* row, nint at) => ((TLanes*)row)[at];
        [MethodImpl(Inline)] public static void* Advance(void* left, nint by) => (TLanes*)left + by;
        [MethodImpl(Inline)] public static TLanes Start(TLanes* row, nint column) => default;
        [MethodImpl(Inline)]
        public static void Finish(void* result, nint at, TLanes value) =>
            ((TLanes*)result)[at] = value;
    }

    private readonly struct Summed : IKind
    {
        [MethodImpl(Inline)] public static TLanes Left(void* row, nint at) => ((TLanes*)row)[at];
        [MethodImpl(Inline)] public static void* Advance(void* left, nint by) => (TLanes*)left + by;
        [MethodImpl(Inline)] public static TLanes Start(TLanes* row, nint column) => default;
        [MethodImpl(Inline)]
        public static void Finish(void* result, nint at, TLanes value) =>
            ((T*)result)[at] = TLanes.Sum(value);
    }
}
