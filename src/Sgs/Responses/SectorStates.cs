using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Parallel;
using Sgs.Trees;

namespace Sgs.Responses;

/// <summary>A state to grow from: occupations of one sector, with their amplitudes and the largest first.</summary>
internal sealed record Start<T>(bool[][] Occupations, T[] Amplitudes) where T : unmanaged, INumberBase<T>
{
    public Start(bool[] occupied) : this([occupied], [T.One]) { }
}

/// <summary>The lowest few states of one sector, on a Wilson tree.</summary>
internal sealed class SectorStates<T> where T : unmanaged, INumberBase<T>
{
    private const double FinestCut = Schedule.FinestCut;

    /// <summary>A product state needs so many sweeps before its bonds have grown.</summary>
    private const int FirstSweeps = 3;

    /// <summary>
    /// A difference of energies in one tree is uncertain by this many times the cut, in units of the geometric mean of
    /// the bath's width and the impurity's.
    /// </summary>
    private const double GapNoise = 100;

    /// <summary>The search for a multiplet starts no finer than this, however fine the race of sectors was.</summary>
    private const double SearchCut = 1e-8;

    /// <summary>A gap that changes by less than this share in a sweep has settled.</summary>
    private const double SettledGap = 0.2;

    /// <summary>The multiplet of one sector has at most so many members, and its search so many sweeps.</summary>
    private const int MostMembers = 32, MostSweeps = 40;

    /// <summary>A tensor with few entries gets more steps, which cost it next to nothing.</summary>
    private const int SmallTree = 3000, SmallEffort = 8;

    /// <summary>An exact tree is one tensor, which is solved to this weight with this effort.</summary>
    private const double ExactWeight = 1e-22;
    private const int ExactEffort = 12;

    /// <summary>
    /// A state with soft orbitals has this share of the cut, and its tensors are solved to this share of that with this
    /// effort. It is small beside its responses, so that costs little.
    /// </summary>
    private const double SoftShare = 0.03, SoftGoal = 1e-3;
    private const int SoftEffort = 3;

    private readonly WilsonLayout<T> layout;
    private readonly Rng rng;
    private readonly WorkerPool pool;
    private double cutOfWells = double.PositiveInfinity;

    /// <param name="layout">The tree's leaves.</param>
    /// <param name="excess">The particles of each species beyond its sea.</param>
    /// <param name="starts">One for each state.</param>
    /// <param name="rng">For the noise.</param>
    /// <param name="pool">The threads.</param>
    public SectorStates(WilsonLayout<T> layout, int[] excess, Start<T>[] starts, Rng rng, WorkerPool pool)
    {
        this.layout = layout;
        this.rng = rng;
        this.pool = pool;
        Excess = excess;
        FirstCut = layout.Space.IsCoarse ? Schedule.PlantingOfShell : Schedule.CoarsestCut;
        Spectators = WilsonSectors<T>.SpectatorsOf(layout.Space, starts[0].Occupations[0])!;
        Determinant[][] products = [.. starts.SelectMany(start => start.Occupations).Select(layout.Determinants)];
        T[][] amplitudes = Array.ConvertAll(starts, start => start.Amplitudes);
        Tree = new Planting<T>(layout.Hamiltonian, products, FirstCut, rng, pool) { Amplitudes = amplitudes }.Plant();

        // One tensor has symmetries that its charges miss, and a state that starts with the wrong one would keep it.
        int planted = Tree.Targets.Length;
        if (Tree.IsExact) Tree = Tree.WithRandomStates(1, rng);
        for (int sweep = 0; sweep < FirstSweeps; sweep++) Sweep(FirstCut);
        Tree = Tree with { Targets = [.. Tree.Targets.OrderBy(target => target.Energy).Take(planted)] };
    }

    public int[] Excess { get; }
    public double FirstCut { get; }
    public SpectatorFilling Spectators { get; }
    public Tree<T> Tree { get; private set; }
    public double Cut { get; private set; }

    /// <summary>How many of the first states are degenerate.</summary>
    public int Members { get; private set; } = 1;

    public double Offset => layout.Space.Constant + layout.Hamiltonian.Constant + Spectators.Energy;
    public double Energy => Offset + Tree.Energy;

    /// <summary>The coarsest cut at which the members of a multiplet stay apart from the states above them.</summary>
    public double CoarsestCut
    {
        get
        {
            if (Members == 1) return layout.Space.IsCoarse ? cutOfWells : Math.Min(cutOfWells, FirstCut);
            if (Members == Tree.Targets.Length) return Cut;
            double gap = Tree.Targets[Members].Energy - Tree.Energy, cut = FirstCut;
            while (cut > Cut && Noise(Tree, cut) > SettledGap * gap) cut /= 10;
            return cut;
        }
    }

    /// <summary>A rough measure of the error of the energy.</summary>
    public double Error { get; private set; }

    /// <summary>The Davidson problem of a tree's first states.</summary>
    public static LowestStates<T> Problem(Tree<T> tree, int count, int members, double cut)
    {
        double weight = tree.IsExact ? ExactWeight : cut;
        int effort = tree.IsExact ? ExactEffort : tree.LargestTensor < SmallTree ? SmallEffort : 1;
        if (!tree.IsExact && HasSoftOrbitals(tree.Hamiltonian.Space))
            (weight, effort) = (SoftGoal * weight, Math.Max(effort, SoftEffort));
        StepGoal goal = new(weight * tree.Hamiltonian.Space.Bandwidth, weight);
        return new(count, goal, effort) { Members = members };
    }

    /// <summary>The cut of a state, as a share of that of its responses.</summary>
    public static double ShareOfCut(ActiveSpace<T> space) => HasSoftOrbitals(space) ? SoftShare : 1;

    /// <summary>
    /// At the coarse cuts of several orbitals a moment melts only through the spare states, which therefore weigh more
    /// while it is frozen. Those of the ground state also serve its responses, whose own would add nothing.
    /// </summary>
    /// <param name="space">The active problem.</param>
    /// <param name="densities">Those of the state, if they are known.</param>
    public static double? Expansion(ActiveSpace<T> space, double[]? densities)
    {
        const double Frozen = 3e-2, Melted = 3e-3, PerMoment = 0.2;
        if (!space.IsCoarse) return null;
        double moment = densities is null ? 1 : Images.FrozenShare(space, densities, withHoles: false);
        return Math.Clamp(PerMoment * moment, Melted, Frozen);
    }

    /// <summary>What a cut leaves of the error of a difference of energies.</summary>
    public static double Noise(Tree<T> tree, double cut)
    {
        ActiveSpace<T> space = tree.Hamiltonian.Space;
        return GapNoise * (tree.IsExact ? FinestCut : cut) * Math.Sqrt(space.Bandwidth * space.Width);
    }

    public void Sweep(double cut)
    {
        double before = Tree.Energy;
        LowestStates<T> problem = Problem(Tree, Tree.Targets.Length, 0, cut);
        Tree = new Sweep<T>(Tree, problem, cut, rng, pool) { Expansion = Expansion(layout.Space, null) }.Run();
        Tree = Tree with { Targets = Array.FindAll(Tree.Targets, target => target.Weight > 0) };
        Cut = cut;
        Error = Math.Abs(before - Tree.Energy) + Noise(Tree, cut);
    }

    public void Refine() => Sweep(Math.Max(Cut / 10, FinestCut));

    /// <summary>
    /// Lowers the cut until it resolves the gap between wells that were grown together, or the field that splits them.
    /// At a coarser one the truncation would choose the well.
    /// </summary>
    public void TellWellsApart(double splitting)
    {
        while (Tree.Targets is [var lowest, var next, ..] && Cut > FinestCut
            && Noise(Tree, Cut) > Math.Max(splitting, next.Energy - lowest.Energy))
            Refine();
        if (Tree.Targets.Length > 1) cutOfWells = Cut;
    }

    /// <summary>Forgets the states that lie more than this above the lowest.</summary>
    public void KeepWithin(double gap) =>
        Tree = Tree with { Targets = Array.FindAll(Tree.Targets, target => target.Energy - Tree.Energy <= gap) };

    /// <summary>
    /// Searches the orthogonal complement of the degenerate states, until what it finds there is higher.
    /// </summary>
    /// <param name="resolution">States that are closer are degenerate.</param>
    /// <returns>False if there may be more members.</returns>
    public bool CompleteMultiplet(double resolution)
    {
        double earlierGap = double.NaN;
        Cut = Math.Max(Cut, SearchCut);
        for (int sweep = 0; sweep < MostSweeps && Members <= MostMembers; sweep++)
        {
            bool adds = Members == Tree.Targets.Length || sweep == 0;
            int before = Tree.Targets.Length;
            if (adds) Tree = Tree.WithRandomStates(Members, rng);
            Sweep(adds ? Cut : Math.Max(Cut / 10, FinestCut));
            Tree = Tree with { Targets = [.. Tree.Targets.OrderBy(target => target.Energy)] };
            Members = Tree.Targets.Count(target => target.Energy - Tree.Energy <= resolution);
            bool fillsSector = adds && Tree.Targets.Length == before && Members == before;
            double gap = Members < Tree.Targets.Length ? Tree.Targets[Members].Energy - Tree.Energy : double.NaN;
            bool isHigher = gap > Noise(Tree, Cut) && Math.Abs(gap - earlierGap) < SettledGap * gap;
            if (fillsSector || isHigher) return true;
            earlierGap = gap;
        }
        return false;
    }

    /// <summary>
    /// Whether it is an insulator whose symmetry lets orbitals mix. Only a small crystal field then holds their
    /// direction, and the energy that a sweep neglects would turn it.
    /// </summary>
    private static bool HasSoftOrbitals(ActiveSpace<T> space) => space is { IsCoarse: true, IsInsulator: true }
        && space.Model.Origin?.Axes.Representations.Any(irrep => irrep.Partners[0].Modes.Length > 1) == true;
}
