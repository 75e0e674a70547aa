namespace Sgs.Spectra;

/// <summary>The relative error of a quantity, with its name in a warning.</summary>
internal sealed record NamedError(string What, ErrorEstimate Relative)
{
    /// <summary>What to set, if a finer cut or bath does not lower it. An accuracy then does not apply to it.</summary>
    public string? Cure { get; init; }

    /// <summary>The largest parts of the errors that a refinement can lower.</summary>
    public static ErrorEstimate Worst(IEnumerable<NamedError> errors) =>
        ErrorEstimate.Worst(errors.Where(error => error.Cure is null).Select(error => error.Relative));
}

/// <summary>Whether results are as accurate as was asked, and what a user should know of them.</summary>
internal sealed record Verdict(bool IsMet, string[] Warnings)
{
    /// <summary>A larger relative error shows in a figure, and is named in a warning whatever was asked.</summary>
    public const double Large = 0.05;

    public static Verdict Met { get; } = new(true, []);

    /// <summary>Whether a signal or the time limit ended a refinement.</summary>
    public bool WasStopped { get; init; }

    public static Verdict operator +(Verdict a, Verdict b) =>
        new(a.IsMet && b.IsMet, [.. a.Warnings, .. b.Warnings]) { WasStopped = a.WasStopped || b.WasStopped };

    public static Verdict Missed(string warning) => new(false, [warning]);

    public static Verdict Warning(string warning) => new(true, [warning]);

    /// <summary>The largest error of each name, against the accuracy if one was asked for.</summary>
    public static Verdict Of(IEnumerable<NamedError> errors, double? accuracy) => errors
        .GroupBy(error => (error.What, error.Cure), error => error.Relative.Total)
        .Aggregate(Met, (sum, alike) => sum + Of(alike.Key.What, alike.Max(), alike.Key.Cure, accuracy));

    private static Verdict Of(string what, double error, string? cure, double? accuracy)
    {
        if (error <= Math.Min(accuracy ?? Large, Large)) return Met;
        bool misses = cure is null && accuracy is not null && !(error <= accuracy);
        string size = error < 1 ? $"{100 * error:G2}% of its value" : "larger than its value";
        return misses
            ? Missed($"the error of {what} is {size}, which misses the accuracy of {accuracy}")
            : Warning($"the error of {what} is {size}; {cure ?? "set accuracy = 0.01 in [solver]"}");
    }
}
