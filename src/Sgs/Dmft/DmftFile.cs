using System.Text.Json.Nodes;
using Sgs.Formats;
using Sgs.GroundStates;
using Sgs.LinearAlgebra;
using Sgs.Operators;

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
    /// <summary>A checkpoint of format 1 has none.</summary>
    public OrbitalResult[] Orbitals { get; init; } = [];

    public bool IsMetal => QuasiparticleWeight > 0;
    public string Phase => IsMetal ? "metal" : "insulator";

    public static string[] Columns { get; } =
        ["iteration", "distance", "converged", "quasiparticle_weight", "double_occupancy", "filling", "mu"];

    public object[] Cells => [Number, Distance, Converged, QuasiparticleWeight, DoubleOccupancy, Filling, Mu];

    public static DmftStep Of(DmftIteration it) =>
        new(it.Number, it.Distance, it.Converged, it.QuasiparticleWeight, it.DoubleOccupancy, it.Filling, it.Mu)
        {
            Orbitals = [.. it.Orbitals],
        };

    public static DmftStep FromJson(JsonNode step) => new(
        (int)step["iteration"]!,
        (double)step["distance"]!,
        (bool)step["converged"]!,
        (double)step["quasiparticle_weight"]!,
        (double)step["double_occupancy"]!,
        (double)step["filling"]!,
        (double)step["mu"]!)
    {
        Orbitals = step["orbitals"] is { } orbitals ? JsonOutput.Items(orbitals, OrbitalFromJson) : [],
    };

    public JsonObject ToJson() => new()
    {
        ["iteration"] = Number,
        ["distance"] = Distance,
        ["converged"] = Converged,
        ["quasiparticle_weight"] = QuasiparticleWeight,
        ["double_occupancy"] = DoubleOccupancy,
        ["filling"] = Filling,
        ["mu"] = Mu,
        ["phase"] = Phase,
        ["orbitals"] = JsonOutput.List(Orbitals, OrbitalToJson),
    };

    private static OrbitalResult OrbitalFromJson(JsonNode node) =>
        new((double)node["quasiparticle_weight"]!, (double)node["filling"]!, (double)node["double_occupancy"]!)
        {
            Magnetisation = (double)node["magnetisation"]!,
            WeightError = (double?)node["quasiparticle_weight_error"],
        };

    private static JsonObject OrbitalToJson(OrbitalResult orbital)
    {
        JsonObject node = new()
        {
            ["quasiparticle_weight"] = orbital.QuasiparticleWeight,
            ["filling"] = orbital.Filling,
            ["double_occupancy"] = orbital.DoubleOccupancy,
            ["magnetisation"] = orbital.Magnetisation,
        };
        if (orbital.WeightError is double error && double.IsFinite(error)) node["quasiparticle_weight_error"] = error;
        return node;
    }
}

/// <summary>The checkpoint of a loop: its model, the next bath and chemical potential, and the steps so far.</summary>
/// <param name="Model">What a resumed run must share with it.</param>
/// <param name="Channels">The bath. Format 1 has <see cref="Poles"/> instead.</param>
/// <param name="Mu">The chemical potential.</param>
/// <param name="Steps">The iterations.</param>
internal sealed record DmftFile(string Model, BandChannel[] Channels, double Mu, DmftStep[] Steps)
{
    private const string Kind = "SGS DMFT state";
    private const int Format = 2;

    public Hybridisation? Poles { get; init; }

    /// <summary>The bath to start from; null if it is for another number of orbitals.</summary>
    public FirstBath? Start(int orbitals)
    {
        if ((Poles is null ? Channels.Sum(channel => channel.Modes.Length) : 2) != 2 * orbitals) return null;
        if (Poles is not null) return new(z => new Matrix<Complex>(2, 2).AddDiagonal(Poles.At(z)), Mu);
        Ladder[] rows = Array.ConvertAll(Mode.Range(2 * orbitals), Ladder.Annihilate);
        return new(z => new Continuum(orbitals, Channels).Hybridisation(rows, z)!, Mu);
    }

    /// <summary>The description of one band on the Bethe lattice, with which every other begins.</summary>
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
        BandChannel Channel(JsonNode? node, int c)
        {
            Mode[] modes = JsonOutput.Items(node, mode => new Mode((int)mode));
            return new(modes, ProblemArrays.ReadBand(file, $"bath/{c}", modes.Length));
        }
        BandChannel[] channels = [.. header["channels"]?.AsArray().Select(Channel) ?? []];
        DmftStep[] steps = JsonOutput.Items(header["iterations"], DmftStep.FromJson);
        return () => new DmftFile((string)header["model"]!, channels, (double)header["mu"]!, steps)
        {
            Poles = channels.Length == 0 ? new Hybridisation(energies, weights) : null,
        };
    });

    public Action<Stream> Content()
    {
        JsonObject header = new()
        {
            ["version"] = StateHeader.Version,
            ["model"] = Model,
            ["mu"] = Mu,
            ["channels"] = JsonOutput.List(Channels, channel => JsonOutput.List(channel.Modes, mode => mode.Index)),
            ["iterations"] = JsonOutput.List(Steps, step => step.ToJson()),
        };
        return Hdf5Archive.Content(Kind, Format, header, file =>
        {
            foreach ((int c, BandChannel channel) in Channels.Index())
                ProblemArrays.WriteBand(file, $"bath/{c}", channel.Band);
        });
    }
}
