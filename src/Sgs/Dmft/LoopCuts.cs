using Sgs.Responses;
using Sgs.Spectra;

namespace Sgs.SelfConsistency;

/// <summary>
/// The cuts of a self-consistency: coarse while it is far from its fixed point, and finer as it nears that.
/// </summary>
/// <param name="options">The tolerances and the accuracy.</param>
/// <param name="orbitals">How many a site has.</param>
/// <param name="d">The half bandwidth.</param>
/// <param name="impurities">How many the loop solves, which share what it may cost.</param>
internal sealed class LoopCuts(DmftOptions options, int orbitals, double d, int impurities)
{
    /// <summary>The default tolerance of the solver for several orbitals, in units of D.</summary>
    private const double ToleranceOfSeveral = 1e-5;

    /// <summary>The last cut is this share of the solver's tolerance in units of D.</summary>
    private const double CutPerTolerance = 1e-2;

    /// <summary>
    /// One orbital has a cut so many times coarser while it is so many of the loop's tolerances away.
    /// </summary>
    private const double Coarser = 10, FarAway = 20;

    /// <summary>
    /// One orbital whose moment is frozen by more than the first is swept again, each time at a cut that is so many
    /// times lower, and down to the last share of the first cut. Its error in Z is then about the tolerance's.
    /// </summary>
    private const double Melted = 0.01, MeltingRatio = 1 / 0.3, LastShare = 0.0081;

    /// <summary>On several orbitals a cut moves the fixed point by about this many times its root.</summary>
    private const double ShiftPerRoot = 30;

    /// <summary>An iteration lowers their cut by no more than this, and the errors compare cuts so far apart.</summary>
    private const double Ratio = 10;

    /// <summary>
    /// A cut is lowered once the distance keeps the first share and is below the second, or after so many iterations.
    /// </summary>
    private const double Stalled = 0.7, Near = 0.3;
    private const int MostAtOneCut = 8;

    /// <summary>The work of a sweep grows as this power of one over its cut.</summary>
    private const double WorkPower = 0.75;

    /// <summary>
    /// Each sweep melts a frozen moment a little more, and shakes the result by a part of the cut's error. So the bonds
    /// are held after so many sweeps at the last cut. They are chosen anew once the bath has moved further than this,
    /// since those of another bath would lead to another fixed point.
    /// </summary>
    private const int SweepsOfFrozen = 3, SweepsOfMelted = 5;
    private const double Frozen = 0.1, MostWhileHeld = 0.1;

    /// <summary>An insulator's cut is lowered within so many of the loop's tolerances.</summary>
    private const double Nearly = 5;

    /// <summary>
    /// A fresh insulator is more exact. Its state is carried at one cut only, once the loop is closer than the first,
    /// and if all impurities together cost more than the second share of moderate work.
    /// </summary>
    private const double Settled = 0.1, Costly = 0.3;

    private double cut = orbitals == 1 ? Schedule.CoarsestCut : (options.IsRough ? Ratio : 1) * Schedule.FirstOfShell;

    /// <summary>Without a tolerance or an accuracy of the solver, no cut is lower than moderate work allows.</summary>
    private double affordable;

    /// <summary>Nor is any then lower than an insulator needs.</summary>
    private double enough;

    /// <summary>The iterations at the present cut.</summary>
    private int sweeps;
    private double before = double.PositiveInfinity;

    /// <summary>How far the bath has moved since the bonds were chosen.</summary>
    private double moved;
    private bool holds, isFrozen, isInsulator, isCostly;

    /// <summary>That of each impurity problem.</summary>
    public double Tolerance =>
        options.Solver.GivenTolerance ?? (orbitals > 1 ? ToleranceOfSeveral * d : options.Solver.Tolerance);

    /// <summary>Whether the present cut is the loop's last.</summary>
    public bool IsFinal => orbitals == 1 || cut <= 2 * Last;

    private double Last => Math.Max(CutPerTolerance * Tolerance / d, Math.Max(affordable, enough));

    private bool IsUnasked => options.Solver is { GivenTolerance: null, Accuracy: null };

    /// <summary>Chooses the next cut, from the distance of the last iteration from the fixed point.</summary>
    public void Follow(double distance, ImpurityProblem next)
    {
        // A dying metal may have needed a low cut, and the insulator after it is another problem.
        if (orbitals > 1 && next.IsInsulator && !isInsulator)
            (cut, sweeps, affordable, holds) = (Schedule.FirstOfShell, 0, 0, false);
        if (orbitals == 1) cut = Last * (distance > FarAway * options.WorkingTolerance ? Coarser : 1);
        if (orbitals == 1 || sweeps == 0) return;
        bool stalls = sweeps > 1 && distance > Stalled * before;
        before = distance;

        // An insulator has no moment to melt, so a lower cut that has not moved it is low enough.
        bool hasNotMoved = sweeps == 1 && cut < Schedule.FirstOfShell && distance <= options.WorkingTolerance;
        if (!isInsulator) enough = 0;
        else if (hasNotMoved && IsUnasked) enough = cut;
        if (IsFinal)
        {
            moved = holds ? moved + distance : distance;
            holds = moved < MostWhileHeld && sweeps >= (isFrozen ? SweepsOfFrozen : SweepsOfMelted);
            return;
        }

        // It is as good at a coarse cut until the loop has all but converged.
        if (isInsulator && distance > Nearly * options.WorkingTolerance && sweeps < 3 * MostAtOneCut) return;
        bool hurries = distance <= options.WorkingTolerance || (stalls && distance < Near);
        double wanted = hurries || sweeps >= MostAtOneCut ? 0 : Math.Pow(distance / ShiftPerRoot, 2);
        if (wanted < cut / 2) (cut, sweeps) = (Math.Max(Math.Max(wanted, cut / Ratio), Last), 0);
    }

    /// <summary>Takes note of an iteration's impurity.</summary>
    public void Record(ImpurityProblem problem, Judged<GreensMatrix> found)
    {
        (sweeps, isFrozen, isInsulator) = (sweeps + 1, found.Value.Frozen > Frozen, problem.IsInsulator);
        if (orbitals == 1) return;
        cut = Math.Min(cut, found.Cut);
        double cost = found.Work / Schedule.ModerateWork(orbitals);
        isCostly = impurities * cost > Costly;
        if (IsUnasked && sweeps == 1 && !IsFinal) affordable = impurities * cut * Math.Pow(cost, 1 / WorkPower);
    }

    public Schedule OfIteration()
    {
        double first = orbitals == 1 ? Math.Min(cut, Schedule.CoarsestCut) : cut;
        return WarmImpurity.Continuing(Melted) with
        {
            FirstCut = first,
            LastCut = Math.Max(orbitals == 1 ? LastShare * first : first, Schedule.FinestCut),
            Ratio = MeltingRatio,
            LeastCuts = 1,
            Compressions = 1,
            LowestShift = 1,
            HoldsBonds = holds,
            ContinuesInsulator = isCostly && sweeps > 0 && before < Settled,

            // The fixed point would move with them.
            MovesShifts = false,
        };
    }

    /// <summary>
    /// A metal of several orbitals goes on from its last state, and others start afresh. Null for the solver's own
    /// schedule, which several insulators take only if they are asked to.
    /// </summary>
    public Schedule? OfErrors(ImpurityProblem problem)
    {
        if (orbitals == 1) return null;
        double last = Math.Min(cut, Schedule.FirstOfShell / Ratio);
        if (problem.IsInsulator)
            return impurities > 1 && IsUnasked ? new(Schedule.LoosestAim) { CostlyCut = last, Compressions = 1 } : null;
        return WarmImpurity.Continuing(options.Solver.Accuracy ?? Schedule.LoosestAim) with
        {
            FirstCut = Math.Min(Ratio * Ratio * cut, Schedule.FirstOfShell),
            LastCut = options.Solver.Accuracy is null ? last : Schedule.FinestCut,
            Ratio = Math.Clamp(Math.Sqrt(Schedule.FirstOfShell / cut), Math.Sqrt(Ratio), Ratio),
            Compressions = options.Solver.Accuracy is null ? 1 : Schedule.MostCompressions,
        };
    }
}
