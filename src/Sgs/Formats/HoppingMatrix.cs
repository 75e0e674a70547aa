using Sgs.Jobs;
using Sgs.LinearAlgebra;
using Sgs.Operators;

namespace Sgs.Formats;

/// <summary>An entry of a sparse matrix, counted from 0.</summary>
internal readonly record struct MatrixEntry(int Row, int Column, Complex Value);

/// <summary>Reads a Hermitian matrix from a Matrix Market file, a NumPy file or a text table. The content tells which it is.</summary>
internal static class HoppingMatrix
{
    public static (int Size, List<MatrixEntry> Entries) Read((string Path, byte[] Bytes) file, Setting? layout)
    {
        bool numpy = NpyFile.Recognises(file.Bytes);
        string text = numpy ? "" : TextFile.Decode(file.Bytes, file.Path);
        bool market = text.AsSpan().TrimStart().TrimStart('%').StartsWith("MatrixMarket", StringComparison.OrdinalIgnoreCase);
        if (layout is not null && (numpy || market)) throw layout.Fault("layout is for text tables, and this file states its own");
        if (!market && file.Path.EndsWith(".mtx", StringComparison.OrdinalIgnoreCase)) throw InputException.In(file.Path, 1, "a Matrix Market file starts with %%MatrixMarket");
        (int size, List<MatrixEntry> entries) = numpy ? NpyFile.Read(file.Bytes, file.Path)
            : market ? MatrixMarket.Read(text, file.Path)
            : layout?.Choice("dense", "triplets") == "triplets" ? Triplets(NumberTable.Read(file)) : Dense(NumberTable.Read(file));
        return (size, Hermitian(entries, file.Path));
    }

    private static (int, List<MatrixEntry>) Dense(NumberTable table)
    {
        if (table.Width != table.Count)
            throw table.Fault(0, $"the table has {table.Count} rows and {table.Width} columns, so it is no square matrix; for rows of i, j and a value, set layout = \"triplets\"");
        return (table.Count, [.. Enumerable.Range(0, table.Count).SelectMany(i => table[i].Select((value, j) => new MatrixEntry(i, j, value)).Where(entry => entry.Value != 0))]);
    }

    private static (int, List<MatrixEntry>) Triplets(NumberTable table)
    {
        if (table.Width is not (3 or 4)) throw table.Fault(0, "a row of triplets has i, j, the value, and perhaps its imaginary part");
        List<MatrixEntry> entries = [];
        for (int row = 0; row < table.Count; row++)
        {
            double[] values = table[row];
            if (values[..2].Any(index => !double.IsInteger(index) || index < 0 || index >= 2 * Limits.Sites))
                throw table.Fault(row, $"an index must be a whole number from 0, below the limit of {Limits.Sites} sites");
            entries.Add(new((int)values[0], (int)values[1], new Complex(values[2], values.ElementAtOrDefault(3))));
        }
        return entries.Exists(entry => entry.Row == 0 || entry.Column == 0)
            ? (1 + entries.Max(entry => Math.Max(entry.Row, entry.Column)), entries)
            : throw table.Fault(0, "no entry has the index 0; indices count from 0, so if site 0 is meant to be isolated, add the row 0 0 0");
    }

    /// <summary>Refuses repeated entries and a matrix that is not Hermitian, and averages away the rounding errors of one that is.</summary>
    private static List<MatrixEntry> Hermitian(List<MatrixEntry> entries, string path)
    {
        Dictionary<(int, int), Complex> known = new(entries.Count);
        double largest = 0;
        foreach ((int row, int column, Complex value) in entries)
        {
            if (!known.TryAdd((row, column), value)) throw InputException.In(path, 0, $"the entry ({row}, {column}), counted from 0, is given twice");
            largest = Math.Max(largest, value.Magnitude);
        }
        List<MatrixEntry> averaged = new(entries.Count);
        foreach ((int row, int column, Complex value) in entries)
        {
            bool mirrored = known.TryGetValue((column, row), out Complex mirror);
            if ((value - Complex.Conjugate(mirror)).Magnitude > 1e-12 * largest)
                throw InputException.In(path, 0, $"the matrix is not Hermitian: counted from 0, entry ({row}, {column}) is {Show(value)} and entry ({column}, {row}) is {Show(mirror)}");
            if (mirrored) averaged.Add(new(row, column, (value + Complex.Conjugate(mirror)) / 2));
        }
        return averaged;

        static string Show(Complex value) => new Operators.Term(default, value).Describe(true);
    }
}
