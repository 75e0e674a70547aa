using Sgs.LinearAlgebra;
using Sgs.Parallel;
using Sgs.Spectra;

namespace Sgs.SelfConsistency;

/// <summary>
/// The loops that a cell goes through. Sites that are roughly alike, as a real file leaves those of a symmetric
/// crystal, are one impurity until the fixed point is near. An order that never settles is given up, and one that has
/// turned over as a whole is turned back.
/// </summary>
internal sealed class CellLoop
{
    /// <summary>The tolerance of the rough loop, and that of its impurities in units of D.</summary>
    private const double Near = 0.02, RoughTolerance = 1e-2;

    /// <summary>It takes no more iterations than these.</summary>
    private const int MostRough = 20;

    private readonly Cell cell;
    private readonly DmftOptions options;
    private readonly IProcesses? processes;
    private readonly MomentWatch moments;

    /// <summary>The problem itself, while the loop is that of its rough form.</summary>
    private LatticeProblem? exact;

    /// <param name="cell">With its declared moments.</param>
    /// <param name="options">The charge and the tolerances.</param>
    /// <param name="first">The first bath, if it is not to be guessed.</param>
    /// <param name="hasDroppedOrder">Whether that is of a loop which has given up its order.</param>
    /// <param name="processes">Those that share the work.</param>
    public CellLoop(Cell cell, DmftOptions options, FirstBath? first, bool hasDroppedOrder, IProcesses? processes)
    {
        (this.cell, this.options, this.processes, moments) = (cell, options, processes, new(cell));
        LatticeProblem problem = new(hasDroppedOrder ? cell.WithoutOrder() : cell, options);
        Loop = first is null ? Begin(problem) : new(problem, first, processes);
    }

    /// <summary>That of the last iteration.</summary>
    public LatticeLoop Loop { get; private set; }

    public bool HasDroppedOrder => cell.HasOrder && !Loop.Problem.Cell.HasOrder;

    /// <summary>An iteration that a stop cuts short is not yielded.</summary>
    public IEnumerable<DmftIteration> Run(int done, RunControl control)
    {
        int last = done + options.MaxIterations;
        for (LatticeLoop? loop = Loop; loop is not null;)
        {
            (LatticeLoop running, int began) = (loop, done);
            loop = null;
            foreach (var step in running.Run(done, last - done, control, finishesFirst: false, isWarm: done > 0))
            {
                (Loop, done) = (running, step.Number);
                Func<LatticeLoop>? next = done == last ? null : Successor(step, done - began);
                yield return exact is null && next is null ? step : step with { Converged = false };
                if (next is null) continue;
                loop = UnlessStopped(next, control);
                break;
            }
        }
    }

    /// <summary>The last iteration with its errors, and with what became of each declared moment.</summary>
    public DmftIteration Refine(GreensGrids grids, DmftIteration last) =>
        moments.Judged(Loop.Refine(grids, last), HasDroppedOrder);

    private static LatticeLoop? UnlessStopped(Func<LatticeLoop> begin, RunControl control)
    {
        try
        {
            using RunControl.Scope scope = control.Enforce(RunControl.StepGrace);
            return begin();
        }
        catch (OperationCanceledException)
        {
            return null;
        }
    }

    /// <summary>Sites of one orbital cost too little for a rough loop to pay.</summary>
    private LatticeLoop Begin(LatticeProblem problem)
    {
        DmftOptions coarse = options with
        {
            IsRough = true,
            Tolerance = Near,
            Solver = options.Solver with { Tolerance = RoughTolerance * problem.D, Accuracy = null },
        };
        bool mayPay = problem.Classes.Count(sites => sites.Site.Orbitals.Length > 1) > 1;
        LatticeProblem? rough = mayPay ? new(problem.Cell, coarse, Likeness.Rough) : null;
        exact = rough?.Classes.Length < problem.Classes.Length ? problem : null;
        return new(exact is null ? problem : rough!, null, processes);
    }

    /// <summary>Begins the loop that takes over after an iteration; null if the present one goes on.</summary>
    private Func<LatticeLoop>? Successor(DmftIteration step, int taken)
    {
        if (Loop.Problem.Cell.HasOrder && !step.Converged && moments.KeepTurning(step.Result))
            return () => Begin(new(cell.WithoutOrder(), options));
        FirstBath Reached() => DmftFile.Of("", Loop.Problem.Classes, step.NextInput, []).Start(cell)!;
        if (exact is { } problem && (step.Converged || taken >= MostRough))
        {
            exact = null;
            return () => new(problem, Reached(), processes);
        }
        if (exact is not null || !step.Converged || !moments.TurnBack(step.Result)) return null;
        FirstBath bath = Reached();
        Matrix<Complex> Turned(int site, Complex z) => cell.Reversal(site).Image(bath.Hybridisation(site, z));
        return () => new(Loop.Problem, bath with { Hybridisation = Turned }, processes);
    }
}
