using Sgs.LinearAlgebra;
using Sgs.Parallel;

namespace Sgs.Baths;

/// <summary>
/// The levels of a sparse h that are nearest to an energy, by subspace iteration with the Lorentzian Im (h − z)⁻¹. Its
/// vectors are rows, and are overwritten.
/// </summary>
internal sealed class NearestLevels<T>(SparseMatrix<T> h, IResolvent<T> resolvent, double scale)
    where T : unmanaged, INumberBase<T>
{
    private const int MaxLevels = 1000, MaxIterations = 120, WidenEvery = 15;

    /// <summary>Residuals of eigenvectors: one that is exact, one that may stagnate, and the worst allowed.</summary>
    private const double ExactResidual = 1e-14, SmallResidual = 1e-9, LargestResidual = 1e-7;

    /// <summary>A residual that keeps more than this share in an iteration has stagnated.</summary>
    private const double Stagnant = 0.9;

    /// <summary>From this size on a single level is found as quickly by itself as beside spare vectors.</summary>
    private const int Huge = 300_000;

    /// <summary>Orthonormal columns that span so many of them.</summary>
    public Matrix<T> Span(double energy, double width, int count)
    {
        Limits.Require(count, MaxLevels, "degenerate levels at the Fermi energy of a sparse bath");
        int block = count == 1 && h.Size >= Huge ? 1 : Math.Min(h.Size, count + 4 + count / 4);
        Matrix<T> x = Widened(new(0, h.Size), block, seed: 1), images = new(x.Rows, h.Size);
        resolvent.Factorise(new Complex(energy, width));
        double residual = double.MaxValue;
        for (int iteration = 0; iteration < MaxIterations; iteration++)
        {
            // Slow convergence means that many levels crowd just outside, and more vectors take them in.
            if (iteration % WidenEvery == WidenEvery - 1 && x.Rows < h.Size)
            {
                x = Widened(x, Math.Min(h.Size - x.Rows, Math.Max(x.Rows - count, 1)), iteration);
                images = new(x.Rows, h.Size);
            }
            Iterate(x, images);
            (double before, residual) = (residual, Residual(x, count, images.Row(0)));
            if (residual < ExactResidual || (residual < SmallResidual && residual > Stagnant * before)) break;
        }
        if (residual < LargestResidual) return x.Block(0, count, 0, h.Size).Transpose();
        throw new ArithmeticException("The bath's levels at the Fermi energy could not be resolved.");
    }

    private Matrix<T> Widened(Matrix<T> x, int more, int seed)
    {
        Memory.Require(64.0 * h.Size * (x.Rows + more), "finding the bath's levels at the Fermi energy");
        Matrix<T> wider = new Rng(seed).Gaussian<T>(x.Rows + more, h.Size);
        x.Data.CopyTo(wider.Data, 0);
        wider.OrthonormaliseRows();
        return wider;
    }

    /// <summary>Replaces the vectors by their images, the nearest to the energy first.</summary>
    private void Iterate(Matrix<T> x, Matrix<T> images)
    {
        for (int k = 0; k < x.Rows; k++)
        {
            Span<T> image = images.Row(k);
            ReadOnlySpan<Complex> solution = resolvent.Solve(x.Row(k), adjoint: false);
            for (int i = 0; i < image.Length; i++) image[i] = Scalar.From<T>(solution[i] * -Complex.ImaginaryOne);
            if (Scalar.IsReal<T>()) continue;
            solution = resolvent.Solve(x.Row(k), adjoint: true);
            for (int i = 0; i < image.Length; i++) image[i] += Scalar.From<T>(solution[i] * Complex.ImaginaryOne);
        }
        Matrix<T> projected = Matrix<T>.Of(x.Rows, x.Rows, (j, k) => -Vectors.Dot<T>(x.Row(j), images.Row(k)));
        Matrix<T> turn = HermitianEigen.Decompose(projected).Vectors.Transpose();
        MatrixProduct.Multiply<T>(turn.Data, false, images.Data, x.Data, x.Rows, x.Rows, h.Size);
        x.OrthonormaliseRows();
    }

    /// <summary>What h makes of the first vectors outside their span, as a share of the scale.</summary>
    private double Residual(Matrix<T> x, int count, Span<T> image)
    {
        double square = 0;
        for (int k = 0; k < count; k++)
        {
            h.Multiply(x.Row(k), image);
            for (int j = 0; j < count; j++) Vectors.AddScaled<T>(-Vectors.Dot<T>(x.Row(j), image), x.Row(j), image);
            square += Vectors.SquaredNorm<T>(image);
        }
        return Math.Sqrt(square) / scale;
    }
}
