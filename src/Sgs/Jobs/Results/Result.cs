using Sgs.SelfConsistency;
using Sgs.Solving;
using Sgs.Studies;

namespace Sgs.Jobs;

internal sealed record MeasuredOperator(string Name, Complex Value, bool Hermitian, double Error = double.NaN);

/// <summary>A static susceptibility, and χ(iω) at the frequencies that were asked for.</summary>
internal sealed record MeasuredSusceptibility(string Name, double Value, double Error)
{
    public Curve Dynamic { get; init; } = new([], []);
    public double[] DynamicErrors { get; init; } = [];

    /// <summary>1 / 4χ, if this is the response of the impurity's spin.</summary>
    public double? KondoTemperature { get; init; }

    public static MeasuredSusceptibility Of(string name, Susceptibility chi, double[] frequencies) =>
        new(name, chi.Matsubara(0), chi.Error(0))
        {
            Dynamic = new Curve(frequencies, Array.ConvertAll(frequencies, chi.Matsubara)),
            DynamicErrors = Array.ConvertAll(frequencies, chi.Error),
        };
}

/// <summary>What a job measured; null where it did not ask, or could not.</summary>
internal sealed record Measurements
{
    public MeasuredOperator[] Operators { get; init; } = [];
    public double[]? SpinCorrelation { get; init; }
    public double[]? SpinCorrelationErrors { get; init; }
    public double[]? Densities { get; init; }
    public double[]? DensityErrors { get; init; }
    public MeasuredSusceptibility[] Susceptibilities { get; init; } = [];

    /// <summary>The relative misfit of a bath that was fitted to data on the imaginary axis.</summary>
    public double? BathMisfit { get; init; }

    /// <summary>The number of degenerate ground states, if a response was averaged over them.</summary>
    public int? Multiplet { get; init; }
    public Curve? Renyi2 { get; init; }
    /// <summary>Null in a result that was written without them.</summary>
    public double[]? Renyi2Errors { get; init; }

    public double[]? EntropyWithoutImpurity { get; init; }

    public double[]? ErrorsWithoutImpurity { get; init; }
    public GreensTables? Greens { get; init; }

    public EnergyLevel[]? Levels { get; init; }
    public Currents? Currents { get; init; }
    public Conductance? Conductance { get; init; }

    /// <summary>Null at zero temperature.</summary>
    public MeasuredEnsemble? Thermal { get; init; }

    public bool HasCloudOrEntropy => SpinCorrelation is not null || EntropyWithoutImpurity is not null;

    public Curve? ImpurityEntropy =>
        EntropyWithoutImpurity is { } bare ? Analysis.ImpurityEntropy(Renyi2!.Y, bare) : null;

    public double[] ImpurityEntropyErrors =>
        Analysis.ErrorOfUniform([.. Renyi2Errors!.Zip(ErrorsWithoutImpurity!, (with, without) => with + without)]);
}

/// <summary>What a solve or a measurement leaves in its folder.</summary>
/// <param name="Summary">The solver's numbers.</param>
/// <param name="Measurements">The measurements.</param>
/// <param name="Finished">False if a signal or the time limit ended the run, so that another could get further.</param>
internal sealed record Result(Summary Summary, Measurements Measurements, bool Finished)
{
    /// <summary>Whether every measurement that was asked for is there.</summary>
    public bool IsComplete { get; init; } = true;

    /// <summary>Whether the measurements met the accuracy, if one was asked for.</summary>
    public bool IsAccurate { get; init; } = true;

    public bool Succeeded => Summary.Converged && IsComplete && IsAccurate;

    /// <summary>Whether this may take the place of another result for the same model and sector.</summary>
    public bool Supersedes(Result other) => Measurements.Thermal is not null
        ? Finished || !other.Finished
        : Summary.Supersedes(other.Summary) && (IsComplete || !other.Finished);
}

/// <summary>A point with its result or its error; with neither if the sweep ended before reaching it.</summary>
internal sealed record SweepRow(SweepPoint Point, Result? Result, string? Error)
{
    /// <summary>That of the ground state of a dot or of a list of levels, if a gap defines it.</summary>
    public Parity? Parity => Result?.Measurements.Levels?[0].Sector.Parity ?? Result?.Measurements.Currents?.Parity;

    public Estimate? Current(int lead) => Result?.Measurements.Currents is { } own && lead < own.Values.Length
        ? new(own.Values[lead], own.Errors[lead])
        : null;

    public Estimate? Conductance(int a, int b) =>
        Result?.Measurements.Conductance is { } own && Math.Max(a, b) < own.Values.Count
            ? new(own.Values[a][b], own.Errors[a][b])
            : null;

    public MeasuredOperator? Operator(string name) =>
        Result?.Measurements.Operators.FirstOrDefault(measured => measured.Name == name);

    public MeasuredSusceptibility? Susceptibility(string name) =>
        Result?.Measurements.Susceptibilities.FirstOrDefault(measured => measured.Name == name);
}

/// <summary>The points of a sweep and their analysis.</summary>
internal sealed record SweepResult(List<SweepRow> Rows, AnalysisPlan Analysis, CloudStudy? Study);

/// <summary>A point of a DMFT sweep with its last iteration.</summary>
internal sealed record DmftRow(SweepPoint Point, DmftStep Last);
