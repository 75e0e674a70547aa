using System.Collections.Concurrent;
using System.Text;
using System.Text.Unicode;

namespace Sgs.Cli;

/// <summary>The lines of standard input. They are read ahead, so that its end is seen during a solve.</summary>
internal static class StandardInput
{
    /// <summary>Starts to read, and calls back at the end.</summary>
    public static BlockingCollection<string> Lines(Action ended)
    {
        BlockingCollection<string> lines = [];
        void Read()
        {
            try
            {
                using StreamReader bytes = new(Console.OpenStandardInput(), Encoding.Latin1, false);
                while (bytes.ReadLine() is { } line) lines.Add(Decode(Encoding.Latin1.GetBytes(line)));
            }
            catch (Exception error) when (error is IOException or UnauthorizedAccessException)
            {
                // An input that cannot be read has ended.
            }
            ended();
            lines.CompleteAdding();
        }
        new Thread(Read) { IsBackground = true }.Start();
        return lines;
    }

    /// <summary>Programs send UTF-8 whatever the console's code page is, and a console sends its own.</summary>
    private static string Decode(byte[] line) =>
        (Utf8.IsValid(line) ? Encoding.UTF8 : Console.InputEncoding).GetString(line).TrimStart('\uFEFF');
}
