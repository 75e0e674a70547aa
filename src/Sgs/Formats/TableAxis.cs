using Sgs.LinearAlgebra;

namespace Sgs.Formats;

/// <summary>
/// Tells from a table of a hybridisation what its axis is, and where, if the job takes it for another.
/// </summary>
internal static class TableAxis
{
    /// <summary>Fewer rows than this can look like the imaginary axis by chance.</summary>
    private const int FewestForPattern = 4;

    /// <summary>A frequency printed with four digits is within this share of its place on the Matsubara grid.</summary>
    private const double GridPrecision = 1e-3;

    /// <summary>
    /// On the imaginary axis Im Δ ends as 1 / ω. A table that ends at least this steeply has that tail.
    /// </summary>
    private const double TailSlope = -0.7;

    /// <summary>
    /// The shape of a column is judged on so many pieces, up to a noise of this share of its largest.
    /// </summary>
    private const int Pieces = 8;
    private const double Noise = 2e-3;

    /// <summary>Steps that differ by less than this share are even.</summary>
    private const double Even = 0.02;

    /// <summary>
    /// Reads a table, unless it shows another axis. A refusal is given its true cause, if that shows.
    /// </summary>
    public static TResult Explaining<TResult>(NumberTable table, BathForm form, Func<TResult> read)
    {
        List<NamedColumn> named =
            form.NamesColumns ? new TableHeader(table).Columns.FindAll(one => one.Label.IsAxis) : [];
        RefuseOtherNames(table, form.Axis, named);
        if (form.Axis != BathAxis.Time && named is [] && Decays(table, fromBothEnds: true))
            throw table.Fault(0, InTime("it starts at zero, and falls from both its ends"));
        try
        {
            return read();
        }
        catch (InputException) when (named is [] && CauseInFirstColumn(table, form) is { } cause)
        {
            throw table.Fault(0, cause);
        }
    }

    /// <summary>Refuses a table that was read as one on the real axis, if its −Im Δ is that of Δ(iω).</summary>
    public static void RefuseMatsubara(NumberTable table, double[] omega, double[] gamma)
    {
        if (EvidenceOfMatsubara(table, omega, gamma) is { } evidence) throw table.Fault(0, OnImaginaryAxis(evidence));
    }

    public static string OnImaginaryAxis(string evidence) =>
        $"this table is on the imaginary (Matsubara) axis: {evidence}; set bath = \"matsubara\" to have it fitted";

    /// <summary>Requires that the frequencies or the times of some rows ascend.</summary>
    public static void RequireAscending(this NumberTable table, int[] rows, double[] points, BathAxis axis)
    {
        string what = axis == BathAxis.Time ? "times" : "frequencies";
        foreach ((int before, int row) in rows.Zip(rows.Skip(1)))
            if (!(points[row] > points[before]))
                throw table.Fault(row, $"the {what} must ascend, and in this row they do not");
    }

    private static string InTime(string evidence) =>
        $"this table is in imaginary time: {evidence}; set bath = \"tau\" and beta";

    private static void RefuseOtherNames(NumberTable table, BathAxis axis, List<NamedColumn> named)
    {
        foreach (NamedColumn column in named)
        {
            string evidence = $"the name of {column} says so";
            string? cause = (column.Quantity, axis) switch
            {
                (Quantity.ImaginaryTime, not BathAxis.Time) => InTime(evidence),
                (Quantity.ImaginaryFrequency, not BathAxis.Matsubara) => OnImaginaryAxis(evidence),
                (Quantity.Energy, BathAxis.Time) =>
                    $"this table has frequencies: {evidence}; set bath = \"matsubara\" or \"table\"",
                _ => null,
            };
            if (cause is not null) throw new TableHeader(table).Fault(cause);
        }
    }

    /// <summary>
    /// Δ(τ) is a sum of exponentials of one sign, so it is convex. A band on the real axis does not both begin at the
    /// Fermi level and peak at its two edges. The largest column and the last are on the diagonal in any layout.
    /// </summary>
    private static bool Decays(NumberTable table, bool fromBothEnds)
    {
        const double Rise = 1.1;
        if (table.Count <= Pieces || table.NumericColumns.Length < 2) return false;
        double[] times = table.Glance(table.NumericColumns[0]);
        bool startsAtZero = times[0] == 0 || (times[0] == 1 && times[^1] == times.Length);
        if (!startsAtZero || !times.Zip(times.Skip(1)).All(pair => pair.First < pair.Second)) return false;
        int[] rows = Array.ConvertAll(Indices.Range(Pieces + 1), k => k * (table.Count - 1) / Pieces);
        double[][] columns = [.. table.NumericColumns.Skip(1)
            .Select(table.Glance)
            .Where(column => !HasEvenSteps(column))
            .Select(column => Array.ConvertAll(rows, row => Math.Sign(Ends(column)) * column[row]))];
        if (columns is []) return false;
        double[] largest = columns.MaxBy(column => column.Max())!;
        bool IsConvex(double[] y) => y.Min() >= -Noise * y.Max() && Indices.Range(Pieces - 1, 1).All(k =>
        {
            double share = (times[rows[k]] - times[rows[k - 1]]) / (times[rows[k + 1]] - times[rows[k - 1]]);
            return y[k] <= double.Lerp(y[k - 1], y[k + 1], share) + Noise * y.Max();
        });
        bool Dips(double[] y) => (fromBothEnds ? Math.Min(y[0], y[^1]) : y.Max()) > Rise * y.Min() + Noise * y.Max();
        double[][] diagonal = [largest, columns.LastOrDefault(column => column.Max() > Noise * largest.Max(), largest)];
        return diagonal.All(IsConvex) && diagonal.Any(Dips);

        static double Ends(double[] column) => double.IsNaN(column[0] + column[^1]) ? 0 : column[0] + column[^1];
    }

    /// <summary>Why a table without names was refused, if its first column is not what the job takes it for.</summary>
    private static string? CauseInFirstColumn(NumberTable table, BathForm form)
    {
        double[][] columns = Array.ConvertAll(table.NumericColumns, table.Glance);
        bool knowsItsColumns = form.Layout is BathLayout.W2dynamics or BathLayout.Dcore or BathLayout.Iqist;
        if (table.Count < FewestForPattern || columns.Length < 2 || knowsItsColumns) return null;
        double[] first = columns[0];
        if (first[0] == first[1] && first.All(double.IsInteger) && first[^1] > first[0])
            return "the first column numbers blocks of rows; set layout = \"iqist\" or \"w2dynamics\" to read them";
        if (form.Axis != BathAxis.Time && Decays(table, fromBothEnds: false) && columns[^1].All(value => value <= 0))
            return InTime("it starts at zero, is negative, and falls from one end");
        if (HasEvenSteps(first))
        {
            bool IsFirstMatsubara(double point) => Math.Abs(point * form.Beta!.Value / Math.PI - 1) < GridPrecision;
            bool hasFrequencies = form.Axis == BathAxis.Time && first[0] != 0 && first.Any(IsFirstMatsubara);
            return hasFrequencies ? OnImaginaryAxis("its first frequency is pi / beta") : null;
        }
        if (Array.FindIndex(columns, HasEvenSteps) is > 0 and int even)
            return $"the order of the columns is wrong: column {table.NumericColumns[even] + 1} has even steps, so it "
                + $"seems to be the {(form.Axis == BathAxis.Time ? "time" : "frequency")}, which must come first";
        bool ascends = first[^1] > Math.Abs(first[0]) && first[1] > first[0];
        return ascends || columns.Length % 4 != 0 || !columns[^1].All(value => value <= 0) ? null
            : "this table has no column of frequencies; "
                + "if it is DCore's delta_w.in, set bath = \"matsubara\", layout = \"dcore\" and beta";
    }

    /// <summary>Whether nearly all its steps are upward and equal. A mistyped number spoils only two.</summary>
    private static bool HasEvenSteps(double[] column)
    {
        const double Most = 0.75;
        double[] steps = [.. column.Zip(column.Skip(1), (before, after) => after - before).Order()];
        double median = steps[steps.Length / 2];
        return median > 0 && steps.Count(step => Math.Abs(step - median) <= Even * median) >= Most * steps.Length;
    }

    private static string? EvidenceOfMatsubara(NumberTable table, double[] omega, double[] gamma)
    {
        int[] positive = Indices.Where(omega.Length, row => omega[row] > 0);
        if (positive.Length < FewestForPattern) return null;

        // Im Δ(iω) is odd in ω, and on the real axis it has one sign.
        int[] negative = Indices.Where(omega.Length, row => omega[row] < 0);
        bool isOdd = negative.All(row => gamma[row] * gamma[positive[0]] < 0);
        if (!isOdd) return null;
        if (table.Preamble.Any(line => line.Text.Contains("matsubara", StringComparison.OrdinalIgnoreCase)))
            return "its title says so";
        double[] x = Array.ConvertAll(positive, row => omega[row]);
        double[] y = Array.ConvertAll(positive, row => Math.Abs(gamma[row]));
        if (!omega.Contains(0) && x.All(value => IsOddMultiple(value, x[0])))
            return "its frequencies are odd multiples of the first";
        return FallsAsOnImaginaryAxis(x, y) ? "it has no band edge, and falls as 1 / omega" : null;
    }

    private static bool IsOddMultiple(double value, double first)
    {
        double multiple = value / first;
        double nearestOdd = 2 * Math.Round((multiple - 1) / 2) + 1;
        return Math.Abs(multiple - nearestOdd) <= GridPrecision * multiple;
    }

    /// <summary>
    /// −Im Δ(iω) = Σ V² ω / (ω² + ε²), so its logarithmic slope lies between −1 and 1, and ends at −1.
    /// </summary>
    private static bool FallsAsOnImaginaryAxis(double[] x, double[] y)
    {
        const double SteepestWithRounding = 1.05;
        double Slope(int row) => Math.Log(y[row] / y[row - 1]) / Math.Log(x[row] / x[row - 1]);
        double[] slopes = Array.ConvertAll(Indices.Range(x.Length - 1, 1), Slope);
        return slopes.All(slope => Math.Abs(slope) <= SteepestWithRounding) && slopes[^1] < TailSlope;
    }
}
