using Sgs.LinearAlgebra;

namespace Sgs.Formats;

/// <summary>A hybridisation whose table has one element on each row, after the flavours that it belongs to.</summary>
internal sealed class BathRows
{
    private readonly NumberTable table;
    private readonly BathForm form;
    private readonly Places places;

    private BathRows(NumberTable table, BathForm form, Places places) =>
        (this.table, this.form, this.places) = (table, form, places);

    /// <summary>Null if the table is not of this kind.</summary>
    public static BathSamples? Read(NumberTable table, BathForm form)
    {
        int width = table.NumericColumns.Length;
        bool inTime = form.Axis == BathAxis.Time;
        bool Repeats() => table.Count > 1 && table.Column(0) is var first && first[0] == first[1];
        Places? places = form.Layout switch
        {
            BathLayout.W2dynamics when width == 5 && Repeats() => new(Row: 0, Column: 1, Point: 2, Re: 3, Im: 4),
            BathLayout.W2dynamics when width == 4 && inTime && Repeats() => new(0, 1, Point: 2, Re: 3, Im: null),
            BathLayout.Dcore when width == 5 && inTime && Repeats() => new(Row: 1, Column: 2, Point: 0, Re: 3, Im: 4),
            BathLayout.Iqist when inTime && width is 4 or 5 => new(0, 0, Point: 2, Re: 3, Im: null),
            BathLayout.Iqist when !inTime && width is 4 or 6 => new(0, 0, Point: 1, Re: 2, Im: 3),
            BathLayout.Iqist => throw table.Fault(0, $"a row has {width} numbers, and one of iQIST has " + (inTime
                ? "the flavour, the slice, tau, Delta and its error; one with two errors needs bath = \"matsubara\""
                : "the flavour, omega, Re Delta, Im Delta and two errors; one in imaginary time needs bath = \"tau\"")),
            _ => null,
        };
        return places is null ? null : new BathRows(table, form, places).Samples();
    }

    private BathSamples Samples()
    {
        (int[] rows, int[] columns) = (Flavours(places.Row), Flavours(places.Column));
        (double[] points, double[] re) = (table.Column(places.Point), table.Column(places.Re));
        double[] im = places.Im is int column ? table.Column(column) : new double[table.Count];
        Dictionary<(int, int), int[]> blocks = Indices.Range(table.Count)
            .GroupBy(row => (rows[row], columns[row]))
            .ToDictionary(block => block.Key, block => block.ToArray());
        if (places.Row != places.Column && blocks.Count < form.Modes * form.Modes)
            throw table.Fault(table.Count - 1, $"the rows must list each pair of {form.Modes} flavours");

        int[] first = blocks[(rows[0], columns[0])];
        table.RequireAscending(first, points, form.Axis);
        foreach (int[] block in blocks.Values)
        {
            int other = Indices.Range(Math.Min(block.Length, first.Length))
                .FirstOrDefault(k => points[block[k]] != points[first[k]], -1);
            if (other >= 0 || block.Length != first.Length)
                throw table.Fault(other >= 0 ? block[other] : block[^1], "each flavour needs the same "
                    + $"{(form.Axis == BathAxis.Time ? "times" : "frequencies")} as the first, on {first.Length} rows");
        }

        int Flavour(int mode) => form.Layout == BathLayout.Iqist ? form.BySpin(mode) : mode;
        Complex Element(int row) => new(re[row], im[row]);
        Matrix<Complex> At(int k) => Matrix<Complex>.Of(form.Modes, form.Modes, (a, b) =>
            blocks.TryGetValue((Flavour(a), Flavour(b)), out int[]? block) ? Element(block[k]) : 0);
        return new([.. first.Select(row => points[row])], Array.ConvertAll(Indices.Range(first.Length), At));
    }

    /// <summary>The flavour of each row, from zero. The table may count from zero or from one.</summary>
    private int[] Flavours(int column)
    {
        double[] labels = table.Column(column);
        (double least, int count) = (labels.Min(), labels.Distinct().Count());
        int fault = Array.FindIndex(labels, label => !double.IsInteger(label) || label - least >= count);
        if (fault >= 0 || least is not (0 or 1))
            throw table.Fault(Math.Max(fault, 0), $"column {column + 1} must number the flavours, from 0 or 1");
        if (count != form.Modes)
            throw table.Fault(0, $"the table has {count} flavours, and {form.Orbitals} orbitals have {form.Modes}; "
                + (count % 2 == 0 ? $"set orbitals = {count / 2}" : "each orbital needs both its spins"));
        return Array.ConvertAll(labels, label => (int)(label - least));
    }

    /// <summary>The columns of the two flavours, of the frequency or the time, and of the two parts.</summary>
    private sealed record Places(int Row, int Column, int Point, int Re, int? Im);
}
