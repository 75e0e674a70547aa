using Sgs.LinearAlgebra;

namespace Sgs;

/// <summary>One channel with a flat band, normal or superconducting, that couples to the orbitals of a dot.</summary>
public sealed class Lead
{
    /// <param name="gammas">−Im Δ on each orbital. Between two of them it is the root of their product.</param>
    /// <param name="gap">Each level gets gap (exp(i phase) c†↑ c†↓ + h.c.).</param>
    /// <param name="phase">That of the pairing.</param>
    /// <param name="halfBandwidth">It bounds the levels before pairing.</param>
    /// <exception cref="InputException">A number is not finite, or has the wrong sign.</exception>
    public Lead(IReadOnlyList<double> gammas, double gap = 0, double phase = 0, double halfBandwidth = 1)
    {
        ArgumentNullException.ThrowIfNull(gammas);
        (Gammas, Gap, Phase, HalfBandwidth) = ([.. gammas], gap, phase, halfBandwidth);
        foreach (double gamma in Gammas) Require("gamma", gamma);
        Require("gap", gap);
        Require("phase", phase);
        Require("half_bandwidth", halfBandwidth);
    }

    /// <summary>−Im Δ on each orbital.</summary>
    public IReadOnlyList<double> Gammas { get; }

    /// <summary>Zero for a normal lead.</summary>
    public double Gap { get; }

    /// <summary>That of the pairing.</summary>
    public double Phase { get; }

    /// <summary>It bounds the levels before pairing.</summary>
    public double HalfBandwidth { get; }

    internal bool IsCoupled => Gammas.Any(gamma => gamma > 0);
    internal bool IsPaired => IsCoupled && Gap > 0;

    /// <summary>Γ between the orbitals.</summary>
    internal Matrix<Complex> Gamma =>
        Matrix<Complex>.Of(Gammas.Count, Gammas.Count, (a, b) => a == b ? Gammas[a] : Math.Sqrt(Gammas[a] * Gammas[b]));

    /// <summary>exp(i phase), which is real for a multiple of π.</summary>
    internal Complex Turn => new(double.CosPi(Phase / Math.PI), double.SinPi(Phase / Math.PI));

    /// <summary>Refuses a value that one of its keys cannot have.</summary>
    internal static void Require(string key, double value)
    {
        string? fault = key switch
        {
            _ when !(Math.Abs(value) < Limits.Bandwidth) => $"be finite and below {Limits.Bandwidth:0e0}",
            "half_bandwidth" when !Limits.IsBandwidth(value) => "be positive",
            "gap" when value < 0 => "not be negative; a phase of pi gives it the other sign",
            "gamma" when value < 0 => "not be negative",
            _ => null,
        };
        if (fault is not null) throw new InputException($"{key} is {value}, and must {fault}");
    }
}
