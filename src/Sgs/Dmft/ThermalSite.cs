using Sgs.Responses;
using Sgs.Spectra;
using Sgs.Thermal;

namespace Sgs.SelfConsistency;

/// <summary>An impurity of a loop at a temperature. Its states and its samples go on from bath to bath.</summary>
/// <param name="sites">The symmetries.</param>
/// <param name="measured">Operators that have them.</param>
/// <param name="options">The tolerances.</param>
/// <param name="sharing">The processes that share its states.</param>
internal sealed class ThermalSite(SiteClass sites, Operator[] measured, DmftOptions options, SiteSharing sharing)
    : ISiteImpurity
{
    /// <summary>
    /// Several orbitals get their last effort within so many of the loop's tolerances, or once it stalls.
    /// </summary>
    private const double Near = 5, Stalled = 0.8;

    /// <summary>Before that their responses have a cut so many times coarser.</summary>
    private const double Coarser = 10;

    private readonly ThermalSolver solver = new() { Axes = sites.Axes, KeepsLevels = true };
    private readonly ThermalContext context = new(options.Solver, sharing.OfTrees);
    private Effort? effort;
    private double before = double.PositiveInfinity;

    public bool IsFinal { get; private set; } = sites.Site.Orbitals.Length == 1;

    public SiteState Iterate(ImpurityProblem problem, double distance)
    {
        const double FarAway = 0.2;
        Model model = problem.ToModel();
        IsFinal |= distance <= Near * options.WorkingTolerance || (distance < FarAway && distance > Stalled * before);
        before = distance;
        double aim = sites.Site.Orbitals.Length == 1
            ? Math.Min(ThermalSolver.AimOf(model, options.Solver), options.WorkingTolerance)
            : ThermalSolver.AimOf(model, options.Solver);
        Effort first = Effort.First(model, aim, options.HalfBandwidth);
        bool isFiner = sites.Site.Orbitals.Length > 1 && IsFinal && !options.IsRough;
        effort = isFiner ? first with { ResponseCut = first.ResponseCut / Coarser } : first;
        ThermalGoal goal =
            ThermalGoal.Of(new("", _ => []), sites.Site.Modes) with { Operators = measured, HasErrors = false };
        ThermalResult found = solver.Solve(model, goal, effort, context);
        return new(found.Greens, found.Operators.Values);
    }

    public SiteState Refine(ImpurityProblem problem, Goal<GreensMatrix> goal)
    {
        ThermalGoal own = ThermalGoal.Of(goal, sites.Site.Modes) with { Operators = measured };
        (ThermalResult found, Verdict verdict) = solver.Refine(problem.ToModel(), own, context, effort);
        return new(found.Greens with { Verdict = verdict }, found.Operators.Values)
        {
            Errors = Array.ConvertAll(found.Operators.Errors, error => error.Total),
        };
    }
}
