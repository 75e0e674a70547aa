using Sgs.Baths;

namespace Sgs.Solving;

/// <summary>How the tolerance is divided among the sources of error.</summary>
/// <param name="Tolerance">The whole.</param>
/// <param name="Compression">What freezing part of the bath has cost.</param>
/// <param name="Rounding">What rounding may leave in an energy.</param>
internal sealed record ErrorBudget(double Tolerance, double Compression, double Rounding)
{
    /// <summary>The rounding of a sum, as a share of its size: two units in the last place.</summary>
    public const double RelativeRounding = 4e-16;

    /// <summary>
    /// In a very wide band the goal is this share of the hidden error. At a looser one the growth stalls.
    /// </summary>
    public const double GoalPerHidden = 0.05;

    private double Hidden { get; init; }

    /// <summary>The errors that no growth removes.</summary>
    public double Fixed => Compression + Rounding + Hidden;

    /// <summary>The share that is left for the state. It is not chased below what the other errors allow.</summary>
    public double Goal => Hidden > 0
        ? Math.Max(GoalPerHidden * Hidden, 2 * Rounding)
        : Math.Max(Tolerance - Compression - Rounding, Math.Max(Tolerance / 4, 2 * Rounding));

    public static ErrorBudget Of<T>(ActiveSpace<T> space, double tolerance, double rounding)
        where T : unmanaged, INumberBase<T> =>
        new(tolerance, space.CompressionError, rounding + ImpurityScale.ErrorBesideLargeInteraction(space))
        {
            Hidden = ImpurityScale.HiddenError(space),
        };
}
