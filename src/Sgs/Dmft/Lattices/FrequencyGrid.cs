using Sgs.LinearAlgebra;
using Sgs.Spectra;

namespace Sgs.SelfConsistency;

/// <summary>
/// The imaginary frequencies of a loop. At zero temperature they are in even steps of ln ω, on which the trapezoidal
/// rule is all but exact.
/// </summary>
/// <param name="Frequencies">Ascending.</param>
/// <param name="Weights">Those of ∫ f(ω) dω / π from zero, or at a temperature of 2T Σ f(ω_n).</param>
/// <param name="Unresolved">Below this frequency f is not known, and taken as linear.</param>
internal sealed record FrequencyGrid(double[] Frequencies, double[] Weights, double Unresolved)
{
    private const double LogStep = MatsubaraMesh.LogStep;

    /// <summary>Whether they are Matsubara frequencies, which leave nothing unresolved.</summary>
    public bool IsWarm => Unresolved == 0;

    /// <summary>Above the frequencies f is taken as a / ω² + b / ω⁴.</summary>
    public static FrequencyGrid Between(double lowest, double highest)
    {
        double[] frequencies = [.. Indices.Range((int)(Math.Log(highest / lowest) / LogStep) + 1)
            .Select(k => lowest * Math.Exp(LogStep * k))];
        double[] weights = Array.ConvertAll(frequencies, omega => LogStep * omega / Math.PI);
        double ratio = Math.Exp(LogStep), ofConstant = 1 / (ratio - 1);
        double ofSlope = weights[0] * (1 / (ratio * ratio - 1) - ofConstant) / (ratio - 1);
        weights[0] = weights[0] * (1 + ofConstant) - ofSlope;
        weights[1] += ofSlope;
        double ofQuartic = weights[^1] * (1 / (Math.Pow(ratio, 3) - 1) - ofConstant) / (ratio * ratio - 1);
        weights[^1] = weights[^1] * (1 + ofConstant) - ofQuartic;
        weights[^2] += ofQuartic / (ratio * ratio);
        return new(frequencies, weights, lowest);
    }

    public static FrequencyGrid Of(MatsubaraMesh mesh) => new(mesh.Frequencies, mesh.Weights, 0);

    /// <summary>A positive function of them at any frequency, from the larger of its two neighbours.</summary>
    public double Around(double[] values, double omega)
    {
        int below = Math.Clamp(Array.FindLastIndex(Frequencies, own => own <= omega), 0, values.Length - 2);
        return Math.Max(values[below], values[below + 1]);
    }
}
