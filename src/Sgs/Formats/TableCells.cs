using System.Text;

namespace Sgs.Formats;

/// <summary>Splits a line of a table into cells, and reads a cell as a number.</summary>
internal static class TableCells
{
    /// <summary>Whether a cell is meant as a number, even if it is not a valid one.</summary>
    public static bool LooksNumeric(string cell)
    {
        string bare = cell.TrimStart('(');
        if (bare.TrimStart('-', '+').ToUpperInvariant() is "NAN" or "INF" or "INFINITY") return true;
        if (bare == "" || !bare.Any(char.IsAsciiDigit)) return false;

        // "1:energy" and "-ImDelta_1" name columns.
        if (bare.Count(char.IsLetter) > 3 || (bare.Contains(':') && char.IsLetter(bare[^1]))) return false;
        return char.IsAsciiDigit(bare[0]) || NumberText.PlainMinus(bare[0]) is '-' or '+' or '.' or ',';
    }

    /// <summary>Reads a real number, or a complex one as NumPy writes it: (1.5-2j).</summary>
    public static bool TryParse(string cell, out Complex value)
    {
        // Without a j, brackets may be a spreadsheet's minus sign or hold a pair, and are refused.
        string bare = cell is ['(', .., 'j' or 'i', ')'] ? cell[1..^1] : cell;

        // Old versions of NumPy wrote a negative imaginary part as +-2j.
        string text = bare.Replace(',', '.').Replace("+-", "-");
        (string real, string imaginary) = text is [.., 'j' or 'i'] ? SplitComplex(text[..^1]) : (text, "0");
        bool valid = NumberText.TryParseFortran(real, out double re) & NumberText.TryParse(imaginary, out double im);
        value = new Complex(re, im);
        return valid;
    }

    public static string[] Split(string line)
    {
        char separator = SeparatorOf(line);
        List<string> cells = [];
        StringBuilder cell = new();
        bool quoted = false;
        foreach (char c in line + separator)
        {
            bool separates = separator == ' ' ? char.IsWhiteSpace(c) : c == separator;
            if (c == '"') quoted = !quoted;
            else if (quoted || !separates) cell.Append(c);
            else
            {
                if (separator != ' ' || cell.Length > 0) cells.Add(cell.ToString().Trim());
                cell.Clear();
            }
        }
        if (quoted) cells.Add(cell.ToString());

        // Spreadsheets pad rows with empty cells.
        while (cells is [.., ""]) cells.RemoveAt(cells.Count - 1);
        return [.. cells];
    }

    public static string[] Words(string line) => line.Split((char[]?)null, StringSplitOptions.RemoveEmptyEntries);

    /// <summary>Semicolons or tabs if there are any, else commas, unless those stand inside spaced numbers.</summary>
    private static char SeparatorOf(string line)
    {
        string[] words = Words(line);
        bool onlyNumbers = words.All(LooksNumeric);
        if (line.Contains(';')) return ';';
        if (line.Contains('\t') && !onlyNumbers) return '\t';
        if (!line.Contains(',')) return ' ';
        bool commaEndsWord = words.Any(word => word[0] == ',' || word[^1] == ',');
        return words.Length == 1 || !onlyNumbers || commaEndsWord ? ',' : ' ';
    }

    /// <summary>The imaginary part starts at the last sign that belongs to no exponent.</summary>
    private static (string Real, string Imaginary) SplitComplex(string text)
    {
        for (int at = text.Length - 1; at > 0; at--)
            if (text[at] is '+' or '-' && text[at - 1] is not ('e' or 'E')) return (text[..at], text[at..]);
        return ("0", text);
    }
}
