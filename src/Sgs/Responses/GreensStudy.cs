using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Operators;
using Sgs.Spectra;

namespace Sgs.Responses;

/// <summary>
/// The poles of the impurity's Green's function, as the mean over the symmetries of its ensemble. G, F and I are
/// averaged, and Σ is that of their mean.
/// </summary>
internal sealed class GreensStudy<T> : Study<T, GreensMatrix> where T : unmanaged, INumberBase<T>
{
    /// <summary>Letting one flavour stand for others may take this share of the aim.</summary>
    private const double ShareOfAim = 0.2;

    /// <summary>
    /// In a row of baths the choice of flavours is kept up to so many times that, lest the result jump.
    /// </summary>
    private const double Inertia = 2;

    private readonly Setup<T> setup;
    private readonly RowOrbit[] orbits;
    private readonly Partition partition;
    private readonly BathOfGreens[] baths;

    /// <summary>Whether adding a particle tells all, since taking one is its image.</summary>
    private readonly bool addsOnly;

    /// <summary>In a continued study, the last step in the bath before. It stands in for a first sweep.</summary>
    private readonly Step[] before = [];

    private Halves[] plan;
    private HalfTree[] trees = [];

    /// <summary>The last sweeps, the latest first.</summary>
    private Step[] steps = [];

    /// <summary>For each orbit, see <see cref="RowAlgebra{T}.StaticPart"/>.</summary>
    private Matrix<Complex>[]? staticParts;

    /// <param name="setup">The states and the frequencies.</param>
    /// <param name="rows">The model's rows that are wanted, each as its operator Ψ.</param>
    public GreensStudy(Setup<T> setup, Ladder[] rows) : this(setup, RowOrbit.Of(setup.Ensemble, rows))
    {
        addsOnly = Space.Paired || (Ensemble.ParticleHole is not null && (IsMean || !Ensemble.Sectors[0].Tree.IsExact));
        Half[] Side(int orbit, bool adds) => [.. orbits[orbit].Rows.Select((_, k) => new Half(orbit, k, adds))];
        Half[][] SetsOf(int orbit) => !addsOnly ? [Side(orbit, true), Side(orbit, false)]
            : IsMean ? [[.. Side(orbit, true), .. Side(orbit, false)]]
            : [Side(orbit, true)];
        Halves Seed(Half[] set) => Ensemble.Use == SymmetryUse.Degenerate || (IsMean && HasBlocks(set))
            ? Halves.All(set)
            : Halves.First(set);
        plan = [.. Indices.Range(orbits.Length).SelectMany(SetsOf).Select(Seed)];
        if (Ensemble.Use == SymmetryUse.Frozen)
            Choose(Response<T>.DensitiesOf(Ensemble.Sectors[0].Tree, setup.Pool), 1);
        Plant();
    }

    private GreensStudy(Setup<T> setup, RowOrbit[] orbits) : base(setup.Ensemble)
    {
        (this.setup, this.orbits, plan) = (setup, orbits, []);
        partition = RowOrbit.PartitionOf(Space);
        baths = GreensBaths.Of(Space, partition, Ensemble.Wells);
    }

    private GreensStudy(GreensStudy<T> earlier, Setup<T> setup) : this(setup, earlier.orbits)
    {
        (addsOnly, plan, staticParts, before) =
            (earlier.addsOnly, earlier.plan, earlier.staticParts, earlier.steps[..1]);
        Half[][] halves = Array.ConvertAll(earlier.trees, tree => tree.Halves);
        trees =
            TreesOf(halves, (k, sector, excitations) =>
                new(earlier.trees[k].Responses[sector], excitations, setup.OfResponses));
    }

    public override Response<T>[] Responses => [.. trees.SelectMany(tree => tree.Responses)];

    public override GreensMatrix Value
    {
        get
        {
            Step[] all = steps.Length > 1 ? steps : [.. steps, .. before];
            Trend trend = Ensemble.TrendOf([.. steps.Select(step => step.State)]);
            trend = trend with { Asymmetry = trend.Asymmetry + Asymmetry(all[0]) };
            double polarisation = Ensemble.Polarisation(all[0].State.Densities);
            BlockGreens Block(BathOfGreens bath, int b) =>
                new([.. all.Select(step => step.Poles[b])], bath, trend) { Polarisation = polarisation };
            return new(partition, [.. baths.Select(Block)]);
        }
    }

    public override double[]? Densities => Ensemble.Use == SymmetryUse.Degenerate ? null : steps[0].State.Densities;

    private ActiveSpace<T> Space => Ensemble.Space;
    private bool IsMean => Ensemble.Use is SymmetryUse.Frozen or SymmetryUse.Degenerate;

    public override Study<T, GreensMatrix> ContinuedIn(Setup<T> next) => new GreensStudy<T>(this, next);

    public override void Prepare()
    {
        if (Ensemble.Use != SymmetryUse.Frozen || steps.Concat(before).FirstOrDefault() is not { } last) return;
        Choose(last.State.Densities, steps is [] ? Inertia : 1);
        Plant();
    }

    public override void Record(SweepResult[] sweeps, double cut, bool replacesLast)
    {
        SweptState state = Ensemble.StateAfter(sweeps, cut);
        Dictionary<Half, PoleSet> found = trees.Zip(sweeps.Chunk(Ensemble.Sectors.Length), PolesOf)
            .SelectMany(own => own).ToDictionary();
        (Matrix<Complex> Static, PoleSet Poles)[] means = setup.Pool.Map(orbits.Length, orbit =>
        {
            PoleSet mean = Mean(orbit, found, state.Densities);
            return (AlgebraOf(orbit, 0).StaticPart(mean), AlgebraOf(orbit, 0).ByDyson(mean));
        });
        staticParts = Array.ConvertAll(means, mean => mean.Static);
        Array.ForEach(trees, SubtractStaticParts);

        BlockPoles OfBlock(int b) => new(partition.ImpurityRows[b].Length, [.. orbits
            .Zip(means, (orbit, mean) => new PolePart(mean.Poles, orbit.Copies(Space, partition, b)))
            .Where(part => part.Copies.Length > 0)]);
        BlockPoles[] blocks = Array.ConvertAll(Indices.Range(partition.Blocks), OfBlock);
        steps = With(new(blocks, state, sweeps[0].Gap), steps, replacesLast);
    }

    /// <summary>The relative error of letting the halves that were solved stand for the others.</summary>
    private double Asymmetry(Step last)
    {
        if (IsMean) return plan.Max(set => set.Error(WeightsAt(last.State.Densities)));
        return Ensemble.HasPartners || last.Gap <= Ensemble.Degeneracy ? 0 : Ensemble.Asymmetry(last.State.Densities);
    }

    private Func<Half, double> WeightsAt(double[] densities) => half => orbits[half.Orbit].Rows[half.Partner]
        .Select(row => densities[Array.IndexOf(Space.Species, row.Mode)]).Average(n => half.Adds ? 1 - n : n);

    /// <summary>A block of several rows is more than its weight, so all its partners are solved.</summary>
    private bool HasBlocks(Half[] halves) => orbits[halves[0].Orbit].Rows[0].Length > 1;

    /// <summary>Chooses the halves that are solved in a metal.</summary>
    /// <param name="densities">Those of the state.</param>
    /// <param name="inertia">A choice changes only for so many times the allowed error, or that share of it.</param>
    private void Choose(double[] densities, double inertia)
    {
        Func<Half, double> weight = WeightsAt(densities);
        double allowed = ShareOfAim * setup.Aim;
        Halves Next(Halves set) => trees is [] || set.Error(weight) > inertia * allowed
            ? set.Chosen(weight, allowed)
            : new[] { set, set.Chosen(weight, allowed / inertia) }.MinBy(own => own.Solved.Length)!;
        plan = Array.ConvertAll(plan, set => HasBlocks(set.Members) ? set : Next(set));
    }

    /// <summary>
    /// Gives the planned halves their trees. Copies of a degenerate state would drift apart, so there all share one. On
    /// many orbitals each half has its own, whose tensors are then several times smaller.
    /// </summary>
    private void Plant()
    {
        Half Owner(Half half) => Ensemble.Use == SymmetryUse.Degenerate ? default
            : Ensemble.IsCoarse ? half
            : half with { Adds = true };
        IEnumerable<Half> solved = plan.SelectMany(set => set.Solved, (_, one) => one.Half).OrderBy(half => !half.Adds);
        Half[][] all = [.. solved.GroupBy(Owner, (_, halves) => halves.ToArray())];
        HalfTree? Known(Half[] halves) => Array.Find(trees, tree => tree.Halves.SequenceEqual(halves));
        Half[][] fresh = Array.FindAll(all, halves => Known(halves) is null);
        HalfTree[] planted = TreesOf(fresh, (_, sector, excitations) => trees is [var first, ..]
            ? first.Responses[sector].For(excitations)
            : new(Ensemble.Sectors[sector], excitations, setup.OfResponses));
        trees = Array.ConvertAll(all, halves => Known(halves) ?? planted[Array.IndexOf(fresh, halves)]);
    }

    /// <param name="halves">Those of each tree.</param>
    /// <param name="respond">Sets up the response of a tree in a sector.</param>
    private HalfTree[] TreesOf(Half[][] halves, Func<int, int, Excitation<T>[], Response<T>> respond)
    {
        RowExcitations<T> Of(Half half) => new(Ensemble.Layout, orbits[half.Orbit].Rows[half.Partner], half.Adds);
        RowExcitations<T>[][][] all =
            setup.Pool.Map(halves.Length, k =>
                Array.ConvertAll(Ensemble.Sectors, _ => Array.ConvertAll(halves[k], Of)));
        Response<T>[] ResponsesOf(int k) =>
            [.. all[k].Select((own, s) => respond(k, s, [.. own.SelectMany(one => one.All)]))];
        HalfTree[] made = [.. halves.Select((own, k) => new HalfTree(own, all[k], ResponsesOf(k)))];
        Array.ForEach(made, SubtractStaticParts);
        return made;
    }

    private void SubtractStaticParts(HalfTree tree)
    {
        foreach (RowExcitations<T>[] ofSector in staticParts is null ? [] : tree.Excitations)
            foreach ((Half half, RowExcitations<T> own) in tree.Halves.Zip(ofSector))
                own.Subtract(orbits[half.Orbit].Maps[half.Partner].Image(staticParts![half.Orbit]));
    }

    /// <summary>The poles of each half of a tree, as the mean over the members of the multiplet.</summary>
    private IEnumerable<(Half, PoleSet)> PolesOf(HalfTree tree, SweepResult[] sweeps)
    {
        RowExcitations<T>[] all = tree.Excitations[0];
        foreach ((int k, Half half) in tree.Halves.Index())
        {
            int first = all[..k].Sum(one => one.All.Length);
            PoleSet Weighted(Spectrum[] spectra, double weight) =>
                PoleSet.Mix([all[k].Poles(spectra[first..])], weight);
            IEnumerable<double> weights = Ensemble.Weights.SelectMany(ofSector => ofSector);
            yield return (half, PoleSet.Mix([.. sweeps.SelectMany(sweep => sweep.Spectra).Zip(weights, Weighted)], 1));
        }
    }

    /// <summary>On the rows of an orbit's first partner, with their weights summing to one exactly.</summary>
    private PoleSet Mean(int orbit, Dictionary<Half, PoleSet> found, double[] densities)
    {
        PoleSet Taken(PoleSet added, int partner) => Space.Paired
            ? added.NambuConjugate()
            : AlgebraOf(orbit, partner).ParticleHoleImage(added, Ensemble.ParticleHole!);
        PoleSet OnFirst(Half half) => (addsOnly && !half.Adds ? Taken(found[half], half.Partner) : found[half])
            .Image(orbits[orbit].Maps[half.Partner].Inverse);
        PoleSet Mixed(Halves set)
        {
            PoleSet[] parts = Array.ConvertAll(set.Solved, one => OnFirst(one.Half));
            double[] factors = Ensemble is { Use: SymmetryUse.Frozen } && (parts.Length > 1 || Ensemble.IsCoarse)
                ? set.Factors(Array.ConvertAll(parts, part => part.Weight), set.Members.Average(WeightsAt(densities)))
                : Array.ConvertAll(set.Solved, one => one.Share);
            return PoleSet.Mix([.. parts.Zip(factors, (part, factor) => PoleSet.Mix([part], factor))], 1);
        }
        PoleSet mean = PoleSet.Mix([.. plan.Where(set => set.Members[0].Orbit == orbit).Select(Mixed)], 1);
        if (addsOnly) mean = PoleSet.Mix([mean, Taken(mean, 0)], 1);
        if (orbits[orbit].Reversal is { } reversal) mean = PoleSet.Mix([mean, mean.Image(reversal)], 0.5);
        mean = mean.Without(RowAlgebra<T>.NoWeight);
        return (Ensemble.IsCoarse || Ensemble.Use == SymmetryUse.Degenerate ? mean.Thinned() : mean).Normalised();
    }

    private RowAlgebra<T> AlgebraOf(int orbit, int partner) => new(Space, orbits[orbit].Rows[partner]);

    /// <summary>Halves that are swept together, with their excitations and their response in each sector.</summary>
    private sealed record HalfTree(Half[] Halves, RowExcitations<T>[][] Excitations, Response<T>[] Responses);

    /// <summary>What a sweep of all trees gave: the poles of each block, and the state's numbers.</summary>
    private sealed record Step(BlockPoles[] Poles, SweptState State, double Gap);
}
