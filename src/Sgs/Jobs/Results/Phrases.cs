using System.Globalization;
using Sgs.Solving;

namespace Sgs.Jobs;

/// <summary>Results in words, for logs, summaries and reports alike.</summary>
internal static class Phrases
{
    /// <summary>Outside this range of errors a fixed number of decimals is unreadable.</summary>
    private const double SmallestError = 1e-13, LargestError = 1e3;

    /// <summary>Whether a line of the log is a warning or a note, as against progress.</summary>
    public static bool IsRemark(string line) =>
        line.StartsWith("warning:", StringComparison.Ordinal) || line.StartsWith("note:", StringComparison.Ordinal);

    public static string Convergence(bool converged) => converged ? "converged" : "NOT converged";

    public static string Energy(Summary summary) =>
        $"{WithError(summary.Energy, summary.EnergyError)}, {Convergence(summary.Converged)}";

    public static string Step(SolveProgress step) =>
        $"rank {step.Rank,3}  energy {step.Energy:F10}  error {step.Error:0.0e+00}";

    /// <summary>The value to two digits of its error.</summary>
    public static string WithError(double value, double error)
    {
        if (error is not (> SmallestError and < LargestError)) return $"{value:G15} +- {error:0.0e+00}";
        int decimals = Math.Max(0, 1 - (int)Math.Floor(Math.Log10(error)));
        return $"{value.ToString($"F{decimals}", CultureInfo.InvariantCulture)} +- {error:0.0e+00}";
    }

    public static string Describe(Fit fit) =>
        $"{WithError(fit.Exponent, fit.ExponentError)} from {fit.Points} points in [{fit.From:G4}, {fit.To:G4}]";
}
