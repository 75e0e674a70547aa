using Sgs.Baths;
using Sgs.Measuring;
using Sgs.Operators;
using Sgs.Parallel;
using Sgs.Spectra;
using Sgs.Trees;

namespace Sgs.Responses;

/// <summary>How an ensemble stands to the symmetries of its Hamiltonian.</summary>
internal enum SymmetryUse
{
    /// <summary>Its state breaks them, and is taken as it is.</summary>
    Broken,

    /// <summary>It has them, so one of two quantities that they exchange tells the other.</summary>
    Held,

    /// <summary>Its state is one of a multiplet, and stands for the mean over its images.</summary>
    Degenerate,

    /// <summary>
    /// A metal has them all, but a coarse cut may freeze its moment. The mean over the images of that state is right at
    /// every energy above the tunnelling between them.
    /// </summary>
    Frozen,
}

/// <summary>
/// The state after a sweep: the cut, its energy without the constants, and the density of each species.
/// </summary>
internal sealed record SweptState(double Cut, double Energy, double[] Densities);

/// <summary>The states that a response is the mean of, with their weights and their symmetries.</summary>
/// <param name="Layout">Their tree.</param>
/// <param name="Resolution">That of its bath.</param>
/// <param name="Wells">Those of the impurity, the lowest first; on many orbitals one for all its images.</param>
/// <param name="Sectors">The states.</param>
/// <param name="Weights">For each sector, that of each member. They sum to one.</param>
internal sealed record Ensemble<T>(
    WilsonLayout<T> Layout, Resolution Resolution, Well[] Wells, SectorStates<T>[] Sectors, double[][] Weights)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>Truncation alone breaks a symmetry of the densities by less than this.</summary>
    public const double Symmetric = 2e-2;

    /// <summary>A coarse cut may not resolve two wells within this share of the width, however fine the bath.</summary>
    private const double CloseWells = 0.03;

    /// <summary>The exchanges of modes that keep it.</summary>
    public required Symmetry[] Exchanges { get; init; }

    /// <summary>The exchange of each mode's particles with its holes, if that keeps it too.</summary>
    public required Symmetry? ParticleHole { get; init; }

    public required SymmetryUse Use { get; init; }

    /// <summary>States that are closer in energy are degenerate. A closed shell has no others.</summary>
    public double Degeneracy { get; init; }

    /// <summary>Whether the impurity has more than one well.</summary>
    public bool HasMoment { get; init; }

    /// <summary>
    /// Whether it is one of several degenerate states, and so may break a symmetry in truth; for a closed shell,
    /// whether another well lies close.
    /// </summary>
    public bool HasPartners { get; init; }

    /// <summary>False if the search for the multiplet met a limit.</summary>
    public bool IsComplete { get; init; } = true;

    public ActiveSpace<T> Space => Layout.Space;
    public int Multiplet => Sectors.Sum(sector => sector.Members);
    public double CoarsestCut => Sectors.Min(sector => sector.CoarsestCut);

    /// <inheritdoc cref="ActiveSpace{T}.IsCoarse"/>
    public bool IsCoarse => Space.IsCoarse;

    /// <summary>
    /// Each tree of a metal has melted its moment by its own amount, so their densities are averaged.
    /// </summary>
    public SweptState StateAfter(SweepResult[] sweeps, double cut)
    {
        SweepResult[] some = Use == SymmetryUse.Frozen ? sweeps : sweeps[..1];
        double[] densities = [.. some[0].Densities.Select((_, s) => some.Average(sweep => sweep.Densities[s]))];
        return new(cut, some.Min(sweep => sweep.Energy), densities);
    }

    /// <summary>What the states after some sweeps, the latest first, say of the errors of a response.</summary>
    public Trend TrendOf(SweptState[] states)
    {
        if (Use != SymmetryUse.Frozen) return new() { Floor = IsCoarse ? FloorOfInsulator(states[0].Cut) : 0 };
        double[] cuts = Array.ConvertAll(states, state => state.Cut);
        bool falls = cuts.Length > 1 && cuts.Zip(cuts.Skip(1)).All(pair => pair.First < pair.Second);
        Trend trend = new() { Cuts = falls && IsCoarse ? cuts : null, IsCoarse = IsCoarse };
        double pinning = trend.Change(states, (a, b) => Math.Abs(a.Energy - b.Energy));

        // Until the cut resolves a weak field, it may have polarised the moment by itself.
        bool mayTurn = IsCoarse && (HasPartners || CloseToLowest.Any(other => Images.AreSplit(Wells[0], other)));
        double unresolved = mayTurn ? 1 / (1 + ImpurityScale.Splitting(Space, Wells) / pinning) : 0;
        return trend with
        {
            Asymmetry = unresolved * Polarisation(states[0].Densities),
            HasMoment = HasMoment,
            Frozen = Images.FrozenShare(Space, states[0].Densities, ParticleHole is not null),
            Pinning = pinning,
        };
    }

    /// <summary>By how much densities break its exchanges.</summary>
    public double Asymmetry(double[] densities)
    {
        double Change(Symmetry map, int s)
        {
            Ladder target = map.Targets[Ladder.Annihilate(Space.Species[s])];
            double image = densities[Array.IndexOf(Space.Species, target.Mode)];
            return Math.Abs(densities[s] - (target.Creates ? 1 - image : image));
        }
        return All.SelectMany(map => densities.Select((_, s) => Change(map, s))).Append(0).Max();
    }

    /// <summary>How far densities lean to one of two close wells.</summary>
    public double Polarisation(double[] densities)
    {
        double[] Seen(double[] own) => IsCoarse ? Images.MeanOf(Space, own) : own;
        double Between(Well other)
        {
            double[] first = Seen(Wells[0].Densities), own = Seen(densities);
            double[] step = [.. first.Zip(Seen(other.Densities), (a, b) => a - b)];
            double along = step.Select((one, s) => one * (own[s] - first[s] + one / 2)).Sum();
            return along == 0 ? 0 : Math.Min(2 * Math.Abs(along) / step.Sum(one => one * one), 1);
        }
        return CloseToLowest.Select(Between).Append(0).Max();
    }

    /// <summary>
    /// The errors of expectation values, after some sweeps, from a polarisation that the cut may have made. They are
    /// that share of what turning the moment would change.
    /// </summary>
    public double[] PolarisationErrors(Observables list, SweptState[] states, int count)
    {
        double share = TrendOf(states).Asymmetry;
        if (share == 0) return new double[count];
        Complex[] In(Well well) => list.Measure(new ImpurityState(Space.Model.Origin!.Value.Model, value =>
            Well.ValueOf(Well.DiagonalPart(Space.ToActive(InAxes(value).Terms), Space.Species), well.Densities)));
        (Complex[] lowest, Complex[][] others) = (In(Wells[0]), [.. CloseToLowest.Select(In)]);
        return [.. lowest.Select((value, i) => share * others.Max(other => (other[i] - value).Magnitude) / 2)];
    }

    /// <summary>
    /// An operator of the user's model on its own model's modes, with its image if particles and holes are exchanged.
    /// </summary>
    public Operator InAxes(Operator value)
    {
        if (Space.Model.Origin is not (_, { } axes)) return value;
        value = axes.InAxes(value);
        if (ParticleHole is null) return value;
        return 0.5 * (value + Space.InModel(ParticleHole.Image(Space.ToActive(value.Terms))));
    }

    /// <summary>A tree of its first sector, as a state of the user's model.</summary>
    public IState StateOf(Tree<T> tree, WorkerPool pool) => Space.Model.Origin is ({ } model, _)
        ? new ImpurityState(model, value => Layout.Expectation(Space.ToActive(InAxes(value).Terms), tree, pool))
        : new TreeState<T>(tree, Sectors[0].Spectators.Filled, pool);

    /// <summary>The same in a layout that continues its own; null if that has another phase or symmetry.</summary>
    public Ensemble<T>? In(WilsonLayout<T> other, Wells<T> wells)
    {
        if (Use != (other.Space.IsInsulator ? SymmetryUse.Degenerate : SymmetryUse.Frozen)) return null;
        bool isAlike = other.Space.Species.SequenceEqual(Space.Species)
            && other.Space.Model.Origin!.Value.Axes.AgreesWith(Space.Model.Origin!.Value.Axes)
            && new SymmetryFinder<T>(other.Space).ParticleHole() is null == ParticleHole is null;
        return isAlike ? this with { Layout = other, Wells = Images.Distinct(other.Space, wells.All) } : null;
    }

    /// <summary>
    /// Its weights have gaps, so two cuts may keep the same states. And rounding in its axes turns a very weak field.
    /// </summary>
    private double FloorOfInsulator(double cut) => (Sectors[0].Tree.IsExact ? 0 : cut)
        + ImpurityScale.WellNoise * Space.Scale / ImpurityScale.Splitting(Space, Wells);

    private IEnumerable<Well> CloseToLowest => Wells.Skip(1).Where(other =>
        other.Energy - Wells[0].Energy < Math.Max(Resolution.LowestFrequency, IsCoarse ? CloseWells * Space.Width : 0));

    private IEnumerable<Symmetry> All => ParticleHole is null ? Exchanges : Exchanges.Append(ParticleHole);
}
