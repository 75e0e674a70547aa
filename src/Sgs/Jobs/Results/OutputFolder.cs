using Sgs.Formats;
using static Sgs.Jobs.ResultNames;

namespace Sgs.Jobs;

/// <summary>Takes the files of a result.</summary>
internal interface IResultWriter
{
    /// <summary>The folder that they go to.</summary>
    string Path { get; }

    void Write(string name, Action<Stream> content);
}

/// <summary>
/// A folder that one run has to itself. It removes or replaces only what SGS recorded writing there, and never one of
/// the run's inputs.
/// </summary>
internal sealed class OutputFolder : IResultWriter, IDisposable
{
    private static readonly string[] States = [ResultNames.State, DmftState];

    private readonly Job job;
    private readonly FileStream lockFile;
    private readonly WrittenFiles written;
    private readonly HashSet<string> inputs;
    private readonly Lock claiming = new();
    private bool claimed;

    /// <exception cref="IOException">The folder cannot be written, or another run holds it.</exception>
    public OutputFolder(string path, Job job, params IEnumerable<string> furtherInputs)
    {
        Path = path;
        this.job = job;
        RequireWritable();
        lockFile = TakeLock();
        written = new WrittenFiles(path);
        inputs = [.. job.Inputs.Concat(furtherInputs).Select(RealPath)];
    }

    public string Path { get; }

    /// <summary>Whether the last run here was of this job.</summary>
    public bool HoldsJob =>
        Has(JobCopy) && File.ReadLines(PathOf(JobCopy)).FirstOrDefault() == JobMark + job.Fingerprint;

    /// <summary>For results that must not replace the better ones here.</summary>
    public IResultWriter Aside => new Subfolder(this, Unfinished);

    public string PathOf(string name) => System.IO.Path.Combine(Path, name);

    public bool Has(string name) => File.Exists(PathOf(name));

    /// <summary>Whether SGS wrote the file, and it has not changed since.</summary>
    public bool Owns(string name) => written.Owns(name);

    /// <summary>Takes over a state that the user has put here to be resumed.</summary>
    public void Adopt(string name) => written.Add(name, PathOf(name));

    /// <summary>Refuses to replace the results of another job.</summary>
    public void RequireFree(string ways)
    {
        if (HoldsJob || !States.Concat([ResultNames.Result, Sweep]).Any(Owns)) return;
        throw InputException.In(
            Path, 0, $"this folder holds the results of another job; choose another with --out, or pass {ways}");
    }

    /// <summary>Refuses the run if it would have to replace an input, or a file that is not SGS's own.</summary>
    public void Reserve(IEnumerable<string> names)
    {
        foreach (string name in IsInput(JobCopy) ? names : names.Append(JobCopy))
        {
            string? parent = System.IO.Path.GetDirectoryName(name);
            if (parent is { Length: > 0 } && Has(parent)) throw Collision(parent, "SGS needs a folder of this name");
            RequireReplaceable(name);
        }
    }

    /// <summary>
    /// Marks the folder as this job's, once. What another job derived would be mistaken for its results, and is
    /// removed. So a run claims the folder only when it has something to put there.
    /// </summary>
    public void Claim(bool keepState)
    {
        lock (claiming)
        {
            if (claimed) return;
            if (!HoldsJob) Remove(name => name != JobCopy && !(keepState && States.Contains(name)));
            string copy = $"{JobMark}{job.Fingerprint}\n{job.Text}";
            if (!IsInput(JobCopy)) Write(JobCopy, AtomicFile.Text(writer => writer.Write(copy)));
            claimed = true;
        }
    }

    public void Write(string name, Action<Stream> content)
    {
        RequireReplaceable(name);
        Directory.CreateDirectory(System.IO.Path.GetDirectoryName(PathOf(name))!);
        AtomicFile.Write(PathOf(name), content, durable: States.Contains(name), whole => written.Add(name, whole));
    }

    /// <summary>Removes the files of SGS's own that fit.</summary>
    public void Remove(Predicate<string> fits)
    {
        List<string> names = written.Present.FindAll(name => fits(name) && !IsInput(name));
        foreach (string name in names) File.Delete(PathOf(name));
        written.Forget(names);
        if (!names.Exists(IsUnfinished)) return;
        foreach (string inner in (string[])[PathOf(Unfinished + Figures), PathOf(Unfinished)])
            if (Directory.Exists(inner) && !Directory.EnumerateFileSystemEntries(inner).Any()) Directory.Delete(inner);
    }

    /// <summary>The writer for a run's results: the folder itself, claimed, unless it holds better ones.</summary>
    public IResultWriter ForResults(bool holdsBetter, bool keepState, IRunObserver observer)
    {
        if (!holdsBetter) Claim(keepState);
        Remove(IsUnfinished);
        if (!holdsBetter) return this;
        observer.Note($"note: {Path} keeps its earlier, better results; those of this run are in {Aside.Path}");
        return Aside;
    }

    public void Dispose() => lockFile.Dispose();

    private static bool IsUnfinished(string name) => name.StartsWith(Unfinished, StringComparison.Ordinal);

    /// <summary>The path without symbolic links, by which two names of one file are recognised.</summary>
    private static string RealPath(string path)
    {
        FileInfo file = new(path);
        string? parent = file.DirectoryName;
        if (parent is null) return file.FullName;
        FileInfo inRealFolder = new(System.IO.Path.Combine(RealPath(parent), file.Name));
        if (inRealFolder.LinkTarget is null) return inRealFolder.FullName;
        return RealPath(inRealFolder.ResolveLinkTarget(returnFinalTarget: true)!.FullName);
    }

    private bool IsInput(string name) => Has(name) && inputs.Contains(RealPath(PathOf(name)));

    private void RequireReplaceable(string name)
    {
        if (!System.IO.Path.Exists(PathOf(name))) return;
        if (IsInput(name)) throw Collision(name, "this is an input of the job, and the results need its name");
        if (Owns(name)) return;
        string history = written.WasWritten(name) ? "has changed since SGS wrote it" : "was not written by SGS";
        throw Collision(name, $"this file {history}, and the results would replace it");
    }

    private InputException Collision(string name, string cause) =>
        InputException.In(PathOf(name), 0, $"{cause}; move it, or choose another folder with --out");

    private void RequireWritable()
    {
        FileStreamOptions probe = new()
        {
            Mode = FileMode.Create,
            Access = FileAccess.Write,
            Options = FileOptions.DeleteOnClose,
        };
        try
        {
            Directory.CreateDirectory(Path);
            File.Open(AtomicFile.PartialOf(PathOf($"{Environment.ProcessId}")), probe).Dispose();
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or ArgumentException)
        {
            throw new IOException($"cannot write to the folder '{Path}': {error.Message}", error);
        }
    }

    /// <summary>The system drops the lock when its process dies, so a kill leaves none behind.</summary>
    private FileStream TakeLock()
    {
        const string LockName = ".sgs.lock";
        try
        {
            return new FileStream(PathOf(LockName), FileMode.OpenOrCreate, FileAccess.ReadWrite, FileShare.None);
        }
        catch (IOException error) when (Has(LockName))
        {
            throw new IOException(
                $"the folder '{Path}' is in use by another run of sgs; wait, or choose another with --out", error);
        }
    }

    private sealed class Subfolder(OutputFolder folder, string prefix) : IResultWriter
    {
        public string Path => folder.PathOf(prefix.TrimEnd('/'));

        public void Write(string name, Action<Stream> content) => folder.Write(prefix + name, content);
    }
}
