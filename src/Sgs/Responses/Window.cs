namespace Sgs.Responses;

/// <summary>The frequencies over which a response is wanted.</summary>
/// <param name="Lowest">The lowest.</param>
/// <param name="Highest">The highest at which the impurity has structure of its own.</param>
/// <param name="OnRealAxis">
/// Whether the poles themselves matter, and not only their sum at imaginary frequencies.
/// </param>
/// <param name="MovesShifts">See <see cref="Schedule.MovesShifts"/>.</param>
/// <param name="HoldsBonds">See <see cref="Schedule.HoldsBonds"/>.</param>
internal sealed record Window(double Lowest, double Highest, bool OnRealAxis, bool MovesShifts, bool HoldsBonds)
{
    /// <summary>If zero is wanted too, a further shift lies at this share of each excitation's mean energy.</summary>
    public double? StaticShare { get; init; }

    /// <summary>Whether so many states respond that a small tensor is not worth diagonalising in full.</summary>
    public bool IsSparing { get; init; }

    /// <summary>Shifts at a constant ratio, and at least the first.</summary>
    public static IEnumerable<double> Geometric(double from, double to, double ratio)
    {
        for (double shift = from; shift == from || shift < to; shift *= ratio) yield return shift;
    }
}
