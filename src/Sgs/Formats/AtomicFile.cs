using System.Text;

namespace Sgs.Formats;

/// <summary>
/// Writes a file beside its place and then renames it, so that a kill or a full disk leaves the old file or the new,
/// and never a part.
/// </summary>
internal static class AtomicFile
{
    /// <summary>Where a file is written until it is whole. The name is hidden, and no user's.</summary>
    public static string PartialOf(string path) =>
        Path.Combine(Path.GetDirectoryName(path) ?? "", $".{Path.GetFileName(path)}.sgs-partial");

    /// <param name="path">The file.</param>
    /// <param name="write">Writes the content.</param>
    /// <param name="durable">Whether to wait for the disk, so that the file survives the loss of the machine.</param>
    /// <param name="whole">Given the path of the whole content, just before that takes the file's place.</param>
    public static void Write(string path, Action<Stream> write, bool durable = false, Action<string>? whole = null)
    {
        string partial = PartialOf(path);
        try
        {
            using (FileStream stream = new(partial, FileMode.Create, FileAccess.ReadWrite, FileShare.None, 1 << 16))
            {
                write(stream);
                if (stream.CanWrite) stream.Flush(durable);
            }
            whole?.Invoke(partial);
            File.Move(partial, path, overwrite: true);
        }
        catch (Exception error) when (IsRefusal(error.GetBaseException()))
        {
            if (File.Exists(partial) && error is not UnauthorizedAccessException) File.Delete(partial);
            string cause = error.GetBaseException().Message.Split(" : '")[0].Split(" (Parameter")[0];
            throw new IOException($"cannot write {path}: {cause}", error);
        }
    }

    /// <summary>Content that is text, in UTF-8 with plain line ends.</summary>
    public static Action<Stream> Text(Action<TextWriter> write) => stream =>
    {
        using StreamWriter writer = new(stream, new UTF8Encoding(false), leaveOpen: true) { NewLine = "\n" };
        write(writer);
    };

    /// <summary>The runtime reports a file past the size limit of the process as an argument out of range.</summary>
    private static bool IsRefusal(Exception error) =>
        error is IOException or UnauthorizedAccessException or ArgumentOutOfRangeException { ParamName: "value" };
}
