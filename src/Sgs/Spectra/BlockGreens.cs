using Sgs.LinearAlgebra;

namespace Sgs.Spectra;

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
    Func<double, ErrorEstimate> Effect,
    double LowestFrequency,
    bool IsWhole)
{
    /// <summary>The free inverse with another fit of the same data, if the bath is a fitted one.</summary>
    public Func<Complex, Matrix<Complex>>? OtherFreeInverse { get; init; }

    /// <summary>See <see cref="Baths.ImpurityScale.Splitting"/>. It matters only where the bath is lumped.</summary>
    public double Splitting { get; init; } = double.PositiveInfinity;

    /// <summary>No continuum begins inside it, so the poles there are true ones.</summary>
    public Gap Gap { get; init; }

    /// <summary>The ends of a continuous bath.</summary>
    public (double Bottom, double Top) Band { get; init; }

    /// <summary>Whether the levels far below the lowest frequency were merged into one.</summary>
    public bool IsLumped { get; init; }

    /// <summary>Above zero only the values at the Matsubara frequencies are the bath's own.</summary>
    public double Temperature { get; init; }
}

/// <summary>A block at one point on or above the real axis.</summary>
/// <param name="SelfEnergies">See <see cref="BlockGreens.RealSelfEnergies"/>.</param>
/// <param name="Greens">G with each of those.</param>
/// <param name="InOtherFit">G with the first, in another fit of the bath's data.</param>
internal sealed record BlockNearAxis(
    Matrix<Complex>[] SelfEnergies, Matrix<Complex>[] Greens, Matrix<Complex> InOtherFit);

/// <summary>The Green's function of the impurity's rows in one block, with what is needed to judge it.</summary>
/// <param name="steps">The poles at the finest cut, and then at coarser ones.</param>
/// <param name="bath">The bath.</param>
/// <param name="trend">How the steps tell the error of the first.</param>
internal sealed class BlockGreens(BlockPoles[] steps, BathOfGreens bath, Trend trend)
{
    /// <summary>The second width, whose difference from the first is part of the error on the real axis.</summary>
    private const double WiderBy = 1.3;

    public BlockPoles[] Steps => steps;
    public BathOfGreens Bath => bath;
    public Trend Trend => trend;

    /// <summary>How far a moment leans to one side, from zero to one.</summary>
    public double Polarisation { get; init; }

    /// <inheritdoc cref="PoleSet.Density"/>
    public Matrix<Complex> Density => steps[0].Density(bath.Temperature);

    private BlockPoles Before => steps[Math.Min(1, steps.Length - 1)];

    /// <summary>
    /// For each part the best self-energy on the real axis, one from the cut before, and a broader one.
    /// </summary>
    private IRealSelfEnergy[][] Smooth => field ??= bath.Temperature > 0
        ? [.. steps[0].Parts.Select((_, part) => BroadenWarm(part))]
        : [.. steps[0].Parts.Zip(Before.Parts, Broaden)];

    /// <summary>
    /// Σ on or above the real axis, and after it two others whose distances from it make up its error.
    /// </summary>
    public Matrix<Complex>[] RealSelfEnergies(Complex z)
    {
        if (bath.IsWhole && z.Imaginary > 0) return [steps[0].SelfEnergy(z), Before.SelfEnergy(z)];
        int count = Smooth.FirstOrDefault()?.Length ?? 3;
        Matrix<Complex>[] all = [.. Indices.Range(count).Select(k => steps[0].Sum(part => Smooth[part][k].At(z)))];
        return [all[0], all[1..^1].MaxBy(other => (other - all[0]).Norm())!, all[^1]];
    }

    public BlockNearAxis NearRealAxis(Complex z)
    {
        (Matrix<Complex> free, Matrix<Complex>[] sigmas) = (bath.FreeInverse(z), RealSelfEnergies(z));
        Matrix<Complex>[] greens = Array.ConvertAll(sigmas, sigma => (free - sigma).Inverse());
        return new(sigmas, greens, bath.OtherFreeInverse is { } other ? (other(z) - sigmas[0]).Inverse() : greens[0]);
    }

    /// <summary>At a temperature each further step shows a part of the error, and the furthest one counts.</summary>
    private IRealSelfEnergy[] BroadenWarm(int part)
    {
        const double Width = SmoothSelfEnergy.Width;
        PoleSet[] sets = Array.ConvertAll(steps, step => step.Parts[part].Poles);
        PoleSum[] poles = Array.ConvertAll(sets, set => set.SelfEnergyPoles());
        return
        [
            .. sets.Zip(poles, (set, own) => new WarmSelfEnergy(set, own, bath, Width)),
            new WarmSelfEnergy(sets[0], poles[0], bath, Width, WarmSelfEnergy.ManyRounds),
            new WarmSelfEnergy(sets[0], poles[0], bath, WiderBy * Width),
        ];
    }

    private IRealSelfEnergy[] Broaden(PolePart last, PolePart before)
    {
        PoleSum poles = last.Poles.SelfEnergyPoles();
        return (SmoothSelfEnergy[])
        [
            new(last.Poles, poles, bath, SmoothSelfEnergy.Width),
            new(before.Poles, before.Poles.SelfEnergyPoles(), bath, SmoothSelfEnergy.Width),
            new(last.Poles, poles, bath, WiderBy * SmoothSelfEnergy.Width) { FadesEarly = true },
        ];
    }
}
