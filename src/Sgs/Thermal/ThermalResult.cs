using Sgs.Operators;
using Sgs.Responses;
using Sgs.Spectra;

namespace Sgs.Thermal;

/// <summary>What is wanted at a temperature, and how well.</summary>
/// <param name="Errors">Gives the relative errors of all that is wanted.</param>
internal sealed record ThermalGoal(Func<ThermalResult, IEnumerable<NamedError>> Errors)
{
    /// <summary>Those of the Green's function. The others are found only as well as the entropy needs.</summary>
    public Ladder[] Rows { get; init; } = [];

    public Operator[] Operators { get; init; } = [];

    /// <summary>The operators whose susceptibilities are wanted.</summary>
    public Operator[] Responding { get; init; } = [];

    public bool OnRealAxis { get; init; }

    /// <summary>The frequencies off the mesh at which the bath is fitted too, in units of πT.</summary>
    public double[] Between { get; init; } = [];

    /// <summary>False in the iterations of a self-consistency, which need no errors and no entropy.</summary>
    public bool HasErrors { get; init; } = true;

    /// <summary>Whether the aim is to be met at any cost, though no accuracy was asked for.</summary>
    public bool MustBeMet { get; init; }

    /// <summary>The Green's function of all of so many modes.</summary>
    public static ThermalGoal Of(Goal<GreensMatrix> greens, int modes) => new(found => greens.Errors(found.Greens))
    {
        Rows = Array.ConvertAll(Mode.Range(modes), Ladder.Annihilate),
        OnRealAxis = greens.OnRealAxis,
    };
}

/// <summary>A number with its error.</summary>
internal readonly record struct Uncertain(double Value, ErrorEstimate Error);

/// <summary>Those of the whole system, less those of the bath alone.</summary>
internal sealed record Thermodynamics(Uncertain Energy, Uncertain FreeEnergy, Uncertain Entropy);

/// <summary>What was asked for in a <see cref="ThermalGoal"/>.</summary>
internal sealed record ThermalResult(
    GreensMatrix Greens, Estimates Operators, Susceptibility[] Susceptibilities, Thermodynamics Thermodynamics)
{
    /// <summary>∂F / ∂phase for each lead.</summary>
    public Estimates Currents { get; init; } = new([], []);

    /// <summary>By what share the star's Δ differs from the bath's at any imaginary frequency.</summary>
    public required Func<double, double> Misfit { get; init; }

    /// <summary>The states that were summed, with their images.</summary>
    public int States { get; init; }

    /// <summary>The share of the weight that they may lack.</summary>
    public double Missing { get; init; }

    public int LargestBond { get; init; }
    public int ActiveModes { get; init; }
}
