using System.Text.Json.Nodes;
using Sgs.Formats;
using Sgs.GroundStates;

namespace Sgs.SelfConsistency;

/// <summary>The numbers of one iteration that are kept.</summary>
internal sealed record DmftStep(
    int Number,
    double Distance,
    bool Converged,
    double QuasiparticleWeight,
    double DoubleOccupancy,
    double Filling,
    double Mu)
{
    public static string[] Columns { get; } =
        ["iteration", "distance", "converged", "quasiparticle_weight", "double_occupancy", "filling", "mu"];

    public object[] Cells => [Number, Distance, Converged, QuasiparticleWeight, DoubleOccupancy, Filling, Mu];

    public static DmftStep Of(DmftIteration it) =>
        new(it.Number, it.Distance, it.Converged, it.QuasiparticleWeight, it.DoubleOccupancy, it.Filling, it.Mu);

    public static DmftStep FromJson(JsonNode step) => new(
        (int)step["iteration"]!,
        (double)step["distance"]!,
        (bool)step["converged"]!,
        (double)step["quasiparticle_weight"]!,
        (double)step["double_occupancy"]!,
        (double)step["filling"]!,
        (double)step["mu"]!);

    public JsonObject ToJson() => new()
    {
        ["iteration"] = Number,
        ["distance"] = Distance,
        ["converged"] = Converged,
        ["quasiparticle_weight"] = QuasiparticleWeight,
        ["double_occupancy"] = DoubleOccupancy,
        ["filling"] = Filling,
        ["mu"] = Mu,
    };
}

/// <summary>The checkpoint of a loop: its model, the next bath and chemical potential, and the steps so far.</summary>
internal sealed record DmftFile(string Model, Hybridisation Bath, double Mu, DmftStep[] Steps)
{
    private const string Kind = "SGS DMFT state";
    private const int Format = 1;

    /// <summary>What a resumed run must share with its checkpoint.</summary>
    public static string Describe(DmftOptions options)
    {
        string charge = options.Filling is double filling
            ? $"filling = {NumberText.Format(filling)}"
            : $"mu = {NumberText.Format(options.Mu ?? options.U / 2)}";
        return FormattableString.Invariant($"U = {options.U}, half_bandwidth = {options.HalfBandwidth}, {charge}");
    }

    public static DmftFile Read(string path) => Hdf5Archive.Read<DmftFile>(path, Kind, Format, (header, file) =>
    {
        double[] energies = file.Get<double>("bath/energies");
        double[] weights = file.Get<double>("bath/weights");
        DmftStep[] steps = JsonOutput.Items(header["iterations"], DmftStep.FromJson);
        return () => new DmftFile((string)header["model"]!, new(energies, weights), (double)header["mu"]!, steps);
    });

    public Action<Stream> Content()
    {
        JsonObject header = new()
        {
            ["version"] = StateHeader.Version,
            ["model"] = Model,
            ["mu"] = Mu,
            ["iterations"] = JsonOutput.List(Steps, step => step.ToJson()),
        };
        return Hdf5Archive.Content(Kind, Format, header, file =>
        {
            file.Put<double>("bath/energies", [.. Bath.Energies]);
            file.Put<double>("bath/weights", [.. Bath.Weights]);
        });
    }
}
