using System.Globalization;

namespace Sgs.Formats;

/// <summary>
/// Writes tables. Text stays text: it is quoted where needed, and never starts the way a spreadsheet's formula does.
/// </summary>
internal static class Csv
{
    public static Action<Stream> Rows(IEnumerable<string> header, IEnumerable<IEnumerable<object?>> rows) =>
        AtomicFile.Text(writer =>
        {
            foreach (IEnumerable<object?> row in rows.Prepend(header))
                writer.WriteLine(string.Join(',', row.Select(Cell)));
        });

    /// <summary>Columns of numbers, as long as the first.</summary>
    public static Action<Stream> Columns(params (string Name, IReadOnlyList<double> Values)[] columns) =>
        AtomicFile.Text(writer =>
        {
            writer.WriteLine(string.Join(',', columns.Select(column => Cell(column.Name))));
            for (int row = 0; row < columns[0].Values.Count; row++)
                for (int i = 0; i < columns.Length; i++)
                {
                    WriteNumber(writer, columns[i].Values[row]);
                    writer.Write(i + 1 < columns.Length ? ',' : '\n');
                }
        });

    public static string Cell(object? value) => value switch
    {
        null => "",
        string text => Quoted(Defused(text)),
        bool truth => truth ? "true" : "false",
        double number => double.IsFinite(number) ? NumberText.Format(number) : "",
        _ => $"{value}",
    };

    private static string Defused(string text) =>
        text.TrimStart() is ['=' or '+' or '-' or '@', ..] || text is ['\t' or '\r', ..] ? "'" + text : text;

    private static string Quoted(string text) =>
        text.Any(c => c is ',' or ';' or '"' || char.IsControl(c)) ? $"\"{text.Replace("\"", "\"\"")}\"" : text;

    private static void WriteNumber(TextWriter writer, double value)
    {
        if (!double.IsFinite(value)) return;
        Span<char> buffer = stackalloc char[32];
        value.TryFormat(buffer, out int length, default, CultureInfo.InvariantCulture);
        writer.Write(buffer[..length]);
    }
}
