using System.Diagnostics;
using Sgs.Parallel;

namespace Sgs.Solving;

/// <summary>How a solve is tied to its surroundings.</summary>
internal sealed record SolveContext(RunControl Control)
{
    public IProgress<SolveProgress>? Progress { get; init; }

    /// <summary>Given the best state so far at each step, and in between often enough to lose little.</summary>
    public Action<Outcome>? Checkpoint { get; init; }

    /// <summary>Told what a user should know before the solve has ended.</summary>
    public Action<string>? Note { get; init; }

    /// <summary>An earlier result to continue from.</summary>
    public Snapshot? Start { get; init; }

    /// <summary>So many levels will be asked for, which a solve in a gap finds at once.</summary>
    public int Levels { get; init; } = 1;

    public AbandonableProcesses? Processes { get; init; }
    public TimeSpan CheckpointInterval { get; init; } = TimeSpan.FromSeconds(30);

    /// <summary>Whether a stop may end the solve before it has any state, by an exception.</summary>
    public bool MayEndEmpty { get; init; }

    public double FirstStateGrace => MayEndEmpty ? RunControl.FirstStateGrace : double.PositiveInfinity;
}

/// <summary>Runs the races of any methods, and owns their progress, their checkpoints and their stopping.</summary>
internal sealed class Supervisor(Entrants entrants, SolveContext context)
{
    private readonly AbandonableProcesses? processes = context.Processes;
    private readonly Contest contest = new(entrants);
    private readonly Stopwatch sinceCheckpoint = Stopwatch.StartNew();
    private string? stopped;

    /// <exception cref="OperationCanceledException">A stop came before the first state.</exception>
    public Outcome Run(Snapshot? start)
    {
        using RunControl.Scope scope = context.Control.Enforce(context.FirstStateGrace);
        try
        {
            if (start is not null) entrants.Favourite.Resume(start);
            do
            {
                if (contest.Leader.HasState) scope.Grace = RunControl.StepGrace;
                if (contest.Next().Step(Interrupt) is { } grown) Grown(grown);
            }
            while (!contest.IsOver && !ShouldStop());
        }
        catch (OperationCanceledException) when (contest.Leader.HasState && (context.Control.ShouldStop || Parted))
        {
            stopped ??= Cause(context.Control.IsInterrupted || !context.Control.IsOutOfTime, true);
        }
        scope.Grace = RunControl.StepGrace;
        processes?.Leave();
        return new Assessment(contest.Leader).Final(stopped);
    }

    private bool Parted => processes?.HaveParted == true;

    private static string? Cause(bool interrupted, bool outOfTime) =>
        interrupted ? "it was interrupted" : outOfTime ? "it reached time_limit" : null;

    private void Grown(ICandidate candidate)
    {
        SectorRace race = contest.Leader;
        if (candidate != race.Lowest) return;
        context.Progress?.Report(race.Method.Summarise(candidate).History[^1]);

        // Until its rivals have begun, a state's error says nothing of other sectors, and it has little to lose.
        if (race.Rivals.All(rival => rival.Level > 0)) Save(candidate);
    }

    private bool Interrupt(Func<ICandidate> midway)
    {
        SectorRace race = contest.Leader;
        if (context.Checkpoint is not null && sinceCheckpoint.Elapsed > context.CheckpointInterval && race.HasState)
        {
            ICandidate lowest = race.Lowest;
            ICandidate present = contest.Present.Growing == lowest ? midway() : lowest;
            Save(present.Energy < lowest.Energy ? present : lowest);
        }
        return ShouldStop();
    }

    private void Save(ICandidate best)
    {
        context.Checkpoint?.Invoke(new Assessment(contest.Leader).Interim(best));
        sinceCheckpoint.Restart();
    }

    /// <summary>Processes must stop at the same step, so they vote.</summary>
    private bool ShouldStop()
    {
        Span<double> votes = [context.Control.IsInterrupted ? 1 : 0, context.Control.IsOutOfTime ? 1 : 0];
        processes?.Sum(votes);
        stopped ??= Cause(votes[0] > 0, votes[1] > 0);
        return stopped is not null;
    }
}
