using Sgs.Jobs;
using Sgs.SelfConsistency;

namespace Sgs.Cli.Reports;

/// <summary>The figures of a self-consistency, and of a sweep of them.</summary>
internal static class DmftReport
{
    /// <summary>
    /// The spectra of more sites or ligands than these would fill the page. The tables have them all.
    /// </summary>
    private const int MostSites = 8, MostLigands = 12;

    public static string[] DmftSweepFigures { get; } = ["quasiparticle_weight", "double_occupancy", "energy", "moment"];

    public static IEnumerable<string> SiteFigures => Enumerable.Range(0, MostSites).Select(NameOf);

    public static Report Of(DmftStep[] steps, DmftTables? tables, IReadOnlyList<string> warnings)
    {
        Curve Over(Func<DmftStep, double> value) => Curve.Of(steps.Select(step => ((double)step.Number, value(step))));
        AxisSpec iteration = new("iteration");
        Figure distance = new("convergence", iteration, new("distance", Scale.Log))
        {
            Caption = "The estimated distance from the fixed point.",
        };
        distance.Add("distance", Over(step => step.Distance), Stroke.LineAndPoints);
        Figure observables = new("iterations", iteration, new("value")) { Caption = "The observables along the way." };
        observables.Add("Z", Over(step => step.QuasiparticleWeight.Value), Stroke.LineAndPoints);
        observables.Add("double occupancy", Over(step => step.DoubleOccupancy.Value), Stroke.LineAndPoints);
        for (int site = 0; site < Math.Min(steps[^1].Sites.Length, MostSites); site++)
        {
            Curve moment = Over(step => step.Sites.ElementAtOrDefault(site)?.Magnetisation.Value ?? 0);
            if (moment.Y.Any(value => value != 0))
                observables.Add($"moment of site {site}", moment, Stroke.LineAndPoints);
        }

        IEnumerable<IFigure> spectra = tables is null
            ? []
            : [.. BandFigure.Of(tables.Bands), .. Spectra(tables), .. GreensFigures.Of(tables.Distinct())];
        return new Report(Facts.Of(steps[^1]), warnings, [.. spectra, distance, observables]);
    }

    public static Report Of(List<DmftRow> rows)
    {
        Figure Trend(int figure, string title, Func<DmftStep, Estimate?> of) => SweepReport.Trend(
            DmftSweepFigures[figure], title, [.. rows.Select(row => (row.Point, of(row.Last)?.Value ?? double.NaN))]);
        List<Figure> figures =
        [
            Trend(0, "quasiparticle weight Z", last => last.QuasiparticleWeight),
            Trend(1, "double occupancy", last => last.DoubleOccupancy),
            Trend(2, "energy", last => last.Energy),
        ];
        if (rows.Exists(row => row.Last.Magnetisation?.Value is not (null or 0)))
            figures.Add(Trend(3, "moment of site 0", last => last.Magnetisation));
        return new Report(Facts.Of(rows), [], figures);
    }

    private static string NameOf(int site) => $"site_{site}";

    /// <summary>Of a cell or a magnet: A(ω) of each site, and of the ligands.</summary>
    private static IEnumerable<Figure> Spectra(DmftTables tables)
    {
        bool isMagnet = tables.HasSplitSpins;
        Figure Of(string name, string whose, IEnumerable<(string Label, RealAxisPoint[][] Spins)> orbitals)
        {
            Figure figure = new(name, new("frequency ω"), new(isMagnet ? "A↑(ω) and −A↓(ω)" : "A(ω)"))
            {
                Caption = $"The spectral function of {whose}"
                    + (isMagnet ? ", with spin down below the axis." : ", for one spin."),
            };
            foreach ((string label, RealAxisPoint[][] spins) in orbitals)
            {
                // Spin down comes back along the frequencies, so that both are one curve of one colour.
                IEnumerable<(double Omega, double Value, double Error)> Along(RealAxisPoint[] own, int sign) =>
                    tables.RealFrequencies.Zip(own, (omega, at) => (omega, sign * at.Spectral, at.Error));
                var points = Along(spins[0], 1).Concat(isMagnet ? Along(spins[1], -1).Reverse() : []).ToArray();
                figure.Add(label, Curve.Of(points.Select(at => (at.Omega, at.Value))), points.Select(at => at.Error));
            }
            return figure;
        }
        static IEnumerable<(string, RealAxisPoint[][])> Merged((int Orbital, RealAxisPoint[][] Spins)[] all) =>
            DmftTables.Alike(all, one => one.Spins).Take(MostLigands)
                .Select(same => ($"orbital {string.Join(", ", same.Select(one => one.Orbital))}", same[0].Spins));

        if (tables.Sites.Length == 1 && tables.Ligands.Length == 0 && !isMagnet) yield break;
        foreach ((int site, GreensTables[] modes) in tables.Sites.Take(MostSites).Index())
        {
            IEnumerable<RealAxisPoint[][]> orbitals = modes.Select(mode => mode.OnRealAxis).Chunk(2);
            yield return Of(NameOf(site), $"site {site}", Merged([.. orbitals.Index()]));
        }
        yield return Of("ligand_spectra", "the uncorrelated orbitals", Merged(tables.Ligands));
    }
}
