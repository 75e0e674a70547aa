using Sgs.LinearAlgebra;

namespace Sgs.Responses;

/// <summary>Half of a block of the Green's function: adding a particle to a partner's rows, or taking one.</summary>
internal readonly record struct Half(int Orbit, int Partner, bool Adds);

/// <summary>
/// Halves that are images of each other, and those of them that are solved for their mean. A frozen moment gives them
/// different weights. In first order all else follows from the weight, so one half stands for those of nearly its own.
/// </summary>
/// <param name="Members">All of them.</param>
/// <param name="Solved">Each with the share of the members that it stands for.</param>
internal sealed record Halves(Half[] Members, (Half Half, double Share)[] Solved)
{
    /// <summary>Weights that differ by less than this say nothing of how the rest changes with them.</summary>
    private const double Indistinct = 0.02;

    /// <summary>The least that n (1 − n) counts as.</summary>
    private const double LeastVariance = 0.01;

    public static Halves All(Half[] members) => new(members, [.. members.Select(one => (one, 1.0 / members.Length))]);

    public static Halves First(Half[] members) => new(members, [(members[0], 1)]);

    /// <summary>The variance of some weights, over the largest that their mean allows.</summary>
    public static double Spread(double[] weights)
    {
        double mean = weights.Average();
        return weights.Average(one => Math.Pow(one - mean, 2)) / Math.Max(mean * (1 - mean), LeastVariance);
    }

    /// <summary>The relative error of letting the solved halves stand for the others.</summary>
    public double Error(Func<Half, double> weight) => Sets([.. Solved.Select(one => one.Half)], weight)
        .Sum(set => ErrorOf(set.Key, [.. set], weight));

    /// <summary>
    /// As few as leave no more than an error, and the present ones where they do about as well as others.
    /// </summary>
    public Halves Chosen(Func<Half, double> weight, double error)
    {
        Half Representative(Half[] set)
        {
            double mean = set.Average(weight);
            bool IsSolved(Half one) => Solved.Any(own => own.Half == one);
            return set.MinBy(one => Math.Abs(weight(one) - mean) - (IsSolved(one) ? error / 2 : 0));
        }
        double Error(Half[] set) => ErrorOf(Representative(set), set, weight);
        List<Half[]> sets = [[.. Members.OrderBy(weight)]];
        while (sets.Sum(Error) > error)
        {
            Half[] worst = sets.MaxBy(Error)!;
            int end = Indices.Range(worst.Length - 1, 1).MaxBy(k => weight(worst[k]) - weight(worst[k - 1]));
            sets.Remove(worst);
            sets.AddRange(worst[..end], worst[end..]);
        }
        double Share(Half[] set) => (double)set.Length / Members.Length;
        return this with { Solved = [.. sets.Select(set => (Representative(set), Share(set)))] };
    }

    /// <summary>
    /// The factor of each solved half in the mean. Each was found on its own tree, whose moment has melted by its own
    /// amount, so the shares are tilted until the mean has the weight that is common to all trees.
    /// </summary>
    /// <param name="weights">Those that the solved halves have.</param>
    /// <param name="common">That of the mean.</param>
    public double[] Factors(double[] weights, double common)
    {
        double Mean(IEnumerable<double> values) => values.Zip(Solved, (value, own) => value * own.Share).Sum();
        double mean = Mean(weights), variance = Mean(weights.Select(own => Math.Pow(own - mean, 2)));
        double slope = (common - mean) / (variance + Indistinct * Indistinct);
        double[] tilted = Array.ConvertAll(weights, own => Math.Max(1 + slope * (own - mean), 0));
        double total = Mean(tilted.Zip(weights, (tilt, own) => tilt * own));
        double scale = Math.Min(total, common) > Indistinct * Indistinct ? common / total : 1;
        return [.. tilted.Zip(Solved, (tilt, own) => scale * tilt * own.Share)];
    }

    private IEnumerable<IGrouping<Half, Half>> Sets(Half[] solved, Func<Half, double> weight) => Members.GroupBy(one =>
        solved.Contains(one) ? one : solved.MinBy(own => Math.Abs(weight(own) - weight(one))));

    /// <summary>
    /// Of first order in how far it lies from the middle of its set, and of second in the set's width.
    /// </summary>
    private double ErrorOf(Half solved, Half[] set, Func<Half, double> weight) =>
        (Math.Abs(weight(solved) - set.Average(weight)) + Spread([.. set.Select(weight)]))
            * set.Length / Members.Length;
}
