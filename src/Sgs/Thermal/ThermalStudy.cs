using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Parallel;
using Sgs.Responses;
using Sgs.Solving;
using Sgs.Spectra;
using Sgs.Trees;

namespace Sgs.Thermal;

/// <summary>What the parts of a study have cost, in <see cref="Tree{T}.Work"/>.</summary>
/// <param name="Search">Finding its states.</param>
/// <param name="Sweep">One sweep of them all.</param>
/// <param name="Responses">Its present samples.</param>
/// <param name="Total">All that it has done.</param>
internal sealed record StudyCosts(double Search, double Sweep, double Responses, double Total)
{
    /// <summary>The most that a response has.</summary>
    public int Samples { get; init; }

    /// <summary>The largest <see cref="Quadrature.Error"/> of any.</summary>
    public double Unsampled { get; init; }

    /// <summary>Whether the memory allows a lower cut, or twice the states.</summary>
    public bool MayGrow { get; init; }
}

/// <summary>A study at a temperature, in real or in complex numbers.</summary>
internal interface IThermalStudy
{
    ThermalProblem Problem { get; }
    StudyCosts Costs { get; }

    /// <summary>The share of the weight that its states may lack.</summary>
    double Missing { get; }

    /// <summary>Takes the states as far as an effort asks.</summary>
    void FindStates(Effort effort);

    /// <summary>The same for the responses and the operators. It keeps what it has of them.</summary>
    void Measure(Effort effort);

    /// <summary>With the errors that the variants show, each times a share.</summary>
    ThermalResult Result(double[][] shares);

    SavedEnsemble Saved(Effort effort);

    /// <inheritdoc cref="ManyBodyDensity.Of"/>
    Matrix<Complex>[] ManyBodyDensityMatrix();
}

/// <summary>The states of an impurity in one fitted star, and their responses.</summary>
internal sealed class ThermalStudy<T> : IThermalStudy where T : unmanaged, INumberBase<T>
{
    /// <summary>A block of G that is wanted only for the entropy has this share of the samples.</summary>
    private const double ForEntropy = 0.25;

    /// <summary>So many samples give the static part of Σ, which the others need beforehand.</summary>
    private const int Pilots = 2;

    /// <summary>A state is not carried on if it has less than this share of the weight that may be missing.</summary>
    private const double Forgotten = 1e-3;

    /// <summary>The copies of its tensors that a sweep holds, times what a tenfold lower cut adds to them.</summary>
    private const double PeakCopies = 30;

    private readonly ThermalImpurity<T> impurity;
    private readonly ThermalGoal goal;
    private readonly SectorSearch<T> search;
    private readonly SharedWork shared;
    private readonly Rng rng;
    private readonly ThermalGreens<T> greens;
    private readonly ThermalSusceptibility<T>[] responding;
    private ThermalEnsemble<T> ensemble = null!;
    private Curve[][] susceptibilities = [];
    private Complex[][] operators = [], currents = [];
    private (double Energy, double Entropy)[] thermodynamics = [];
    private double responseCut, entropyOfData;

    /// <param name="problem">The impurity and its star.</param>
    /// <param name="goal">What is wanted.</param>
    /// <param name="effort">The first.</param>
    /// <param name="start">What it may begin with.</param>
    public ThermalStudy(ThermalProblem problem, ThermalGoal goal, Effort effort, StudyStart start)
    {
        (this.goal, shared, rng) = (goal, start.Shared, start.Rng);
        ThermalStudy<T>? earlier = start.Earlier as ThermalStudy<T>;
        if (earlier?.Problem.HasAxesOf(problem) != true) earlier = null;
        impurity = new(problem, earlier?.impurity.Layout);
        search = new(impurity, effort.Cut, shared, rng.Fork());
        if (impurity.Layout.Continues) search.Carry(earlier!.Populated(Forgotten * effort.Missing), goal.HasErrors);
        else if (start.Saved is { } saved) search.Restore(SavedSectors.Of(saved, impurity));
        greens = new(impurity, earlier?.greens);
        responding = Array.ConvertAll(goal.Responding, value => new ThermalSusceptibility<T>(impurity, value));
    }

    public ThermalProblem Problem => impurity.Problem;
    public double Missing => ensemble.Populations[(int)Variant.Best].Missing;

    public StudyCosts Costs
    {
        get
        {
            double held = shared.Pool.Size * Responses.Max(one => one.Held)
                + ensemble.Sectors.Max(one => one.Tree.Entries + one.Count * (double)one.Tree.LargestTensor)
                + ensemble.Sectors.Sum(one => one.Tree.Entries + one.Count * (double)one.Tree.LargestTensor) / 3;
            return new(
                search.Work,
                ensemble.Sectors.Sum(sector => sector.Tree.Work),
                Responses.Sum(one => one.Samples.Length * one.WorkOfSample),
                search.Work + Responses.Sum(one => one.Work))
            {
                Unsampled = Responses.Max(one => one.Unsampled),
                Samples = Responses.Max(one => one.Samples.Length),
                MayGrow = PeakCopies * Scalar.Bytes<T>() * held <= Memory.Available,
            };
        }
    }

    private ActiveSpace<T> Space => impurity.Space;
    private double Temperature => impurity.Temperature;
    private IEnumerable<ThermalResponse<T>> Responses => [.. greens.Orbits, .. responding];

    public void FindStates(Effort effort)
    {
        search.Complete(effort.Missing, effort.WorkOfSearch);
        while (!Schedule.Reaches(search.Cut, effort.Cut)) search.LowerCut();
        ensemble = search.Ensemble;
    }

    public void Measure(Effort effort)
    {
        foreach (ThermalResponse<T> response in responseCut == effort.ResponseCut ? [] : Responses) response.Forget();
        responseCut = effort.ResponseCut;
        Variant[] variants = goal.HasErrors ? Variants.All : [Variant.Best];
        Sampling<T> sampling = SamplingOf(effort);
        Sampling<T> pilot = sampling with { MostSamples = Pilots, Cuts = sampling.Cuts[..1] };
        foreach ((int k, ThermalOrbit<T> orbit) in greens.Orbits.Index())
        {
            bool isWanted = greens.Reaches(k, goal.Rows);
            if (isWanted && orbit.StaticPart is null && !ensemble.Sectors[0].Tree.IsExact)
            {
                greens.Solve(k, ensemble, pilot, [Variant.Best]);
                orbit.Forget();
            }
            int most = isWanted ? effort.MostSamples : Math.Max((int)(ForEntropy * effort.MostSamples), Pilots);
            greens.Solve(k, ensemble, sampling with { MostSamples = most }, variants);
        }
        static Curve Poles(PoleSum sum) => new(sum.Energies, [.. sum.Amplitudes.Data.Select(one => one.AbsSquared())]);
        susceptibilities =
            [.. responding.Select(one => Array.ConvertAll(one.Means(ensemble, sampling, variants), Poles))];
        operators = Array.ConvertAll(goal.Operators, value => ensemble.Means(value, variants.Length));
        currents = Array.ConvertAll(impurity.Currents, terms => ensemble.Means(terms, variants.Length));
        if (!goal.HasErrors) return;
        thermodynamics = StarThermodynamics.Of(ensemble, greens);
        entropyOfData = StarThermodynamics.EntropyOfData(impurity, greens);
    }

    public ThermalResult Result(double[][] shares)
    {
        // No cut tells states apart that lie closer than its noise.
        double noise = SectorStates<T>.Noise(ensemble.Sectors[0].Tree, Math.Max(search.Cut, responseCut));
        noise *= shares.Sum(own => own[(int)Variant.CoarserResponses]);
        Trend trend = new() { Shares = shares };
        Trend ofStatic = trend with { Floor = noise / (noise + 2 * Math.PI * Temperature) };
        ErrorEstimate ofBath = impurity.EffectOfBath(0);
        ErrorEstimate ErrorOf(IEnumerable<Complex> values, double size) =>
            new ErrorEstimate(trend.Change([.. values], (a, b) => (a - b).Magnitude), 0) + size * ofBath;
        Uncertain Of(Func<(double Energy, double Entropy), double> of, double unit) => thermodynamics is [] ? default
            : new(of(thermodynamics[0]),
                ErrorOf(thermodynamics.Select(one => (Complex)of(one)), unit * Space.Species.Length / 4));

        Uncertain WithData(Uncertain own, double unit) =>
            own with { Error = own.Error + new ErrorEstimate(0, 0, unit * entropyOfData) };

        // A relative change of the bath moves a value by no more than that share of its variance.
        ErrorEstimate OfOperator(Complex[] values, Operator value) =>
            ErrorOf(values, Math.Min(values[0].Magnitude, value.Size / 4));
        // The states' currents may cancel, and leave less than each of them feels of the bath.
        ErrorEstimate OfCurrent(Complex[] values) => ErrorOf(values, 3 * currents.Max(own => own[0].Magnitude));
        Susceptibility Susceptibility(Curve[] poles) =>
            new(poles, _ => ofBath, 0) { Trend = ofStatic, Temperature = Temperature };
        return new(
            greens.Value(trend with { Frozen = 1, Pinning = noise }),
            new([.. operators.Select(values => values[0])], [.. operators.Zip(goal.Operators, OfOperator)]),
            Array.ConvertAll(susceptibilities, Susceptibility),
            new(
                WithData(Of(one => one.Energy, Temperature), Temperature),
                Of(one => one.Energy - Temperature * one.Entropy, Temperature),
                WithData(Of(one => one.Entropy, 1), 1)))
        {
            Currents = new([.. currents.Select(values => values[0])], Array.ConvertAll(currents, OfCurrent)),
            Misfit = Problem.Fit.MisfitAt,
            States = ensemble.Levels.Sum(level => level.Images),
            Missing = Missing,
            LargestBond = ensemble.Sectors.Max(sector => sector.Tree.LargestBond),
            ActiveModes = Space.ActiveModes,
        };
    }

    public SavedEnsemble Saved(Effort effort) => SavedSectors.Save(ensemble, effort.Misfit, search.Cut);

    public Matrix<Complex>[] ManyBodyDensityMatrix()
    {
        const double Unsampled = 1e-3;
        const int MostSamples = 12;
        Quadrature few = new([.. Indices.Range(ensemble.Count).Select(ensemble.Features.OfImpurity)], ensemble.Weights);
        few.Choose(Unsampled, Problem.Orbitals > 2 ? MostSamples : int.MaxValue);
        Matrix<Complex>[][] each = shared.Pool.Map(few.Chosen.Count, k =>
            ManyBodyDensity.Of(Space, impurity.ParticleHole, ensemble.TreeOf(few.Chosen[k]), shared.Pool));
        double[] weights = few.Weights(ensemble.Weights);
        return [.. each[0]
            .Select((_, n) => each.Zip(weights, (own, weight) => weight * own[n]).Aggregate((a, b) => a + b))];
    }

    /// <summary>The sectors, each up to its first state of less than some weight.</summary>
    private IEnumerable<ThermalSector<T>> Populated(double least)
    {
        double highest = ensemble.Lowest - Temperature * Math.Log(least);
        return ensemble.Sectors.Select(sector => sector.UpTo(highest));
    }

    private Sampling<T> SamplingOf(Effort effort)
    {
        double interaction = Space.Interaction.Select(term => term.Coefficient.Magnitude).Append(0).Max();
        double highest = Math.Min(Space.Scale, 2 * (interaction + Space.Width));
        Window window = new(Math.PI * Temperature, highest, goal.OnRealAxis, MovesShifts: false, HoldsBonds: false)
        {
            IsSparing = true,
        };
        ResponseSetup<T> setup = new(impurity.Layout, window, rng, shared.Pool);
        double[] cuts = effort.ResponseCuts(withHalfStep: goal.HasErrors && Problem.Orbitals > 1);
        return new(effort.Unsampled, effort.MostSamples, cuts, setup, shared)
        {
            HasErrors = goal.HasErrors,
        };
    }
}

/// <summary>What a study begins with.</summary>
/// <param name="Shared">Those that share its states.</param>
/// <param name="Rng">For the noise.</param>
/// <param name="Earlier">The study of a similar problem.</param>
/// <param name="Saved">The states of the same problem, from a file.</param>
internal sealed record StudyStart(SharedWork Shared, Rng Rng, IThermalStudy? Earlier, SavedEnsemble? Saved);
