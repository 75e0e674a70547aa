using System.Text;

namespace Sgs.Formats;

/// <summary>The one place where users' files are read and decoded.</summary>
internal static class TextFile
{
    public static byte[] ReadBytes(string path)
    {
        try
        {
            if (Directory.Exists(path)) throw InputException.In(path, 0, "this is a folder, and a file is needed");

            // Pipes and devices have no length to ask for, so the limit is kept while reading.
            using FileStream file = File.OpenRead(path);
            using MemoryStream content = new(file.CanSeek && file.Length <= Limits.FileBytes ? (int)file.Length : 0);
            byte[] buffer = new byte[1 << 16];
            for (int read; (read = file.Read(buffer)) > 0; content.Write(buffer, 0, read))
            {
                long length = file.CanSeek ? file.Length : content.Length + read;
                if (Math.Max(length, content.Length) <= Limits.FileBytes) continue;
                throw InputException.In(path, 0, $"the file is larger than the limit of {Limits.FileBytes >> 20} MB");
            }
            return content.Length == content.Capacity ? content.GetBuffer() : content.ToArray();
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or ArgumentException)
        {
            bool missing = error is FileNotFoundException or DirectoryNotFoundException or ArgumentException;
            string cause = missing ? "there is no such file" : "the file cannot be read: " + error.Message;
            throw InputException.In(path, 0, cause);
        }
    }

    /// <summary>
    /// The text, with lines ended by \n. UTF-8, UTF-16 and UTF-32 are recognised. Bytes of a legacy code page become
    /// U+FFFD, which is harmless in a comment and an error in a name or a number.
    /// </summary>
    public static string Decode(byte[] bytes, string path)
    {
        Encoding encoding = bytes switch
        {
            [0xFF, 0xFE, 0, 0, ..] => Encoding.UTF32,
            [0, 0, 0xFE, 0xFF, ..] => new UTF32Encoding(bigEndian: true, byteOrderMark: true),
            [0xFF, 0xFE, ..] or [not 0, 0, ..] => Encoding.Unicode,
            [0xFE, 0xFF, ..] or [0, not 0, ..] => Encoding.BigEndianUnicode,
            _ => Encoding.UTF8,
        };
        string unmarked = encoding.GetString(bytes).TrimStart('\uFEFF').TrimEnd('\0', '\u001A');
        string text = unmarked.Replace("\r\r\n", "\n").Replace("\r\n", "\n").Replace('\r', '\n');
        return text.Contains('\0') ? throw InputException.In(path, 0, "this is not a text file") : text;
    }

    /// <summary>The lines that are not blank, trimmed, each with its number.</summary>
    public static IEnumerable<(int Number, string Text)> Lines(string text)
    {
        using StringReader reader = new(text);
        for (int number = 1; reader.ReadLine() is { } line; number++)
            if (!string.IsNullOrWhiteSpace(line)) yield return (number, line.Trim());
    }
}
