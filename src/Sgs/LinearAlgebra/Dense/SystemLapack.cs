using System.Runtime.InteropServices;

using unsafe ComplexEigensolver = delegate* unmanaged<
    byte*, byte*, long*, void*, long*, double*, void*, long*, double*, long*, long*, long*, long*, nint, nint, void>;
using unsafe RealEigensolver = delegate* unmanaged<
    byte*, byte*, long*, void*, long*, double*, double*, long*, long*, long*, long*, nint, nint, void>;

namespace Sgs.LinearAlgebra;

/// <summary>
/// The Hermitian eigensolver of a tuned LAPACK, if the system has one. <c>SGS_LAPACK</c> names another library, or
/// <c>none</c>. Integers are passed in 64 bits, whose low half a library of 32-bit integers reads, so both kinds work.
/// </summary>
internal static unsafe class SystemLapack
{
    /// <summary>A decomposition must reproduce its matrix to this share.</summary>
    private const double Accuracy = 1e-10;

    private static readonly string[] TunedLibraries =
    [
        "libopenblas.so.0", "libmkl_rt.so.2", "libflexiblas.so.3", "libopenblas.dll",
        "/System/Library/Frameworks/Accelerate.framework/Accelerate",
    ];

    private static readonly Lazy<nint> Library = new(Load);

    private static string? Chosen =>
        Environment.GetEnvironmentVariable("SGS_LAPACK") is { Length: > 0 } name ? name : null;

    /// <summary>Refuses a choice of library that cannot be used, before any work depends on it.</summary>
    public static void CheckChoice()
    {
        if (Chosen is not null) _ = Library.Value;
    }

    public static (double[] Values, Matrix<T> Vectors)? TryDecompose<T>(Matrix<T> matrix)
        where T : unmanaged, INumberBase<T>
    {
        long n = matrix.Rows, info = 0;
        long reals = 1 + 6 * n + 2 * n * n;
        long integers = 3 + 5 * n;
        long complexes = Scalar.IsReal<T>() ? 1 : n * n + 66 * n;
        if (Library.Value == 0 || reals > Array.MaxLength) return null;
        nint routine = Routine(Library.Value, Scalar.IsReal<T>() ? "dsyevd" : "zheevd");
        if (routine == 0) return null;

        // Read by columns, the row-major matrix is its conjugate, so the rows come back as the conjugate eigenvectors.
        Matrix<T> a = matrix.Copy();
        double[] values = new double[n];
        byte job = (byte)'V', triangle = (byte)'U';
        fixed (void* pa = a.Data, work = new Complex[complexes])
        fixed (double* pw = values, realWork = new double[reals])
        fixed (long* integerWork = new long[integers])
        {
            if (Scalar.IsReal<T>())
                ((RealEigensolver)routine)(
                    &job, &triangle, &n, pa, &n, pw, realWork, &reals, integerWork, &integers, &info, 1, 1);
            else
                ((ComplexEigensolver)routine)(
                    &job, &triangle, &n, pa, &n, pw, work, &complexes, realWork, &reals, integerWork, &integers,
                    &info, 1, 1);
        }
        Matrix<T> vectors = a.Adjoint();
        return info == 0 && Solves(matrix, values, vectors) ? (values, vectors) : null;
    }

    /// <summary>Some builds of OpenBLAS return wrong numbers on processors newer than they are.</summary>
    private static bool Solves<T>(Matrix<T> matrix, double[] values, Matrix<T> vectors)
        where T : unmanaged, INumberBase<T>
    {
        Matrix<T> probe = new Rng(1).Gaussian<T>(matrix.Rows, 1);
        Matrix<T> expected = matrix * probe;
        Matrix<T> found = vectors * vectors.AdjointTimes(probe).ScaleRows(values);
        return (found - expected).Norm() <= Accuracy * expected.Norm();
    }

    /// <summary>Builds with 64-bit integers may mark their names with a suffix.</summary>
    private static nint Routine(nint library, string name)
    {
        foreach (string symbol in (string[])[$"{name}_", $"{name}_64_", $"{name}64_", name])
            if (NativeLibrary.TryGetExport(library, symbol, out nint address)) return address;
        return 0;
    }

    private static nint Load()
    {
        if (Chosen == "none") return 0;
        nint handle = 0;
        foreach (string name in Chosen is null ? TunedLibraries : [Chosen])
            if (NativeLibrary.TryLoad(name, out handle)) break;
        if (Chosen is not null && (handle == 0 || Routine(handle, "dsyevd") == 0))
        {
            string cause = handle == 0 ? "cannot be loaded" : "has no dsyevd, so it is no LAPACK";
            throw InputException.In("SGS_LAPACK", 0, $"the library '{Chosen}' {cause}; name another, or none");
        }

        // Its rounding depends on its thread count, and results must not.
        foreach (string symbol in (string[])["openblas_set_num_threads", "openblas_set_num_threads64_"])
            if (handle != 0 && NativeLibrary.TryGetExport(handle, symbol, out nint setThreads))
                ((delegate* unmanaged<int, void>)setThreads)(1);
        return handle;
    }
}
