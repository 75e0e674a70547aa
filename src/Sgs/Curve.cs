namespace Sgs;

/// <summary>Values Y at the points X.</summary>
public sealed record Curve(IReadOnlyList<double> X, IReadOnlyList<double> Y)
{
    /// <summary>The points with <paramref name="from"/> ≤ x ≤ <paramref name="to"/>.</summary>
    public Curve Between(double from, double to) => Of(Points.Where(point => point.X >= from && point.X <= to));

    internal IEnumerable<(double X, double Y)> Points =>
        X.Count == Y.Count ? X.Zip(Y) : throw new InputException("a curve needs as many values as points");

    internal static Curve Of(IEnumerable<(double X, double Y)> points)
    {
        (List<double> x, List<double> y) = ([], []);
        foreach ((double at, double value) in points)
        {
            x.Add(at);
            y.Add(value);
        }
        return new Curve(x, y);
    }

    /// <summary>Values at x = first, first + 1, ….</summary>
    internal static Curve Indexed(IEnumerable<double> values, int first = 0) =>
        Of(values.Select((value, i) => ((double)(first + i), value)));

    internal Curve Map(Func<double, double, (double, double)> map) => Of(Points.Select(point => map(point.X, point.Y)));
}
