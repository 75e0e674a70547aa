using Sgs.LinearAlgebra;

namespace Sgs.Spectra;

/// <summary>
/// Z, the frequency at which it was read, and its errors: at that frequency, and from that not being zero.
/// </summary>
internal sealed record Quasiparticle(double Weight, double Frequency, Miss Miss, double Bias)
{
    /// <summary>With a larger relative bias the frequency is not in the range of a Fermi liquid.</summary>
    private const double LinearRange = 0.2;

    /// <summary>The bias should take this share of an accuracy, and gets room for at most the second.</summary>
    private const double BiasShare = 0.3, MostBias = 0.4;

    public double Error => Miss.Total + Bias;

    /// <summary>What a refinement must bring within an accuracy. It leaves room for the bias.</summary>
    public Miss RelativeMiss(double? accuracy) =>
        Miss / Weight + new Miss(Math.Min(Bias / Weight, accuracy * MostBias ?? 0), 0);

    /// <summary>Z at a frequency or, for the sake of an accuracy, at a somewhat lower one.</summary>
    public static Quasiparticle Of(GreensFunction g, double omega, double? accuracy)
    {
        double bias = g.BiasOfWeight(omega) / g.QuasiparticleWeight(omega);
        if (accuracy is double wanted && bias < LinearRange) omega *= Math.Min(BiasShare * wanted / bias, 1);
        return new Quasiparticle(g.QuasiparticleWeight(omega), omega, g.MissOfWeight(omega), g.BiasOfWeight(omega));
    }
}

/// <summary>Where a Green's function is wanted.</summary>
/// <param name="Matsubara">Imaginary frequencies.</param>
/// <param name="Times">Imaginary times.</param>
/// <param name="Real">Real frequencies.</param>
/// <param name="Broadening">Their distance from the axis, if they have one.</param>
internal sealed record GreensGrids(double[] Matsubara, double[] Times, double[] Real, double? Broadening)
{
    /// <summary>G(τ) below this counts as that large in a relative error.</summary>
    public const double SmallestInTime = 1e-6;

    /// <summary>A long list is judged at no more than about so many of its points.</summary>
    private const int MostJudged = 24;

    public double? Accuracy { get; init; }
    public bool WantsQuasiparticle { get; init; } = true;

    /// <summary>Where a real frequency is evaluated.</summary>
    public Complex Above(double omega) => new(omega, Broadening ?? 0);

    public static double[] Linear(double from, double to, int count) =>
        Array.ConvertAll(Indices.Range(count), i => double.Lerp(from, to, i / (count - 1.0)));

    public static double[] Logarithmic(double from, double to, int count) =>
        Array.ConvertAll(Linear(Math.Log(from), Math.Log(to), count), Math.Exp);

    /// <summary>Null without an imaginary frequency to read it at.</summary>
    public Quasiparticle? QuasiparticleOf(GreensFunction g) =>
        WantsQuasiparticle && Sample(Matsubara) is [double lowest, ..] ? Quasiparticle.Of(g, lowest, Accuracy) : null;

    /// <summary>The largest relative error of all that is wanted on the imaginary axis.</summary>
    public Miss MissOf(GreensFunction g)
    {
        Miss InTime(double tau) =>
            g.MissOfImaginaryTime(tau) / Math.Max(g.ImaginaryTime(tau).Magnitude, SmallestInTime);
        double[] times = [.. Sample(Times).SelectMany(tau => new[] { tau, -tau }).Intersect(Times)];
        List<Miss> misses = [g.RelativeMiss(Sample(Matsubara)), .. times.Select(InTime)];
        if (QuasiparticleOf(g) is { } quasiparticle) misses.Add(quasiparticle.RelativeMiss(Accuracy));
        if (Real.Length > 0 || Matsubara.Length + Times.Length == 0) misses.Add(g.MissAtAllFrequencies());
        return Miss.Worst(misses);
    }

    /// <summary>The sizes in a list, ascending, and thinned evenly in their logarithm.</summary>
    private static double[] Sample(double[] points)
    {
        double[] sizes = [.. points.Select(Math.Abs).Where(size => size > 0).Distinct().Order()];
        if (sizes.Length <= MostJudged) return sizes;
        double step = Math.Log(sizes[^1] / sizes[0]) / MostJudged;
        return [.. sizes.DistinctBy(size => (int)(Math.Log(size / sizes[0]) / step))];
    }
}
