using System.Buffers;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Sgs.LinearAlgebra;

/// <summary>The dense matrix product, row-major, tuned for sizes from ten to a few thousand.</summary>
internal static unsafe class MatrixProduct
{
    private const int TileRows = 4;

    /// <summary>
    /// C = A B, or A† B with A stored as depth × rows. C is rows × columns and shares no memory with A or B.
    /// </summary>
    public static void Multiply<T>(
        ReadOnlySpan<T> a, bool adjoint, ReadOnlySpan<T> b, Span<T> c, int rows, int depth, int columns)
        where T : unmanaged, INumberBase<T>
    {
        if (rows == 0 || columns == 0) return;
        fixed (T* pa = a[..(rows * depth)], pb = b[..(depth * columns)], pc = c[..(rows * columns)])
        {
            int rowStep = adjoint ? 1 : depth, depthStep = adjoint ? rows : 1;
            if (Scalar.IsReal<T>())
                Real((double*)pa, rowStep, depthStep, (double*)pb, (double*)pc, rows, depth, columns);
            else ComplexAsReal((Complex*)pa, adjoint, (Complex*)pb, (Complex*)pc, rows, depth, columns);
        }
    }

    /// <summary>
    /// With each row of B followed by i times itself, the complex product is a real one of twice the depth and width.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void ComplexAsReal(
        Complex* a, bool adjoint, Complex* b, Complex* c, int rows, int depth, int columns)
    {
        Complex[] scratch = ArrayPool<Complex>.Shared.Rent(2 * depth * columns + (adjoint ? rows * depth : 0) + 1);
        fixed (Complex* doubled = &MemoryMarshal.GetArrayDataReference(scratch))
        {
            for (int k = 0; k < depth; k++)
                for (int j = 0; j < columns; j++)
                {
                    Complex value = doubled[2 * k * columns + j] = b[k * columns + j];
                    doubled[(2 * k + 1) * columns + j] = new Complex(-value.Imaginary, value.Real);
                }
            Complex* left = adjoint ? doubled + 2 * depth * columns : a;
            for (int k = 0; adjoint && k < depth; k++)
                for (int i = 0; i < rows; i++) left[i * depth + k] = Complex.Conjugate(a[k * rows + i]);
            Real((double*)left, 2 * depth, 1, (double*)doubled, (double*)c, rows, 2 * depth, 2 * columns);
        }
        ArrayPool<Complex>.Shared.Return(scratch);
    }

    private static void Real(
        double* a, int rowStep, int depthStep, double* b, double* c, int rows, int depth, int columns)
    {
        if (columns >= 8 && VectorWidth.Best >= 512) Tiled<Lanes512>(a, rowStep, depthStep, b, c, rows, depth, columns);
        else if (columns >= 4 && VectorWidth.Best >= 256)
            Tiled<Lanes256>(a, rowStep, depthStep, b, c, rows, depth, columns);
        else if (columns >= 2) Tiled<Lanes128>(a, rowStep, depthStep, b, c, rows, depth, columns);
        else
            for (int i = 0; i < rows; i++)
            {
                double sum = 0;
                for (int k = 0; k < depth; k++) sum += a[(long)i * rowStep + (long)k * depthStep] * b[k];
                c[i] = sum;
            }
    }

    /// <summary>Strips of up to three vectors. The last vector overlaps its neighbour, which spares masks.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Tiled<TLanes>(
        double* a, nint rowStep, nint depthStep, double* b, double* c, int rows, int depth, int columns)
        where TLanes : unmanaged, ILanes<TLanes, double>
    {
        for (int j = 0, vectors; j < columns; j += vectors * TLanes.Count)
        {
            vectors = Math.Max(2, RealProduct.StripOf((columns - j + TLanes.Count - 1) / TLanes.Count));
            if (vectors == 3) Strip<TLanes, RealProduct.Three>(a, rowStep, depthStep, b, c, rows, depth, columns, j);
            else Strip<TLanes, RealProduct.Two>(a, rowStep, depthStep, b, c, rows, depth, columns, j);
        }
    }

    /// <summary>Tiles of four rows. One that overhangs the matrix repeats its last row.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private static void Strip<TLanes, TVectors>(
        double* a, nint rowStep, nint depthStep, double* b, double* c, int rows, int depth, nint columns, nint j)
        where TLanes : unmanaged, ILanes<TLanes, double> where TVectors : ICount
    {
        j = Math.Min(j, columns - TLanes.Count);
        nint last = Math.Min((TVectors.Value - 1) * TLanes.Count, columns - TLanes.Count - j);
        for (int i = 0; i < rows; i += TileRows)
        {
            nint i1 = Math.Min(1, rows - 1 - i), i2 = Math.Min(2, rows - 1 - i), i3 = Math.Min(3, rows - 1 - i);
            nint a1 = i1 * rowStep, a2 = i2 * rowStep, a3 = i3 * rowStep;
            double* left = a + i * rowStep, right = b + j;
            TLanes c00 = default, c01 = default, c02 = default, c10 = default, c11 = default, c12 = default;
            TLanes c20 = default, c21 = default, c22 = default, c30 = default, c31 = default, c32 = default;
            for (int k = depth; k > 0; k--, left += depthStep, right += columns)
            {
                TLanes b0 = *(TLanes*)right, b2 = *(TLanes*)(right + last);
                TLanes b1 = TVectors.Value > 2 ? ((TLanes*)right)[1] : default;
                Add<TLanes, TVectors>(TLanes.Broadcast(*left), b0, b1, b2, ref c00, ref c01, ref c02);
                Add<TLanes, TVectors>(TLanes.Broadcast(left[a1]), b0, b1, b2, ref c10, ref c11, ref c12);
                Add<TLanes, TVectors>(TLanes.Broadcast(left[a2]), b0, b1, b2, ref c20, ref c21, ref c22);
                Add<TLanes, TVectors>(TLanes.Broadcast(left[a3]), b0, b1, b2, ref c30, ref c31, ref c32);
            }
            double* to = c + i * columns + j;
            Store<TLanes, TVectors>(to, last, c00, c01, c02);
            Store<TLanes, TVectors>(to + i1 * columns, last, c10, c11, c12);
            Store<TLanes, TVectors>(to + i2 * columns, last, c20, c21, c22);
            Store<TLanes, TVectors>(to + i3 * columns, last, c30, c31, c32);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Add<TLanes, TVectors>(
        TLanes x, TLanes b0, TLanes b1, TLanes b2, ref TLanes c0, ref TLanes c1, ref TLanes c2)
        where TLanes : unmanaged, ILanes<TLanes, double> where TVectors : ICount
    {
        TLanes.AddProduct(ref c0, x, b0);
        if (TVectors.Value > 2) TLanes.AddProduct(ref c1, x, b1);
        TLanes.AddProduct(ref c2, x, b2);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Store<TLanes, TVectors>(double* to, nint last, TLanes c0, TLanes c1, TLanes c2)
        where TLanes : unmanaged, ILanes<TLanes, double> where TVectors : ICount
    {
        *(TLanes*)to = c0;
        if (TVectors.Value > 2) ((TLanes*)to)[1] = c1;
        *(TLanes*)(to + last) = c2;
    }
}
