using Sgs.LinearAlgebra;
using Sgs.Operators;

namespace Sgs.SelfConsistency;

/// <summary>Goes between a hybridisation at the frequencies of a loop and the causal bands that fit it.</summary>
/// <param name="frequencies">Those of the loop.</param>
/// <param name="reach">No band reaches further than this from the Fermi level, unless it is widened.</param>
/// <param name="isSymmetric">Whether particles and holes of each mode are equivalent.</param>
internal sealed class BathFitter(double[] frequencies, double reach, bool isSymmetric)
{
    /// <summary>The penalty on the steps of a fitted band. The data are smooth, so it can be small.</summary>
    private const double Penalty = 1e-4;

    /// <summary>
    /// The reach grows in such steps and never shrinks, since each change of the grid shakes the loop.
    /// </summary>
    private const double Growth = 1.5;

    public double Reach { get; private set; } = reach;

    /// <summary>Δ(z) over the modes.</summary>
    public static Matrix<Complex> At(BandChannel[] bath, Complex z)
    {
        int modes = bath.Sum(channel => channel.Modes.Length);
        return new Continuum(modes / 2, bath).Hybridisation(Array.ConvertAll(Mode.Range(modes), Ladder.Annihilate), z)!;
    }

    public void Widen(double needed)
    {
        while (Reach < needed) Reach *= Growth;
    }

    public BandChannel[] Fit(Matrix<Complex>[] values)
    {
        // The loop's own frequencies resolve a narrow quasiparticle peak, which must not be flattened.
        CausalFit fitter = new(frequencies, Reach) { Stiffness = 0 };
        Band Of(Matrix<Complex>[] own)
        {
            Band band = fitter.Fit(own, Penalty);
            if (!isSymmetric) return band;
            return band with { Gammas = [.. band.Gammas.Zip(band.Gammas.Reverse(), (a, b) => 0.5 * (a + b))] };
        }
        return Continuum.ChannelsOf(values, Of);
    }

    /// <summary>A bath at the frequencies, as it is seen from a Fermi level that is higher by a shift.</summary>
    public Matrix<Complex>[] Samples(BandChannel[] bath, double shift = 0) =>
        Array.ConvertAll(frequencies, omega => At(bath, new(shift, omega)));

    /// <summary>
    /// Takes w / iω out of an orbital's Δ, so that what is left vanishes linearly. The frequencies do not see such a
    /// peak shrink, and it would outlast the tolerance.
    /// </summary>
    public void RemovePeak(Matrix<Complex>[] values, int orbital)
    {
        (double first, double second) = (frequencies[0], frequencies[1]);
        foreach (int a in Lattice.ModesOf([orbital]))
        {
            double excess = values[1][a, a].Imaginary / second - values[0][a, a].Imaginary / first;
            double weight = Math.Max(excess / (Math.Pow(first, -2) - Math.Pow(second, -2)), 0);
            foreach ((int k, double omega) in frequencies.Index()) values[k][a, a] -= weight / new Complex(0, omega);
        }
    }
}
