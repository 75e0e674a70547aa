using Sgs.LinearAlgebra;

namespace Sgs.SelfConsistency;

/// <summary>The charge after an iteration.</summary>
/// <param name="State">The lattice with its filling.</param>
/// <param name="Mu">The chemical potential for the impurities.</param>
/// <param name="DoubleCountings">That for each.</param>
internal sealed record ChargeStep(LatticeState State, double Mu, double[] DoubleCountings)
{
    /// <summary>By how much the chemical potential is to move to the middle of a gap.</summary>
    public double Shift { get; init; }

    /// <summary>Whether a gap at the wanted filling has opened or closed.</summary>
    public bool ChangesPhase { get; init; }
}

/// <summary>Moves the chemical potential and the double countings toward their fixed point.</summary>
internal sealed class ChargeUpdate(LatticeProblem problem)
{
    /// <summary>
    /// The lattice screens a part of a bare potential, and a longer step would make the charge oscillate.
    /// </summary>
    private const double Unscreened = 0.8;

    /// <summary>
    /// A chemical potential within this share of a gap from its middle stays there. The edges are read from a fit, so
    /// each move allows so many times more.
    /// </summary>
    private const double Centred = 0.03, Patience = 1.3;

    private readonly FermiLevel? level =
        problem.Filling is double filling ? new(filling, problem.Cell.Sites.Length, problem.D) : null;
    private double offCentre = Centred;
    private bool hadGap;

    /// <param name="state">The lattice at the chemical potential of the impurities.</param>
    /// <param name="solutions">Those of the impurities.</param>
    /// <param name="widest">The spectrum lies within this of the Fermi level.</param>
    public ChargeStep Next(LatticeState state, SiteSolution[] solutions, double widest)
    {
        CentredGap? gap = level?.GapOf(state, widest);
        bool adjusts = level is not null && gap is null, changesPhase = hadGap != gap.HasValue;
        hadGap = gap.HasValue;
        if (adjusts) state = level!.Adjusted(state);
        double shift = gap is (double middle, double width) && Math.Abs(middle) > offCentre * width ? middle : 0;
        if (shift != 0) offCentre *= Patience;

        // The electrons that an impurity lacks will raise its Σ by their Hartree term. The double counting follows a
        // part of that, and the chemical potential the rest. Without this the charge creeps to its value, and the
        // distance says little of how far that is.
        double[] coming = [.. problem.Classes.Zip(solutions, (sites, one) =>
            Unscreened * (sites.Mean(site => state.Density[site]).Trace().Real - one.Filling))];
        DoubleCounting form = problem.Cell.DoubleCounting;
        double Rise(SiteClass sites, double electrons) =>
            sites.Members.Length * electrons * Math.Max(HartreeSlope(state, sites) - form.Slope(sites.Site.Shell), 0);
        double rise = adjusts ? Math.Pow(CorrelatedShare(state), 2) * problem.Classes.Zip(coming, Rise).Sum() : 0;
        double[] doubleCountings = [.. problem.Classes.Select((sites, c) =>
            form.Potential(sites.Site.Shell, solutions[c].Filling + coming[c]))];
        double mu = state.Mu + rise / problem.Cell.Sites.Length;
        return new(state, mu, doubleCountings) { Shift = shift, ChangesPhase = changesPhase };
    }

    /// <summary>
    /// What an electron at the Fermi level adds to the mean field there. In a half metal that is little.
    /// </summary>
    private static double HartreeSlope(LatticeState state, SiteClass sites)
    {
        Matrix<Complex> weight = state.Greens[0].Green.ImaginaryPart()[sites.Members[0].Index];
        weight = 1 / weight.Trace().Real * weight;
        return sites.Site.Shell.MeanField(weight).TraceTimes(weight).Real;
    }

    /// <summary>That of the correlated sites in the weight at the Fermi level.</summary>
    private double CorrelatedShare(LatticeState state)
    {
        CellMatrix green = state.Greens[0].Green;
        double ofSites = green.Blocks.Take(problem.Cell.Sites.Length).Sum(block => block.Trace().Imaginary);
        return Math.Clamp(ofSites / green.Trace().Imaginary, 0, 1);
    }
}
