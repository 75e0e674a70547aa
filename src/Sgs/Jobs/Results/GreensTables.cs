using System.Text.Json;
using Sgs.Formats;
using Sgs.LinearAlgebra;

namespace Sgs.Jobs;

/// <summary>A Green's function on the grids that were asked for, and how it is written.</summary>
internal sealed record GreensTables(GreensFunction Function, double[] Omega, Complex[] Values, double[] Errors, Complex[] SelfEnergy, Curve InTime, Curve Spectral, double? Broadening)
{
    /// <summary>Every element that does not vanish, with its two operators, if the matrix was asked for.</summary>
    public (string A, string B, GreensFunction Function)[] Elements { get; init; } = [];

    public static double[] Grid(double from, double to, int count) => Array.ConvertAll(Indices.Range(count), i => double.Lerp(from, to, i / (count - 1.0)));

    public static GreensTables Of(GreensFunction g, double[] matsubara, double[] times, double[] frequencies, double? broadening) => new(
        g, matsubara, Array.ConvertAll(matsubara, g.Matsubara), Array.ConvertAll(matsubara, omega => g.Error(new(0, omega))),
        Array.ConvertAll(matsubara, omega => g.SelfEnergy(new(0, omega))), new(times, Array.ConvertAll(times, tau => g.ImaginaryTime(tau).Real)),
        new(frequencies, Array.ConvertAll(frequencies, omega => g.Spectral(omega, broadening!.Value))), broadening);

    private (string Name, IReadOnlyList<double> Values)[] Columns =>
        [("omega", Omega), ("re", Parts(Values, true)), ("im", Parts(Values, false)), ("error", Errors),
            ("self_energy_re", Parts(SelfEnergy, true)), ("self_energy_im", Parts(SelfEnergy, false))];

    public void WriteJson(Utf8JsonWriter json)
    {
        json.WriteStartObject("greens_function");
        foreach ((string name, IReadOnlyList<double> values) in Columns) json.WriteNumbers(name, values);
        if (Omega.Where(omega => omega != 0).Select(Math.Abs).DefaultIfEmpty().Min() is > 0 and double lowest)
        {
            json.WriteFinite("quasiparticle_weight", Function.QuasiparticleWeight(lowest));
            json.WriteFinite("quasiparticle_frequency", lowest);
        }
        if (InTime.X.Count > 0) json.WriteCurve("imaginary_time", "tau", "value", InTime);
        if (Broadening is double broadening)
        {
            json.WriteFinite("broadening", broadening);
            json.WriteCurve("spectral", "omega", "value", Spectral);
        }
        json.WriteCurve("poles", "energy", "weight", new(Function.Poles, Parts(Function.Weights, true)));
        json.WriteEndObject();
    }

    public void WriteCsv(string folder)
    {
        Csv.Write(Path.Combine(folder, "greens_function.csv"), Columns);
        Csv.Write(Path.Combine(folder, "greens_poles.csv"), ("energy", Function.Poles), ("weight", Parts(Function.Weights, true)));
        if (InTime.X.Count > 0) Csv.Write(Path.Combine(folder, "greens_tau.csv"), ("tau", InTime.X), ("value", InTime.Y));
        if (Broadening is not null) Csv.Write(Path.Combine(folder, "spectral_function.csv"), ("omega", Spectral.X), ("value", Spectral.Y));
        if (Elements.Length == 0) return;
        Csv.Write(Path.Combine(folder, "greens_matrix_poles.csv"), ["a", "b", "energy", "weight_re", "weight_im"], Elements.SelectMany(element =>
            element.Function.Poles.Zip(element.Function.Weights, (pole, weight) => new object[] { element.A, element.B, pole, weight.Real, weight.Imaginary })));
        Csv.Write(Path.Combine(folder, "greens_matrix.csv"), ["a", "b", "omega", "re", "im", "self_energy_re", "self_energy_im"],
            from element in Elements
            from omega in Omega
            let g = element.Function.Matsubara(omega)
            let sigma = element.Function.SelfEnergy(new(0, omega))
            select new object[] { element.A, element.B, omega, g.Real, g.Imaginary, sigma.Real, sigma.Imaginary });
    }

    private static double[] Parts(IEnumerable<Complex> values, bool real) => [.. values.Select(value => real ? value.Real : value.Imaginary)];
}
