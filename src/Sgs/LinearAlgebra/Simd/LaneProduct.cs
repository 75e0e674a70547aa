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

    /// <summary>By how much a side of a tile is shorter than the longest.</summary>
    private interface ISize { static abstract int Less { get; } }

    /// <summary>How a product reads its left factor and where its result starts and ends.</summary>
    private interface IKind
    {
        static abstract TLanes Left(void* row, nint at);
        static abstract void* Advance(void* left, nint by);
        static abstract void* Result(void* result, nint by);
        static abstract void Finish(void* result, TLanes* start, nint at, TLanes value);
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

    /// <summary>
    /// A tile is as long as fits, or one shorter. The two together cover all but the least lengths exactly.
    /// </summary>
    [MethodImpl(Inline)]
    private static int InLargeTiles(int length, int large)
    {
        int small = (large - length % large) % large;
        return Math.Max(0, length - (large - 1) * small);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Run<TKind>(in Operands operands, int rows, int columns) where TKind : IKind
    {
        int tall = InLargeTiles(rows, TLanes.TileRows), wide = InLargeTiles(columns, TLanes.TileColumns);
        for (int j = 0; j < wide; j += TLanes.TileColumns)
        {
            if (tall > 0) Strip<TKind, Large, Large>(operands, 0, tall, j, 0);
            if (tall < rows) Strip<TKind, Small, Large>(operands, tall, rows, j, 0);
        }
        for (int j = wide; j < columns; j += TLanes.TileColumns - 1)
        {
            if (tall > 0) Strip<TKind, Large, Small>(operands, 0, tall, j, columns - j - 1);
            if (tall < rows) Strip<TKind, Small, Small>(operands, tall, rows, j, columns - j - 1);
        }
    }

    [MethodImpl(Inline)]
    private static bool HasRow<THeight>(int i) where THeight : ISize => i < TLanes.TileRows - THeight.Less;

    [MethodImpl(Inline)]
    private static bool HasColumn<TWidth>(int j) where TWidth : ISize => j < TLanes.TileColumns - TWidth.Less;

    /// <summary>
    /// Tiles below one another, each in registers. A small one that overhangs repeats its last row or column.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private static void Strip<TKind, THeight, TWidth>(in Operands o, nint i, nint end, nint j, nint moreColumns)
        where TKind : IKind where THeight : ISize where TWidth : ISize
    {
        nint j1 = TWidth.Less == 0 ? 1 : Math.Min(1, moreColumns), j2 = TWidth.Less == 0 ? 2 : Math.Min(2, moreColumns);
        for (; i < end; i += TLanes.TileRows - THeight.Less)
        {
            nint i1 = THeight.Less == 0 ? i + 1 : Math.Min(i + 1, end - 1);
            nint i2 = THeight.Less == 0 ? i + 2 : Math.Min(i + 2, end - 1);
            TLanes c00 = default, c01 = default, c02 = default, c03 = default;
            TLanes c10 = default, c11 = default, c12 = default, c13 = default;
            TLanes c20 = default, c21 = default, c22 = default, c23 = default;
            TLanes c30 = default, c31 = default, c32 = default, c33 = default;
            void* a0 = TKind.Advance(o.A, o.ARows[i]);
            void* a1 = HasRow<THeight>(1) ? TKind.Advance(o.A, o.ARows[i1]) : null;
            void* a2 = HasRow<THeight>(2) ? TKind.Advance(o.A, o.ARows[i2]) : null;
            void* a3 = HasRow<THeight>(3) ? TKind.Advance(o.A, o.ARows[i + 3]) : null;
            TLanes* right = o.B + j;
            nint at = 0, step = o.AStep;
            for (int* row = o.BRows, last = row + o.Depth; row < last; row++, at += step)
            {
                TLanes* b = right + *row;
                TLanes b0 = b[0], b1 = HasColumn<TWidth>(1) ? b[j1] : default;
                TLanes b2 = HasColumn<TWidth>(2) ? b[j2] : default, b3 = HasColumn<TWidth>(3) ? b[3] : default;
                TLanes x = TKind.Left(a0, at);
                Add<TWidth>(x, b0, b1, b2, b3, ref c00, ref c01, ref c02, ref c03);
                if (!HasRow<THeight>(1)) continue;
                x = TKind.Left(a1, at);
                Add<TWidth>(x, b0, b1, b2, b3, ref c10, ref c11, ref c12, ref c13);
                if (!HasRow<THeight>(2)) continue;
                x = TKind.Left(a2, at);
                Add<TWidth>(x, b0, b1, b2, b3, ref c20, ref c21, ref c22, ref c23);
                if (!HasRow<THeight>(3)) continue;
                x = TKind.Left(a3, at);
                Add<TWidth>(x, b0, b1, b2, b3, ref c30, ref c31, ref c32, ref c33);
            }
            Finish<TKind, TWidth>(o, i, j, j1, j2, c00, c01, c02, c03);
            if (HasRow<THeight>(1) && i1 > i) Finish<TKind, TWidth>(o, i1, j, j1, j2, c10, c11, c12, c13);
            if (HasRow<THeight>(2) && i2 > i1) Finish<TKind, TWidth>(o, i2, j, j1, j2, c20, c21, c22, c23);
            if (HasRow<THeight>(3)) Finish<TKind, TWidth>(o, i + 3, j, j1, j2, c30, c31, c32, c33);
        }
    }

    [MethodImpl(Inline)]
    private static void Add<TWidth>(
        TLanes x, TLanes b0, TLanes b1, TLanes b2, TLanes b3,
        ref TLanes c0, ref TLanes c1, ref TLanes c2, ref TLanes c3)
        where TWidth : ISize
    {
        TLanes.AddProduct(ref c0, x, b0);
        if (HasColumn<TWidth>(1)) TLanes.AddProduct(ref c1, x, b1);
        if (HasColumn<TWidth>(2)) TLanes.AddProduct(ref c2, x, b2);
        if (HasColumn<TWidth>(3)) TLanes.AddProduct(ref c3, x, b3);
    }

    [MethodImpl(Inline)]
    private static void Finish<TKind, TWidth>(
        in Operands o, nint i, nint j, nint j1, nint j2, TLanes c0, TLanes c1, TLanes c2, TLanes c3)
        where TKind : IKind where TWidth : ISize
    {
        TLanes* start = o.Start + (o.StartRows[i] + j);
        void* result = TKind.Result(o.C, o.CRows[i] + j);
        TKind.Finish(result, start, 0, c0);
        if (HasColumn<TWidth>(1) && j1 > 0) TKind.Finish(result, start, j1, c1);
        if (HasColumn<TWidth>(2) && j2 > j1) TKind.Finish(result, start, j2, c2);
        if (HasColumn<TWidth>(3)) TKind.Finish(result, start, 3, c3);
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

    private readonly struct Small : ISize { public static int Less => 1; }

    private readonly struct Large : ISize { public static int Less => 0; }

    private readonly struct Shared : IKind
    {
        [MethodImpl(Inline)] public static TLanes Left(void* row, nint at) => TLanes.Broadcast(((T*)row)[at]);
        [MethodImpl(Inline)] public static void* Advance(void* left, nint by) => (T*)left + by;
        [MethodImpl(Inline)] public static void* Result(void* result, nint by) => (TLanes*)result + by;
        [MethodImpl(Inline)]
        public static void Finish(void* result, TLanes* start, nint at, TLanes value) =>
            ((TLanes*)result)[at] = value + start[at];
    }

    private readonly struct Own : IKind
    {
        [MethodImpl(Inline)] public static TLanes Left(void* row, nint at) => ((TLanes*)row)[at];
        [MethodImpl(Inline)] public static void* Advance(void* left, nint by) => (TLanes*)left + by;
        [MethodImpl(Inline)] public static void* Result(void* result, nint by) => (TLanes*)result + by;
        [MethodImpl(Inline)]
        public static void Finish(void* result, TLanes* start, nint at, TLanes value) => ((TLanes*)result)[at] = value;
    }

    private readonly struct Summed : IKind
    {
        [MethodImpl(Inline)] public static TLanes Left(void* row, nint at) => ((TLanes*)row)[at];
        [MethodImpl(Inline)] public static void* Advance(void* left, nint by) => (TLanes*)left + by;
        [MethodImpl(Inline)] public static void* Result(void* result, nint by) => (T*)result + by;
        [MethodImpl(Inline)]
        public static void Finish(void* result, TLanes* start, nint at, TLanes value) =>
            ((T*)result)[at] = TLanes.Sum(value);
    }
}
