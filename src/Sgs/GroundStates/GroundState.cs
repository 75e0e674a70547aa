using System.Collections.Concurrent;
using Sgs.Baths;
using Sgs.GroundStates;
using Sgs.Levels;
using Sgs.Operators;
using Sgs.Parallel;
using Sgs.Responses;
using Sgs.Solving;
using Sgs.Spectra;
using Sgs.Trees;

namespace Sgs;

/// <summary>The lowest state that a solve found, with its energy and what is known of its error.</summary>
public sealed class GroundState
{
    /// <summary>
    /// Sweeps amplify rounding to a part of their error, and a saved state is to give the numbers of its solve. So a
    /// response is told only so many digits of the densities.
    /// </summary>
    private const int DigitsOfHint = 4;

    private readonly ISolution solution;
    private readonly ConcurrentDictionary<(Ladder, bool), GreensMatrix> greens = [];

    internal GroundState(Outcome outcome)
    {
        (solution, Summary) = outcome;
        State = State.Of(solution.State);
    }

    /// <summary>The variational energy of the whole system: an upper bound, never an extrapolation.</summary>
    public double Energy => Summary.Energy;

    /// <summary>The estimate of <see cref="Energy"/> minus the exact energy.</summary>
    public double EnergyError => Summary.EnergyError;

    /// <summary>The extrapolation of the energy to zero variance.</summary>
    public double EnergyEstimate => Summary.EnergyEstimate;

    /// <summary>⟨H²⟩ − ⟨H⟩² of the whole system.</summary>
    public double Variance => Summary.Variance;

    /// <summary>Whether the tolerance was met, and every rival sector ruled out or found degenerate.</summary>
    public bool Converged => Summary.Converged;

    /// <summary>The number of Gaussian states, not counting their symmetry images.</summary>
    public int Rank => Summary.Rank;

    /// <summary>The number of fermion modes that are not frozen.</summary>
    public int ActiveModes => Summary.ActiveModes;

    /// <summary>The state's conserved numbers.</summary>
    public Sector Sector => Summary.Sector;

    /// <summary>What a user should know before trusting the result.</summary>
    public IReadOnlyList<string> Warnings => Summary.Warnings;

    /// <summary>The growth of the state, rank by rank.</summary>
    public IReadOnlyList<SolveProgress> History => Summary.History;

    /// <summary>The state, for measurements.</summary>
    public State State { get; }

    internal Summary Summary { get; }

    internal SolverOptions Options => solution.Options;

    /// <summary>The options of its responses, which a later job may set otherwise than the solve did.</summary>
    internal SolverOptions ResponseOptions { get => field ?? Options; set; }

    internal IResponses Responses => ResponsesWith(ResponseOptions);

    internal StaticErrors Statics => field ??= solution.Problem is ActiveSpace<double> real
        ? StaticErrors.Of(real, solution, Summary)
        : StaticErrors.Of((ActiveSpace<Complex>)solution.Problem, solution, Summary);

    /// <summary>The same, or for a state without sites its own errors of what lies on the impurity.</summary>
    internal IStatics OwnStatics => solution as IStatics ?? Statics;

    /// <summary>
    /// Whether results are the mean over the impurity's symmetries: in a continuous bath, unless a sector is fixed.
    /// </summary>
    internal bool IsMean => State.Model.StarOrbitals > 0 && Recipe.Sector == new Sector();

    private Func<SolverOptions, IResponses> ResponsesWith => field ??= solution.Problem is ActiveSpace<double> real
        ? ResponsesIn(real)
        : ResponsesIn((ActiveSpace<Complex>)solution.Problem);

    /// <summary>The search that it is the first level of, if it is.</summary>
    internal ILevelStudy? OwnLevels => (solution as LevelSolution)?.Study;

    internal ActiveRecipe Recipe => solution.Recipe;

    /// <inheritdoc cref="ISolution.HasSites"/>
    internal bool HasSites => solution.HasSites;

    /// <summary>Finds the lowest state of a model.</summary>
    /// <param name="model">The model.</param>
    /// <param name="options">The tolerance, the sector and the limits.</param>
    /// <param name="progress">Told of each rank.</param>
    /// <param name="cancellation">
    /// Ends the search as a time limit does: the best state so far is returned, marked as not converged.
    /// </param>
    /// <exception cref="InputException">
    /// An option is out of range, the sector is impossible, or the model does not fit in memory.
    /// </exception>
    public static GroundState Find(
        Model model,
        SolverOptions? options = null,
        IProgress<SolveProgress>? progress = null,
        CancellationToken cancellation = default) =>
        Solve(model, options ?? new(), null, progress, cancellation);

    /// <summary>
    /// Continues from this state, for instance to a tighter tolerance. The sector asked for must be the same as before.
    /// </summary>
    /// <inheritdoc cref="Find"/>
    public GroundState Resume(
        SolverOptions options, IProgress<SolveProgress>? progress = null, CancellationToken cancellation = default) =>
        Solve(State.Model, options, Snapshot(), progress, cancellation);

    /// <summary>
    /// The Green's function ⟨⟨a; b⟩⟩ of two ladder operators of the impurity: <c>C(0, Up), Cdag(0, Up)</c> for the
    /// usual one, and <c>C(0, Up), C(0, Down)</c> for the anomalous one.
    /// </summary>
    /// <param name="a">
    /// A creation or annihilation operator on an interacting mode, or on one of
    /// <see cref="SolverOptions.GreensFunctionSites"/>.
    /// </param>
    /// <param name="b">Another.</param>
    /// <param name="averageMultiplet">Whether to average over all degenerate ground states.</param>
    public GreensFunction GreensFunction(Operator a, Operator b, bool averageMultiplet = false)
    {
        (Ladder left, Ladder right) = (Single(a), Single(b));
        GreensMatrix Solve((Ladder, bool) _)
        {
            IEnumerable<NamedError> Errors(GreensMatrix found) => found.Diagonal(left.Mode).ErrorsAtAllFrequencies();
            Goal<GreensMatrix> goal = new("the Green's function", Errors)
            {
                LowestFrequency = ResponseOptions.LowestFrequency,
                Average = averageMultiplet,
            };
            return Responses.Greens([left], goal).Value;
        }
        return greens.GetOrAdd((left, averageMultiplet), Solve).Element(left, right);
    }

    /// <summary>The response of an operator to a field that couples to it, with no such field applied.</summary>
    /// <param name="value">
    /// A Hermitian operator on the interacting modes, or on <see cref="SolverOptions.GreensFunctionSites"/>.
    /// </param>
    /// <param name="matsubara">The frequencies at which it will be asked for, beside zero.</param>
    public Susceptibility Susceptibility(Operator value, IReadOnlyList<double>? matsubara = null)
    {
        ArgumentNullException.ThrowIfNull(value);
        State.Model.RequireObservable(value);
        if (value.Modes.Where(mode => !IsInImpurity(mode)).Select(State.Model.SiteOf).ToArray() is [int site, ..])
            throw new InputException($"site {site} was compressed into the bath; name it in GreensFunctionSites first");
        return Responses.Susceptibility("the susceptibility", value, average: false, [.. matsubara ?? []]).Value;
    }

    /// <summary>
    /// The lowest states of all sectors, or of the one that was asked for, each to the tolerance. They begin with the
    /// ground state, and each member of a multiplet counts.
    /// </summary>
    /// <param name="count">How many.</param>
    /// <param name="operators">Those that are measured in each, beside the currents of any leads.</param>
    public IReadOnlyList<EnergyLevel> Levels(int count, IReadOnlyList<Operator>? operators = null)
    {
        foreach (Operator value in operators ?? []) State.Model.Require(value);
        (EnergyLevel[] levels, Verdict verdict) = LevelSolver.Find(this, count, [.. operators ?? []]);
        return Array.ConvertAll(levels, level => level with { Warnings = verdict.Warnings });
    }

    /// <summary>The linear conductance between the leads of a <see cref="Presets.Dot"/>.</summary>
    /// <exception cref="InputException">The dot's Green's function does not give it.</exception>
    public Conductance Conductance() => new ColdConductance(this).Find().Value;

    /// <summary>
    /// The responses of one state, as the mean over its images. In a gap that costs several orbitals far less than
    /// finding every member of the multiplet, unless their tree is exact.
    /// </summary>
    internal IResponses OfMean() =>
        HasSites && ActiveModes > WilsonLayout<double>.FewModes && State.Model.NeedsReservoir
            && Recipe.KeptModes.All(mode => mode < 2 * State.Model.StarOrbitals)
            ? InAxes(State.Model)(ResponseOptions)
            : Responses;

    internal Snapshot Snapshot(bool withWitnesses = true) => solution.Snapshot(Summary, withWitnesses);

    /// <summary>The operator whose value in the state is that of one in the ensemble of the state's images.</summary>
    internal Operator Mean(Operator value) => IsMean && value.Modes.All(mode => mode < 2 * State.Model.StarOrbitals)
        ? State.Model.Rotations.Mean(value)
        : value;

    internal bool IsInImpurity(Mode mode) => solution.IsInImpurity(mode);

    private static GroundState Solve(
        Model model, SolverOptions options, Snapshot? start, IProgress<SolveProgress>? progress, CancellationToken stop)
    {
        ArgumentNullException.ThrowIfNull(model);
        ArgumentNullException.ThrowIfNull(options);
        using RunControl control = new(options.TimeLimit, stop);
        return Solver.Run(model, options, new SolveContext(control) { Progress = progress, Start = start });
    }

    private Func<SolverOptions, IResponses> ResponsesIn<T>(ActiveSpace<T> own) where T : unmanaged, INumberBase<T>
    {
        if (own is { IsClosedShell: true, Model.Origin: null }) return InAxes(own.Model);
        (ActiveSpace<T> space, SectorHint hint) = TreeRecipe.ForResponses(own, solution, Summary);
        hint = hint with { Densities = Array.ConvertAll(hint.Densities, density => Math.Round(density, DigitsOfHint)) };
        Solved<T> solved = new(hint, Summary) { Ensemble = (solution as WilsonSolution<T>)?.Ensemble };
        return options => new ImpurityResponses<T>(space, solved, options);
    }

    private Func<SolverOptions, IResponses> InAxes(Model model) =>
        model.InAxes() is var own && own.IsReal ? InAxes<double>(own) : InAxes<Complex>(own);

    /// <summary>The solve's densities tell its well, in which the closed shell of a response begins.</summary>
    private Func<SolverOptions, IResponses> InAxes<T>(Model own) where T : unmanaged, INumberBase<T>
    {
        ActiveSpace<T> space = ActiveSpace<T>.OfShell(own);
        Operator Density(Mode species)
        {
            Mode mode = space.ModelMode(species);
            return own.Origin!.Value.Axes.InModel(Fermions.N(mode / 2, (Spin)(mode % 2)));
        }
        Complex[] found = solution.State.Expectations([.. space.Species.Select(Density)]);
        double[] densities = Array.ConvertAll(found, density => Math.Round(density.Real, DigitsOfHint));
        Solved<T> solved = new(new([], [], densities, FixesEveryCharge: true, IsDegenerate: false), Summary);
        return options => new ImpurityResponses<T>(space, solved, options);
    }

    private Ladder Single(Operator value)
    {
        ArgumentNullException.ThrowIfNull(value);
        State.Model.Require(value);
        if (value.Terms is not [{ Product.Length: 1 } term] || term.Coefficient != 1)
            throw new InputException("a Green's function takes single creation or annihilation operators");
        Ladder ladder = term.Product[0];
        int site = State.Model.SiteOf(ladder.Mode);
        if (State.Model.Spins.Contains(site))
            throw new InputException($"site {site} is a spin, which has no Green's function of electrons");
        if (solution.IsInImpurity(ladder.Mode)) return ladder;
        throw new InputException($"site {site} was compressed into the bath; name it in GreensFunctionSites first");
    }
}
