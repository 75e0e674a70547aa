using System.Text;

namespace Sgs.Cli;

/// <summary>
/// Standard output and error as plain streams. The runtime's own writers set up a terminal by writing escapes to
/// standard output, which a launcher such as mpirun passes on into the results.
/// </summary>
internal static class Terminal
{
    private static readonly UTF8Encoding Utf8 = new(encoderShouldEmitUTF8Identifier: false);
    private static readonly Stream Errors = Console.OpenStandardError();

    public static StreamWriter Out { get; } = new(Console.OpenStandardOutput(), Utf8) { AutoFlush = true };

    /// <summary>Writes a line to standard error. A log that cannot be written is no reason to lose a run.</summary>
    public static void Log(string line)
    {
        try
        {
            lock (Errors) Errors.Write(Utf8.GetBytes(line + Environment.NewLine));
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or ArgumentException)
        {
            // The disk is full or the stream is closed, and there is nowhere to say so.
        }
    }
}
