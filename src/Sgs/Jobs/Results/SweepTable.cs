using Sgs.Formats;
using Sgs.SelfConsistency;

namespace Sgs.Jobs;

/// <summary><c>sweep.csv</c>, with a row for each point.</summary>
internal static class SweepTable
{
    private static readonly string[] Leading = ["energy", "energy_error", "converged"], Trailing = ["folder", "error"];

    public static Action<Stream> Content(Job job, List<SweepRow> rows)
    {
        List<(string Name, Func<SweepRow, object?> Cell)> operators = [];
        foreach (string name in job.Root.Section("measure").Section("operators").Settings.Select(one => one.Name))
        {
            operators.Add((name, row => row.Operator(name)?.Value.Real));
            if (rows.Exists(row => row.Operator(name) is { Hermitian: false }))
                operators.Add((name + "_im", row => row.Operator(name)?.Value.Imaginary));
        }

        // A user's name that is taken already gets the name of its table in front.
        HashSet<string> taken = [.. Leading, .. Trailing];
        string Unique(string name, string table) => taken.Add(name) ? name : Unique($"{table}.{name}", table);
        string[] swept = [.. rows[0].Point.Values.Select(value => Unique(value.Name, "sweep"))];
        string[] measured = [.. operators.Select(column => Unique(column.Name, "operators"))];

        // These follow the columns of version 1.0, which keep their places.
        List<(string Name, Func<SweepRow, object?> Cell)> further = [];
        foreach (string name in job.Root.Section("measure").Section("operators").Settings.Select(one => one.Name))
            further.Add((Unique(name + "_error", "operators"), row => row.Operator(name)?.Error));
        IEnumerable<MeasuredSusceptibility> responses =
            rows.SelectMany(row => row.Result?.Measurements.Susceptibilities ?? []);
        foreach (string name in responses.Select(one => one.Name).Distinct())
        {
            further.Add((Unique("chi_" + name, "susceptibility"), row => row.Susceptibility(name)?.Value));
            further.Add((Unique($"chi_{name}_error", "susceptibility"), row => row.Susceptibility(name)?.Error));
        }

        if (rows.Exists(row => row.Parity is not null))
            further.Add((Unique("parity", "result"), row => row.Parity?.ToString().ToLowerInvariant()));
        foreach ((string key, string of, Func<SweepRow, Estimate?> number) in Estimates(rows))
        {
            if (rows.TrueForAll(row => number(row) is null)) continue;
            further.Add((Unique(key + of, "result"), row => number(row)?.Value));
            further.Add((Unique($"{key}_error{of}", "result"), row => number(row)?.Error));
        }

        object?[] Cells(SweepRow row) =>
        [
            .. row.Point.Values.Select(Cell),
            row.Result?.Summary.Energy,
            row.Result?.Summary.EnergyError,
            row.Result is { Summary.Converged: true, IsAccurate: true },
            .. operators.Select(column => column.Cell(row)),
            row.Point.Folder,
            row.Error,
            .. further.Select(column => column.Cell(row)),
        ];
        string[] header = [.. swept, .. Leading, .. measured, .. Trailing, .. further.Select(column => column.Name)];
        return Csv.Rows(header, rows.Select(Cells));
    }

    public static Action<Stream> Content(List<DmftRow> rows)
    {
        // The loop reports the chemical potential and the filling, either of which may be swept too.
        string Unique(string name) =>
            DmftStep.Columns.Concat(DmftStep.FurtherColumns).Contains(name) ? $"sweep.{name}" : name;
        IEnumerable<string> swept = rows[0].Point.Values.Select(value => Unique(value.Name));
        static object?[] Cells(DmftRow row) =>
            [.. row.Point.Values.Select(Cell), .. row.Last.Cells, row.Point.Folder, .. row.Last.FurtherCells];
        return Csv.Rows([.. swept, .. DmftStep.Columns, "folder", .. DmftStep.FurtherColumns], rows.Select(Cells));
    }

    /// <summary>The numbers that some results have, each with its key and the level that it is of.</summary>
    private static IEnumerable<(string Key, string Of, Func<SweepRow, Estimate?> Number)> Estimates(List<SweepRow> rows)
    {
        yield return (MeasuredEnsemble.FreeEnergyKey, "", row => row.Result?.Measurements.Thermal?.FreeEnergy);
        yield return (MeasuredEnsemble.EntropyKey, "", row => row.Result?.Measurements.Thermal?.Entropy);
        Measurements[] found = [.. rows.Select(row => row.Result?.Measurements).OfType<Measurements>()];
        int leads = found.Select(one => one.Currents?.Values.Length ?? 0).Append(0).Max();
        foreach (int lead in Enumerable.Range(0, leads)) yield return ($"current_{lead}", "", row => row.Current(lead));
        foreach ((int a, int b) in ConductanceTables.Pairs(found))
            yield return ($"{ConductanceTables.Key}_{a}_{b}", "", row => row.Conductance(a, b));
        foreach (LevelTrack track in LevelTrack.Of(rows))
        {
            yield return ("excitation", $"[{track.Name}]",
                row => track.At(row) is { } own ? new(own.Excitation, own.ExcitationError) : null);
            foreach (int lead in Enumerable.Range(0, leads))
                yield return ($"current_{lead}", $"[{track.Name}]", row =>
                    track.At(row) is { } own && lead < own.Currents.Count
                        ? new(own.Currents[lead], own.CurrentErrors[lead])
                        : null);
        }
    }

    private static object Cell(Setting value) => value.Value is Table or List<Setting> ? value.Toml() : value.Value;
}
