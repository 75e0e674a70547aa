using Sgs.Baths;

namespace Sgs.Responses;

/// <summary>How finely a bath is compressed for a response.</summary>
/// <param name="LowestFrequency">From here up its hybridisation is kept.</param>
/// <param name="Hybridisation">To this relative error.</param>
/// <param name="Energy">A finite bath loses no more of the energy than this.</param>
internal sealed record Resolution(double LowestFrequency, double Hybridisation, double Energy)
{
    /// <summary>The hybridisation is a sum of many terms, and cannot be kept better than this.</summary>
    public const double FinestHybridisation = 1e-7;

    /// <summary>No frequency below this share of the scale can be resolved in double precision.</summary>
    public const double LowestResolved = 1e-11;

    /// <summary>
    /// A continuous bath is merged into one level below this share of the lowest frequency. That changes Δ there by
    /// the cube of the share, which is less than the compression does.
    /// </summary>
    private const double LumpedShare = 0.05;

    public ActiveSpace<T> Of<T>(ActiveSpace<T> space, double mostLost) where T : unmanaged, INumberBase<T> =>
        space.IsClosedShell
            ? space.Recompressed(new(double.MaxValue, LowestFrequency, Hybridisation), LumpedShare * LowestFrequency)
            : space.Recompressed(new(Math.Min(Energy, mostLost), LowestFrequency, Hybridisation), 0);

    /// <summary>What the sites of a bath lack is an amplitude, and falls as the root of the lost energy.</summary>
    public Resolution Finer(double descent, double scale) => new(
        Math.Max(LowestFrequency / descent, LowestResolved * scale),
        Math.Max(Hybridisation / 2, FinestHybridisation),
        Energy / (descent * descent));
}
