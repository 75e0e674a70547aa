using Sgs.LinearAlgebra;
using Sgs.Parallel;
using Sgs.Spectra;

namespace Sgs.SelfConsistency;

/// <summary>The self-consistency: solve the impurities, sum over the lattice, mix, and fit causal baths.</summary>
internal sealed class LatticeLoop
{
    /// <summary>No band reaches further than this multiple of D + |U| for each orbital and one more.</summary>
    private const double Widest = 1.5;

    /// <summary>
    /// A falling quasiparticle peak that is narrower than this share of the lowest frequency has died.
    /// </summary>
    private const double Unresolved = 0.5;

    /// <summary>An orbital this close to one electron can be a Mott insulator beside metallic ones.</summary>
    private const double HalfFilled = 0.01;

    /// <summary>So many earlier iterations tell how a result changes with the distance.</summary>
    private const int Remembered = 6;

    private readonly DmftOptions options;
    private readonly IProcesses? processes;
    private readonly BathFitter fitter;
    private readonly BathMixer mixer;
    private readonly ChargeUpdate charge;
    private readonly SiteSolver?[] solvers;
    private LoopInput input;
    private DmftIteration? earlier;

    /// <summary>The least distance so far. An integral over k that grew coarser again would shake the loop.</summary>
    private double closest = double.PositiveInfinity;

    public LatticeLoop(LatticeProblem problem, FirstBath? first, IProcesses? processes = null)
    {
        (Problem, options, this.processes) = (problem, problem.Options, processes);
        Sharing = new(Classes.Length, problem.Embedding.Pool, processes);
        solvers = new SiteSolver?[Classes.Length];
        double reach =
            Widest * (D + problem.U) * RootOfOrbitals + problem.Cell.Sites.Max(site => site.Fields.LargestEntry());
        fitter = new(problem.Frequencies, reach, problem.HasParticleHole && !problem.Cell.HasOrder);
        mixer = new(fitter, problem.Embedding.Pool, D);
        charge = new(problem);
        input = FirstInput(first);
    }

    public LatticeProblem Problem { get; }
    public SiteSharing Sharing { get; }

    private SiteClass[] Classes => Problem.Classes;
    private double D => Problem.D;
    private double RootOfOrbitals => Math.Sqrt(Problem.Cell.Sites.Max(site => site.Orbitals.Length) + 1);

    /// <summary>An iteration that a stop cuts short is not yielded.</summary>
    /// <param name="done">The iterations before these.</param>
    /// <param name="most">The most that are taken.</param>
    /// <param name="control">Tells of a stop.</param>
    /// <param name="finishesFirst">Whether the first is finished in spite of one.</param>
    /// <param name="isWarm">Whether the first bath is likely to be close to the fixed point.</param>
    public IEnumerable<DmftIteration> Run(int done, int most, RunControl control, bool finishesFirst, bool isWarm)
    {
        double distance = isWarm ? 0 : double.PositiveInfinity;
        bool wasClose = false;
        for (int number = done + 1; number <= done + most; number++)
        {
            double grace = finishesFirst && number == done + 1 ? double.PositiveInfinity : RunControl.StepGrace;
            if (Step(number, distance, control, grace) is not { } step) yield break;

            // While a quasiparticle peak dies, its weight and its width can offset each other for one iteration.
            distance = step.Distance;
            bool isClose = distance <= options.WorkingTolerance && step.Solutions.All(one => one.IsFinal);
            bool settled = wasClose && isClose;
            wasClose = isClose;
            yield return step with { Converged = settled && step.Verdict.IsMet };
            bool stops = processes?.Gather(control.ShouldStop ? 1 : 0).Contains(1) ?? control.ShouldStop;
            if (settled || stops) yield break;
        }
    }

    /// <summary>
    /// The last iteration with its errors, and with Green's functions that are fit for the real axis.
    /// </summary>
    public DmftIteration Refine(GreensGrids grids, DmftIteration last)
    {
        SiteSolution[] refined =
            Sharing.Map(c => solvers[c]!.Refine(grids, last.Distance), one => one.Packed(), SiteSolution.Of);
        return new LoopErrors(Problem, last, refined).Judged();
    }

    private LoopInput FirstInput(FirstBath? first)
    {
        FirstGuess guess = new(Problem);
        if (first is null)
        {
            LatticeState state = guess.State();
            Widen(state);
            return new(Fit(BathsOf(state)), guess.DoubleCountings, state.Mu);
        }
        double mu = Problem.Mu ?? first.Mu ?? guess.Mu;
        double[] doubleCountings = Problem.Cell.DoubleCounting.Form is not null && first.DoubleCountings is { } given
            ? [.. Classes.Select(sites => given[sites.Members[0].Index])]
            : guess.DoubleCountings;
        Widen(guess.MeanField, mu);
        Func<int, Matrix<Complex>> At(double omega) => site => first.Hybridisation(site, new(0, omega));
        Matrix<Complex>[] BathOf(SiteClass sites) => Problem.Embedding.BathOf(sites, Problem.Frequencies.Select(At));
        return new(Fit(Array.ConvertAll(Classes, BathOf)), doubleCountings, mu);
    }

    private DmftIteration? Step(int number, double distance, RunControl control, double grace)
    {
        try
        {
            using RunControl.Scope scope = control.Enforce(grace);
            return earlier = Advance(distance) with { Number = number };
        }
        catch (OperationCanceledException)
        {
            return null;
        }
    }

    private DmftIteration Advance(double lastDistance)
    {
        LoopInput solved = input;
        SiteSolution Solve(int c) =>
            SolverOf(c).Solve(solved.Baths[c], solved.Mu + solved.DoubleCountings[c], lastDistance);
        SiteSolution[] solutions = Sharing.Map(Solve, one => one.Packed(), SiteSolution.Of);
        if (solutions.Where((one, c) => one.IsInsulator != earlier?.Solutions[c].IsInsulator).Any()) mixer.Forget();

        RunControl.Report("summing over the lattice");
        double[] doubleCountings =
            [.. Classes.Zip(solutions, (sites, one) =>
                Problem.Cell.DoubleCounting.Potential(sites.Site.Shell, one.Filling))];
        CellMatrix[] potentials = Problem.Potentials(c => solutions[c].SelfEnergies, doubleCountings);
        closest = Math.Min(closest, lastDistance);
        LatticeState state = Problem.State(potentials, solved.Mu, closest, earlier?.State);
        Widen(state);
        ChargeStep step = charge.Next(state, solutions, fitter.Reach);
        if (step.ChangesPhase) mixer.Forget();

        Matrix<Complex>[][] baths = BathsOf(step.State);
        foreach ((int c, Matrix<Complex>[] bath) in baths.Index())
            foreach (int a in Indices.Where(Classes[c].Site.Orbitals.Length, a => HasLostItsPeak(solutions, c, a)))
            {
                fitter.RemovePeak(bath, a);
                mixer.Forget();
            }

        bool seeksAny = Problem.MayBeUnstable(solutions);
        (input, double distance) = mixer.Mix(solved, new(Fit(baths), step.DoubleCountings, step.Mu), seeksAny);
        if (step.Shift != 0)
            (input, distance) = (mixer.Shifted(input, step.Shift), Math.Max(distance, Math.Abs(step.Shift) / D));
        return new DmftIteration
        {
            Distance = distance,
            Result = new CellObservables(Problem, step.State, solutions).Result(),
            Solutions = solutions,
            State = step.State,
            Input = solved,
            NextInput = input,
            Before =
                earlier is null ? [] : [(earlier.Result, earlier.Distance), .. earlier.Before.Take(Remembered - 1)],
        };
    }

    private SiteSolver SolverOf(int c) =>
        solvers[c] ??= new(Classes[c], Problem.Embedding.LevelsOf(Classes[c]), Problem.Frequencies, options, Sharing);

    private Matrix<Complex>[][] BathsOf(LatticeState state)
    {
        Func<int, Matrix<Complex>>[] ofSites =
            [.. state.Hybridisations().Select(all => (Func<int, Matrix<Complex>>)(site => all[site]))];
        return Array.ConvertAll(Classes, sites => Problem.Embedding.BathOf(sites, ofSites));
    }

    private BandChannel[][] Fit(Matrix<Complex>[][] baths) =>
        Problem.Embedding.Pool.Map(baths.Length, c => fitter.Fit(baths[c]));

    private void Widen(LatticeState state) => Widen(state.Potentials[^1].RealPart(), state.Mu);

    /// <summary>A bath must reach the furthest band of the cell, and the Hubbard bands beyond that.</summary>
    private void Widen(CellMatrix meanField, double mu) =>
        fitter.Widen(Problem.Extent(meanField, mu) + Problem.U * RootOfOrbitals);

    private bool HasLostItsPeak(SiteSolution[] solutions, int c, int a)
    {
        OrbitalResult orbital = solutions[c].Orbitals[0][a];
        double weight = orbital.QuasiparticleWeight.Value;
        bool isDoped = Problem.Filling is double filling && !double.IsInteger(filling);
        bool hasOthers = Problem.Cell.Lattice.Orbitals > Classes[c].Members.Length;
        bool isSelective = hasOthers && Math.Abs(orbital.Filling.Value - 1) < HalfFilled;
        bool falls = weight > 0 && weight < earlier?.Solutions[c].Orbitals[0][a].QuasiparticleWeight.Value;
        return falls && weight * D < Unresolved * Problem.Grid.Unresolved && (!isDoped || isSelective);
    }
}
