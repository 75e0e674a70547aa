using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Parallel;
using Sgs.Solving;

namespace Sgs.Trees;

/// <summary>What a sweep gave: all that the race needs to know of a tree that another process holds.</summary>
/// <param name="Cut">The least weight of a state on a bond.</param>
/// <param name="Bond">The largest bond.</param>
/// <param name="Energy">The whole system's.</param>
/// <param name="Variance">The whole system's.</param>
/// <param name="Asymmetry">By how much the impurity's densities break a symmetry of the sector.</param>
/// <param name="Entries">Of all tensors.</param>
internal sealed record SweepReport(
    double Cut, int Bond, double Energy, Variance Variance, double Asymmetry, double Entries)
{
    public const int Length = 9;

    private const double Magnetised = 0.05;

    /// <summary>By how many steps its total spin can be raised, if that was measured and is sharp.</summary>
    public int SpinSteps { get; init; }

    /// <summary>See <see cref="ICandidate.Work"/>. A saved sweep has none.</summary>
    public double Work { get; init; }

    /// <summary>Whether its densities break a symmetry by more than a truncation does.</summary>
    public bool IsMagnet => Asymmetry > Magnetised;

    public double[] Numbers => [Cut, Bond, Energy, Variance.Active, Variance.Leak, Asymmetry, Entries, SpinSteps, Work];

    public static SweepReport Of(double[] n) =>
        new(n[0], (int)n[1], n[2], new(n[3], n[4]), n[5], n[6]) { SpinSteps = (int)n[7], Work = n[8] };
}

/// <summary>The best tree so far in one sector, grown a sweep at a time while the cut is lowered.</summary>
internal sealed class TreeCandidate<T>(TreeMethod<T> method, TreeSector sector, long seed) : ICandidate
    where T : unmanaged, INumberBase<T>
{
    /// <summary>Weights below this are lost in the rounding of a density matrix.</summary>
    public const double FinestCut = 1e-15;

    /// <summary>
    /// The first sweeps are all at one cut. At a coarser one a correlated impurity freezes into a magnet.
    /// </summary>
    private const double FirstCut = 1e-6;
    private const int FirstSweeps = 3;

    /// <summary>A sweep lowers the cut by a factor between these.</summary>
    private const double LeastFactor = 2, MostFactor = 10;

    /// <summary>The error falls as this power of the cut, and the last cut aims this far below the goal.</summary>
    private const double ErrorPower = 0.8, Margin = 1.5;

    /// <summary>The error is usually 100 to 3,000 times the cut, in bandwidths. No less than this is claimed.</summary>
    private const double LeastErrorPerCut = 3;

    /// <summary>At a coarser cut a tree may still be on a plateau that its variance does not show.</summary>
    private const double ProbingCut = 1.1e-7;

    /// <summary>A magnet is believed once this cut has kept it one.</summary>
    private const double MagnetCut = 1.1e-10;

    /// <summary>
    /// Frozen moments of three and five orbitals lie above their ground states by up to this many times the root of the
    /// cut for each mode, in units of the geometric mean of the bath's width and the impurity's.
    /// </summary>
    private const double PlateauPerRoot = 1;

    /// <summary>
    /// A magnet is melting if a sweep has taken the first of these off its asymmetry, and left the second. It then
    /// needs more sweeps with more steps, and no finer cut.
    /// </summary>
    private const double Melted = 0.05, Unmelted = 0.1;

    /// <summary>
    /// The copies of the tensors that a sweep holds or has just dropped, times what a tenfold lower cut adds to them.
    /// </summary>
    private const double PeakEntries = 28 * 5;

    /// <summary>A tree that has stopped gaining at the finest cut gets no more sweeps than this there.</summary>
    private const int SweepsAtFinestCut = 6;

    /// <summary>
    /// A variance that falls by less than this power of the cut is held up by a small gap and not by the cut. Each such
    /// sweep doubles the effort of the next, up to a limit.
    /// </summary>
    private const double StallingPower = 0.3;
    private const int MostDoublings = 4;

    /// <summary>
    /// In a small problem so many random states are grown beside the first, one of which would overtake it if it had
    /// started with the wrong symmetry.
    /// </summary>
    private const int SpareStates = 2;

    /// <summary>A state that is taken on later is swept so often before the result counts.</summary>
    private const int SweepsAfterJoining = 2;

    /// <summary>
    /// A nearly free state has so few entries, and loses nothing at the cut. What its steps leave would then be all of
    /// its error, and lie along the densities, so they go on to this share of the usual.
    /// </summary>
    private const double FewEntries = 2000, StepShareOfFew = 1e-3;

    private readonly List<SweepReport> reports = [];
    private int probedFrom = 2;
    private double errorOfNoted;

    /// <summary>The sweeps that <see cref="tree"/> has had. Another process may have made more.</summary>
    private int sweeps;
    private Tree<T>? tree;

    /// <summary>The trees of the last sweeps before, the latest first, for the errors of measurements.</summary>
    public Tree<T>[] Earlier { get; private set; } = [];

    /// <summary>The states after the first that are close to it.</summary>
    public Root[] Roots => [.. Tree.Targets.Skip(1)
        .Select(target => new Root(target.Energy - Tree.Energy, target.Weight > 0 ? Error : errorOfNoted))
        .TakeWhile(root => root.Excitation < Math.Max(method.Window, method.Budget.Goal))];

    /// <summary>The wells in which its first states are planted; without any, one is the Hartree determinant.</summary>
    public Well[] Wells { get; init; } = [];

    public TreeSector Sector => sector;
    public double Variance => reports[^1].Variance.Active;
    public Convergence Convergence { get; } = new(method.Space.Bandwidth);
    public IReadOnlyList<SweepReport> Reports => reports;
    public double Energy => Level == 0 ? double.PositiveInfinity : reports[^1].Energy;
    public double Error => Level == 0 ? double.PositiveInfinity : Math.Max(Convergence.Error, LeastError);
    public int Level => reports.Count;
    public int Rank => Level == 0 ? 0 : reports[^1].Bond;
    public int Particles => sector.Numbers.Sum();
    public double Work => reports.Sum(report => report.Work);

    public double LastWork => Level == 0 ? 0 : reports[^1].Work;

    /// <summary>Only a sweep that lowered the cut has shown what the cut leaves out.</summary>
    public bool IsProbed => Level >= probedFrom && (IsPastPlateaus || IsRough);

    public bool IsComparable => Level > 1;

    public ICandidate? Original => method.Multiplets.OriginalOf(this);
    public bool IsMagnet => reports[^1].IsMagnet;
    public bool FitsInMemory => Level == 0 || PeakEntries * Scalar.Bytes<T>() * reports[^1].Entries < Memory.Available;
    public bool CanGrow => FitsInMemory && reports.Count(report => report.Cut <= FinestCut) < SweepsAtFinestCut;

    /// <summary>The sweeps that another process made are repeated here, and give the same tree.</summary>
    public Tree<T> Tree
    {
        get
        {
            for (; sweeps < Level; sweeps++) tree = Swept(reports[sweeps].Cut);
            return tree!;
        }
    }

    /// <summary>The energy outside the tree's own.</summary>
    public double Offset => method.Space.Constant + method.Hamiltonian.Constant + sector.Spectators.Energy;

    private double LeastError => IsRough
        ? PlateauError(method.Space, reports[^1].Cut)
        : LeastErrorPerCut * reports[^1].Cut * method.Space.Bandwidth;

    private bool IsPastPlateaus => !IsMelting(Level - 2) && reports[^1].Cut < (IsMagnet ? MagnetCut : ProbingCut);

    /// <summary>Whether it may still be on a plateau, and the tolerance has room for all that this hides.</summary>
    private bool IsRough =>
        Level >= FirstSweeps && !IsPastPlateaus && PlateauError(method.Space, reports[^1].Cut) <= method.Budget.Goal;

    /// <summary>What a plateau may hide at a cut.</summary>
    public static double PlateauError(ActiveSpace<T> space, double cut = FirstCut) =>
        PlateauPerRoot * space.Species.Length * Math.Sqrt(cut * space.Bandwidth * space.Width);

    /// <summary>Takes over a saved tree and those before it, with the sweeps that led to it.</summary>
    public void Restore(Tree<T>[] saved, SweepReport[] earlier, Convergence.Point[] history)
    {
        reports.AddRange([.. earlier[..^1], earlier[^1] with { Energy = Offset + saved[0].Energy }]);
        foreach ((Convergence.Point point, SweepReport sweep) in history.Zip(earlier))
            Convergence.Add(point with { IsMagnet = sweep.IsMagnet });
        (tree, Earlier, sweeps) = (saved[0], saved[1..], Level);
    }

    public void Grow(Interruption interruption) => Accept(Advance());

    /// <summary>Makes the next sweep, and changes nothing yet.</summary>
    public Step Advance()
    {
        _ = Tree;
        double cut = NextCut();
        Tree<T> next = Swept(cut);
        double seconds = ProcessClock.Seconds;
        Environments<T> environments = new(next, method.Pool);
        TreeDensities<T> densities = new(method.Hamiltonian, environments);
        Residual<T> residual = new(next, new Rng(~seed + Level), method.Pool);
        Variance variance = new(residual.Variance(), densities.Leak());
        double asymmetry = method.Sectors.Asymmetry(sector, densities.OfImpurity());
        SweepReport report = new(cut, next.LargestBond, Offset + next.Energy, variance, asymmetry, next.Entries)
        {
            Work = next.Work,
        };
        if (method.Multiplets.MayRepeat(this, report.Energy))
        {
            double raised = TreeSpin.Raised(method.Hamiltonian, environments, densities);
            report = report with { SpinSteps = SpinMultiplets<T>.Steps(sector, raised) };
        }
        return new Step(report, seconds, next);
    }

    public void Accept(Step step)
    {
        SweepReport report = step.Report;
        reports.Add(report);
        Convergence.Add(new(report.Bond, report.Energy, report.Variance, step.Seconds) { IsMagnet = report.IsMagnet });
        if (step.Tree is null) return;
        Earlier = tree is null ? [] : [tree, .. Earlier.Take(1)];
        (tree, sweeps) = (step.Tree, Level);
    }

    /// <summary>Goes on with further states beside its own.</summary>
    public void Join(Target<T>[] states)
    {
        tree = Tree with { Targets = states };
        probedFrom = Level + SweepsAfterJoining;
    }

    /// <summary>Keeps a close state for the errors of measurements. It has no weight, so no sweep carries it.</summary>
    public void Note(Target<T> state, double error) =>
        (tree, errorOfNoted) = (Tree with { Targets = [Tree.Ground, state with { Weight = 0 }] }, error);

    /// <summary>Stands in for the earlier trees where there are none, as in a checkpoint.</summary>
    public Tree<T>[] Truncated()
    {
        Tree<T> first = Swept(Tree, MostFactor * reports[^1].Cut);
        return [first, Swept(first, MostFactor * MostFactor * reports[^1].Cut)];
    }

    /// <summary>
    /// The earlier trees share what the steps at each tensor leave along a soft direction. This shows it: one more
    /// sweep with many steps, or where that would take long, more steps at the root.
    /// </summary>
    public Tree<T> Relaxed()
    {
        const int SmallTree = 20_000, RootSteps = 10;
        Tree<T> own = Tree.Weighted;
        if (own.Entries <= SmallTree) return Swept(own, reports[^1].Cut / MostFactor, isThorough: true);
        Centre<T> centre = new(own.Root, own.Third, method.Pool);
        return own with { Targets = [Davidson.Lowest(centre, own.Ground, [], default, RootSteps)] };
    }

    /// <summary>The step that another process reported, made here.</summary>
    public Step Repeat(Step reported)
    {
        _ = Tree;
        return reported with { Tree = Swept(reported.Report.Cut) };
    }

    private Tree<T> Swept(double cut) => Swept(tree, cut);

    private Tree<T> Swept(Tree<T>? start, double cut, bool isThorough = false)
    {
        Rng rng = new(seed + sweeps);
        TreeHamiltonian<T> hamiltonian = method.Hamiltonian;
        Determinant[][] starts = Wells.Length == 0
            ? [Planting<T>.Lowest(hamiltonian, sector.Numbers)]
            : Array.ConvertAll(Wells, well => method.InWell(sector, well));
        start ??= new Planting<T>(hamiltonian, starts, cut, rng, method.Pool)
        {
            Orbitals = Wells.Length > 0 ? NaturalOrbitals.Levels : null,
        }.Plant();
        start = start.Weighted;
        int stalled = Enumerable.Range(0, sweeps).Count(IsMelting(sweeps - 1) ? IsMelting : HasStalled);
        bool isSmall = method.Space.ActiveModes <= TreeHamiltonian<T>.FewModes;
        if (isSmall && sweeps == 0) start = start.WithRandomStates(SpareStates, rng);
        bool isSoft = isSmall || start.Targets.Length > 1;
        double share = isThorough || (!isSoft && start.Entries < FewEntries) ? StepShareOfFew : 1;
        StepGoal goal = new(share * cut * method.Space.Bandwidth, isSoft ? cut : double.PositiveInfinity);
        int effort = 1 << (isSmall || isThorough ? MostDoublings - 1 : Math.Min(stalled, MostDoublings));
        LowestStates<T> problem = new(start.Targets.Length, goal, effort);
        return new Sweep<T>(start, problem, cut, rng, method.Pool).Run().Weighted;
    }

    private bool HasStalled(int sweep)
    {
        if (sweep < FirstSweeps || IsMelting(sweep - 1)) return false;
        SweepReport now = reports[sweep], before = reports[sweep - 1];
        return now.Variance.Active > before.Variance.Active * Math.Pow(now.Cut / before.Cut, StallingPower);
    }

    private bool IsMelting(int sweep) => sweep >= FirstSweeps
        && reports[sweep].Asymmetry > Unmelted && reports[sweep].Asymmetry < reports[sweep - 1].Asymmetry - Melted;

    private double NextCut()
    {
        if (Level < FirstSweeps) return FirstCut;
        if (IsMelting(Level - 1)) return reports[^1].Cut;

        // States that have joined need sweeps to mix, and no finer cut.
        if (Level < probedFrom) return Math.Max(FinestCut, reports[^1].Cut / LeastFactor);
        double needed = Math.Pow(Margin * Error / method.Budget.Goal, 1 / ErrorPower);
        double sweepsLeft = Math.Max(1, Math.Ceiling(Math.Log(needed) / Math.Log(MostFactor)));
        double factor = Error <= method.Budget.Goal ? MostFactor : Math.Pow(needed, 1 / sweepsLeft);
        return Math.Max(FinestCut, reports[^1].Cut / Math.Clamp(factor, LeastFactor, MostFactor));
    }

    /// <summary>A sweep's report, its time, and its tree if this process made it.</summary>
    public sealed record Step(SweepReport Report, double Seconds, Tree<T>? Tree);
}
