using System.Text.RegularExpressions;
using Sgs.LinearAlgebra;

namespace Sgs.Formats;

/// <summary>
/// A column of numbers, counted from 0, with its label. The label is empty if the table has no header.
/// </summary>
internal sealed record NamedColumn(int Index, ColumnLabel Label)
{
    public Quantity Quantity => Label.Quantity;

    public override string ToString() => Label.Text == "" ? $"column {Index + 1}" : $"the column {Label}";
}

/// <summary>The names of a table's columns, found among the titles, comments and rules above its numbers.</summary>
internal sealed partial class TableHeader
{
    private readonly NumberTable table;
    private readonly string[] names;
    private readonly int line;

    public TableHeader(NumberTable table)
    {
        this.table = table;
        (int Line, string Text)[] candidates = [.. Candidates().Where(candidate => candidate.Text != "")];
        (int Line, string[] Names)[] fitting = [.. candidates
            .Select(candidate => (candidate.Line, Names: Fit(candidate.Text)!))
            .Where(candidate => candidate.Names is not null)];

        // Of several lines with a name for each column, the one with the most known names wins, and then the lowest.
        (line, names) = fitting.Where(candidate => !IsRowOfUnits(candidate.Names))
            .OrderBy(candidate => KnownAmong(candidate.Names))
            .LastOrDefault((0, [.. Enumerable.Repeat("", table.Width)]));
        foreach ((_, string[] units) in fitting.Where(candidate => IsRowOfUnits(candidate.Names)))
            names = [.. names.Zip(units, (name, unit) => $"{name} {unit}".Trim())];
        if (KnownAmong(names) == 0) Array.ForEach(candidates, RefuseMisfit);
        Columns = [.. table.NumericColumns.Select(column => new NamedColumn(column, new ColumnLabel(names[column])))];
    }

    /// <summary>The columns that hold numbers.</summary>
    public List<NamedColumn> Columns { get; }

    /// <summary>Points at the header, or at the first row if there is none.</summary>
    public InputException Fault(string cause) =>
        line == 0 ? table.Fault(0, cause) : InputException.In(table.Path, line, cause);

    /// <summary>The column with this name, or with this number counted from 1.</summary>
    public int Find(string name)
    {
        int named = Array.FindIndex(names, known => known.Equals(name, StringComparison.OrdinalIgnoreCase));
        if (named >= 0) return named;
        if (int.TryParse(name, out int number) && number >= 1 && number <= table.Width) return number - 1;
        string hint = Spelling.Suggest(name, names.Where(known => known != ""));
        throw Fault($"there is no column '{Spelling.Shorten(name)}'{hint}");
    }

    /// <summary>The columns of a table of physical data, without one that only counts the rows.</summary>
    /// <param name="namesSpins">Whether the spins may have columns of their own.</param>
    public List<NamedColumn> DataColumns(bool namesSpins = false)
    {
        if (line == 0 || KnownAmong(names) == 0) RefuseColumnNumbers();
        RefuseSpins(namesSpins);
        List<NamedColumn> data = Columns.FindAll(column => !IsCounter(column));
        string[] units = [.. data.Select(column => column.Label.Unit).OfType<string>().Distinct()];
        if (units.Length > 1)
            throw Fault($"the columns have different units, {units[0]} and {units[1]}; write all in the job's unit");
        if (data.Find(column => column.Label.IsScaled && !column.Label.IsSquared) is { } scaled)
            throw Fault($"{scaled} has a factor or a function in its name; write the quantity itself");
        return data;
    }

    /// <summary>
    /// Whether a column numbers the rows. Its numbers must do so, and its name must not say otherwise.
    /// </summary>
    public bool IsCounter(NamedColumn column)
    {
        if (line == 0) return false;
        if (column.Label.Text == "") return table.CountsRows(column.Index);
        bool hasOtherEnergy = Columns.Exists(other => other != column && other.Quantity == Quantity.Energy);
        bool named = column.Quantity is Quantity.Counter or Quantity.Row or Quantity.Column
            || (column.Label.Has("level") && hasOtherEnergy);
        double[] values = table.ColumnWithGaps(column.Index);
        return named && values.All(double.IsInteger) && values.Distinct().Count() == values.Length;
    }

    private static int KnownAmong(string[] labels) => labels.Count(label => new ColumnLabel(label).IsKnown);

    private static bool IsRowOfUnits(string[] cells) =>
        cells.Any(ColumnLabel.IsUnit) && cells.All(cell => cell is "" or "-" || ColumnLabel.IsUnit(cell));

    /// <summary>The ways in which a line may be a list of names, from the plainest on.</summary>
    private static IEnumerable<string[]> Splittings(string text)
    {
        string guarded = BracketedCommaPattern().Replace(text, "_");
        if (guarded.AsSpan().ContainsAny(",;\t")) yield return TableCells.Split(guarded);
        yield return WideGapPattern().Split(guarded);
        (string[] words, string[] suffixed, string[] prefixed) = Words(text);
        string[] meaningful = Array.FindAll(prefixed, word => !FillerPattern().IsMatch(word));
        yield return prefixed;
        yield return suffixed;
        yield return meaningful;
        yield return Join(meaningful, AreNameAndSymbol);
        yield return words;
    }

    /// <summary>
    /// Those of a line, then joined with what follows them, such as a unit, and with a part such as Re.
    /// </summary>
    private static (string[] Plain, string[] Suffixed, string[] Prefixed) Words(string text)
    {
        static bool IsPart(string word) => new ColumnLabel(word).Part != ComplexPart.Whole;
        string spaced = BracketedCommaPattern().Replace(text, "_").Replace(',', ' ').Replace(';', ' ');
        string[] words = [.. TableCells.Words(spaced).Where(word => word != "|")];
        string[] suffixed = Join(words, (_, next) => SuffixPattern().IsMatch(next) || ColumnLabel.IsUnit(next));
        return (words, suffixed, Join(suffixed, (word, next) => PrefixPattern().IsMatch(word) && !IsPart(next)));
    }

    /// <summary>Such as "coupling V". Two symbols, such as ReDelta and ImDelta, are two columns.</summary>
    private static bool AreNameAndSymbol(string first, string second)
    {
        const int LongestSymbol = 3;
        static bool IsName(ColumnLabel label) => label is { Part: ComplexPart.Whole, NamesSpin: false }
            && label.Text.Length > LongestSymbol && label.Text.All(char.IsLetter);
        (ColumnLabel a, ColumnLabel b) = (new(first), new(second));
        return a.Quantity == b.Quantity && a.Number == b.Number && first != second && (IsName(a) || IsName(b));
    }

    private static string[] Join(string[] words, Func<string, string, bool> belongTogether)
    {
        List<string> joined = [];
        foreach (string word in words)
            if (joined.Count > 0 && belongTogether(joined[^1], word)) joined[^1] += " " + word;
            else joined.Add(word);
        return [.. joined];
    }

    /// <summary>Each line above the numbers without its marks, and the lines "column 1: …" taken together.</summary>
    private IEnumerable<(int Line, string Text)> Candidates()
    {
        SortedDictionary<int, (int Line, string Name)> listed = [];
        foreach ((int number, string whole) in table.Preamble)
        {
            string text = whole.TrimStart('#', '%', '!', '/').Trim();
            if (ListedColumnPattern().Match(text) is { Success: true } entry)
                listed[entry.Groups[1].Value[0]] = (number, entry.Groups[2].Value.Replace(';', ' '));
            else if (text.Any(char.IsLetterOrDigit))
                yield return (number, DecorationPattern().Replace(text, "").Trim());
        }
        if (listed.Count > 0)
            yield return (listed.Values.Last().Line, string.Join(';', listed.Values.Select(entry => entry.Name)));
    }

    /// <summary>A name for each column, or null if the line does not have that many.</summary>
    private string[]? Fit(string text)
    {
        if (BeforeRemark(text) is { } named) return named;
        if (Splittings(text).FirstOrDefault(split => split.Length == table.Width) is { } whole) return whole;

        // R and pandas leave the column of row names unnamed, and a column of notes may be unnamed or quite empty.
        bool firstIsLabel = table.CountsRows(0) || !table.NumericColumns.Contains(0);
        bool lastIsText = !table.NumericColumns.Contains(table.Width - 1);
        foreach (string[] split in Splittings(text).Where(split => KnownAmong(split) > 0))
        {
            if (split.Length == table.Width - 1 && lastIsText) return [.. split, ""];
            if (split.Length == table.Width - 1 && firstIsLabel) return ["", .. split];
        }
        string[] cells = TableCells.Split(text);
        bool hasEmptyColumns = cells.Length > table.Width && text.AsSpan().ContainsAny(",;\t") && !text.Contains(", ");
        return hasEmptyColumns && KnownAmong(cells[table.Width..]) == 0 ? cells[..table.Width] : null;
    }

    /// <summary>
    /// The names, if the line has a known one for each column of numbers, with one axis among them, and then a remark.
    /// Two names with the axis last are more likely the beginning of a title.
    /// </summary>
    private string[]? BeforeRemark(string text)
    {
        int count = table.NumericColumns.Length;
        if (count < 2 || table.NumericColumns[^1] != count - 1) return null;
        string[] words = Words(text).Prefixed;
        ColumnLabel[] labels = [.. words.Select(word => new ColumnLabel(word))];
        bool hasRemark = words.Length > count && (!labels[count].IsKnown || words[count].Contains('='));
        if (!hasRemark || !labels[..count].All(label => label.IsKnown && !label.Text.Contains('='))) return null;
        bool hasOneAxis = labels[..count].Count(label => label.IsAxis) == 1 && (count > 2 || labels[0].IsAxis);
        return hasOneAxis ? [.. words[..count], .. Enumerable.Repeat("", table.Width - count)] : null;
    }

    /// <summary>A line that consists of column names, but not one for each column, is no mere title.</summary>
    private void RefuseMisfit((int Line, string Text) candidate)
    {
        string[] words = Splittings(candidate.Text).SkipLast(1).Last();
        int known = KnownAmong(words);
        if (known < 2 || 3 * known < 2 * words.Length || ProsePattern().IsMatch(candidate.Text)) return;
        throw InputException.In(
            table.Path,
            candidate.Line,
            $"this header names {words.Length} columns, and the rows have {table.Width}; give each column one name");
    }

    private void RefuseColumnNumbers()
    {
        if (!table.StartsWithColumnNumbers) return;
        throw table.Fault(0, "this row looks like the header that pandas writes for unnamed columns; "
            + "name the columns in its place or, if it is data, write 0.0");
    }

    /// <summary>A column of text is left unused, unless it gives each spin its own rows.</summary>
    private void RefuseSpins(bool inNames)
    {
        foreach (int column in Indices.Range(table.Width))
        {
            bool isText = !Columns.Exists(numeric => numeric.Index == column);
            bool listsSpins = isText && table.Cells(column).Distinct().Count(SpinPattern().IsMatch) > 1;
            if (listsSpins || (!isText && !inNames && new ColumnLabel(names[column]).NamesSpin))
                throw Fault($"column {column + 1} tells the spins apart, and this table serves both alike");
        }
    }

    [GeneratedRegex(@"(?<=[({][^(){}]*),(?=[^(){}]*[)}])")]
    private static partial Regex BracketedCommaPattern();

    [GeneratedRegex(@"\s{2,}")]
    private static partial Regex WideGapPattern();

    [GeneratedRegex(@"^([(\[/^_*]|(in|squared|strengths?|part|\d)$)|^[^(\[]*[)\]]$", RegexOptions.IgnoreCase)]
    private static partial Regex SuffixPattern();

    [GeneratedRegex(@"^\$?-?\s*\\?(re|im|imag|real|imaginary|bath|matsubara|)$|[/*]$", RegexOptions.IgnoreCase)]
    private static partial Regex PrefixPattern();

    [GeneratedRegex("^(and|then|the|of|are|columns|its|their|levels)$", RegexOptions.IgnoreCase)]
    private static partial Regex FillerPattern();

    [GeneratedRegex(@"=|\b(vs|versus|against|function of)\b", RegexOptions.IgnoreCase)]
    private static partial Regex ProsePattern();

    [GeneratedRegex(@"^(?:col(?:umn)?\.?\s*)?([1-9])\s*[:=)]\s*([^:=]+)$", RegexOptions.IgnoreCase)]
    private static partial Regex ListedColumnPattern();

    /// <summary>A lead-in such as "columns:", and numbers such as "1:" or "(2)" before the names.</summary>
    [GeneratedRegex(@"^[A-Za-z ]{4,}:(?!\s*\d+[,;])|(?<=^|\s)(\d+[:)]|\(\d+\)(?=\s*[A-Za-z]))")]
    private static partial Regex DecorationPattern();

    [GeneratedRegex("^(up|dn|do|down|↑|↓)$", RegexOptions.IgnoreCase)]
    private static partial Regex SpinPattern();
}
