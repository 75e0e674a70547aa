using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace Sgs.LinearAlgebra;

/// <summary>A small number as a type, so that the compiler makes a kernel for each.</summary>
internal interface ICount
{
    static abstract int Value { get; }
}

/// <summary>
/// The kernel of the block-sparse products: C += factor · A B for one A and several B and C that follow one another.
/// A tile of four rows by three vectors fills the sixteen registers of AVX2.
/// </summary>
internal unsafe struct RealProduct
{
    private const MethodImplOptions Inline = MethodImplOptions.AggressiveInlining;

    public double* A, B, C;
    public nint RowStep, DepthStep, PitchB, PitchC;
    public int Rows, Depth, Count;

    /// <summary>A multiple of four.</summary>
    public int Columns;
    public double Factor;
    public bool Overwrite;

    /// <summary>Four vectors are two strips of two, since a strip of one cannot keep the processor busy.</summary>
    [MethodImpl(Inline)]
    public static int StripOf(int vectors) => vectors == 4 ? 2 : Math.Min(vectors, 3);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public readonly void Run()
    {
        int done = Vector512.IsHardwareAccelerated ? Strips<Lanes512>(0) : 0;
        if (Vector256.IsHardwareAccelerated) Strips<Lanes256>(done);
        else Strips<Lanes128>(done);
    }

    /// <summary>Returns the first column that is left.</summary>
    [MethodImpl(Inline)]
    public readonly int Strips<TLanes>(int column) where TLanes : unmanaged, ILanes<TLanes, double>
    {
        for (int vectors; (vectors = StripOf((Columns - column) / TLanes.Count)) > 0; column += vectors * TLanes.Count)
        {
            if (vectors == 3) Strip<TLanes, Three>(column);
            else if (vectors == 2) Strip<TLanes, Two>(column);
            else Strip<TLanes, One>(column);
        }
        return column;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private readonly void Strip<TLanes, TVectors>(int column)
        where TLanes : unmanaged, ILanes<TLanes, double> where TVectors : ICount
    {
        double* b = B + column, c = C + column;
        for (int n = Count; n > 0; n--, b += Depth * PitchB)
        {
            double* a = A;
            int left = Rows;
            for (; left >= 4; left -= 4, a += 4 * RowStep, c += 4 * PitchC) Tile<TLanes, Four, TVectors>(a, b, c);
            if (left == 3) Tile<TLanes, Three, TVectors>(a, b, c);
            else if (left == 2) Tile<TLanes, Two, TVectors>(a, b, c);
            else if (left == 1) Tile<TLanes, One, TVectors>(a, b, c);
            c += left * PitchC;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private readonly void Tile<TLanes, TRows, TVectors>(double* a, double* b, double* c)
        where TLanes : unmanaged, ILanes<TLanes, double> where TRows : ICount where TVectors : ICount
    {
        nint row1 = RowStep;
        nint row2 = 2 * row1;
        nint row3 = 3 * row1;
        nint step = DepthStep;
        nint pitch = PitchB;
        TLanes c00 = default;
        TLanes c01 = default;
        TLanes c02 = default;
        TLanes c10 = default;
        TLanes c11 = default;
        TLanes c12 = default;
        TLanes c20 = default;
        TLanes c21 = default;
        TLanes c22 = default;
        TLanes c30 = default;
        TLanes c31 = default;
        TLanes c32 = default;
        for (int k = Depth; k > 0; k--, a += step, b += pitch)
        {
            TLanes b0 = *(TLanes*)b;
            TLanes b1 = TVectors.Value > 1 ? ((TLanes*)b)[1] : default;
            TLanes b2 = TVectors.Value > 2 ? ((TLanes*)b)[2] : default;
            TLanes x = TLanes.Broadcast(*a);
            TLanes.AddProduct(ref c00, x, b0);
            if (TVectors.Value > 1) TLanes.AddProduct(ref c01, x, b1);
            if (TVectors.Value > 2) TLanes.AddProduct(ref c02, x, b2);
            if (TRows.Value == 1) continue;
            x = TLanes.Broadcast(a[row1]);
            TLanes.AddProduct(ref c10, x, b0);
            if (TVectors.Value > 1) TLanes.AddProduct(ref c11, x, b1);
            if (TVectors.Value > 2) TLanes.AddProduct(ref c12, x, b2);
            if (TRows.Value == 2) continue;
            x = TLanes.Broadcast(a[row2]);
            TLanes.AddProduct(ref c20, x, b0);
            if (TVectors.Value > 1) TLanes.AddProduct(ref c21, x, b1);
            if (TVectors.Value > 2) TLanes.AddProduct(ref c22, x, b2);
            if (TRows.Value == 3) continue;
            x = TLanes.Broadcast(a[row3]);
            TLanes.AddProduct(ref c30, x, b0);
            if (TVectors.Value > 1) TLanes.AddProduct(ref c31, x, b1);
            if (TVectors.Value > 2) TLanes.AddProduct(ref c32, x, b2);
        }
        TLanes factor = TLanes.Broadcast(Factor);
        bool overwrite = Overwrite;
        pitch = PitchC;
        Store<TLanes, TVectors>((TLanes*)c, overwrite, factor, c00, c01, c02);
        if (TRows.Value > 1) Store<TLanes, TVectors>((TLanes*)(c + pitch), overwrite, factor, c10, c11, c12);
        if (TRows.Value > 2) Store<TLanes, TVectors>((TLanes*)(c + 2 * pitch), overwrite, factor, c20, c21, c22);
        if (TRows.Value > 3) Store<TLanes, TVectors>((TLanes*)(c + 3 * pitch), overwrite, factor, c30, c31, c32);
    }

    [MethodImpl(Inline)]
    public static void Store<TLanes, TVectors>(TLanes* to, bool overwrite, TLanes factor, TLanes x, TLanes y, TLanes z)
        where TLanes : unmanaged, ILanes<TLanes, double> where TVectors : ICount
    {
        if (overwrite)
        {
            to[0] = factor * x;
            if (TVectors.Value > 1) to[1] = factor * y;
            if (TVectors.Value > 2) to[2] = factor * z;
            return;
        }
        to[0] = TLanes.MultiplyAdd(factor, x, to[0]);
        if (TVectors.Value > 1) to[1] = TLanes.MultiplyAdd(factor, y, to[1]);
        if (TVectors.Value > 2) to[2] = TLanes.MultiplyAdd(factor, z, to[2]);
    }

    public readonly struct One : ICount
    {
        public static int Value => 1;
    }

    public readonly struct Two : ICount
    {
        public static int Value => 2;
    }

    public readonly struct Three : ICount
    {
        public static int Value => 3;
    }

    private readonly struct Four : ICount
    {
        public static int Value => 4;
    }
}
