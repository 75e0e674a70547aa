namespace Sgs.LinearAlgebra;

/// <summary>
/// sign(ε) = Σ_j w_j ε / (ε² + ω_j²) to rounding error for gap ≤ |ε| ≤ bound. This is Zolotarev's approximation: the
/// midpoint rule for (2/π) ∫ dω ε / (ε² + ω²) after the substitution ω = gap · sc(u), which leaves no tails to cut off.
/// </summary>
internal sealed class SignQuadrature
{
    /// <summary>The error is 4 exp(−π² / step).</summary>
    private const double Step = 0.28;

    public SignQuadrature(double gap, double bound)
    {
        gap = Math.Min(gap, bound / 10);
        double k = gap / bound;
        double quarter = QuarterPeriod(Math.Sqrt(1 - k * k));
        double length = QuarterPeriod(k);
        double logNome = -Math.PI * length / quarter;
        int count = (int)Math.Ceiling(length / Step);
        Frequencies = new double[count];
        Weights = new double[count];
        for (int j = 0; j < count; j++)
        {
            // The theta series converge fast on the lower half; the upper half mirrors it.
            int mirrored = Math.Min(j, count - 1 - j);
            double y = Math.PI * (mirrored + 0.5) * length / count / (2 * quarter);
            double odd = 0;
            double even = 1;
            for (int n = 0; n < 6; n++)
            {
                odd += 2 * Scalar.Sign(n) * Math.Exp(logNome * (n + 0.5) * (n + 0.5)) * Math.Sinh((2 * n + 1) * y);
                even -= 2 * Scalar.Sign(n) * Math.Exp(logNome * (n + 1) * (n + 1)) * Math.Cosh(2 * (n + 1) * y);
            }
            double low = gap * odd / even / Math.Sqrt(k);
            double omega = Frequencies[j] = mirrored == j ? gap * bound / low : low;
            double jacobian = Math.Sqrt((gap * gap + omega * omega) * (1 + omega * omega / (bound * bound)));
            Weights[j] = 2 / Math.PI * length / count * jacobian;
        }
    }

    /// <summary>Descending.</summary>
    public double[] Frequencies { get; }

    public double[] Weights { get; }

    public double Evaluate(double energy)
    {
        double sum = 0;
        for (int j = 0; j < Weights.Length; j++)
            sum += Weights[j] * energy / (energy * energy + Frequencies[j] * Frequencies[j]);
        return sum;
    }

    /// <summary>The complete elliptic integral K, from its complementary modulus.</summary>
    private static double QuarterPeriod(double complement)
    {
        double a = 1, b = complement;
        for (int i = 0; i < 12; i++) (a, b) = ((a + b) / 2, Math.Sqrt(a * b));
        return Math.PI / (2 * a);
    }
}
