using Sgs.Formats;
using Sgs.LinearAlgebra;

namespace Sgs.SelfConsistency;

/// <summary>The free bands: H(k) over all functions of a cell, which are its orbitals or their modes.</summary>
internal sealed class Lattice
{
    /// <summary>Imaginary parts that all lie below this share of the largest hopping are a file's noise.</summary>
    private const double ImaginaryNoise = 1e-4;

    private Lattice(IZone zone, bool hasSpinors, Matrix<Complex> levels)
    {
        (Zone, HasSpinors) = (zone, hasSpinors);
        Levels = OverModes(levels);
    }

    public IZone Zone { get; }
    public bool HasSpinors { get; }
    public int Orbitals => HasSpinors ? Zone.Size / 2 : Zone.Size;

    /// <summary>The mean of H(k), over the modes 2 orbital + spin.</summary>
    public Matrix<Complex> Levels { get; }

    /// <summary>H at a point in units of the reciprocal vectors; null for the Bethe lattice.</summary>
    public Func<double[], Matrix<Complex>>? Dispersion { get; private init; }

    /// <summary>How many components of k it depends on.</summary>
    public int Dimensions { get; private init; }

    /// <summary>About the largest energy by which H(k) differs from its mean.</summary>
    public double Spread { get; private init; }

    /// <summary>The half bandwidth of a built-in lattice, whose H(k) has the opposite of each of its levels.</summary>
    public double? BuiltInWidth { get; private init; }

    /// <summary>The sites in the cell of a built-in lattice, whose results are those of one.</summary>
    public int Sublattices { get; private init; } = 1;

    private Hopping[] Hoppings { get; init; } = [];

    /// <summary>Orbitals that hop among their own kind to nearest neighbours.</summary>
    /// <param name="dimensions">2 or 3, or 0 for the Bethe lattice.</param>
    /// <param name="halfBandwidths">For each orbital.</param>
    /// <param name="sublattices">1, or 2 if neighbours are to be told apart.</param>
    public static Lattice Simple(int dimensions, double[] halfBandwidths, int sublattices = 1)
    {
        int n = halfBandwidths.Length, size = sublattices * n;
        Matrix<Complex> top =
            Matrix<Complex>.Of(size, size, (a, b) => b == (a + n) % size ? halfBandwidths[a % n] : 0);
        Matrix<Complex> Dispersion(double[] k) => -k.Take(dimensions).Average(part => double.CosPi(2 * part)) * top;
        return new Lattice(new DensityOfStates(dimensions, top), hasSpinors: false, new(size, size))
        {
            Dispersion = dimensions == 0 ? null : Dispersion,
            Dimensions = dimensions,
            Spread = halfBandwidths.Max(),
            BuiltInWidth = halfBandwidths.Max(),
            Sublattices = sublattices,
        };
    }

    /// <param name="hoppings">H(k) = Σ exp(2πi k · R) H(R).</param>
    /// <param name="hasSpinors">Whether the functions are the modes 2 orbital + spin, and not the orbitals.</param>
    /// <param name="mesh">The sums may be refined to at least so many points along an axis.</param>
    /// <param name="mixesSpins">Whether a local term will mix the spins.</param>
    public static Lattice Of(Hopping[] hoppings, bool hasSpinors, int? mesh, bool mixesSpins = false)
    {
        int size = hoppings[0].Matrix.Rows;
        hoppings = WithoutNoise(Array.FindAll(hoppings, one => one.Matrix.LargestEntry() > 0));
        int[] axes = Indices.Where(3, axis => hoppings.Any(one => one.Vector[axis] != 0));
        if (axes.Length == 0)
            throw new InputException("nothing hops between the cells of this lattice", Input.ModelFile);
        int inverted = mixesSpins && !hasSpinors ? 2 * size : size;
        Limits.Require(
            Math.Pow(mesh ?? 1, axes.Length), Limits.MeshPoints(inverted), "k-points in this mesh", Input.Mesh);

        Matrix<Complex> Dispersion(double[] k) => hoppings.Aggregate(new Matrix<Complex>(size, size), (sum, one) =>
            sum.Add(Complex.FromPolarCoordinates(1, 2 * Math.PI * k.Zip(one.Vector, (x, r) => x * r).Sum()),
                one.Matrix));
        Matrix<Complex> levels = Array.Find(hoppings, IsLocal)?.Matrix ?? new(size, size);
        double[][] samples = Samples(axes, size);
        double Largest(double[] k) => HermitianEigen.Decompose(Dispersion(k) - levels).Values.Max(Math.Abs);
        BrillouinZone zone = new(hoppings, Velocities(hoppings, Dispersion, samples), inverted, mesh);
        return new Lattice(zone, hasSpinors, levels)
        {
            Dispersion = Dispersion,
            Dimensions = axes[^1] + 1,
            Spread = samples.Append([0, 0, 0]).Append([0.5, 0.5, 0.5]).Max(Largest),
            Hoppings = hoppings,
        };
    }

    /// <summary>The modes of some orbitals.</summary>
    public static int[] ModesOf(IEnumerable<int> orbitals) => [.. orbitals.SelectMany(a => new[] { 2 * a, 2 * a + 1 })];

    /// <summary>
    /// D, the scale of the frequencies and the tolerance. As for a semicircle, it is twice the root of the mean weight
    /// with which a function of some sites hops to anything outside its own.
    /// </summary>
    public double HalfBandwidth(int[][] sites)
    {
        double Weight(int[] own)
        {
            double Squared(Matrix<Complex> part) => Math.Pow(part.Norm(), 2);
            int[] others = [.. Indices.Range(Zone.Size).Except(own)];
            return Hoppings.Sum(one => Squared(IsLocal(one) ? one.Matrix.Pick(own, others) : one.Matrix.PickRows(own)));
        }
        int[][] functions = HasSpinors ? Array.ConvertAll(sites, ModesOf) : sites;
        return BuiltInWidth ?? 2 * Math.Sqrt(functions.Sum(Weight) / functions.Sum(own => own.Length));
    }

    /// <summary>A matrix of the lattice's functions, over the modes.</summary>
    public Matrix<Complex> OverModes(Matrix<Complex> own) => HasSpinors
        ? own
        : Matrix<Complex>.Of(2 * own.Rows, 2 * own.Rows, (a, b) => a % 2 == b % 2 ? own[a / 2, b / 2] : 0);

    private static bool IsLocal(Hopping one) => one.Vector is [0, 0, 0];

    private static Hopping[] WithoutNoise(Hopping[] hoppings)
    {
        double largest = hoppings.Where(one => !IsLocal(one)).Select(one => one.Matrix.LargestEntry()).Append(0).Max();
        bool IsNoise(Complex entry) => Math.Abs(entry.Imaginary) <= ImaginaryNoise * largest;
        return hoppings.All(one => one.Matrix.Data.All(IsNoise))
            ? [.. hoppings.Select(one => one with { Matrix = Matrix<double>.From(one.Matrix).ToComplex() })]
            : hoppings;
    }

    /// <summary>Generic points, which are the same after an exchange of axes. A large cell gets fewer.</summary>
    private static double[][] Samples(int[] axes, int size)
    {
        const int LargeCell = 24;
        double[] line = size > LargeCell ? [0.23, 0.68] : [0.11, 0.27, 0.64, 0.81];
        return axes.Aggregate((double[][])[[0, 0, 0]], (points, axis) =>
            [.. points.SelectMany(_ => line, (k, part) => k.Select((own, i) => i == axis ? part : own).ToArray())]);
    }

    /// <summary>The largest dε / dk along each axis. Flat bands get a part of what their hoppings suggest.</summary>
    private static double[] Velocities(
        Hopping[] hoppings, Func<double[], Matrix<Complex>> dispersion, double[][] samples)
    {
        const double Step = 1e-3, OfFlatBands = 0.1;
        double[] Bands(double[] k) => HermitianEigen.Decompose(dispersion(k)).Values;
        double[][] bands = Array.ConvertAll(samples, Bands);
        return Array.ConvertAll(Indices.Range(3), axis =>
        {
            double squares = hoppings.Sum(one => Math.Pow(one.Vector[axis] * one.Matrix.Norm(), 2));
            double Slope(double[] k, double[] here) => Bands([.. k.Select((own, i) => own + (i == axis ? Step : 0))])
                .Zip(here, (a, b) => Math.Abs(a - b)).Max() / (2 * Math.PI * Step);
            double least = OfFlatBands * Math.Sqrt(squares / bands[0].Length);
            return squares == 0 ? 0 : samples.Zip(bands, Slope).Append(least).Max();
        });
    }
}
