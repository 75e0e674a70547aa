using Sgs.LinearAlgebra;
using Sgs.Parallel;
using Sgs.Spectra;

namespace Sgs.SelfConsistency;

/// <summary>A cell with the frequencies and the charge of its self-consistency.</summary>
internal sealed class LatticeProblem
{
    /// <summary>The frequencies run up to this multiple of all energies.</summary>
    private const double Highest = 30;

    /// <summary>
    /// Two meshes in k agree to this share of the loop's tolerance, and at least to the second number.
    /// </summary>
    private const double OfTolerance = 0.15, LoosestIntegral = 1e-3;

    /// <summary>On a file's meshes they need only agree to this part of the loop's distance, up to the next.</summary>
    private const double OfDistance = 0.03, FarIntegral = 1e-2;

    public LatticeProblem(Cell cell, DmftOptions options, Likeness? likeness = null)
    {
        Options = options;
        Embedding = new(cell, likeness ?? Likeness.Close, new WorkerPool(options.Solver.Threads));
        U = cell.Sites.Max(site => Math.Abs(site.Shell.U));
        double bands = Extent(cell.Fields, Embedding.Centre) + Math.Abs(cell.DoubleCounting.Fixed);
        double highest = Highest * (Math.Max(D, bands) + U);
        Grid = options.Temperature > 0
            ? FrequencyGrid.Of(MatsubaraMesh.UpTo(highest, options.Temperature))
            : FrequencyGrid.Between(options.Resolution * D, highest);

        int orbitals = cell.Lattice.Orbitals;
        double half = 0 - cell.Sites[0].Shell.HalfFillingLevel;
        double filling = cell.Lattice.Sublattices * options.Filling ?? orbitals;
        bool isPlain = cell.DoubleCounting == DoubleCounting.None && cell.Sites.All(site => site.Fields.Norm() == 0);
        HasParticleHole =
            cell.Lattice.BuiltInWidth is not null && isPlain && filling == orbitals && (options.Mu ?? half) == half;
        Mu = HasParticleHole ? half : options.Mu;
        Filling = Mu is null ? filling : null;
    }

    public DmftOptions Options { get; }
    public Embedding Embedding { get; }
    public Cell Cell => Embedding.Cell;
    public SiteClass[] Classes => Embedding.Classes;
    public double D => Cell.HalfBandwidth;

    /// <summary>The largest of any site, without its sign.</summary>
    public double U { get; }

    public FrequencyGrid Grid { get; }
    public double[] Frequencies => Grid.Frequencies;

    /// <summary>Whether particles and holes are equivalent, which fixes the chemical potential.</summary>
    public bool HasParticleHole { get; }

    /// <summary>The chemical potential, if it is fixed.</summary>
    public double? Mu { get; }

    /// <summary>If it is not, the electrons of the cell that it is adjusted to.</summary>
    public double? Filling { get; }

    /// <summary>
    /// Insulating sites that are nearly alike may be unstable toward an orbital order, which was not asked for.
    /// </summary>
    public bool MayBeUnstable(SiteSolution[] solutions) =>
        Classes.Length > 1 && !Cell.HasOrder && solutions.All(one => one.IsInsulator);

    /// <summary>A bound on how far the bands lie from an energy, beside a static potential.</summary>
    public double Extent(CellMatrix potential, double from) => Cell.Lattice.Spread
        + HermitianEigen.Decompose(Cell.Lattice.Levels + Cell.Whole(potential)).Values
            .Max(level => Math.Abs(level - from));

    /// <summary>At some frequencies, the fields and the self-energy of each class, less its double counting.</summary>
    public CellMatrix[] Potentials(Func<int, Matrix<Complex>[]> selfEnergies, double[] doubleCountings)
    {
        CellMatrix fixedPart = Cell.Fields - Embedding.SelfEnergies(c =>
            [doubleCountings[c] * Matrix<Complex>.Identity(Classes[c].Site.Modes)])[0];
        return Array.ConvertAll(Embedding.SelfEnergies(selfEnergies), sigma => fixedPart + sigma);
    }

    /// <summary>The lattice with a potential at each frequency.</summary>
    /// <param name="potentials">See <see cref="Potentials"/>.</param>
    /// <param name="mu">The chemical potential.</param>
    /// <param name="distance">That of the loop from its fixed point.</param>
    /// <param name="earlier">The lattice of the iteration before, if there is one.</param>
    public LatticeState State(CellMatrix[] potentials, double mu, double distance, LatticeState? earlier = null)
    {
        LatticeState state = new(Embedding.Integral, Grid, potentials, PrecisionAt(distance));
        return (state with { Greens = earlier?.Greens ?? [] }).At(mu);
    }

    /// <summary>The same with so many electrons; in a gap, in its middle.</summary>
    public LatticeState Filled(LatticeState guess, double filling)
    {
        FermiLevel level = new(filling, Cell.Sites.Length, D);
        LatticeState state = level.Adjusted(guess);
        double widest = Extent(state.Potentials[^1].RealPart(), state.Mu) + U;
        return level.GapOf(state, widest) is { } gap ? state.At(state.Mu + gap.Middle) : state;
    }

    /// <summary>
    /// The bands without an interaction, with so many electrons or else at the fixed chemical potential.
    /// </summary>
    public LatticeState FreeBands(double? filling, double distance = 0)
    {
        CellMatrix[] potentials = Array.ConvertAll(Frequencies, _ => Cell.Fields);
        LatticeState state = State(potentials, filling is null ? Mu!.Value : Embedding.Centre, distance);
        return filling is double wanted ? Filled(state, wanted) : state;
    }

    /// <summary>Each decade between the distance and the loop's tolerance also spares one of a file's meshes.</summary>
    private Precision PrecisionAt(double distance)
    {
        double last = Math.Min(OfTolerance * Options.WorkingTolerance, LoosestIntegral);
        if (Cell.Lattice.BuiltInWidth is not null || distance <= Options.WorkingTolerance) return new(last);
        double decades = Math.Min(Math.Log10(distance / Options.WorkingTolerance), ZoneIntegral.MostSpared);
        return new(Math.Clamp(OfDistance * distance, last, FarIntegral), (int)decades);
    }
}
