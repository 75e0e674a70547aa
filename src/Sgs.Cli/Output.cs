using Sgs.Jobs;
using Sgs.Solving;
using Sgs.Sums;

namespace Sgs.Cli;

/// <summary>The short summary of a result, for standard output and for reports.</summary>
internal static class Output
{
    public static void Print(Result result, string folder, bool json)
    {
        foreach (string warning in result.Summary.Warnings) Console.Error.WriteLine($"sgs: warning: {warning}");
        Print(Facts(result), folder, json);
    }

    public static void Print(List<(string Name, string Value)> facts, string folder, bool json)
    {
        if (json)
        {
            using Stream output = Console.OpenStandardOutput(), file = File.OpenRead(Path.Combine(folder, ResultFile.Name));
            file.CopyTo(output);
            return;
        }
        facts = [.. facts.Select(fact => (Spelling.Shorten(fact.Name), fact.Value)), ("results", folder)];
        int width = facts.Max(fact => fact.Name.Length);
        foreach ((string name, string value) in facts) Console.WriteLine($"{name.PadRight(width)}  {value}");
    }

    public static List<(string Name, string Value)> Facts(Result result)
    {
        Summary summary = result.Summary;
        Sector sector = summary.Sector;
        List<(string, string)> facts =
        [
            ("energy", Energy(summary)),
            ("variance", $"{summary.Variance:0.0e+00}"),
            ("state", $"rank {summary.Rank} x {summary.Images} image{(summary.Images == 1 ? "" : "s")} on {summary.ActiveModes} active modes"),
            ("sector", sector.Up is not null ? $"{sector.Up} up, {sector.Down} dn" : sector.Particles is not null ? $"{sector.Particles} particles"
                : $"{(sector.Parity == Parity.Even ? "even" : "odd")} parity{(sector.Sz is null ? "" : $", Sz = {sector.Sz}")}"),
            .. result.Measurements.Operators.Select(named => (named.Name, named.Hermitian ? $"{named.Value.Real:G8}" : $"{named.Value.Real:G8} + {named.Value.Imaginary:G8} i")),
        ];
        if (result.Measurements.SpinCorrelation is { } cloud) facts.Add(("sum rule", $"{Analysis.IntegratedCorrelation(cloud)[^1]:0.0e+00}"));
        return facts;
    }

    public static string Energy(Summary summary) => $"{WithError(summary.Energy, summary.EnergyError)}, {(summary.Converged ? "converged" : "NOT converged")}";

    /// <summary>The value to two digits of its error.</summary>
    public static string WithError(double value, double error) => error is > 1e-13 and < 1e3
        ? $"{value.ToString($"F{Math.Max(0, 1 - (int)Math.Floor(Math.Log10(error)))}", System.Globalization.CultureInfo.InvariantCulture)} +- {error:0.0e+00}"
        : $"{value:G15} +- {error:0.0e+00}";

    public static string Describe(Fit fit) => $"{WithError(fit.Exponent, fit.ExponentError)} from {fit.Points} points in [{fit.From:G4}, {fit.To:G4}]";
}
