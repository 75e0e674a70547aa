using Sgs.LinearAlgebra;

namespace Sgs.Formats;

/// <summary>A hybridisation on the real axis: ω and −Im Δ, or ω, Re Δ and Im Δ, or what a header names.</summary>
internal static class HybridisationTable
{
    private const string Layout = "the columns are omega and -Im Delta, or omega, Re Delta and Im Delta";

    /// <summary>Fewer rows than this can look like the imaginary axis by chance.</summary>
    private const int FewestForPattern = 4;

    /// <summary>A frequency printed with four digits is within this share of its place on the Matsubara grid.</summary>
    private const double GridPrecision = 1e-3;

    /// <summary>
    /// On the imaginary axis Im Δ ends as 1 / ω. A table that ends at least this steeply has that tail.
    /// </summary>
    private const double TailSlope = -0.7;

    public static Hybridisation Read(DataFile file)
    {
        NumberTable table = new(file);
        TableHeader header = new(table);
        if (header.Columns.Find(column => column.Quantity == Quantity.ImaginaryFrequency) is { } named)
            throw header.Fault(OnImaginaryAxis($"the name of {named} says so"));
        List<NamedColumn> columns = header.DataColumns();
        if (columns.Count < 2)
        {
            for (int column = 0; column < table.Width; column++) table.Column(column);
            throw table.Fault(0, $"a row has {columns.Count} numbers, and needs 2 or 3: {Layout}");
        }
        NamedColumn frequency = columns.Find(column => column.Quantity == Quantity.Energy)
            ?? columns.Find(column => !column.Label.IsKnown || column.Quantity == Quantity.Column)
            ?? throw header.Fault($"no column is named as the frequency; {Layout}");
        columns.Remove(frequency);
        if (table.ComplexColumn(frequency.Index).Any(value => value.Real == 0 && value.Imaginary != 0))
            throw table.Fault(0, OnImaginaryAxis("its frequencies are imaginary"));
        if (frequency.Label.IsNegated || frequency.Label.IsOverPi || frequency.Label.IsSquared)
            throw header.Fault($"{frequency} is not the frequency itself");

        double[] omega = table.Column(frequency.Index);
        double[] gamma = Gamma(table, header, columns);
        if (EvidenceOfImaginaryAxis(table, omega, gamma) is { } evidence)
            throw table.Fault(0, OnImaginaryAxis(evidence));
        try
        {
            return Hybridisation.FromTable(omega, gamma);
        }
        catch (InputException error)
        {
            throw table.Fault(error.Position ?? 0, $"{error.Message} ({Layout})");
        }
    }

    /// <summary>−Im Δ, from the columns beside the frequency.</summary>
    private static double[] Gamma(NumberTable table, TableHeader header, List<NamedColumn> columns)
    {
        if (columns.Find(column => !MayBeHybridisation(column)) is { } other)
            throw header.Fault($"{other} is not a part of Delta, and would be misread or dropped; {Layout}");
        NamedColumn? named = columns.Find(column => column.Label.Part == ComplexPart.Imaginary)
            ?? columns.Find(column => column.Quantity == Quantity.Gamma);
        NamedColumn chosen = named
            ?? columns.FindLast(column => column.Label.Part != ComplexPart.Real)
            ?? throw header.Fault($"no column holds the imaginary part; {Layout}");

        // The real part follows from the imaginary one. Any other column would be lost.
        NamedColumn[] rest = [.. columns.Where(column => column != chosen)];
        bool mayBeRealPart = rest is [] or [{ Label: { Part: ComplexPart.Real } or { IsKnown: false } }]
            or [{ Quantity: Quantity.Column }];
        if (!mayBeRealPart)
            throw header.Fault($"a row has {columns.Count + 1} numbers, so {rest[^1]} would be dropped; {Layout}");

        Complex[] values = table.ComplexColumn(chosen.Index);
        bool isComplex = values.Any(value => value.Imaginary != 0);
        if (isComplex && rest.Length > 0)
            throw header.Fault($"{rest[0]} stands beside a complex Delta, and would be dropped");
        bool holdsImDelta = chosen.Quantity != Quantity.Gamma && (named is not null || rest.Length > 0 || isComplex);
        double sign = holdsImDelta || chosen.Label.IsNegated ? -1 : 1;
        if (holdsImDelta && chosen.Label.IsNegated) sign = 1;
        double factor = sign * (chosen.Label.IsOverPi ? Math.PI : 1);
        return Array.ConvertAll(values, value => 0 + factor * (isComplex ? value.Imaginary : value.Real));
    }

    private static bool MayBeHybridisation(NamedColumn column) => !column.Label.IsSquared && column.Quantity
        is Quantity.Unknown or Quantity.Hybridisation or Quantity.Gamma or Quantity.Value or Quantity.Column;

    public static string OnImaginaryAxis(string evidence) =>
        $"this table is on the imaginary (Matsubara) axis: {evidence}; set bath = \"matsubara\" to have it fitted";

    public static string? EvidenceOfImaginaryAxis(NumberTable table, double[] omega, double[] gamma)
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
