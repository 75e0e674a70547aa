namespace Sgs;

/// <summary>One of the lowest states of a model.</summary>
public sealed record EnergyLevel
{
    internal EnergyLevel(double excitation, double error, Sector sector) =>
        (Excitation, ExcitationError, Sector) = (excitation, error, sector);

    /// <summary>Its energy above the lowest state.</summary>
    public double Excitation { get; }

    /// <summary>The error of that.</summary>
    public double ExcitationError { get; }

    /// <summary>Its conserved numbers. In a continuum only those are given that all its states have.</summary>
    public Sector Sector { get; }

    /// <summary>S, where the Hamiltonian conserves it and no [sector] hides the rest of the multiplet.</summary>
    public double? TotalSpin { get; internal init; }

    /// <summary>
    /// Whether it is the onset of a continuum: a bound state beside a free particle, which changes none of its values.
    /// </summary>
    public bool InContinuum { get; internal init; }

    /// <summary>The value of each operator that was asked for.</summary>
    public IReadOnlyList<Complex> Operators { get; internal init; } = [];

    /// <summary>Their errors.</summary>
    public IReadOnlyList<double> OperatorErrors { get; internal init; } = [];

    /// <summary>∂E / ∂phase for each lead, which is its supercurrent in units of 2e/ħ.</summary>
    public IReadOnlyList<double> Currents { get; internal init; } = [];

    /// <summary>Their errors.</summary>
    public IReadOnlyList<double> CurrentErrors { get; internal init; } = [];

    /// <summary>What a user should know before trusting the list that it is of.</summary>
    public IReadOnlyList<string> Warnings { get; internal init; } = [];

    /// <summary>With the values of so many operators, and after them those of the currents.</summary>
    internal EnergyLevel With((Complex[] Values, double[] Errors) found, int operators) => this with
    {
        Operators = found.Values[..operators],
        OperatorErrors = found.Errors[..operators],
        Currents = Array.ConvertAll(found.Values[operators..], value => value.Real),
        CurrentErrors = found.Errors[operators..],
    };
}
