using Sgs.LinearAlgebra;
using Sgs.Operators;

namespace Sgs.Formats;

/// <summary>A hybridisation whose table has all the elements at one frequency, or one time, on a row.</summary>
internal sealed class BathColumns
{
    /// <summary>A column below this share of the one before it is the imaginary part of a real Δ(τ).</summary>
    private const double Vanishing = 1e-6;

    private readonly NumberTable table;
    private readonly BathForm form;

    /// <summary>At first with that of the frequency or the time, and then without.</summary>
    private readonly List<NamedColumn> columns;

    private BathColumns(NumberTable table, BathForm form)
    {
        (this.table, this.form) = (table, form);
        columns = form.NamesColumns
            ? new TableHeader(table).DataColumns(namesSpins: true)
            : [.. table.NumericColumns.Select(index => new NamedColumn(index, new ColumnLabel("")))];
    }

    private int Orbitals => form.Orbitals;
    private int Modes => form.Modes;
    private bool NamesSpins => columns.Exists(column => column.Label.NamesSpin);
    private bool IsDiagonal => form.Layout is not BathLayout.Matrix;

    /// <summary>The elements of a row that has the diagonal.</summary>
    private int DiagonalCount => NamesSpins || form.Layout is not (null or BathLayout.Orbitals) ? Modes : Orbitals;

    public static BathSamples Read(NumberTable table, BathForm form) => new BathColumns(table, form).Samples();

    /// <summary>Whether it is DCore's delta_w.in. A frequency would make the count of real numbers odd.</summary>
    public static bool HasNoFrequencies(NumberTable table, BathForm form) =>
        form is { Layout: BathLayout.Dcore, Axis: BathAxis.Matsubara }
        && table.NumericColumns is var numeric && numeric.Length % 2 == 0
        && numeric.All(column => table.ComplexColumn(column).All(cell => cell.Imaginary == 0));

    private BathSamples Samples()
    {
        bool isBare = HasNoFrequencies(table, form);
        double[] points = isBare ? MatsubaraMesh() : form.Axis == BathAxis.Time ? Times() : Frequencies();
        table.RequireAscending(Indices.Range(table.Count), points, form.Axis);
        List<Complex[]> values = Elements();
        BathLayout layout = form.Layout switch
        {
            null => LayoutOf(values.Count),
            BathLayout.Dcore when isBare || form.Axis == BathAxis.Time => BathLayout.Spins,
            BathLayout.W2dynamics => BathLayout.Spins,
            { } given => given,
        };
        Func<Mode, Mode, int?> placeOf = Places(layout, values.Count, Orbitals) ?? throw Misfit(layout, values.Count);
        if (layout == BathLayout.Spins && NamesSpins) RequireUpThenDown();
        RequireOrbitalsInOrder();
        Matrix<Complex> At(int row) =>
            Matrix<Complex>.Of(Modes, Modes, (a, b) => placeOf(new(a), new(b)) is int k ? values[k][row] : 0);
        return new(points, Array.ConvertAll(Indices.Range(table.Count), At));
    }

    /// <summary>Where each element stands among so many values; null if they do not fit the layout.</summary>
    private Func<Mode, Mode, int?>? Places(BathLayout layout, int count, int n) => layout switch
    {
        BathLayout.Orbitals when count == 1 => (a, b) => a == b ? 0 : null,
        BathLayout.Orbitals when count == n => (a, b) => a == b ? a / 2 : null,
        BathLayout.Spins when count == 2 * n => (a, b) => a == b ? a.Index : null,
        BathLayout.Matrix when count == n * n => (a, b) => a.IsDown == b.IsDown ? a / 2 * n + b / 2 : null,
        BathLayout.Matrix when count == 4 * n * n => (a, b) => a * 2 * n + b,
        BathLayout.Dcore when count == 2 * n * n => (a, b) => a.IsDown == b.IsDown ? form.BySpin(a) * n + b / 2 : null,
        BathLayout.Dcore when count == 4 * n * n => (a, b) => form.BySpin(a) * 2 * n + form.BySpin(b),
        _ => null,
    };

    private InputException Misfit(BathLayout layout, int count)
    {
        int[] fitting = Indices.Where(Limits.ImpurityModes / 2 + 1, n => n > 0 && Places(layout, count, n) is not null);
        string cure = fitting is [] ? "" : $"; set orbitals = {string.Join(" or ", fitting)}";
        return table.Fault(
            0, $"a row has {count} values of Delta, which does not fit this layout for {Orbitals} orbitals{cure}");
    }

    /// <summary>The layout that so many values in a row can only have.</summary>
    private BathLayout LayoutOf(int count)
    {
        if (!NamesSpins && (count == Orbitals || count == 1)) return BathLayout.Orbitals;
        if (count == Modes && (Orbitals == 1 || NamesSpins)) return BathLayout.Spins;
        throw table.Fault(0, $"a row has {count} values of Delta, which is not one for each of the {Orbitals} orbitals"
            + "; set orbitals, or say with layout what they are");
    }

    private void RequireUpThenDown()
    {
        int each = columns.Count / Modes;
        foreach ((int k, NamedColumn column) in columns.Index())
            if (column.Label.Has(k / each % 2 == 0 ? ["dn", "down", "downarrow"] : ["up", "uparrow"]))
                throw table.Fault(0, $"{column} is out of place: the order is up, then down, of each orbital");
    }

    /// <summary>Names that number the orbitals, from 0 or 1, must do so in their order.</summary>
    private void RequireOrbitalsInOrder()
    {
        int[] numbers = [.. columns.Select(column => column.Label.Number ?? -1)];
        bool numberOrbitals = numbers.Min() is 0 or 1 && numbers.Max() - numbers.Min() + 1 == Orbitals;
        if (numberOrbitals && Indices.Where(numbers.Length, k => k > 0 && numbers[k] < numbers[k - 1]) is [int at, ..])
            throw table.Fault(0, $"{columns[at]} is out of place: the orbitals must ascend, each with all its columns");
    }

    private double[] MatsubaraMesh() => form.Beta is double beta
        ? Array.ConvertAll(Indices.Range(table.Count), n => (2 * n + 1) * Math.PI / beta)
        : throw table.Fault(0, "this table has no frequencies, so the model needs beta");

    private double[] Frequencies()
    {
        if (columns.Count < 2) throw table.Fault(0, "a row needs a frequency and the values of Delta");
        NamedColumn frequency = TakeAxis(columns.Find(IsAxis) ?? columns[0], "frequency");
        Complex[] cells = table.ComplexColumn(frequency.Index);
        bool isImaginary = form.Axis == BathAxis.Matsubara && cells.All(cell => cell.Real == 0);
        return isImaginary ? Array.ConvertAll(cells, cell => cell.Imaginary) : table.Column(frequency.Index);
    }

    /// <summary>A column that counts the rows stands for the time only if no other holds it.</summary>
    private double[] Times()
    {
        int first = table.NumericColumns[0];
        bool Ascends(NamedColumn column) => table.Column(column.Index) is [>= 0, _, ..] times && times[1] > times[0];
        bool followsSlice = form.Layout != BathLayout.W2dynamics && columns is [var slice, var next, _, ..]
            && slice.Label.Text == "" && table.CountsRows(slice.Index) && Ascends(next);
        if (followsSlice) columns.RemoveAt(0);
        NamedColumn? time = columns.Find(IsAxis) ?? columns.Take(1).FirstOrDefault(Ascends);
        if (time is null && columns.Exists(column => column.Index == first)) time = columns[0];
        double[] times = table.Column(time is null ? first : TakeAxis(time, "time").Index);
        return columns.Count > 0 ? times : throw table.Fault(0, "a row needs a time and the values of Delta");
    }

    private static bool IsAxis(NamedColumn column) => column.Label.IsAxis && !column.Label.Has("delta");

    private NamedColumn TakeAxis(NamedColumn column, string what)
    {
        if (column.Label.IsAltered) throw table.Fault(0, $"{column} is not the {what} itself");
        columns.Remove(column);
        return column;
    }

    /// <summary>Complex cells, pairs of a real and an imaginary part, or −Im Δ(ω) or a real Δ(τ) alone.</summary>
    private List<Complex[]> Elements()
    {
        bool IsForeign(NamedColumn column) =>
            (column.Label.IsSquared && !(form.Axis == BathAxis.Time && column.Label.HasSquaredUnit))
            || column.Quantity is Quantity.Uncertainty or Quantity.DensityOfStates or Quantity.Coupling;
        if (columns.Find(IsForeign) is { } other)
            throw table.Fault(0, $"{other} is not a part of Delta, and would be misread or dropped");
        List<Complex[]> cells = columns.ConvertAll(column =>
            Array.ConvertAll(table.ComplexColumn(column.Index), cell => column.Label.Factor * cell));
        if (cells.Exists(column => column.Any(cell => cell.Imaginary != 0))) return cells;
        if (form.Axis == BathAxis.Time && !AreTimesPaired(cells)) return cells;
        if (form.Axis == BathAxis.Real && HoldOnlyImaginaryParts(cells.Count))
        {
            Complex Unit(int k) => new(0, columns[k].Label.Part == ComplexPart.Imaginary ? 1 : -1);
            return [.. cells.Select((column, k) => Array.ConvertAll(column, cell => Unit(k) * cell))];
        }
        if (cells.Count % 2 == 1)
            throw table.Fault(0, $"a row has {cells.Count} numbers beside the frequency, "
                + "and each Delta needs its real and its imaginary part");
        return [.. Indices.Range(cells.Count / 2).Select(k =>
        {
            bool isSwapped = columns[2 * k].Label.Part == ComplexPart.Imaginary;
            (int real, int imaginary) = isSwapped ? (2 * k + 1, 2 * k) : (2 * k, 2 * k + 1);
            if (columns[real].Label.Part == ComplexPart.Imaginary || columns[imaginary].Label.Part == ComplexPart.Real)
                throw table.Fault(0, $"{columns[real]} and {columns[imaginary]} are not the two parts of one Delta");
            return cells[real].Zip(cells[imaginary], (re, im) => new Complex(re.Real, im.Real)).ToArray();
        })];
    }

    private bool HoldOnlyImaginaryParts(int count) =>
        form.NamesColumns
        && !columns.Exists(column => column.Label.Part == ComplexPart.Real)
        && (count == DiagonalCount || count == 1);

    /// <summary>Whether each Δ(τ) has a column for its imaginary part, which vanishes on the diagonal.</summary>
    private bool AreTimesPaired(List<Complex[]> cells)
    {
        if (columns.Exists(column => column.Label.Part == ComplexPart.Imaginary)) return true;
        if (!IsDiagonal) return cells.Count == 2 * Orbitals * Orbitals || cells.Count == 2 * Modes * Modes;
        static double Size(Complex[] column) => column.Max(cell => cell.Magnitude);
        return cells.Count != DiagonalCount
            && cells.Chunk(2).All(pair => pair is [var re, var im] && Size(im) <= Vanishing * Size(re));
    }
}
