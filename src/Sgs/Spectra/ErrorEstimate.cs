namespace Sgs.Spectra;

/// <summary>An error in its parts, which have different cures.</summary>
/// <param name="OfCut">From truncating the state and its responses.</param>
/// <param name="OfBath">From compressing the bath.</param>
/// <param name="OfData">From what the data of a fitted bath leave open, which nothing cures.</param>
internal readonly record struct ErrorEstimate(double OfCut, double OfBath, double OfData = 0)
{
    public double Total => OfCut + OfBath + OfData;

    public static ErrorEstimate operator /(ErrorEstimate error, double size)
    {
        double positive = Math.Max(size, double.Epsilon);
        return error.Total == 0 ? error : new(error.OfCut / size, error.OfBath / positive, error.OfData / positive);
    }

    public static ErrorEstimate operator +(ErrorEstimate a, ErrorEstimate b) =>
        new(a.OfCut + b.OfCut, a.OfBath + b.OfBath, a.OfData + b.OfData);

    public static ErrorEstimate operator *(double size, ErrorEstimate error) =>
        new(size * error.OfCut, size * error.OfBath, size * error.OfData);

    public static ErrorEstimate Worst(IEnumerable<ErrorEstimate> errors) =>
        errors.Aggregate(default(ErrorEstimate), (a, b) =>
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
