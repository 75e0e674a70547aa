using System.Text.RegularExpressions;

namespace Sgs.Formats;

/// <summary>A Fortran namelist group, with its comments, quoted text, repeat counts and array elements.</summary>
internal sealed partial class Namelist
{
    private readonly Dictionary<string, (int Line, List<string?> Values)> entries = [];
    private readonly string path;

    /// <param name="text">A file whose first group is read.</param>
    /// <param name="group">The name that the group must have.</param>
    /// <param name="path">For messages.</param>
    public Namelist(string text, string group, string path)
    {
        this.path = path;
        bool open = false, afterValue = false;
        List<string?>? values = null;
        int next = 0, counted = 0;
        for (Match token = TokenPattern().Match(text); token.Success; token = token.NextMatch())
        {
            EndLine += text.AsSpan(counted, token.Index - counted).Count('\n');
            counted = token.Index;
            string marker = token.Groups["marker"].Value.ToUpperInvariant();
            if (token.Groups["comment"].Success) continue;
            if (!open) open = marker.Length > 1 && marker[1..] == group;
            else if (marker != "")
            {
                End = token.Index + token.Length;
                if (marker is "/" or "&" or "$" or "&END" or "$END") return;
                break;
            }
            else if (token.Groups["key"].Success)
            {
                string key = token.Groups["key"].Value.ToUpperInvariant();
                values = entries.TryGetValue(key, out var known) ? known.Values : [];
                entries[key] = (EndLine, values);
                next = token.Groups["element"].Success ? Count(token.Groups["element"].Value) - 1 : 0;
                afterValue = false;
            }
            else if (token.Value == ",")
            {
                // Two commas in a row leave an element as it is.
                if (!afterValue) next++;
                afterValue = false;
            }
            else
            {
                if (values is null) throw Fault($"'{Spelling.Shorten(token.Value)}' in the namelist follows no key");
                int repeats = token.Groups["repeats"].Success ? Count(token.Groups["repeats"].Value) : 1;
                if (next + repeats > Limits.Sites) throw Fault($"a list is past the limit of {Limits.Sites} values");
                while (values.Count < next + repeats) values.Add(null);
                for (; repeats > 0; repeats--) values[next++] = token.Groups["value"].Value;
                afterValue = true;
            }
        }
        throw InputException.In(path, 1, $"the file must start with a namelist from &{group} to &END or /");
    }

    /// <summary>The offset of the first character after the group.</summary>
    public int End { get; }

    /// <summary>The line on which the group ends.</summary>
    public int EndLine { get; } = 1;

    public IEnumerable<string> Keys => entries.Keys;

    public InputException Fault(string key, string cause) =>
        InputException.In(path, entries.TryGetValue(key, out var entry) ? entry.Line : 1, cause);

    /// <summary>Whether a key has a value that is neither zero nor false.</summary>
    public bool IsSet(string key) => entries.TryGetValue(key, out var entry) && entry.Values.OfType<string>().Any(IsOn);

    public int[]? Integers(string key)
    {
        if (!entries.TryGetValue(key, out var entry) || entry.Values.Count == 0) return null;
        return [.. entry.Values.Select(value =>
            int.TryParse(value, out int number) ? number : throw Fault(key, $"{key} must be a whole number"))];
    }

    public int? Integer(string key) => Integers(key) switch
    {
        null => null,
        [int only] => only,
        _ => throw Fault(key, $"{key} must be a single number"),
    };

    private static bool IsOn(string value) =>
        NumberText.TryParse(value, out double number) ? number != 0 : value.TrimStart('.') is not ['F' or 'f', ..];

    private int Count(string digits) => int.TryParse(digits, out int count) && count is > 0 and <= Limits.Sites
        ? count
        : throw Fault($"an index or repeat count must lie between 1 and the limit of {Limits.Sites}");

    private InputException Fault(string cause) => InputException.In(path, EndLine, cause);

    [GeneratedRegex(
        """
        (?<comment>[!\#][^\n]*)
        | (?<marker>/|[&$]\w*)
        | (?<key>[A-Za-z]\w*) \s* (\( \s* (?<element>\d+) \s* (:\s*\d*\s*)? \))? \s* =
        | ((?<repeats>\d+)\*)? (?<value>'[^'\n]*'|"[^"\n]*"|[^\s,;/&$!]+)
        | ,
        """,
        RegexOptions.IgnorePatternWhitespace)]
    private static partial Regex TokenPattern();
}
