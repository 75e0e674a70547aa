using Sgs.LinearAlgebra;
using Sgs.Parallel;
using Sgs.Trees;

namespace Sgs.Thermal;

/// <summary>
/// Finds the states that are populated. It goes from sector to sector, and adds states wherever the most weight may be
/// missing for the least work.
/// </summary>
/// <param name="impurity">The Hamiltonian and the temperature.</param>
/// <param name="cut">The first.</param>
/// <param name="shared">Those that share the sectors.</param>
/// <param name="rng">For the noise.</param>
internal sealed class SectorSearch<T>(ThermalImpurity<T> impurity, double cut, SharedWork shared, Rng rng)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>A round takes every step that gains this share of what the best one does.</summary>
    private const double Worthwhile = 0.3;

    /// <summary>The work of a sector grows as this power of its states, which it gains this share at a time.</summary>
    private const double WorkPower = 1.5, Growth = 0.7;

    /// <summary>A round takes at least so many steps, and a step may add so many states to a sector of one.</summary>
    private const int Fewest = 2;

    /// <summary>Two trees of the same states differ, but keep this share of each other's weight.</summary>
    private const double Kept = 0.9;

    private readonly Neighbours<T> neighbours = new(impurity);
    private readonly TreeHamiltonian<T> withoutTransfers = impurity.Layout.Hamiltonian.WithoutTransfers();
    private List<ThermalSector<T>> sectors = [];

    private delegate ThermalSector<T> Step(SweepTools<T> tools);

    public double Cut { get; private set; } = cut;

    /// <summary>The <see cref="Tree{T}.Work"/> of all its sweeps.</summary>
    public double Work { get; private set; }

    public ThermalEnsemble<T> Ensemble => field is not null && field.Sectors.SequenceEqual(sectors)
        ? field
        : field = new(impurity, [.. sectors], [.. neighbours.Of(sectors).Select(impurity.LevelOf)], shared.Pool);

    /// <summary>Takes over sectors of its own layout.</summary>
    public void Restore(ThermalSector<T>[] saved) => sectors = [.. saved];

    /// <summary>Takes over those of a layout that its own continues.</summary>
    /// <param name="earlier">The sectors.</param>
    /// <param name="withCoarser">Whether they are swept at the cut before too, which their errors need.</param>
    public void Carry(IEnumerable<ThermalSector<T>> earlier, bool withCoarser) => sectors = Run(
        from sector in earlier.DistinctBy(one => impurity.ImagesOf(one.Excess).Name)
        orderby sector.Tree.Work descending
        select (Step)(tools => sector.Carried(tools, withCoarser)));

    /// <summary>Adds states until no more than a share of the weight may be missing, or some work is done.</summary>
    public void Complete(double share, double mostWork)
    {
        double end = Work + mostWork;

        // The threads share it, so it is made before they start.
        _ = impurity.Free;
        if (sectors is []) sectors = Run(neighbours.First().Select(one => Planting(one, 1)));
        while (true)
        {
            double lowest = sectors.Min(sector => sector.Tree.Energy);
            double Weight(Level level) => level.Images * Math.Exp((lowest - level.Energy) / impurity.Temperature);
            Option New(Candidate one)
            {
                Level level = impurity.LevelOf(one);
                return new(null, Planting(one, 1), (1 + level.Above) * Weight(level), 1);
            }
            Option More(ThermalSector<T> own)
            {
                Level top = impurity.LevelsOf(own)[^1];
                int more = (int)Math.Ceiling(Math.Min(Growth * top.Above, own.Count + Fewest));
                return new(own, Growing(own, own.Count + more), top.Above * Weight(top),
                    Math.Pow(own.Count + more, WorkPower));
            }
            Option[] options = [.. neighbours.Of(sectors).Select(New), .. sectors.Select(More)];
            double found = sectors.SelectMany(impurity.LevelsOf).Sum(Weight);
            double excessive = options.Sum(option => option.Weight) - share * found;
            if (excessive <= 0 || Work >= end) return;

            RunControl.Report($"finding the populated states: {sectors.Sum(own => own.Count)} so far");
            double unit = sectors.Average(own => own.Tree.Work / Math.Pow(own.Count, WorkPower));
            Option[] taken =
                [.. Worthiest(options, 2 * excessive, (end - Work) / (ThermalSector<T>.UsualSweeps * unit))];
            List<ThermalSector<T>> done = Run(taken.OrderByDescending(one => one.Cost).Select(one => one.Step));
            sectors = [.. sectors.Where(own => !taken.Any(one => ReferenceEquals(one.Replaced, own))), .. done];
        }
    }

    public void LowerCut()
    {
        double before = Cut;
        Cut /= ThermalSector<T>.CutRatio;
        RunControl.Report($"sweeping {sectors.Sum(own => own.Count)} states at a cut of {Cut:0e0}");
        try
        {
            sectors = Run(sectors.OrderByDescending(own => own.Tree.Work).Select(own => (Step)own.Refined));
        }
        catch (OperationCanceledException)
        {
            Cut = before;
            throw;
        }
    }

    /// <summary>The best options, until they hold some weight or have some cost.</summary>
    private static IEnumerable<Option> Worthiest(Option[] options, double weight, double cost)
    {
        double best = options.Max(option => option.Gain);
        foreach ((int k, Option option) in options.OrderByDescending(option => option.Gain).Index())
        {
            if (option.Gain < Worthwhile * best || (k >= Fewest && (weight <= 0 || cost <= 0))) yield break;
            (weight, cost) = (weight - option.Weight, cost - option.Cost);
            yield return option;
        }
    }

    private Step Planting(Candidate one, int count) =>
        tools => ThermalSector<T>.Plant(one.Excess, neighbours.Starts(one, count), count, tools);

    /// <summary>
    /// All energies are upper bounds, so states that were grown anew are kept only if they weigh more.
    /// </summary>
    private Step Growing(ThermalSector<T> own, int count) => tools =>
    {
        if (own.Tree.IsExact || neighbours.HasNoNewStart(own, count))
            return own.With(count - own.Count, tools);
        ThermalSector<T> anew = Planting(Neighbours<T>.Again(own), count)(tools);
        double Weight(ThermalSector<T> one) =>
            one.Tree.Targets.Sum(state => Math.Exp((own.Tree.Energy - state.Energy) / impurity.Temperature));
        return Weight(anew) >= Kept * Weight(own)
            ? anew
            : (own with { Work = anew.Work }).With(count - own.Count, tools);
    };

    private SweepTools<T> Tools(Rng own) =>
        new(impurity.Layout, impurity.Temperature, Cut, own, shared.Pool) { WithoutTransfers = withoutTransfers };

    private List<ThermalSector<T>> Run(IEnumerable<Step> all)
    {
        (Step Step, Rng Rng)[] steps = [.. all.Select(step => (step, rng.Fork()))];
        ThermalSector<T>[] done = shared.Map(
            steps.Length,
            k => steps[k].Step(Tools(steps[k].Rng)),
            sector => sector.Packed(),
            packet => ThermalSector<T>.Of(packet, impurity.Layout));
        Work += done.Sum(sector => sector.Work);
        return [.. done.Select(sector => sector with { Work = 0 })];
    }

    /// <summary>A step, with the weight that it may find and its cost.</summary>
    private sealed record Option(ThermalSector<T>? Replaced, Step Step, double Weight, double Cost)
    {
        public double Gain => Weight / Cost;
    }
}
