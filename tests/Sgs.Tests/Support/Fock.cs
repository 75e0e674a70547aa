using Sgs.Operators;

namespace Sgs.Tests.Support;

/// <summary>
/// Vectors of the full Fock space, with the Jordan-Wigner signs written out. Bit k of an index is the occupation of
/// mode k.
/// </summary>
internal static class Fock
{
    public static int[] LaddersOf(Term term) => [.. term.Product.ToArray().Select(ladder => ladder.Index)];

    public static (int State, int Sign) Apply(int[] ladders, int state)
    {
        var sign = 1;
        for (var i = ladders.Length - 1; i >= 0; i--)
        {
            var ladder = ladders[i];
            var bit = 1 << (ladder / 2);
            if ((state & bit) != 0 == (ladder % 2 == 1)) return (0, 0);
            if (int.PopCount(state & (bit - 1)) % 2 == 1) sign = -sign;
            state ^= bit;
        }
        return (state, sign);
    }

    public static Complex[] Apply(Operator op, Complex[] vector)
    {
        var result = new Complex[vector.Length];
        foreach (Term term in op.Terms)
        {
            var ladders = LaddersOf(term);
            for (var state = 0; state < vector.Length; state++)
                if (vector[state] != 0 && Apply(ladders, state) is (var image, not 0 and var sign))
                    result[image] += sign * term.Coefficient * vector[state];
        }
        return result;
    }

    public static Complex Dot(Complex[] bra, Complex[] ket)
    {
        var sum = Complex.Zero;
        for (var i = 0; i < bra.Length; i++) sum += Complex.Conjugate(bra[i]) * ket[i];
        return sum;
    }

    public static Complex Expect(Operator op, Complex[] vector) => Dot(vector, Apply(op, vector));

    public static Complex[] Add(Complex[] x, Complex factor, Complex[] y)
    {
        var sum = new Complex[x.Length];
        for (var i = 0; i < sum.Length; i++) sum[i] = x[i] + factor * y[i];
        return sum;
    }

    public static Complex[] Normalise(Complex[] x) => Add(new Complex[x.Length], 1 / Complex.Sqrt(Dot(x, x)), x);

    public static Complex[] Random(int modes, Random random)
    {
        Complex Draw(int _) => new(random.NextDouble() - 0.5, random.NextDouble() - 0.5);
        return Normalise([.. Enumerable.Range(0, 1 << modes).Select(Draw)]);
    }

    /// <summary>−ln Tr ρ² of the first modes.</summary>
    public static double Renyi2(Complex[] vector, int modes)
    {
        var (inside, purity) = (1 << modes, 0.0);
        for (var i = 0; i < inside; i++)
            for (var j = 0; j < inside; j++)
            {
                var entry = Complex.Zero;
                for (var rest = 0; rest < vector.Length; rest += inside)
                    entry += vector[rest + i] * Complex.Conjugate(vector[rest + j]);
                purity += Math.Pow(entry.Magnitude, 2);
            }
        return -Math.Log(purity);
    }

    /// <summary>
    /// The Gaussian state of a covariance matrix, in any phase: the only vector that its annihilators leave alone.
    /// </summary>
    public static Complex[] Gaussian(double[,] covariance)
    {
        var size = covariance.GetLength(0);
        var vector = Random(size / 2, new Random(5));

        // The operators b_k = Σ_l (1 + iΓ)_kl γ_l annihilate it, and each normalised b b† is a projector.
        Complex Entry(int k, int l) => new(k == l ? 1 : 0, covariance[k, l]);
        var rows = MathNet.Numerics.LinearAlgebra.Matrix<Complex>.Build.Dense(size, size, Entry).Svd().VT;
        for (var k = 0; k < size / 2; k++)
        {
            var b = Sum(0, size - 1, l => rows[k, l] * Majorana(l));
            vector = Normalise(Apply(b, Apply(b.Adjoint(), vector)));
        }
        return vector;
    }

    /// <summary>Each state of a sum, in the phase that makes its overlap with the reference positive.</summary>
    public static Complex[][] States(GaussianSum sum)
    {
        var reference = Gaussian(sum.Reference ?? sum.Covariances[0]);
        Complex[] InPhase(Complex[] state) => Normalise(Add(new Complex[state.Length], Dot(state, reference), state));
        return [.. sum.Covariances.Select(Gaussian).Select(InPhase)];
    }

    public static Complex[] Vector(GaussianSum sum)
    {
        var zero = new Complex[1 << (sum.Covariances[0].GetLength(0) / 2)];
        return States(sum).Zip(sum.Amplitudes).Aggregate(zero, (total, term) => Add(total, term.Second, term.First));
    }

    public static double[,] Covariance(Complex[] vector)
    {
        var size = 2 * int.Log2(vector.Length);
        var covariance = new double[size, size];
        for (var k = 0; k < size; k++)
            for (var l = 0; l < size; l++)
                covariance[k, l] = Expect(Majorana(k) * Majorana(l), vector).Imaginary / Dot(vector, vector).Real;
        return covariance;
    }
}
