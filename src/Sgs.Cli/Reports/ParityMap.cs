using OxyPlot;
using OxyPlot.Axes;
using OxyPlot.Legends;
using OxyPlot.Series;
using Sgs.Jobs;

namespace Sgs.Cli.Reports;

/// <summary>The parity of the ground state over two swept keys.</summary>
/// <param name="rows">The points that were solved.</param>
/// <param name="across">The key along x.</param>
/// <param name="upward">The key along y.</param>
internal sealed class ParityMap(List<SweepRow> rows, int across, int upward) : IFigure
{
    public const string FigureName = "parity";

    public string Name => FigureName;
    public string Caption => "The parity of the ground state.";

    public bool IsEmpty =>
        rows.TrueForAll(row => row.Parity is null) || ValuesOf(across).Length < 2 || ValuesOf(upward).Length < 2;

    public string ToSvg()
    {
        PlotModel plot = Figure.Blank();
        (Dictionary<double, (double Low, double High)> x, var y) = (CellsOf(across), CellsOf(upward));
        (int, AxisPosition)[] axes = [(across, AxisPosition.Bottom), (upward, AxisPosition.Left)];
        foreach ((int key, AxisPosition position) in axes)
            plot.Axes.Add(new LinearAxis
            {
                Position = position,
                Title = Figure.Plain(rows[0].Point.Values[key].Name),
                MinimumPadding = 0,
                MaximumPadding = 0,
            });
        foreach (IGrouping<Parity?, SweepRow> alike in rows.GroupBy(row => row.Parity)
            .Where(one => one.Key is not null).OrderBy(one => one.Key))
        {
            OxyColor colour = OxyColor.Parse(alike.Key == Parity.Even ? "#56B4E9" : "#D55E00");
            RectangleBarSeries series = new()
            {
                Title = alike.Key == Parity.Even ? "even" : "odd",
                FillColor = colour,
                StrokeColor = colour,
                LabelFormatString = null,
            };
            foreach (Setting[] values in alike.Select(row => row.Point.Values))
            {
                ((double left, double right), (double bottom, double top)) =
                    (x[values[across].Number()], y[values[upward].Number()]);
                series.Items.Add(new(left, bottom, right, top));
            }
            plot.Series.Add(series);
        }
        plot.Legends.Add(
            new Legend { LegendPlacement = LegendPlacement.Outside, LegendPosition = LegendPosition.RightTop });
        return Figure.Export(plot, Name);
    }

    private double[] ValuesOf(int key) => [.. rows.Select(row => row.Point.Values[key].Number()).Distinct().Order()];

    /// <summary>Each value's cell reaches half way to its neighbours.</summary>
    private Dictionary<double, (double Low, double High)> CellsOf(int key)
    {
        double[] values = ValuesOf(key), padded = [2 * values[0] - values[1], .. values, 2 * values[^1] - values[^2]];
        return values.Index().ToDictionary(
            one => one.Item, one => ((padded[one.Index] + one.Item) / 2, (padded[one.Index + 2] + one.Item) / 2));
    }
}
