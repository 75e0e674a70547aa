using System.Text;

namespace Sgs.Formats;

/// <summary>Writes a file beside its place and then renames it, so that a kill or a full disk leaves the old file or the new, and never a part.</summary>
internal static class AtomicFile
{
    public const string Suffix = ".partial";

    /// <param name="path">The file.</param>
    /// <param name="write">Writes the content.</param>
    /// <param name="durable">Whether to wait for the disk, so that the file also survives the loss of the machine.</param>
    public static void Write(string path, Action<Stream> write, bool durable = false)
    {
        string partial = path + Suffix;
        try
        {
            using (FileStream stream = new(partial, FileMode.Create, FileAccess.ReadWrite, FileShare.None, 1 << 16))
            {
                write(stream);
                if (stream.CanWrite) stream.Flush(durable);
            }
            File.Move(partial, path, overwrite: true);
        }
        catch (Exception error) when (error.GetBaseException() is IOException or UnauthorizedAccessException or ArgumentOutOfRangeException { ParamName: "value" })
        {
            if (File.Exists(partial) && error is not UnauthorizedAccessException) File.Delete(partial);
            throw new IOException($"cannot write {path}: {error.GetBaseException().Message.Split(" : '")[0].Split(" (Parameter")[0]}", error);
        }
    }

    public static void WriteText(string path, Action<TextWriter> write) => Write(path, stream =>
    {
        using StreamWriter writer = new(stream, new UTF8Encoding(false), leaveOpen: true) { NewLine = "\n" };
        write(writer);
    });
}
