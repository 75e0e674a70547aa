using System.Xml;
using OxyPlot;
using OxyPlot.Axes;
using OxyPlot.Legends;
using OxyPlot.Series;
using Sgs.Jobs;
using Sgs.LinearAlgebra;

namespace Sgs.Cli.Reports;

internal enum Stroke { Line, Points, LineAndPoints, Dashed, Dotted }

/// <summary>One plot, drawn as SVG.</summary>
internal interface IFigure
{
    string Name { get; }
    string Caption { get; }
    bool IsEmpty { get; }

    string ToSvg();
}

/// <summary>A plot of curves.</summary>
internal sealed class Figure(string name, AxisSpec x, AxisSpec y) : IFigure
{
    private const int Width = 760, Height = 460;

    /// <summary>More points than this add to the file and not to the picture.</summary>
    private const int MostPoints = 800;

    /// <summary>With more points than these, markers are left out or drawn small.</summary>
    private const int MostMarked = 40, MostLargeMarkers = 60;

    private const int MostLegendEntries = 18;

    /// <summary>The palette of Okabe and Ito, which colour-blind readers can tell apart.</summary>
    private static readonly OxyColor[] Distinct =
        Array.ConvertAll(["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"], OxyColor.Parse);

    private static readonly MarkerType[] Markers =
        [MarkerType.Circle, MarkerType.Square, MarkerType.Triangle, MarkerType.Diamond];

    private readonly List<Trace> traces = [];

    public string Name => name;
    public required string Caption { get; init; }
    public bool IsEmpty => traces.Count == 0;

    public static Stroke StrokeFor(int points) => points > MostMarked ? Stroke.Line : Stroke.LineAndPoints;

    /// <summary>The SVG writer escapes text, but XML cannot hold control characters.</summary>
    public static string Plain(string text) =>
        string.Concat(Spelling.Shorten(text).Select(c => XmlConvert.IsXmlChar(c) ? c : '?'));

    /// <summary>Adds a curve, without the points that the axes cannot show.</summary>
    public Figure Add(string label, Curve curve, Stroke stroke = Stroke.Line)
    {
        int[] shown = Thin(Indices.Where(curve.X.Count, i => x.Shows(curve.X[i]) && y.Shows(curve.Y[i])));
        DataPoint[] points = Array.ConvertAll(shown, i => new DataPoint(curve.X[i], y.Place(curve.Y[i])));
        if (points.Length > 0) traces.Add(new Trace(label, points, stroke));
        return this;
    }

    /// <summary>Adds a curve inside a band of its errors.</summary>
    public Figure Add(string label, Curve curve, IEnumerable<double> errors, Stroke stroke = Stroke.Line)
    {
        double[] all = [.. errors.Take(curve.X.Count)];
        bool IsShown(int i) => x.Shows(curve.X[i]) && y.Shows(curve.Y[i]) && double.IsFinite(all[i]);
        (double X, double Y, double Error)[] shown =
            Array.ConvertAll(Thin(Indices.Where(all.Length, IsShown)), i => (curve.X[i], curve.Y[i], all[i]));
        Add(label, curve, stroke);
        if (shown.Length == 0) return this;

        // On a logarithmic axis an error larger than its value reaches a decade down.
        double Lower(double value, double error) => y.Shows(value - error) ? value - error : value / 10;
        DataPoint[] lower = [.. shown.Select(point => new DataPoint(point.X, y.Place(Lower(point.Y, point.Error))))];
        DataPoint[] upper = [.. shown.Select(point => new DataPoint(point.X, y.Place(point.Y + point.Error)))];
        traces[^1] = traces[^1] with { Band = (lower, upper) };
        return this;
    }

    public Figure Add(IEnumerable<(string Label, Curve Curve)> family, Stroke stroke = Stroke.Line)
    {
        foreach ((string label, Curve curve) in family) Add(label, curve, stroke);
        return this;
    }

    /// <summary>Adds a guide y = f(x), which is straight on these axes.</summary>
    public Figure Add(string label, double from, double to, Func<double, double> f, Stroke stroke = Stroke.Dashed) =>
        Add(label, new Curve([from, to], [f(from), f(to)]), stroke);

    public string ToSvg()
    {
        PlotModel plot = Frame();
        int coloured = traces.Count(trace => !trace.IsGuide), index = 0;
        IList<OxyColor> colours = Distinct;

        // The light end of this palette is left out, since it vanishes on white.
        if (coloured > Distinct.Length) colours = OxyPalettes.Viridis(coloured + coloured / 6).Colors;
        foreach (Trace trace in traces)
        {
            OxyColor colour = trace.IsGuide ? OxyColors.Black : colours[index];
            LineSeries series = trace.Series(colour, Markers[index % Markers.Length]);
            bool inLegend = trace.IsGuide || index % (coloured / MostLegendEntries + 1) == 0;
            series.Title = inLegend ? Plain(trace.Label) : null;
            if (trace.Shade(colour) is { } band) plot.Series.Add(band);
            plot.Series.Add(series);
            if (!trace.IsGuide) index++;
        }
        return Export(plot, name);
    }

    public static string Export(PlotModel plot, string name)
    {
        // Figures share a page, so each needs its own names for its clipping paths.
        string svg = SvgExporter.ExportToString(plot, Width, Height, isDocument: false, new Ruler())
            .Replace("<clipPath id=\"", $"<clipPath id=\"{name}-")
            .Replace("<g clip-path=\"url(#", $"<g clip-path=\"url(#{name}-");
        string afterTag = svg[(svg.IndexOf("<svg", StringComparison.Ordinal) + "<svg".Length)..];
        return $"<svg {ResultNames.FigureMark} viewBox=\"0 0 {Width} {Height}\"{afterTag}";
    }

    public static PlotModel Blank() => new()
    {
        DefaultFont = "Helvetica",
        DefaultFontSize = 16,
        Background = OxyColors.White,
        Padding = new(10, 14, 18, 10),
    };

    private PlotModel Frame()
    {
        PlotModel plot = Blank();
        DataPoint[] all = [.. traces.SelectMany(trace => trace.Points)];
        plot.Axes.Add(x.Covering(all.Min(point => point.X), all.Max(point => point.X), AxisPosition.Bottom));
        plot.Axes.Add(y.Covering(all.Min(point => point.Y), all.Max(point => point.Y), AxisPosition.Left));
        plot.Legends.Add(new Legend
        {
            LegendPlacement = LegendPlacement.Outside,
            LegendPosition = LegendPosition.RightTop,
            LegendFontSize = 14,
            LegendLineSpacing = 5,
            LegendSymbolLength = 24,
        });
        return plot;
    }

    /// <summary>Keeps points that are evenly spaced along the x axis.</summary>
    private int[] Thin(int[] points)
    {
        if (points.Length <= MostPoints) return points;
        double Position(double share) =>
            x.Scale == Scale.Log ? Math.Pow(points.Length, share) - 1 : (points.Length - 1) * share;
        return [.. Enumerable.Range(0, MostPoints + 1)
            .Select(k => (int)Math.Round(Position((double)k / MostPoints)))
            .Distinct()
            .Select(i => points[i])];
    }

    private sealed record Trace(string Label, DataPoint[] Points, Stroke Stroke)
    {
        public bool IsGuide => Stroke is Stroke.Dashed or Stroke.Dotted;

        public (DataPoint[] Lower, DataPoint[] Upper)? Band { get; init; }

        public AreaSeries? Shade(OxyColor colour)
        {
            const byte Opacity = 70;
            if (Band is not var (lower, upper)) return null;
            AreaSeries area = new() { Color = OxyColors.Transparent, Fill = OxyColor.FromAColor(Opacity, colour) };
            area.Points.AddRange(lower);
            area.Points2.AddRange(upper);
            return area;
        }

        public LineSeries Series(OxyColor colour, MarkerType marker)
        {
            bool marked = Stroke is Stroke.Points or Stroke.LineAndPoints || Points.Length == 1;
            LineSeries series = new()
            {
                Color = colour,
                MarkerFill = colour,
                MarkerSize = Points.Length > MostLargeMarkers ? 2 : 4,
                MarkerType = marked ? marker : MarkerType.None,
                LineStyle = Stroke == Stroke.Points ? LineStyle.None : LineStyle.Solid,
                Dashes = Stroke switch { Stroke.Dashed => [12, 6], Stroke.Dotted => [2.5, 4], _ => null },
            };
            series.Points.AddRange(Points);
            return series;
        }
    }

    /// <summary>Measures text generously, since the viewer chooses the font.</summary>
    private sealed class Ruler() : PdfRenderContext(1, 1, OxyColors.White)
    {
        private const double WidthPerSize = 0.58;

        public override OxySize MeasureText(string text, string fontFamily, double fontSize, double fontWeight) =>
            new(WidthPerSize * fontSize * (text?.Length ?? 0), fontSize);
    }
}
