using Sgs.Jobs;

namespace Sgs.Cli.Reports;

/// <summary>The figures of a sweep's levels, currents and conductance.</summary>
internal static class DotFigures
{
    public static IEnumerable<string> Names(Job job)
    {
        Table measure = job.Root.Section("measure");
        bool hasLeads =
            job.Root.Section("model")["leads"] is not null || job.Root.Section("sweep")["leads"] is not null;
        if (measure["levels"] is not null) yield return "levels";
        if (measure["levels"] is not null || hasLeads) yield return ParityMap.FigureName;
        if (hasLeads) yield return "currents";
        if (measure["conductance"] is not null) yield return "conductance";
    }

    public static IEnumerable<IFigure> Of(List<SweepRow> rows)
    {
        if (rows is [] || SweepReport.NumericKeys([.. rows.Select(row => row.Point)]) is not [.., int axis] keys)
            yield break;
        if (keys is [int other, _] && rows[0].Point.Values.Length == 2) yield return new ParityMap(rows, axis, other);

        // Several curves for each setting of the other keys would hide each other, so the middle setting is drawn.
        List<SweepRow>[] cuts =
            [.. rows.GroupBy(row => SweepReport.SettingOfOthers(row.Point, axis), (_, cut) => cut.ToList())];
        List<SweepRow> middle = [.. cuts[cuts.Length / 2].OrderBy(row => row.Point.Values[axis].Number())];
        string place = cuts.Length == 1 ? "" : $", at {SweepReport.Others(middle[0].Point, axis).Label}";
        Figure Draw(string name, string title, IEnumerable<(string Label, Func<SweepRow, double?> Value)> curves)
        {
            AxisSpec along = SweepReport.AxisOf([.. middle.Select(row => row.Point)], axis);
            string swept = middle[0].Point.Values[axis].Name;
            Figure figure = new(name, along, new(title)) { Caption = $"The {title} against {swept}{place}." };
            foreach ((string label, Func<SweepRow, double?> value) in curves)
            {
                SweepRow[] shown = [.. middle.Where(row => value(row) is not null)];
                bool hasHoles =
                    shown is [var first, .., var last] && middle.IndexOf(last) - middle.IndexOf(first) >= shown.Length;
                Curve curve = Curve.Of(shown.Select(row => (row.Point.Values[axis].Number(), value(row)!.Value)));
                figure.Add(label, curve, hasHoles ? Stroke.Points : Figure.StrokeFor(shown.Length));
            }
            return figure;
        }
        static (string, Func<SweepRow, double?>) Named(string label, Func<SweepRow, double?> value) => (label, value);
        Measurements[] found = [.. middle.Select(row => row.Result!.Measurements)];
        yield return Draw("levels", "excitation energy",
            LevelTrack.Of(middle).Select(track => Named(track.Name, row => track.At(row)?.Excitation)));
        int leads = found.Max(one => one.Currents is { MayFlow: true } own ? own.Values.Length : 0);
        yield return Draw("currents", "supercurrent",
            Enumerable.Range(0, leads).Select(lead => Named($"lead {lead}", row => row.Current(lead)?.Value)));
        const string Title = "conductance in e²/h";
        (int A, int B)[] pairs = ConductanceTables.Pairs(found);
        yield return pairs is [var (a, b)]
            ? SweepReport.Trend(
                "conductance", Title, [.. rows.Select(row => (row.Point, row.Conductance(a, b)?.Value ?? double.NaN))])
            : Draw("conductance", Title, pairs.Select(pair =>
                Named($"leads {pair.A} and {pair.B}", row => row.Conductance(pair.A, pair.B)?.Value)));
    }
}
