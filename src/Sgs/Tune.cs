namespace Sgs;

internal static class Tune
{
    public static double Of(string name, double value) =>
        double.TryParse(Environment.GetEnvironmentVariable("T_" + name), out double set) ? set : value;
}
