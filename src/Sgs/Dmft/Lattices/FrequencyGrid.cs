using Sgs.LinearAlgebra;

namespace Sgs.SelfConsistency;

/// <summary>Imaginary frequencies in even steps of ln ω, on which the trapezoidal rule is all but exact.</summary>
internal static class FrequencyGrid
{
    private const double LogStep = 0.4;

    public static double[] Between(double lowest, double highest) =>
        [.. Indices.Range((int)(Math.Log(highest / lowest) / LogStep) + 1).Select(k => lowest * Math.Exp(LogStep * k))];

    /// <summary>
    /// Those of ∫ f(ω) dω / π from zero. Below the frequencies f is taken as linear, and above them as a / ω² + b / ω⁴.
    /// </summary>
    public static double[] Weights(double[] frequencies)
    {
        double[] weights = Array.ConvertAll(frequencies, omega => LogStep * omega / Math.PI);
        double ratio = Math.Exp(LogStep), ofConstant = 1 / (ratio - 1);
        double ofSlope = weights[0] * (1 / (ratio * ratio - 1) - ofConstant) / (ratio - 1);
        weights[0] = weights[0] * (1 + ofConstant) - ofSlope;
        weights[1] += ofSlope;
        double ofQuartic = weights[^1] * (1 / (Math.Pow(ratio, 3) - 1) - ofConstant) / (ratio * ratio - 1);
        weights[^1] = weights[^1] * (1 + ofConstant) - ofQuartic;
        weights[^2] += ofQuartic / (ratio * ratio);
        return weights;
    }

    /// <summary>A positive function of them at any frequency, from the larger of its two neighbours.</summary>
    public static double Around(double[] frequencies, double[] values, double omega)
    {
        int below = Math.Clamp((int)(Math.Log(omega / frequencies[0]) / LogStep), 0, values.Length - 2);
        return Math.Max(values[below], values[below + 1]);
    }
}
