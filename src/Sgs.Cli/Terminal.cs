using System.Text;

namespace Sgs.Cli;

/// <summary>
/// Standard output and error as plain streams.
/// </summary>
internal static class Terminal
{
    private static readonly UTF8Encoding Utf8 = new(encoderShouldEmitUTF8Identifier: false);
    private static readonly Stream Errors = Console.OpenStandardError();

    public static StreamWriter Out { get; } = new(Console.OpenStandardOutput(), Utf8) { AutoFlush = true };

    /// <summary>
    /// At its first write the runtime sets up a terminal by escapes on standard output. A launcher such as mpirun makes
    /// that a terminal and passes them on into the results, so they are allowed only where the log is on one too.
    /// </summary>
    public static void AvoidEscapes()
    {
        if (Console.IsErrorRedirected) Environment.SetEnvironmentVariable("TERM", "dumb");
    }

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
