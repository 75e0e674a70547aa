using Sgs.LinearAlgebra;
using Sgs.Parallel;

namespace Sgs.SelfConsistency;

/// <summary>
/// A site of a cell, and the map that gives its matrices from those of the site that is solved for it.
/// </summary>
internal sealed record SiteImage(int Index, Rotation Map);

/// <summary>Sites that are alike, and so are one impurity.</summary>
/// <param name="Site">The first, in whose axes it is solved.</param>
/// <param name="Members">All of them.</param>
/// <param name="Rotations">Those that keep its interaction, its fields and its bath, whatever the self-energy.</param>
internal sealed record SiteClass(Site Site, SiteImage[] Members, Rotations Rotations)
{
    public ImpurityAxes Axes => field ??= new(Rotations);

    /// <summary>The mean of a matrix of each site of the cell over these, in the axes of the first.</summary>
    public Matrix<Complex> Mean(Func<int, Matrix<Complex>> ofSite) =>
        1.0 / Members.Length
        * Members.Select(one => one.Map.Inverse.Image(ofSite(one.Index))).Aggregate((a, b) => a + b);
}

/// <summary>
/// What lies between a lattice and its impurities: which sites are alike and under what rotation, the symmetries of
/// each, and the maps of a self-energy into the cell and of a hybridisation out of it.
/// </summary>
internal sealed class Embedding
{
    /// <summary>
    /// Symmetries are sought in a bath that is summed this well, at these shares of the lattice's scale.
    /// </summary>
    private const double OfProbes = 1e-6;
    private static readonly double[] ProbedAt = [0.25, 1];

    /// <summary>A probing self-energy has this share of that scale, and lies this far from any special level.</summary>
    private const double ProbeStrength = 0.25, OffCentre = 1.0 / 7;

    private readonly EqualElements[] elements;

    public Embedding(Cell cell, Likeness likeness, WorkerPool pool)
    {
        Cell = cell;
        Pool = pool;
        Integral = new(cell.Lattice, cell.Blocks, pool);
        int[] sites = Indices.Range(cell.Sites.Length);
        Centre = sites.Sum(site => (Integral.Levels[site] + cell.Sites[site].Fields).Trace().Real)
            / cell.Sites.Sum(site => site.Modes);

        CellMatrix[] free = Probe(ProbeStrength * Scale * cell.OnSites(site => cell.Sites[site].Order));
        elements = Array.ConvertAll(sites, site =>
            new EqualElements(Exact(site), [.. free.Select(bath => bath[site]), CentredLevels(site)]));

        // The free baths may have symmetries that the bands lack. A self-energy that has them shows that.
        Classes = Classify(free, likeness);
        Classes = Classify([.. free, .. Probe(SelfEnergies(c => [Generic(c)])[0])], likeness);
    }

    public Cell Cell { get; }
    public WorkerPool Pool { get; }
    public ZoneIntegral Integral { get; }
    public SiteClass[] Classes { get; }

    /// <summary>The mean level of the correlated sites.</summary>
    public double Centre { get; }

    private double D => Cell.HalfBandwidth;

    /// <summary>Wide ligand bands set it, if the sites are only weakly coupled to them.</summary>
    private double Scale => Math.Max(D, Cell.Lattice.Spread / 2);

    /// <summary>The one-body matrix of an impurity, before the chemical potential and the double counting.</summary>
    public Matrix<Complex> LevelsOf(SiteClass sites) =>
        Symmetrised(sites, [sites.Mean(CentredLevels)], D)[0].AddDiagonal(Centre) + sites.Site.Fields;

    /// <summary>At some frequencies the self-energy of the cell, from that of each class.</summary>
    public CellMatrix[] SelfEnergies(Func<int, Matrix<Complex>[]> ofClass)
    {
        Matrix<Complex>[][] ofSites = new Matrix<Complex>[Cell.Sites.Length][];
        foreach ((int c, SiteClass sites) in Classes.Index())
        {
            Matrix<Complex>[] own = ofClass(c);
            foreach ((int site, Rotation map) in sites.Members)
                ofSites[site] = elements[site].Symmetrised(Array.ConvertAll(own, map.Image));
        }
        return Array.ConvertAll(Indices.Range(ofSites[0].Length), k => Cell.OnSites(site => ofSites[site][k]));
    }

    /// <summary>
    /// The bath of an impurity with its symmetries exact, from that of each site at some frequencies.
    /// </summary>
    public Matrix<Complex>[] BathOf(SiteClass sites, IEnumerable<Func<int, Matrix<Complex>>> ofSites) =>
        Array.ConvertAll(Symmetrised(sites, [.. ofSites.Select(sites.Mean)], 0), sites.Axes.Mean);

    private Matrix<Complex>[] Symmetrised(SiteClass sites, Matrix<Complex>[] values, double scale) =>
        elements[sites.Members[0].Index].Symmetrised(values, scale);

    private Matrix<Complex>[] Exact(int site) => [Cell.Sites[site].Fields, Cell.Sites[site].Order];

    private Matrix<Complex> CentredLevels(int site) => Integral.Levels[site].Copy().AddDiagonal(-Centre);

    /// <summary>The hybridisations beside a static self-energy.</summary>
    private CellMatrix[] Probe(CellMatrix sigma)
    {
        CellMatrix[] zetas =
            [.. ProbedAt.Select(share => new Complex(Centre + OffCentre * D, share * Scale) - (Cell.Fields + sigma))];
        return [.. zetas.Zip(Integral.Converged(zetas, new(OfProbes)), (zeta, own) =>
            Integral.Hybridisation(zeta, own.Green))];
    }

    /// <summary>A random self-energy that has just the symmetries of a class.</summary>
    private Matrix<Complex> Generic(int c)
    {
        Matrix<Complex> half = new Rng(1 + c).Gaussian<Complex>(Classes[c].Site.Modes, Classes[c].Site.Modes);
        Matrix<Complex> generic = Rotation.Mean(half + half.Adjoint(), Classes[c].Rotations.Elements);
        return ProbeStrength * Scale / generic.LargestEntry() * generic;
    }

    private SiteClass[] Classify(CellMatrix[] baths, Likeness likeness)
    {
        Surroundings Of(int site) => new(
            Exact(site),
            elements[site].Symmetrised([CentredLevels(site)], D)[0],
            [.. baths.Chunk(ProbedAt.Length).SelectMany(alike =>
                elements[site].Symmetrised([.. alike.Select(bath => bath[site])]))]);
        List<SiteClass> found = [];
        foreach ((int index, Site site) in Cell.Sites.Index())
        {
            RunControl.Poll();
            Surroundings own = Of(index);
            Rotation? MapFrom(SiteClass known) => ReferenceEquals(known.Site.Shell, site.Shell)
                ? likeness.Between(Of(known.Members[0].Index), own, known.Rotations, D)
                : null;
            if (found.Select(MapFrom).Index().FirstOrDefault(one => one.Item is not null) is (int c, { } map))
            {
                found[c] = found[c] with { Members = [.. found[c].Members, new(index, map)] };
                continue;
            }
            Matrix<Complex>[] rough = [own.Levels.Copy().AddDiagonal(D), .. own.Baths];
            Rotations rotations = new(site.Modes, site.Shell.Interaction.Terms, own.Exact, rough);
            found.Add(new(site, [new(index, Rotation.Identity(site.Modes))], rotations));
        }
        return [.. found];
    }
}
