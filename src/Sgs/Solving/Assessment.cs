using Sgs.Baths;
using Sgs.Formats;
using Sgs.Jobs;
using Sgs.LinearAlgebra;
using Sgs.Sums;

namespace Sgs.Solving;

/// <summary>Turns the state of a search into a result: the error from all its sources, and the warnings.</summary>
internal sealed class Assessment<T>(SectorRace<T> search, EnergyFunctional<T> functional) where T : unmanaged, INumberBase<T>
{
    /// <summary>If ⟨S²⟩ is off by more than this, the sum rule of the spin correlation can be off by more than 1e-4.</summary>
    private const double SharpSpin = 1.4e-4;

    private ActiveSpace<T> Space => functional.Hamiltonian.Space;

    /// <summary>The errors that no rank removes.</summary>
    private double Fixed => Space.CompressionError + search.Rounding;

    public SolveProgress[] History(SumCandidate<T> candidate)
    {
        Convergence replay = new(Space.Bandwidth);
        return [.. candidate.Convergence.Points.Select(point =>
        {
            replay.Add(point);
            return new SolveProgress(point.Rank, point.Energy, point.Variance.Total, replay.Error + Fixed, point.Seconds);
        })];
    }

    public GroundState Interim(SumCandidate<T> best) => Result([best], best.Convergence.Error, false, ["this is a checkpoint of a solve that had not finished"]);

    /// <param name="stopped">Why the search ended early, if it did.</param>
    public GroundState Final(string? stopped)
    {
        SumCandidate<T> leader = search.Leader;
        List<SumCandidate<T>> open = [.. search.Rivals.Where(rival => !search.IsDropped(rival))], lowest = [leader, .. search.Rivals.Where(search.IsDegenerate)];
        double error = search.Rivals.Where(rival => rival.Rank > 0)
            .Aggregate(leader.Convergence.Error, (worst, rival) => Math.Max(worst, leader.Energy - rival.Energy + rival.Convergence.Error));
        bool searched = search.Finished && open.Count == 0, converged = searched && search.IsDone(leader) && error + Fixed <= functional.Options.Tolerance;

        List<string> warnings = [];
        if (!converged)
            warnings.Add("the solver stopped short of the tolerance because " + (stopped
                ?? (search.IsDone(leader) && searched ? "the tolerance is below what rounding errors allow"
                : search.ShortOfMemory ? "a higher rank would not fit in memory" : "it reached max_rank")));
        if (!searched) warnings.Add("not every rival sector was ruled out, so a lower state may exist in another");
        if (lowest.Count > 1 || leader.Sector.Partners.Count > 0 || leader.Sector.Kramers || Array.Exists(Space.Blocks, block => block.Bath.FreezesZeroMode)
            || Reservoir.IsDegenerate(Space, leader.Sector.Spectators))
            warnings.Add("the ground state is degenerate, to within the tolerance; the measurements are those of one of its states");
        if (TotalSpin.Squared(leader.Superposition, functional.Pool) is double squared)
        {
            double sz = Math.Abs(leader.Sector.Numbers[0] - leader.Sector.Numbers[1]) / 2.0;
            double spin = sz + Math.Max(0, Math.Round(Math.Sqrt(Math.Max(squared, 0) + 0.25) - 0.5 - sz));
            if (Math.Abs(squared - spin * (spin + 1)) > SharpSpin)
                warnings.Add($"the state breaks spin rotation symmetry: <S^2> differs from {spin * (spin + 1)} by {Math.Abs(squared - spin * (spin + 1)):0.0e0}, "
                    + "and sums of spin correlations may be off by as much; a tighter tolerance restores it");
        }
        return Result(lowest, error, converged, [.. warnings]);
    }

    private GroundState Result(List<SumCandidate<T>> lowest, double error, bool converged, string[] warnings)
    {
        SumCandidate<T> best = lowest[0];
        Convergence.Point last = best.Convergence.Last;
        double estimate = Math.Min(best.Energy, last.Energy - best.Convergence.Likely);
        Summary summary = new(
            best.Energy, error + Fixed, estimate, last.Variance.Total, converged, best.Rank, best.Sector.Projector.Size, Space.Blocks.Sum(block => block.Modes),
            best.Superposition.Sector(), warnings, History(best));
        return new GroundState(new SumSolution<T>(lowest, summary.EnergyError, functional.Options, functional.Pool), summary);
    }
}
