using System.Globalization;
using System.Text;

namespace Sgs.Jobs;

/// <summary>
/// Rewrites what people type, and TOML forbids, into TOML. Strings are left alone, and every line keeps its number.
/// </summary>
internal static class TomlText
{
    /// <summary>No job nests deeper, and the TOML parser recurses.</summary>
    private const int MaxDepth = 16;

    /// <summary>
    /// Handles pasted minus signs and spaces, <c>1.0D-3</c>, <c>.5</c>, <c>1.</c> and <c>TRUE</c>, and drops comments,
    /// whatever their encoding.
    /// </summary>
    public static string Normalise(string text, string file)
    {
        StringBuilder result = new(text.Length);
        (bool inValue, int depth) = (false, 0);
        InputException Fault(int at, string cause) =>
            InputException.In(file, 1 + text.AsSpan(0, at).Count('\n'), cause);
        for (int at = 0, end; at < text.Length; at = end)
        {
            char c = text[at];
            end = at + 1;
            if (c == '#') end = text.IndexOf('\n', at) is >= 0 and int lineEnd ? lineEnd : text.Length;
            else if (c is '"' or '\'') result.Append(text, at, (end = EndOfString(text, at)) - at);
            else if (IsWordPart(c))
            {
                while (end < text.Length && IsWordPart(text[end])) end++;
                if (text.AsSpan(at, end - at).Count('.') > MaxDepth)
                    throw Fault(at, $"a key is nested deeper than the limit of {MaxDepth}");
                bool isKey = !inValue || text.AsSpan(end).TrimStart(" \t").StartsWith('=');
                result.Append(isKey ? text[at..end] : Value(text[at..end]));
            }
            else
            {
                if (c is '\u201C' or '\u201D' or '\u2018' or '\u2019')
                    throw Fault(at, "typographic quotes cannot delimit text; use \" or '");
                if (c == '\uFFFD')
                    throw Fault(at, "this line has a character that is not UTF-8; save the file as UTF-8");
                if (c == ',' && inValue && depth == 0)
                    throw Fault(at, "a number needs a decimal point, not a comma, and a list needs [brackets]");
                depth = Math.Max(0, depth + (c is '[' or '{' ? 1 : c is ']' or '}' ? -1 : 0));
                if (depth > MaxDepth) throw Fault(at, $"brackets are nested deeper than the limit of {MaxDepth}");
                inValue = c == '=' || (inValue && !(c == '\n' && depth == 0));
                result.Append(c != '\n' && (char.IsWhiteSpace(c) || c is '\u200B' or '\uFEFF') ? ' ' : c);
            }
        }
        return result.Append('\n').ToString();
    }

    private static bool IsWordPart(char c) =>
        char.IsAsciiLetterOrDigit(c) || NumberText.PlainMinus(c) is '-' or '+' or '.' or '_';

    private static string Value(string word)
    {
        if (bool.TryParse(word, out bool truth)) return truth ? "true" : "false";
        if (word.TrimStart('+', '-').ToUpperInvariant() is "NAN" or "INF") return word.ToLowerInvariant();
        if (!NumberText.TryParse(word, out double number)) return word;
        string plain = string.Concat(word.Select(NumberText.PlainMinus));
        if (long.TryParse(plain, out long whole)) return whole.ToString(CultureInfo.InvariantCulture);
        return number.ToString("E16", CultureInfo.InvariantCulture);
    }

    private static int EndOfString(string text, int start)
    {
        char quote = text[start];
        string triple = new(quote, 3);
        bool multiline = text.AsSpan(start).StartsWith(triple);
        for (int at = start + (multiline ? 3 : 1); at < text.Length; at++)
            if (text[at] == '\\' && quote == '"') at++;
            else if (!multiline && (text[at] == quote || text[at] == '\n')) return text[at] == quote ? at + 1 : at;
            else if (multiline && text.AsSpan(at).StartsWith(triple) && !text.AsSpan(at + 1).StartsWith(triple))
                return at + 3;
        return text.Length;
    }
}
