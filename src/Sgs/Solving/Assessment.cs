namespace Sgs.Solving;

/// <summary>A solve's states and its numbers.</summary>
internal sealed record Outcome(ISolution Solution, Summary Summary);

/// <summary>Turns the state of a race into a result: the error from all its sources, and the warnings.</summary>
internal sealed class Assessment(SectorRace race)
{
    private readonly IMethod method = race.Method;
    public Outcome Interim(ICandidate best)
    {
        Summary summary = method.Summarise(best);
        string[] warnings = ["this is a checkpoint of a solve that had not finished"];
        summary = summary with { EnergyError = Math.Max(summary.EnergyError, ErrorBesideRivals(best)) };
        return new Outcome(method.Solution([best]), summary with { Warnings = warnings });
    }

    /// <param name="stopped">Why the race ended early, if it did.</param>
    public Outcome Final(string? stopped)
    {
        ICandidate best = race.Lowest;
        List<ICandidate> lowest = [best, .. race.Rivals.Where(race.IsDegenerate)];
        List<string> ofMethod = [];
        try
        {
            ofMethod.AddRange(method.Warnings(best));
        }
        catch (OperationCanceledException)
        {
            stopped ??= "its last checks were cut short";
        }

        double error = ErrorBesideRivals(best);
        bool searched = race.Finished && race.Rivals.All(race.IsRuledOut);
        bool reachedGoal = searched && race.IsDone(best);
        bool converged = reachedGoal && error <= method.Budget.Tolerance && stopped is null;

        List<string> warnings = [];
        string cause = stopped ?? (reachedGoal ? "the tolerance is below what rounding errors allow" : method.Limit);
        if (!converged) warnings.Add($"the solver stopped short of the tolerance because {cause}");
        if (!searched) warnings.Add("not every rival sector or well was ruled out, so a lower state may exist");
        if (lowest.Count > 1 || method.HasPartners(best))
            warnings.Add($"the ground state is degenerate, to within the tolerance; {Summary.OfOneState}");
        Summary summary = method.Summarise(best) with
        {
            EnergyError = error,
            Converged = converged,
            Warnings = [.. warnings, .. ofMethod],
        };
        return new Outcome(method.Solution(lowest), summary);
    }

    private double ErrorBesideRivals(ICandidate best)
    {
        double error = best.Error;
        foreach (ICandidate rival in race.Rivals.Where(rival => rival.Level > 0 && rival.Original is null))
            error = Math.Max(error, best.Energy - rival.Energy + rival.Error);
        return error + method.Budget.Fixed;
    }
}
