using System.Text.Json;
using Sgs.Jobs;

namespace Sgs;

/// <summary>How a job is run. The members are the flags of the command line.</summary>
public sealed record JobOptions
{
    /// <summary>Assignments such as <c>model.U=2</c>.</summary>
    public IReadOnlyList<string> Overrides { get; init; } = [];

    /// <summary>The number of threads; by default one for each core.</summary>
    public int Threads { get; init; } = Environment.ProcessorCount;

    /// <summary>Whether to continue from the folder's checkpoint.</summary>
    public bool Resume { get; init; }

    /// <summary>Whether the results of another job may be replaced.</summary>
    public bool Overwrite { get; init; }
}

/// <summary>What a job gave.</summary>
public sealed class JobResult
{
    internal JobResult(bool succeeded, string folder)
    {
        Succeeded = succeeded;
        Folder = folder;
        string path = Path.Combine(folder, ResultNames.Result);
        if (File.Exists(path)) Json = JsonElement.Parse(File.ReadAllBytes(path));
    }

    /// <summary>Whether every tolerance was met and everything was measured.</summary>
    public bool Succeeded { get; }

    /// <summary>The folder that holds the results.</summary>
    public string Folder { get; }

    /// <summary>The content of <c>result.json</c>; null for a sweep of solves, whose points have their own.</summary>
    public JsonElement? Json { get; }
}

/// <summary>Runs job files as the command does, but draws no report.</summary>
public static class JobRunner
{
    /// <summary>Runs a solve, a sweep or a self-consistency, whichever the job's tables describe.</summary>
    /// <param name="jobFile">The path of the job.</param>
    /// <param name="folder">Where the results go.</param>
    /// <param name="options">The overrides and the flags.</param>
    /// <param name="log">Told the lines that the command prints as progress.</param>
    /// <param name="cancellation">Ends the run within two seconds, with the results so far.</param>
    /// <exception cref="InputException">
    /// The job or a data file is at fault, or the folder holds other files.
    /// </exception>
    /// <exception cref="IOException">The folder cannot be written.</exception>
    /// <exception cref="OperationCanceledException">A sweep was cancelled while its points were being read.</exception>
    public static JobResult Run(
        string jobFile,
        string folder,
        JobOptions? options = null,
        IProgress<string>? log = null,
        CancellationToken cancellation = default)
    {
        options ??= new JobOptions();
        Job job = Job.Load(jobFile, options.Overrides);
        RunSettings settings = new(folder, new Log(log))
        {
            Threads = options.Threads,
            Resume = options.Resume,
            Overwrite = options.Overwrite,
            Cancellation = cancellation,
        };
        return (job.IsDmft, job.IsSweep) switch
        {
            (true, true) => ResultOf(DmftSweepRun.Run(job, settings)),
            (true, false) => ResultOf(DmftRun.Run(job, settings)),
            (false, true) => ResultOf(new SweepRun(job, settings).Run()),
            (false, false) => ResultOf(SolveRun.Run(job, settings)),
        };
    }

    private static JobResult ResultOf<TResult>(Ended<TResult> ended) where TResult : class =>
        new(ended.Status == RunStatus.Succeeded, ended.Folder);

    private sealed class Log(IProgress<string>? lines) : IRunObserver
    {
        public void Note(string text) => lines?.Report(text);

        public void Stage(string text) { }

        public void Grew(SolveProgress step) => Note(Phrases.Step(step));
    }
}
