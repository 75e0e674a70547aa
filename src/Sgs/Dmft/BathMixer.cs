using Sgs.LinearAlgebra;

namespace Sgs.SelfConsistency;

/// <summary>
/// Anderson acceleration for a bath that is a sum of poles. The extrapolation is made on imaginary frequencies. A sum
/// of baths with negative coefficients would not be causal, so it is realised by scaling the newest bath's weights,
/// smoothly in energy. The scaling vanishes at the fixed point, which therefore owes nothing to it.
/// </summary>
internal sealed class BathMixer
{
    private const int Memory = 3;

    /// <summary>
    /// No weight is scaled by more than e to this power, and no step is longer than so many plain ones.
    /// </summary>
    private const double LargestScaling = 0.7, LongestStep = 12;

    /// <summary>The frequencies rise by this factor up to so many half bandwidths, where the tail has begun.</summary>
    private const double FrequencyStep = 1.6, HighestFrequency = 10;

    /// <summary>Changes of the residual whose square is below this share of its own are noise.</summary>
    private const double HistoryRidge = 1e-3, SmallestRidge = 1e-300;

    /// <summary>Keep the scaling smooth where neighbouring frequencies ask for nearly the same.</summary>
    private const double RelativeRidge = 1e-4, AbsoluteRidge = 1e-8;

    /// <summary>
    /// A pole whose weight is below this share of D² may be clipped; the others limit the whole step.
    /// </summary>
    private const double LightPole = 1e-6;

    private readonly List<(Matrix<double> Input, Matrix<double> Residual)> history = [];
    private readonly List<double> frequencies = [];
    private readonly double halfBandwidth;

    public BathMixer(double lowestFrequency, double halfBandwidth)
    {
        this.halfBandwidth = halfBandwidth;
        for (double omega = lowestFrequency; omega < HighestFrequency * halfBandwidth; omega *= FrequencyStep)
            frequencies.Add(omega);
    }

    /// <summary>The next bath and chemical potential, and how far the input seems from the fixed point.</summary>
    public (Hybridisation Bath, double Mu, double Distance) Mix(
        Hybridisation input, double mu, Hybridisation output, double outputMu)
    {
        Matrix<double> x = Sample(input, mu);
        Matrix<double> residual = Sample(output, outputMu) - x;
        if (history.Count > 0 && residual.Norm() > 2 * history[^1].Residual.Norm()) history.Clear();
        Matrix<double> beyond = Extrapolation(x, residual);
        Matrix<double> step = residual + beyond;
        double distance = Math.Max(residual.LargestEntry(), step.LargestEntry());

        // A step against the plain one heads for the unstable solution that lies between metal and insulator.
        double longest = LongestStep * residual.Norm();
        if (Vectors.Dot<double>(step.Data, residual.Data) <= 0) beyond = residual;
        else if (beyond.Norm() > longest) beyond = longest / beyond.Norm() * beyond;
        history.Add((x, residual));
        if (history.Count > Memory) history.RemoveAt(0);
        (Hybridisation bath, double realised) = Scale(output, beyond.Block(0, x.Rows - 1, 0, 1));
        return (bath, outputMu + realised * beyond.Data[^1] * halfBandwidth, distance);
    }

    /// <summary>How far beyond the output the history puts the fixed point.</summary>
    private Matrix<double> Extrapolation(Matrix<double> x, Matrix<double> residual)
    {
        if (history.Count == 0) return new Matrix<double>(x.Rows, 1);
        Matrix<double> changes = Matrix<double>.Beside(x.Rows, history.ConvertAll(old => residual - old.Residual));
        Matrix<double> moves = Matrix<double>.Beside(x.Rows, history.ConvertAll(old => x - old.Input));
        double ridge = HistoryRidge * Math.Pow(residual.Norm(), 2) + SmallestRidge;
        Matrix<double> normal = changes.AdjointTimes(changes).AddDiagonal(ridge);
        return -1.0 * ((moves + changes) * normal.Solve(changes.AdjointTimes(residual)));
    }

    /// <summary>Both parts of D · Δ / t² at each frequency, and then μ / D.</summary>
    private Matrix<double> Sample(Hybridisation bath, double mu)
    {
        Matrix<double> parts = Kernel(bath) * new Matrix<double>(bath.Weights.Count, 1, [.. bath.Weights]);
        return new Matrix<double>(parts.Rows + 1, 1, [.. parts.Data, mu / halfBandwidth]);
    }

    private Matrix<double> Kernel(Hybridisation bath) =>
        Matrix<double>.Of(2 * frequencies.Count, bath.Energies.Count, (row, k) =>
        {
            double energy = bath.Energies[k], omega = frequencies[row / 2];
            return -4 / halfBandwidth * (row % 2 == 0 ? energy : omega) / (Math.Pow(energy, 2) + Math.Pow(omega, 2));
        });

    /// <summary>
    /// The least relative change of the weights that gives a move, and the share of it that is taken.
    /// </summary>
    private (Hybridisation Bath, double Share) Scale(Hybridisation bath, Matrix<double> wanted)
    {
        Matrix<double> kernel = Kernel(bath);
        Matrix<double> normal = kernel * kernel.Adjoint().ScaleRows(bath.Weights);
        for (int i = 0; i < normal.Rows; i++)
            normal[i, i] = normal[i, i] * (1 + RelativeRidge) + AbsoluteRidge / (halfBandwidth * halfBandwidth);
        double[] scalings = kernel.AdjointTimes(normal.Solve(wanted)).Data;

        double light = LightPole * halfBandwidth * halfBandwidth;
        double largest = scalings.Where((_, k) => bath.Weights[k] > light).Select(Math.Abs).DefaultIfEmpty().Max();
        double share = Math.Min(1, LargestScaling / largest);
        double Factor(int k) => Math.Exp(Math.Clamp(share * scalings[k], -LargestScaling, LargestScaling));
        return (new Hybridisation(bath.Energies, [.. bath.Weights.Select((weight, k) => weight * Factor(k))]), share);
    }
}
