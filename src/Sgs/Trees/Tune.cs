namespace Sgs.Trees;

internal static class Tune
{
    public static readonly bool Log = Get("LOG", 0) > 0;

    public static double Get(string name, double value) =>
        double.TryParse(Environment.GetEnvironmentVariable("T_" + name), out double set) ? set : value;
}
