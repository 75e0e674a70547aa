namespace Sgs;

/// <summary>The state of a solve after a rank has been optimised.</summary>
public sealed record SolveProgress
{
    internal SolveProgress(int rank, double energy, double variance, double error, double seconds)
    {
        Rank = rank;
        Energy = energy;
        Variance = variance;
        Error = error;
        Seconds = seconds;
    }

    /// <summary>The number of Gaussian states, not counting their symmetry images.</summary>
    public int Rank { get; }

    /// <summary>The whole system's variational energy.</summary>
    public double Energy { get; }

    /// <summary>The whole system's ⟨H²⟩ − ⟨H⟩².</summary>
    public double Variance { get; }

    /// <summary>The estimated error of the energy within its sector.</summary>
    public double Error { get; }

    /// <summary>The time since the process started.</summary>
    public double Seconds { get; }
}
