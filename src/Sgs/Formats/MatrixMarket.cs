using Sgs.LinearAlgebra;

namespace Sgs.Formats;

/// <summary>The Matrix Market exchange format of NIST: coordinate and array layouts, with indices from 1.</summary>
internal static class MatrixMarket
{
    public static (int Size, List<MatrixEntry> Entries) Read(string text, string path)
    {
        using IEnumerator<(int Number, string Text)> lines = TextFile.Lines(text).GetEnumerator();
        int line = 0;
        InputException Fault(string cause) => InputException.In(path, line, cause);
        double[]? Next(int count)
        {
            while (lines.MoveNext())
            {
                line = lines.Current.Number;
                if (lines.Current.Text[0] is '%' or '#') continue;
                string[] words = Words(lines.Current.Text);
                if (words.Length != count) throw Fault($"this line has {words.Length} numbers, and needs {count}");
                return Array.ConvertAll(words, word => NumberText.TryParse(word, out double value) ? value : throw Fault($"'{Spelling.Shorten(word)}' is not a finite number"));
            }
            return null;
        }

        lines.MoveNext();
        line = lines.Current.Number;
        if (Words(lines.Current.Text.ToLowerInvariant()) is not
            [_, "matrix", ("coordinate" or "array") and var layout, ("real" or "double" or "integer" or "complex") and var field, ("general" or "symmetric" or "hermitian" or "skew-symmetric") and var symmetry])
            throw Fault("the header must read %%MatrixMarket matrix, coordinate or array, real, integer or complex (a pattern has no values), and the symmetry");
        bool sparse = layout == "coordinate";
        double[] sizes = Next(sparse ? 3 : 2) ?? throw Fault("the line of sizes is missing");
        if (sizes[0] != sizes[1] || sizes[0] < 1 || sizes.Any(size => size < 0 || !double.IsInteger(size))) throw Fault("a hopping matrix is square, and its sizes are whole numbers");
        if (sizes[0] > 2 * Limits.Sites) throw Fault($"the matrix is past the limit of {Limits.Sites} sites");
        int n = (int)sizes[0], skipped = symmetry == "skew-symmetric" ? 1 : 0, width = (sparse ? 2 : 0) + (field == "complex" ? 2 : 1);
        double expected = sparse ? sizes[2] : symmetry == "general" ? (double)n * n : n * (n + 1.0) / 2 - skipped * n;

        // An array runs down the columns; with a symmetry, it has the lower triangle only.
        List<MatrixEntry> entries = [];
        (int row, int column, long count) = (skipped, 0, 0);
        for (; Next(width) is { } values; count++)
        {
            if (count == expected) throw Fault($"there are more than the {expected} entries that the file announces");
            if (sparse && values[..2].Any(index => !double.IsInteger(index) || index < 1 || index > n)) throw Fault($"an index must be a whole number from 1 to {n}");
            if (sparse) (row, column) = ((int)values[0] - 1, (int)values[1] - 1);
            Complex value = field == "complex" ? new Complex(values[^2], values[^1]) : values[^1];
            if (value != 0) entries.Add(new(row, column, value));
            if (value != 0 && row != column && symmetry != "general")
                entries.Add(new(column, row, symmetry == "hermitian" ? Complex.Conjugate(value) : symmetry == "symmetric" ? value : -value));
            if (!sparse && ++row == n) (column, row) = (column + 1, symmetry == "general" ? 0 : column + 1 + skipped);
        }
        return count == expected ? (n, entries) : throw Fault($"the file ends after {count} of its {expected} entries");
    }

    private static string[] Words(string line) => line.Split((char[]?)null, StringSplitOptions.RemoveEmptyEntries);
}
