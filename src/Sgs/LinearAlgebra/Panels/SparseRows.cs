using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace Sgs.LinearAlgebra;

/// <summary>
/// A sparse matrix that multiplies panels. Row i has the entries from <c>Start[i]</c> to the next row's.
/// </summary>
internal sealed unsafe record SparseRows<T>(int[] Start, int[] Columns, T[] Values) where T : unmanaged, INumberBase<T>
{
    private static int Parts => sizeof(T) / sizeof(double);

    /// <summary>y += factor · this · x, for panels of one pitch.</summary>
    public void AddTimes(double factor, Panel<T> x, Panel<T> y)
    {
        if (Values.Length == 0) return;
        int width = Parts * x.Pitch;
        fixed (T* values = Values, from = &x[0, 0], to = &y[0, 0])
        {
            Run((double*)values, factor, false, (double*)from, (double*)to, width);
            if (Parts == 1) return;
            double* part = Scratch<double>.Pointer(ScratchUse.ImaginaryPart, y.Rows * width);
            Run((double*)values + 1, factor, true, (double*)from, part, width);
            PanelProduct.AddTimesI((double*)to, width, part, y.Rows, width);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Run(double* values, double factor, bool overwrite, double* x, double* y, int width)
    {
        if (Vector256.IsHardwareAccelerated) Strips<Lanes256>(values, factor, overwrite, x, y, width);
        else Strips<Lanes128>(values, factor, overwrite, x, y, width);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Strips<TLanes>(double* values, double factor, bool overwrite, double* x, double* y, int width)
        where TLanes : unmanaged, ILanes<TLanes, double>
    {
        for (int at = 0, vectors; (vectors = RealProduct.StripOf((width - at) / TLanes.Count)) > 0;)
        {
            if (vectors == 3) Strip<TLanes, RealProduct.Three>(values, factor, overwrite, x + at, y + at, width);
            else if (vectors == 2) Strip<TLanes, RealProduct.Two>(values, factor, overwrite, x + at, y + at, width);
            else Strip<TLanes, RealProduct.One>(values, factor, overwrite, x + at, y + at, width);
            at += vectors * TLanes.Count;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private void Strip<TLanes, TVectors>(
        double* values, double factor, bool overwrite, double* x, double* y, nint pitch)
        where TLanes : unmanaged, ILanes<TLanes, double> where TVectors : ICount
    {
        int[] start = Start;
        fixed (int* columns = Columns)
        {
            for (int row = 0; row < start.Length - 1; row++, y += pitch)
            {
                TLanes first = default, second = default, third = default;
                for (nint e = start[row], end = start[row + 1]; e < end; e++)
                {
                    TLanes value = TLanes.Broadcast(values[Parts * e]);
                    TLanes* source = (TLanes*)(x + columns[e] * pitch);
                    TLanes.AddProduct(ref first, value, source[0]);
                    if (TVectors.Value > 1) TLanes.AddProduct(ref second, value, source[1]);
                    if (TVectors.Value > 2) TLanes.AddProduct(ref third, value, source[2]);
                }
                TLanes scale = TLanes.Broadcast(factor);
                RealProduct.Store<TLanes, TVectors>((TLanes*)y, overwrite, scale, first, second, third);
            }
        }
    }
}
