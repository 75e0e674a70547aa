using System.Text.Json;
using Sgs.Formats;
using Sgs.LinearAlgebra;

namespace Sgs.Jobs;

/// <summary>An element ⟨⟨A; B⟩⟩ of the matrix, with its operators as an expression writes them.</summary>
internal sealed record GreensElement(string A, string B, GreensFunction Function);

/// <summary>A Green's function on the grids that were asked for, and how it is written.</summary>
internal sealed record GreensTables(
    GreensFunction Function,
    double[] Omega,
    Complex[] Values,
    double[] Errors,
    Complex[] SelfEnergy,
    Curve InTime,
    Curve Spectral,
    double? Broadening)
{
    /// <summary>Every element that does not vanish, if the matrix was asked for.</summary>
    public GreensElement[] Elements { get; init; } = [];

    private (string Name, IReadOnlyList<double> Values)[] Columns =>
    [
        ("omega", Omega),
        ("re", Real(Values)),
        ("im", Imaginary(Values)),
        ("error", Errors),
        ("self_energy_re", Real(SelfEnergy)),
        ("self_energy_im", Imaginary(SelfEnergy)),
    ];

    public static double[] Grid(double from, double to, int count) =>
        Array.ConvertAll(Indices.Range(count), i => double.Lerp(from, to, i / (count - 1.0)));

    public static IEnumerable<string> Files(bool inTime, bool spectral, bool matrix)
    {
        List<string> files = [ResultNames.Greens, ResultNames.Poles];
        if (inTime) files.Add(ResultNames.GreensInTime);
        if (spectral) files.Add(ResultNames.Spectral);
        if (matrix) files.AddRange(ResultNames.GreensMatrix, ResultNames.MatrixPoles);
        return files;
    }

    public static GreensTables Of(
        GreensFunction g, double[] matsubara, double[] times, double[] frequencies, double? broadening) => new(
        g,
        matsubara,
        Array.ConvertAll(matsubara, g.Matsubara),
        Array.ConvertAll(matsubara, omega => g.Error(new(0, omega))),
        Array.ConvertAll(matsubara, omega => g.SelfEnergy(new(0, omega))),
        new Curve(times, Array.ConvertAll(times, tau => g.ImaginaryTime(tau).Real)),
        new Curve(frequencies, Array.ConvertAll(frequencies, omega => g.Spectral(omega, broadening!.Value))),
        broadening);

    public void WriteJson(Utf8JsonWriter json)
    {
        json.WriteStartObject("greens_function");
        foreach ((string name, IReadOnlyList<double> values) in Columns) json.WriteNumbers(name, values);
        double lowest = Omega.Where(omega => omega != 0).Select(Math.Abs).DefaultIfEmpty().Min();
        if (lowest > 0)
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
        json.WriteCurve("poles", "energy", "weight", new Curve(Function.Poles, Real(Function.Weights)));
        json.WriteEndObject();
    }

    public void WriteCsv(IResultWriter folder)
    {
        folder.Write(ResultNames.Greens, Csv.Columns(Columns));
        folder.Write(ResultNames.Poles, Csv.Columns(("energy", Function.Poles), ("weight", Real(Function.Weights))));
        if (InTime.X.Count > 0)
            folder.Write(ResultNames.GreensInTime, Csv.Columns(("tau", InTime.X), ("value", InTime.Y)));
        if (Broadening is not null)
            folder.Write(ResultNames.Spectral, Csv.Columns(("omega", Spectral.X), ("value", Spectral.Y)));
        if (Elements.Length == 0) return;

        IEnumerable<object[]> poles =
            from element in Elements
            from pole in element.Function.Poles.Zip(element.Function.Weights)
            select new object[] { element.A, element.B, pole.First, pole.Second.Real, pole.Second.Imaginary };
        folder.Write(ResultNames.MatrixPoles, Csv.Rows(["a", "b", "energy", "weight_re", "weight_im"], poles));
        IEnumerable<object[]> samples =
            from element in Elements
            from omega in Omega
            let g = element.Function.Matsubara(omega)
            let sigma = element.Function.SelfEnergy(new(0, omega))
            select new object[] { element.A, element.B, omega, g.Real, g.Imaginary, sigma.Real, sigma.Imaginary };
        string[] header = ["a", "b", "omega", "re", "im", "self_energy_re", "self_energy_im"];
        folder.Write(ResultNames.GreensMatrix, Csv.Rows(header, samples));
    }

    private static double[] Real(IEnumerable<Complex> values) => [.. values.Select(value => value.Real)];

    private static double[] Imaginary(IEnumerable<Complex> values) => [.. values.Select(value => value.Imaginary)];
}
