using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Operators;
using Sgs.Responses;
using Sgs.Spectra;

namespace Sgs.Thermal;

/// <summary>
/// The Green's function at a temperature. G, F and I are averaged over the states, and Σ is that of their mean. G then
/// follows from Dyson's equation with the bath itself.
/// </summary>
internal sealed class ThermalGreens<T> where T : unmanaged, INumberBase<T>
{
    private readonly ThermalImpurity<T> impurity;
    private readonly RowOrbit[] orbits, finerOrbits;
    private readonly Partition partition;
    private readonly BathOfGreens[] baths;

    /// <summary>For each orbit, the poles in each variant that was asked for.</summary>
    private readonly PoleSet[][] poles;

    /// <param name="impurity">The Hamiltonian.</param>
    /// <param name="earlier">The same in another bath, whose samples and static parts are taken over.</param>
    public ThermalGreens(ThermalImpurity<T> impurity, ThermalGreens<T>? earlier = null)
    {
        this.impurity = impurity;
        (orbits, finerOrbits) = (OrbitsOf(impurity.Space), OrbitsOf(impurity.Finer));
        Orbits = Array.ConvertAll(orbits, orbit => new ThermalOrbit<T>(impurity, orbit));
        poles = new PoleSet[orbits.Length][];
        partition = RowOrbit.PartitionOf(impurity.Finer);
        baths = [.. GreensBaths.Of(impurity.Finer, partition, impurity.Wells[..1])
            .Select(bath =>
                bath with { Effect = impurity.EffectOfBath, IsLumped = false, Temperature = impurity.Temperature })];

        // Samples that stood for their images too would leave those out, once the symmetry is gone.
        bool hasSameImages = earlier?.impurity.Exchanges.Length == impurity.Exchanges.Length;
        foreach ((ThermalOrbit<T> own, ThermalOrbit<T> before) in Orbits.Zip(earlier?.Orbits ?? []))
            (own.StaticPart, own.Samples) = (before.StaticPart, hasSameImages ? before.Samples : []);
    }

    public ThermalOrbit<T>[] Orbits { get; }

    private double Lowest => Math.PI * impurity.Temperature;

    /// <summary>Whether an orbit has a part in some rows of the user's model.</summary>
    public bool Reaches(int orbit, Ladder[] rows) => rows.Any(row => partition.Locate(row) is var at
        && finerOrbits[orbit].Copies(impurity.Finer, partition, at.Block)
            .Any(copy => Vectors.Norm<Complex>(
                copy.Unitary.Row(partition.Place(at.Block, at.Row).Index)) > RowOrbit.NoAmplitude));

    public void Solve(int orbit, ThermalEnsemble<T> ensemble, Sampling<T> sampling, Variant[] variants)
    {
        RowAlgebra<T> algebra = new(impurity.Finer, finerOrbits[orbit].Rows[0]);
        PoleSum[] means = Orbits[orbit].Means(ensemble, sampling, variants);
        poles[orbit] = sampling.Shared.Pool.Map(means.Length, k =>
        {
            PoleSet mean = Orbits[orbit].Symmetrised(means[k]);
            mean = sampling.Setup.Window.OnRealAxis ? mean.Thinned(Lowest) : mean.Reduced(Lowest);
            return algebra.ByDyson(mean, mean.SelfEnergyPoles());
        });
        Orbits[orbit].StaticPart = algebra.StaticPart(poles[orbit][0]);
    }

    /// <summary>With the errors that the variants add, each times a share.</summary>
    public GreensMatrix Value(Trend trend) =>
        new(partition, [.. Blocks().Zip(baths, (steps, bath) => new BlockGreens(steps, bath, trend))]);

    /// <summary>
    /// For each variant Tr G δΔ, where δΔ is what the fit lacks of the bath. It changes ln Z by minus its sum over the
    /// Matsubara frequencies.
    /// </summary>
    public double[] Misfit(double omega)
    {
        Complex z = new(0, omega);
        double[] sums = new double[poles[0].Length];
        foreach ((int k, RowOrbit orbit) in orbits.Index())
        {
            Matrix<Complex> lacking = new RowAlgebra<T>(impurity.Finer, finerOrbits[k].Rows[0]).Hybridisation(z)
                - new RowAlgebra<T>(impurity.Space, orbit.Rows[0]).Hybridisation(z);
            for (int variant = 0; variant < sums.Length; variant++)
                sums[variant] += orbit.Rows.Length * poles[k][variant].Green(z).TraceTimes(lacking).Real;
        }
        return impurity.Space.Paired ? Array.ConvertAll(sums, sum => sum / 2) : sums;
    }

    /// <summary>The same for the best G, where δΔ leads to another fit of the bath's data, if it has any.</summary>
    public Func<double, double> OtherFit()
    {
        BlockPoles[] best = [.. Blocks().Select(steps => steps[0])];
        double Of(BlockPoles block, BathOfGreens bath, Complex z) => bath.OtherFreeInverse is { } other
            ? block.Green(z).TraceTimes(bath.FreeInverse(z) - other(z)).Real
            : 0;
        return omega => best.Zip(baths, (block, bath) => Of(block, bath, new(0, omega))).Sum()
            / (impurity.Space.Paired ? 2 : 1);
    }

    private BlockPoles[][] Blocks() => [.. Indices.Range(partition.Blocks).Select(b =>
    {
        Rotation[][] copies = Array.ConvertAll(finerOrbits, orbit => orbit.Copies(impurity.Finer, partition, b));
        BlockPoles Of(int variant) => new(partition.ImpurityRows[b].Length, [.. poles
            .Zip(copies, (own, maps) => new PolePart(own[variant], maps)).Where(part => part.Copies.Length > 0)]);
        return Array.ConvertAll(Indices.Range(poles[0].Length), Of);
    })];

    /// <summary>With pairing, each block's rows are one orbit without partners.</summary>
    private static RowOrbit[] OrbitsOf(ActiveSpace<T> space) => space.Model.Origin is (_, { } axes)
        ? RowOrbit.OfIrreps(space, axes.Representations)
        : [.. space.Blocks.Select(block => new RowOrbit(
            [[.. Indices.Range(block.ImpurityRows).Select(block.LadderOf)]], [Rotation.Identity(block.ImpurityRows)]))];
}
