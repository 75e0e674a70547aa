using Sgs.Parallel;

namespace Sgs.LinearAlgebra;

/// <summary>The lowest eigenvector of a small sparse Hermitian matrix, with every vector kept orthogonal.</summary>
internal static class Lanczos
{
    /// <summary>A residual of this share of the spectrum tells the weakest field's levels apart.</summary>
    private const double Converged = 1e-11;

    /// <summary>The residual is looked at after so many steps, and then whenever they have grown by a factor.</summary>
    private const int FirstLook = 30, MostSteps = 600;
    private const double LookRatio = 1.4;

    public static (double Value, T[] Vector) Lowest<T>(SparseMatrix<T> matrix, Rng rng)
        where T : unmanaged, INumberBase<T>
    {
        double tolerance = Converged * matrix.SpectralBound();
        List<T[]> basis = [];
        List<double> diagonal = [], beside = [];
        T[] next = rng.Gaussian<T>(matrix.Size, 1).Data;
        for (int look = FirstLook; ;)
        {
            RunControl.Poll();
            Vectors.Scale(1 / Vectors.Norm<T>(next), next.AsSpan().AsReal());
            basis.Add(next);
            matrix.Multiply(basis[^1], next = new T[matrix.Size]);
            diagonal.Add(Vectors.Dot<T>(basis[^1], next).Re());
            foreach (T[] unit in basis.TakeLast(2).Concat(basis))
                Vectors.AddScaled<T>(-Vectors.Dot<T>(unit, next), unit, next);
            beside.Add(Vectors.Norm<T>(next));
            int steps = basis.Count;
            bool isLast = beside[^1] <= tolerance || steps == Math.Min(matrix.Size, MostSteps);
            if (!isLast && steps < look) continue;

            look = (int)(LookRatio * look);
            double Entry(int i, int j) => i == j ? diagonal[i] : Math.Abs(i - j) == 1 ? beside[Math.Min(i, j)] : 0;
            (double[] values, Matrix<double> vectors) =
                HermitianEigen.Decompose(Matrix<double>.Of(steps, steps, Entry));
            if (!isLast && Math.Abs(beside[^1] * vectors[steps - 1, 0]) > tolerance) continue;
            T[] lowest = new T[matrix.Size];
            foreach ((int k, T[] unit) in basis.Index())
                Vectors.AddScaled<T>(Scalar.From<T>(vectors[k, 0]), unit, lowest);
            return (values[0], lowest);
        }
    }
}
