using Sgs.LinearAlgebra;

namespace Sgs;

/// <summary>
/// A causal matrix function with a continuous spectrum: F(z) = ∫ Γ(ω) dω / π (z − ω), where the positive matrices Γ
/// are given at ascending frequencies, joined by straight lines, and zero outside them.
/// </summary>
internal sealed record Band(double[] Frequencies, Matrix<Complex>[] Gammas)
{
    /// <summary>
    /// Seen from further than this many widths, a piece is summed by a series, since its logarithms cancel.
    /// </summary>
    private const double Far = 100;

    /// <summary>A real frequency is taken this share of its size, or of the band's, above the axis.</summary>
    private const double AboveAxis = 1e-13;

    public int Size => Gammas[0].Rows;

    public static Band Scalar(double[] frequencies, double[] gamma) =>
        new(frequencies, Array.ConvertAll(gamma, value => new Matrix<Complex>(1, 1, [value])));

    /// <summary>What a unit of Γ at each frequency adds to F(z).</summary>
    public static Complex[] Kernel(double[] frequencies, Complex z)
    {
        if (z.Imaginary == 0)
            z += new Complex(0, AboveAxis * (Math.Abs(z.Real) + AboveAxis * frequencies.Max(Math.Abs)));
        Complex[] weights = new Complex[frequencies.Length];
        for (int k = 1; k < frequencies.Length; k++)
        {
            // With u = half the width over the distance, ∫ dω / (z − ω) = 2 artanh u.
            double half = (frequencies[k] - frequencies[k - 1]) / 2;
            Complex u = half / (z - frequencies[k] + half);
            Complex flat, sloped;
            if (u.Magnitude < 1 / Far)
            {
                sloped = u * u * (1.0 / 3 + u * u * (1.0 / 5 + u * u / 7));
                flat = u * (1 + sloped);
            }
            else
            {
                flat = (Complex.Log(z - frequencies[k - 1]) - Complex.Log(z - frequencies[k])) / 2;
                sloped = flat / u - 1;
            }
            weights[k - 1] += (flat - sloped) / Math.PI;
            weights[k] += (flat + sloped) / Math.PI;
        }
        return weights;
    }

    public Matrix<Complex> At(Complex z)
    {
        Matrix<Complex> sum = new(Size, Size);
        foreach ((Complex weight, Matrix<Complex> gamma) in Kernel(Frequencies, z).Zip(Gammas)) sum.Add(weight, gamma);
        return sum;
    }

    /// <summary>How far from zero, upward or downward, it has no weight.</summary>
    public double GapToward(int sign)
    {
        // A fit on the imaginary axis leaves this share of the largest weight in a gap.
        const double Empty = 1e-4;
        double faint = Empty * Gammas.Max(gamma => gamma.LargestEntry()), edge = 0;
        if (GammaAt(0).LargestEntry() > faint) return 0;
        foreach (int k in Indices.Where(Frequencies.Length, k => sign * Frequencies[k] > 0)
            .OrderBy(k => sign * Frequencies[k]))
        {
            bool isFirstNode = k == (sign > 0 ? 0 : Frequencies.Length - 1);
            if (Gammas[k].LargestEntry() > faint) return isFirstNode ? sign * Frequencies[k] : edge;
            edge = sign * Frequencies[k];
        }
        return double.PositiveInfinity;
    }

    public Matrix<Complex> GammaAt(double omega)
    {
        if (omega < Frequencies[0] || omega > Frequencies[^1]) return new(Size, Size);
        int found = Array.BinarySearch(Frequencies, omega);
        int right = Math.Max(found < 0 ? ~found : found, 1);
        double share = (omega - Frequencies[right - 1]) / (Frequencies[right] - Frequencies[right - 1]);
        return (1 - share) * Gammas[right - 1] + share * Gammas[right];
    }
}
