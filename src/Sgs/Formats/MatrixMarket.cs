namespace Sgs.Formats;

/// <summary>The Matrix Market exchange format of NIST: coordinate and array layouts, with indices from 1.</summary>
internal sealed class MatrixMarket
{
    private static readonly string[] Fields = ["real", "double", "integer", "unsigned-integer", "unsigned", "complex"];
    private static readonly string[] Symmetries = ["general", "symmetric", "hermitian", "skew-symmetric"];

    private readonly IEnumerator<(int Number, string Text)> lines;
    private readonly string path, symmetry;
    private readonly bool sparse, complex;
    private int line;

    private MatrixMarket(IEnumerator<(int Number, string Text)> lines, string path)
    {
        this.lines = lines;
        this.path = path;
        lines.MoveNext();
        line = lines.Current.Number;
        string[] banner = TableCells.Words(lines.Current.Text.ToLowerInvariant());
        if (banner is not [_, "matrix", "coordinate" or "array", _, _]
            || !Fields.Contains(banner[3])
            || !Symmetries.Contains(banner[4]))
            throw Fault("the header must read %%MatrixMarket matrix, coordinate or array, "
                + "real, integer or complex (a pattern has no values), and the symmetry");
        sparse = banner[2] == "coordinate";
        complex = banner[3] == "complex";
        symmetry = banner[4];
    }

    public static bool Recognises(string text) =>
        text.AsSpan().TrimStart().TrimStart('%').StartsWith("MatrixMarket", StringComparison.OrdinalIgnoreCase);

    public static (int Size, List<MatrixEntry> Entries) Read(string text, string path)
    {
        using IEnumerator<(int Number, string Text)> lines = TextFile.Lines(text).GetEnumerator();
        return new MatrixMarket(lines, path).Read();
    }

    private (int, List<MatrixEntry>) Read()
    {
        double[] sizes = Next(sparse ? 3 : 2) ?? throw Fault("the line of sizes is missing");
        if (sizes[0] != sizes[1] || sizes[0] < 1 || sizes.Any(size => size < 0 || !double.IsInteger(size)))
            throw Fault("a hopping matrix is square, and its sizes are whole numbers");
        if (sizes[0] > 2 * Limits.Sites) throw Fault($"the matrix is past the limit of {Limits.Sites} sites");
        int n = (int)sizes[0];

        // An array runs down the columns. With a symmetry it has the lower triangle only.
        int belowDiagonal = symmetry == "skew-symmetric" ? 1 : 0;
        int FirstRow(int column) => symmetry == "general" ? 0 : column + belowDiagonal;
        double inArray = symmetry == "general" ? (double)n * n : n * (n + 1.0) / 2 - belowDiagonal * n;
        double expected = sparse ? sizes[2] : inArray;

        List<MatrixEntry> entries = [];
        int row = FirstRow(0), column = 0;
        long count = 0;
        for (; Next((sparse ? 2 : 0) + (complex ? 2 : 1)) is { } values; count++)
        {
            if (count == expected) throw Fault($"there are more than the {expected} entries that the file announces");
            if (sparse) (row, column) = (Index(values[0], n), Index(values[1], n));
            Complex value = complex ? new Complex(values[^2], values[^1]) : values[^1];
            if (value != 0) entries.Add(new(row, column, value));
            if (value != 0 && row != column && symmetry != "general") entries.Add(new(column, row, Transposed(value)));
            if (!sparse && ++row == n) row = FirstRow(++column);
        }
        if (count < expected) throw Fault($"the file ends after {count} of its {expected} entries");
        return (n, entries);
    }

    private Complex Transposed(Complex value) => symmetry switch
    {
        "hermitian" => Complex.Conjugate(value),
        "symmetric" => value,
        _ => -value,
    };

    private int Index(double value, int size) => double.IsInteger(value) && value >= 1 && value <= size
        ? (int)value - 1
        : throw Fault($"an index must be a whole number from 1 to {size}");

    /// <summary>The numbers of the next line that is no comment, or null at the end.</summary>
    private double[]? Next(int count)
    {
        while (lines.MoveNext())
        {
            line = lines.Current.Number;
            if (lines.Current.Text[0] is '%' or '#') continue;
            string[] words = TableCells.Words(lines.Current.Text);
            if (words.Length != count) throw Fault($"this line has {words.Length} numbers, and needs {count}");
            return Array.ConvertAll(words, Number);
        }
        return null;
    }

    private double Number(string word) => NumberText.TryParseFortran(word, out double value)
        ? value
        : throw Fault($"'{Spelling.Shorten(word)}' is not a finite number");

    private InputException Fault(string cause) => InputException.In(path, line, cause);
}
