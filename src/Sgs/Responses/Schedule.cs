using Sgs.Baths;

namespace Sgs.Responses;

/// <summary>The cuts at which a <see cref="Driver{T}"/> sweeps, and when it may end.</summary>
/// <param name="Aim">The relative error that it works toward.</param>
internal sealed record Schedule(double Aim)
{
    /// <summary>A product state grows at the first. Weights below the second are lost in rounding.</summary>
    public const double CoarsestCut = 1e-6, FinestCut = 1e-14;

    /// <summary>An aim that nobody has set is no looser than this.</summary>
    public const double LoosestAim = 1e-2;

    /// <summary>Where no lower cut is possible, further sweeps still gain a little.</summary>
    private const int SweepsAtFinestCut = 4;

    public double FirstCut { get; init; } = CoarsestCut;
    public double LastCut { get; init; } = FinestCut;

    /// <summary>The ratio of one cut to the next.</summary>
    public double Ratio { get; init; } = 10;

    /// <summary>The cuts before a result counts. The change between two is an error.</summary>
    public int LeastCuts { get; init; } = 2;

    /// <summary>While sweeps cost little they go on down to this cut, even if the aim is met.</summary>
    public double CheapCut { get; init; } = CoarsestCut;

    /// <summary>Once sweeps cost much they end at this cut, even if the aim is not met.</summary>
    public double CostlyCut { get; init; }

    /// <summary>How often the bath may be compressed, each time more finely.</summary>
    public int Compressions { get; init; } = 6;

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
    /// To an accuracy. Without one the effort follows the tolerance: a state with that error of the energy has errors
    /// of its root, and is reached at a cut of a small share of it.
    /// </summary>
    public static Schedule For<T>(ActiveSpace<T> space, SolverOptions options, bool onRealAxis)
        where T : unmanaged, INumberBase<T>
    {
        const double AimPerRoot = 3, CutPerTolerance = 6e-2;
        double cut = CutPerTolerance * options.Tolerance / space.Bandwidth;
        if (options.Accuracy is double accuracy) return new(accuracy) { CheapCut = cut };
        double aim = Math.Min(AimPerRoot * Math.Sqrt(options.Tolerance / space.Width), LoosestAim);
        Schedule moderate = new(aim) { CheapCut = cut, CostlyCut = cut };

        // The real axis has its lowest frequency well below the finest that is shown.
        return onRealAxis ? moderate with { LowestShift = 1 } : moderate;
    }

    /// <param name="coarsest">The coarsest that the states allow.</param>
    public double[] Cuts(double coarsest)
    {
        const double Rounding = 1.01;
        List<double> cuts = [Math.Min(FirstCut, coarsest)];
        while (cuts[^1] > Rounding * LastCut) cuts.Add(Math.Max(cuts[^1] / Ratio, LastCut));
        return LastCut > FinestCut ? [.. cuts] : [.. cuts, .. Enumerable.Repeat(FinestCut, SweepsAtFinestCut - 1)];
    }
}
