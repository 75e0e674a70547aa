using Sgs.Jobs;

namespace Sgs.Cli.Reports;

/// <summary>The figures of a Green's function.</summary>
internal static class GreensFigures
{
    public static IEnumerable<Figure> Of(GreensTables? tables)
    {
        if (tables is null) yield break;
        Curve Over(IEnumerable<double> values) => Curve.Of(tables.Omega.Zip(values).Order());
        Stroke stroke = Figure.StrokeFor(tables.Omega.Length);
        AxisSpec frequency = new("frequency ω", Scale.Log);

        yield return new Figure("greens_function", frequency, new("G(iω)"))
        {
            Caption = "The Green's function at imaginary frequencies.",
        }
            .Add("Im G", Over(tables.Values.Select(g => g.Imaginary)), stroke)
            .Add("Re G", Over(tables.Values.Select(g => g.Real)), stroke);

        Curve scattering = SolveReport.Magnitude(Over(tables.SelfEnergy.Select(sigma => sigma.Imaginary)));
        yield return new Figure("self_energy", frequency, new("−Im Σ(iω)", Scale.Log))
        {
            Caption = "The self-energy at imaginary frequencies.",
        }.Add("−Im Σ", scattering, stroke);

        yield return new Figure("spectral_function", new("frequency ω"), new("A(ω)"))
        {
            Caption = "The poles, each broadened to a Lorentzian. Detail at ω that is narrower than about ω / 2 "
                + "belongs to the compressed bath, and is not physical.",
        }.Add($"η = {tables.Broadening:G3}", tables.Spectral);

        yield return new Figure("greens_tau", new("imaginary time τ"), new("G(τ)"))
        {
            Caption = "The Green's function in imaginary time.",
        }.Add("G", tables.InTime, Stroke.LineAndPoints);
    }
}
