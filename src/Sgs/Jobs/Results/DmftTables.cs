using System.Text.Json;
using System.Text.Json.Nodes;
using Sgs.Formats;
using Sgs.SelfConsistency;

namespace Sgs.Jobs;

/// <summary>The functions of a self-consistency, and how they are written.</summary>
/// <param name="Sites">For each site those of each mode, 2 orbital + spin.</param>
/// <param name="Ligands">For each uncorrelated orbital, each spin on the real axis.</param>
/// <param name="Bands">The spectral function along a path, on a lattice that has one.</param>
internal sealed record DmftTables(
    GreensTables[][] Sites, (int Orbital, RealAxisPoint[][] Spins)[] Ligands, BandSpectrum? Bands)
{
    /// <summary>Spectra that differ by less than this share of their height are drawn as one.</summary>
    private const double Same = 2e-3;

    private static readonly string[] SpinNames = ["up", "dn"];

    public double[] RealFrequencies => Sites[0][0].Grids.Real;

    /// <summary>Whether the spins of any orbital differ.</summary>
    public bool HasSplitSpins => Modes.Chunk(2).Any(spins => !Agree(spins[0].Tables, spins[1].Tables));

    /// <summary>Those of all sites in turn. The orbitals are counted through, as the result's are.</summary>
    private (int Site, int Orbital, string Spin, GreensTables Tables)[] Modes => [.. Sites
        .SelectMany((own, site) => own.Select(tables => (site, tables)))
        .Select((one, mode) => (one.site, mode / 2, SpinNames[mode % 2], one.tables))];

    public static IEnumerable<string> Files(Cell cell) =>
    [
        .. GreensTables.Files(inTime: false, spectral: true, matrix: false),
        ResultNames.OrbitalSpectra,
        .. cell.Ligands is [] ? (string[])[] : [ResultNames.LigandSpectra],
        .. cell.Lattice.Dispersion is null ? (string[])[] : [ResultNames.Bands],
    ];

    /// <summary>The sets of orbitals that have the same spectra.</summary>
    public static List<TOrbital[]> Alike<TOrbital>(TOrbital[] orbitals, Func<TOrbital, RealAxisPoint[][]> spinsOf)
    {
        double[][] spectra =
            [.. orbitals.Select(one => spinsOf(one).SelectMany(spin => spin, (_, at) => at.Spectral).ToArray())];
        bool AreAlike(int a, int b) =>
            spectra[a].Zip(spectra[b], (x, y) => Math.Abs(x - y)).Append(0).Max() <= Same * spectra[a].Append(0).Max();
        return LinearAlgebra.Indices.Components(orbitals.Length, AreAlike).ConvertAll(set =>
            Array.ConvertAll(set, k => orbitals[k]));
    }

    /// <summary>The modes that differ from all before them, each with a label.</summary>
    public (string Label, GreensTables Tables)[] Distinct()
    {
        var (modes, hasSpins) = (Modes, HasSplitSpins);
        var shown = modes.Where((own, k) => !modes[..k].Any(other => Agree(other.Tables, own.Tables))).ToArray();
        string OrbitalOf(int site, int orbital) => (Sites.Length > 1, Sites[site].Length > 2) switch
        {
            (true, true) => $" site {site}, {orbital - Sites[..site].Sum(own => own.Length / 2)}",
            (true, false) => $" site {site}",
            (false, true) => $" {orbital}",
            _ => "",
        };
        return Array.ConvertAll(shown, own =>
            (shown.Length == 1 ? "" : OrbitalOf(own.Site, own.Orbital) + (hasSpins ? $" {own.Spin}" : ""), own.Tables));
    }

    /// <summary>Gives each of a result's ligands its A(ω) of each spin.</summary>
    public void AddLigandSpectra(JsonObject result)
    {
        static JsonArray List(IEnumerable<double> values) =>
            JsonOutput.List(values, value => double.IsFinite(value) ? value : null);
        foreach ((JsonNode? ligand, (_, RealAxisPoint[][] spins)) in result["ligands"]!.AsArray().Zip(Ligands))
            foreach ((string spin, RealAxisPoint[] points) in SpinNames.Zip(spins))
                ligand![$"spectral_{spin}"] = new JsonObject
                {
                    ["omega"] = List(RealFrequencies),
                    ["value"] = List(points.Select(point => point.Spectral)),
                    ["error"] = List(points.Select(point => point.Error)),
                };
    }

    public void WriteJson(Utf8JsonWriter json)
    {
        Sites[0][0].WriteJson(json);
        json.WriteStartArray("modes");
        foreach ((int site, int orbital, string spin, GreensTables tables) in Modes)
        {
            json.WriteStartObject();
            json.WriteNumber("site", site);
            json.WriteNumber("orbital", orbital);
            json.WriteString("spin", spin);
            tables.WriteJson(json);
            json.WriteEndObject();
        }
        json.WriteEndArray();
    }

    public void WriteCsv(IResultWriter folder)
    {
        Sites[0][0].WriteCsv(folder);
        string[] header = ["orbital", "spin", "omega", "value", "error"];
        IEnumerable<object[]> spectra =
            from mode in Modes
            from at in RealFrequencies.Zip(mode.Tables.OnRealAxis)
            let point = at.Second
            let sigma = new object[] { point.SelfEnergy.Real, point.SelfEnergy.Imaginary, point.SelfEnergyError }
            select (object[])[mode.Orbital, mode.Spin, at.First, point.Spectral, point.Error, .. sigma, mode.Site];
        string[] further = ["self_energy_re", "self_energy_im", "self_energy_error", "site"];
        folder.Write(ResultNames.OrbitalSpectra, Csv.Rows([.. header, .. further], spectra));
        IEnumerable<object[]> ofLigands =
            from ligand in Ligands
            from spin in SpinNames.Zip(ligand.Spins)
            from at in RealFrequencies.Zip(spin.Second)
            select new object[] { ligand.Orbital, spin.First, at.First, at.Second.Spectral, at.Second.Error };
        if (Ligands.Length > 0) folder.Write(ResultNames.LigandSpectra, Csv.Rows(header, ofLigands));
        if (Bands is null) return;
        IEnumerable<object[]> along =
            from point in Bands.Path.Points.Index()
            let k = point.Item
            from at in Bands.Path.Frequencies.Zip(Bands.Values)
            let up = at.Second[0][point.Index]
            let down = at.Second[1][point.Index]
            select new object[] { k[0], k[1], k[2], at.First, (up + down) / 2, up, down };
        folder.Write(ResultNames.Bands, Csv.Rows(["k1", "k2", "k3", "omega", "value", .. SpinNames], along));
    }

    private static bool Agree(GreensTables a, GreensTables b)
    {
        const double Rounding = 1e-6;
        return a.Values.Zip(b.Values).All(pair =>
            (pair.First - pair.Second).Magnitude <= Rounding * pair.First.Magnitude);
    }
}
