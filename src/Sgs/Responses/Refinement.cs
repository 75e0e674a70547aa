using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Parallel;
using Sgs.Solving;
using Sgs.Spectra;
using Sgs.Trees;

namespace Sgs.Responses;

/// <summary>What is asked of a response.</summary>
/// <param name="LowestFrequency">The lowest imaginary frequency, if any is named.</param>
/// <param name="Average">Whether it is averaged over the ground multiplet.</param>
/// <param name="OnRealAxis">Whether it will be continued to the real axis.</param>
internal sealed record Demand(double? LowestFrequency, bool Average = false, bool OnRealAxis = false)
{
    /// <summary>Whether the state on a continuous bath may be a magnet, and stands for all its images.</summary>
    public bool Symmetrise { get; init; }

    /// <summary>The energy that the compression may lose, where that must be less than the tolerance allows.</summary>
    public double CompressionError { get; init; } = double.PositiveInfinity;

    /// <summary>Those that share the trees.</summary>
    public IProcesses? Processes { get; init; }
}

/// <summary>A response, and how its refinement went.</summary>
/// <param name="Value">The response.</param>
/// <param name="Multiplet">The degenerate states that it is the mean of.</param>
/// <param name="Shortfall">Why it may be less accurate than was asked, if it may.</param>
internal sealed record Refined<TValue>(TValue Value, int Multiplet, string? Shortfall)
{
    /// <summary>Whether a signal or the time limit ended it.</summary>
    public bool WasStopped { get; init; }
}

/// <summary>One kind of response on one tree of shells.</summary>
/// <param name="Responses">Its trees, which are swept together.</param>
/// <param name="Measure">Gives the response from the sweeps at a cut. It is called for each cut in turn.</param>
internal sealed record Study<T, TValue>(Response<T>[] Responses, Func<Reading[], double, TValue> Measure)
    where T : unmanaged, INumberBase<T>;

/// <summary>
/// Lowers the cut tenfold at a time until a response no longer changes, and starts again with a finer bath if that is
/// what limits it.
/// </summary>
/// <param name="space">The active problem of the solve.</param>
/// <param name="hint">Its state.</param>
/// <param name="summary">Its result, which a continuous bath does not need.</param>
/// <param name="options">The tolerance, the accuracy, the seed and the threads.</param>
internal sealed class Refinement<T>(ActiveSpace<T> space, SectorHint hint, Summary? summary, SolverOptions options)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>
    /// Without an accuracy the aim is a multiple of the root of the tolerance in widths, but at least this.
    /// </summary>
    private const double AimPerRoot = 3, LoosestAim = 1e-2;

    /// <summary>
    /// Without an accuracy the cut stops at this share of the tolerance in bandwidths, unless a sweep is less work than
    /// the second.
    /// </summary>
    private const double CutPerTolerance = 6e-2, LittleWork = 1.5e6;

    /// <summary>The hybridisation is kept to this share of the aim, between the two bounds.</summary>
    private const double HybridisationShare = 0.1, FinestHybridisation = 1e-7, CoarsestHybridisation = 5e-4;

    /// <summary>
    /// A bath is compressed again at most so often, each time to at most this factor lower a frequency.
    /// </summary>
    private const int MostCompressions = 6;
    private const double LargestDescent = 300;

    /// <summary>No frequency below this share of the scale can be resolved in double precision.</summary>
    private const double LowestResolved = 1e-11;

    /// <summary>The cuts before the first at which a change is an error, and the sweeps at the finest.</summary>
    private const int LeastSteps = 3, SweepsAtFinestCut = 4;

    /// <summary>
    /// States closer than this share of the tolerance are degenerate, and so are those within rounding.
    /// </summary>
    private const double DegenerateShare = 0.1, Rounding = 1e-12;

    /// <summary>Two energies of the ground state disagree if they differ by so many times their errors.</summary>
    private const double Disagreement = 10;

    /// <summary>An error that keeps this share in a step is held up by the shifts, which then move closer.</summary>
    private const double Stalled = 0.6, Closer = 0.7, Closest = 0.25;

    public WorkerPool Pool { get; } = new(options.Threads);
    public Rng Rng { get; } = new(options.Seed);

    /// <summary>States that are closer in energy are degenerate.</summary>
    public double Degeneracy => Math.Max(DegenerateShare * options.Tolerance, Rounding * space.Scale);

    private double Aim =>
        options.Accuracy ?? Math.Min(AimPerRoot * Math.Sqrt(options.Tolerance / space.Width), LoosestAim);

    /// <summary>From the lowest frequency to where the impurity's own structure ends.</summary>
    public static Window WindowOf(ActiveSpace<T> space, bool onRealAxis)
    {
        double interaction = space.Interaction.Select(term => term.Coefficient.Magnitude).Append(0).Max();
        double highest = Math.Min(space.Scale, 2 * (interaction + space.Width));
        return new Window(space.Recipe.Budget.LowestFrequency, highest, onRealAxis);
    }

    /// <param name="demand">The frequencies, and the states.</param>
    /// <param name="begin">Sets the response up on a ground state.</param>
    /// <param name="judge">Gives the largest relative error of what is wanted of the response.</param>
    public Refined<TValue> Run<TValue>(
        Demand demand, Func<ShellGround<T>, Study<T, TValue>> begin, Func<TValue, Miss> judge)
    {
        const double DefaultLowest = 1e-2;
        double lowest = demand.LowestFrequency ?? DefaultLowest * space.Width;
        double floor = LowestResolved * space.Scale;
        double kept = Math.Clamp(HybridisationShare * Aim, FinestHybridisation, CoarsestHybridisation);
        Resolution resolution = new(Math.Max(lowest, floor), kept);
        Refined<TValue>? best = null;
        using RunControl.Scope? scope = RunControl.Current?.Control.Enforce(double.PositiveInfinity);
        try
        {
            for (int compressions = 1; ; compressions++)
            {
                bool mayDescend = compressions < MostCompressions && resolution.LowestFrequency > floor;
                Miss miss = default;
                foreach ((Refined<TValue> found, Miss own) in Steps(demand, resolution, begin, judge, mayDescend))
                {
                    (best, miss) = (found, own);
                    scope?.Grace = RunControl.StepGrace;
                }
                if (!mayDescend || !NeedsFinerBath(miss)) return best!;
                double descent = Math.Min(4 * miss.OfBath / BathAim, LargestDescent);
                resolution = new(
                    Math.Max(resolution.LowestFrequency / descent, floor),
                    Math.Max(resolution.Hybridisation / 2, FinestHybridisation));

                // What the sites of the bath lack is an amplitude, and falls as the root of the energy that is lost.
                demand = demand with { CompressionError = demand.CompressionError / (descent * descent) };
            }
        }
        catch (OperationCanceledException) when (best is not null)
        {
            return best with { Shortfall = "the run was stopped", WasStopped = true };
        }
    }

    /// <summary>Without an accuracy only a gross error of the compression is worth starting again for.</summary>
    private double BathAim => options.Accuracy / 2 ?? 2 * LoosestAim;

    private bool NeedsFinerBath(Miss miss) => miss.OfBath > BathAim && miss.OfCut < Math.Max(miss.OfBath, LoosestAim);

    private IEnumerable<(Refined<TValue>, Miss)> Steps<TValue>(
        Demand demand,
        Resolution resolution,
        Func<ShellGround<T>, Study<T, TValue>> begin,
        Func<TValue, Miss> judge,
        bool mayDescend)
    {
        double lost = Math.Min(DegenerateShare * options.Tolerance, demand.CompressionError);
        ShellLayout<T> layout = new(resolution.Of(space, lost), hint.Densities, sharedScale: SharedScale());
        ShellGround<T> ground = new(layout, hint, Degeneracy, demand.Average, Rng.Fork(), Pool);
        (Response<T>[] responses, Func<Reading[], double, TValue> measure) = begin(ground);
        if (ground.Space.IsGapless) Array.ForEach(responses, response => response.DropPartners());
        double cut = ground.Sectors.Min(sector => sector.CoarsestCut);
        double before = double.PositiveInfinity;
        for (int step = 1, atFinest = 0; ; step++)
        {
            RunControl.Report($"refining a response at a cut of {cut:0e0}");
            Reading[] readings = Reading.Sweep(responses, cut, Pool, demand.Processes);
            TValue value = measure(readings, cut);
            Miss miss = step > 1 ? judge(value) : new(double.PositiveInfinity, 0);
            double work = readings.Sum(reading => reading.Work);
            bool resolves = SectorStates<T>.Noise(responses[0].Tree, cut) <= resolution.LowestFrequency;
            bool counts = step >= (responses[0].Tree.IsExact ? 2 : LeastSteps) && resolves;
            if (counts && miss.OfCut > Stalled * before)
                foreach (Response<T> response in responses)
                    response.Spacing = Math.Max(Closer * response.Spacing, Closest);
            before = resolves && step >= LeastSteps ? miss.OfCut : double.PositiveInfinity;

            // While it costs little the state is made as good as the solve's, so that their densities agree.
            bool matchesSolve = cut <= CutPerTolerance * options.Tolerance / space.Bandwidth;
            bool isMet = counts && miss.OfCut <= Math.Max(Aim - miss.OfBath - miss.OfData, Aim / 2)
                && (matchesSolve || work > LittleWork || responses[0].Tree.IsExact);
            bool isEnough = counts && options.Accuracy is null && work > LittleWork && matchesSolve;
            string? limit = !Reading.MayGrow<T>(readings) ? "a larger tree would not fit in memory"
                : cut <= SectorStates<T>.FinestCut && ++atFinest == SweepsAtFinestCut ? "rounding errors allow no more"
                : null;
            bool ends = isMet || isEnough || limit is not null || (counts && mayDescend && NeedsFinerBath(miss));
            string ofBath = miss.OfData > miss.OfBath
                ? "the data of the bath leave more open"
                : "the bath cannot be resolved more finely";
            string? shortfall = !ground.IsComplete ? "the multiplet is too large to be found in full"
                : miss.Total > options.Accuracy ? limit ?? ofBath
                : ends ? Mismatch(ground, readings[0].Energy, cut)
                : null;
            if (step > 1 || ends) yield return (new Refined<TValue>(value, ground.Multiplet, shortfall), miss);
            if (ends) yield break;
            if (step > 1) cut = Math.Max(cut / 10, SectorStates<T>.FinestCut);
        }
    }

    /// <summary>
    /// On a chain for each spin, the singlet of the Kondo scale is entangled through the bonds of every scale above.
    /// Far below the width, one chain for both spins needs tensors that are several times smaller.
    /// </summary>
    private double? SharedScale()
    {
        const double DeepKondo = 0.1;
        bool isOneOrbital = space is { IsGapless: true, Flavours: 2, Species.Length: 2 };
        return isOneOrbital && ImpurityScale.KondoTemperature(space) is double kondo && kondo < DeepKondo * space.Width
            ? Math.Sqrt(kondo * space.Width)
            : null;
    }

    /// <summary>The tree of shells is a second opinion on the ground state.</summary>
    private string? Mismatch(ShellGround<T> ground, double energy, double cut)
    {
        if (space.IsGapless) return null;
        double difference = ground.Sectors[0].Offset + energy - summary!.Energy;
        double own = SectorStates<T>.Noise(ground.Sectors[0].Tree, cut) * ground.Space.Species.Length;
        double allowed = Disagreement * (summary.EnergyError + own + ground.Space.CompressionError) + Degeneracy;
        return Math.Abs(difference) <= allowed || !summary.Converged
            ? null
            : $"it is that of a state whose energy differs from the solver's by {difference:0.0e0}";
    }
}
