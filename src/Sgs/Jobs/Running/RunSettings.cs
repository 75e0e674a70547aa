using Sgs.GroundStates;
using Sgs.Parallel;
using Sgs.SelfConsistency;
using Sgs.Thermal;

namespace Sgs.Jobs;

/// <summary>Is told how a run goes. The calls may come from any thread.</summary>
internal interface IRunObserver
{
    /// <summary>A line for the user.</summary>
    void Note(string text);

    /// <summary>What the run is busy with. This changes often, and is worth showing only if it lasts.</summary>
    void Stage(string text);

    void Grew(SolveProgress step);
}

/// <summary>Draws the reports, which the library leaves to its caller.</summary>
internal interface IReports
{
    /// <summary>The files that the report on these result files of a job may need.</summary>
    IEnumerable<string> FilesFor(Job job, IReadOnlyCollection<string> resultFiles);

    void Write(IResultWriter folder, Job job, Result result);

    void Write(IResultWriter folder, Job job, SweepResult sweep);

    void Write(IResultWriter folder, Job job, DmftStep[] steps, DmftTables? tables, IReadOnlyList<string> warnings);

    void Write(IResultWriter folder, Job job, List<DmftRow> rows);
}

/// <summary>How a job is run, beside what it says itself.</summary>
internal sealed record RunSettings(string Folder, IRunObserver Observer)
{
    public int Threads { get; init; } = Environment.ProcessorCount;
    public bool Resume { get; init; }
    public bool Overwrite { get; init; }
    public IReports? Reports { get; init; }
    public IProcesses? Processes { get; init; }
    public CancellationToken Cancellation { get; init; }

    /// <summary>In a sweep at a temperature, it has the states of the point before.</summary>
    public ThermalSolver? ThermalSolver { get; init; }

    /// <summary>Whether this is the process that speaks and writes for all.</summary>
    public bool IsRoot => (Processes?.Index ?? 0) == 0;

    public RunControl Control(TimeSpan? timeLimit) => new(timeLimit, Cancellation) { Stage = Observer.Stage };

    /// <summary>Result files, and those of the report on them.</summary>
    public string[] WithReport(Job job, params string[] files) => [.. files, .. Reports?.FilesFor(job, files) ?? []];

    /// <summary>Processes would do each other's work, or round differently, unless they agree on all of this.</summary>
    public void RequireAgreement(string command, Job job)
    {
        if (Processes is not { } processes) return;
        string request = $"{command} {Path.GetFullPath(Folder)} {Resume} {Overwrite} {StateHeader.Version}";
        if (processes.Compare(job.Fingerprint + job.Text).Contains(false))
            throw InputException.In(job.Path, 0, "the MPI processes do not all run the same job on the same data");
        if (processes.Compare(request).Contains(false))
            throw new InputException("the MPI processes must all run the same command, flags, folder and version");
        Memory.ShareAmong(processes);
    }
}

/// <summary>How a run ended.</summary>
internal enum RunStatus { Succeeded, Failed, Refused, StoppedShort }

/// <summary>The end of a run, and the folder that its results went to. A helping process has neither.</summary>
internal sealed record Ended<TResult>(RunStatus Status, TResult? Result, string Folder) where TResult : class;

/// <summary>The one-line message for each kind of failure.</summary>
internal static class Failures
{
    /// <summary><c>SGS_DEBUG</c> adds the stack trace, for a bug report.</summary>
    public static (RunStatus Status, string Message) Explain(Exception error)
    {
        (RunStatus status, string message) = error switch
        {
            InputException => (RunStatus.Refused, error.Message),
            OperationCanceledException => (RunStatus.StoppedShort, "stopped before there was anything to write"),
            _ when error.GetBaseException() is OutOfMemoryException =>
                (RunStatus.Refused, $"the job does not fit in the {Memory.Available / 1e9:G3} GB of memory available"),
            IOException or UnauthorizedAccessException => (RunStatus.Failed, error.Message),
            _ => (RunStatus.Failed, $"internal error: {error.Message} "
                + "Please report it, with the job file and the output under SGS_DEBUG=1."),
        };
        return (status, Environment.GetEnvironmentVariable("SGS_DEBUG") is null ? message : $"{message}\n{error}");
    }
}
