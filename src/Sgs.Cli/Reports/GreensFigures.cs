using Sgs.Jobs;

namespace Sgs.Cli.Reports;

/// <summary>The figures of Green's functions, each in a band of its error.</summary>
internal static class GreensFigures
{
    /// <param name="all">The tables, each with what tells it from the others in a legend.</param>
    public static IEnumerable<Figure> Of(params (string Label, GreensTables Tables)[] all)
    {
        AxisSpec imaginary = new("frequency ω", Scale.Log), real = new("frequency ω");
        Figure green = new("greens_function", imaginary, new("G(iω)"))
        {
            Caption = "The Green's function at imaginary frequencies. Here and below, a shaded band is the error.",
        };
        Figure sigma = new("self_energy", imaginary, new("−Im Σ(iω)", Scale.Log))
        {
            Caption = "The self-energy at imaginary frequencies.",
        };
        Figure spectrum = new("spectral_function", real, new("A(ω)"))
        {
            Caption = "The spectral function. Structure of Σ at ω that is narrower than about ω / 4 is smoothed out.",
        };
        Figure realSigma = new("real_self_energy", real, new("Σ(ω) − Σ(∞)"))
        {
            Caption = "The self-energy at real frequencies.",
        };
        Figure inTime = new("greens_tau", new("imaginary time τ"), new("G(τ)"))
        {
            Caption = "The Green's function in imaginary time.",
        };
        foreach ((string label, GreensTables tables) in all)
        {
            int[] order = [.. tables.Omega.Index().OrderBy(omega => omega.Item).Select(omega => omega.Index)];
            Curve Over(Func<int, double> value) => Curve.Of(order.Select(i => (tables.Omega[i], value(i))));
            Stroke stroke = Figure.StrokeFor(order.Length);
            green.Add($"Im G{label}", Over(i => tables.Values[i].Imaginary), Over(i => tables.Errors[i]).Y, stroke);
            green.Add($"Re G{label}", Over(i => tables.Values[i].Real), Over(i => tables.Errors[i]).Y, stroke);
            Curve scattering = SolveReport.Magnitude(Over(i => tables.SelfEnergy[i].Imaginary));
            sigma.Add($"−Im Σ{label}", scattering, Over(i => tables.SelfEnergyErrors[i]).Y, stroke);
            inTime.Add($"G{label}", tables.InTime, tables.InTimeErrors, Stroke.LineAndPoints);

            Curve Along(Func<RealAxisPoint, double> value) =>
                new(tables.Grids.Real, [.. tables.OnRealAxis.Select(value)]);
            string eta = tables.Grids.Broadening is double broadening ? $", η = {broadening:G3}" : "";
            spectrum.Add($"A{label}{eta}", Along(point => point.Spectral), Along(point => point.Error).Y);
            IReadOnlyList<double> errors = Along(point => point.SelfEnergyError).Y;
            realSigma.Add($"Im Σ{label}", Along(point => point.SelfEnergy.Imaginary), errors);
            realSigma.Add($"Re Σ{label}", Along(point => (point.SelfEnergy - tables.Hartree).Real), errors);
        }
        return [spectrum, realSigma, green, sigma, inTime];
    }
}
