using System.Xml;
using OxyPlot;
using OxyPlot.Axes;
using OxyPlot.Legends;
using OxyPlot.Series;
using Sgs.Jobs;
using Sgs.LinearAlgebra;

namespace Sgs.Cli.Reports;

internal enum Scale { Linear, Log, SymmetricLog }

internal enum Stroke { Line, Points, LineAndPoints, Dashed, Dotted }

/// <summary>An axis. A symmetric logarithmic one is linear within ± <paramref name="LinearWithin"/>.</summary>
internal sealed record AxisSpec(string Title, Scale Scale = Scale.Linear, double LinearWithin = 1);

/// <summary>One plot, drawn as SVG.</summary>
internal sealed class Figure(string name, string caption, AxisSpec x, AxisSpec y)
{
    /// <summary>More points than this add to the file and not to the picture.</summary>
    private const int MostPoints = 800;

    private const int MostLegendEntries = 18;

    /// <summary>The palette of Okabe and Ito, which colour-blind readers can tell apart.</summary>
    private static readonly OxyColor[] Distinct = Array.ConvertAll(["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"], OxyColor.Parse);

    private static readonly MarkerType[] Markers = [MarkerType.Circle, MarkerType.Square, MarkerType.Triangle, MarkerType.Diamond];

    private readonly List<(string Label, DataPoint[] Points, Stroke Stroke)> curves = [];

    public string Name => name;
    public string Caption => caption;
    public bool IsEmpty => curves.Count == 0;

    /// <summary>Adds a curve, without the points that the axes cannot show. Dashed and dotted curves are black guides.</summary>
    public Figure Add(string label, Curve curve, Stroke stroke = Stroke.Line)
    {
        DataPoint[] points = [.. curve.Points.Where(point => Shows(x, point.X) && Shows(y, point.Y)).Select(point => new DataPoint(point.X, Place(point.Y)))];
        if (points.Length > 0) curves.Add((label, Thin(points), stroke));
        return this;
    }

    public Figure Add(IEnumerable<(string Label, Curve Curve)> family, Stroke stroke = Stroke.Line)
    {
        foreach ((string label, Curve curve) in family) Add(label, curve, stroke);
        return this;
    }

    /// <summary>Adds a guide y = f(x).</summary>
    public Figure Add(string label, double from, double to, Func<double, double> f, Stroke stroke = Stroke.Dashed) => Add(label, new Curve([from, to], [f(from), f(to)]), stroke);

    public string ToSvg()
    {
        PlotModel plot = new() { DefaultFont = "Helvetica", DefaultFontSize = 16, Background = OxyColors.White, Padding = new(10, 14, 18, 10) };
        plot.Axes.Add(Axis(x, AxisPosition.Bottom, point => point.X));
        plot.Axes.Add(Axis(y, AxisPosition.Left, point => point.Y));
        plot.Legends.Add(new Legend { LegendPlacement = LegendPlacement.Outside, LegendPosition = LegendPosition.RightTop, LegendFontSize = 14, LegendLineSpacing = 5, LegendSymbolLength = 24 });
        int count = curves.Count(curve => curve.Stroke is not (Stroke.Dashed or Stroke.Dotted)), next = 0;
        IList<OxyColor> colours = count <= Distinct.Length ? Distinct : OxyPalettes.Viridis(count + count / 6).Colors;
        foreach ((string label, DataPoint[] points, Stroke stroke) in curves)
        {
            bool guide = stroke is Stroke.Dashed or Stroke.Dotted;
            OxyColor colour = guide ? OxyColors.Black : colours[next++];
            LineSeries series = new()
            {
                Title = guide || (next - 1) % (count / MostLegendEntries + 1) == 0 ? Plain(label) : null,
                Color = colour,
                MarkerFill = colour,
                MarkerSize = points.Length > 60 ? 2 : 4,
                MarkerType = stroke is Stroke.Points or Stroke.LineAndPoints || points.Length == 1 ? Markers[Math.Max(next - 1, 0) % Markers.Length] : MarkerType.None,
                LineStyle = stroke == Stroke.Points ? LineStyle.None : LineStyle.Solid,
                Dashes = stroke switch { Stroke.Dashed => [12, 6], Stroke.Dotted => [2.5, 4], _ => null },
            };
            series.Points.AddRange(points);
            plot.Series.Add(series);
        }

        // Figures share a page, so each needs its own names for its clipping paths.
        string svg = SvgExporter.ExportToString(plot, 760, 460, isDocument: false, new Ruler())
            .Replace("<clipPath id=\"", $"<clipPath id=\"{name}-").Replace("<g clip-path=\"url(#", $"<g clip-path=\"url(#{name}-");
        return $"<svg {OutputFolder.FigureMark} viewBox=\"0 0 760 460\"{svg[(svg.IndexOf("<svg", StringComparison.Ordinal) + 4)..]}";
    }

    private static bool Shows(AxisSpec axis, double value) => Math.Abs(value) < 1e100 && (axis.Scale != Scale.Log || value > 1e-100);

    /// <summary>The SVG writer escapes text, but XML has no way to hold control characters, and a line break would split a label.</summary>
    private static string Plain(string text) => string.Concat(Spelling.Shorten(text).Select(c => XmlConvert.IsXmlChar(c) ? c : '?'));

    private static string PowerOfTen(double exponent) =>
        "10" + string.Concat($"{(int)Math.Round(exponent)}".Select(c => c == '-' ? '⁻' : "⁰¹²³⁴⁵⁶⁷⁸⁹"[c - '0']));

    private double Place(double value) => y.Scale != Scale.SymmetricLog ? value
        : Math.Abs(value) <= y.LinearWithin ? value / y.LinearWithin : Math.Sign(value) * (1 + Math.Log10(Math.Abs(value) / y.LinearWithin));

    private DataPoint[] Thin(DataPoint[] points) => points.Length <= MostPoints ? points : [.. Enumerable.Range(0, MostPoints + 1)
        .Select(k => (int)Math.Round(x.Scale == Scale.Log ? Math.Pow(points.Length, (double)k / MostPoints) - 1 : (points.Length - 1.0) * k / MostPoints))
        .Distinct().Select(i => points[i])];

    private Axis Axis(AxisSpec spec, AxisPosition position, Func<DataPoint, double> coordinate)
    {
        (double low, double high) = (curves.Min(curve => curve.Points.Min(coordinate)), curves.Max(curve => curve.Points.Max(coordinate)));
        Axis axis = spec.Scale == Scale.Log ? new DecadeAxis() : new LinearAxis();
        if (spec.Scale == Scale.Log)
        {
            // At least two decades' marks must be in view.
            (axis.Minimum, axis.Maximum) = high / low > 100 ? (low / 1.3, high * 1.3) : (Math.Pow(10, Math.Floor(Math.Log10(low))) / 1.1, Math.Pow(10, Math.Floor(Math.Log10(high) - 1e-9) + 1) * 1.1);
            axis.LabelFormatter = value => PowerOfTen(Math.Log10(value));
        }
        else
        {
            double margin = Math.Max(0.04 * (high - low), high == low ? Math.Max(1e-12, 0.05 * Math.Abs(high)) : 1e-10 * Math.Abs(high));
            (axis.Minimum, axis.Maximum, axis.IntervalLength) = (low - margin, high + margin, position == AxisPosition.Bottom ? 80 : 50);
            axis.LabelFormatter = value => $"{(Math.Abs(value) < 1e-6 * margin ? 0 : value):G12}".Replace("E-0", "e-").Replace("E+", "e").Replace('E', 'e').Replace('-', '−');
        }
        if (spec.Scale == Scale.SymmetricLog)
            (axis.MajorStep, axis.MinorStep, axis.LabelFormatter) =
                (1, 1, value => Math.Abs(value) < 0.5 ? "0" : (value < 0 ? "−" : "") + PowerOfTen(Math.Abs(value) - 1 + Math.Log10(spec.LinearWithin)));
        (axis.Position, axis.Title, axis.TitleFontSize, axis.AxisTitleDistance) = (position, Plain(spec.Title), 18, 10);
        (axis.MajorGridlineStyle, axis.MajorGridlineColor, axis.TickStyle) = (LineStyle.Solid, OxyColor.FromRgb(232, 232, 232), TickStyle.Inside);
        return axis;
    }

    /// <summary>Measures text generously, since the viewer chooses the font.</summary>
    private sealed class Ruler() : PdfRenderContext(1, 1, OxyColors.White)
    {
        public override OxySize MeasureText(string text, string fontFamily, double fontSize, double fontWeight) => new(0.58 * fontSize * (text?.Length ?? 0), fontSize);
    }

    /// <summary>A logarithmic axis that is labelled at powers of ten only.</summary>
    private sealed class DecadeAxis : LogarithmicAxis
    {
        public override void GetTickValues(out IList<double> majorLabelValues, out IList<double> majorTickValues, out IList<double> minorTickValues)
        {
            (int first, int last) = ((int)Math.Floor(Math.Log10(Minimum)), (int)Math.Ceiling(Math.Log10(Maximum)));
            int stride = (last - first + 7) / 8;
            int[] decades = [.. Enumerable.Range(first, last - first + 1)];
            bool InView(double value) => value >= Minimum && value <= Maximum;
            majorLabelValues = majorTickValues = [.. decades.Where(n => n % stride == 0).Select(n => Math.Pow(10, n)).Where(InView)];
            minorTickValues = [.. decades.SelectMany(n => Enumerable.Range(1, stride == 1 ? 9 : 1), (n, digit) => digit * Math.Pow(10, n)).Where(InView)];
        }
    }
}
