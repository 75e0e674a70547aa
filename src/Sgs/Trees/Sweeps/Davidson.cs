using Sgs.LinearAlgebra;

namespace Sgs.Trees;

/// <summary>A step is taken while it would change either the energy or the state's weight by more than these.</summary>
internal readonly record struct StepGoal(double Energy, double Weight);

/// <summary>Davidson's method for the lowest state at the centre.</summary>
internal static class Davidson
{
    /// <summary>A correction of which less than this share is new ends the search.</summary>
    private const double NothingNew = 1e-7;

    /// <summary>Improves a state, and returns it normalised with its exact energy.</summary>
    /// <param name="centre">The Hamiltonian.</param>
    /// <param name="target">The state. Energies are counted from about its own, which keeps their digits.</param>
    /// <param name="lower">Orthonormal states of its charge that it is kept orthogonal to.</param>
    /// <param name="goal">When to stop.</param>
    /// <param name="steps">The most products with the Hamiltonian.</param>
    public static Target<T> Lowest<T>(Centre<T> centre, Target<T> target, List<T[]> lower, StepGoal goal, int steps)
        where T : unmanaged, INumberBase<T>
    {
        BlockMatrix<T> start = target.Amplitudes;
        double guess = target.Energy;
        double[] diagonal = centre.Diagonal(start);
        List<T[]> basis = [], images = [];
        Matrix<T> projected = new(steps, steps);
        T[] next = [.. start.Data];
        if (!Orthonormalise(next, lower)) return target with { Weight = 0 };
        for (int k = 0; ; k++)
        {
            basis.Add(next);
            images.Add(centre.Apply(start.With(next), diagonal, guess));
            for (int j = 0; j <= k; j++)
            {
                projected[j, k] = Vectors.Dot<T>(basis[j], images[k]);
                projected[k, j] = projected[j, k].Conj();
            }
            (double[] values, Matrix<T> vectors) = HermitianEigen.Decompose(projected.Block(0, k + 1, 0, k + 1));
            T[] weights = vectors.ColumnRange(0, 1).Data;
            T[] state = Combine(basis, weights);
            Target<T> best = target with { Amplitudes = start.With(state), Energy = guess + values[0] };
            if (k + 1 == steps) return best;

            next = Combine(images, weights);
            Vectors.AddScaled<T>(Scalar.From<T>(-values[0]), state, next);
            Remove(lower, next);
            double gain = Precondition(next, diagonal, centre.OriginOf(start, best.Energy));
            bool isDone = gain < goal.Energy && Vectors.SquaredNorm<T>(next) < goal.Weight;
            if (isDone || !Orthonormalise(next, [.. lower, .. basis])) return best;
        }
    }

    public static T[] Combine<T>(List<T[]> vectors, T[] weights) where T : unmanaged, INumberBase<T>
    {
        T[] sum = new T[vectors[0].Length];
        for (int k = 0; k < weights.Length; k++) Vectors.AddScaled<T>(weights[k], vectors[k], sum);
        return sum;
    }

    /// <summary>Divides a residual by the excitation energies, and returns the gain of second order.</summary>
    public static double Precondition<T>(T[] residual, double[] diagonal, Origin origin)
        where T : unmanaged, INumberBase<T> =>
        Vectors.OverShifted<T>(diagonal, origin.Gap - origin.Lowest, residual, residual);

    /// <summary>Takes a vector's parts along orthonormal ones out of it.</summary>
    public static void Remove<T>(List<T[]> basis, T[] vector) where T : unmanaged, INumberBase<T>
    {
        foreach (T[] unit in basis) Vectors.AddScaled<T>(-Vectors.Dot<T>(unit, vector), unit, vector);
    }

    /// <summary>False if the vector lies in the span.</summary>
    public static bool Orthonormalise<T>(T[] vector, List<T[]> basis) where T : unmanaged, INumberBase<T>
    {
        double first = Vectors.Norm<T>(vector), before, after = first;
        do
        {
            Remove(basis, vector);
            (before, after) = (after, Vectors.Norm<T>(vector));
            if (!(after > NothingNew * first)) return false;
        }
        while (after < before / 4);
        Vectors.Scale(1 / after, vector.AsSpan().AsReal());
        return true;
    }
}
