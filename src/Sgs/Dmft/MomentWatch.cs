using Sgs.LinearAlgebra;
using Sgs.Spectra;

namespace Sgs.SelfConsistency;

/// <summary>
/// Watches the moments that were declared. In a metal an unstable moment fades. In a Mott insulator it turns over in
/// every iteration instead.
/// </summary>
internal sealed class MomentWatch(Cell cell)
{
    /// <summary>An order never settles once a moment beyond the first number has turned over so many times.</summary>
    private const double Sizeable = 0.2;
    private const int MostReversals = 3;

    /// <summary>A moment below this, or below its error, is lost.</summary>
    private const double Faded = 0.01;

    private readonly double[] last = cell.Moments;
    private readonly int[] reversals = new int[cell.Sites.Length];
    private bool hasTurnedBack;

    /// <summary>Takes note of an iteration, and tells whether the order never settles.</summary>
    public bool KeepTurning(CellResult result)
    {
        foreach (int site in Indices.Where(last.Length, site => cell.Sites[site].Moment != 0))
        {
            double moment = result.Sites[site].Magnetisation.Value;
            if (Math.Abs(moment) < Sizeable) continue;
            if (moment * last[site] < 0) reversals[site]++;
            last[site] = moment;
        }
        return reversals.Max() >= MostReversals;
    }

    /// <summary>
    /// Whether all moments have turned over, where no field tells that from the order that was declared.
    /// It says so once.
    /// </summary>
    public bool TurnBack(CellResult result)
    {
        bool IsEven(Site site, int k) =>
            (cell.Reversal(k).Image(site.Fields) - site.Fields).Norm() <= Generators.Rounding * site.Fields.Norm();
        bool HasTurned(Site site, SiteResult own) =>
            site.Moment == 0 || own.Magnetisation.Value * Math.Sign(site.Moment) < -Faded;
        if (hasTurnedBack || !cell.HasOrder) return false;
        if (cell.Sites.Select(IsEven).Concat(cell.Sites.Zip(result.Sites, HasTurned)).Contains(false)) return false;
        cell.Moments.CopyTo(last, 0);
        return hasTurnedBack = true;
    }

    /// <summary>The last iteration, with what became of each declared moment.</summary>
    public DmftIteration Judged(DmftIteration iteration, bool hasDroppedOrder)
    {
        static bool IsLost(Estimate moment) => Math.Abs(moment.Value) <= Math.Max(moment.Error, Faded);
        static SiteResult Of(SiteResult own, Site site) =>
            site.Moment == 0 ? own : own with { HasLostMoment = IsLost(own.Magnetisation) };
        SiteResult[] sites = [.. iteration.Result.Sites.Zip(cell.Sites, Of)];
        bool HasTurned(int site) =>
            sites[site].HasLostMoment == false && sites[site].Magnetisation.Value * cell.Sites[site].Moment < 0;
        string cause = hasDroppedOrder
            ? "it turned over in every iteration, so this is the solution without order"
            : $"what is left of it lies within its error, or below {Faded}";
        Verdict verdict = Warning(site => sites[site].HasLostMoment == true, $"was lost: {cause}")
            + Warning(HasTurned, "has turned over, against its sign in moments");
        return iteration with { Result = iteration.Result with { Sites = sites }, OfLoop = iteration.OfLoop + verdict };
    }

    private Verdict Warning(Func<int, bool> holds, string fate) => Indices.Where(cell.Sites.Length, holds) switch
    {
        [] => Verdict.Met,
        [int only] => Verdict.Warning($"the moment of site {only} {fate}"),
        int[] several => Verdict.Warning($"the moment of each of the sites {string.Join(", ", several)} {fate}"),
    };
}
