using Sgs.LinearAlgebra;

namespace Sgs;

/// <summary>Takes apart quantities that are given site by site on a half-filled chain, where they alternate.</summary>
public static class Analysis
{
    /// <summary>
    /// Sites of the other sublattice in each interpolation: with the site itself, the seven-point stencil of Sørensen
    /// et al.
    /// </summary>
    private const int Stencil = 4;

    /// <summary>The values at r = 2, 4, …. Entry 0, the impurity's own, is left out.</summary>
    public static Curve Even(IReadOnlyList<double> values) =>
        Curve.Of(Curve.Indexed(values).Points.Where(point => point.X > 0 && point.X % 2 == 0));

    /// <summary>The values at r = 1, 3, ….</summary>
    public static Curve Odd(IReadOnlyList<double> values) =>
        Curve.Of(Curve.Indexed(values).Points.Where(point => point.X % 2 == 1));

    /// <summary>
    /// The smooth parts of f(r) = uniform(r) + (−1)^r staggered(r) for r ≥ 1. At each site the other sublattice is
    /// interpolated by a cubic; at the two ends that is an extrapolation.
    /// </summary>
    public static (Curve Uniform, Curve Staggered) Separate(IReadOnlyList<double> values)
    {
        ArgumentNullException.ThrowIfNull(values);
        if (values.Count < 3)
            throw new InputException("uniform and staggered parts need at least two sites after the impurity");
        double[] other = Array.ConvertAll(Indices.Range(values.Count - 1, 1), r => OtherSublattice(values, r));
        return (Curve.Indexed(other.Select((value, i) => (values[i + 1] + value) / 2), 1),
            Curve.Indexed(other.Select((value, i) => Scalar.Sign(i + 1) * (values[i + 1] - value) / 2), 1));
    }

    /// <summary>Σ(x) = 1 + Σ_{r=1…x} C(r) / C(0), which falls to zero at the end of the chain in a singlet.</summary>
    public static double[] IntegratedCorrelation(IReadOnlyList<double> correlation)
    {
        double sum = 0;
        return [.. correlation.Select(value => (sum += value) / correlation[0])];
    }

    /// <summary>
    /// The length ξ_c at which Σ(x) first falls to the threshold, by linear interpolation; NaN if it never does.
    /// </summary>
    public static double ThresholdLength(IReadOnlyList<double> correlation, double threshold)
    {
        if (!(threshold is > 0 and < 1))
            throw new InputException("the threshold must lie between 0 and 1", Input.Threshold);
        double[] sigma = IntegratedCorrelation(correlation);
        int x = Array.FindIndex(sigma, value => value <= threshold);
        return x < 1 ? double.NaN : x - (threshold - sigma[x]) / (sigma[x - 1] - sigma[x]);
    }

    /// <summary>
    /// The uniform part of the entropy less that of the chain alone, for l ≥ 1. Entry l of both lists belongs to the
    /// cut after the chain's l-th site.
    /// </summary>
    public static Curve ImpurityEntropy(IReadOnlyList<double> withImpurity, IReadOnlyList<double> withoutImpurity) =>
        Separate([.. withImpurity.Zip(withoutImpurity, (with, without) => with - without)]).Uniform;

    /// <summary>
    /// The second Rényi entropy of the model without its site 0, after each of the chain's first 0 …
    /// <paramref name="count"/> − 1 sites. With a sector in the options, the chain holds what the impurity leaves.
    /// </summary>
    public static double[] EntropyWithoutImpurity(Model model, int count, SolverOptions? options = null)
    {
        ArgumentNullException.ThrowIfNull(model);
        if (model.Sites < 2 || count < 1) throw new InputException("there is no chain beside the impurity");
        options ??= new();
        GroundState? whole = options.Sector is null ? null : GroundState.Find(model, options);
        return BareChain.Entropies(model, count, options, whole).Values;
    }

    /// <summary>The errors of the uniform part, for r ≥ 1, if those of the values add up at their worst.</summary>
    internal static double[] ErrorOfUniform(IReadOnlyList<double> errors) => [.. Indices.Range(errors.Count - 1, 1)
        .Select(r =>
            (errors[r] + Interpolation(errors.Count, r).Sum(at => Math.Abs(at.Weight) * errors[at.Site])) / 2)];

    private static double OtherSublattice(IReadOnlyList<double> values, int r) =>
        Interpolation(values.Count, r).Sum(at => at.Weight * values[at.Site]);

    /// <summary>The polynomial through the nearest sites of the other sublattice, at site r.</summary>
    private static IEnumerable<(int Site, double Weight)> Interpolation(int sites, int r)
    {
        int lowest = 1 + r % 2;
        int available = (sites + 1 - lowest) / 2;
        int count = Math.Min(Stencil, available);
        int first = lowest + 2 * Math.Clamp((r + 1 - lowest) / 2 - Stencil / 2, 0, available - count);
        for (int i = 0; i < count; i++)
        {
            double weight = 1;
            for (int j = 0; j < count; j++) weight *= j == i ? 1 : (r - first - 2.0 * j) / (2 * (i - j));
            yield return (first + 2 * i, weight);
        }
    }
}
