using Sgs.Responses;
using Sgs.Spectra;

namespace Sgs.SelfConsistency;

/// <summary>The impurity of some alike sites in one bath after another, each solved from the last.</summary>
internal interface ISiteImpurity
{
    /// <summary>Whether the effort of the last iteration is the loop's last.</summary>
    bool IsFinal { get; }

    /// <param name="problem">The next.</param>
    /// <param name="distance">That of the loop from its fixed point, which decides the effort.</param>
    SiteState Iterate(ImpurityProblem problem, double distance);

    /// <summary>The last problem again, with the solver's errors and for the real axis.</summary>
    SiteState Refine(ImpurityProblem problem, Goal<GreensMatrix> goal);
}

/// <summary>The Green's function of an impurity, and the values of the operators that its site measures.</summary>
internal sealed record SiteState(GreensMatrix Greens, Complex[] Values)
{
    /// <summary>Those of the values, if the solver knows them.</summary>
    public double[]? Errors { get; init; }
}

/// <summary>At zero temperature.</summary>
/// <param name="sites">The symmetries.</param>
/// <param name="measured">Operators that have them.</param>
/// <param name="lowest">The lowest frequency.</param>
/// <param name="options">The tolerances, and the half bandwidth.</param>
/// <param name="sharing">The processes that share its trees.</param>
internal sealed class GroundSite(
    SiteClass sites, Operator[] measured, double lowest, DmftOptions options, SiteSharing sharing) : ISiteImpurity
{
    private readonly LoopCuts cuts =
        new(options, sites.Site.Orbitals.Length, options.HalfBandwidth, sharing.Impurities);

    public bool IsFinal => cuts.IsFinal;

    private WarmImpurity Impurity =>
        field ??= new(options.Solver with { Tolerance = cuts.Tolerance }, sharing.OfTrees) { Axes = sites.Axes };

    public SiteState Iterate(ImpurityProblem problem, double distance)
    {
        cuts.Follow(distance, problem);
        Goal<GreensMatrix> goal = new("the impurity", found => [new("its moment", new(found.Frozen, 0))])
        {
            LowestFrequency = lowest,
        };
        Judged<GreensMatrix> found = Impurity.Solve(problem, goal, cuts.OfIteration());
        cuts.Record(problem, found);
        return new(found.Value, Impurity.Expectations(measured));
    }

    public SiteState Refine(ImpurityProblem problem, Goal<GreensMatrix> goal)
    {
        (GreensMatrix greens, Verdict verdict) = Impurity.Solve(problem, goal, cuts.OfErrors(problem));
        return new(greens with { Verdict = verdict }, Impurity.Expectations(measured));
    }
}
