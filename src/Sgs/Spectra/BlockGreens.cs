using Sgs.LinearAlgebra;

namespace Sgs.Spectra;

/// <summary>An error in its parts, which have different cures.</summary>
/// <param name="OfCut">From truncating the state and its responses.</param>
/// <param name="OfBath">From compressing the bath.</param>
/// <param name="OfData">From what the data of a fitted bath leave open, which nothing cures.</param>
internal readonly record struct Miss(double OfCut, double OfBath, double OfData = 0)
{
    public double Total => OfCut + OfBath + OfData;

    public static Miss operator /(Miss miss, double size)
    {
        double positive = Math.Max(size, double.Epsilon);
        return miss.Total == 0 ? miss : new(miss.OfCut / size, miss.OfBath / positive, miss.OfData / positive);
    }

    public static Miss operator +(Miss a, Miss b) => new(a.OfCut + b.OfCut, a.OfBath + b.OfBath, a.OfData + b.OfData);

    public static Miss operator *(double size, Miss miss) =>
        new(size * miss.OfCut, size * miss.OfBath, size * miss.OfData);

    public static Miss Worst(IEnumerable<Miss> misses) => misses.Aggregate(default(Miss), (a, b) =>
        new(Math.Max(a.OfCut, b.OfCut), Math.Max(a.OfBath, b.OfBath), Math.Max(a.OfData, b.OfData)));

    /// <summary>
    /// The error of the first of a sequence that runs from the finest cut to coarser ones. The last change counts more
    /// than in full, since the sequence goes on, and the one before a little, in case the last was small by chance.
    /// That one is what the last should have been: a tenth, or for an error of first order the root of that.
    /// </summary>
    public static double Change<TValue>(
        IReadOnlyList<TValue> values, Func<TValue, TValue, double> distance, bool isOfFirstOrder = false)
    {
        const double LastShare = 1.5, PerCut = 0.1;
        double earlierShare = LastShare * (isOfFirstOrder ? Math.Sqrt(PerCut) : PerCut);
        if (values.Count < 2) return double.PositiveInfinity;
        double earlier = values.Count > 2 ? earlierShare * distance(values[1], values[2]) : 0;
        return Math.Max(LastShare * distance(values[0], values[1]), earlier);
    }
}

/// <summary>What a Green's function needs to know of its bath.</summary>
/// <param name="FreeInverse">z − h − Δ(z) with the uncompressed bath, on and above the real axis.</param>
/// <param name="Lost">What the compression changed in Δ(z).</param>
/// <param name="Effect">
/// By what share that, and the data of a fitted bath, may change a quantity that lives at an energy.
/// </param>
/// <param name="LowestFrequency">The lowest that is resolved.</param>
/// <param name="IsWhole">Whether the compression kept every level, so that the poles are the true ones.</param>
internal sealed record BathOfGreens(
    Func<Complex, Matrix<Complex>> FreeInverse,
    Func<Complex, Matrix<Complex>> Lost,
    Func<double, Miss> Effect,
    double LowestFrequency,
    bool IsWhole)
{
    /// <summary>The free inverse with another fit of the same data, if the bath is a fitted one.</summary>
    public Func<Complex, Matrix<Complex>>? RivalFreeInverse { get; init; }
}

/// <summary>The Green's function of the impurity's rows in one block, with what is needed to judge it.</summary>
/// <param name="steps">The poles at the finest cut, and then at coarser ones.</param>
/// <param name="bath">The bath.</param>
/// <param name="doubt">A relative error that the state is known to have.</param>
internal sealed class BlockGreens(PoleSet[] steps, BathOfGreens bath, double doubt)
{
    /// <summary>The second width, whose difference from the first is part of the error on the real axis.</summary>
    private const double WiderBy = 1.3;

    public PoleSet[] Steps => steps;
    public BathOfGreens Bath => bath;
    public double Doubt => doubt;

    /// <summary>The best self-energy on the real axis, then one from the cut before, then a broader one.</summary>
    private SmoothSelfEnergy[] Smooth => field ??= Broaden();

    /// <summary>
    /// Σ on or above the real axis, and after it two others whose distances from it make up its error.
    /// </summary>
    public Matrix<Complex>[] RealSelfEnergies(Complex z) => bath.IsWhole && z.Imaginary > 0
        ? [steps[0].SelfEnergy(z), steps[Math.Min(1, steps.Length - 1)].SelfEnergy(z)]
        : Array.ConvertAll(Smooth, smooth => smooth.At(z));

    private SmoothSelfEnergy[] Broaden()
    {
        PoleSet before = steps[Math.Min(1, steps.Length - 1)];
        PoleSum poles = steps[0].SelfEnergyPoles();
        return
        [
            new(steps[0], poles, bath.LowestFrequency, SmoothSelfEnergy.Width),
            new(before, before.SelfEnergyPoles(), bath.LowestFrequency, SmoothSelfEnergy.Width),
            new(steps[0], poles, bath.LowestFrequency, WiderBy * SmoothSelfEnergy.Width),
        ];
    }
}
