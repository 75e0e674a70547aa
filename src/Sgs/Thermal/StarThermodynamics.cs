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

    /// <summary>
    /// Two fits of one table are both smooth, so the bath may lie further from them than they do apart.
    /// </summary>
    private const double OfOtherFit = 2;

    /// <summary>Those of each variant.</summary>
    public static (double Energy, double Entropy)[] Of<T>(ThermalEnsemble<T> ensemble, ThermalGreens<T> greens)
        where T : unmanaged, INumberBase<T>
    {
        ThermalImpurity<T> impurity = ensemble.Impurity;
        double temperature = impurity.Temperature;
        double[] ofBath = [.. impurity.BathExcitations.Select(energy => energy / temperature)];
        double energyOfBath = ofBath.Sum(x => x * MatsubaraMesh.Fermi(x, 1));
        double entropyOfBath = energyOfBath + ofBath.Sum(x => Math.Log(1 + Math.Exp(-x)));

        MatsubaraMesh mesh = MeshOf(impurity);
        double[][] misfits = Array.ConvertAll(mesh.Frequencies, greens.Misfit);
        double[] slopes = Slopes(mesh, temperature, greens.Misfit);
        return [.. ensemble.Populations.Select((star, v) =>
        {
            double ofFreeEnergy = misfits.Zip(mesh.Weights, (own, weight) => weight * own[v]).Sum();
            double energy = impurity.Offset + star.Energy - temperature * energyOfBath + ofFreeEnergy - slopes[v];
            return (energy, star.Entropy - entropyOfBath - slopes[v] / temperature);
        })];
    }

    /// <summary>What a table leaves open of the entropy, since it does not give the slope of Δ.</summary>
    public static double EntropyOfData<T>(ThermalImpurity<T> impurity, ThermalGreens<T> greens)
        where T : unmanaged, INumberBase<T>
    {
        Func<double, double> change = greens.OtherFit();
        double slope = Slopes(MeshOf(impurity), impurity.Temperature, omega => [change(omega)])[0];
        return OfOtherFit * Math.Abs(slope) / impurity.Temperature;
    }

    private static MatsubaraMesh MeshOf<T>(ThermalImpurity<T> impurity) where T : unmanaged, INumberBase<T> =>
        MatsubaraMesh.UpTo(Highest * impurity.Space.Scale, impurity.Temperature);

    /// <summary>The sums of d(ω f) / dω for several f. Far above T that is an integral, which vanishes.</summary>
    private static double[] Slopes(MatsubaraMesh mesh, double temperature, Func<double, double[]> functions)
    {
        double[] Summed(double stretch)
        {
            double Near(double omega) => stretch / (1 + Math.Pow(stretch * omega / (Far * temperature), 4));
            double[][] values = Array.ConvertAll(mesh.Frequencies, omega => functions(stretch * omega));
            double Of(int k) => values.Select((own, n) => mesh.Weights[n] * Near(mesh.Frequencies[n]) * own[k]).Sum();
            return Array.ConvertAll(Indices.Range(values[0].Length), Of);
        }
        return [.. Summed(1 + SmallStep).Zip(Summed(1 - SmallStep), (a, b) => (a - b) / (2 * SmallStep))];
    }
}
