using Sgs.LinearAlgebra;

namespace Sgs.Spectra;

/// <summary>
/// Frequencies with the weights of 2T Σ_n f(ω_n) over ω_n > 0, which at zero temperature is ∫ f(ω) dω / π.
/// </summary>
/// <remarks>
/// They are ω = πT (2u + 1) at u(k) = k + exp(x − exp(−x)), where x is linear in k. So the first few are the Matsubara
/// frequencies, and the others are in even steps of ln ω. A sum of a smooth function is its integral but for what
/// happens near zero, where u = k, so the weights are the slopes of u.
/// </remarks>
internal sealed record MatsubaraMesh(double[] Frequencies, double[] Weights)
{
    public const double LogStep = 0.4;

    /// <summary>The steps begin to grow here. That leaves a part in a million of a sum.</summary>
    private const int Knee = 7;

    /// <summary>Beyond so many further steps, what is left of 1 / ω² is rounding.</summary>
    private const int TailSteps = 90;

    /// <summary>Above the highest frequency f is taken as a / ω² + b / ω⁴.</summary>
    public static MatsubaraMesh UpTo(double highest, double temperature)
    {
        static double X(int k) => LogStep * (k - Knee);
        static double Growth(int k) => Math.Exp(X(k) - Math.Exp(-X(k)));
        double Frequency(int k) => Math.PI * temperature * (2 * (k + Growth(k)) + 1);
        double Weight(int k) => 2 * temperature * (1 + LogStep * Growth(k) * (1 + Math.Exp(-X(k))));
        int count = 2 * Knee;
        while (Frequency(count) <= highest) count++;
        double[] frequencies = Array.ConvertAll(Indices.Range(count), Frequency);
        double[] weights = Array.ConvertAll(Indices.Range(count), Weight);
        foreach (int k in Indices.Range(TailSteps, count))
        {
            double OverLast(int back) => Math.Pow(frequencies[^back] / Frequency(k), 2);
            double share = (OverLast(1) - 1) / (OverLast(1) / OverLast(2) - 1);
            weights[^1] += Weight(k) * OverLast(1) * (1 - share);
            weights[^2] += Weight(k) * OverLast(2) * share;
        }
        return new(frequencies, weights);
    }

    /// <summary>The first few of the fermions' frequencies.</summary>
    public static double[] Fermionic(int count, double temperature) =>
        Array.ConvertAll(Indices.Range(count), n => Math.PI * temperature * (2 * n + 1));

    /// <summary>The first few of the bosons' frequencies, from zero.</summary>
    public static double[] Bosonic(int count, double temperature) =>
        Array.ConvertAll(Indices.Range(count), n => 2 * Math.PI * temperature * n);

    /// <summary>The Matsubara frequency that is nearest to any.</summary>
    public static double Nearest(double omega, double temperature, bool areBosons = false)
    {
        double step = 2 * Math.PI * temperature, first = areBosons ? 0 : step / 2;
        return first + step * Math.Round((omega - first) / step);
    }

    /// <summary>Fermi's function, which at zero temperature leaves a level at zero empty.</summary>
    public static double Fermi(double energy, double temperature) =>
        temperature > 0 ? 1 / (1 + Math.Exp(energy / temperature)) : energy < 0 ? 1 : 0;
}
