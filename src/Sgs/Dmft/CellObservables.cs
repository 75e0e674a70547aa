using Sgs.LinearAlgebra;

namespace Sgs.SelfConsistency;

/// <summary>What a cell does, from its impurities and from the lattice that has their self-energies.</summary>
internal sealed class CellObservables(LatticeProblem problem, LatticeState state, SiteSolution[] solutions)
{
    private Cell Cell => problem.Cell;

    /// <summary>Each site of the cell in order: its class, its place in that, and the map to it.</summary>
    public (int Class, int Member, Rotation Map)[] Sites { get; } = [..
        from sites in problem.Classes.Index()
        from member in sites.Item.Members.Index()
        orderby member.Item.Index
        select (sites.Index, member.Index, member.Item.Map)];

    /// <summary>The density matrix of a site's impurity, in its own axes.</summary>
    public Matrix<Complex> DensityOf(int site) => Sites[site].Map.Image(solutions[Sites[site].Class].Density);

    public CellResult Result()
    {
        SiteResult[] sites = Array.ConvertAll(Indices.Range(Sites.Length), SiteOf);
        LigandResult LigandOf(int orbital, Matrix<Complex> density) =>
            new(orbital, new(density.Trace().Real), new((density[0, 0] - density[1, 1]).Real));
        LigandResult[] ligands = [.. Cell.Ligands.Zip(state.Density.Blocks.Skip(sites.Length), LigandOf)];
        double filling = sites.Sum(site => site.Filling.Value) + ligands.Sum(ligand => ligand.Filling.Value);
        bool isMetal = sites.Any(site => site.Orbitals.Any(orbital => orbital.QuasiparticleWeight.Value > 0))
            || (ligands.Length > 0 && !state.HasGap);
        int copies = Cell.Lattice.Sublattices;
        double energy = Energy(site => solutions[Sites[site].Class].Interaction.Value);
        return new(sites, ligands, new(filling / copies), new(energy), isMetal);
    }

    /// <summary>
    /// The same energy with Galitskii and Migdal's interaction, ½ Tr Σ G, in place of the impurities' own.
    /// </summary>
    public double EnergyOfMigdal() => Energy(site =>
    {
        SiteSolution own = solutions[Sites[site].Class];
        double Dynamic(int k) =>
            Sites[site].Map.Image(own.SelfEnergies[k] - own.Hartree).TraceTimes(state.Greens[k].Green[site]).Real;
        return (own.Hartree.TraceTimes(own.Density).Real + state.OverFrequencies(Dynamic)) / 2;
    });

    /// <summary>
    /// The bands' and the interaction's, less the double counting's. The lattice's density differs a little from the
    /// impurity's, and the mean field carries the interaction over to it.
    /// </summary>
    private double Energy(Func<int, double> interactionOf)
    {
        double OfSite(int site)
        {
            Matrix<Complex> hartree = Sites[site].Map.Image(solutions[Sites[site].Class].Hartree);
            return interactionOf(site) + hartree.TraceTimes(state.Density[site] - DensityOf(site)).Real
                - Cell.DoubleCounting.Energy(Cell.Sites[site].Shell, state.Density[site].Trace().Real);
        }
        double ofLevels = (state.Integral.Levels + Cell.Fields).TraceTimes(state.Density).Real;
        double ofMissing = state.Mu * (problem.Filling - state.Filling) ?? 0;
        double ofSites = Indices.Range(Sites.Length).Sum(OfSite);
        return (ofLevels + state.HoppingEnergy().Value + ofSites + ofMissing) / Cell.Lattice.Sublattices;
    }

    private SiteResult SiteOf(int site)
    {
        (SiteSolution own, Matrix<Complex> density) = (solutions[Sites[site].Class], DensityOf(site));
        Matrix<Complex> ofOrbitals = Matrix<Complex>.Of(density.Rows / 2, density.Rows / 2, (a, b) =>
            density[2 * a, 2 * b] + density[2 * a + 1, 2 * b + 1]);
        return new(
            own.Orbitals[Sites[site].Member],
            new(own.Filling),
            [.. HermitianEigen.Decompose(ofOrbitals).Values.Reverse().Select(value => new Estimate(value))],
            new(Cell.DoubleCounting.Potential(Cell.Sites[site].Shell, own.Filling)));
    }
}
