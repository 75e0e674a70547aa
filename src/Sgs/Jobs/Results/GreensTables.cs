using System.Text.Json;
using Sgs.Formats;
using Sgs.Spectra;

namespace Sgs.Jobs;

/// <summary>A Green's function on the grids that were asked for, and how it is written.</summary>
/// <param name="Grids">Where it is wanted.</param>
/// <param name="Values">G(iω).</param>
/// <param name="Errors">Theirs.</param>
/// <param name="SelfEnergy">Σ(iω).</param>
/// <param name="SelfEnergyErrors">Theirs.</param>
/// <param name="Hartree">Σ at infinite frequency.</param>
/// <param name="Poles">Those of G, with their weights.</param>
internal sealed record GreensTables(
    GreensGrids Grids,
    Complex[] Values,
    double[] Errors,
    Complex[] SelfEnergy,
    double[] SelfEnergyErrors,
    Complex Hartree,
    Curve Poles)
{
    public double[] Omega => Grids.Matsubara;
    public Curve InTime { get; init; } = new([], []);
    public double[] InTimeErrors { get; init; } = [];
    public RealAxisPoint[] OnRealAxis { get; init; } = [];
    public Quasiparticle? Quasiparticle { get; init; }

    /// <summary>Null unless the matrix was asked for.</summary>
    public MatrixTables? Matrix { get; init; }

    private (string Name, IReadOnlyList<double> Values)[] Columns =>
    [
        ("omega", Omega),
        ("re", Real(Values)),
        ("im", Imaginary(Values)),
        ("error", Errors),
        ("self_energy_re", Real(SelfEnergy)),
        ("self_energy_im", Imaginary(SelfEnergy)),
        ("self_energy_error", SelfEnergyErrors),
    ];

    private (string Name, IReadOnlyList<double> Values)[] InTimeColumns =>
        [("tau", InTime.X), ("value", InTime.Y), ("error", InTimeErrors)];

    private (string Name, IReadOnlyList<double> Values)[] SpectralColumns =>
    [
        ("omega", Grids.Real),
        ("value", [.. OnRealAxis.Select(point => point.Spectral)]),
        ("error", [.. OnRealAxis.Select(point => point.Error)]),
        ("re", Real(OnRealAxis.Select(point => point.Green))),
        ("self_energy_re", Real(OnRealAxis.Select(point => point.SelfEnergy))),
        ("self_energy_im", Imaginary(OnRealAxis.Select(point => point.SelfEnergy))),
        ("self_energy_error", [.. OnRealAxis.Select(point => point.SelfEnergyError)]),
    ];

    /// <summary>All but the real axis.</summary>
    public static GreensTables Of(GreensFunction g, GreensGrids grids) => new(
        grids,
        Array.ConvertAll(grids.Matsubara, g.Matsubara),
        Array.ConvertAll(grids.Matsubara, omega => g.Error(new(0, omega))),
        Array.ConvertAll(grids.Matsubara, omega => g.SelfEnergy(new(0, omega))),
        Array.ConvertAll(grids.Matsubara, omega => g.SelfEnergyError(new(0, omega))),
        g.Hartree,
        new(g.Poles, Real(g.Weights)))
    {
        InTime = new Curve(grids.Times, Array.ConvertAll(grids.Times, tau => g.ImaginaryTime(tau).Real)),
        InTimeErrors = Array.ConvertAll(grids.Times, tau => g.ErrorInTime(tau).Total),
        Quasiparticle = grids.QuasiparticleOf(g),
    };

    public static IEnumerable<string> Files(bool inTime, bool spectral, bool matrix)
    {
        List<string> files = [ResultNames.Greens, ResultNames.Poles];
        if (inTime) files.Add(ResultNames.GreensInTime);
        if (spectral) files.Add(ResultNames.Spectral);
        if (matrix) files.AddRange(ResultNames.GreensMatrix, ResultNames.MatrixPoles);
        if (matrix && spectral) files.Add(ResultNames.SpectralMatrix);
        return files;
    }

    public void WriteJson(Utf8JsonWriter json)
    {
        json.WriteStartObject("greens_function");
        foreach ((string name, IReadOnlyList<double> values) in Columns) json.WriteNumbers(name, values);
        if (Quasiparticle is { } z)
        {
            json.WriteFinite("quasiparticle_weight", z.Weight);
            json.WriteFinite("quasiparticle_weight_error", z.Error);
            json.WriteFinite("quasiparticle_frequency", z.Frequency);
        }
        json.WriteFinite("hartree", Hartree.Real);
        if (InTime.X.Count > 0) json.WriteCurve("imaginary_time", InTimeColumns);
        if (Grids.Broadening is double broadening) json.WriteFinite("broadening", broadening);
        if (OnRealAxis.Length > 0) json.WriteCurve("spectral", SpectralColumns);
        json.WriteCurve("poles", "energy", "weight", Poles);
        json.WriteEndObject();
    }

    public void WriteCsv(IResultWriter folder)
    {
        folder.Write(ResultNames.Greens, Csv.Columns(Columns));
        folder.Write(ResultNames.Poles, Csv.Columns(("energy", Poles.X), ("weight", Poles.Y)));
        if (InTime.X.Count > 0) folder.Write(ResultNames.GreensInTime, Csv.Columns(InTimeColumns));
        if (OnRealAxis.Length > 0) folder.Write(ResultNames.Spectral, Csv.Columns(SpectralColumns));
        Matrix?.WriteCsv(folder);
    }

    private static double[] Real(IEnumerable<Complex> values) => [.. values.Select(value => value.Real)];

    private static double[] Imaginary(IEnumerable<Complex> values) => [.. values.Select(value => value.Imaginary)];
}
