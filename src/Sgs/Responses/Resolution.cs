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

    /// <summary>The hybridisation is kept to this share of the aim, since a low scale feels it several times.</summary>
    private const double HybridisationShare = 0.1;

    /// <summary>Without a lowest frequency, the bath is resolved to this share of the impurity's width.</summary>
    private const double DefaultLowest = 1e-2;

    /// <summary>Lumping the bath at a share of the lowest scale changes that by less than a third of it.</summary>
    private const double StaticPerAim = 3;

    /// <summary>The first that is tried for a goal.</summary>
    public static Resolution For<T>(Goal goal, Schedule schedule, ActiveSpace<T> space)
        where T : unmanaged, INumberBase<T>
    {
        double lowest = goal.LowestFrequency ?? (goal.IsStatic ? double.PositiveInfinity : DefaultLowest * space.Width);
        if (goal.IsStatic)
        {
            double kondo = space.IsClosedShell ? ImpurityScale.KondoTemperature(space) ?? space.Width : space.Width;
            double aim = Math.Min(goal.Accuracy ?? 1, Schedule.LoosestAim);
            lowest = Math.Min(lowest, StaticPerAim * aim * Math.Min(kondo, space.Width));
        }
        return new(
            Math.Max(lowest, LowestResolved * space.Scale),
            Math.Clamp(HybridisationShare * schedule.Aim, FinestHybridisation, schedule.Hybridisation),
            goal.CompressionError);
    }

    public bool Covers(Resolution other) =>
        LowestFrequency <= other.LowestFrequency && Hybridisation <= other.Hybridisation && Energy <= other.Energy;

    /// <param name="space">The active problem, at any compression.</param>
    /// <param name="mostLost">The energy that a finite bath may lose.</param>
    /// <param name="like">A closed shell keeps the numbers of levels that this has, if it can.</param>
    public ActiveSpace<T> Of<T>(ActiveSpace<T> space, double mostLost, ActiveSpace<T>? like)
        where T : unmanaged, INumberBase<T> =>
        space.IsClosedShell
            ? space.Recompressed(Budget(double.MaxValue), LumpedShare * LowestFrequency, like)
            : space.Recompressed(Budget(Math.Min(Energy, mostLost)), 0);

    /// <summary>What the sites of a bath lack is an amplitude, and falls as the root of the lost energy.</summary>
    public Resolution Finer(double descent, double scale) => new(
        Math.Max(LowestFrequency / descent, LowestResolved * scale),
        Math.Max(Hybridisation / 2, FinestHybridisation),
        Energy / (descent * descent));

    private CompressionBudget Budget(double energy) => new(energy, LowestFrequency, Hybridisation);
}
