using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace Sgs.LinearAlgebra;

/// <summary>
/// Products of real or complex panels. A complex one is two real ones, Re A · B + i Im A · B, which take B's real and
/// imaginary parts as they lie.
/// </summary>
internal static unsafe class PanelProduct
{
    /// <summary>Sums over more rows than this are taken in parts that stay in the cache.</summary>
    private const int CachedRows = 192;

    /// <summary>C += factor · A B, or C = factor · A B.</summary>
    public static void Add<T>(Panel<T> c, double factor, Panel<T> a, Panel<T> b, bool overwrite = false)
        where T : unmanaged, INumberBase<T>
    {
        if (c.Rows == 0 || c.Columns == 0) return;
        fixed (T* pa = a.Data, pb = b.Data, pc = c.Data)
        {
            RealProduct product = Describe(pa + a.Offset, a.Pitch, 1, c.Rows, a.Columns);
            Run(product, factor, overwrite, pb + b.Offset, b.Pitch, pc + c.Offset, c.Pitch, c.Width, 1);
        }
    }

    /// <summary>C += A† B.</summary>
    public static void AddAdjoint<T>(Panel<T> c, Panel<T> a, Panel<T> b) where T : unmanaged, INumberBase<T>
    {
        if (c.Rows == 0 || c.Columns == 0) return;
        fixed (T* pa = a.Data, pb = b.Data, pc = c.Data)
        {
            for (int first = 0; first < a.Rows; first += CachedRows)
            {
                int depth = Math.Min(CachedRows, a.Rows - first);
                RealProduct product = Describe(pa + a.Offset + first * a.Pitch, 1, a.Pitch, c.Rows, depth);
                T* rows = pb + b.Offset + first * b.Pitch;
                Run(product, 1, false, rows, b.Pitch, pc + c.Offset, c.Pitch, c.Width, 1, imaginarySign: -1);
            }
        }
    }

    /// <summary>The same A on each of several panels B of one width that follow one another, as do the C.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void AddEach<T>(
        T* c, double factor, in Panel<T> a, T* b, int width, int count, bool overwrite = false)
        where T : unmanaged, INumberBase<T>
    {
        fixed (T* pa = a.Data)
        {
            RealProduct product = Describe(pa + a.Offset, a.Pitch, 1, a.Rows, a.Columns);
            Run(product, factor, overwrite, b, width, c, width, width, count);
        }
    }

    /// <summary>c += i · part, on rows of complex numbers.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void AddTimesI(double* c, nint pitch, double* part, int rows, int columns)
    {
        Vector128<double> signs = Vector128.Create(-1.0, 1.0);
        for (int i = 0; i < rows; i++, c += pitch, part += columns)
            for (int j = 0; j < columns; j += 2)
            {
                Vector128<double> swapped = Vector128.Shuffle(Vector128.Load(part + j), Vector128.Create(1L, 0L));
                (Vector128.Load(c + j) + signs * swapped).Store(c + j);
            }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static RealProduct Describe<T>(T* a, int rowStep, int depthStep, int rows, int depth) where T : unmanaged
    {
        int parts = sizeof(T) / sizeof(double);
        return new RealProduct
        {
            A = (double*)a,
            RowStep = parts * rowStep,
            DepthStep = parts * depthStep,
            Rows = rows,
            Depth = depth,
        };
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Run<T>(
        RealProduct product, double factor, bool overwrite, T* b, int pitchB, T* c, int pitchC, int width, int count,
        int imaginarySign = 1)
        where T : unmanaged
    {
        int parts = sizeof(T) / sizeof(double);
        product.B = (double*)b;
        product.PitchB = parts * pitchB;
        product.C = (double*)c;
        product.PitchC = parts * pitchC;
        product.Columns = parts * width;
        product.Count = count;
        product.Factor = factor;
        product.Overwrite = overwrite;
        product.Run();
        if (parts == 2) AddImaginaryPart(product, imaginarySign);
    }

    private static void AddImaginaryPart(RealProduct real, int sign)
    {
        int rows = real.Count * real.Rows;
        double* part = Scratch<double>.Pointer(ScratchUse.ImaginaryPart, rows * real.Columns);
        RealProduct imaginary = real with { A = real.A + 1, C = part, PitchC = real.Columns, Overwrite = true };
        imaginary.Factor *= sign;
        imaginary.Run();
        AddTimesI(real.C, real.PitchC, part, rows, real.Columns);
    }
}
