namespace Sgs;

/// <summary>Helps with mistyped names.</summary>
internal static class Spelling
{
    /// <summary>"; did you mean 'x'?" for the known name with the fewest edits, or nothing if there is none.</summary>
    public static string Suggest(string typed, IEnumerable<string> known)
    {
        string upper = Shorten(typed).ToUpperInvariant();
        double EditsPerLetter(string name) =>
            (double)Distance(upper, name.ToUpperInvariant()) / (typed.Length + name.Length);
        return known.MinBy(EditsPerLetter) is { } nearest ? $"; did you mean '{nearest}'?" : "";
    }

    /// <summary>The user's text, cut to a length that fits in a message and without control characters.</summary>
    public static string Shorten(string text) =>
        string.Concat(text.Take(60).Select(c => char.IsControl(c) ? '?' : c)) + (text.Length > 60 ? "…" : "");

    private static int Distance(string a, string b)
    {
        int[] row = [.. Enumerable.Range(0, b.Length + 1)];
        for (int i = 1; i <= a.Length; i++)
        {
            int diagonal = row[0]++;
            for (int j = 1; j <= b.Length; j++)
            {
                int substituted = diagonal + (a[i - 1] == b[j - 1] ? 0 : 1);
                int insertedOrDeleted = Math.Min(row[j], row[j - 1]) + 1;
                diagonal = row[j];
                row[j] = Math.Min(substituted, insertedOrDeleted);
            }
        }
        return row[b.Length];
    }
}
