using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Parallel;
using Sgs.Solving;

namespace Sgs.Sums;

/// <summary>The paper's flat sum of Gaussian states, projected on the symmetries of each sector.</summary>
internal sealed class SumMethod<T> : IMethod where T : unmanaged, INumberBase<T>
{
    /// <summary>If ⟨S²⟩ is off by more than this, the cloud's sum rule can be off by more than 1e-4.</summary>
    private const double SharpSpin = 1.4e-4;

    /// <summary>The ridge on the amplitudes can shift an energy by about this many times itself.</summary>
    private const double RidgeError = 10;

    /// <summary>Carrying a state through the sites leaves this share of the largest energies as rounding.</summary>
    private const double CarryingError = 1e-12;

    /// <summary>
    /// The kernel may take this share of the memory; the rest is for the optimiser and the collector.
    /// </summary>
    private const double KernelShare = 1.0 / 3;

    /// <summary>Strong uniform and opposite potentials, in units of the scale, lead to distant mean fields.</summary>
    private static readonly Potentials[] DistantPotentials = [new(3, 3), new(-3, -3), new(3, -3), new(0, 0)];

    /// <summary>The sectors of so many wells are listed.</summary>
    private const int ListedWells = 8;

    private readonly SectorCatalogue<T> catalogue;
    private readonly MeanField<T> meanField;
    private readonly Rng rng;
    private readonly List<SumCandidate<T>> candidates = [];
    private readonly List<(Matrix<T>[] Fock, int[] Numbers)> meanFields = [];
    private readonly Dictionary<BigInteger, BigInteger> representatives = [];
    private readonly List<int[]> listed = [];
    private bool shortOfMemory;

    public SumMethod(ActiveSpace<T> space, SolverOptions options, IProcesses? processes)
    {
        catalogue = new SectorCatalogue<T>(space, options.Project);
        Functional = new(new ActiveHamiltonian<T>(space), options, new WorkerPool(options.Threads), processes);
        Optimiser = options.Method == SolverMethod.Flow ? new Flow<T>(Functional) : new Lbfgs<T>(Functional);
        meanField = new MeanField<T>(Functional.Hamiltonian);
        rng = new Rng(options.Seed);
        double rounding = ErrorBudget.RelativeRounding * Math.Abs(space.Constant) + RidgeError * Functional.Ridge;
        Budget = ErrorBudget.Of(space, options.Tolerance, rounding);
        MaxRank = options.MaxRank;
        Window = Root.Window(space);
    }

    public EnergyFunctional<T> Functional { get; }
    public IOptimiser<T> Optimiser { get; }
    public ActiveSpace<T> Space => Functional.Hamiltonian.Space;
    public ErrorBudget Budget { get; }
    public IReadOnlyList<ICandidate> Candidates => candidates;
    public double Work { get; private set; }

    public double Reproducibility => CarryingError * (Math.Abs(Space.Constant) + 2 * Functional.Hamiltonian.NormBound);
    public string Limit => shortOfMemory ? "a higher rank would not fit in memory" : "it reached max_rank";

    /// <summary>The rank that was asked for, or a lower one for want of memory.</summary>
    public int MaxRank { get; private set; }

    /// <summary>See <see cref="Root.Window"/>.</summary>
    public double Window { get; }

    private Well[] Wells => field ??= new Wells<T>(Space).All;

    public void Resume(Snapshot saved)
    {
        foreach (SumCandidate<T> resumed in Transfer.Candidates(saved, this, catalogue)) Adopt(resumed);
    }

    public void ListFirst()
    {
        foreach (SumCandidate<T> resumed in candidates) resumed.CompleteHistory();
        AddMeanField(new Potentials(0, 0));
        if (Space.HasOneSector)
        {
            if (candidates.Count == 0) Add(catalogue.ClosedShell());
            return;
        }
        if (!candidates.Exists(candidate => candidate.Rank == 0)) List([meanFields[0].Numbers]);

        // The mean field knows nothing of the sites held at one electron, and each may put it a particle off.
        for (int reach = 1; candidates.Count == 0; reach++)
        {
            if (reach > 2 * Limits.Spins + 2) throw Space.Recipe.Sector.Empty();
            List(catalogue.Neighbours(meanFields[0].Numbers, reach));
        }
    }

    public void ListDistant()
    {
        if (Space.HasOneSector) return;
        foreach (Potentials potentials in DistantPotentials) AddMeanField(potentials);
        foreach (Well well in Wells.Length > 1 ? Wells.Take(ListedWells) : [])
        {
            (Matrix<T>[] fock, Gaussian<T> state) = meanField.Converge(meanField.Fock(meanField.DensitiesOf(well)));
            meanFields.Add((fock, state.Numbers));
        }
        List(meanFields.ConvertAll(one => one.Numbers));
    }

    public void ListNeighbours(ICandidate candidate)
    {
        if (!Space.HasOneSector) List(catalogue.Neighbours(Own(candidate).Sector.Numbers));
    }

    public bool AddCloseRoots(ICandidate candidate) => Search()?.AddTo(Own(candidate)) == true;

    public void AddWitnesses(ICandidate result) => Own(result).LookAhead();

    public bool AddLowerWells(ICandidate rival, ICandidate lowest) =>
        Search()?.AddLowerTo(Own(rival), lowest.Energy) == true;

    public Summary Summarise(ICandidate candidate)
    {
        SumCandidate<T> best = Own(candidate);
        Convergence.Point last = best.Convergence.Last;
        return new Summary(
            best.Energy,
            best.Error + Budget.Fixed,
            EnergyEstimate: Math.Min(best.Energy, best.Convergence.Extrapolated),
            last.Variance.Total,
            Converged: false,
            best.Rank,
            best.Sector.Projector.Size,
            Space.ActiveModes,
            best.Superposition.Sector(),
            Warnings: [],
            best.Convergence.History(Budget.Fixed))
        {
            Method = Functional.Options.Method,
            Roots = best.Roots,
        };
    }

    public bool HasPartners(ICandidate candidate)
    {
        ActiveSector sector = Own(candidate).Sector;
        if (Space.HasOneSector) return false;
        bool hasImages = sector.Partners.Count > 0 || sector.Kramers;
        bool inSector = Own(candidate).Roots.Any(root => root.Excitation < Budget.Goal);
        return inSector || hasImages || new Reservoir<T>(Space).IsDegenerate(sector.Spectators);
    }

    public IEnumerable<string> Warnings(ICandidate candidate)
    {
        SumCandidate<T> best = Own(candidate);
        if (best.Convergence.Last.Rank != best.Rank)
            yield return $"the variance and the error are those of rank {best.Convergence.Last.Rank}";
        if (Space.HasOneSector) yield break;
        if (TotalSpin.Squared(best.Superposition, Functional.Pool) is not double squared) yield break;
        double sz = Math.Abs(best.Sector.Numbers[0] - best.Sector.Numbers[1]) / 2.0;
        double measuredSpin = Math.Sqrt(Math.Max(squared, 0) + 0.25) - 0.5;
        double spin = sz + Math.Max(0, Math.Round(measuredSpin - sz));
        double sharp = spin * (spin + 1), deviation = Math.Abs(squared - sharp);
        if (deviation > SharpSpin)
            yield return $"the state breaks spin rotation symmetry: <S^2> differs from {sharp} by {deviation:0.0e0}, "
                + "and sums of spin correlations may be off by as much; a tighter tolerance restores it";
    }

    public ISolution Solution(IReadOnlyList<ICandidate> lowest) =>
        new SumSolution<T>([.. lowest.Select(Own)], HasPartners(lowest[0]), Functional.Options, Functional.Pool);

    /// <summary>
    /// Lowers the limit to this rank if the next would not fit. Choosing new states holds about twice it.
    /// </summary>
    public void LimitRank(Gaussian<T>[] states, int images)
    {
        if (states.Length == 0 || states.Length >= MaxRank) return;
        double bytes = PairKernel<T>.Bytes(states[0], images, 2 * states.Length + 8);
        if (bytes >= KernelShare * Memory.Available) (MaxRank, shortOfMemory) = (states.Length, true);
    }

    /// <summary>Adds the work on one rank, and returns it.</summary>
    public double CountWork(int rank, int images, int steps)
    {
        // What a rank costs beside its optimiser's steps, in steps, and a state beside its pairs, in pairs.
        const double StepsPerRank = 10, PairsPerState = 32;

        // The seconds of a pair in a step, by itself and for each cube of a block's rows; of a term of V² in a pair;
        // and of a rank's mean fields, for each such cube.
        const double PerPair = 2e-7, PerCube = 3e-11, PerSquaredTerm = 1e-8, OfMeanFields = 1e-7;
        double arithmetic = Scalar.IsReal<T>() ? 1 : 4;
        double cubes = arithmetic * Space.Blocks.Sum(block => Math.Pow(block.Rows, 3));
        ActiveHamiltonian<T> h = Functional.Hamiltonian;
        double squared = h.FourLines is null ? arithmetic * h.InteractionSquared.Program.Steps.Length : 0;
        double work = (steps + StepsPerRank) * rank * (rank * images + PairsPerState) * (PerPair + PerCube * cubes)
            + (double)rank * rank * images * squared * PerSquaredTerm + OfMeanFields * cubes;
        Work += work;
        return work;
    }

    private static SumCandidate<T> Own(ICandidate candidate) => (SumCandidate<T>)candidate;

    private CloseRoots<T>? Search() =>
        Space.Interaction.Length > 0 && MaxRank > 1 ? new(this, Wells, rng.Fork()) : null;

    private void Adopt(SumCandidate<T> candidate)
    {
        candidates.Add(candidate);
        foreach (BigInteger label in candidate.Sector.Labels) representatives.TryAdd(label, candidate.Sector.Labels[0]);
    }

    private void Add(ActiveSector sector)
    {
        Rng own = rng.Fork();
        Adopt(new SumCandidate<T>(this, sector, () => [FirstState(sector, own)], own));
    }

    private void AddMeanField(Potentials potentials)
    {
        (Matrix<T>[] fock, Gaussian<T> state) = meanField.Converge(potentials, rng);
        meanFields.Add((fock, state.Numbers));
    }

    private void List(List<int[]> allNumbers)
    {
        foreach (int[] numbers in allNumbers)
        {
            if (listed.Exists(known => known.AsSpan().SequenceEqual(numbers))) continue;
            listed.Add(numbers);
            foreach (ActiveSector sector in catalogue.Sectors(numbers))
            {
                BigInteger label = sector.Labels[0];
                bool isPartner = representatives.GetValueOrDefault(label, label) != label;
                if (isPartner || candidates.Exists(known => known.Sector.SameAs(sector))) continue;
                Add(sector);
            }
        }
    }

    /// <summary>The lowest, after projection, of the mean fields at the sector's numbers, shaken a little.</summary>
    private Gaussian<T> FirstState(ActiveSector sector, Rng own)
    {
        // A state that the projector all but annihilates needs a huge amplitude, and is shaken harder and harder.
        const double SymmetryBreaking = 0.03;
        const double FirstKick = 0.1;
        const double LastKick = 2;
        const double LargestWeight = 1e3;
        double shake = Space.Interaction.Length == 0 ? 0 : SymmetryBreaking;
        Gaussian<T> Filled(Matrix<T>[] fock) => meanField.Fill(fock, sector.Numbers).Shaken(shake, own);
        Gaussian<T>[] trials = [.. meanFields.Select(one => Filled(one.Fock))];
        for (double kick = FirstKick; ; kick *= 2)
        {
            (Gaussian<T> state, Evaluation<T> at) = trials
                .Select(trial => (trial, At: Functional.Evaluate([trial], sector.Projector)))
                .MinBy(pair => pair.At.Objective);
            if (kick > LastKick || (double.IsFinite(at.Objective) && at.Weight(0) < LargestWeight)) return state;
            trials = [state.Shaken(kick, own)];
        }
    }
}
