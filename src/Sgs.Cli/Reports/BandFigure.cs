using OxyPlot;
using OxyPlot.Axes;
using OxyPlot.Series;
using Sgs.SelfConsistency;

namespace Sgs.Cli.Reports;

/// <summary>A(k, ω) as colours, under the free bands.</summary>
/// <param name="spectrum">The values.</param>
/// <param name="spin">0 for up and 1 for down, or null for their mean.</param>
internal sealed class BandFigure(BandSpectrum spectrum, int? spin) : IFigure
{
    /// <summary>
    /// The colours saturate at this quantile, since a quasiparticle at the Fermi level outshines the rest.
    /// </summary>
    private const double Saturation = 0.995;

    /// <summary>Each spin gets a figure if they differ by this share of their weight.</summary>
    private const double Polarised = 0.02;

    public string Name => spin switch { null => "bands", 0 => "bands_up", _ => "bands_dn" };
    public bool IsEmpty => false;

    public string Caption =>
        $"The spectral function A(k, ω){spin switch { null => "", 0 => " of spin up", _ => " of spin down" }} "
        + "along a path, by its square root. "
        + "The dashed lines are the free bands at the same filling.";

    public static BandFigure[] Of(BandSpectrum? spectrum)
    {
        if (spectrum is null) return [];
        double difference =
            spectrum.Values.Sum(spins => spins[0].Zip(spins[1], (up, down) => Math.Abs(up - down)).Sum());
        bool differ = difference > Polarised * spectrum.Values.Sum(spins => spins[0].Sum());
        return differ ? [new(spectrum, 0), new(spectrum, 1)] : [new(spectrum, null)];
    }

    public string ToSvg()
    {
        BandPath path = spectrum.Path;
        (int points, double[] frequencies) = (path.Points.Length, path.Frequencies);
        double[,] roots = new double[points, frequencies.Length];
        foreach ((int w, double[][] spins) in spectrum.Values.Index())
            for (int k = 0; k < points; k++)
                roots[k, w] = Math.Sqrt(Math.Max((spins[spin ?? 0][k] + spins[spin ?? 1][k]) / 2, 0));
        double brightest = roots.Cast<double>().Order().ElementAt((int)(Saturation * roots.Length));
        OxyPalette palette = OxyPalettes.Inferno(200);

        PlotModel plot = Figure.Blank();
        plot.Axes.Add(new LinearColorAxis
        {
            Position = AxisPosition.Right,
            Title = "√A(k, ω)",
            Palette = palette,
            Minimum = 0,
            Maximum = brightest,
            HighColor = palette.Colors[^1],
            RenderAsImage = true,
        });
        (double low, double high) = (frequencies[0], frequencies[^1]);
        plot.Axes.Add(
            new LinearAxis { Position = AxisPosition.Left, Title = "frequency ω", Minimum = low, Maximum = high });
        plot.Axes.Add(new LinearAxis
        {
            Position = AxisPosition.Bottom,
            Minimum = 0,
            Maximum = points - 1,
            MajorStep = path.Corners[1].Index,
            MinorTickSize = 0,
            MajorGridlineStyle = LineStyle.Solid,
            MajorGridlineColor = OxyColor.FromAColor(90, OxyColors.White),
            Layer = AxisLayer.AboveSeries,
            LabelFormatter = at =>
                Figure.Plain(Array.Find(path.Corners, corner => corner.Index == Math.Round(at)).Name ?? ""),
        });
        plot.Series.Add(new HeatMapSeries { X0 = 0, X1 = points - 1, Y0 = low, Y1 = high, Data = roots });
        for (int band = 0; band < path.Bands[0].Length; band++)
        {
            LineSeries line = new() { Color = OxyColor.Parse("#56B4E9"), StrokeThickness = 1.2, Dashes = [5, 4] };
            line.Points.AddRange(path.Bands.Select((levels, k) => new DataPoint(k, levels[band])));
            plot.Series.Add(line);
        }
        return Figure.Export(plot, Name);
    }
}
