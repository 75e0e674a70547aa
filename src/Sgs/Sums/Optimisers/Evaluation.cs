using Sgs.LinearAlgebra;

namespace Sgs.Sums;

/// <summary>A solution of h λ = E G λ.</summary>
/// <param name="Amplitudes">λ, with λ† G λ = 1.</param>
/// <param name="Objective">The eigenvalue: the energy plus the ridge's penalty.</param>
/// <param name="Energy">The active problem's energy.</param>
/// <param name="Weight">Its share in what is minimised. A root that need not be as good as the lowest has less.</param>
internal sealed record RitzRoot<T>(T[] Amplitudes, double Objective, double Energy = 0, double Weight = 1)
    where T : unmanaged, INumberBase<T>;

/// <summary>The energy at one point of an ansatz, with the amplitudes solved for.</summary>
/// <param name="Roots">The lowest solutions, ascending, which are optimised together.</param>
/// <param name="Gram">G.</param>
/// <param name="Norms">Each state's squared norm before projection.</param>
internal sealed record Evaluation<T>(RitzRoot<T>[] Roots, Matrix<T> Gram, double[] Norms)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>What is minimised. It is infinite if the states do not span so many roots.</summary>
    public double Objective => Roots.Sum(root => root.Weight * root.Objective);

    public double TotalEnergy => Roots.Sum(root => root.Weight * root.Energy);

    /// <summary>That of the lowest root.</summary>
    public double Energy => Roots[0].Energy;

    /// <summary>Those of the lowest root.</summary>
    public T[] Amplitudes => Roots[0].Amplitudes;

    public double[] Weights => Array.ConvertAll(Roots, root => root.Weight);

    /// <summary>λ*_a λ_b, summed over the roots with their weights.</summary>
    public T Pair(int a, int b)
    {
        T sum = T.Zero;
        foreach (RitzRoot<T> root in Roots) sum += (root.Amplitudes[a].Conj() * root.Amplitudes[b]).Times(root.Weight);
        return sum;
    }

    /// <summary>
    /// The ridge couples two roots by the product of their amplitudes, which over a small gap mixes them visibly. So H
    /// alone is diagonalised among them.
    /// </summary>
    public Evaluation<T> WithoutRidge(double ridge)
    {
        if (Roots.Length == 1 || !double.IsFinite(Objective)) return this;
        Matrix<T> amplitudes = Matrix<T>.Of(Norms.Length, Roots.Length, (a, k) => Roots[k].Amplitudes[a]);
        Matrix<T> h = -ridge * amplitudes.AdjointTimes(amplitudes.ScaleRows(Norms));
        for (int k = 0; k < Roots.Length; k++) h[k, k] = Scalar.From<T>(Roots[k].Energy - Energy);
        Matrix<T> turned = amplitudes * HermitianEigen.Decompose(h).Vectors;
        RitzRoot<T> Turned(RitzRoot<T> root, int k) => root with { Amplitudes = turned.ColumnRange(k, 1).Data };
        return this with { Roots = [.. Roots.Select(Turned)] };
    }

    /// <summary>The size of a state's amplitudes if the state were normalised.</summary>
    public double Weight(int state) => Math.Sqrt(Pair(state, state).Re() * Norms[state]);
}
