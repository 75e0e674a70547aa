using Sgs.Jobs;
using Sgs.SelfConsistency;

namespace Sgs.Cli.Reports;

/// <summary>The command's reports, for the library to call.</summary>
internal sealed class HtmlReports : IReports
{
    /// <summary>The figures that go with each table.</summary>
    private static readonly Dictionary<string, string[]> FiguresOf = new()
    {
        [ResultNames.History] = ["variance", "convergence", "extrapolation"],
        [ResultNames.SpinCorrelation] = ["cloud", "integrated_cloud"],
        [ResultNames.Densities] = ["densities"],
        [ResultNames.Renyi2] = ["entropy"],
        [ResultNames.ImpurityEntropy] = ["impurity_entropy"],
        [ResultNames.Greens] = ["greens_function", "self_energy"],
        [ResultNames.GreensInTime] = ["greens_tau"],
        [ResultNames.Spectral] = ["spectral_function", "real_self_energy"],
        [ResultNames.DynamicSusceptibility] = ["susceptibility"],
        [ResultNames.Iterations] = ["convergence", "iterations"],
        [ResultNames.Bands] = ["bands", "bands_up", "bands_dn"],
        [ResultNames.OrbitalSpectra] = [.. DmftReport.SiteFigures],
        [ResultNames.LigandSpectra] = ["ligand_spectra"],
        [ResultNames.Lengths] = ["collapse", "entropy_collapse", "lengths"],
    };

    public IEnumerable<string> FilesFor(Job job, IReadOnlyCollection<string> resultFiles)
    {
        IEnumerable<string> figures = resultFiles.SelectMany(file => FiguresOf.GetValueOrDefault(file, []));
        if (resultFiles.Contains(ResultNames.Sweep))
            figures = figures.Concat(job.IsDmft ? DmftReport.DmftSweepFigures : SweepReport.FigureNames(job));
        return figures.Select(Report.FileOf).Append(ResultNames.Report);
    }

    public void Write(IResultWriter folder, Job job, Result result) => SolveReport.Of(result).Write(folder, job);

    public void Write(IResultWriter folder, Job job, SweepResult sweep) => SweepReport.Of(sweep).Write(folder, job);

    public void Write(
        IResultWriter folder, Job job, DmftStep[] steps, DmftTables? tables, IReadOnlyList<string> warnings) =>
        DmftReport.Of(steps, tables, warnings).Write(folder, job);

    public void Write(IResultWriter folder, Job job, List<DmftRow> rows) =>
        DmftReport.Of(rows).Write(folder, job);
}
