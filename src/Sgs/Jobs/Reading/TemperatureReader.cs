using Sgs.Spectra;

namespace Sgs.Jobs;

/// <summary>Reads a temperature, and the frequencies and the times that must go with it.</summary>
internal static class TemperatureReader
{
    private const int MostFrequencies = 100_000;

    /// <summary>
    /// A frequency within this share of a Matsubara frequency, or a time of β, was that before rounding.
    /// </summary>
    private const double Rounded = 1e-4;

    public static double Read(Table table)
    {
        if (table["temperature"] is not { } given) return 0;
        return given.Number() >= 0 ? given.Number() : throw given.Fault("temperature must not be negative");
    }

    /// <summary>A list, or at a temperature the number of the first ones.</summary>
    public static double[] Frequencies(Setting? given, double temperature, bool areBosons)
    {
        if (given is null) return [];
        if (given.Value is List<Setting> list)
            return [.. list.Select(one => temperature > 0 ? OnMesh(one, temperature, areBosons) : one.Number())];
        if (temperature == 0)
            return given.Value is long
                ? throw given.Fault("matsubara must be a list of frequencies; a number of them needs a temperature")
                : given.Numbers();
        if (given.Number() is < 1 or > MostFrequencies || !double.IsInteger(given.Number()))
            throw given.Fault($"matsubara must be a list, or a number of frequencies from 1 to {MostFrequencies}");
        return areBosons
            ? MatsubaraMesh.Bosonic(given.Integer(), temperature)
            : MatsubaraMesh.Fermionic(given.Integer(), temperature);
    }

    public static double[] Times(Setting? given, double temperature)
    {
        double[] times = given?.Numbers() ?? [];
        if (times.Any(tau => Math.Abs(tau) * temperature > 1 + Rounded))
            throw given!.Fault($"tau must lie between -beta and beta, which is {1 / temperature:G8}");
        return Array.ConvertAll(times, tau => Math.Clamp(tau, -1 / temperature, 1 / temperature));
    }

    private static double OnMesh(Setting given, double temperature, bool areBosons)
    {
        double omega = given.Number(), nearest = MatsubaraMesh.Nearest(omega, temperature, areBosons);
        if (Math.Abs(omega - nearest) <= Rounded * Math.Abs(nearest)) return nearest;
        throw given.Fault($"matsubara has {omega}, which is not {(areBosons ? "2n" : "(2n + 1)")} pi T "
            + $"at temperature = {temperature}; the nearest is {nearest:G8}, and matsubara = N gives the first N");
    }
}
