namespace Sgs.Spectra;

/// <summary>
/// What the values of a response at the last few cuts, the finest first, say of the error of that one.
/// </summary>
internal sealed record Trend
{
    /// <summary>
    /// On many orbitals a cut drops thousands of states, and the error falls smoothly, by three to six for a sweep at a
    /// tenth of the cut. Three is assumed: the first number for the sweep itself, and the second as a power of the cut.
    /// </summary>
    private const double PerSweep = 1.35, Power = 0.35;

    /// <summary>The same for a static response, which feels the lowest scale and falls by less than two.</summary>
    private const double StaticPerSweep = 1.2, StaticPower = 0.15;

    /// <summary>The change before the last is there in case that was small by chance, and counts this much.</summary>
    private const double EarlierShare = 0.6;

    /// <summary>
    /// The results of a frozen state scatter by this many times the root of the cut, and two may agree.
    /// </summary>
    private const double ScatterPerRoot = 10;

    /// <summary>
    /// The cuts, if the error follows a power of them. If not, see <see cref="ErrorEstimate.Change"/>.
    /// </summary>
    public double[]? Cuts { get; init; }

    /// <summary>
    /// If the further values are no cuts, but each shows a part of the error: what each one's distance counts, in each
    /// of some independent errors. Those add in squares.
    /// </summary>
    public double[][]? Shares { get; init; }

    /// <summary>Whether it is of many orbitals in a metal, whose cost rises steeply toward low frequencies.</summary>
    public bool IsCoarse { get; init; }

    /// <summary>Whether it is of a response below its own scale.</summary>
    public bool IsStatic { get; init; }

    /// <summary>By how much the flavours that were solved differ from those they stand for; a relative error.</summary>
    public double Asymmetry { get; init; }

    /// <summary>A relative error that no change between two cuts shows.</summary>
    public double Floor { get; init; }

    /// <summary>Whether the impurity of a metal has a moment in its mean field.</summary>
    public bool HasMoment { get; init; }

    /// <summary>The share of the largest moment that the cut has frozen, in a metal that screens it in truth.</summary>
    public double Frozen { get; init; }

    /// <summary>What the state may lack of its energy, which is all that melting its moment can gain.</summary>
    public double Pinning { get; init; }

    public double Change<TValue>(IReadOnlyList<TValue> values, Func<TValue, TValue, double> distance)
    {
        double Sum(double[] shares) =>
            values.Zip(shares, (other, share) => share == 0 ? 0 : share * distance(values[0], other)).Sum();
        if (Shares is not null) return Shares.Select(Sum).Aggregate(0.0, double.Hypot);
        if (Cuts is null || values.Count < 2) return ErrorEstimate.Change(values, distance);
        (double perSweep, double power) = IsStatic ? (StaticPerSweep, StaticPower) : (PerSweep, Power);
        double Fall(int k) => Math.Pow(perSweep, k) * Math.Pow(Cuts[k] / Cuts[0], power);
        double Left(int k) => (k > 1 ? EarlierShare : 1) * distance(values[0], values[k]) / (Fall(k) - 1);
        return Enumerable.Range(1, values.Count - 1).Max(Left);
    }

    /// <summary>
    /// The mean over the images of a frozen moment f is right far above the scale T that screens it. Below that it
    /// scatters as disorder would, by f² T / (T + ω), and the change with the cut may be too slow to show it. Melting
    /// gains about 2 f² T, which bounds T.
    /// </summary>
    /// <param name="values">At each cut.</param>
    /// <param name="distance">That of two of them.</param>
    /// <param name="size">What a relative error is a share of.</param>
    /// <param name="omega">The frequency at which they live.</param>
    public double Error<TValue>(
        IReadOnlyList<TValue> values, Func<TValue, TValue, double> distance, double size, double omega)
    {
        double ofMean = Frozen * Pinning > 0 ? 1 / (Math.Pow(Frozen, -2) + 2 * omega / Pinning) : 0;
        ofMean = Math.Max(ofMean, Cuts is [double cut, ..] ? ScatterPerRoot * Frozen * Math.Sqrt(cut) : 0);
        return Math.Max(Change(values, distance), Math.Max(ofMean, Floor) * size) + Asymmetry * size;
    }
}
