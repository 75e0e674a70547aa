namespace Sgs.Solving;

/// <summary>How the tolerance is divided among the sources of error.</summary>
/// <param name="Tolerance">The whole.</param>
/// <param name="Compression">What freezing part of the bath has cost.</param>
/// <param name="Rounding">What rounding may leave in an energy.</param>
internal sealed record ErrorBudget(double Tolerance, double Compression, double Rounding)
{
    /// <summary>The rounding of a sum, as a share of its size: two units in the last place.</summary>
    public const double RelativeRounding = 4e-16;

    /// <summary>The errors that no growth removes.</summary>
    public double Fixed => Compression + Rounding;

    /// <summary>The share that is left for the state. It is not chased below what the other errors allow.</summary>
    public double Goal => Math.Max(Tolerance - Compression - Rounding, Math.Max(Tolerance / 4, 2 * Rounding));
}
