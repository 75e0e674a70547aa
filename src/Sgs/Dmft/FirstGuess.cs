using Sgs.LinearAlgebra;
using Sgs.Operators;

namespace Sgs.SelfConsistency;

/// <summary>What a loop starts from, if not from its own first guess.</summary>
/// <param name="Hybridisation">Δ(z) over the modes of a site.</param>
/// <param name="Mu">The chemical potential, if that is known.</param>
internal sealed record FirstBath(Func<int, Complex, Matrix<Complex>> Hybridisation, double? Mu)
{
    /// <summary>That of each site, if it is known.</summary>
    public double[]? DoubleCountings { get; init; }
}

/// <summary>The self-energy that a loop starts from: the mean field of the filling and the declared moments.</summary>
internal sealed class FirstGuess
{
    private readonly LatticeProblem problem;

    /// <summary>The electrons in a correlated orbital. Without ligands at a fixed μ, that is half filling.</summary>
    private readonly double perOrbital;

    public FirstGuess(LatticeProblem problem)
    {
        this.problem = problem;
        int orbitals = Cell.Sites.Sum(site => site.Orbitals.Length);
        double electrons = Cell.Ligands is []
            ? problem.Filling ?? orbitals
            : problem.FreeBands(problem.Filling, double.PositiveInfinity).Density.Blocks
                .Take(Cell.Sites.Length).Sum(block => block.Trace().Real);
        perOrbital = Math.Clamp(electrons / orbitals, 0, 2);
        DoubleCountings = [.. problem.Classes.Select(sites =>
            Cell.DoubleCounting.Potential(sites.Site.Shell, perOrbital * sites.Site.Orbitals.Length))];
        Mu = problem.Mu ?? problem.Embedding.Centre + Hartree(Cell.Sites[0]) - DoubleCountings[0];
    }

    /// <summary>For each class.</summary>
    public double[] DoubleCountings { get; }

    public double Mu { get; }

    /// <summary>The static part of its potential.</summary>
    public CellMatrix MeanField =>
        problem.Potentials(c => [SelfEnergy(c, problem.Frequencies[^1])], DoubleCountings)[0].RealPart();

    private Cell Cell => problem.Cell;

    public LatticeState State()
    {
        CellMatrix[] potentials = problem.Potentials(
            c => Array.ConvertAll(problem.Frequencies, omega => SelfEnergy(c, omega)), DoubleCountings);
        LatticeState state = problem.State(potentials, Mu, double.PositiveInfinity);
        return problem.Filling is double filling ? problem.Filled(state, filling) : state;
    }

    /// <summary>With the electrons of Hund's first rule: all spins up before any is down.</summary>
    private static double EnergyOfAtom(Site site, int electrons)
    {
        Matrix<Complex> density = Matrix<Complex>.Of(site.Modes, site.Modes, (a, b) =>
            a == b && new Mode(a).BySpin(site.Orbitals.Length) < electrons ? 1 : 0);
        return site.Shell.MeanField(density).TraceTimes(density).Real / 2;
    }

    /// <summary>
    /// Hartree's potential holds a weakly correlated metal at its filling. An atom needs the middle of its gap instead,
    /// and counts as much as that gap exceeds the bandwidth.
    /// </summary>
    private double Hartree(Site site)
    {
        double plain = -site.Shell.HalfFillingLevel * perOrbital, electrons = perOrbital * site.Orbitals.Length;
        int valence = (int)Math.Round(electrons);
        bool isWhole = Math.Abs(electrons - valence) < 1e-9 && valence > 0 && valence < site.Modes;
        if (!isWhole || problem.Filling is null || problem.Options.Start != DmftStart.Metal || Cell.HasOrder)
            return plain;
        double[] energies = [.. Indices.Range(3, valence - 1).Select(count => EnergyOfAtom(site, count))];
        double gap = Math.Max(energies[0] - 2 * energies[1] + energies[2], 0);
        return double.Lerp(plain, (energies[2] - energies[0]) / 2, Math.Pow(gap / double.Hypot(gap, 2 * problem.D), 2));
    }

    /// <summary>
    /// An insulator also has the pole of an atom whose two Hubbard bands lie U apart, with the weights n and 1 − n. At
    /// a fixed filling the Fermi level is midway between them. A full moment leaves nothing to fluctuate.
    /// </summary>
    private Matrix<Complex> SelfEnergy(int c, double omega)
    {
        Site site = problem.Classes[c].Site;
        double u = site.Shell.U;
        double n = Math.Clamp(Math.Round(perOrbital * site.Orbitals.Length), 1, site.Modes - 1) / site.Modes;
        double strength = problem.Options.Start == DmftStart.Insulator ? u * u * n * (1 - n) : 0;
        double level = problem.Embedding.LevelsOf(problem.Classes[c]).Trace().Real / site.Modes;
        double pole = problem.Filling is null ? level + Hartree(site) - DoubleCountings[c] - Mu : u * (n - 0.5);
        Matrix<Complex> ofMoment = site.Shell.MeanField(Math.Min(perOrbital, 2 - perOrbital) / 2 * site.Order);
        return ofMoment.AddDiagonal(
            Hartree(site) + (1 - site.Moment * site.Moment) * strength / new Complex(-pole, omega));
    }
}
