namespace Sgs.Formats;

/// <summary>
/// The numbers of a file in which Fortran would read records, after a line of title. It ignores what follows a record
/// on its line, so remarks may stand there. Further numbers are not dropped, but read as the next.
/// </summary>
internal sealed class FortranRecords
{
    private readonly string path;
    private readonly IEnumerator<(int Number, string Text)> lines;
    private Queue<string> cells = [];
    private int line = 1;

    public FortranRecords(DataFile file)
    {
        path = file.Path;
        lines = TextFile.Lines(file.Text).Where(one => one.Number > 1).GetEnumerator();
        SkipText();
    }

    public InputException Fault(string cause) => InputException.In(path, line, cause);

    public double Number(string what)
    {
        while (cells.Count == 0)
            if (!NextLine()) throw Fault($"the file ends where {what} should follow");
        string cell = cells.Dequeue();
        if (cell.Contains("***")) throw Fault("the stars here are a number that was too large for Fortran to print");
        return Value(cell) ?? throw Fault($"'{Spelling.Shorten(cell)}' stands where {what} should");
    }

    public int Whole(string what, int least, int most) =>
        Number(what) is var value && double.IsInteger(value) && value >= least && value <= most
        ? (int)value
        : throw Fault($"{what} must be a whole number from {least} to {most}");

    /// <summary>Drops the rest of the line if it is a remark, which may itself begin with a number.</summary>
    public void EndRecord()
    {
        if (cells.Any(cell => Value(cell) is null)) cells.Clear();
    }

    /// <summary>The same inside a list, which may go on for several lines.</summary>
    public void EndItem()
    {
        if (cells.TryPeek(out string? next) && !TableCells.LooksNumeric(next)) cells.Clear();
    }

    /// <summary>Whether another number follows, after any lines of text.</summary>
    public bool SkipText()
    {
        while (!cells.TryPeek(out string? first) || !TableCells.LooksNumeric(first))
            if (!NextLine()) return false;
        return true;
    }

    private static double? Value(string cell) =>
        TableCells.TryParse(cell, out Complex value) && value.Imaginary == 0 ? value.Real : null;

    private bool NextLine()
    {
        if (!lines.MoveNext()) return false;
        (line, string text) = lines.Current;
        int comment = text.IndexOfAny(['!', '#', '%', '/']);
        string[] words = TableCells.Words(comment < 0 ? text : text[..comment]);

        // The commas of a remark say nothing of those between the numbers.
        int count = words.TakeWhile(word => word is "," or ";" || TableCells.LooksNumeric(word.Trim('"'))).Count();
        IEnumerable<string> numbers = TableCells.Split(string.Join(' ', words[..count])).SelectMany(TableCells.Words);
        cells = new([.. numbers, .. words[count..]]);
        return true;
    }
}
