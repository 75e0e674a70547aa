using Sgs.LinearAlgebra;
using Sgs.Responses;
using Sgs.Spectra;
using Sgs.Thermal;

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

    /// <summary>
    /// The frequencies at which the bath is fitted beside Matsubara's, in units of πT. A star that has only those
    /// leaves the slope of Σ wrong by up to a tenth. These bring that to a per cent, or for a finer accuracy to a third
    /// of one.
    /// </summary>
    public static double[] Between(double? accuracy) => accuracy <= Schedule.LoosestAim ? [0.3, 0.55, 2] : [0.6, 2];

    public static Transmitted Of(Terminals terminals, ThermalResult found, Model model, double[] between)
    {
        GreensMatrix greens = found.Greens;
        double temperature = model.Temperature;
        double widest = model.Hamiltonian.Terms.Max(term => term.Coefficient.Magnitude);
        MatsubaraMesh mesh = MatsubaraMesh.UpTo(Highest * widest, temperature);
        double At(int variant, double omega) => terminals.Spectral(greens, block =>
            (block.Bath.FreeInverse(new(0, omega)) - block.Steps[variant].SelfEnergy(new(0, omega))).Inverse());
        double Slope(int variant, double omega) =>
            (At(variant, (1 + SmallStep) * omega) - At(variant, (1 - SmallStep) * omega)) / (2 * SmallStep * omega);
        double Sum(int variant) =>
            -Math.PI * mesh.Frequencies.Zip(mesh.Weights, (omega, weight) => weight * Slope(variant, omega)).Sum();
        BlockGreens first = greens.Blocks[0];
        double[] values = Array.ConvertAll(Indices.Range(first.Steps.Length), Sum);

        // The formula takes the bands as flat. Of each spin no more than πΓ lies beyond them.
        double beyond =
            2 * Math.PI * terminals.Width / temperature * MatsubaraMesh.Fermi(terminals.NarrowestBand, temperature);
        double ofCut = first.Trend.Change(values, (a, b) => Math.Abs(a - b));
        ErrorEstimate error = new ErrorEstimate(ofCut, 0, beyond + OfSlope(terminals, found, temperature, between[0]))
            + Math.Abs(values[0]) * first.Bath.Effect(Math.PI * temperature);
        Matrix<double> shape = terminals.PerSpectral();
        return new(values[0] * shape, (a, b) => Math.Abs(shape[a, b]) * error);
    }

    /// <summary>
    /// The slope of Σ is made of three propagators, so it feels the star's levels below the frequencies that were
    /// fitted. That changes the inelastic part of the spectrum. These factors cover what stars of 3 to 12 levels differ
    /// by, from the Kondo plateau to the Coulomb blockade.
    /// </summary>
    private static double OfSlope(Terminals terminals, ThermalResult found, double temperature, double lowestFitted)
    {
        const double Below = 0.55, Share = 0.6;
        Complex z = new(0, Math.PI * temperature);
        double inelastic = terminals.Spectral(found.Greens, block =>
        {
            (Matrix<Complex> g, Matrix<Complex> sigma) = (block.Steps[0].Green(z), block.Steps[0].SelfEnergy(z));
            return 0.5 * (g.Adjoint() * (sigma - sigma.Adjoint()) * g);
        });
        return Share * lowestFitted * found.Misfit(Below * lowestFitted * z.Imaginary) * Math.Abs(inelastic);
    }
}
