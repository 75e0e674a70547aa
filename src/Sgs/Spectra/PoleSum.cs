using Sgs.LinearAlgebra;

namespace Sgs.Spectra;

/// <summary>
/// A matrix Σ_n u_n u_n† / (z − e_n), with a row of amplitudes u for each pole. It is causal by its form.
/// </summary>
internal sealed record PoleSum(double[] Energies, Matrix<Complex> Amplitudes)
{
    public Matrix<Complex> At(Complex z) => Sum(energy => 1 / (z - energy));

    /// <summary>Sums that are each over some of the rows, as one over all of them.</summary>
    public static PoleSum Join(int rows, IEnumerable<(PoleSum Poles, int[] Rows)> parts)
    {
        List<double> energies = [];
        List<Complex> amplitudes = [];
        foreach ((PoleSum poles, int[] own) in parts)
        {
            energies.AddRange(poles.Energies);
            amplitudes.AddRange((poles.Amplitudes * Matrix<Complex>.Identity(rows).PickRows(own)).Data);
        }
        return new([.. energies], new(energies.Count, rows, [.. amplitudes]));
    }

    /// <summary>The sum of some, each with a weight that is not negative.</summary>
    public static PoleSum Mix(IEnumerable<(PoleSum Poles, double Weight)> parts)
    {
        (PoleSum Poles, double Weight)[] all = [.. parts.Where(part => part.Weight > 0)];
        double[] energies = [.. all.SelectMany(part => part.Poles.Energies)];
        Complex[] rows = [.. all.SelectMany(part => (Math.Sqrt(part.Weight) * part.Poles.Amplitudes).Data)];
        return new(energies, new(energies.Length, all[0].Poles.Amplitudes.Columns, rows));
    }

    /// <summary>The poles of the image of the matrix.</summary>
    public PoleSum Image(Rotation map) =>
        new(Energies, (map.Conjugates ? Amplitudes.Conjugate() : Amplitudes) * map.Unitary.Transpose());

    public PoleSum Where(Func<double, bool> hasEnergy) =>
        Pick(Indices.Where(Energies.Length, n => hasEnergy(Energies[n])));

    /// <summary>With the poles that are closer to zero than a frequency at their centre of weight.</summary>
    public PoleSum MergedBelow(double frequency)
    {
        int[] low = Indices.Where(Energies.Length, n => Math.Abs(Energies[n]) < frequency);
        double centre = low.Sum(n => Weight(n) * Energies[n]) / low.Sum(Weight);
        return this with { Energies = [.. Energies.Select(energy => Math.Abs(energy) < frequency ? centre : energy)] };
    }

    /// <summary>
    /// A self-energy without the light poles that truncation leaves at the zeros of G. In a Fermi liquid the weight
    /// below a frequency far under the coherence scale falls as its cube, so they are told by adding too much to 1 / Z.
    /// </summary>
    /// <param name="lowest">That frequency.</param>
    /// <param name="gamma">The bath's −Im Δ there.</param>
    public PoleSum WithoutSpuriousPoles(double lowest, double gamma)
    {
        // With the coherence scale so many times higher, the true poles below add under a fifth to 1 / Z − 1.
        const double FarBelow = 5, TooMuch = 0.2;

        // A pole that opens a gap in the quasiparticle peak has a weight of gamma times the peak's width, or more.
        const double Light = 0.05;
        int[] high = Indices.Where(Energies.Length, n => Math.Abs(Energies[n]) >= lowest);
        double slope = 1 + high.Sum(n => Weight(n) / (Energies[n] * Energies[n]));
        double coherence = gamma / slope;
        bool IsSpurious(int n) => Math.Abs(Energies[n]) < lowest
            && Weight(n) > TooMuch * (slope - 1) * Energies[n] * Energies[n] && Weight(n) < Light * gamma * coherence;
        return Pick(Indices.Where(Energies.Length, n => coherence < FarBelow * lowest || !IsSpurious(n)));
    }

    /// <summary>Σ_n factor(e_n) u_n u_n†.</summary>
    public Matrix<Complex> Sum(Func<double, Complex> factor)
    {
        Matrix<Complex> sum = new(Amplitudes.Columns, Amplitudes.Columns);
        for (int n = 0; n < Energies.Length; n++)
        {
            Complex weight = factor(Energies[n]);
            for (int i = 0; weight != 0 && i < sum.Rows; i++)
            {
                if (Amplitudes[n, i] == 0) continue;
                Complex left = weight * Amplitudes[n, i];
                for (int j = 0; j < sum.Rows; j++) sum[i, j] += left * Amplitudes[n, j].Conj();
            }
        }
        return sum;
    }

    private double Weight(int n) => Vectors.SquaredNorm(Amplitudes.Row(n)) / Amplitudes.Columns;

    private PoleSum Pick(int[] kept) => new(Array.ConvertAll(kept, n => Energies[n]), Amplitudes.PickRows(kept));
}
