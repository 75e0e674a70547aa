namespace Sgs.Sums;

/// <summary>
/// When Wick's theorem can be trusted for a nearly orthogonal pair. Each contraction carries the inverse of the overlap
/// matrix, and the product with the overlap is finite only because large terms cancel, which amplifies their rounding
/// errors.
/// </summary>
/// <param name="Contractions">The most contractions in a product.</param>
/// <param name="Amplification">How much larger than the rounding error the error may get.</param>
internal readonly record struct Conditioning(int Contractions, double Amplification = Conditioning.Usual)
{
    /// <summary>Leaves twelve digits, which an energy needs.</summary>
    public const double Usual = 1e4;

    /// <summary>The amplification that turns a rounding error into an error of one.</summary>
    public const double PerRoundingError = 1e16;

    /// <summary>Singular values above this are never treated apart, since there would be too many.</summary>
    private const double LargestCut = 0.08;

    /// <summary>Beyond this norm an inverse has no correct digits to spare.</summary>
    private const double LargestInverse = 1e11;

    /// <summary>The singular values below which directions are treated apart, once a pair has failed.</summary>
    public double Cut => Math.Min(LargestCut, 10 * Math.Pow(Amplification, -1.0 / Math.Max(1, Contractions - 1)));

    /// <summary>Leaves ten digits, which is more than any state has of what is measured.</summary>
    public static Conditioning ForMeasuring(int contractions) => new(contractions, 1e6);

    /// <summary>A gradient has one more inverse, and needs half the digits.</summary>
    public Conditioning ForGradient => new(Contractions + 1, Amplification * Amplification);

    /// <param name="overlap">The size of the overlap of the normalised states.</param>
    /// <param name="inverse">The norm of the inverse overlap matrix.</param>
    public bool Allows(double overlap, double inverse) =>
        inverse < LargestInverse && overlap * Power(inverse, Contractions) < Amplification;

    /// <summary>
    /// A sharper test for the energy and its gradient, given the norm of the interaction's contractions. They are much
    /// smaller than the inverse when two states differ far from the impurity.
    /// </summary>
    public bool AllowsGradient(double overlap, double inverse, double impurity) =>
        inverse < LargestInverse
        && overlap * Power(impurity, Contractions) < Amplification
        && overlap * inverse * inverse * Power(Math.Max(1, impurity), Contractions - 1) < ForGradient.Amplification;

    private static double Power(double value, int exponent)
    {
        double result = 1;
        for (int i = 0; i < exponent; i++) result *= value;
        return result;
    }
}
