using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Parallel;
using Sgs.Solving;

namespace Sgs.Trees;

/// <summary>
/// Each flavour has its own determinants, and the amplitudes of their products are a tree of tensors.
/// </summary>
internal sealed class TreeMethod<T> : IMethod, IGrowsRivalsTogether where T : unmanaged, INumberBase<T>
{
    /// <summary>Rounding in the sweeps leaves this share of the leaves' energies.</summary>
    private const double SweepRounding = 2e-15;

    /// <summary>Carrying a tree through the sites leaves this share of the largest energies.</summary>
    private const double CarryingError = 1e-12;

    /// <summary>The sectors of so many wells are listed.</summary>
    private const int ListedWells = 8;

    private readonly List<TreeCandidate<T>> candidates = [];
    private readonly HashSet<Charge> listed = [], scouted = [];
    private readonly HashSet<TreeCandidate<T>> explored = [];
    private readonly IProcesses? processes;
    private readonly Rng seeds;
    private readonly double energyScale;

    /// <param name="space">The active problem.</param>
    /// <param name="options">The tolerance, the seed and the threads.</param>
    /// <param name="processes">Those that share the rivals.</param>
    /// <param name="start">
    /// An earlier result. If it is a tree that fits here, its flavours and its shape are kept.
    /// </param>
    public TreeMethod(ActiveSpace<T> space, SolverOptions options, IProcesses? processes, Snapshot? start)
    {
        this.processes = processes;
        Options = options;
        Pool = new WorkerPool(options.Threads);
        Transfer = start is null ? null : TreeTransfer<T>.Into(space, start);
        Hamiltonian = Transfer?.Hamiltonian ?? TreeHamiltonian<T>.OfFlavours(space, Flavours.Find(space));
        Sectors = new TreeSectors<T>(Hamiltonian);
        Multiplets = new(Hamiltonian, candidates);
        seeds = new Rng(options.Seed);
        energyScale = space.Scale * space.ActiveModes;
        double rounding = ErrorBudget.RelativeRounding * Math.Abs(space.Constant) + SweepRounding * energyScale;
        Budget = ErrorBudget.Of(space, options.Tolerance, rounding);
        Window = Root.Window(space);
    }

    public TreeHamiltonian<T> Hamiltonian { get; }
    public TreeSectors<T> Sectors { get; }

    public SpinMultiplets<T> Multiplets { get; }
    public SolverOptions Options { get; }
    public WorkerPool Pool { get; }
    public ErrorBudget Budget { get; }

    /// <summary>See <see cref="Root.Window"/>.</summary>
    public double Window { get; }
    public ActiveSpace<T> Space => Hamiltonian.Space;
    public IReadOnlyList<ICandidate> Candidates => candidates;
    public double Work => candidates.Sum(candidate => candidate.Work);

    public double Reproducibility => CarryingError * (Math.Abs(Space.Constant) + energyScale);

    public bool IsLoose => Space.Flavours > 2 && TreeCandidate<T>.PlateauError(Space) <= Budget.Goal;

    public string Limit => candidates.TrueForAll(candidate => candidate.FitsInMemory)
        ? "the tolerance is below what rounding errors allow a tree"
        : "a larger tree would not fit in memory";

    private TreeTransfer<T>? Transfer { get; }
    private Wells<T> Wells => field ??= new(Space);

    public void Resume(Snapshot saved)
    {
        foreach (SavedTree member in Transfer is null ? [] : saved.Members.Cast<SavedTree>())
        {
            if (Sectors.Of(Transfer!.Numbers(member)) is not { } sector) continue;
            SavedMember[] earlier = ReferenceEquals(member, saved.Members[0]) ? saved.Witnesses : [];
            Tree<T>[] trees = [.. earlier.Cast<SavedTree>().Prepend(member).Select(one => Transfer.Carry(one, Pool))];
            Add(sector).Restore(trees, member.Sweeps, member.History);
        }
    }

    public void ListFirst()
    {
        if (candidates.Count == 0) Add(Space.HasOneSector ? Sectors.Beside(_ => true)! : Sectors.Lowest());
    }

    public void ListDistant()
    {
        foreach (Well well in Space.HasOneSector || Wells.All.Length == 1 ? [] : Wells.All.Take(ListedWells))
            foreach (TreeSector sector in Sectors.Of(well))
                if (!listed.Contains(sector.Charges[0])) Add(sector, well);
    }

    public bool AddCloseRoots(ICandidate candidate)
    {
        TreeCandidate<T> own = Own(candidate);
        if (own.Wells.Length > 1 || Wells.All.Length == 1) return false;
        DistantWells<T> distant = new(this, Wells);
        if (distant.WithOtherWells(own, (long)seeds.Next()) is not { } together)
            return !Space.HasOneSector && distant.JoinOpposite(own);
        candidates[candidates.IndexOf(own)] = together;
        return true;
    }

    public bool AddLowerWells(ICandidate rival, ICandidate lowest)
    {
        TreeCandidate<T> own = Own(rival);
        if (Wells.All.Length == 1 || own.Original is not null || !scouted.Add(own.Sector.Charges[0])) return false;
        DistantWells<T> distant = new(this, Wells);

        // Only the process that grew the rival has its tree.
        Well[] promising = IsMine(own) ? distant.Promising(own, Own(lowest)) : [];
        double[] votes = Array.ConvertAll(Wells.All, well => promising.Contains(well) ? 1.0 : 0);
        processes?.Sum(votes);
        Well[] starts = [.. Wells.All.Where((_, w) => votes[w] > 0)];
        if (starts.Length == 0) return false;
        if (distant.Below(lowest.Energy, own.Sector, starts, (long)seeds.Next()) is not { } lower) return false;
        candidates[candidates.IndexOf(own)] = lower;
        return true;
    }

    /// <summary>The determinants from which a tree grows in a well.</summary>
    public Determinant[] InWell(TreeSector sector, Well well) =>
        Planting<T>.InWell(Hamiltonian, Sectors.In(sector, well)?.Numbers ?? sector.Numbers, well);

    public void ListNeighbours(ICandidate candidate)
    {
        if (Space.HasOneSector || !explored.Add(Own(candidate))) return;
        foreach (TreeSector sector in Sectors.Neighbours(Own(candidate).Sector))
            if (!listed.Contains(sector.Charges[0])) Add(sector);
    }

    /// <summary>
    /// A coarse sweep is too small for several cores, so each thread and each process takes whole rivals.
    /// </summary>
    public void Grow(IReadOnlyList<ICandidate> rivals)
    {
        const int Length = SweepReport.Length;
        TreeCandidate<T>[] all = [.. rivals.Select(Own)];
        int[] mine = Indices.Where(all.Length, r => IsMine(all[r]));
        TreeCandidate<T>.Step?[] steps = new TreeCandidate<T>.Step?[all.Length];
        Pool.For(mine.Length, (item, _) => steps[mine[item]] = all[mine[item]].Advance());

        double[] numbers = new double[all.Length * Length];
        foreach (int r in mine) steps[r]!.Report.Numbers.CopyTo(numbers, r * Length);
        processes?.Sum(numbers);
        foreach ((int r, TreeCandidate<T> rival) in all.Index())
        {
            SweepReport report = SweepReport.Of(numbers[(r * Length)..]);
            TreeCandidate<T>.Step step = steps[r] ?? new(report, ProcessClock.Seconds, null);

            // Every process holds a state that may be the result.
            bool mayLead = report.Energy < candidates.Min(other => other.Energy) + Budget.Tolerance;
            rival.Accept(step.Tree is null && mayLead ? rival.Repeat(step) : step);
        }
    }

    public Summary Summarise(ICandidate candidate)
    {
        TreeCandidate<T> best = Own(candidate);
        return new Summary(
            best.Energy,
            best.Error + Budget.Fixed,
            EnergyEstimate: best.Convergence.Extrapolated,
            best.Convergence.Last.Variance.Total,
            Converged: false,
            best.Rank,
            Images: 1,
            Space.ActiveModes,
            Space.SectorOf(best.Sector.BlockNumbers, best.Sector.Spectators.Filled),
            Warnings: [],
            best.Convergence.History(Budget.Fixed))
        {
            Method = SolverMethod.Tree,
            Roots = best.Roots,
        };
    }

    public bool HasPartners(ICandidate candidate)
    {
        TreeSector sector = Own(candidate).Sector;
        if (Space.HasOneSector) return false;
        bool inSector = Own(candidate).Roots.Any(root => root.Excitation < Budget.Goal);
        return inSector || sector.Charges.Length > 1 || new Reservoir<T>(Space).IsDegenerate(sector.Spectators.Filled);
    }

    public IEnumerable<string> Warnings(ICandidate candidate)
    {
        if (!Own(candidate).IsMagnet) yield break;
        double asymmetry = Own(candidate).Reports[^1].Asymmetry;
        yield return $"the impurity's densities break a symmetry by {asymmetry:0.0e0}, so the ground state is "
            + $"degenerate to within the error, and {Summary.OfOneState}";
    }

    public ISolution Solution(IReadOnlyList<ICandidate> lowest) =>
        new TreeSolution<T>([.. lowest.Select(Own)], HasPartners(lowest[0]), Options, Pool);

    private static TreeCandidate<T> Own(ICandidate candidate) => (TreeCandidate<T>)candidate;

    private bool IsMine(TreeCandidate<T> rival) =>
        processes is null || candidates.IndexOf(rival) % processes.Count == processes.Index;

    private TreeCandidate<T> Add(TreeSector sector, params Well[] wells)
    {
        listed.UnionWith(sector.Charges);
        candidates.Add(new TreeCandidate<T>(this, sector, (long)seeds.Next()) { Wells = wells });
        return candidates[^1];
    }
}
