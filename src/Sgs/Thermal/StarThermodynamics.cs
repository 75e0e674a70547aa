using Sgs.LinearAlgebra;
using Sgs.Spectra;

namespace Sgs.Thermal;

/// <summary>The energy and the entropy of an impurity in its bath, less those of the bath alone.</summary>
/// <remarks>
/// ln Z depends on Δ at the Matsubara frequencies alone, and a misfit δΔ changes it by −Σ Tr G δΔ. But its derivative
/// with the temperature has the slope of Δ too, which the fit leaves free. So both are added to those of the star.
/// </remarks>
internal static class StarThermodynamics
{
    /// <summary>The relative step of a derivative.</summary>
    private const double SmallStep = 1e-4;

    /// <summary>Beyond so many T the Matsubara frequencies are as good as a continuum.</summary>
    private const double Far = 60;

    /// <summary>
    /// The sums run to this multiple of the largest energy, since the terms of a misfit's tail cancel.
    /// </summary>
    private const double Highest = 100;

    /// <summary>Those of each variant.</summary>
    public static (double Energy, double Entropy)[] Of<T>(ThermalEnsemble<T> ensemble, ThermalGreens<T> greens)
        where T : unmanaged, INumberBase<T>
    {
        ThermalImpurity<T> impurity = ensemble.Impurity;
        double temperature = impurity.Temperature;
        double[] ofBath = [.. impurity.BathExcitations.Select(energy => energy / temperature)];
        double energyOfBath = ofBath.Sum(x => x * MatsubaraMesh.Fermi(x, 1));
        double entropyOfBath = energyOfBath + ofBath.Sum(x => Math.Log(1 + Math.Exp(-x)));

        MatsubaraMesh mesh = MatsubaraMesh.UpTo(Highest * impurity.Space.Scale, temperature);
        double[] Summed(double stretch, Func<double, double> factor)
        {
            double[] frequencies = Array.ConvertAll(mesh.Frequencies, omega => stretch * omega);
            double[][] misfits = Array.ConvertAll(frequencies, greens.Misfit);
            double Of(int variant) =>
                misfits.Select((own, n) => mesh.Weights[n] * factor(frequencies[n]) * own[variant]).Sum();
            return Array.ConvertAll(Indices.Range(misfits[0].Length), Of);
        }

        // The entropy lacks the sum of d(ω Tr G δΔ) / dω. Far above T that is an integral, which vanishes.
        double Near(double omega) => 1 / (1 + Math.Pow(omega / (Far * temperature), 4));
        double[] ofFreeEnergy = Summed(1, _ => 1);
        double[] above = Summed(1 + SmallStep, Near), below = Summed(1 - SmallStep, Near);
        return [.. ensemble.Populations.Select((star, v) =>
        {
            double slope = ((1 + SmallStep) * above[v] - (1 - SmallStep) * below[v]) / (2 * SmallStep);
            double energy = impurity.Offset + star.Energy - temperature * energyOfBath + ofFreeEnergy[v] - slope;
            return (energy, star.Entropy - entropyOfBath - slope / temperature);
        })];
    }
}
