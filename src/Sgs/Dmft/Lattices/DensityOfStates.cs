using System.Collections.Concurrent;
using Sgs.LinearAlgebra;

namespace Sgs.SelfConsistency;

/// <summary>
/// A lattice whose H is one matrix times an energy between −1 and 1, which has the density of states of the Bethe, the
/// square or the cubic lattice. Its meshes crowd at van Hove's singularities, which then do not slow the convergence.
/// </summary>
/// <param name="dimensions">2 or 3, or 0 for the Bethe lattice.</param>
/// <param name="top">H at the energy 1.</param>
internal sealed class DensityOfStates(int dimensions, Matrix<Complex> top) : IZone
{
    /// <summary>The points between two singularities on the coarsest mesh.</summary>
    private const int LeastPoints = 16;

    /// <summary>The same for the integral that gives the cubic lattice's density from the square's.</summary>
    private const int InnerPoints = 32;

    /// <summary>Midway between two singularities the steps are so many times their mean.</summary>
    private const double Stretch = 8.0 / 3;

    /// <summary>The spectra lie this share of the half bandwidth above the real axis.</summary>
    private const double AboveAxis = 2e-3;

    private static readonly ConcurrentDictionary<(int Dimensions, int Mesh), Curve> Known = [];

    public int Size => top.Rows;
    public bool IsReal => true;
    public int Finest => 20;
    public int FinestOnRealAxis => Finest;
    public double Broadening => AboveAxis * top.LargestEntry();

    private double[] Singularities => dimensions switch
    {
        0 => [-1, 1],
        2 => [-1, 0, 1],
        _ => [-1, -1.0 / 3, 1.0 / 3, 1],
    };

    public double Spacing(int mesh) =>
        Stretch * (Singularities[1] - Singularities[0]) * top.LargestEntry() / (2 * Math.PI * Points(mesh));

    public Mesh At(int mesh, bool isHalved)
    {
        Curve states = Known.GetOrAdd((dimensions, mesh), _ =>
            Curve.Of(Nodes(Singularities, Points(mesh)).Select(node => (node.At, node.Weight * Density(node.At)))));
        Matrix<Complex> energies = Matrix<Complex>.Of(1, states.X.Count, (_, j) => states.X[j]);
        return new(1, _ => [new(1 / states.Y.Sum(), top.Data)], energies, [.. states.Y]);
    }

    private static int Points(int mesh) => (int)Math.Round(LeastPoints * Math.Pow(2, mesh / 2.0));

    /// <summary>The midpoint rule between each two ends, after Sidi's substitution dx = (8 / 3) sin⁴(πt) dt.</summary>
    private static IEnumerable<(double At, double Weight)> Nodes(double[] ends, int points) =>
        from piece in ends.Zip(ends.Skip(1))
        let length = piece.Second - piece.First
        from j in Enumerable.Range(0, points)
        let t = (j + 0.5) / points
        let share = t - (8 * double.SinPi(2 * t) - double.SinPi(4 * t)) / (12 * Math.PI)
        select (
            piece.First + length * Math.Clamp(share, 0, 1), length * Stretch * Math.Pow(double.SinPi(t), 4) / points);

    /// <summary>That of the square lattice is 1 / π over the arithmetic-geometric mean of 1 and |ε|.</summary>
    private static double OfSquare(double energy)
    {
        const double Rounding = 1e-16, Agreed = 1e-8;
        if (Math.Abs(energy) > 1) return 0;
        (double arithmetic, double geometric) = (1, Math.Max(Math.Abs(energy), Rounding));
        while (arithmetic - geometric > Agreed * geometric)
            (arithmetic, geometric) = ((arithmetic + geometric) / 2, Math.Sqrt(arithmetic * geometric));
        return 2 / (Math.PI * (arithmetic + geometric));
    }

    /// <summary>The cubic lattice has ε = (2 x + cos k) / 3, where x is the square's energy.</summary>
    private static double OfCubic(double energy)
    {
        double[] singular = [3 * energy + 2, 3 * energy, 3 * energy - 2];
        double[] ends = [0, .. singular.Where(cosine => Math.Abs(cosine) < 1).Select(Math.Acos), Math.PI];
        return 1.5 / Math.PI * Nodes(ends, InnerPoints).Sum(k =>
            k.Weight * OfSquare((3 * energy - Math.Cos(k.At)) / 2));
    }

    private double Density(double energy) => dimensions switch
    {
        0 => 2 / Math.PI * Math.Sqrt(1 - energy * energy),
        2 => OfSquare(energy),
        _ => OfCubic(energy),
    };
}
