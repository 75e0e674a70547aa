using OxyPlot;
using OxyPlot.Axes;
using OxyPlot.Series;
using Sgs.SelfConsistency;

namespace Sgs.Cli.Reports;

/// <summary>A(k, ω) as colours, under the free bands.</summary>
internal sealed class BandFigure(BandSpectrum spectrum) : IFigure
{
    /// <summary>
    /// The colours saturate at this quantile, since a quasiparticle at the Fermi level outshines the rest.
    /// </summary>
    private const double Saturation = 0.995;

    public string Name => "bands";
    public bool IsEmpty => false;

    public string Caption =>
        "The spectral function A(k, ω) along a path, by its square root. "
        + "The dashed lines are the free bands at the same filling.";

    public string ToSvg()
    {
        (int points, double[] frequencies) = (spectrum.Points.Length, spectrum.Frequencies);
        double[,] roots = new double[points, frequencies.Length];
        for (int k = 0; k < points; k++)
            for (int w = 0; w < frequencies.Length; w++) roots[k, w] = Math.Sqrt(Math.Max(spectrum.Values[k][w], 0));
        double brightest = roots.Cast<double>().Order().ElementAt((int)(Saturation * roots.Length));
        OxyPalette palette = OxyPalettes.Inferno(200);

        PlotModel plot = Figure.Blank();
        OxyColor darkest = palette.Colors[^1];
        plot.Axes.Add(new LinearColorAxis { Palette = palette, Minimum = 0, Maximum = brightest, HighColor = darkest });
        (double low, double high) = (frequencies[0], frequencies[^1]);
        plot.Axes.Add(
            new LinearAxis { Position = AxisPosition.Left, Title = "frequency ω", Minimum = low, Maximum = high });
        plot.Axes.Add(new LinearAxis
        {
            Position = AxisPosition.Bottom,
            Minimum = 0,
            Maximum = points - 1,
            MajorStep = spectrum.Corners[1].Index,
            MinorTickSize = 0,
            LabelFormatter = at =>
                Figure.Plain(Array.Find(spectrum.Corners, corner => corner.Index == (int)at).Name ?? ""),
        });
        plot.Series.Add(new HeatMapSeries { X0 = 0, X1 = points - 1, Y0 = low, Y1 = high, Data = roots });
        for (int band = 0; band < spectrum.Bands[0].Length; band++)
        {
            LineSeries line = new() { Color = OxyColor.Parse("#56B4E9"), StrokeThickness = 1.2, Dashes = [5, 4] };
            line.Points.AddRange(spectrum.Bands.Select((levels, k) => new DataPoint(k, levels[band])));
            plot.Series.Add(line);
        }
        return Figure.Export(plot, Name);
    }
}
