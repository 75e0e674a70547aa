namespace Sgs.Formats;

/// <summary>Writes tables. Text stays text: it is quoted where needed, and never starts the way a spreadsheet's formula does.</summary>
internal static class Csv
{
    public static void Write(string path, IEnumerable<string> header, IEnumerable<IEnumerable<object?>> rows) => AtomicFile.WriteText(path, writer =>
    {
        foreach (IEnumerable<object?> row in rows.Prepend(header)) writer.WriteLine(string.Join(',', row.Select(Cell)));
    });

    /// <summary>Columns of numbers, as long as the first.</summary>
    public static void Write(string path, params (string Name, IReadOnlyList<double> Values)[] columns) => AtomicFile.WriteText(path, writer =>
    {
        writer.WriteLine(string.Join(',', columns.Select(column => Cell(column.Name))));
        Span<char> buffer = stackalloc char[32];
        for (int row = 0; row < columns[0].Values.Count; row++)
            for (int i = 0; i < columns.Length; i++)
            {
                double value = columns[i].Values[row];
                if (double.IsFinite(value) && value.TryFormat(buffer, out int length, default, System.Globalization.CultureInfo.InvariantCulture)) writer.Write(buffer[..length]);
                writer.Write(i + 1 < columns.Length ? ',' : '\n');
            }
    });

    public static string Cell(object? value)
    {
        if (value is not string text)
            return value switch { null => "", bool truth => truth ? "true" : "false", double number => double.IsFinite(number) ? NumberText.Format(number) : "", _ => $"{value}" };
        if (text.TrimStart() is ['=' or '+' or '-' or '@', ..] || text is ['\t' or '\r', ..]) text = "'" + text;
        return text.Any(c => c is ',' or ';' or '"' || char.IsControl(c)) ? $"\"{text.Replace("\"", "\"\"")}\"" : text;
    }
}
