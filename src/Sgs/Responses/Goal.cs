using Sgs.Spectra;

namespace Sgs.Responses;

/// <summary>Where a response is wanted, and how well.</summary>
internal record Goal
{
    /// <summary>The relative error beyond which the goal is missed, if there is one.</summary>
    public double? Accuracy { get; init; }

    /// <summary>The lowest imaginary frequency, if any is named.</summary>
    public double? LowestFrequency { get; init; }

    /// <summary>Whether it is wanted at zero frequency too, as a static quantity is.</summary>
    public bool IsStatic { get; init; }

    /// <summary>Whether it is averaged over the ground multiplet.</summary>
    public bool Average { get; init; }

    /// <summary>Whether it will be continued to the real axis.</summary>
    public bool OnRealAxis { get; init; }

    /// <summary>The energy that the compression may lose, where that must be less than the tolerance allows.</summary>
    public double CompressionError { get; init; } = double.PositiveInfinity;

    /// <summary>The least of some frequencies, without zero.</summary>
    public static double? LowestOf(IEnumerable<double> frequencies) =>
        frequencies.Select(Math.Abs).Where(omega => omega > 0 && double.IsFinite(omega)).Min(omega => (double?)omega);
}

/// <inheritdoc/>
/// <param name="What">Its name in a warning.</param>
/// <param name="Errors">Gives the relative errors of all that is wanted of it.</param>
internal sealed record Goal<TValue>(string What, Func<TValue, IEnumerable<NamedError>> Errors) : Goal;

/// <summary>A response with the verdict on its goal.</summary>
internal sealed record Judged<TValue>(TValue Value, Verdict Verdict)
{
    /// <summary>The degenerate states that it is the mean of.</summary>
    public int Multiplet { get; init; }

    /// <summary>The last cut.</summary>
    public double Cut { get; init; }

    /// <summary>The <see cref="SweepResult.Work"/> of the sweep at it.</summary>
    public double Work { get; init; }
}
