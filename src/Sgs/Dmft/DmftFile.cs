using System.Text.Json.Nodes;
using Sgs.Formats;
using Sgs.GroundStates;
using Sgs.LinearAlgebra;
using Sgs.Operators;

namespace Sgs.SelfConsistency;

/// <summary>The checkpoint of a loop: its model, the next baths and chemical potential, and the steps so far.</summary>
/// <param name="Model">What a resumed run must share with it.</param>
/// <param name="Baths">That of each site, in its own axes. Format 1 has <see cref="Poles"/> instead.</param>
/// <param name="Mu">The chemical potential.</param>
/// <param name="Steps">The iterations.</param>
internal sealed record DmftFile(string Model, BandChannel[][] Baths, double Mu, DmftStep[] Steps)
{
    private const string Kind = "SGS DMFT state";
    private const int Format = 3;

    public Hybridisation? Poles { get; init; }

    /// <summary>That of each site; null before format 3.</summary>
    public double[]? DoubleCountings { get; init; }

    /// <summary>Those that were declared; empty before format 3.</summary>
    public double[] Moments { get; init; } = [];

    /// <summary>See <see cref="CellLoop"/>.</summary>
    public bool HasDroppedOrder { get; init; }

    /// <summary>The description of one band on the Bethe lattice, with which every other begins.</summary>
    public static string Describe(DmftOptions options)
    {
        string charge = options.Filling is double filling
            ? $"filling = {NumberText.Format(filling)}"
            : $"mu = {NumberText.Format(options.Mu ?? options.U / 2)}";
        return FormattableString.Invariant($"U = {options.U}, half_bandwidth = {options.HalfBandwidth}, {charge}");
    }

    /// <summary>With the input of the next iteration, for every site of its classes.</summary>
    public static DmftFile Of(string model, SiteClass[] classes, LoopInput next, DmftStep[] steps)
    {
        static BandChannel[] Image(BandChannel[] bath, SiteImage site, bool isFirst)
        {
            if (isFirst) return bath;
            int modes = site.Map.Unitary.Rows;
            Matrix<Complex> Gamma(int k) => bath
                .Select(channel => (site.Map * Embedded(channel)).Image(channel.Band.Gammas[k]))
                .Aggregate((a, b) => a + b);
            Rotation Embedded(BandChannel channel) =>
                new(Matrix<Complex>.Identity(modes).PickColumns([.. channel.Modes.Select(mode => mode.Index)]));
            double[] frequencies = bath[0].Band.Frequencies;
            return [new(Mode.Range(modes), new(frequencies, [.. frequencies.Select((_, k) => Gamma(k))]))];
        }
        (BandChannel[] Bath, double DoubleCounting)[] sites = [..
            from c in Indices.Range(classes.Length)
            from site in classes[c].Members
            orderby site.Index
            select (Image(next.Baths[c], site, site == classes[c].Members[0]), next.DoubleCountings[c])];
        return new(model, [.. sites.Select(site => site.Bath)], next.Mu, steps)
        {
            DoubleCountings = [.. sites.Select(site => site.DoubleCounting)],
        };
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
        BandChannel[][] baths = [.. channels.Index()
            .GroupBy(one => (int?)header["sites_of_channels"]?[one.Index] ?? 0, one => one.Item)
            .Select(own => own.ToArray())];
        double[]? Numbers(string name) => header[name] is { } list ? JsonOutput.Items(list, one => (double)one) : null;
        DmftStep[] steps = JsonOutput.Items(header["iterations"], DmftStep.FromJson);
        DmftFile read = new((string)header["model"]!, baths, (double)header["mu"]!, steps)
        {
            DoubleCountings = Numbers("double_countings"),
            Moments = Numbers("moments") ?? [],
            HasDroppedOrder = (bool?)header["dropped_order"] ?? false,
        };
        return () => read with { Poles = channels.Length == 0 ? new Hybridisation(energies, weights) : null };
    });

    /// <summary>The baths to start from; null if they are for other sites.</summary>
    public FirstBath? Start(Cell cell)
    {
        IEnumerable<int> modes = Poles is null ? Baths.Select(bath => bath.Sum(channel => channel.Modes.Length)) : [2];
        if (!modes.SequenceEqual(cell.Sites.Select(site => site.Modes))) return null;
        Matrix<Complex> At(int site, Complex z) =>
            Poles is null ? BathFitter.At(Baths[site], z) : new Matrix<Complex>(2, 2).AddDiagonal(Poles.At(z));
        return new(At, Mu) { DoubleCountings = DoubleCountings?.Length == cell.Sites.Length ? DoubleCountings : null };
    }

    /// <summary>
    /// Whether a cell with some moments may go on from it. A bath without their order would never find that.
    /// </summary>
    public bool HasOrderOf(Cell cell) => cell.HasOrder
        ? Moments.SequenceEqual(cell.Moments) && !HasDroppedOrder
            && Steps[^1].Sites.All(site => site.HasLostMoment != true)
        : Moments.All(moment => moment == 0);

    public Action<Stream> Content()
    {
        BandChannel[] channels = [.. Baths.SelectMany(bath => bath)];
        JsonObject header = new()
        {
            ["version"] = StateHeader.Version,
            ["model"] = Model,
            ["mu"] = Mu,
            ["channels"] = JsonOutput.List(channels, channel => JsonOutput.List(channel.Modes, mode => mode.Index)),
            ["sites_of_channels"] =
                JsonOutput.List(Baths.SelectMany((bath, site) => bath.Select(_ => site)), site => site),
            ["double_countings"] = DoubleCountings is null ? null : JsonOutput.List(DoubleCountings, one => one),
            ["moments"] = JsonOutput.List(Moments, one => one),
            ["dropped_order"] = HasDroppedOrder,
            ["iterations"] = JsonOutput.List(Steps, step => step.ToJson()),
        };
        return Hdf5Archive.Content(Kind, Format, header, file =>
        {
            foreach ((int c, BandChannel channel) in channels.Index())
                ProblemArrays.WriteBand(file, $"bath/{c}", channel.Band);
        });
    }
}
