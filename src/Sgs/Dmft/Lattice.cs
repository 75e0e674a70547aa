using Sgs.Formats;
using Sgs.LinearAlgebra;
using Sgs.Parallel;

namespace Sgs.SelfConsistency;

/// <summary>The free bands of a lattice, as weighted samples of H(k) over its orbitals or its modes.</summary>
internal sealed class Lattice
{
    /// <summary>The samples of a density of states, and the points of a mesh in k in all.</summary>
    private const int Energies = 2000, MeshPoints = 33_000;

    private readonly IResolventSum samples;
    private readonly int size;
    private readonly bool hasSpinors;

    private Lattice(double[] weights, Matrix<Complex>[] matrices, bool hasSpinors, double divisions)
    {
        this.hasSpinors = hasSpinors;
        samples = IResolventSum.Of(weights, matrices);
        size = matrices[0].Rows;
        Matrix<Complex> mean = new(size, size);
        foreach ((double weight, Matrix<Complex> matrix) in weights.Zip(matrices)) mean.Add(weight, matrix);
        Levels = OverModes(0.5 * (mean + mean.Adjoint()), null);

        // A semicircle's half width is twice its standard deviation.
        double Spread(double weight, Matrix<Complex> matrix) => weight * Math.Pow((matrix - mean).Norm(), 2);
        double variance = weights.Zip(matrices, Spread).Sum() / size;
        HalfBandwidth = 2 * Math.Sqrt(variance);
        Resolution = HalfBandwidth / divisions;
    }

    public int Orbitals => hasSpinors ? size / 2 : size;

    /// <summary>The mean of H(k), over the modes 2 orbital + spin.</summary>
    public Matrix<Complex> Levels { get; }

    /// <summary>D, the scale of its frequencies and its tolerance.</summary>
    public double HalfBandwidth { get; private init; }

    /// <summary>Closer than this to the real axis, a sum over the samples is no integral.</summary>
    public double Resolution { get; }

    /// <summary>H at a point in units of the reciprocal vectors; null for the Bethe lattice.</summary>
    public Func<double[], Matrix<Complex>>? Dispersion { get; private init; }

    /// <summary>How many components of k it depends on.</summary>
    public int Dimensions { get; private init; }

    /// <summary>Whether H(k) has the opposite of each of its levels.</summary>
    public bool IsBipartite { get; private init; }

    /// <summary>Orbitals that hop among their own kind to nearest neighbours.</summary>
    /// <param name="dimensions">2 or 3, or 0 for the Bethe lattice.</param>
    /// <param name="halfBandwidths">For each orbital.</param>
    public static Lattice Simple(int dimensions, double[] halfBandwidths)
    {
        int n = halfBandwidths.Length;
        Matrix<Complex> At(double energy) =>
            Matrix<Complex>.Of(n, n, (a, b) => a == b ? energy * halfBandwidths[a] : 0);
        double[] angles = Array.ConvertAll(Indices.Range(Energies), k => Math.PI * (k + 0.5) / Energies);
        Curve states = dimensions == 0
            ? Curve.Of(angles.Select(angle => (Math.Cos(angle), 2 * Math.Pow(Math.Sin(angle), 2) / Energies)))
            : Hypercubic(Array.ConvertAll(angles, angle => Math.Cos(angle) / dimensions), dimensions);
        Matrix<Complex> Dispersion(double[] k) => At(-k.Take(dimensions).Average(part => Math.Cos(2 * Math.PI * part)));
        return new Lattice([.. states.Y], [.. states.X.Select(At)], hasSpinors: false, divisions: Energies / 4)
        {
            HalfBandwidth = halfBandwidths.Max(),
            Dispersion = dimensions == 0 ? null : Dispersion,
            Dimensions = dimensions,
            IsBipartite = true,
        };
    }

    /// <param name="hoppings">H(k) = Σ exp(2πi k · R) H(R).</param>
    /// <param name="hasSpinors">Whether the functions are the modes 2 orbital + spin, and not the orbitals.</param>
    /// <param name="mesh">The points along each direction in which anything hops; null chooses them.</param>
    public static Lattice Of(Hopping[] hoppings, bool hasSpinors, int? mesh)
    {
        int[] axes = Indices.Where(3, axis => hoppings.Any(one => one.Vector[axis] != 0 && one.Matrix.Norm() > 0));
        if (axes.Length == 0)
            throw new InputException("nothing hops between the cells of this lattice", Input.ModelFile);
        int points = mesh ?? 2 * (int)(Math.Pow(MeshPoints, 1.0 / axes.Length) / 2);
        Memory.Require(4 * Math.Pow(points, axes.Length) * 16 * (hoppings[0].Matrix.Data.Length + 8), "the mesh in k");
        double[] line = Array.ConvertAll(Indices.Range(points), k => (k + 0.5) / points);
        List<Hopping[]> partial = [hoppings];
        foreach (int axis in axes)
            partial = [.. partial.SelectMany(rest => line.Select(k => SummedAlong(rest, axis, k)))];
        Matrix<Complex> Dispersion(double[] k) =>
            Indices.Range(3).Aggregate(hoppings, (rest, axis) => SummedAlong(rest, axis, k[axis]))[0].Matrix;
        double[] weights = [.. Enumerable.Repeat(1.0 / partial.Count, partial.Count)];
        return new Lattice(weights, [.. partial.Select(Total)], hasSpinors, points)
        {
            Dispersion = Dispersion,
            Dimensions = axes[^1] + 1,
        };

        static Matrix<Complex> Total(Hopping[] rest) => rest.Select(one => one.Matrix).Aggregate((a, b) => a + b);
    }

    /// <summary>Σ_k (ζ − H(k))⁻¹ over the modes.</summary>
    public Matrix<Complex> Green(Matrix<Complex> zeta, WorkerPool pool)
    {
        if (hasSpinors) return samples.At(zeta, pool);
        int[][] spins = [.. Indices.Range(2).Select(spin => Array.ConvertAll(Indices.Range(size), a => 2 * a + spin))];
        if (zeta.Pick(spins[0], spins[1]).Norm() + zeta.Pick(spins[1], spins[0]).Norm() > 0)
            return samples.At(zeta, pool);
        (Matrix<Complex> up, Matrix<Complex> down) = (zeta.Pick(spins[0], spins[0]), zeta.Pick(spins[1], spins[1]));
        Matrix<Complex> ofUp = samples.At(up, pool);
        return OverModes(ofUp, (up - down).Norm() == 0 ? ofUp : samples.At(down, pool));
    }

    /// <summary>A matrix of the lattice's functions over the modes; for orbitals, with another for spin down.</summary>
    public Matrix<Complex> OverModes(Matrix<Complex> own, Matrix<Complex>? down)
    {
        Complex Entry(int a, int b) => a % 2 != b % 2 ? 0 : (a % 2 == 0 ? own : down ?? own)[a / 2, b / 2];
        return hasSpinors ? own : Matrix<Complex>.Of(2 * size, 2 * size, Entry);
    }

    /// <summary>
    /// The density of states of a sum of cosines, convolved an axis at a time in bins that keep their means.
    /// </summary>
    private static Curve Hypercubic(double[] cosines, int dimensions)
    {
        Curve states = new([0], [1]);
        for (int axis = 0; axis < dimensions; axis++)
        {
            double[] weights = new double[Energies + 1], moments = new double[Energies + 1];
            foreach ((double energy, double weight) in states.Points)
                foreach (double cosine in cosines)
                {
                    double offset = Math.Round((energy + cosine) * Energies / 2, MidpointRounding.AwayFromZero);
                    int bin = Energies / 2 + (int)offset;
                    weights[bin] += weight / cosines.Length;
                    moments[bin] += (energy + cosine) * weight / cosines.Length;
                }
            IEnumerable<(double Moment, double Weight)> bins = moments.Zip(weights).Where(bin => bin.Second > 0);
            states = Curve.Of(bins.Select(bin => (bin.Moment / bin.Weight, bin.Weight)));
        }
        return states;
    }

    private static Hopping[] SummedAlong(Hopping[] hoppings, int axis, double k) => [.. hoppings
        .GroupBy(one => (one.Vector[(axis + 1) % 3], one.Vector[(axis + 2) % 3]))
        .Select(line =>
        {
            Matrix<Complex> sum = new(hoppings[0].Matrix.Rows, hoppings[0].Matrix.Rows);
            foreach ((int[] vector, Matrix<Complex> matrix) in line)
                sum.Add(Complex.FromPolarCoordinates(1, 2 * Math.PI * k * vector[axis]), matrix);
            int[] rest = [.. line.First().Vector.Select((component, other) => other == axis ? 0 : component)];
            return new Hopping(rest, sum);
        })];
}
