using Sgs.LinearAlgebra;
using Sgs.Trees;

namespace Sgs.Responses;

/// <summary>Solves (H − origin + shift) x = b at the centre, by preconditioned conjugate gradients.</summary>
internal sealed class ShiftedSystem<T>(
    Centre<T> centre, double[] diagonal, double origin, double shift, List<T[]> excluded)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>Returns a better x.</summary>
    /// <param name="source">b.</param>
    /// <param name="start">A guess, whose norm and phase do not matter.</param>
    /// <param name="goal">The share of ⟨b|x⟩ that a step must gain.</param>
    /// <param name="steps">The most products with H beside the first.</param>
    public T[] Solve(BlockMatrix<T> source, T[] start, double goal, int steps)
    {
        T[] x = [.. start], residual = [.. source.Data];
        if (x.Length == 0) return x;
        double lowest = diagonal.Min();
        Origin costs = new(lowest, Math.Max(lowest - origin, 0) + shift);
        Davidson.Remove(excluded, x);
        double value = 0;
        if (Vectors.SquaredNorm<T>(x) > 0)
        {
            T[] image = Apply(source, x);
            double curvature = Vectors.Dot<T>(x, image).Re();
            T factor = curvature > 0 ? Vectors.Dot<T>(x, residual).Times(1 / curvature) : T.Zero;
            Vectors.Scale(factor, x.AsSpan());
            Vectors.AddScaled<T>(-factor, image, residual);
            value = factor.AbsSquared() * curvature;
        }

        T[] direction = [];
        double slopeBefore = 0, gain = 0;
        for (int step = 0; step < steps; step++)
        {
            T[] next = [.. residual];
            double slope = Davidson.Precondition(next, diagonal, costs);
            if (!(slope > 0) || Math.Max(slope, gain) < goal * value) break;
            Davidson.Remove(excluded, next);
            if (step > 0) Vectors.AddScaled<T>(Scalar.From<T>(slope / slopeBefore), direction, next);
            (direction, slopeBefore) = (next, slope);
            T[] image = Apply(source, direction);
            double curvature = Vectors.Dot<T>(direction, image).Re();

            // A state below the origin has come into the tensor. It is kept, so that the poles show it.
            if (!(curvature > 0)) return direction;
            Vectors.AddScaled<T>(Scalar.From<T>(slope / curvature), direction, x);
            Vectors.AddScaled<T>(Scalar.From<T>(-slope / curvature), image, residual);
            gain = slope * slope / curvature;
            value += gain;
        }
        return x;
    }

    private T[] Apply(BlockMatrix<T> layout, T[] vector)
    {
        T[] image = centre.Apply(layout.With(vector), diagonal, origin - shift);
        Davidson.Remove(excluded, image);
        return image;
    }
}
