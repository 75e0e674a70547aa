using Sgs.Formats;
using Sgs.LinearAlgebra;
using Sgs.Parallel;

namespace Sgs.SelfConsistency;

/// <summary>
/// Even meshes in k for H(k) = Σ exp(2πi k · R) H(R). They hold k = 0, so that they have the symmetries of the lattice,
/// and are finer along the axes on which the bands are faster. No H(k) is stored: it is summed an axis at a time.
/// </summary>
internal sealed class BrillouinZone : IZone
{
    /// <summary>
    /// Unasked, the finest mesh takes about so many cycles of a core, and has no more than so many points.
    /// </summary>
    private const double Effort = 1e8, MostPoints = 4e6;

    /// <summary>On the real axis it takes this share of that, and has this share of those.</summary>
    private const double RealEffort = 0.3, RealPoints = 0.1;

    /// <summary>
    /// So many spacings from the real axis the ripples of a mesh are below a hundredth, by dimension.
    /// </summary>
    private static readonly double[] SmoothSpacings = [10, 4, 3];

    /// <summary>The coarsest mesh has about so many points along its fastest axis. A ladder has so many more.</summary>
    private const int LeastPoints = 4, LeastRefinements = 3;

    /// <summary>An axis of a quasi-one-dimensional lattice gets no more.</summary>
    private const int LongestAxis = 100_000;

    /// <summary>
    /// The outer axis, which is halved and shared among threads, the middle one, and that of the lines.
    /// </summary>
    private readonly Axis[] axes;

    /// <summary>H(R), with a row for each component along the outer axis.</summary>
    private readonly Matrix<Complex> hoppings;

    /// <summary>The points of the finest mesh along the fastest axis.</summary>
    private readonly double finest;

    /// <param name="all">The hoppings.</param>
    /// <param name="velocities">The largest dε / dk of the bands along each axis, in energy per radian.</param>
    /// <param name="inverted">The rows of the matrices that will be inverted.</param>
    /// <param name="mesh">The finest mesh has at least so many points along the fastest axis.</param>
    public BrillouinZone(Hopping[] all, double[] velocities, int inverted, int? mesh)
    {
        Size = all[0].Matrix.Rows;
        IsReal = all.All(one => one.Matrix.Data.All(entry => entry.Imaginary == 0));
        Axis Of(int axis) => new(axis, [.. all.Select(one => one.Vector[axis]).Distinct().Order()], velocities[axis])
        {
            Share = Rounded(velocities[axis] / velocities.Max()),
        };
        Axis[] bySpeed = [.. Indices.Range(3).Select(Of).OrderBy(axis => axis.Share)];
        axes = [bySpeed[1], bySpeed[0], bySpeed[2]];
        hoppings = Tabulate(all);

        double affordable = Math.Min(Effort / CyclesPerPoint(inverted), MostPoints);
        double coarsest = Math.Max(LeastPoints, axes[2].Range + 1);
        double Within(double points) => Math.Max(Longest(points), coarsest * Math.Pow(2, LeastRefinements / 2.0));
        finest = Math.Max(Within(affordable), mesh ?? 0);
        Finest = (int)Math.Round(2 * Math.Log2(finest / coarsest));
        double ofRealAxis = Math.Max(Within(Math.Min(RealEffort * affordable, RealPoints * MostPoints)), mesh ?? 0);
        FinestOnRealAxis = Finest - (int)Math.Round(2 * Math.Log2(finest / ofRealAxis));
        Broadening = SmoothSpacings[axes.Count(axis => axis.Range > 0) - 1] * Spacing(FinestOnRealAxis);
    }

    public int Size { get; }
    public bool IsReal { get; }
    public int Finest { get; }
    public int FinestOnRealAxis { get; }
    public double Broadening { get; }

    public double Spacing(int mesh) => axes.Max(axis => axis.Velocity / axis.Points(AlongFastest(mesh)));

    public double Points(int mesh) => PointsFor(AlongFastest(mesh));

    public Mesh At(int mesh, bool isHalved)
    {
        int[] points = Array.ConvertAll(axes, axis => axis.Points(AlongFastest(mesh)));
        Matrix<Complex>[] phases = [.. axes.Zip(points, (axis, count) => axis.Phases(count))];
        int ofLine = axes[2].Components.Length * Size * Size;
        IEnumerable<MeshLine> LinesOf(int plane)
        {
            bool standsForTwo = isHalved && 2 * plane % points[0] != 0;
            double weight = (standsForTwo ? 2.0 : 1.0) / points[0] / points[1];
            Matrix<Complex> terms =
                new(axes[1].Components.Length, ofLine, (phases[0].PickRows([plane]) * hoppings).Data);
            for (int line = 0; line < points[1]; line++)
                yield return new(weight, (phases[1].PickRows([line]) * terms).Data);
        }
        double[] weights = [.. Enumerable.Repeat(1.0 / points[2], points[2])];
        return new(isHalved ? points[0] / 2 + 1 : points[0], LinesOf, phases[2].Transpose(), weights);
    }

    /// <summary>About what an inversion takes, with its sum.</summary>
    private static double CyclesPerPoint(int rows) => 0.4 * Math.Pow(rows, 3) + rows * rows + 3;

    /// <summary>To a power of √2, so that axes which a symmetry exchanges get the same mesh.</summary>
    private static double Rounded(double share) => Math.Pow(2, Math.Ceiling(2 * Math.Log2(share) - 0.3) / 2);

    private double AlongFastest(int mesh) => finest * Math.Pow(2, (mesh - Finest) / 2.0);

    private double PointsFor(double alongFastest) =>
        axes.Aggregate(1.0, (all, axis) => all * axis.Points(alongFastest));

    /// <summary>The most points along the fastest axis of a mesh with so many in all.</summary>
    private double Longest(double points)
    {
        const double Step = 1.03;
        double length = LongestAxis;
        while (length > 1 && PointsFor(length) > points) length /= Step;
        return Math.Floor(length);
    }

    private Matrix<Complex> Tabulate(Hopping[] all)
    {
        double entries = axes.Aggregate(1.0, (product, axis) => product * axis.Components.Length) * Size * Size;
        Limits.Require(entries, Limits.HoppingElements, "elements in the box around the lattice vectors");
        Memory.Require(2 * entries * sizeof(double), "the table of hoppings");
        Matrix<Complex> table = new(axes[0].Components.Length, (int)entries / axes[0].Components.Length);
        foreach ((int[] vector, Matrix<Complex> matrix) in all)
        {
            int place = axes.Aggregate(0, (before, axis) =>
                before * axis.Components.Length + Array.BinarySearch(axis.Components, vector[axis.Index]));
            matrix.Data.CopyTo(table.Data, place * Size * Size);
        }
        return table;
    }

    /// <param name="Index">Among the three of the file.</param>
    /// <param name="Components">Those that the lattice vectors have along it, ascending.</param>
    /// <param name="Velocity">That of the fastest band.</param>
    private sealed record Axis(int Index, int[] Components, double Velocity)
    {
        /// <summary>Its points, as a share of the fastest axis's.</summary>
        public double Share { get; init; }

        public int Range => Components[^1];

        /// <summary>However slow an axis is, its longest hopping must not wrap around the mesh.</summary>
        public int Points(double alongFastest) =>
            Range == 0 ? 1 : Math.Max(Range + 2, (int)Math.Round(Share * alongFastest));

        /// <summary>exp(2πi k R), with a row for each k.</summary>
        public Matrix<Complex> Phases(int points) => Matrix<Complex>.Of(points, Components.Length, (k, r) =>
            Complex.FromPolarCoordinates(1, 2 * Math.PI * (k * Components[r] % points) / points));
    }
}
