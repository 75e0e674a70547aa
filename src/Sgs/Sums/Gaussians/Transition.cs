using Sgs.LinearAlgebra;

namespace Sgs.Sums;

/// <summary>
/// A pair of states with a safely invertible overlap matrix, in the form that Wick's theorem needs:
/// ⟨bra| O |ket⟩ = Weight · (O evaluated with the transition densities).
/// </summary>
internal sealed class Transition<T> where T : unmanaged, INumberBase<T>
{
    private Transition(Gaussian<T> bra, Gaussian<T> ket, Matrix<T>[] inverses, T weight)
    {
        Duals = new Matrix<T>[inverses.Length];
        Densities = new Matrix<T>[inverses.Length];
        Weight = weight;
        for (int b = 0; b < inverses.Length; b++)
        {
            Duals[b] = ket.Orbitals[b] * inverses[b];
            Densities[b] = Duals[b] * bra.Orbitals[b].Adjoint();
        }
    }

    public T Weight { get; }

    /// <summary>W = Φ_ket (Φ_bra† Φ_ket)⁻¹ of each block.</summary>
    public Matrix<T>[] Duals { get; }

    /// <summary>ρ = W Φ_bra† of each block: ρ_ij = ⟨bra| Ψ†_j Ψ_i |ket⟩ / ⟨bra|ket⟩.</summary>
    public Matrix<T>[] Densities { get; }

    /// <summary>
    /// factor · ⟨bra| … |ket⟩ as a sum of transitions. A nearly orthogonal ket is not perturbed but written exactly as
    /// a sum of others: the state at Z + zΔ is a polynomial in z whose degree is the rank of Δ, so interpolation gives
    /// its value at zero, and Δ is chosen to lift the small singular values.
    /// </summary>
    public static Transition<T>[] Between(Gaussian<T> bra, Gaussian<T> ket, T factor, Conditioning conditioning)
    {
        (Matrix<T>[] inverses, T overlap, double largest) = Invert(bra, ket);
        if (conditioning.Allows(overlap.Abs() / Math.Sqrt(bra.NormSquared * ket.NormSquared), largest))
            return [new(bra, ket, inverses, factor * overlap)];

        Matrix<T>[] lifts = new Matrix<T>[inverses.Length];
        int degree = 0;
        for (int b = 0; b < lifts.Length; b++) lifts[b] = Lift(bra, ket, b, conditioning.Cut, ref degree);
        if (degree == 0) return [new(bra, ket, inverses, factor * overlap)];

        // An even number of Chebyshev nodes keeps clear of zero.
        int count = degree / 2 * 2 + 2;
        double[] nodes = Array.ConvertAll(Indices.Range(count), j => Math.Cos((j + 0.5) * Math.PI / count));
        return Array.ConvertAll(nodes, z =>
        {
            Gaussian<T> lifted = ket.With(b => ket.Coordinates[b] + z * lifts[b]);
            (Matrix<T>[] liftedInverses, T liftedOverlap, _) = Invert(bra, lifted);
            double lagrange = 1;
            foreach (double other in nodes)
                if (other != z) lagrange = lagrange * other / (other - z);
            return new Transition<T>(bra, lifted, liftedInverses, (factor * liftedOverlap).Times(lagrange));
        });
    }

    private static (Matrix<T>[] Inverses, T Overlap, double Largest) Invert(Gaussian<T> bra, Gaussian<T> ket)
    {
        Matrix<T>[] inverses = new Matrix<T>[bra.Charts.Length];
        (T overlap, double largest) = (T.One, 0);
        for (int b = 0; b < inverses.Length; b++)
        {
            Matrix<T> s = bra.Orbitals[b].AdjointTimes(ket.Orbitals[b]);
            inverses[b] = s.Solve(Matrix<T>.Identity(s.Rows), out T determinant);
            overlap *= determinant;
            largest = Math.Max(largest, T.IsZero(determinant) ? double.PositiveInfinity : inverses[b].Norm());
        }
        return (inverses, bra.Paired ? bra.Overlap(ket) : overlap, largest);
    }

    /// <summary>Δ turns the ket's orbitals that the bra lacks toward the bra's orbitals that the ket lacks.</summary>
    private static Matrix<T> Lift(Gaussian<T> bra, Gaussian<T> ket, int block, double cut, ref int degree)
    {
        Matrix<T> s = bra.Orthonormal[block].AdjointTimes(ket.Orthonormal[block]);
        (double[] squares, Matrix<T> right) = HermitianEigen.Decompose(s.AdjointTimes(s));
        int count = squares.Count(square => square < cut * cut);
        if (ket.Paired) count = Math.Min(count + count % 2, s.Rows / 2 * 2);
        Matrix<T> lacking = (ket.Orthonormal[block] * right.ColumnRange(0, count)).AdjointTimes(ket.Orbitals[block]);
        degree += ket.Paired ? count / 2 : count;
        if (ket.Paired)
        {
            Matrix<T> first = lacking.Block(0, count / 2, 0, s.Rows);
            Matrix<T> half = first.Transpose() * lacking.Block(count / 2, count / 2, 0, s.Rows);
            return half - half.Transpose();
        }
        Matrix<T> left = HermitianEigen.Decompose(s * s.Adjoint()).Vectors;
        Matrix<T> wanted = bra.Orthonormal[block] * left.ColumnRange(0, count);
        return ket.Charts[block].EmptyOrbitals(ket.Coordinates[block]).AdjointTimes(wanted) * lacking;
    }
}
