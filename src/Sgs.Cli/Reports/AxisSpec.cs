using OxyPlot;
using OxyPlot.Axes;

namespace Sgs.Cli.Reports;

internal enum Scale { Linear, Log, SymmetricLog }

/// <summary>An axis. A symmetric logarithmic one is linear within ± <paramref name="LinearWithin"/>.</summary>
internal sealed record AxisSpec(string Title, Scale Scale = Scale.Linear, double LinearWithin = 1)
{
    /// <summary>The plotting library overflows beyond this, and below its inverse on a logarithmic axis.</summary>
    private const double Largest = 1e100;

    /// <summary>Data and labels that differ by less than these shares of their size are equal.</summary>
    private const double Flat = 1e-10, Zero = 1e-6;

    public bool Shows(double value) => Math.Abs(value) < Largest && (Scale != Scale.Log || value > 1 / Largest);

    /// <summary>The coordinate at which a value is drawn.</summary>
    public double Place(double value)
    {
        if (Scale != Scale.SymmetricLog) return value;
        double size = Math.Abs(value) / LinearWithin;
        return Math.Sign(value) * (size <= 1 ? size : 1 + Math.Log10(size));
    }

    public Axis Covering(double low, double high, AxisPosition position)
    {
        Axis axis = Scale == Scale.Log ? Logarithmic(low, high) : Linear(low, high, position);
        if (Scale == Scale.SymmetricLog)
        {
            axis.MajorStep = axis.MinorStep = 1;
            axis.LabelFormatter = SymmetricLabel;
        }
        axis.Position = position;
        axis.Title = Figure.Plain(Title);
        axis.TitleFontSize = 18;
        axis.AxisTitleDistance = 10;
        axis.MajorGridlineStyle = LineStyle.Solid;
        axis.MajorGridlineColor = OxyColor.FromRgb(232, 232, 232);
        axis.TickStyle = TickStyle.Inside;
        return axis;
    }

    private static string PowerOfTen(double exponent) =>
        "10" + string.Concat($"{(int)Math.Round(exponent)}".Select(c => c == '-' ? '⁻' : "⁰¹²³⁴⁵⁶⁷⁸⁹"[c - '0']));

    /// <summary>At least two decades' marks must be in view, so a short range is widened to whole decades.</summary>
    private static DecadeAxis Logarithmic(double low, double high)
    {
        bool isShort = high / low <= 100;
        double below = Math.Pow(10, Math.Floor(Math.Log10(low)));
        double above = Math.Pow(10, Math.Floor(Math.Log10(high) - Flat) + 1);
        return new DecadeAxis
        {
            Minimum = isShort ? below / 1.1 : low / 1.3,
            Maximum = isShort ? above * 1.1 : high * 1.3,
            LabelFormatter = value => PowerOfTen(Math.Log10(value)),
        };
    }

    private static LinearAxis Linear(double low, double high, AxisPosition position)
    {
        double aroundConstant = Math.Max(1e-12, 0.05 * Math.Abs(high));
        double margin = high == low ? aroundConstant : Math.Max(0.04 * (high - low), Flat * Math.Abs(high));
        string Label(double value)
        {
            string plain = $"{(Math.Abs(value) < Zero * margin ? 0 : value):G12}";
            return plain.Replace("E-0", "e-").Replace("E+", "e").Replace('E', 'e').Replace('-', '−');
        }
        return new LinearAxis
        {
            Minimum = low - margin,
            Maximum = high + margin,
            IntervalLength = position == AxisPosition.Bottom ? 80 : 50,
            LabelFormatter = Label,
        };
    }

    private string SymmetricLabel(double place)
    {
        if (Math.Abs(place) < 0.5) return "0";
        return (place < 0 ? "−" : "") + PowerOfTen(Math.Abs(place) - 1 + Math.Log10(LinearWithin));
    }

    /// <summary>A logarithmic axis that is labelled at powers of ten only.</summary>
    private sealed class DecadeAxis : LogarithmicAxis
    {
        private const int MostLabels = 8;

        public override void GetTickValues(
            out IList<double> majorLabelValues, out IList<double> majorTickValues, out IList<double> minorTickValues)
        {
            int first = (int)Math.Floor(Math.Log10(Minimum));
            int last = (int)Math.Ceiling(Math.Log10(Maximum));
            int stride = (last - first + MostLabels - 1) / MostLabels;
            IEnumerable<int> decades = Enumerable.Range(first, last - first + 1);
            IEnumerable<int> digits = Enumerable.Range(1, stride == 1 ? 9 : 1);
            bool InView(double value) => value >= Minimum && value <= Maximum;
            majorTickValues = [.. decades.Where(n => n % stride == 0).Select(n => Math.Pow(10, n)).Where(InView)];
            minorTickValues = [.. decades.SelectMany(_ => digits, (n, digit) => digit * Math.Pow(10, n)).Where(InView)];
            majorLabelValues = majorTickValues;
        }
    }
}
