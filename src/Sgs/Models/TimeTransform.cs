using Sgs.LinearAlgebra;
using Sgs.Parallel;

namespace Sgs;

/// <summary>
/// Takes Δ(τ) to some Matsubara frequencies, with straight lines between its times. Those lines are only roughly Δ(τ).
/// So a fit compares the data with a band that was sampled at the same times and transformed alike, which is exact.
/// </summary>
internal sealed class TimeTransform
{
    /// <summary>The ratio of neighbouring frequencies, once the mesh allows it.</summary>
    private const double Ratio = 1.13;

    /// <summary>
    /// The frequencies end so many times above where ω Δ(iω) has this share of its limit. Beyond lies only noise.
    /// </summary>
    private const double Beyond = 4, OfLimit = 0.99;

    /// <summary>The nodes of the quadrature between two points of a band's grid.</summary>
    private const int Nodes = 4;

    private readonly double[] times;
    private readonly double beta;

    /// <summary>For each frequency, the weight of each time.</summary>
    private readonly List<Complex[]> weights = [];

    /// <param name="times">Ascending, from 0 to β or nearly so.</param>
    /// <param name="beta">The inverse temperature.</param>
    /// <param name="values">Δ at those times.</param>
    public TimeTransform(double[] times, double beta, Matrix<Complex>[] values)
    {
        (this.times, this.beta) = (times, beta);
        Matrix<Complex> limit = -1.0 * (values[0] + values[^1]);
        double highest = Math.PI / times.Zip(times.Skip(1), (a, b) => b - a).Where(step => step > 0).Min();
        List<double> frequencies = [];
        List<Matrix<Complex>> transformed = [];
        for (double n = 0; (2 * n + 1) * Math.PI / beta is var omega && omega <= highest; n = Math.Floor(Ratio * n) + 1)
        {
            RunControl.Poll();
            weights.Add(Weights(omega));
            Matrix<Complex> value = new(limit.Rows, limit.Rows);
            foreach ((Complex weight, Matrix<Complex> own) in weights[^1].Zip(values)) value.Add(weight, own);
            bool IsInTail(int a) => Math.Abs(omega * value[a, a].Imaginary) >= OfLimit * limit[a, a].Magnitude;
            if (n > 0 && Indices.Range(limit.Rows).All(IsInTail)) highest = Math.Min(highest, Beyond * omega);
            frequencies.Add(omega);
            transformed.Add(value);
        }
        (Frequencies, Values) = ([.. frequencies], [.. transformed]);
    }

    public double[] Frequencies { get; }
    public Matrix<Complex>[] Values { get; }

    /// <summary>For each frequency, what a unit of Γ at each point of a grid adds to the value.</summary>
    public Complex[][] Kernels(double[] grid)
    {
        Complex[][] kernels = Array.ConvertAll(Frequencies, _ => new Complex[grid.Length]);
        (double Node, double Weight)[] rule = Hybridisation.GaussLegendre(Nodes);
        Complex[] ofHat = new Complex[times.Length];
        for (int k = 0; k < grid.Length; k++)
        {
            RunControl.Poll();
            Array.Clear(ofHat);
            foreach (double end in grid.Where((_, other) => Math.Abs(other - k) == 1))
                foreach ((double node, double weight) in rule)
                {
                    double height = (1 + node) / 2, width = weight * Math.Abs(end - grid[k]) / 2;
                    AddLevel(double.Lerp(end, grid[k], height), height * width / Math.PI, ofHat);
                }
            for (int row = 0; row < kernels.Length; row++)
                kernels[row][k] = Vectors.PlainDot<Complex>(weights[row], ofHat);
        }
        return kernels;
    }

    /// <summary>A level adds −V² exp(−ε τ) / (1 + exp(−β ε)).</summary>
    private void AddLevel(double energy, double squaredCoupling, Complex[] sum)
    {
        double factor = -squaredCoupling / (1 + Math.Exp(-beta * Math.Abs(energy))), origin = energy > 0 ? 0 : beta;
        for (int j = 0; j < times.Length; j++) sum[j] += factor * Math.Exp(-energy * (times[j] - origin));
    }

    /// <summary>Those of ∫ exp(iωτ) Δ(τ) dτ, by Filon's rule. The first and the last value hold to the ends.</summary>
    private Complex[] Weights(double omega)
    {
        const double Small = 1e-3;
        Complex[] all = new Complex[times.Length];
        for (int j = 0; j <= times.Length; j++)
        {
            (double from, double to) = (j == 0 ? 0 : times[j - 1], j == times.Length ? beta : times[j]);
            double x = omega * (to - from) / 2;
            double flat = x < Small ? 1 - x * x / 6 : Math.Sin(x) / x;
            double sloped = x < Small ? x / 3 : (flat - Math.Cos(x)) / x;
            Complex phase = Complex.FromPolarCoordinates((to - from) / 2, omega * (from + to) / 2);
            all[Math.Max(j - 1, 0)] += phase * new Complex(flat, -sloped);
            all[Math.Min(j, times.Length - 1)] += phase * new Complex(flat, sloped);
        }
        return all;
    }
}
