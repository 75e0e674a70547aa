using Sgs.LinearAlgebra;
using Sgs.Parallel;

namespace Sgs.Spectra;

/// <summary>
/// Z, the frequency at which it was read, and its errors: at that frequency, and from that not being zero.
/// </summary>
internal sealed record Quasiparticle(double Weight, double Frequency, ErrorEstimate OfSolver, double Bias)
{
    /// <summary>With a larger relative bias the frequency is not in the range of a Fermi liquid.</summary>
    private const double LinearRange = 0.2;

    /// <summary>The bias should take this share of an accuracy, and gets room for at most the second.</summary>
    private const double BiasShare = 0.3, MostBias = 0.4;

    /// <summary>Whether the impurity has a moment, and the frequency lies above the scale that screens it.</summary>
    public bool IsUnscreened { get; init; }

    public double Error => OfSolver.Total + Bias;

    /// <summary>A refinement has to leave room for the bias, and a bias beyond that room needs another cure.</summary>
    public IEnumerable<NamedError> Errors(string what, double? accuracy, string cureOfBias)
    {
        bool fits = Bias / Weight <= accuracy * MostBias;
        double room = fits ? Bias / Weight : 0;
        yield return new(what, OfSolver / Weight + new ErrorEstimate(room, 0));
        if (IsUnscreened)
            cureOfBias = $"the moment is not screened at omega = {Frequency:G3}, so Z there is not a Fermi liquid's";
        if (IsUnscreened || (!fits && Bias > OfSolver.Total))
            yield return new(what, new(Error / Weight, 0)) { Cure = cureOfBias };
    }

    /// <summary>
    /// Z at a frequency or, for the sake of an accuracy, at a somewhat lower one where that is cheap.
    /// </summary>
    public static Quasiparticle Of(GreensFunction g, double omega, double? accuracy)
    {
        // At a temperature there is no lower frequency, and Z is what the first one gives.
        if (g.Temperature > 0) return new(g.QuasiparticleWeight(omega), omega, g.ErrorOfWeight(omega), Bias: 0);
        double bias = g.BiasOfWeight(omega) / g.QuasiparticleWeight(omega);
        if (accuracy is double wanted && bias < LinearRange && !g.Trend.IsCoarse)
            omega *= Math.Min(BiasShare * wanted / bias, 1);
        return new Quasiparticle(g.QuasiparticleWeight(omega), omega, g.ErrorOfWeight(omega), g.BiasOfWeight(omega))
        {
            IsUnscreened = bias >= LinearRange && g.Trend.HasMoment,
        };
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

    /// <summary>The first point is found alone, since it builds the smooth self-energy that the others share.</summary>
    public TValue[] AlongRealAxis<TValue>(Func<Complex, TValue> at, WorkerPool pool) =>
        Real is [] ? [] : [at(Above(Real[0])), .. pool.Map(Real.Length - 1, k => at(Above(Real[k + 1])))];

    public static double[] Linear(double from, double to, int count) =>
        Array.ConvertAll(Indices.Range(count), i => double.Lerp(from, to, i / (count - 1.0)));

    public static double[] Logarithmic(double from, double to, int count) =>
        Array.ConvertAll(Linear(Math.Log(from), Math.Log(to), count), Math.Exp);

    /// <summary>Null without an imaginary frequency to read it at.</summary>
    public Quasiparticle? QuasiparticleOf(GreensFunction g) =>
        WantsQuasiparticle && Sample(Matsubara) is [double lowest, ..] ? Quasiparticle.Of(g, lowest, Accuracy) : null;

    /// <summary>The relative errors of all that is wanted on the imaginary axis.</summary>
    public IEnumerable<NamedError> Errors(GreensFunction g)
    {
        const string OfBias = "it is read at the lowest frequency in matsubara, so add a lower one";
        const string OfZero = "the bath is not resolved at zero frequency, so ask for a small one";
        NamedError InTime(double tau) =>
            new("G(tau)", g.ErrorInTime(tau) / Math.Max(g.ImaginaryTime(tau).Magnitude, SmallestInTime));
        double[] times = [.. Sample(Times).SelectMany(tau => new[] { tau, -tau }).Intersect(Times)];
        return
        [
            .. g.ErrorsAt(Sample(Matsubara)),
            .. g.ErrorsAt(Matsubara.Intersect([0.0])).Select(error => error with { Cure = OfZero }),
            .. times.Select(InTime),
            .. QuasiparticleOf(g)?.Errors("the quasiparticle weight", Accuracy, OfBias) ?? [],
            .. Real.Length > 0 || Matsubara.Length + Times.Length == 0 ? g.ErrorsAtAllFrequencies() : [],
        ];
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
