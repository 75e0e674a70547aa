using System.IO.Hashing;
using Sgs.Formats;

namespace Sgs.Jobs;

/// <summary>
/// The record of what SGS wrote in a folder: a line for each file, with a hash of its content. A file that is not in
/// it, or has changed since, is the user's. A line is added before its file appears, so a kill orphans nothing.
/// </summary>
internal sealed class WrittenFiles
{
    private const string RecordName = ".sgs-written", AnyContent = "*";

    /// <summary>These stay ours when they are damaged, so that they can be replaced.</summary>
    private static readonly string[] OwnedByName = [ResultNames.State, ResultNames.DmftState, ResultNames.Result];

    private readonly string folder, path;
    private readonly HashSet<Entry> entries;
    private readonly Lock gate = new();

    public WrittenFiles(string folder)
    {
        this.folder = folder;
        path = Path.Combine(folder, RecordName);
        entries = File.Exists(path)
            ? [.. File.ReadLines(path).Select(Entry.Parse).OfType<Entry>()]
            : [.. UnrecordedFolder.OwnFiles(folder).Select(name => EntryFor(name, Path.Combine(folder, name)))];
    }

    /// <summary>The recorded files that are still there and unchanged.</summary>
    public List<string> Present
    {
        get
        {
            lock (gate) return [.. entries.Select(entry => entry.Name).Distinct().Where(Owns)];
        }
    }

    public bool Owns(string name)
    {
        FileInfo file = new(Path.Combine(folder, name));
        if (!file.Exists || file.LinkTarget is not null) return false;
        lock (gate) return WasWritten(name) && entries.Contains(EntryFor(name, file.FullName));
    }

    public bool WasWritten(string name) => entries.Any(entry => entry.Name == name);

    /// <summary>Records that the content of a file is about to stand under this name.</summary>
    public void Add(string name, string content)
    {
        Entry entry = EntryFor(name, content);
        lock (gate)
        {
            if (entries.Contains(entry) && File.Exists(path)) return;
            entries.Add(entry);
            if (File.Exists(path)) File.AppendAllText(path, $"{entry}\n");
            else Rewrite();
        }
    }

    public void Forget(IReadOnlyCollection<string> names)
    {
        lock (gate)
            if (entries.RemoveWhere(entry => names.Contains(entry.Name)) > 0) Rewrite();
    }

    private static Entry EntryFor(string name, string content)
    {
        if (OwnedByName.Contains(name)) return new Entry(AnyContent, name);
        using FileStream stream = File.OpenRead(content);
        XxHash64 hash = new();
        hash.Append(stream);
        return new Entry(Convert.ToHexStringLower(hash.GetCurrentHash()), name);
    }

    private void Rewrite() => AtomicFile.Write(path, AtomicFile.Text(writer =>
    {
        foreach (Entry entry in entries) writer.WriteLine(entry);
    }));

    private sealed record Entry(string Hash, string Name)
    {
        /// <summary>Null for a line that is cut off, or that points out of the folder.</summary>
        public static Entry? Parse(string line) =>
            line.Split(' ') is [var hash, var name] && !name.Contains("..") && !Path.IsPathRooted(name)
                ? new Entry(hash, name)
                : null;

        public override string ToString() => $"{Hash} {Name}";
    }
}
