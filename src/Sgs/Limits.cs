namespace Sgs;

/// <summary>
/// Sizes past which input is refused. Each is well above real use and is met within seconds and two gigabytes.
/// </summary>
internal static class Limits
{
    public const int Sites = 4_000_000;
    public const int Terms = 16_000_000;

    /// <summary>Pairs of terms in one product of operators, and in all the products of one expression.</summary>
    public const int ProductTerms = 4_000_000;

    public const int Nesting = 200;

    /// <summary>Fermion operators in one term. Wick's theorem costs about 1.6 to this power.</summary>
    public const int Weight = 24;

    public const int OperatorPower = 64;
    public const int ImpurityModes = 64;

    /// <summary>Every pair of states evaluates each of them.</summary>
    public const int InteractionTerms = 10_000;

    /// <summary>Each spin doubles the number of images.</summary>
    public const int Spins = 10;

    /// <summary>The conserved parities of a tree are the bits of one number.</summary>
    public const int TreeModes = 62;

    public const int ActiveModes = 4000;
    public const int Rank = 1000;
    public const int Threads = 1024;
    public const int SweepPoints = 100_000;
    public const int HoppingRange = 100;
    public const int Leads = 64;

    /// <summary>The lowest states that are listed. Those of one sector are carried on one tree.</summary>
    public const int Levels = 128;

    /// <summary>The orbitals of a correlated site, and the Wannier functions of a cell.</summary>
    public const int LatticeOrbitals = 7, WannierFunctions = 128;

    public const int HoppingElements = 50_000_000;
    public const int TableRows = 200_000;
    public const long FileBytes = 1L << 29;

    /// <summary>
    /// Coefficients get raised to the fourth power on the way to a variance's norm, which must stay finite.
    /// </summary>
    public const double Coefficient = 1e50;

    /// <summary>A lattice's half bandwidth lies between this and its inverse.</summary>
    public const double Bandwidth = 1e20;

    /// <summary>A component of k, in reciprocal vectors. Beyond it rounding would show in the phases.</summary>
    public const double Momentum = 1e9;

    /// <summary>The k-points of a mesh that is asked for. Each costs the cube of the rows of H.</summary>
    public static double MeshPoints(int rows) => Math.Floor(Math.Min(1e8, 2e10 / Math.Pow(rows, 3)));

    public static bool IsBandwidth(double width) => width is > 1 / Bandwidth and < Bandwidth;

    /// <summary>Below the least, rounding decides the weights. Above the most, it decides the bath.</summary>
    public static void RequireTemperature(double temperature, double unit)
    {
        const double Least = 1e-10, Most = 1e6;
        if (temperature == 0 || (temperature >= Least * unit && temperature <= Most * unit)) return;
        throw new InputException(
            $"temperature must be 0, or lie between {Least * unit:0e0} and {Most * unit:0e0} in a bath of this width",
            Input.Temperature);
    }

    public static void Require(double count, double limit, string what, Input? input = null)
    {
        if (count > limit)
            throw new InputException($"too many {what}: {count:G10}, and the limit is {limit:G10}", input);
    }
}
