namespace Sgs.Formats;

/// <summary>A table with a row for each bath level: its energy, and its coupling to each orbital.</summary>
internal static class StarTable
{
    /// <summary>The energies, and for each orbital the couplings.</summary>
    public static (double[] Energies, double[][] Couplings) Read(DataFile file, int orbitals)
    {
        NumberTable table = new(file);
        TableHeader header = new(table);
        List<NamedColumn> columns = header.DataColumns();
        columns.RemoveAll(column => IsVanishingImaginaryPart(column, table));
        bool hasEnergy = columns.Exists(column => column.Quantity == Quantity.Energy && !column.Label.Has("w"));
        foreach (NamedColumn column in columns)
        {
            if (HoldsSquares(column.Label, orbitals, hasEnergy))
                throw header.Fault($"{column} seems to hold squares, and a star needs the couplings themselves");
            if (column.Label.Part == ComplexPart.Imaginary)
                throw header.Fault($"{column} would be dropped: a star is real; give a complex bath as a matrix");
            if (column.Label.IsNegated || column.Label.IsOverPi || !(IsCoupling(column) || MayBeEnergy(column)))
                throw header.Fault($"{column} is neither an energy nor a coupling; rename or remove it");
        }
        if (columns.Count != 1 + orbitals) throw WrongCount(table, header, columns, orbitals);

        NamedColumn energy = columns.Find(column => column.Quantity == Quantity.Energy)
            ?? columns.Find(MayBeEnergy)
            ?? throw header.Fault("every column is named as a coupling, and one must be the energy");
        columns.Remove(energy);
        if (columns.Find(column => column.Quantity == Quantity.Energy) is { } second)
            throw header.Fault($"{second} is a second energy; a row has one energy and the couplings");

        // V2 before V1 still belongs to the second orbital.
        if (columns.TrueForAll(column => column.Label.Number is not null))
            columns = [.. columns.OrderBy(column => column.Label.Number)];
        return (table.Column(energy.Index), [.. columns.Select(column => table.Column(column.Index))]);
    }

    private static bool IsCoupling(NamedColumn column) =>
        column.Quantity is Quantity.Coupling or Quantity.Hybridisation or Quantity.Value;

    private static bool MayBeEnergy(NamedColumn column) =>
        column.Quantity is Quantity.Energy or Quantity.Unknown or Quantity.Column;

    private static bool IsVanishingImaginaryPart(NamedColumn column, NumberTable table) =>
        column.Label.Part == ComplexPart.Imaginary && table.Column(column.Index).All(value => value == 0);

    /// <summary>With one orbital V2 can only be a square. Γ is π V², and a w beside an energy is a weight.</summary>
    private static bool HoldsSquares(ColumnLabel label, int orbitals, bool besideEnergy) =>
        label.IsSquared
        || label.Quantity is Quantity.Weight or Quantity.Gamma
        || label.Has("delta")
        || (label.Quantity == Quantity.Coupling && label.Number == 2 && orbitals == 1)
        || (label.Has("w") && besideEnergy);

    private static InputException WrongCount(
        NumberTable table, TableHeader header, List<NamedColumn> columns, int orbitals)
    {
        // A mistyped or missing number is the likelier cause, and has a better message.
        for (int column = 0; column < table.Width && columns.Count <= orbitals; column++) table.Column(column);
        string needs = $"a row has {columns.Count} numbers, and needs {1 + orbitals}: "
            + $"an energy and a coupling for each of {orbitals} orbitals";
        if (columns.Count <= orbitals) return table.Fault(0, needs);
        NamedColumn spare = columns.FindLast(column => column.Quantity == Quantity.Unknown) ?? columns[^1];
        return header.Fault($"{needs}, so {spare} would be dropped");
    }
}
