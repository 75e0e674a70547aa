using Sgs.LinearAlgebra;
using Sgs.Parallel;

namespace Sgs.SelfConsistency;

/// <summary>How an integral is taken.</summary>
/// <param name="Mesh">The finest mesh that is used.</param>
/// <param name="Lift">Zero for its plain sum; else the least iη that is added to ζ, to extrapolate from.</param>
internal readonly record struct Quadrature(int Mesh, double Lift = 0);

/// <summary>What an integral is to reach.</summary>
/// <param name="Tolerance">The relative error of the hybridisations.</param>
/// <param name="Spared">So many of the finest meshes are not tried for that.</param>
internal readonly record struct Precision(double Tolerance, int Spared = 0);

/// <summary>The local G at one frequency, with what is left of the integral in each block.</summary>
/// <param name="Green">∫ (ζ − H(k))⁻¹ dk.</param>
/// <param name="Quadrature">How it was taken.</param>
/// <param name="Errors">The largest of an element of G.</param>
/// <param name="RelativeErrors">That of the hybridisation, as a share of it.</param>
internal sealed record LocalGreen(CellMatrix Green, Quadrature Quadrature, double[] Errors, double[] RelativeErrors)
{
    /// <summary>The ζ at which the quadrature was chosen and its errors were found, and its value there.</summary>
    public required (CellMatrix Zeta, CellMatrix Green) Summed { get; init; }

    /// <summary>How far from the real axis that was summed. The integrand changes on this scale.</summary>
    public required double Height { get; init; }

    public double Worst => RelativeErrors.Max();
}

/// <summary>
/// The integral over k. Each frequency climbs the ladder of meshes until two agree. That is soon where ζ is damped or
/// lies in a gap. At the Fermi level of a metal a mesh is a set of poles, but the integral is smooth in ζ. So it is
/// also summed at ζ + iη, where the mesh does resolve it, and extrapolated to η = 0. The better of the two is taken.
/// </summary>
/// <param name="lattice">The bands.</param>
/// <param name="blocks">The orbitals of each site, and each other orbital alone.</param>
/// <param name="pool">The threads.</param>
internal sealed class ZoneIntegral(Lattice lattice, int[][] blocks, WorkerPool pool)
{
    /// <summary>An extrapolation begins so many spacings of its mesh from the real axis, with so many sums.</summary>
    private const double Resolved = 6;
    private const int Nodes = 4;

    /// <summary>An integral and its errors serve while ζ has moved by less than this share of its height.</summary>
    private const double Nearby = 0.05;

    /// <summary>A small change of an integral is taken without so many of the finest meshes.</summary>
    public const int MostSpared = 2;

    /// <summary>Rounding leaves this share of G⁻¹ in a hybridisation.</summary>
    private const double Rounding = 1e-11;

    private readonly MeshSum sum = new(lattice, blocks, pool);

    /// <summary>The mean of H(k) in each block.</summary>
    public CellMatrix Levels { get; } =
        new([.. blocks.Select(Lattice.ModesOf).Select(modes => lattice.Levels.Pick(modes, modes))]);

    private IZone Zone => lattice.Zone;

    /// <summary>Δ = ζ − ⟨H⟩ − G⁻¹ in each block.</summary>
    public CellMatrix Hybridisation(CellMatrix zeta, CellMatrix green) =>
        zeta - Levels - green.Map(block => block.Inverse());

    /// <summary>Above the real axis.</summary>
    /// <param name="zetas">One for each frequency.</param>
    /// <param name="precision">What is wanted, if the meshes allow.</param>
    /// <param name="earlier">The integrals at other ζ, if there are any. Those nearby spare the ladder.</param>
    public LocalGreen[] Converged(CellMatrix[] zetas, Precision precision, params LocalGreen[] earlier)
    {
        (double tolerance, int finest) = (precision.Tolerance, Without(precision.Spared));
        double Move(int z) => (zetas[z] - earlier[z].Summed.Zeta).Blocks.Max(block => block.LargestEntry());
        bool Serves(int z) => (earlier[z].Worst <= tolerance || earlier[z].Quadrature.Mesh >= finest)
            && Move(z) < Nearby * earlier[z].Height;
        int[] kept = Indices.Where(earlier.Length, Serves), open = [.. Indices.Range(zetas.Length).Except(kept)];
        CellMatrix[] Of(int[] some) => Array.ConvertAll(some, z => zetas[z]);
        LocalGreen[] greens =
        [
            .. Moving([.. kept.Select(z => earlier[z])], precision)(Of(kept)),
            .. Climb(Of(open), tolerance, finest, extrapolates: true),
        ];
        Array.Sort([.. kept, .. open], greens);
        return greens;
    }

    /// <summary>Some integrals as smooth functions of ζ nearby. Coarser meshes give the change.</summary>
    public Func<CellMatrix[], LocalGreen[]> Moving(LocalGreen[] greens, Precision precision)
    {
        Quadrature[] cheaper = Array.ConvertAll(greens, own => Cheaper(own, precision));
        int[] finer = Indices.Where(greens.Length, z => cheaper[z] != greens[z].Quadrature);
        Lazy<CellMatrix[]> here =
            new(() => By([.. finer.Select(z => cheaper[z])], [.. finer.Select(z => greens[z].Summed.Zeta)]));
        return zetas =>
        {
            CellMatrix[] there = By(cheaper, zetas);
            foreach ((int z, CellMatrix coarse) in finer.Zip(here.Value)) there[z] += greens[z].Summed.Green - coarse;
            return [.. greens.Zip(there, (own, green) => own with { Green = green })];
        };
    }

    /// <summary>For ζ that are damped by at least the zone's broadening.</summary>
    public LocalGreen[] NearRealAxis(CellMatrix[] zetas, double tolerance) =>
        Climb(zetas, tolerance, Zone.FinestOnRealAxis, extrapolates: false);

    /// <summary>By given quadratures, which makes G a smooth function of ζ.</summary>
    public CellMatrix[] By(Quadrature[] quadratures, CellMatrix[] zetas)
    {
        (int Zeta, int Mesh, double Lift, double Weight)[] terms = [..
            from z in Indices.Range(zetas.Length)
            from term in TermsOf(quadratures[z])
            select (z, term.Mesh, term.Lift, term.Weight)];
        CellMatrix[] greens = Array.ConvertAll(zetas, zeta => 0.0 * zeta);
        foreach (var alike in terms.GroupBy(term => term.Mesh))
        {
            CellMatrix[] sums =
                sum.At(alike.Key, [.. alike.Select(term => zetas[term.Zeta] + new Complex(0, term.Lift))]);
            foreach ((var term, CellMatrix one) in alike.Zip(sums)) greens[term.Zeta] += term.Weight * one;
        }
        return greens;
    }

    /// <summary>A quadrature that tells how an integral changes with ζ, for a small part of its cost.</summary>
    private Quadrature Cheaper(LocalGreen own, Precision precision)
    {
        (int mesh, double damping) = (Without(precision.Spared + MostSpared), own.Height - own.Quadrature.Lift);
        return own.Quadrature.Mesh <= mesh
            ? own.Quadrature
            : new(mesh, Math.Max(Resolved * Zone.Spacing(mesh) - damping, 0));
    }

    /// <summary>The finest mesh but some. An extrapolation needs three to have an error.</summary>
    private int Without(int spared) => Math.Max(Zone.Finest - spared, Math.Min(Zone.Finest, 2));

    /// <summary>Lagrange's polynomial at η = 0. A node that lies further from the axis needs a coarser mesh.</summary>
    private IEnumerable<(int Mesh, double Lift, double Weight)> TermsOf(Quadrature quadrature)
    {
        if (quadrature.Lift == 0) return [(quadrature.Mesh, 0, 1)];
        double[] lifts =
            [.. Indices.Range(Nodes).Select(j => quadrature.Lift + j * Resolved * Zone.Spacing(quadrature.Mesh))];
        double Weight(double own) =>
            lifts.Where(other => other != own).Aggregate(1.0, (product, other) => product * other / (other - own));
        return lifts.Select((lift, j) => (Math.Max(quadrature.Mesh - j, 0), lift, Weight(lift)));
    }

    private LocalGreen[] Climb(CellMatrix[] zetas, double tolerance, int finest, bool extrapolates)
    {
        Sequence[] all = Array.ConvertAll(zetas, zeta => new Sequence(zeta, Levels));
        for (int mesh = 0; mesh <= finest; mesh++)
        {
            Sequence[] open = Array.FindAll(all, one => !(one.Best?.Worst <= tolerance));
            double resolved = extrapolates && mesh > 0 ? Resolved * Zone.Spacing(mesh) : 0;
            bool isLate = mesh > Math.Max(finest - MostSpared, 2);
            double[] LiftsOf(Sequence one) => one.Damping >= resolved ? [0]
                : isLate && one.SumsPoles ? [resolved - one.Damping]
                : [0, resolved - one.Damping];
            (Sequence Of, Quadrature By)[] wanted =
                [.. from one in open from lift in LiftsOf(one) select (one, new Quadrature(mesh, lift))];
            CellMatrix[] greens = By([.. wanted.Select(one => one.By)], [.. wanted.Select(one => one.Of.Zeta)]);
            foreach (((Sequence of, Quadrature by), CellMatrix green) in wanted.Zip(greens)) of.Add(by, green);
        }
        return Array.ConvertAll(all, one => one.Best!);
    }

    /// <summary>The values of one integral on the meshes so far.</summary>
    private sealed class Sequence(CellMatrix zeta, CellMatrix levels)
    {
        /// <summary>
        /// Two plain sums may agree by chance. A mesh raises an error to the power √2, and no higher one is believed.
        /// </summary>
        private const double FastestPower = 2;

        /// <summary>Plain sums that differ by this share will not agree on the next few meshes.</summary>
        private const double Erratic = 0.25;

        private Step? plain, extrapolated;

        public CellMatrix Zeta => zeta;
        public LocalGreen? Best { get; private set; }

        /// <summary>Whether the mesh is still a set of poles to the plain sum.</summary>
        public bool SumsPoles => plain?.Change > Erratic;

        /// <summary>The least distance of ζ from the real axis.</summary>
        public double Damping { get; } =
            Math.Max(zeta.ImaginaryPart().Blocks.Min(block => HermitianEigen.Decompose(block).Values[0]), 0);

        public void Add(Quadrature quadrature, CellMatrix green)
        {
            bool isPlain = quadrature.Lift == 0;
            Step? before = isPlain ? plain : extrapolated;
            LocalGreen? change = before is null ? null : Change(before.Green, green, quadrature);
            if (isPlain) plain = new(green, change?.Worst);
            else extrapolated = new(green, change?.Worst);
            if (change is null) return;

            double factor = isPlain ? OfPlain(change.Worst, before!.Change) : OfExtrapolated(change, before!.Change);
            LocalGreen found = change with
            {
                Errors = [.. change.Errors.Select(error => factor * error)],
                RelativeErrors = [.. change.RelativeErrors.Select(error => factor * error)],
            };
            if (Best is null || Best.Quadrature.Mesh < quadrature.Mesh || found.Worst < Best.Worst) Best = found;
        }

        private static double OfPlain(double change, double? earlier) =>
            change > 0 ? Math.Max(Math.Pow(Math.Min(earlier ?? 0, 1), FastestPower) / change, 1) : 1;

        /// <summary>
        /// The changes of an extrapolation go on as a geometric series, slowly beside a van Hove singularity, until the
        /// mesh resolves ζ itself.
        /// </summary>
        private double OfExtrapolated(LocalGreen change, double? earlier)
        {
            const double FastestFall = 0.1;
            double meshesLeft =
                2 * Math.Log2(1 + change.Quadrature.Lift / Math.Max(Damping, Rounding * change.Quadrature.Lift));
            double ratio = earlier > 0 ? change.Worst / earlier.Value : 1;
            if (ratio > 0 && ratio < FastestFall) return FastestFall / ratio;
            return Math.Max(ratio < 1 ? Math.Min(ratio / (1 - ratio), meshesLeft) : meshesLeft, 1);
        }

        private LocalGreen Change(CellMatrix before, CellMatrix green, Quadrature quadrature)
        {
            CellMatrix change = green - before;
            double Relative(int b)
            {
                Matrix<Complex> inverse = green[b].Inverse();
                double hybridisation = (zeta[b] - levels[b] - inverse).Norm(), noise = Rounding * inverse.Norm();
                return Math.Max((inverse * change[b] * inverse).Norm() - noise, 0) / (hybridisation + noise);
            }
            double[] errors = Array.ConvertAll(change.Blocks, block => block.LargestEntry());
            return new(green, quadrature, errors, Array.ConvertAll(Indices.Range(errors.Length), Relative))
            {
                Summed = (zeta, green),
                Height = Damping + quadrature.Lift,
            };
        }

        /// <summary>A value, and its relative change from that on the mesh before.</summary>
        private sealed record Step(CellMatrix Green, double? Change);
    }
}
