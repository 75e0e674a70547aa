using Sgs.Responses;

namespace Sgs.Thermal;

/// <summary>How far each of the approximations at a temperature is taken.</summary>
/// <param name="Misfit">That of the bath; see <see cref="FittedStar"/>.</param>
/// <param name="Cut">That of the states, whose energies give the weights.</param>
/// <param name="Missing">The share of the weight that the states may lack.</param>
/// <param name="ResponseCut">That of the responses.</param>
/// <param name="Unsampled">See <see cref="Quadrature.Error"/>.</param>
internal sealed record Effort(double Misfit, double Cut, double Missing, double ResponseCut, double Unsampled)
{
    /// <summary>A result feels the misfit several times, so that is this share of the aim.</summary>
    private const double MisfitPerAim = 0.05;

    /// <summary>Beside the errors of several orbitals' cuts, a misfit of this share of the aim is small.</summary>
    private const double MisfitOfSeveral = 0.12;

    /// <summary>
    /// A cut of this share of T, in the bath's units, gives one orbital's weights to under a per cent.
    /// </summary>
    private const double CutPerTemperature = 1e-4;

    /// <summary>The same gives those of several orbitals to a tenth. They begin between the next two cuts.</summary>
    private const double CutOfSeveral = 1e-3, Coarsest = 1e-5, Finest = 1e-6;

    /// <summary>
    /// Several orbitals begin with this share of the weight missing, and so many samples of this error.
    /// </summary>
    private const double FirstMissing = 0.08, FirstUnsampled = 0.03;
    private const int FirstSamples = 16;

    /// <summary>Below this temperature, in the bath's units, even one orbital's samples are costly.</summary>
    private const double Cold = 3e-4;

    /// <summary>The <see cref="Trees.Tree{T}.Work"/> that a search for more states may take.</summary>
    public double WorkOfSearch { get; init; }

    /// <summary>No response has more samples.</summary>
    public int MostSamples { get; init; }

    /// <summary>
    /// Those of each sample's sweeps. Its bonds take longer to learn its correction vectors the more is asked of them,
    /// so every third decade adds a sweep.
    /// </summary>
    /// <param name="withHalfStep">
    /// Whether the sweep before the last is at three times the cut. On several orbitals the last then halves the error,
    /// so its change is what is left. The change from a first sweep would be twenty times that.
    /// </param>
    public double[] ResponseCuts(bool withHalfStep)
    {
        const double Ratio = ThermalSector<double>.CutRatio;
        if (withHalfStep) return [Ratio * ResponseCut, Math.Sqrt(Ratio) * ResponseCut, ResponseCut];
        int before = 1 + (int)Math.Max(Math.Round(Math.Log10(Coarsest / ResponseCut)) + 1, 0) / 3;
        return [.. Enumerable.Repeat(Ratio * ResponseCut, before), ResponseCut];
    }

    /// <summary>
    /// What a solve may cost unasked, in about the seconds of two cores: eight on three orbitals, and twenty on five.
    /// </summary>
    public static double ModerateWork(int orbitals) => 0.85 * Math.Max(orbitals * orbitals, 5);

    /// <summary>One that will mostly meet an aim on one orbital, and that is quick on several.</summary>
    /// <param name="model">The impurity.</param>
    /// <param name="aim">The relative error.</param>
    /// <param name="unit">The scale of the bath's energies.</param>
    public static Effort First(Model model, double aim, double unit)
    {
        int orbitals = model.Continuum!.Orbitals;
        double warmth = model.Temperature / unit, search = ModerateWork(orbitals) / 4;
        if (orbitals > 1)
        {
            double coarse = Decade(Math.Clamp(CutOfSeveral * warmth, Finest, Coarsest));
            return new(MisfitOfSeveral * aim, coarse, FirstMissing, coarse, FirstUnsampled)
            {
                WorkOfSearch = search,
                MostSamples = FirstSamples,
            };
        }
        double cut = Decade(Math.Clamp(CutPerTemperature * warmth, Schedule.FinestCut, Schedule.CoarsestCut / 10));
        bool isCold = warmth < Cold;
        double ofResponses = isCold ? ThermalSector<double>.CutRatio * cut : cut;
        return new(Math.Max(MisfitPerAim * aim, FittedStar.Finest), cut, aim / 30, ofResponses, aim / 5)
        {
            WorkOfSearch = search,
            MostSamples = isCold ? FirstSamples / 4 : 2 * FirstSamples,
        };
    }

    private static double Decade(double cut) => Math.Pow(10, Math.Round(Math.Log10(cut)));
}
