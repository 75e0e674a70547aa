using Sgs.Responses;

namespace Sgs.Jobs;

/// <summary>Collects the warnings about the errors of measurements.</summary>
/// <param name="accuracy">The relative error that was asked for, if any.</param>
internal sealed class Doubts(double? accuracy)
{
    /// <summary>A larger relative error is named in a warning.</summary>
    public const double Large = 0.05;

    public List<string> Warnings { get; } = [];

    /// <summary>False once a measurement has missed the accuracy, or is in doubt whatever its error.</summary>
    public bool AllMet { get; private set; } = true;

    /// <summary>Whether a stop ended a refinement.</summary>
    public bool WasStopped { get; private set; }

    /// <summary>Takes note of the largest relative error of a quantity.</summary>
    /// <param name="what">The quantity.</param>
    /// <param name="error">Its relative error.</param>
    /// <param name="cure">What to set, if that is not the accuracy, which then does not apply to this error.</param>
    public void Judge(string what, double error, string? cure = null)
    {
        bool misses = cure is null && !(error <= accuracy) && accuracy is not null;
        if (!misses && error <= Large) return;
        AllMet &= !misses;
        string size = error < 1 ? $"{100 * error:G2}% of its value" : "larger than its value";
        cure ??= "set accuracy = 0.01 in [solver]";
        string advice = misses ? $", which misses the accuracy of {accuracy}" : $"; {cure}";
        Warnings.Add($"the error of {what} is {size}{advice}");
    }

    /// <summary>Takes note of how a refinement ended.</summary>
    public TValue Accept<TValue>(string what, Refined<TValue> refined)
    {
        WasStopped |= refined.WasStopped;
        AllMet &= refined.Shortfall is null;
        if (refined.Shortfall is { } cause) Warnings.Add($"{what} is not as accurate as it should be, because {cause}");
        return refined.Value;
    }
}
