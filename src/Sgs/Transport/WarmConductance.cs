using Sgs.LinearAlgebra;
using Sgs.Spectra;

namespace Sgs.Transport;

/// <summary>
/// The conductance at a temperature. It needs ∫ (−f′) (−Im G) dω, which is 2πT Σ Re G′(iω_n) over ω_n > 0.
/// </summary>
internal static class WarmConductance
{
    /// <summary>The relative step of a derivative.</summary>
    private const double SmallStep = 1e-3;

    /// <summary>The sum runs to this multiple of the largest energy.</summary>
    private const double Highest = 30;

    public static Transmitted Of(Terminals terminals, GreensMatrix greens, Model model)
    {
        double temperature = model.Temperature, widest = model.Hamiltonian.Terms.Max(term => term.Coefficient.Magnitude);
        MatsubaraMesh mesh = MatsubaraMesh.UpTo(Highest * widest, temperature);
        double At(int variant, double omega) => terminals.Spectral(greens, block =>
            (block.Bath.FreeInverse(new(0, omega)) - block.Steps[variant].SelfEnergy(new(0, omega))).Inverse());
        double Sum(int variant) => -Math.PI * mesh.Frequencies.Zip(mesh.Weights, (omega, weight) =>
            weight * (At(variant, (1 + SmallStep) * omega) - At(variant, (1 - SmallStep) * omega)) / (2 * SmallStep * omega)).Sum();
        BlockGreens first = greens.Blocks[0];
        double[] values = Array.ConvertAll(Indices.Range(first.Steps.Length), Sum);

        // The formula takes the bands as flat. Of each spin no more than πΓ lies beyond them.
        double beyond = 2 * Math.PI * terminals.Width / temperature * MatsubaraMesh.Fermi(terminals.NarrowestBand, temperature);
        ErrorEstimate error = new ErrorEstimate(first.Trend.Change(values, (a, b) => Math.Abs(a - b)), 0, beyond)
            + Math.Abs(values[0]) * first.Bath.Effect(Math.PI * temperature);
        Matrix<double> shape = terminals.PerSpectral();
        return new(values[0] * shape, (a, b) => Math.Abs(shape[a, b]) * error);
    }
}
