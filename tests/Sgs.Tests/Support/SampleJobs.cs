namespace Sgs.Tests.Support;

internal static class SampleJobs
{
    /// <summary>Exact diagonalisation gives this energy for <see cref="Short"/>.</summary>
    public const double ShortEnergy = -8.926086742;

    public const string Short = """
        [model]
        kind = "anderson"
        length = 8
        U = 1.0
        gamma = 0.2

        [solver]
        tolerance = 1e-7

        [measure]
        spin_correlation = true

        [measure.operators]
        double_occupancy = "n(0,up) * n(0,dn)"

        """;

    public const string Dmft = """
        [dmft]
        lattice = "bethe"
        U = 1
        resolution = 0.05
        tolerance = 0.01

        [solver]
        tolerance = 1e-4

        """;

    /// <summary>A job that runs for minutes, to be interrupted.</summary>
    public const string Long = """
        [model]
        kind = "kondo"
        channels = 2
        length = 30
        J = 1.0
        closing_site = true

        [solver]
        tolerance = 1e-11
        method = "lbfgs"

        """;
}
