using Sgs.LinearAlgebra;

namespace Sgs.Formats;

/// <summary>A hybridisation on the real axis: ω and −Im Δ, or ω, Re Δ and Im Δ, or what a header names.</summary>
internal static class HybridisationTable
{
    private const string Layout = "the columns are omega and -Im Delta, or omega, Re Delta and Im Delta";

    public static Hybridisation Read(DataFile file, Action<string> warn)
    {
        NumberTable table = new(file);
        return TableAxis.Explaining(table, new(BathAxis.Real, 1), () => Read(table, warn));
    }

    private static Hybridisation Read(NumberTable table, Action<string> warn)
    {
        TableHeader header = new(table);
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
            throw table.Fault(0, TableAxis.OnImaginaryAxis("its frequencies are imaginary"));
        if (frequency.Label.IsAltered) throw header.Fault($"{frequency} is not the frequency itself");

        double[] omega = table.Column(frequency.Index);
        Complex[] delta = Delta(table, header, columns);
        double[] gamma = Array.ConvertAll(delta, value => 0 - value.Imaginary);
        TableAxis.RefuseMatsubara(table, omega, gamma);
        if (omega.Zip(omega.Skip(1)).All(pair => pair.First < pair.Second))
            RealPart.Check(table, new(omega, [.. delta.Select(value => new Matrix<Complex>(1, 1, [value]))]), warn);
        try
        {
            return Hybridisation.FromTable(omega, gamma);
        }
        catch (InputException error)
        {
            throw table.Fault(error.Position ?? 0, $"{error.Message} ({Layout})");
        }
    }

    /// <summary>Δ, from the columns beside the frequency. A real part that is no finite number is NaN.</summary>
    private static Complex[] Delta(NumberTable table, TableHeader header, List<NamedColumn> columns)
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
        double factor = (holdsImDelta ? -1 : 1) * chosen.Label.Factor;
        if (isComplex) return Array.ConvertAll(values, value => -factor * value);
        bool hasRealPart = rest is [var only] && (named is null || only.Label.Part == ComplexPart.Real);
        double[] real = hasRealPart ? RealParts(table, rest[0]) : new double[values.Length];
        return [.. real.Zip(values, (re, value) => new Complex(re, -factor * value.Real))];
    }

    private static double[] RealParts(NumberTable table, NamedColumn column) =>
        Array.ConvertAll(table.Glance(column.Index), value => column.Label.Factor * value);

    private static bool MayBeHybridisation(NamedColumn column) => !column.Label.IsSquared && column.Quantity
        is Quantity.Unknown or Quantity.Hybridisation or Quantity.Gamma or Quantity.Value or Quantity.Column;
}
