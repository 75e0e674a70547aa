using Sgs.Responses;

namespace Sgs.Thermal;

/// <summary>Chooses what to do more of, from the parts of an error and what each cure would cost.</summary>
/// <param name="effort">The last.</param>
/// <param name="costs">What it took.</param>
/// <param name="missing">The share of the weight that its states lack.</param>
/// <param name="errors">The largest relative error from each limit.</param>
/// <param name="addInSquares">Whether those do.</param>
internal sealed class Refinement(
    Effort effort, StudyCosts costs, double missing, Dictionary<Limit, double> errors, bool addInSquares)
{
    /// <summary>A cut that is ten times lower costs so many times more.</summary>
    private const double PerCut = 3;

    /// <summary>The missing weight, or the error of the samples, is lowered by at least and at most so much.</summary>
    private const double LeastGain = 2, MostGain = 30;

    /// <summary>The samples grow by no more than this factor at a time.</summary>
    private const double MoreSamples = 1.7;

    /// <summary>A part of the error is left below this share of the largest part.</summary>
    private const double Secondary = 0.5;

    /// <summary>The missing weight falls as this power of the work, and a search may take about ten minutes.</summary>
    private const double MissingPerWork = 0.7, LongestSearch = 600;

    /// <summary>Below these nothing is left to be found.</summary>
    private const double NoneMissing = 1e-9, NoneUnsampled = 1e-6;

    /// <summary>Why nothing more can be done about the largest part.</summary>
    public string Obstacle => !costs.MayGrow ? "larger trees would not fit in memory" : Largest switch
    {
        Limit.States => $"it is too warm: the states that can be summed lack {100 * missing:G2}% of the weight",
        Limit.Fit => "the bath cannot be fitted more finely, or its data leave more open",
        _ => "rounding errors allow no more",
    };

    /// <summary>The share of the aim to which a part is lowered.</summary>
    private double Minor => addInSquares ? 0.4 : 0.2;

    private Limit Largest => errors.MaxBy(part => part.Value).Key;

    /// <summary>The next effort; null if no cure is worth its work.</summary>
    /// <param name="aim">The relative error.</param>
    /// <param name="mostWork">What may still be spent.</param>
    public Effort? Next(double aim, double mostWork)
    {
        Cure[] cures = [.. errors.Where(part => Matters(part.Key, aim))
            .Select(part => CureOf(part.Key, part.Value / (Minor * aim), mostWork)).OfType<Cure>()
            .OrderBy(cure => cure.Limit)];

        // With a budget the other parts are still worth lowering. Without one the aim is lost with the largest.
        bool isLost = errors[Largest] > aim && !cures.Any(cure => cure.Limit == Largest);
        if (isLost && double.IsInfinity(mostWork)) return null;
        return Array.Find(cures, cure => cure.Work <= mostWork)?.Next;
    }

    /// <summary>
    /// In squares, a part may stay if it and the smaller ones leave room for the larger ones. The fit adds to all.
    /// </summary>
    private bool Matters(Limit limit, double aim)
    {
        const double Room = 0.8;
        double part = errors[limit], left = aim - Math.Min(errors[Limit.Fit], Minor * aim);
        double upToThis = errors.Where(other => other.Key != Limit.Fit && other.Value <= part)
            .Aggregate(0.0, (sum, other) => double.Hypot(sum, other.Value));
        bool fits = addInSquares && limit != Limit.Fit ? upToThis <= Room * left : part <= Minor * aim;
        return !fits && part > Secondary * errors[Largest];
    }

    /// <param name="limit">What is to be cured.</param>
    /// <param name="excess">Its error over what it should be.</param>
    /// <param name="mostWork">What may still be spent.</param>
    private Cure? CureOf(Limit limit, double excess, double mostWork)
    {
        double gain = Math.Clamp(excess, LeastGain, MostGain), ratio = ThermalSector<double>.CutRatio;
        Effort same = effort with { WorkOfSearch = 0 };
        bool MayLower(double cut) => costs.MayGrow && !Schedule.Reaches(cut, Schedule.FinestCut);
        double search = Math.Max(costs.Search, 2 * costs.Sweep);
        bool hasEnd =
            search * Math.Pow(Minor * excess, 1 / MissingPerWork) < LongestSearch || double.IsFinite(mostWork);
        return limit switch
        {
            Limit.ResponseCut when MayLower(effort.ResponseCut) =>
                new(limit, same with { ResponseCut = effort.ResponseCut / ratio }, PerCut * costs.Responses),
            Limit.StateCut when MayLower(effort.Cut) =>
                new(limit, same with { Cut = effort.Cut / ratio }, PerCut * costs.Sweep),
            Limit.States when costs.MayGrow && missing > NoneMissing && hasEnd =>
                new(limit, effort with { Missing = missing / gain, WorkOfSearch = search }, search),
            Limit.Samples when costs.Unsampled > NoneUnsampled => new(
                limit,
                same with
                {
                    Unsampled = costs.Unsampled / gain,
                    MostSamples = (int)Math.Ceiling(MoreSamples * Math.Max(costs.Samples, effort.MostSamples)),
                },
                (MoreSamples - 1) * costs.Responses),
            Limit.Fit when effort.Misfit > FittedStar.Finest => new(
                limit,
                effort with { Misfit = Math.Max(effort.Misfit / gain, FittedStar.Finest), WorkOfSearch = 2 * search },
                2 * costs.Total),
            _ => null,
        };
    }

    private sealed record Cure(Limit Limit, Effort Next, double Work);
}
