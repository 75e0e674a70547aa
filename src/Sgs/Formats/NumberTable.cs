using System.Text.RegularExpressions;
using Sgs.LinearAlgebra;

namespace Sgs.Formats;

/// <summary>A line of a file, counted from 1, split into its cells.</summary>
internal sealed record TableRow(int Line, string[] Cells);

/// <summary>
/// A table as people and spreadsheets save it. Whatever could be read in two ways is refused. A cell has to be a
/// number only if its column is used.
/// </summary>
internal sealed partial class NumberTable
{
    private readonly List<TableRow> rows = [];

    /// <summary>The titles and comments above the numbers.</summary>
    private readonly List<(int Line, string Text)> preamble = [];

    public NumberTable(DataFile file)
    {
        Path = file.Path;
        List<(int Line, string Text)> lines = [.. TextFile.Lines(file.Text)];
        string[] last = lines.Select(line => line.Text).Reverse().Select(CellsOf).FirstOrDefault(IsFilled, []);
        foreach ((int line, string text) in lines)
        {
            RefuseSpreadsheetError(line, text);
            string[] cells = CellsOf(text);
            if (rows.Count == 0 && !StartsTheNumbers(cells, last)) preamble.Add((line, text));
            else if (cells.Length > 0) rows.Add(new TableRow(line, cells));
        }
        if (rows.Count == 0) throw InputException.In(Path, 0, "the file has no rows of numbers");
        Width = rows.Max(row => row.Cells.Length);
        bool IsGap(int column) => column > 0 && Cells(column).All(cell => cell == "");
        if (preamble.Count == 0 && Indices.Range(Width - 1).Any(IsGap)) throw Fault(0, "a cell is empty");
        RefuseMistypedFirstRow();
        RefuseDoubtfulCommas();
    }

    public string Path { get; }
    public int Count => rows.Count;
    public int Width { get; }
    public IReadOnlyList<(int Line, string Text)> Preamble => preamble;

    /// <summary>The columns that hold a number in some row. The others are text.</summary>
    public int[] NumericColumns =>
        field ??= Indices.Where(Width, column => Cells(column).Any(TableCells.LooksNumeric));

    public InputException Fault(int row, string cause) => InputException.In(Path, rows[row].Line, cause);

    public IEnumerable<string> Cells(int column) => rows.Select(row => row.Cells.ElementAtOrDefault(column) ?? "");

    public Complex[] ComplexColumn(int column) => Array.ConvertAll(Indices.Range(Count), row => Number(row, column));

    public double[] Column(int column)
    {
        Complex[] values = ComplexColumn(column);
        int complex = Array.FindIndex(values, value => value.Imaginary != 0);
        if (complex >= 0) throw Fault(complex, $"column {column + 1} must be real, and here it is complex");
        return Array.ConvertAll(values, value => value.Real);
    }

    /// <summary>The column with NaN for each cell that is empty or text.</summary>
    public double[] ColumnWithGaps(int column) =>
        [.. Cells(column).Select((cell, row) => TableCells.LooksNumeric(cell) ? Number(row, column).Real : double.NaN)];

    /// <summary>The real parts of a column that is only looked at, with NaN for any cell that is no number.</summary>
    public double[] Glance(int column) =>
        [.. Cells(column).Select(cell => TableCells.TryParse(cell, out Complex value) ? value.Real : double.NaN)];

    /// <summary>Whether the column counts the rows, from 0 or from 1.</summary>
    public bool CountsRows(int column) =>
        int.TryParse(Cells(column).First(), out int first)
        && first is 0 or 1
        && Cells(column).Index().All(cell => cell.Item == $"{first + cell.Index}");

    /// <summary>Whether the first row reads 0, 1, …, as pandas names the columns of a bare array.</summary>
    public bool StartsWithColumnNumbers =>
        Count > 1 && Width > 1 && rows[0].Cells.SequenceEqual(Indices.Range(Width).Select(column => $"{column}"));

    private static bool IsFilled(string[] cells) => cells.Length > 0;

    /// <summary>
    /// The cells before any comment. Text after the last number is one cell, however many words it has.
    /// </summary>
    private static string[] CellsOf(string line)
    {
        if (line.TrimStart('"') is ['#' or '%' or '!', ..] or ['/', '/', ..]) return [];
        int comment = line.IndexOfAny(['#', '!']);
        string[] cells = TableCells.Split(comment > 0 ? line[..comment] : line);
        int text = Array.FindLastIndex(cells, TableCells.LooksNumeric) + 1;
        bool spaced = !line.AsSpan().ContainsAny(",;\t");
        return spaced && text > 0 && text < cells.Length ? [.. cells[..text], string.Join(' ', cells[text..])] : cells;
    }

    /// <summary>The numbers start at a row that begins with one, or that has a label where the last row has.</summary>
    private static bool StartsTheNumbers(string[] cells, string[] lastRow)
    {
        if (cells.Length == 0) return false;
        if (TableCells.LooksNumeric(cells[0])) return true;
        bool[] pattern = Array.ConvertAll(cells, TableCells.LooksNumeric);
        return cells[0] != ""
            && pattern.Count(numeric => numeric) >= 2
            && pattern.SequenceEqual(lastRow.Select(TableCells.LooksNumeric));
    }

    private Complex Number(int row, int column)
    {
        string[] cells = rows[row].Cells;
        if (column >= cells.Length)
            throw Fault(row, $"this row has {cells.Length} numbers, and others have {Width}");
        if (cells[column] == "") throw Fault(row, "a cell is empty");
        if (TableCells.TryParse(cells[column], out Complex value)) return value;
        throw Fault(row, $"'{Spelling.Shorten(cells[column])}' is not a finite number; start a line of text with #");
    }

    private void RefuseSpreadsheetError(int line, string text)
    {
        if (ErrorCellPattern().Match(text) is not { Success: true } match) return;
        string cell = Spelling.Shorten(match.Groups[1].Value);
        throw InputException.In(
            Path, line, $"'{cell}' is a spreadsheet's error; if this line is a comment, put a space after the #");
    }

    /// <summary>A first row whose first number is mistyped would pass for a title, and be lost.</summary>
    private void RefuseMistypedFirstRow()
    {
        foreach ((int line, string text) in preamble)
        {
            string[] cells = CellsOf(text);
            if (Width == 1 || cells.Length != Width || !cells.Skip(1).All(TableCells.LooksNumeric)) continue;
            bool namesIndexedColumns = cells[0] == "" && CountsRows(0);
            if (namesIndexedColumns) continue;
            string cell = Spelling.Shorten(cells[0]);
            throw InputException.In(Path, line, $"'{cell}' is not a number; if this line is a title, start it with #");
        }
    }

    /// <summary>
    /// A decimal comma is read only if no number has a point, and one of them rules out a thousands mark.
    /// </summary>
    private void RefuseDoubtfulCommas()
    {
        int commaRow = -1;
        bool hasPoint = false, hasClearComma = false;
        foreach ((int index, TableRow row) in rows.Index())
            foreach (string cell in row.Cells.Where(TableCells.LooksNumeric))
            {
                hasPoint |= cell.Contains('.');
                if (!cell.Contains(',') || !TableCells.TryParse(cell, out _)) continue;
                commaRow = index;
                hasClearComma |= !ThousandsPattern().IsMatch(cell);
            }
        if (commaRow < 0 || (hasClearComma && !hasPoint)) return;
        throw Fault(
            commaRow, "a comma here could be a decimal sign, a separator or a thousands mark; write decimal points");
    }

    /// <summary>A row that starts with #DIV/0!, #N/A or the like would pass for a comment and be lost.</summary>
    [GeneratedRegex("""^"?(#(?:[\p{Lu}¡¿_/0]+[!?]|N/[ADB]|NV|#{4,}))"?[\s,;]+"?[-+−]?[.,]?\d""")]
    private static partial Regex ErrorCellPattern();

    [GeneratedRegex(@"^[-+−]?[1-9]\d{0,2},\d{3}$")]
    private static partial Regex ThousandsPattern();
}
