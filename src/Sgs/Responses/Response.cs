using Sgs.LinearAlgebra;
using Sgs.Parallel;
using Sgs.Trees;

namespace Sgs.Responses;

/// <summary>The frequencies over which a response is wanted.</summary>
/// <param name="Lowest">The lowest.</param>
/// <param name="Highest">The highest at which the impurity has structure of its own.</param>
/// <param name="OnRealAxis">
/// Whether the poles themselves matter, and not only their sum at imaginary frequencies.
/// </param>
/// <param name="MovesShifts">See <see cref="Schedule.MovesShifts"/>.</param>
/// <param name="HoldsBonds">See <see cref="Schedule.HoldsBonds"/>.</param>
internal sealed record Window(double Lowest, double Highest, bool OnRealAxis, bool MovesShifts, bool HoldsBonds);

/// <summary>
/// The states of one sector with the correction vectors of some excitations, refined a cut at a time.
/// </summary>
internal sealed class Response<T> where T : unmanaged, INumberBase<T>
{
    /// <summary>The ratio of neighbouring shifts in the sweeps, and where the poles are found.</summary>
    private const double SweptRatio = 6, SweptRatioOnRealAxis = 3, FineRatio = 2.5, FineRatioOnRealAxis = 1.5;

    /// <summary>
    /// The powers of H on each source among which the poles are found, and all of them in a tiny tensor.
    /// </summary>
    private const int Powers = 4, PowersOnRealAxis = 30, TinyTensor = 300;

    /// <summary>
    /// The vectors of the poles are solved for until a step gains less than this share, or so many steps.
    /// </summary>
    private const double FineGoal = 1e-7;
    private const int FineSteps = 40;

    /// <summary>A pole with less than this share of the weight does not move the threshold.</summary>
    private const double FaintPole = 1e-10;

    /// <summary>The weight of a vector that is wanted only roughly, beside one that gives the self-energy.</summary>
    private const double RoughWeight = 0.01;

    private readonly Excitation<T>[] excitations;
    private readonly Setup<T> setup;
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

    /// <summary>The distance of the shifts in their logarithm, as a share of the usual.</summary>
    private double spacing = 1;

    /// <param name="sector">The states.</param>
    /// <param name="excitations">What excites them.</param>
    /// <param name="setup">The frequencies, the seed and the threads.</param>
    public Response(SectorStates<T> sector, Excitation<T>[] excitations, Setup<T> setup)
        : this(sector.Tree, sector.Members, excitations, setup, setup.Rng.Fork())
    {
        // A closed shell has one state. Its partners in other wells were there to let it mix with them.
        if (setup.Ensemble.Space.IsClosedShell)
            (Tree, states) = (Tree with { Targets = Tree.Targets[..members] }, members);
    }

    /// <summary>Continues a response under the Hamiltonian of a layout that continues its own.</summary>
    public Response(Response<T> earlier, Excitation<T>[] excitations, Setup<T> setup)
        : this(earlier.Tree, earlier.members, excitations, setup, earlier.rng)
    {
        (states, corrections, sweeps) = (earlier.states, earlier.corrections, earlier.sweeps);
        (densities, isCarried) = (earlier.densities, true);
    }

    private Response(Tree<T> tree, int members, Excitation<T>[] excitations, Setup<T> setup, Rng rng)
    {
        (this.members, this.excitations, this.setup, this.rng) = (members, excitations, setup, rng);
        (Tree, states, window, pool) = (tree, tree.Targets.Length, setup.Window, setup.Pool);
    }

    public Tree<T> Tree { get; private set; }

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

    public SweepResult Sweep(double cut)
    {
        bool holds = isCarried && sweeps > 0 && window.HoldsBonds;
        if (isCarried) (Tree, isCarried) = (Tree.Under(setup.Ensemble.Layout.Hamiltonian, pool), false);
        PlaceCorrections(cut);
        Tree = holds ? SweepOf(Problem(cut), cut).AtRoot() : SweepOf(Problem(cut), cut).Run();
        densities = DensitiesOf(Tree, pool);
        sweeps++;
        double gap = states > members ? Tree.Targets[members].Energy - Tree.Energy : double.MaxValue;
        double targets = Tree.Targets.Length, held = Tree.Entries + targets * Tree.LargestTensor;
        Spectrum[][] spectra = Spectra(cut);
        foreach ((int e, Excitation<T> excitation) in excitations.Index())
        {
            double lowest = spectra.Min(ofMember => Onset(ofMember[e]));
            excitation.Threshold = lowest < -window.Lowest / 2 ? lowest : 0;
        }
        return new SweepResult(spectra, Tree.Energy, gap, targets * Tree.Entries, held, densities);
    }

    /// <summary>The spectrum of each excitation, for each member.</summary>
    private Spectrum[][] Spectra(double cut)
    {
        Spectrum[][] spectra = [.. Indices.Range(members).Select(_ => new Spectrum[excitations.Length])];
        int[][] byAnchor =
            [.. Indices.Range(excitations.Length).GroupBy(e => excitations[e].Anchor, (_, alike) => alike.ToArray())];
        foreach (int[] own in byAnchor)
        {
            Sweep<T> sweep = SweepOf(Problem(cut, holdsStates: byAnchor.Length > 1), cut);
            (Centre<T> centre, Target<T>[] targets) = sweep.Visit(excitations[own[0]].Anchor);
            pool.For(members * own.Length, (item, _) =>
            {
                (int member, int e) = (item / own.Length, own[item % own.Length]);
                spectra[member][e] = SpectrumOf(centre, targets, member, e);
            });
        }
        return spectra;
    }

    private static double Onset(Spectrum spectrum)
    {
        double faint = FaintPole * Vectors.SquaredNorm<Complex>(spectrum.Amplitudes.Data);
        bool Counts(double _, int n) => Vectors.SquaredNorm(spectrum.Amplitudes.Row(n)) > faint;
        return spectrum.Energies.Where(Counts).Append(0).Min();
    }

    private static IEnumerable<double> Geometric(double from, double to, double ratio)
    {
        for (double shift = from; shift == from || shift < to; shift *= ratio) yield return shift;
    }

    private Sweep<T> SweepOf(CorrectionVectors<T> problem, double cut) =>
        new(Tree, problem, cut, rng, pool) { Expansion = SectorStates<T>.Expansion(Tree.Hamiltonian.Space, densities) };

    private CorrectionVectors<T> Problem(double cut, bool holdsStates = false) =>
        new(SectorStates<T>.Problem(Tree, states, members, cut), states, excitations, corrections, cut)
        {
            IsNew = sweeps < 2,
            HoldsStates = holdsStates,
        };

    /// <summary>
    /// Truncation shifts a pole by about the cut times the bandwidth, so no shift is smaller than that, and a larger
    /// one needs less weight. Each vector starts from the nearest of the sweep before.
    /// </summary>
    private void PlaceCorrections(double cut)
    {
        if (Tree.IsExact) return;
        double ratio = Math.Pow(window.OnRealAxis ? SweptRatioOnRealAxis : SweptRatio, spacing);
        double lowest = Math.Max(window.Lowest, SectorStates<T>.Noise(Tree, cut));
        double stagger = window.MovesShifts && sweeps % 2 == 1 ? Math.Sqrt(ratio) : 1;
        double[] shifts = [.. Geometric(lowest * stagger, window.Highest, ratio)];
        double power = !window.OnRealAxis ? 1 : setup.Ensemble.IsCoarse ? 0.5 : 0;
        double WeightOf(double shift) => Math.Pow(shifts[0] / shift, power);
        Correction[] placed = [..
            from member in Indices.Range(members)
            from e in Indices.Range(excitations.Length)
            from source in Indices.Range(excitations[e].Operators.Length)
            where excitations[e].Operators[source] is not null
            let isRough = source < excitations[e].Rough
            from shift in isRough && setup.Ensemble.IsCoarse ? shifts[..1] : shifts
            select new Correction(member, e, source, shift, (isRough ? RoughWeight : 1) * WeightOf(shift))];
        Tree = Tree with { Targets = [.. Tree.Targets[..states], .. placed.Select(Guess)] };
        corrections = placed;
    }

    private Target<T> Guess(Correction wanted)
    {
        bool IsAlike(int c) => corrections[c] with { Shift = wanted.Shift, Weight = wanted.Weight } == wanted;
        int[] alike = Indices.Where(corrections.Length, IsAlike);
        if (alike.Length > 0)
            return Tree.Targets[states + alike.MinBy(c => Math.Abs(Math.Log(corrections[c].Shift / wanted.Shift)))];
        Charge total = Tree.Ground.Total + excitations[wanted.Excitation].Flux;
        return new Target<T>(BlockMatrix<T>.State(Tree.Root.Space, Tree.Third.Space, total), total, Weight: 0);
    }

    /// <summary>
    /// H is diagonalised among the sources, their first images, the correction vectors, and more of those at finer
    /// shifts. The result is causal, and its error is of second order in that of the vectors.
    /// </summary>
    private Spectrum SpectrumOf(Centre<T> centre, Target<T>[] targets, int member, int e)
    {
        Target<T>[] sources = CorrectionVectors<T>.Sources(centre, excitations[e], targets[..members], member);
        BlockMatrix<T> layout = sources[0].Amplitudes;
        List<T[]> excluded = CorrectionVectors<T>.Excluded(excitations[e], targets[..members]);
        RitzSpace<T> span = new(centre, layout, targets[member].Energy) { Excluded = excluded };
        int entries = layout.Blocks.Sum(block => block.Rows * block.Columns);
        bool wantsMany = window.OnRealAxis || Tree.IsExact;
        int powers = entries <= TinyTensor ? entries : wantsMany ? PowersOnRealAxis : Powers;
        T[][] block = Array.ConvertAll(sources, source => source.Amplitudes.Data);
        for (int power = 0; power < powers && block.Length > 0; power++)
            block = [.. block.Select(span.Add).OfType<T[]>()];
        if (block.Length > 0)
        {
            bool IsOwn(int c) => corrections[c].Member == member && corrections[c].Excitation == e;
            foreach (int c in Indices.Where(corrections.Length, IsOwn))
                span.Add(targets[states + c].Amplitudes.Data);
            foreach (T[] vector in FinerVectors(centre, span, sources, targets[member].Energy, e)) span.Add(vector);
        }
        (double[] energies, Matrix<T> vectors) = span.Diagonalise();
        return new Spectrum(energies, vectors.AdjointTimes(Projections(span, sources)).ToComplex());
    }

    private static Matrix<T> Projections(RitzSpace<T> span, Target<T>[] sources) => Matrix<T>.Beside(
        span.Count, Array.ConvertAll(sources, source =>
            new Matrix<T>(span.Count, 1, span.Project(source.Amplitudes.Data))));

    private T[][] FinerVectors(Centre<T> centre, RitzSpace<T> span, Target<T>[] sources, double energy, int e)
    {
        (double[] energies, Matrix<T> vectors) = span.Diagonalise();
        double threshold = excitations[e].Threshold;
        double ratio = Math.Pow(window.OnRealAxis ? FineRatioOnRealAxis : FineRatio, Math.Sqrt(spacing));
        List<T[]> earlier = [];
        List<Shifted<T>> equations = [];
        foreach (Target<T> source in sources)
        {
            T[] unit = [.. source.Amplitudes.Data];
            if (!Davidson.Orthonormalise(unit, earlier)) continue;
            earlier.Add(unit);
            Matrix<T> weights = vectors.AdjointTimes(new Matrix<T>(span.Count, 1, span.Project(unit)));
            foreach (double shift in Geometric(window.Lowest / 2, ratio * window.Highest, ratio))
            {
                double[] factors = Array.ConvertAll(energies, level => 1 / (Math.Abs(level - threshold) + shift));
                equations.Add(new(unit, shift, span.Combine((vectors * weights.ScaleRows(factors)).Data), FineGoal));
            }
        }
        ShiftedSystem<T> system = new(centre, sources[0].Amplitudes, energy + threshold, span.Excluded);
        return system.Solve([.. equations], FineSteps);
    }
}
