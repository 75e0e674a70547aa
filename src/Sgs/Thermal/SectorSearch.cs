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

    private readonly Neighbours<T> neighbours = new(impurity);
    private List<ThermalSector<T>> sectors = [];

    private delegate ThermalSector<T> Step(SweepTools<T> tools);

    public double Cut { get; private set; } = cut;

    /// <summary>The <see cref="Tree{T}.Work"/> of all its sweeps.</summary>
    public double Work { get; private set; }

    public ThermalEnsemble<T> Ensemble => field is not null && field.Sectors.SequenceEqual(sectors)
        ? field
        : field = new(impurity, [.. sectors], [.. neighbours.Of(sectors).Select(LevelOf)], shared.Pool);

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
        if (sectors is []) sectors = Run(neighbours.First().Select(Planting));
        while (true)
        {
            double lowest = sectors.Min(sector => sector.Tree.Energy);
            double Weight(Level level) => level.Images * Math.Exp((lowest - level.Energy) / impurity.Temperature);
            IEnumerable<Level> Levels(ThermalSector<T> own) => own.Levels(impurity.ImagesOf(own.Excess).Count);
            double Above(ThermalSector<T> own) => Levels(own).Sum(level => level.Tops * Weight(level));
            Option[] options =
            [
                .. neighbours.Of(sectors).Select(one => new Option(null, Planting(one), Weight(LevelOf(one)), 1)),
                .. sectors.Select(own => new Option(own, Growing(own), Above(own), Math.Pow(own.Count + 1, WorkPower))),
            ];
            double excessive = options.Sum(option => option.Weight) - share * sectors.SelectMany(Levels).Sum(Weight);
            if (excessive <= 0 || Work >= end) return;

            RunControl.Report($"finding the populated states: {sectors.Sum(own => own.Count)} so far");
            double unit = sectors.Average(own => own.Tree.Work / Math.Pow(own.Count, WorkPower));
            Option[] taken = [.. Worthiest(options, 2 * excessive, (end - Work) / (ThermalSector<T>.UsualSweeps * unit))];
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
        const int Fewest = 2;
        double best = options.Max(option => option.Gain);
        foreach ((int k, Option option) in options.OrderByDescending(option => option.Gain).Index())
        {
            if (option.Gain < Worthwhile * best || (k >= Fewest && (weight <= 0 || cost <= 0))) yield break;
            (weight, cost) = (weight - option.Weight, cost - option.Cost);
            yield return option;
        }
    }

    private static Step Growing(ThermalSector<T> own) => tools => own.With((int)Math.Ceiling(Growth * own.Count), tools);

    private Step Planting(Candidate one) => tools => ThermalSector<T>.Plant(one.Excess, neighbours.Occupation(one), tools);

    private Level LevelOf(Candidate one) => new(one.Energy, impurity.ImagesOf(one.Excess).Count);

    private List<ThermalSector<T>> Run(IEnumerable<Step> all)
    {
        (Step Step, Rng Rng)[] steps = [.. all.Select(step => (step, rng.Fork()))];
        ThermalSector<T>[] done = shared.Map(
            steps.Length,
            k => steps[k].Step(new(impurity.Layout, impurity.Temperature, Cut, steps[k].Rng, shared.Pool)),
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
