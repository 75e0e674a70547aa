namespace Sgs;

/// <summary>
/// ∂I_a / ∂V_b over both spins, in units of e²/h, where I_a flows from the dot into lead a. The row and the column of a
/// superconductor are NaN if there is another, since a voltage between two has no steady state.
/// </summary>
public sealed class Conductance
{
    internal Conductance(double[][] values, double[][] errors) => (Values, Errors) = (values, errors);

    /// <summary>A row for each lead a.</summary>
    public IReadOnlyList<IReadOnlyList<double>> Values { get; }

    /// <summary>Their errors.</summary>
    public IReadOnlyList<IReadOnlyList<double>> Errors { get; }

    /// <summary>What a user should know before trusting them.</summary>
    public IReadOnlyList<string> Warnings { get; internal init; } = [];
}
