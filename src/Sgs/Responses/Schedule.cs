using Sgs.Baths;

namespace Sgs.Responses;

/// <summary>The cuts at which a <see cref="Driver{T}"/> sweeps, and when it may end.</summary>
/// <param name="Aim">The relative error that it works toward.</param>
internal sealed record Schedule(double Aim)
{
    /// <summary>A product state grows at the first. Weights below the second are lost in rounding.</summary>
    public const double CoarsestCut = 1e-6, FinestCut = 1e-14;

    /// <summary>A closed shell of several orbitals grows at the first, and its responses begin at the second.</summary>
    public const double PlantingOfShell = 1e-5, FirstOfShell = 1e-4;

    /// <summary>An aim that nobody has set is no looser than this.</summary>
    public const double LoosestAim = 1e-2;

    public const int MostCompressions = 6;

    /// <summary>Where no lower cut is possible, further sweeps still gain a little.</summary>
    private const int SweepsAtFinestCut = 4;

    public double FirstCut { get; init; } = FirstOfShell;
    public double LastCut { get; init; } = FinestCut;

    /// <summary>The ratio of one cut to the next.</summary>
    public double Ratio { get; init; } = 10;

    /// <summary>The cuts before a result counts. The change between two is an error.</summary>
    public int LeastCuts { get; init; } = 2;

    /// <summary>While sweeps cost little they go on down to this cut, even if the aim is met.</summary>
    public double CheapCut { get; init; } = CoarsestCut;

    /// <summary>Once sweeps cost much they end at this cut, even if the aim is not met.</summary>
    public double CostlyCut { get; init; }

    /// <summary>After a sweep of more <see cref="SweepResult.Work"/> they end too.</summary>
    public double MostWork { get; init; } = double.PositiveInfinity;

    /// <summary>Whether the last cut is no lower than the error asks for, which each decade costs five times.</summary>
    public bool FitsCuts { get; init; }

    /// <summary>How often the bath may be compressed, each time more finely.</summary>
    public int Compressions { get; init; } = MostCompressions;

    /// <summary>The loosest relative error of the compressed hybridisation.</summary>
    public double Hybridisation { get; init; } = 5e-4;

    /// <summary>
    /// The lowest shift, as a share of the lowest frequency. A real shift hides the poles below it, which that
    /// imaginary frequency still feels.
    /// </summary>
    public double LowestShift { get; init; } = 0.1;

    /// <summary>Whether the shifts move between sweeps, so that the change of a result shows their spacing.</summary>
    public bool MovesShifts { get; init; } = true;

    /// <summary>Whether an earlier state is swept on. If not, it only tells the densities.</summary>
    public bool Continues { get; init; }

    /// <summary>
    /// Whether that of an insulator is too. Nothing lets it change its valence, so its bath must have hardly moved.
    /// </summary>
    public bool ContinuesInsulator { get; init; }

    /// <summary>
    /// Whether that state keeps the states on its bonds, and is solved among those. The result is then a smooth
    /// function of the bath, which it is not while a cut chooses them anew.
    /// </summary>
    public bool HoldsBonds { get; init; }

    /// <summary>What a sweep may cost unasked: about two seconds on three orbitals, and five on five.</summary>
    public static double ModerateWork(int orbitals) => 1e6 * orbitals * orbitals;

    /// <summary>
    /// To an accuracy. Without one the effort follows the tolerance: a state with that error of the energy has errors
    /// of its root, and is reached at a cut of a small share of it.
    /// </summary>
    public static Schedule For<T>(ActiveSpace<T> space, SolverOptions options, bool onRealAxis)
        where T : unmanaged, INumberBase<T>
    {
        const double AimPerRoot = 3, CutPerTolerance = 6e-2;
        double cut = CutPerTolerance * options.Tolerance / space.Bandwidth;
        if (options.Accuracy is double accuracy) return new Schedule(accuracy) { CheapCut = cut }.On(space);
        double aim = Math.Min(AimPerRoot * Math.Sqrt(options.Tolerance / space.Width), LoosestAim);
        Schedule moderate = new Schedule(aim) { CheapCut = cut, CostlyCut = cut }.On(space);
        if (space.IsCoarse && options.GivenTolerance is null)
            moderate = moderate with { MostWork = ModerateWork(space.Flavours / 2) / 3 };

        // The real axis has its lowest frequency well below the finest that is shown.
        return onRealAxis ? moderate with { LowestShift = 1 } : moderate;
    }

    /// <summary>On several orbitals the cut limits all else, so the bath and the shifts get less.</summary>
    public Schedule On<T>(ActiveSpace<T> space) where T : unmanaged, INumberBase<T> => !space.IsCoarse
        ? this
        : this with { FitsCuts = true, Hybridisation = 2e-3, LowestShift = 1, MovesShifts = false };

    /// <summary>Whether a cut is as low as a limit, but for rounding.</summary>
    public static bool Reaches(double cut, double limit) => cut <= 1.01 * limit;

    /// <summary>The cut after some; null at the end.</summary>
    /// <param name="cuts">Those so far.</param>
    /// <param name="excess">The error of the last over what it may be, if that is known.</param>
    public double? Next(List<double> cuts, double? excess)
    {
        // The estimate of an error falls about as the cut does. A smaller step would show more noise than trend.
        const double Margin = 2.4, LeastRatio = 4;
        if (Reaches(cuts[^1], LastCut))
            return LastCut <= FinestCut && cuts.Count(cut => cut == cuts[^1]) < SweepsAtFinestCut ? cuts[^1] : null;
        double ratio = FitsCuts && excess > 1 ? Math.Min(Math.Max(Margin * excess.Value, LeastRatio), Ratio) : Ratio;
        return Math.Max(cuts[^1] / ratio, LastCut);
    }
}
