using System.Text;
using System.Text.RegularExpressions;
using Sgs.LinearAlgebra;

namespace Sgs.Formats;

/// <summary>A table of numbers as people and spreadsheets save it. Whatever could be read in two ways is refused.</summary>
internal sealed partial class NumberTable
{
    public static readonly string[] EnergyNames = ["energy", "e", "eps", "epsilon", "ek", "epsk", "level", "omega", "w", "frequency"];

    private readonly string path;
    private readonly List<(int Line, double[] Values)> rows = [];
    private (int Line, string[] Fields) header = (0, []), commented = (0, []);

    private NumberTable(string path) => this.path = path;

    public int Count => rows.Count;
    public int Width => rows[0].Values.Length;

    public double[] this[int row] => rows[row].Values;

    /// <param name="file">The file.</param>
    /// <param name="gaps">Whether a cell may be empty or text, and is then NaN.</param>
    public static NumberTable Read((string Path, byte[] Bytes) file, bool gaps = false)
    {
        NumberTable table = new(file.Path);
        List<(int Line, string[] Fields)> titles = [];
        (int pointLine, int commaLine, bool clearComma) = (0, 0, false);
        foreach ((int line, string whole) in TextFile.Lines(TextFile.Decode(file.Bytes, file.Path)))
        {
            if (ErrorCellPattern().Match(whole) is { Success: true } cell)
                throw InputException.In(file.Path, line, $"'{Spelling.Shorten(cell.Groups[1].Value)}' is a spreadsheet's error; if this line is a comment, put a space after the #");
            if (whole.TrimStart('"') is ['#' or '%' or '!', ..] or ['/', '/', ..])
            {
                // NumPy and gnuplot write the header as the last comment before the numbers.
                if (table.Count == 0) table.commented = (line, Split(whole.TrimStart('#', '%', '!', '/')));
                continue;
            }
            string[] fields = Split(whole.IndexOfAny(['#', '!']) is > 0 and int comment ? whole[..comment] : whole);
            if (fields.Length == 0) continue;
            if (table.Count == 0 && !LooksNumeric(fields[0]))
            {
                titles.Add((line, fields));
                continue;
            }
            if (gaps && table.Count > 0 && fields.Length < table.Width) fields = [.. fields, .. Enumerable.Repeat("", table.Width - fields.Length)];
            table.rows.Add((line, Array.ConvertAll(fields, field => NumberText.TryParse(field.Replace(',', '.'), out double value) ? value
                : gaps && !LooksNumeric(field) ? double.NaN
                : throw InputException.In(file.Path, line, field == "" ? "a cell is empty" : $"'{Spelling.Shorten(field)}' is not a finite number; start a line of text with #"))));
            if (fields.Length != table.Width) throw InputException.In(file.Path, line, $"this row has {fields.Length} numbers, and the first has {table.Width}");
            foreach (string field in fields)
                if (field.Contains('.')) pointLine = line;
                else if (field.IndexOf(',') is >= 0 and int comma)
                    (commaLine, clearComma) = (line, clearComma || field.Length - comma != 4 || comma > 4 || field[..comma].TrimStart('-', '+', '\u2212') is "" or "0");
        }
        if (table.Count == 0) throw InputException.In(file.Path, 0, "the file has no rows of numbers");
        if (commaLine > 0 && (pointLine > 0 || !clearComma))
            throw InputException.In(file.Path, commaLine, "a comma here could be a decimal sign, a separator or a thousands mark; write decimal points");
        foreach ((int line, string[] fields) in titles.Where(title => title.Fields.Length == table.Width || (gaps && title.Fields.Length > table.Width)))
        {
            if (table.Width > 1 && fields.Skip(1).All(LooksNumeric))
                throw InputException.In(file.Path, line, $"'{Spelling.Shorten(fields[0])}' is not a number; if this line is a title, start it with #");
            table.header = (line, fields);
        }
        if (table.header.Line == 0 && table.commented.Fields.Length == table.Width) table.header = table.commented;
        return table;
    }

    public InputException Fault(int row, string cause) => InputException.In(path, rows[row].Line, cause);

    public double[] Column(int index) => [.. rows.Select(row => row.Values[index])];

    /// <summary>The column with this name in the header, or this number counted from 1.</summary>
    public double[] Column(string name) => Array.FindIndex(header.Fields, field => field.Equals(name, StringComparison.OrdinalIgnoreCase)) is >= 0 and int found
        ? Column(found)
        : int.TryParse(name, out int number) && number >= 1 && number <= Width ? Column(number - 1)
        : throw InputException.In(path, header.Line, $"there is no column '{Spelling.Shorten(name)}'{Spelling.Suggest(name, header.Fields)}");

    public double[][] Exactly(int count, string meaning) =>
        Width == count ? [.. Enumerable.Range(0, count).Select(Column)] : throw Fault(0, $"a row has {Width} numbers, and needs {count}: {meaning}");

    /// <summary>The columns that the header gives one of these names each; without such a header, the columns in order.</summary>
    public double[][] Named(params string[][] names)
    {
        string[] plain = Array.ConvertAll(header.Fields, field => string.Concat(field.TakeWhile(c => c is not ('(' or '[' or '/')).Where(char.IsLetter)).ToLowerInvariant());
        int[][] matches = Array.ConvertAll(names, wanted => Indices.Where(plain.Length, i => wanted.Contains(plain[i])));
        if (matches.All(match => match.Length == 1)) return Array.ConvertAll(matches, match => Column(match[0]));
        return matches.Where((match, i) => match.Length > 0 && !match.Contains(i)).Any()
            ? throw InputException.In(path, header.Line, $"the header does not put the columns in the order {string.Join(", ", names.Select(wanted => wanted[0]))}; name them so")
            : Exactly(names.Length, string.Join(", ", names.Select(wanted => wanted[0])));
    }

    /// <summary>A column of squared couplings would pass for couplings.</summary>
    public void RefuseSquares()
    {
        if (Array.Find(header.Fields, field => field.EndsWith("^2", StringComparison.Ordinal) || field.EndsWith("**2", StringComparison.Ordinal) || field.EndsWith('²')
            || field.Contains("weight", StringComparison.OrdinalIgnoreCase)) is { } squared)
            throw InputException.In(path, header.Line, $"the column '{Spelling.Shorten(squared)}' seems to hold squares, and a star needs the couplings themselves");
    }

    private static bool LooksNumeric(string field) =>
        (field.Length > 0 && (char.IsAsciiDigit(field[0]) || NumberText.PlainMinus(field[0]) is '-' or '+' or '.' or ',') && field.Any(char.IsAsciiDigit))
        || field.TrimStart('-', '+').ToUpperInvariant() is "NAN" or "INF" or "INFINITY";

    /// <summary>Splits at semicolons or tabs if there are any, else at commas, unless those stand inside numbers that spaces separate.</summary>
    private static string[] Split(string line)
    {
        string[] words = line.Split((char[]?)null, StringSplitOptions.RemoveEmptyEntries);
        bool commasSeparate = line.Contains(',') && (words.Length == 1 || !words.All(LooksNumeric) || words.Any(word => word[0] == ',' || word[^1] == ','));
        char separator = line.Contains(';') ? ';' : line.Contains('\t') && !words.All(LooksNumeric) ? '\t' : commasSeparate ? ',' : ' ';
        List<string> fields = [];
        StringBuilder field = new();
        bool quoted = false;
        foreach (char c in line + separator)
            if (c == '"') quoted = !quoted;
            else if (quoted || (separator == ' ' ? !char.IsWhiteSpace(c) : c != separator)) field.Append(c);
            else
            {
                if (separator != ' ' || field.Length > 0) fields.Add(field.ToString().Trim());
                field.Clear();
            }
        if (quoted) fields.Add(field.ToString());

        // Spreadsheets pad rows with empty cells.
        while (fields is [.., ""]) fields.RemoveAt(fields.Count - 1);
        return [.. fields];
    }

    /// <summary>A row that starts with #DIV/0!, #N/A or the like, in any language, would pass for a comment and be lost.</summary>
    [GeneratedRegex("""^"?(#(?:[\p{Lu}¡¿_/0]+[!?]|N/[ADB]|NV|#{4,}))"?[\s,;]+"?[-+−]?[.,]?\d""")]
    private static partial Regex ErrorCellPattern();
}
