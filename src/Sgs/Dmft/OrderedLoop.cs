using Sgs.Parallel;
using Sgs.Spectra;

namespace Sgs.SelfConsistency;

/// <summary>
/// A loop that watches the moments which were declared. In a metal an unstable moment fades. In a Mott insulator it
/// turns over in every iteration instead, and the loop then starts again without the order.
/// </summary>
/// <param name="cell">With its declared moments.</param>
/// <param name="options">The charge and the tolerances.</param>
/// <param name="first">The first bath, if it is not to be guessed.</param>
/// <param name="hasDroppedOrder">Whether that is of a loop which has given up its order.</param>
/// <param name="processes">Those that share the work.</param>
internal sealed class OrderedLoop(
    Cell cell, DmftOptions options, FirstBath? first, bool hasDroppedOrder, IProcesses? processes)
{
    /// <summary>The order is given up once a moment beyond the first number has turned over so many times.</summary>
    private const double Sizeable = 0.2;
    private const int MostReversals = 3;

    /// <summary>A moment below this, or below its error, is lost.</summary>
    private const double Faded = 0.01;

    public LatticeLoop Loop { get; private set; } =
        new(new(hasDroppedOrder ? cell.WithoutOrder() : cell, options), first, processes);

    public bool HasDroppedOrder => cell.HasOrder && !Loop.Problem.Cell.HasOrder;

    /// <inheritdoc cref="LatticeLoop.Run"/>
    public IEnumerable<DmftIteration> Run(int done, RunControl control)
    {
        (double[] moments, int[] reversals) = (cell.Moments, new int[cell.Sites.Length]);
        int last = done + options.MaxIterations;
        foreach (DmftIteration step in Loop.Run(done, options.MaxIterations, control, finishesFirst: false, isWarm: done > 0))
        {
            yield return step;
            foreach ((int site, SiteResult own) in step.Result.Sites.Index())
            {
                double moment = own.Magnetisation.Value;
                if (cell.Sites[site].Moment == 0 || Math.Abs(moment) < Sizeable) continue;
                if (moment * moments[site] < 0) reversals[site]++;
                moments[site] = moment;
            }
            if (step.Converged || step.Number == last || reversals.Max() < MostReversals) continue;
            if (WithoutOrder(control) is not { } paramagnet) yield break;
            foreach (DmftIteration next in paramagnet.Run(step.Number, last - step.Number, control, finishesFirst: false, isWarm: false))
            {
                Loop = paramagnet;
                yield return next;
            }
            yield break;
        }
    }

    /// <summary>The last iteration with its errors, and with what became of each declared moment.</summary>
    public DmftIteration Refine(GreensGrids grids, DmftIteration last)
    {
        last = Loop.Refine(grids, last);
        SiteResult Judged(SiteResult own, Site site) => site.Moment == 0 ? own : own with
        {
            HasLostMoment = Math.Abs(own.Magnetisation.Value) <= Math.Max(own.Magnetisation.Error, Faded),
        };
        SiteResult[] sites = [.. last.Result.Sites.Zip(cell.Sites, Judged)];
        bool HasTurned(int site) => sites[site].HasLostMoment == false && sites[site].Magnetisation.Value * cell.Sites[site].Moment < 0;
        string cause = HasDroppedOrder
            ? "it turned over in every iteration, so this is the solution without order"
            : "what is left of it lies within its error, or below 0.01";
        Verdict verdict = Warning(site => sites[site].HasLostMoment == true, $"was lost: {cause}")
            + Warning(HasTurned, "has turned over, against its sign in moments");
        return last with { Result = last.Result with { Sites = sites }, OfLoop = last.OfLoop + verdict };
    }

    private Verdict Warning(Func<int, bool> holds, string fate) => Enumerable.Range(0, cell.Sites.Length).Where(holds).ToArray() switch
    {
        [] => Verdict.Met,
        [int only] => Verdict.Warning($"the moment of site {only} {fate}"),
        int[] several => Verdict.Warning($"the moment of each of the sites {string.Join(", ", several)} {fate}"),
    };

    /// <summary>Null if a stop comes first.</summary>
    private LatticeLoop? WithoutOrder(RunControl control)
    {
        try
        {
            using RunControl.Scope scope = control.Enforce(RunControl.StepGrace);
            return new(new(cell.WithoutOrder(), options), null, processes);
        }
        catch (OperationCanceledException)
        {
            return null;
        }
    }
}
