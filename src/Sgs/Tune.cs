namespace Sgs;

internal static class Tune
{
    public static double Of(string name, double value) => Environment.GetEnvironmentVariable("T_" + name) is { } text ? double.Parse(text) : value;
}
