namespace Sgs.Thermal;

/// <summary>
/// Every result is found in each of these ways. The others' distances from the best make up its error.
/// </summary>
internal enum Variant
{
    Best,

    /// <summary>With the responses of the cut before.</summary>
    CoarserResponses,

    /// <summary>With the states of the cut before, and their weights.</summary>
    CoarserEnergies,

    /// <summary>With more of the weight that is missing in each sector, which its top state stands for.</summary>
    MoreAbove,

    /// <summary>With more of the weight that is missing elsewhere, which the highest states of all stand for.</summary>
    Hotter,

    /// <summary>With less weight on every other one of the states whose responses stand for the rest.</summary>
    EvenSamples,

    /// <summary>With less on the others.</summary>
    OddSamples,
}

/// <summary>
/// The parts of an error that have different cures. Each cure makes the work of the later ones obsolete.
/// </summary>
internal enum Limit { Fit, ResponseCut, States, StateCut, Samples }

internal static class Variants
{
    /// <summary>
    /// On several orbitals an error falls by three or more with the cut, so this share of a change is left.
    /// </summary>
    private const double LeftOfCoarse = 0.6;

    /// <summary>The two variants of the samples are random, and may both be small by chance.</summary>
    private const double OfSamples = 1.25;

    public static Variant[] All { get; } = Enum.GetValues<Variant>();

    /// <summary>What each one's distance counts, in the whole error or in one part of it.</summary>
    /// <remarks>
    /// Several orbitals have four independent parts of like size. One orbital's are small, and are simply summed.
    /// </remarks>
    public static double[][] Shares(int orbitals, Limit? part = null)
    {
        double[] Of(Limit? wanted) => Array.ConvertAll(All, variant =>
        {
            (Limit limit, double share) = variant switch
            {
                Variant.Best => (Limit.Fit, 0),
                Variant.CoarserResponses => (Limit.ResponseCut, 1),
                Variant.CoarserEnergies => (Limit.StateCut, orbitals > 1 ? LeftOfCoarse : 1),
                Variant.MoreAbove or Variant.Hotter => (Limit.States, 1),
                _ => (Limit.Samples, OfSamples),
            };
            return (wanted ?? limit) == limit ? share : 0;
        });
        return part is null && orbitals > 1 ? [.. Enum.GetValues<Limit>().Select(limit => Of(limit))] : [Of(part)];
    }
}
