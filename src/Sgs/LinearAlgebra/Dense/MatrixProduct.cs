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

    /// <summary>
    /// Tiles of four rows by two vectors. A tile at an edge overlaps its neighbour, which spares masks and scalar
    /// tails.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Tiled<TLanes>(
        double* a, nint rowStep, nint depthStep, double* b, double* c, int rows, int depth, nint columns)
        where TLanes : unmanaged, ILanes<TLanes, double>
    {
        for (nint j = 0; j < columns; j += 2 * TLanes.Count)
        {
            nint j0 = Math.Min(j, columns - TLanes.Count), j1 = Math.Min(j + TLanes.Count, columns - TLanes.Count);
            for (int i = 0; i < rows; i += TileRows)
            {
                nint i1 = Math.Min(1, rows - 1 - i), i2 = Math.Min(2, rows - 1 - i), i3 = Math.Min(3, rows - 1 - i);
                nint a1 = i1 * rowStep, a2 = i2 * rowStep, a3 = i3 * rowStep;
                double* left = a + i * rowStep, right = b;
                TLanes c00 = default, c01 = default, c10 = default, c11 = default;
                TLanes c20 = default, c21 = default, c30 = default, c31 = default;
                for (int k = depth; k > 0; k--, left += depthStep, right += columns)
                {
                    TLanes b0 = *(TLanes*)(right + j0), b1 = *(TLanes*)(right + j1), x = TLanes.Broadcast(*left);
                    c00 = TLanes.MultiplyAdd(x, b0, c00); c01 = TLanes.MultiplyAdd(x, b1, c01);
                    x = TLanes.Broadcast(left[a1]);
                    c10 = TLanes.MultiplyAdd(x, b0, c10); c11 = TLanes.MultiplyAdd(x, b1, c11);
                    x = TLanes.Broadcast(left[a2]);
                    c20 = TLanes.MultiplyAdd(x, b0, c20); c21 = TLanes.MultiplyAdd(x, b1, c21);
                    x = TLanes.Broadcast(left[a3]);
                    c30 = TLanes.MultiplyAdd(x, b0, c30); c31 = TLanes.MultiplyAdd(x, b1, c31);
                }
                double* to = c + i * columns;
                *(TLanes*)(to + j0) = c00; *(TLanes*)(to + j1) = c01;
                *(TLanes*)(to + i1 * columns + j0) = c10; *(TLanes*)(to + i1 * columns + j1) = c11;
                *(TLanes*)(to + i2 * columns + j0) = c20; *(TLanes*)(to + i2 * columns + j1) = c21;
                *(TLanes*)(to + i3 * columns + j0) = c30; *(TLanes*)(to + i3 * columns + j1) = c31;
            }
        }
    }
}
