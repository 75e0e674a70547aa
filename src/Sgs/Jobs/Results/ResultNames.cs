namespace Sgs.Jobs;

/// <summary>The names of the files in a results folder.</summary>
internal static class ResultNames
{
    public const string Result = "result.json", State = "state.h5", DmftState = "dmft.h5", JobCopy = "sgs-job.toml";
    public const string Report = "report.html", Figures = "figures/";

    public const string History = "history.csv", Operators = "operators.csv", Densities = "densities.csv";
    public const string SpinCorrelation = "spin_correlation.csv";
    public const string Susceptibility = "susceptibility.csv", DynamicSusceptibility = "susceptibility_matsubara.csv";
    public const string Levels = "levels.csv", Conductance = "conductance.csv";
    public const string Renyi2 = "renyi2.csv", ImpurityEntropy = "impurity_entropy.csv";

    public const string Greens = "greens_function.csv", Poles = "greens_poles.csv", GreensInTime = "greens_tau.csv";
    public const string Spectral = "spectral_function.csv", SpectralMatrix = "spectral_matrix.csv";
    public const string GreensMatrix = "greens_matrix.csv", MatrixPoles = "greens_matrix_poles.csv";

    public const string OrbitalSpectra = "orbital_spectra.csv", LigandSpectra = "ligand_spectra.csv";
    public const string Bands = "bands.csv";

    public const string Sweep = "sweep.csv", Error = "error.txt", Iterations = "iterations.csv";
    public const string Analysis = "analysis.json", Lengths = "lengths.csv", Parts = "parts.csv";

    /// <summary>Lists the points' folders in order, so that a sweep can be analysed without its data files.</summary>
    public const string Points = "points.txt";

    /// <summary>Where the results of a run go that ended short of what the folder already holds.</summary>
    public const string Unfinished = "unfinished/";

    /// <summary>The mark that figures drawn by SGS carry.</summary>
    public const string FigureMark = "class=\"sgs-figure\"";

    /// <summary>How the copy of the job starts.</summary>
    public const string JobMark = "# The job that SGS ran here. Fingerprint: ";
}
