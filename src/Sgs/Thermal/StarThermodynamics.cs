using Sgs.Spectra;

namespace Sgs.Thermal;

/// <summary>The energy and the entropy of an impurity in its bath, less those of the bath alone.</summary>
/// <remarks>
/// ln Z depends on Δ at the Matsubara frequencies alone, and a misfit δΔ changes it by −Σ Tr G δΔ. But its derivative
/// with the temperature has the slope of Δ too, which the fit leaves free. So both are added to those of the star.
/// </remarks>
internal static class StarThermodynamics
{
    /// <summary>The step in ln ω of a derivative.</summary>
    private const double SmallStep = 1e-4;

    /// <summary>Those of each variant.</summary>
    public static (double Energy, double Entropy)[] Of<T>(ThermalEnsemble<T> ensemble, ThermalGreens<T> greens)
        where T : unmanaged, INumberBase<T>
    {
        ThermalImpurity<T> impurity = ensemble.Impurity;
        double temperature = impurity.Temperature;
        double[] ofBath = [.. impurity.BathExcitations.Select(energy => energy / temperature)];
        double energyOfBath = ofBath.Sum(x => x * MatsubaraMesh.Fermi(x, 1));
        double entropyOfBath = energyOfBath + ofBath.Sum(x => Math.Log(1 + Math.Exp(-x)));

        MatsubaraMesh mesh = impurity.Problem.Fit.Mesh;
        double[] Summed(double stretch)
        {
            double[][] misfits = Array.ConvertAll(mesh.Frequencies, omega => greens.Misfit(stretch * omega));
            return [.. misfits[0].Select((_, v) => misfits.Zip(mesh.Weights, (own, weight) => weight * own[v]).Sum())];
        }
        double[] values = Summed(1);
        double[] slopes = [.. Summed(1 + SmallStep).Zip(values, (moved, own) => (moved - own) / SmallStep)];
        return [.. ensemble.Populations.Select((star, v) => (
            impurity.Offset + star.Energy - temperature * energyOfBath - slopes[v],
            star.Entropy - entropyOfBath - (values[v] + slopes[v]) / temperature))];
    }
}
