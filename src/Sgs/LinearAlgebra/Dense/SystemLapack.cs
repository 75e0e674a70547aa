using System.Runtime.InteropServices;
using Sgs.Sums;

namespace Sgs.LinearAlgebra;

/// <summary>The Hermitian eigensolver of a tuned LAPACK, if the system has one. <c>SGS_LAPACK</c> names another library, or <c>none</c>.</summary>
internal static unsafe class SystemLapack
{
    private static readonly Lazy<nint> Library = new(Load);

    public static (double[] Values, Matrix<T> Vectors)? TryDecompose<T>(Matrix<T> matrix) where T : unmanaged, INumberBase<T>
    {
        long workSize = 1 + 6L * matrix.Rows + 2L * matrix.Rows * matrix.Rows;
        if (Library.Value == 0 || workSize > Array.MaxLength) return null;
        if (!NativeLibrary.TryGetExport(Library.Value, Scalar.IsReal<T>() ? "dsyevd_" : "zheevd_", out nint routine)) return null;

        // Read by columns, the row-major matrix is its conjugate, so the rows come back as the conjugate eigenvectors.
        Matrix<T> a = matrix.Copy();
        int n = a.Rows, reals = (int)workSize, integers = 3 + 5 * n, complexes = Scalar.IsReal<T>() ? 1 : n * n + 66 * n, info = 0;
        double[] values = new double[n];
        byte job = (byte)'V', triangle = (byte)'U';
        fixed (void* pa = a.Data, pw = values, realWork = new double[reals], integerWork = new int[integers], work = new Complex[complexes])
        {
            if (Scalar.IsReal<T>())
                ((delegate* unmanaged<byte*, byte*, int*, void*, int*, void*, void*, int*, void*, int*, int*, nint, nint, void>)routine)(
                    &job, &triangle, &n, pa, &n, pw, realWork, &reals, integerWork, &integers, &info, 1, 1);
            else
                ((delegate* unmanaged<byte*, byte*, int*, void*, int*, void*, void*, int*, void*, int*, void*, int*, int*, nint, nint, void>)routine)(
                    &job, &triangle, &n, pa, &n, pw, work, &complexes, realWork, &reals, integerWork, &integers, &info, 1, 1);
        }
        Matrix<T> vectors = a.Adjoint();
        return info == 0 && Solves(matrix, values, vectors) ? (values, vectors) : null;
    }

    /// <summary>Some builds of OpenBLAS return wrong numbers on processors newer than they are, so the answer is probed.</summary>
    private static bool Solves<T>(Matrix<T> matrix, double[] values, Matrix<T> vectors) where T : unmanaged, INumberBase<T>
    {
        Matrix<T> probe = new Rng(1).Gaussian<T>(matrix.Rows, 1), expected = matrix * probe;
        return (vectors * vectors.AdjointTimes(probe).ScaleRows(values) - expected).Norm() <= 1e-10 * expected.Norm();
    }

    private static nint Load()
    {
        string[] names = Environment.GetEnvironmentVariable("SGS_LAPACK") switch
        {
            "none" => [],
            { Length: > 0 } chosen => [chosen],
            _ => ["libopenblas.so.0", "libmkl_rt.so.2", "libflexiblas.so.3", "libopenblas.dll",
                "/System/Library/Frameworks/Accelerate.framework/Accelerate"],
        };
        foreach (string name in names)
            if (NativeLibrary.TryLoad(name, out nint handle))
            {
                // Its rounding depends on its thread count, and results must not.
                if (NativeLibrary.TryGetExport(handle, "openblas_set_num_threads", out nint setThreads))
                    ((delegate* unmanaged<int, void>)setThreads)(1);
                return handle;
            }
        return 0;
    }
}
