using Sgs.Operators;

namespace Sgs.Formats;

/// <summary>An entry of a sparse matrix, counted from 0.</summary>
internal readonly record struct MatrixEntry(int Row, int Column, Complex Value);

/// <summary>A Hermitian matrix from a Matrix Market file, a NumPy file or a text table.</summary>
internal static class HoppingMatrix
{
    /// <summary>An entry may miss its mirror image by this share of the largest, which is rounding.</summary>
    private const double Asymmetry = 1e-12;

    /// <summary>Whether the content says how it is laid out, as a text table does not.</summary>
    public static bool StatesItsLayout(DataFile file) =>
        NpyFile.Recognises(file.Bytes) || MatrixMarket.Recognises(file.Text);

    public static (int Size, List<MatrixEntry> Entries) Read(DataFile file, bool triplets)
    {
        (int size, List<MatrixEntry> entries) = ReadAsGiven(file, triplets);
        return (size, Hermitian(entries, file.Path));
    }

    private static (int, List<MatrixEntry>) ReadAsGiven(DataFile file, bool triplets)
    {
        if (NpyFile.Recognises(file.Bytes)) return NpyFile.Read(file.Bytes, file.Path);
        if (MatrixMarket.Recognises(file.Text)) return MatrixMarket.Read(file.Text, file.Path);
        if (file.Path.EndsWith(".mtx", StringComparison.OrdinalIgnoreCase))
            throw InputException.In(file.Path, 1, "a Matrix Market file starts with %%MatrixMarket");
        return triplets ? Triplets(new NumberTable(file)) : Dense(new NumberTable(file));
    }

    private static (int, List<MatrixEntry>) Dense(NumberTable table)
    {
        List<NamedColumn> columns = new TableHeader(table).Columns;
        if (columns.Count == table.Count + 1 && IsUnnamedCounter(table, columns[0])) columns.RemoveAt(0);
        if (columns.Count + 1 == table.Count && table.StartsWithColumnNumbers)
            throw table.Fault(0, "this row looks like the header that pandas writes; save with header=False");
        bool namesTriplets = columns is [{ Quantity: Quantity.Row }, { Quantity: Quantity.Column }, _, ..];
        if (columns.Count != table.Count || namesTriplets)
            throw table.Fault(0, $"the table has {table.Count} rows and {columns.Count} columns, and is no square "
                + "matrix; for rows of i, j and a value, set layout = \"triplets\"");

        Complex[][] values = [.. columns.Select(column => table.ComplexColumn(column.Index))];
        List<MatrixEntry> entries = [];
        for (int i = 0; i < table.Count; i++)
            for (int j = 0; j < table.Count; j++)
                if (values[j][i] != 0) entries.Add(new(i, j, values[j][i]));
        return (table.Count, entries);
    }

    private static bool IsUnnamedCounter(NumberTable table, NamedColumn column) =>
        column.Label.Text == "" && table.Preamble.Count > 0 && table.CountsRows(column.Index);

    private static (int, List<MatrixEntry>) Triplets(NumberTable table)
    {
        TableHeader header = new(table);
        List<NamedColumn> left = [.. header.Columns];
        if (left.Count > 3 && left.Exists(column => column.Label.IsKnown) && IsUnnamedCounter(table, left[0]))
            left.RemoveAt(0);
        if (left.Count is not (3 or 4))
            throw table.Fault(0, "a row of triplets has i, j, the value, and perhaps its imaginary part");
        if (left.Find(column => column.Label.IsSquared || column.Label.IsNegated) is { } altered)
            throw header.Fault($"{altered} does not hold the matrix elements themselves");

        // Named columns take their roles, and the others take the remaining ones in order.
        NamedColumn?[] roles =
        [
            Take(column => column.Quantity == Quantity.Row),
            Take(column => column.Quantity == Quantity.Column && column.Label.Number is null),
            null,
            Take(column => column.Label.Part == ComplexPart.Imaginary),
        ];
        roles[2] = Take(IsValue);
        for (int role = 0; role < roles.Length; role++)
            roles[role] ??= Take(column => !IsValue(column) && (role < 3 || !column.Label.IsKnown));
        if (left.Count > 0) throw header.Fault($"{left[0]} would be dropped; the columns are i, j, re and im");
        if (roles.Take(3).Contains(null)) throw header.Fault("the header must name the columns i, j and value");

        int[] rows = Sites(table, roles[0]!), columns = Sites(table, roles[1]!);
        Complex[] values = table.ComplexColumn(roles[2]!.Index);
        if (roles[3] is { } imaginary)
        {
            double[] real = table.Column(roles[2]!.Index);
            values = [.. real.Zip(table.Column(imaginary.Index), (re, im) => new Complex(re, im))];
        }
        if (rows.Min() > 0 && columns.Min() > 0)
            throw table.Fault(0, "no entry has the index 0; indices count from 0, "
                + "so if site 0 is meant to be isolated, add the row 0 0 0");
        int size = 1 + Math.Max(rows.Max(), columns.Max());
        return (size, [.. values.Select((value, e) => new MatrixEntry(rows[e], columns[e], value))]);

        NamedColumn? Take(Predicate<NamedColumn> fits)
        {
            NamedColumn? found = left.Find(fits);
            if (found is not null) left.Remove(found);
            return found;
        }
    }

    private static bool IsValue(NamedColumn column) => column.Label.Part == ComplexPart.Real
        || column.Quantity is Quantity.Value or Quantity.Coupling or Quantity.Energy;

    private static int[] Sites(NumberTable table, NamedColumn column)
    {
        double[] values = table.Column(column.Index);
        int bad = Array.FindIndex(values, index => !double.IsInteger(index) || index < 0 || index >= 2 * Limits.Sites);
        if (bad >= 0)
            throw table.Fault(bad, $"an index must be a whole number from 0, below the limit of {Limits.Sites} sites");
        return Array.ConvertAll(values, index => (int)index);
    }

    /// <summary>Refuses repeated entries and a matrix that is not Hermitian, and averages away rounding.</summary>
    private static List<MatrixEntry> Hermitian(List<MatrixEntry> entries, string path)
    {
        Dictionary<(int, int), Complex> known = new(entries.Count);
        double largest = 0;
        foreach ((int row, int column, Complex value) in entries)
        {
            if (!known.TryAdd((row, column), value))
                throw InputException.In(path, 0, $"the entry ({row}, {column}), counted from 0, is given twice");
            largest = Math.Max(largest, value.Magnitude);
        }
        List<MatrixEntry> averaged = new(entries.Count);
        foreach ((int row, int column, Complex value) in entries)
        {
            bool mirrored = known.TryGetValue((column, row), out Complex mirror);
            if ((value - Complex.Conjugate(mirror)).Magnitude > Asymmetry * largest)
                throw InputException.In(path, 0, "the matrix is not Hermitian: counted from 0, "
                    + $"entry ({row}, {column}) is {Show(value)} and entry ({column}, {row}) is {Show(mirror)}");
            if (mirrored) averaged.Add(new(row, column, (value + Complex.Conjugate(mirror)) / 2));
        }
        return averaged;

        static string Show(Complex value) => new Term(default, value).Describe(true);
    }
}
