using Sgs.LinearAlgebra;
using Sgs.Operators;

namespace Sgs.Formats;

/// <summary>What the columns of a hybridisation of several modes stand for.</summary>
internal enum BathLayout
{
    /// <summary>The frequency, then each orbital, for both spins.</summary>
    Orbitals,

    /// <summary>The frequency, then up and down of each orbital in turn.</summary>
    Spins,

    /// <summary>
    /// The frequency, then the matrix between the orbitals, or between the modes 2 orbital + spin, row by row.
    /// </summary>
    Matrix,

    /// <summary>F = Δ†: down and up of each orbital, or rows of two flavours, the frequency and an element.</summary>
    W2dynamics,

    /// <summary>
    /// Every orbital of spin up and then of spin down, as a diagonal without frequencies or as matrices.
    /// </summary>
    Dcore,
}

/// <summary>A hybridisation as a matrix over the modes 2 orbital + spin, at ascending frequencies.</summary>
internal sealed record BathSamples(double[] Frequencies, Matrix<Complex>[] Values);

/// <summary>Reads a table of a hybridisation with several orbitals or spins, on either axis.</summary>
internal sealed class BathTable
{
    /// <summary>Two rows for opposite frequencies must be adjoint to this share.</summary>
    private const double Mirrored = 0.1;

    private readonly NumberTable table;
    private readonly int orbitals;
    private readonly bool onRealAxis;

    private BathTable(DataFile file, int orbitals, bool onRealAxis)
    {
        table = new NumberTable(file);
        this.orbitals = orbitals;
        this.onRealAxis = onRealAxis;
    }

    private int Modes => 2 * orbitals;

    /// <summary>Δ(iω) at the positive frequencies.</summary>
    /// <param name="file">The table.</param>
    /// <param name="orbitals">How many there are.</param>
    /// <param name="layout">Null if the number of columns is to tell.</param>
    /// <param name="beta">The inverse temperature, for a table without frequencies.</param>
    public static BathSamples ReadMatsubara(DataFile file, int orbitals, BathLayout? layout, double? beta)
    {
        BathTable reader = new(file, orbitals, onRealAxis: false);
        BathSamples all = reader.Read(layout, beta);
        int[] positive = Indices.Where(all.Frequencies.Length, row => all.Frequencies[row] > 0);
        if (positive.Length < 4)
            throw reader.table.Fault(0, "a table on the imaginary axis needs four positive frequencies or more");
        Matrix<Complex> last = all.Values[positive[^1]], first = all.Values[positive[0]];
        int mirror = Array.IndexOf(all.Frequencies, -all.Frequencies[positive[0]]);
        bool isMirrored = mirror >= 0 && (all.Values[mirror].Adjoint() - first).Norm() <= Mirrored * first.Norm();
        if (all.Frequencies[0] < 0 && !isMirrored)
            throw reader.table.Fault(0, "Delta at -omega is not the adjoint of Delta at omega, "
                + "so this table is not on the imaginary axis; for the real axis set bath = \"table\"");
        if (first.Trace().Imaginary > 0 && last.Trace().Imaginary > 0)
            throw reader.table.Fault(0, "the hybridisation is not causal: Im Delta must be negative "
                + "at positive frequencies; for the convention of w2dynamics set layout = \"w2dynamics\"");
        double[] frequencies = Array.ConvertAll(positive, row => all.Frequencies[row]);
        return new BathSamples(frequencies, Array.ConvertAll(positive, row => all.Values[row]));
    }

    /// <summary>The positive matrices Γ(ω), which are minus the anti-Hermitian part of Δ(ω + i0).</summary>
    public static BathSamples ReadReal(DataFile file, int orbitals, BathLayout? layout)
    {
        const double Rounding = 1e-7;
        BathTable reader = new(file, orbitals, onRealAxis: true);
        (double[] frequencies, Matrix<Complex>[] values) = reader.Read(layout, null);
        Matrix<Complex> Gamma(Matrix<Complex> delta) =>
            new Matrix<Complex>(delta.Rows, delta.Rows).Add(new(0, 0.5), delta - delta.Adjoint());
        Matrix<Complex>[] gammas = Array.ConvertAll(values, Gamma);
        double[] diagonal = Array.ConvertAll(gammas, gamma => gamma.Trace().Real);
        if (HybridisationTable.EvidenceOfImaginaryAxis(reader.table, frequencies, diagonal) is { } evidence)
            throw reader.table.Fault(0, HybridisationTable.OnImaginaryAxis(evidence));
        double noise = Rounding * gammas.Max(gamma => gamma.LargestEntry());
        int fault = Array.FindIndex(gammas, gamma => HermitianEigen.Decompose(gamma).Values[0] < -noise);
        if (fault >= 0)
            throw reader.table.Fault(fault, "this row is not causal: -Im Delta must not be negative");
        if (frequencies.Length < 2) throw reader.table.Fault(0, "a hybridisation table needs two rows or more");
        return new BathSamples(frequencies, gammas);
    }

    private BathSamples Read(BathLayout? layout, double? beta)
    {
        if (layout == BathLayout.W2dynamics && onRealAxis)
            throw table.Fault(0, "w2dynamics has no tables on the real axis; set bath = \"matsubara\"");
        bool mayBeListed = layout == BathLayout.W2dynamics && table.Width == 5 && table.Count > 1;
        BathSamples samples = mayBeListed && table.Column(0)[1] == 0 ? ListedElements() : Columns(layout, beta);
        for (int row = 1; row < samples.Frequencies.Length; row++)
            if (!(samples.Frequencies[row] > samples.Frequencies[row - 1]))
                throw table.Fault(row, "the frequencies must ascend, and in this row they do not");
        if (layout != BathLayout.W2dynamics) return samples;
        Matrix<Complex> FromW2dynamics(Matrix<Complex> f) =>
            Matrix<Complex>.Of(Modes, Modes, (a, b) => f[b ^ 1, a ^ 1].Conj());
        return samples with { Values = Array.ConvertAll(samples.Values, FromW2dynamics) };
    }

    private BathSamples ListedElements()
    {
        int count = table.Count / (Modes * Modes);
        double[][] columns = Array.ConvertAll(Indices.Range(5), table.Column);
        bool IsInPlace(int row) =>
            columns[0][row] * Modes + columns[1][row] == row / count && columns[2][row] == columns[2][row % count];
        for (int row = 0; row < table.Count; row++)
            if (count == 0 || !IsInPlace(row))
                throw table.Fault(row, $"the rows must list the same frequencies for each pair of {Modes} flavours");
        Complex Element(int row) => new(columns[3][row], columns[4][row]);
        Matrix<Complex> At(int k) => Matrix<Complex>.Of(Modes, Modes, (a, b) => Element((a * Modes + b) * count + k));
        return new BathSamples(columns[2][..count], Array.ConvertAll(Indices.Range(count), At));
    }

    private BathSamples Columns(BathLayout? layout, double? beta)
    {
        List<NamedColumn> columns = layout is null or BathLayout.Orbitals or BathLayout.Spins
            ? new TableHeader(table).DataColumns(namesSpins: true)
            : [.. table.NumericColumns.Select(index => new NamedColumn(index, new ColumnLabel("")))];
        bool hasFrequencies = !(layout == BathLayout.Dcore && columns.Count == 2 * Modes);
        if (hasFrequencies == beta is not null)
            throw table.Fault(0, hasFrequencies
                ? "this table has its frequencies, so leave beta out"
                : "this table has no frequencies, so the model needs beta");
        double[] frequencies = hasFrequencies
            ? Frequencies(columns)
            : Array.ConvertAll(Indices.Range(table.Count), n => (2 * n + 1) * Math.PI / beta!.Value);
        bool namesSpins = columns.Exists(column => column.Label.NamesSpin);
        List<Complex[]> values = Elements(columns, layout);
        layout ??= LayoutOf(values.Count, namesSpins);
        if (layout == BathLayout.Spins && namesSpins) RequireUpThenDown(columns);
        Func<Mode, Mode, int?> placeOf = Places(layout.Value, values.Count) ?? throw table.Fault(
            0, $"a row has {values.Count} values of Delta, which does not fit this layout for {orbitals} orbitals");
        Matrix<Complex> At(int row) =>
            Matrix<Complex>.Of(Modes, Modes, (a, b) => placeOf(new(a), new(b)) is int k ? values[k][row] : 0);
        return new BathSamples(frequencies, Array.ConvertAll(Indices.Range(table.Count), At));

        Func<Mode, Mode, int?>? Places(BathLayout known, int count) => known switch
        {
            BathLayout.Orbitals when count == 1 => (a, b) => a == b ? 0 : null,
            BathLayout.Orbitals when count == orbitals => (a, b) => a == b ? a / 2 : null,
            BathLayout.Spins or BathLayout.W2dynamics when count == Modes => (a, b) => a == b ? a.Index : null,
            BathLayout.Matrix when count == orbitals * orbitals =>
                (a, b) => a.IsDown == b.IsDown ? a / 2 * orbitals + b / 2 : null,
            BathLayout.Matrix when count == Modes * Modes => (a, b) => a * Modes + b,
            BathLayout.Dcore when !hasFrequencies => (a, b) => a == b ? BySpin(a) : null,
            BathLayout.Dcore when count == Modes * orbitals =>
                (a, b) => a.IsDown == b.IsDown ? BySpin(a) * orbitals + b / 2 : null,
            BathLayout.Dcore when count == Modes * Modes => (a, b) => BySpin(a) * Modes + BySpin(b),
            _ => null,
        };
    }

    /// <summary>The layout that so many values in a row can only have.</summary>
    private BathLayout LayoutOf(int count, bool namesSpins)
    {
        if (!namesSpins && (count == orbitals || count == 1)) return BathLayout.Orbitals;
        if (count == Modes && (orbitals == 1 || namesSpins)) return BathLayout.Spins;
        throw table.Fault(0, $"a row has {count} values of Delta, which is not one for each of the {orbitals} orbitals"
            + "; set orbitals, or say with layout what they are");
    }

    private int BySpin(Mode mode) => mode % 2 * orbitals + mode / 2;

    private void RequireUpThenDown(List<NamedColumn> columns)
    {
        int each = columns.Count / Modes;
        foreach ((int k, NamedColumn column) in columns.Index())
            if (column.Label.Has(k / each % 2 == 0 ? ["dn", "down", "downarrow"] : ["up", "uparrow"]))
                throw table.Fault(0, $"{column} is out of place: the order is up, then down, of each orbital");
    }

    /// <summary>Takes the column of the frequencies out of the list.</summary>
    private double[] Frequencies(List<NamedColumn> columns)
    {
        if (columns.Count < 2) throw table.Fault(0, "a row needs a frequency and the values of Delta");
        bool IsFrequency(NamedColumn column) =>
            column.Quantity is Quantity.Energy or Quantity.ImaginaryFrequency
            && column.Label.Part == ComplexPart.Whole
            && !column.Label.Has("delta");
        NamedColumn frequency = columns.Find(IsFrequency) ?? columns[0];
        if (onRealAxis && frequency.Quantity == Quantity.ImaginaryFrequency)
            throw table.Fault(0, HybridisationTable.OnImaginaryAxis($"the name of {frequency} says so"));
        ColumnLabel label = frequency.Label;
        if (label.Has("tau") || label.IsNegated || label.IsOverPi || label.IsSquared)
            throw table.Fault(0, $"{frequency} is not the frequency itself");
        columns.Remove(frequency);
        Complex[] cells = table.ComplexColumn(frequency.Index);
        bool isImaginary = !onRealAxis && cells.All(cell => cell.Real == 0);
        return isImaginary ? Array.ConvertAll(cells, cell => cell.Imaginary) : table.Column(frequency.Index);
    }

    /// <summary>Complex cells, pairs of a real and an imaginary part, or on the real axis −Im Δ alone.</summary>
    private List<Complex[]> Elements(List<NamedColumn> columns, BathLayout? layout)
    {
        static bool IsForeign(NamedColumn column) => column.Label.IsSquared
            || column.Quantity is Quantity.Uncertainty or Quantity.DensityOfStates or Quantity.Coupling;
        if (columns.Find(IsForeign) is { } other)
            throw table.Fault(0, $"{other} is not a part of Delta, and would be misread or dropped");
        double Factor(NamedColumn column) => (column.Label.IsNegated ? -1 : 1) * (column.Label.IsOverPi ? Math.PI : 1);
        List<Complex[]> cells = columns.ConvertAll(column =>
            Array.ConvertAll(table.ComplexColumn(column.Index), cell => Factor(column) * cell));
        if (cells.Exists(column => column.Any(cell => cell.Imaginary != 0))) return cells;
        bool hasRealParts = columns.Exists(column => column.Label.Part == ComplexPart.Real);
        bool hasSpins = layout == BathLayout.Spins || columns.Exists(column => column.Label.NamesSpin);
        bool isDiagonal = layout is null or BathLayout.Orbitals or BathLayout.Spins;
        bool hasOneEach = cells.Count == (hasSpins ? Modes : orbitals) || cells.Count == 1;
        if (onRealAxis && !hasRealParts && isDiagonal && hasOneEach)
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
}
