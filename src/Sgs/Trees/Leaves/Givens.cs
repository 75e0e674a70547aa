using Sgs.LinearAlgebra;
using Sgs.Parallel;

namespace Sgs.Trees;

/// <summary>A turn of two orbitals. The new ones are c |p⟩ + s |q⟩ and c |q⟩ − s* |p⟩.</summary>
internal sealed record Givens<T>(int P, int Q, double Cosine, T Sine) where T : unmanaged, INumberBase<T>
{
    /// <summary>The turn after which a combination x b_p + y b_q has nothing on q.</summary>
    public static Givens<T> Gathering(int p, int q, T x, T y)
    {
        double size = Math.Sqrt(x.AbsSquared() + y.AbsSquared());
        return new(p, q, x.Abs() / size, (y.Conj() * x.Phase()).Times(1 / size));
    }

    /// <summary>Rewrites states in the turned orbitals. Each turn mixes the determinants in pairs.</summary>
    /// <param name="state">The states.</param>
    /// <param name="turns">In their order.</param>
    /// <param name="negligible">The weight below which no determinant is added.</param>
    public static void Carry(LeafVectors<T> state, List<Givens<T>> turns, double negligible)
    {
        List<double> weights = [.. Indices.Range(state.Count).Select(state.Amplitudes.Weight)];
        foreach (Givens<T> turn in turns)
        {
            RunControl.Poll();
            for (int row = 0, before = state.Count; row < before; row++)
            {
                Determinant own = state.Determinants[row];
                bool hasP = own.Has(turn.P);
                if (hasP == own.Has(turn.Q)) continue;
                Determinant other = own.Flip(turn.P).Flip(turn.Q);
                int partner = state.Determinants.Find(other);
                if (partner == DeterminantSet.Absent && weights[row] * turn.Sine.AbsSquared() > negligible)
                {
                    partner = state.Add(other);
                    weights.Add(0);
                }
                else if (partner < row) continue;
                int sign = hasP ? own.SignAt(turn.P) * other.SignAt(turn.Q) : own.SignAt(turn.Q) * other.SignAt(turn.P);
                turn.MixRows(state.Row(hasP ? row : partner), state.Row(hasP ? partner : row), sign);
                weights[row] = Vectors.SquaredNorm(state.Row(row));
                weights[partner] = Vectors.SquaredNorm(state.Row(partner));
            }
        }
    }

    /// <summary>Rewrites operators that are rows over the orbitals.</summary>
    public void MixColumns(Matrix<T> matrix)
    {
        for (int i = 0; i < matrix.Rows; i++)
        {
            T x = matrix[i, P], y = matrix[i, Q];
            matrix[i, P] = x.Times(Cosine) + Sine * y;
            matrix[i, Q] = y.Times(Cosine) - Sine.Conj() * x;
        }
    }

    /// <summary>Rewrites a one-body density matrix.</summary>
    public void Turn(Matrix<T> density)
    {
        MixColumns(density);
        MixRows(density.Row(P), density.Row(Q), 1);
    }

    /// <summary>Amplitudes on |p⟩ and |q⟩, as those on the new orbitals.</summary>
    private void MixRows(Span<T> onP, Span<T> onQ, int sign)
    {
        T sine = Sine.Times(sign);
        if (Scalar.IsReal<T>()) Vectors.Rotate(Cosine, -sine.Re(), onP.AsReal(), onQ.AsReal());
        else
            for (int j = 0; j < onP.Length; j++)
            {
                T x = onP[j], y = onQ[j];
                onP[j] = x.Times(Cosine) + sine.Conj() * y;
                onQ[j] = y.Times(Cosine) - sine * x;
            }
    }
}
