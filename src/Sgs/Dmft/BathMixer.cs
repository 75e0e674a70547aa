using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Parallel;

namespace Sgs.SelfConsistency;

/// <summary>
/// Anderson acceleration for a bath that is a sum of poles. The extrapolation is made on imaginary frequencies. A sum of baths with
/// negative coefficients would not be causal, so it is realised by scaling the newest bath's weights, smoothly in energy. The scaling
/// vanishes at the fixed point, which therefore owes nothing to it.
/// </summary>
internal sealed class BathMixer
{
    private const int Memory = 3;

    /// <summary>No weight is scaled by more than e to this power, and no step is longer than this many plain ones.</summary>
    private const double LargestScaling = 0.7, LongestStep = 12;

    private readonly List<(Matrix<double> Input, Matrix<double> Residual)> history = [];
    private readonly List<double> frequencies = [];
    private readonly double halfBandwidth;

    public BathMixer(double lowestFrequency, double halfBandwidth)
    {
        this.halfBandwidth = halfBandwidth;
        for (double omega = lowestFrequency; omega < 10 * halfBandwidth; omega *= 1.6) frequencies.Add(omega);
    }

    /// <summary>The next bath and chemical potential, and the estimated distance of the input from the fixed point.</summary>
    public (Hybridisation Bath, double Mu, double Distance) Mix(Hybridisation input, double mu, Hybridisation output, double outputMu)
    {
        Matrix<double> x = Sample(input, mu), residual = Sample(output, outputMu) - x, beyond = new(x.Rows, 1);
        if (history.Count > 0 && residual.Norm() > 2 * history[^1].Residual.Norm()) history.Clear();
        if (history.Count > 0)
        {
            Matrix<double> changes = Matrix<double>.Beside(x.Rows, history.ConvertAll(old => residual - old.Residual));
            Matrix<double> moves = Matrix<double>.Beside(x.Rows, history.ConvertAll(old => x - old.Input));
            Matrix<double> normal = changes.AdjointTimes(changes).AddDiagonal(1e-3 * Math.Pow(residual.Norm(), 2) + 1e-300);
            beyond = -1.0 * ((moves + changes) * normal.Solve(changes.AdjointTimes(residual)));
        }

        // A step against the plain one heads for the unstable solution that lies between metal and insulator.
        Matrix<double> step = residual + beyond;
        double distance = Math.Max(residual.LargestEntry(), step.LargestEntry());
        if (Vectors.Dot<double>(step.Data, residual.Data) <= 0) beyond = residual;
        else if (beyond.Norm() > LongestStep * residual.Norm()) beyond = LongestStep * residual.Norm() / beyond.Norm() * beyond;
        history.Add((x, residual));
        if (history.Count > Memory) history.RemoveAt(0);
        (Hybridisation bath, double realised) = Scale(output, beyond.Block(0, x.Rows - 1, 0, 1));
        return (bath, outputMu + realised * beyond.Data[^1] * halfBandwidth, distance);
    }

    /// <summary>Both parts of D · Δ / t² at each frequency, and then μ / D.</summary>
    private Matrix<double> Sample(Hybridisation bath, double mu) =>
        new(2 * frequencies.Count + 1, 1, [.. (Kernel(bath) * new Matrix<double>(bath.Weights.Count, 1, [.. bath.Weights])).Data, mu / halfBandwidth]);

    private Matrix<double> Kernel(Hybridisation bath) => Matrix<double>.Of(2 * frequencies.Count, bath.Energies.Count, (row, k) =>
        -4 / halfBandwidth * (row % 2 == 0 ? bath.Energies[k] : frequencies[row / 2]) / (Math.Pow(bath.Energies[k], 2) + Math.Pow(frequencies[row / 2], 2)));

    /// <summary>The least relative change of the weights that moves the samples as wanted, and the share of that move which was allowed.</summary>
    private (Hybridisation Bath, double Share) Scale(Hybridisation bath, Matrix<double> wanted)
    {
        Matrix<double> kernel = Kernel(bath), normal = kernel * kernel.Adjoint().ScaleRows(bath.Weights);
        for (int i = 0; i < normal.Rows; i++) normal[i, i] = normal[i, i] * (1 + 1e-4) + 1e-8 / (halfBandwidth * halfBandwidth);
        double[] scalings = kernel.AdjointTimes(normal.Solve(wanted)).Data;

        // A pole of next to no weight may be clipped; the others limit the whole step.
        double largest = scalings.Where((_, k) => bath.Weights[k] > 1e-6 * halfBandwidth * halfBandwidth).Select(Math.Abs).DefaultIfEmpty().Max();
        double share = Math.Min(1, LargestScaling / largest);
        return (new Hybridisation(bath.Energies, [.. bath.Weights.Select((weight, k) => weight * Math.Exp(Math.Clamp(share * scalings[k], -LargestScaling, LargestScaling)))]), share);
    }
}
