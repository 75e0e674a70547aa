using Sgs.Baths;
using Sgs.Operators;
using Sgs.Spectra;
using Sgs.Trees;

namespace Sgs.Thermal;

/// <summary>An impurity in its fitted star, laid out as a tree, with the symmetries that spare it sectors.</summary>
internal sealed class ThermalImpurity<T> where T : unmanaged, INumberBase<T>
{
    private readonly ThermalProblem problem;
    private readonly Dictionary<Charge, (Charge, int)> images = [];

    /// <summary>For each symmetry, the species that each becomes.</summary>
    private readonly (int[] Targets, bool ExchangesHoles)[] maps;

    /// <param name="problem">The impurity and its star.</param>
    /// <param name="like">A layout whose trees are to be carried over.</param>
    public ThermalImpurity(ThermalProblem problem, WilsonLayout<T>? like = null)
    {
        this.problem = problem;
        Space = SpaceOf(problem.Fit.Star);
        Wells = new Wells<T>(Space).All;
        Layout = new(Space, Wells[0].Densities, like);
        List<Exchange> found = problem.Axes is null ? [] : new SymmetryFinder<T>(Space).Exchanges();
        ParticleHole = problem.Axes is null ? null : new SymmetryFinder<T>(Space).ParticleHole();
        Exchanges =
            [.. found.Select(one => one.Symmetry).Where(map => !map.Targets[0].Creates || Is(map, ParticleHole))];
        int Target(Symmetry map, Mode mode) => Array.IndexOf(Space.Species, map.Targets[Ladder.Annihilate(mode)].Mode);
        maps = [.. Exchanges.Select(map =>
            (Array.ConvertAll(Space.Species, mode => Target(map, mode)), map.Targets[0].Creates))];

        static bool Is(Symmetry map, Symmetry? other) => other?.Targets.SequenceEqual(map.Targets) == true;
    }

    public ThermalProblem Problem => problem;
    public double Temperature => problem.Temperature;
    public ActiveSpace<T> Space { get; }
    public Well[] Wells { get; }
    public WilsonLayout<T> Layout { get; }

    /// <summary>The same impurity in the levels that stand for its bath itself.</summary>
    public ActiveSpace<T> Finer => field ??= SpaceOf(problem.Fit.Finer);

    /// <summary>They generate the symmetries under which one sector stands for its images.</summary>
    public Symmetry[] Exchanges { get; }

    /// <summary>The one among them that turns each mode's particles into its holes, if there is one.</summary>
    public Symmetry? ParticleHole { get; }

    /// <summary>What a tree's energies lack of those that count from the ground state of the bath alone.</summary>
    public double Offset => Space.Constant + Layout.Hamiltonian.Constant;

    /// <summary>The energy of each excitation of the bath alone.</summary>
    public IEnumerable<double> BathExcitations =>
        Layout.Baths.SelectMany(bath => bath).Select(level => Math.Abs(Space.LevelOf(level)));

    /// <summary>∂H / ∂phase for each lead, on the active modes.</summary>
    public Term[][] Currents => field ??= problem.Model.Continuum!.Leads is { } leads
        ? Array.ConvertAll(PairedLevel.Currents(leads, problem.Fit.Star), current => Projection.Of(Space, current))
        : [];

    public FreeSpectrum Free => field ??= FreeSpectrum.Of(this);

    /// <summary>That of a sector, but for a constant. See <see cref="Responses.WilsonSectors{T}"/>.</summary>
    public Charge ChargeOf(int[] excess) =>
        excess.Zip(Layout.Hamiltonian.Charges, (count, charge) => count * charge).Aggregate((a, b) => a + b);

    /// <summary>A charge that names a sector with all its images, and how many those are.</summary>
    public (Charge Name, int Count) ImagesOf(int[] excess)
    {
        if (images.TryGetValue(ChargeOf(excess), out (Charge, int) known)) return known;
        HashSet<Charge> found = [ChargeOf(excess)];
        Queue<int[]> open = new([excess]);
        while (open.TryDequeue(out int[]? own))
            foreach ((int[] targets, bool exchangesHoles) in maps)
            {
                int[] image = new int[own.Length];
                foreach ((int s, Mode[] bath) in Layout.Baths.Index())
                    image[targets[s]] =
                        exchangesHoles ? 1 + bath.Length - 2 * bath.Count(Space.IsInSea) - own[s] : own[s];
                if (found.Add(ChargeOf(image))) open.Enqueue(image);
            }
        foreach (Charge charge in found) images[charge] = (ChargeOf(excess), found.Count);
        return images[ChargeOf(excess)];
    }

    /// <summary>
    /// The states of a sector. If their number grows no faster than exp(E / 2T), those above the top one weigh less
    /// than all that were found would at its energy. Free quasiparticles tell where it does grow faster.
    /// </summary>
    public Level[] LevelsOf(ThermalSector<T> sector)
    {
        Target<T>[] states = sector.Tree.Targets;
        double top = (states[^1].Energy - states[0].Energy) / Temperature;
        double above =
            sector.IsWhole ? 0 : Math.Max(states.Length, Free.Above(ChargeOf(sector.Excess), states.Length, top));
        int count = ImagesOf(sector.Excess).Count;
        return [.. states.Select((state, k) => new Level(state.Energy, count, k == states.Length - 1 ? above : 0))];
    }

    /// <summary>The lowest state of a sector that is not solved.</summary>
    public Level LevelOf(Candidate sector) =>
        new(sector.Energy, ImagesOf(sector.Excess).Count, Free.Above(ChargeOf(sector.Excess), 1, 0));

    /// <summary>By what share the fit of the bath, and its data, may change what lives at an energy.</summary>
    public ErrorEstimate EffectOfBath(double energy) =>
        new(0, problem.Fit.Effect, problem.Model.Continuum!.UncertaintyAt(Math.Max(energy, Math.PI * Temperature)));

    /// <summary>
    /// An operator of the user's model in the active modes, as its mean over the symmetries. Its value in one sector is
    /// the operator's own in all of that sector's images.
    /// </summary>
    public Term[] Mean(Operator value)
    {
        if (problem.Axes is not { } axes) return Space.ToActive(value.Terms);
        Term[] terms = Space.ToActive(axes.InAxes(axes.Group.Mean(value)).Terms);
        return ParticleHole is null ? terms : (0.5 * (Of(terms) + Of(ParticleHole.Image(terms)))).Terms;

        static Operator Of(Term[] own) => new(own, null);
    }

    /// <summary>The inverse of that, for an operator that may have no symmetry.</summary>
    public Operator InModel(Term[] terms) => problem.Axes?.InModel(Space.InModel(terms)) ?? Space.InModel(terms);

    private ActiveSpace<T> SpaceOf(StarModel star)
    {
        Model own = problem.ModelOf(star);
        CompressionBudget everyLevel = new(0, Math.PI * Temperature);
        return new(own, new(Partition.CheapestForm(own), new(), everyLevel, Mode.Range(star.Modes), Recombine: false));
    }
}
