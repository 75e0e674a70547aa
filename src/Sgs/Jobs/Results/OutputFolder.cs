using Sgs.Formats;

namespace Sgs.Jobs;

/// <summary>A folder that one run has to itself, and that is known to take files.</summary>
internal sealed class OutputFolder : IDisposable
{
    public const string State = "state.h5", DmftState = "dmft.h5", JobCopy = "sgs-job.toml";
    private const string Marker = "# The job that SGS ran here. Fingerprint: ";

    private static readonly string[] Results = [ResultFile.Name, State, DmftState, "sweep.csv"];

    /// <summary>All that a run derives from its state. Anything else in the folder is the user's.</summary>
    private static readonly string[] Derived =
    [
        ResultFile.Name, "report.html", "analysis.json", "error.txt",
        .. "sweep history operators spin_correlation densities renyi2 impurity_entropy greens_function greens_poles greens_tau greens_matrix greens_matrix_poles spectral_function iterations parts lengths"
            .Split(' ').Select(name => name + ".csv"),
    ];

    private readonly FileStream lockFile;

    /// <exception cref="IOException">The folder cannot be written, or another run holds it.</exception>
    public OutputFolder(string path)
    {
        Path = path;
        string lockPath = File(".sgs.lock");
        try
        {
            Directory.CreateDirectory(path);
            System.IO.File.Open(File($".sgs.{Environment.ProcessId}{AtomicFile.Suffix}"), new FileStreamOptions { Mode = FileMode.Create, Access = FileAccess.Write, Options = FileOptions.DeleteOnClose }).Dispose();
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or ArgumentException)
        {
            throw new IOException($"cannot write to the folder '{path}': {error.Message}", error);
        }
        try
        {
            // The system drops the lock when its process dies, so a kill leaves none behind.
            lockFile = new FileStream(lockPath, FileMode.OpenOrCreate, FileAccess.ReadWrite, FileShare.None);
        }
        catch (IOException error) when (System.IO.File.Exists(lockPath))
        {
            throw new IOException($"the folder '{path}' is in use by another run of sgs; wait for it, or choose another with --out", error);
        }
    }

    public string Path { get; }

    public string File(string name) => System.IO.Path.Combine(Path, name);

    public bool HasResults => Results.Any(name => System.IO.File.Exists(File(name)));

    /// <summary>Whether the last run here was of this job.</summary>
    public bool Holds(Job job) => System.IO.File.Exists(File(JobCopy)) && System.IO.File.ReadLines(File(JobCopy)).FirstOrDefault() == Marker + job.Fingerprint;

    /// <summary>Refuses to replace the results of another job.</summary>
    public void RequireFreeFor(Job job, string ways)
    {
        if (HasResults && !Holds(job))
            throw InputException.In(Path, 0, $"this folder holds the results of another job; choose another with --out, or pass {ways}");
    }

    /// <summary>Marks the folder as this job's. What another job derived would be mistaken for its results, and is removed first.</summary>
    public void Claim(Job job, bool keepState)
    {
        if (HasResults && !Holds(job))
        {
            foreach (string name in keepState ? Derived : [.. Derived, State, DmftState]) System.IO.File.Delete(File(name));
            if (Directory.Exists(File("figures")))
                foreach (string figure in Directory.GetFiles(File("figures"), "*.svg").Where(IsOurFigure)) System.IO.File.Delete(figure);
        }
        if (System.IO.Path.GetFullPath(job.Path) != System.IO.Path.GetFullPath(File(JobCopy)))
            AtomicFile.WriteText(File(JobCopy), writer => writer.Write($"{Marker}{job.Fingerprint}\n{job.Text}"));
    }

    public void Dispose() => lockFile.Dispose();

    /// <summary>The mark that figures drawn by SGS carry.</summary>
    public const string FigureMark = "class=\"sgs-figure\"";

    private static bool IsOurFigure(string path) => System.IO.File.ReadLines(path).Take(3).Any(line => line.Contains(FigureMark, StringComparison.Ordinal));
}
