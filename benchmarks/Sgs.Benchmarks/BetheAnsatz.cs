using System.Text.Json.Nodes;

namespace Sgs.Benchmarks;

/// <summary>
/// Sets the symmetric Anderson model beside its Bethe ansatz, for u = U / (π gamma) and gamma = 1. The formulas are
/// those of Zlatić and Horvatić, Phys. Rev. B 28, 6904, and of Kawakami and Okiji, Phys. Lett. A 86, 483.
/// </summary>
internal static class BetheAnsatz
{
    private static readonly double[] Couplings = [0.5, 1, 2, 3, 4, 5];

    public static void Run()
    {
        Console.WriteLine("| u | | Z | spin susceptibility | charge susceptibility | double occupancy | seconds |");
        Console.WriteLine("| --- | --- | --- | --- | --- | --- | --- |");
        foreach (double u in Couplings)
        {
            (double spin, double charge) = (Spin(u), Charge(u));
            double weight = 2 / (spin + charge);
            TimedRun run = TimedRun.Of(
                "anderson-wide-band", $"model.U={Math.PI * u}", $"measure.greens_function.matsubara=[{weight / 30}]");
            JsonNode result = run.Result, greens = result["greens_function"]!;
            string[] found =
            [
                WithError(greens["quasiparticle_weight"], greens["quasiparticle_weight_error"]),
                WithError(result["susceptibility"]!["spin"], result["susceptibility_errors"]!["spin"]),
                WithError(result["susceptibility"]!["charge"], result["susceptibility_errors"]!["charge"]),
                WithError(result["operators"]!["double"], result["operator_errors"]!["double"]),
            ];
            double[] exact = [weight, spin / (2 * Math.PI), 2 * charge / Math.PI, DoubleOccupancy(u)];
            Console.WriteLine($"| {u} | SGS | {string.Join(" | ", found)} | {run.Seconds:F0} |");
            Console.WriteLine($"| | exact | {string.Join(" | ", exact.Select(value => $"{value:G4}"))} | |");
        }
    }

    private static string WithError(JsonNode? value, JsonNode? error) => $"{(double)value!:G4} ± {(double)error!:0e0}";

    /// <summary>In units of its value at U = 0.</summary>
    private static double Charge(double u) => GaussianMean(u, x => 1 / (1 + Math.Pow(Math.PI * u / 2 + x, 2)));

    private static double Spin(double u) =>
        Math.Exp(Math.PI * Math.PI * u / 8) * GaussianMean(u, x => Math.Cos(Math.PI * x / 2) / (1 - x * x));

    /// <summary>
    /// By Hellmann and Feynman. The part of the energy that grows with the band does not depend on U.
    /// </summary>
    private static double DoubleOccupancy(double u)
    {
        const double Step = 1e-3;
        return 0.5 + (Energy(Math.PI * u + Step) - Energy(Math.PI * u - Step)) / (2 * Step);
    }

    private static double Energy(double interaction)
    {
        const double FarRapidity = 10;
        double OfPair(double k, double rapidity) =>
            Complex.Sqrt(k * k + 2 * interaction * new Complex(rapidity, 0.5)).Real / Math.Cosh(Math.PI * rapidity);
        double Mean(double k) => Integral(rapidity => OfPair(k, rapidity), FarRapidity);
        double Lorentzian(double k) => 1 / (Math.PI * (1 + Math.Pow(k + interaction / 2, 2)));
        double Term(double k) => (1 + k * k) * Lorentzian(k) * Mean(k);
        return -Integral(angle => Term(Math.Tan(angle)), Math.PI / 2);
    }

    private static double GaussianMean(double variance, Func<double, double> f)
    {
        const double Far = 3 * Math.PI;
        return Integral(y => Math.Exp(-y * y / 2) * f(y * Math.Sqrt(variance)), Far) / Math.Sqrt(2 * Math.PI);
    }

    /// <summary>From −reach to reach, by the midpoint rule.</summary>
    private static double Integral(Func<double, double> f, double reach)
    {
        const int Points = 2000;
        double step = 2 * reach / Points;
        return step * Enumerable.Range(0, Points).Sum(k => f((k + 0.5) * step - reach));
    }
}
