using Sgs.LinearAlgebra;
using Sgs.Parallel;
using Sgs.Trees;

namespace Sgs.Responses;

/// <summary>The tree, the frequencies, the seed and the threads of a response.</summary>
internal sealed record ResponseSetup<T>(WilsonLayout<T> Layout, Window Window, Rng Rng, WorkerPool Pool)
    where T : unmanaged, INumberBase<T>;

/// <summary>
/// The states of one sector with the correction vectors of some excitations, refined a cut at a time.
/// </summary>
internal sealed class Response<T> where T : unmanaged, INumberBase<T>
{
    /// <summary>The weight of what the bonds of excited states are expanded by, where flavours mix.</summary>
    public const double ExcitedExpansion = 3e-3;

    /// <summary>The ratio of neighbouring shifts.</summary>
    private const double SweptRatio = 6, SweptRatioOnRealAxis = 3;

    /// <summary>Shifts below this share of an excitation's mean energy all give one vector.</summary>
    private const double BelowMeanEnergy = 0.3;

    /// <summary>A pole with less than this share of the weight does not move the threshold.</summary>
    private const double FaintPole = 1e-10;

    /// <summary>The weight of a vector that is wanted only roughly, beside one that gives the self-energy.</summary>
    private const double RoughWeight = 0.01;

    /// <summary>Held bonds serve while the levels' moves change the state by less than this weight.</summary>
    private const double HeldDisplacement = 0.01;

    private readonly Excitation<T>[] excitations;
    private readonly ResponseSetup<T> setup;
    private readonly Window window;
    private readonly Rng rng;
    private readonly WorkerPool pool;
    private readonly int members;
    private int states;
    private Correction[] corrections = [];
    private int sweeps;
    private double[]? densities;

    /// <summary>Whether the tree is still that of an earlier Hamiltonian.</summary>
    private bool isCarried;

    /// <summary>Whether its one state is not the lowest of its sector.</summary>
    private bool isExcited;

    /// <summary>The distance of the shifts in their logarithm, as a share of the usual.</summary>
    private double spacing = 1;

    /// <param name="sector">The states.</param>
    /// <param name="excitations">What excites them.</param>
    /// <param name="setup">The frequencies, the seed and the threads.</param>
    public Response(SectorStates<T> sector, Excitation<T>[] excitations, ResponseSetup<T> setup)
        : this(sector.Tree, sector.Members, excitations, setup, setup.Rng.Fork())
    {
        // A closed shell has one state. Its partners in other wells were there to let it mix with them.
        if (setup.Layout.Space.IsClosedShell)
            (Tree, states) = (Tree with { Targets = Tree.Targets[..members] }, members);
    }

    /// <summary>Continues a response under the Hamiltonian of a layout that continues its own.</summary>
    public Response(Response<T> earlier, Excitation<T>[] excitations, ResponseSetup<T> setup)
        : this(earlier.Tree, earlier.members, excitations, setup, earlier.rng)
    {
        (states, corrections, sweeps) = (earlier.states, earlier.corrections, earlier.sweeps);
        (densities, isCarried) = (earlier.densities, true);
    }

    private Response(Tree<T> tree, int members, Excitation<T>[] excitations, ResponseSetup<T> setup, Rng rng)
    {
        (this.members, this.excitations, this.setup, this.rng) = (members, excitations, setup, rng);
        (Tree, states, window, pool) = (tree, tree.Targets.Length, setup.Window, setup.Pool);
    }

    public Tree<T> Tree { get; private set; }

    private double StateShare => SectorStates<T>.ShareOfCut(setup.Layout.Space);

    /// <summary>That of an <see cref="ExcitedState{T}"/>.</summary>
    public static Response<T> OfExcitedState(Tree<T> state, Excitation<T>[] excitations, ResponseSetup<T> setup) =>
        new(state, 1, excitations, setup, setup.Rng.Fork()) { isExcited = true };

    public static double[] DensitiesOf(Tree<T> tree, WorkerPool pool) =>
        Array.ConvertAll(Indices.Range(tree.Hamiltonian.Space.Species.Length), new Environments<T>(tree, pool).Density);

    /// <summary>Moves the shifts closer, to at most four times their usual number.</summary>
    public void NarrowShifts()
    {
        const double Closer = 0.7, Closest = 0.25;
        spacing = Math.Max(Closer * spacing, Closest);
    }

    /// <summary>Its present states, with other excitations.</summary>
    public Response<T> For(Excitation<T>[] others)
    {
        Tree<T> alone = Tree with { Targets = Tree.Targets[..states] };
        return new(alone, members, others, setup, setup.Rng.Fork()) { isCarried = isCarried };
    }

    /// <summary>A sweep without its poles.</summary>
    public void Grow(double cut)
    {
        bool holds = isCarried && sweeps > 0 && window.HoldsBonds
            && setup.Layout.Displacement < HeldDisplacement;
        if (isCarried) (Tree, isCarried) = (Tree.Under(setup.Layout.Hamiltonian, pool), false);
        PlaceCorrections(cut);
        Tree = holds ? SweepOf(Problem(cut), cut).AtRoot() : SweepOf(Problem(cut), cut).Run();
        densities = isExcited ? [] : DensitiesOf(Tree, pool);
        sweeps++;
    }

    public SweepResult Sweep(double cut)
    {
        Grow(cut);
        double gap = states > members ? Tree.Targets[members].Energy - Tree.Energy : double.MaxValue;
        double targets = Tree.Targets.Length, held = Tree.Entries + targets * Tree.LargestTensor;
        Spectrum[][] spectra = Spectra(cut);
        foreach ((int e, Excitation<T> excitation) in excitations.Index())
        {
            double lowest = spectra.Min(ofMember => Onset(ofMember[e]));
            excitation.Threshold = lowest < -window.Lowest / 2 ? lowest : 0;
            excitation.MeanEnergy = spectra.Min(ofMember => MeanEnergy(ofMember[e]));
        }
        return new SweepResult(spectra, Tree.Energy, gap, targets * Tree.Entries, held, densities!);
    }

    /// <summary>The spectrum of each excitation, for each member.</summary>
    private Spectrum[][] Spectra(double cut)
    {
        Spectrum[][] spectra = [.. Indices.Range(members).Select(_ => new Spectrum[excitations.Length])];
        int[][] byAnchor =
            [.. Indices.Range(excitations.Length).GroupBy(e => excitations[e].Anchor, (_, alike) => alike.ToArray())];
        Response<T>[] parts = byAnchor.Length == 1 ? [this] : Array.ConvertAll(byAnchor, Only);
        pool.For(parts.Length, (k, _) =>
        {
            foreach ((int member, Spectrum[] found) in parts[k].AtAnchor(cut, holdsStates: parts.Length > 1).Index())
                foreach ((int e, Spectrum spectrum) in byAnchor[k].Zip(found)) spectra[member][e] = spectrum;
        });
        return spectra;
    }

    /// <summary>Its present tree, with the vectors of only some excitations.</summary>
    private Response<T> Only(int[] some)
    {
        int[] kept = Indices.Where(corrections.Length, c => some.Contains(corrections[c].Excitation));
        Correction Renumbered(Correction one) => one with { Excitation = Array.IndexOf(some, one.Excitation) };
        Target<T>[] targets = [.. Tree.Targets[..states], .. kept.Select(c => Tree.Targets[states + c])];
        Tree<T> tree = Tree with { Targets = targets };
        return new(tree, members, Array.ConvertAll(some, e => excitations[e]), setup, rng.Fork())
        {
            states = states,
            corrections = Array.ConvertAll(kept, c => Renumbered(corrections[c])),
            sweeps = sweeps,
            densities = densities,
            spacing = spacing,
            isExcited = isExcited,
        };
    }

    /// <summary>The spectra of excitations that have one anchor.</summary>
    private Spectrum[][] AtAnchor(double cut, bool holdsStates)
    {
        (Centre<T> centre, Target<T>[] targets) = SweepOf(Problem(cut, holdsStates), cut).Visit(excitations[0].Anchor);
        PoleSearch<T> search = new(centre, targets[..members], window, spacing, Tree.IsExact);
        Spectrum Of(int item)
        {
            (int member, int e) = Math.DivRem(item, excitations.Length);
            bool IsOwn(int c) => corrections[c].Member == member && corrections[c].Excitation == e;
            Target<T>[] vectors = [.. Indices.Where(corrections.Length, IsOwn).Select(c => targets[states + c])];
            return search.Find(excitations[e], member, vectors);
        }
        return [.. pool.Map(members * excitations.Length, Of).Chunk(excitations.Length)];
    }

    /// <summary>The harmonic mean of a spectrum's energies, as the lowest frequency sees them.</summary>
    private double MeanEnergy(Spectrum spectrum)
    {
        double Weight(int n) => spectrum.Amplitudes[n, 0].AbsSquared();
        int[] poles = Indices.Range(spectrum.Energies.Length);
        double response = poles.Sum(n => Weight(n) / (Math.Abs(spectrum.Energies[n]) + window.Lowest));
        return response > 0 ? poles.Sum(Weight) / response : window.Highest;
    }

    private static double Onset(Spectrum spectrum)
    {
        double faint = FaintPole * Vectors.SquaredNorm<Complex>(spectrum.Amplitudes.Data);
        bool Counts(double _, int n) => Vectors.SquaredNorm(spectrum.Amplitudes.Row(n)) > faint;
        return spectrum.Energies.Where(Counts).Append(0).Min();
    }

    private Sweep<T> SweepOf(CorrectionVectors<T> problem, double cut) =>
        new(Tree, problem, StateShare * cut, rng, pool)
        {
            Expansion = isExcited && Tree.Hamiltonian.Space.IsCoarse
                ? ExcitedExpansion
                : SectorStates<T>.Expansion(Tree.Hamiltonian.Space, densities),
        };

    private CorrectionVectors<T> Problem(double cut, bool holdsStates = false)
    {
        LowestStates<T> lowest = SectorStates<T>.Problem(Tree, states, members, StateShare * cut);
        ILocalProblem<T> ofStates = isExcited ? new ExcitedState<T>(states - 1, lowest.Goal, Tree.IsExact) : lowest;
        return new(ofStates, states, members, excitations, corrections, cut)
        {
            Share = StateShare,
            IsNew = sweeps < 2,
            HoldsStates = holdsStates,
        };
    }

    /// <summary>
    /// Truncation shifts a pole by about the cut times the bandwidth, so no shift is smaller than that, and a larger
    /// one needs less weight. Each vector starts from the nearest of the sweep before.
    /// </summary>
    private void PlaceCorrections(double cut)
    {
        if (Tree.IsExact) return;
        double ratio = Math.Pow(window.OnRealAxis ? SweptRatioOnRealAxis : SweptRatio, spacing);
        double noise = SectorStates<T>.Noise(Tree, cut), lowest = Math.Max(window.Lowest, noise);
        double stagger = window.MovesShifts && sweeps % 2 == 1 ? Math.Sqrt(ratio) : 1;
        bool isCoarse = setup.Layout.Space.IsCoarse, isGapped = isCoarse && setup.Layout.Space.IsInsulator;
        double power = !window.OnRealAxis ? 1 : isCoarse ? 0.5 : 0;
        IEnumerable<Correction> Of(int member, int e, int source)
        {
            double ofGap = isGapped ? BelowMeanEnergy * (excitations[e].MeanEnergy ?? window.Highest) : 0;
            double[] shifts = [.. Window.Geometric(Math.Max(lowest, ofGap) * stagger, window.Highest, ratio)];
            bool isRough = source < excitations[e].Rough;
            double WeightOf(double shift) => (isRough ? RoughWeight : 1) * Math.Pow(shifts[0] / shift, power);

            double? low = window.StaticShare * excitations[e].MeanEnergy is double own ? Math.Max(own, noise) : null;
            IEnumerable<(double Shift, double Weight)> all =
                (isRough && isCoarse ? shifts[..1] : shifts).Select(shift => (shift, WeightOf(shift)));
            if (low < shifts[0] / 2) all = all.Prepend((low.Value, 1));

            // The state's images do not hold what a static response needs, nor does an insulator's near product.
            bool expands = !isRough && (isGapped || window.StaticShare is not null);
            return all.Select((one, k) => new Correction(member, e, source, one.Shift, one.Weight, expands && k == 0));
        }
        Correction[] placed = [..
            from member in Indices.Range(members)
            from e in Indices.Range(excitations.Length)
            from source in Indices.Range(excitations[e].Operators.Length)
            where excitations[e].Operators[source] is not null
            from correction in Of(member, e, source)
            select correction];
        Tree = Tree with { Targets = [.. Tree.Targets[..states], .. placed.Select(Guess)] };
        corrections = placed;
    }

    private Target<T> Guess(Correction wanted)
    {
        bool IsAlike(int c) => corrections[c].Origin == wanted.Origin;
        int[] alike = Indices.Where(corrections.Length, IsAlike);
        if (alike.Length > 0)
            return Tree.Targets[states + alike.MinBy(c => Math.Abs(Math.Log(corrections[c].Shift / wanted.Shift)))];
        Charge total = Tree.Ground.Total + excitations[wanted.Excitation].Flux;
        return new Target<T>(BlockMatrix<T>.State(Tree.Root.Space, Tree.Third.Space, total), total, Weight: 0);
    }
}
