using Sgs.Baths;
using Sgs.LinearAlgebra;

namespace Sgs.Sums;

/// <summary>States with their amplitudes and energy.</summary>
internal sealed record Optimum<T>(Gaussian<T>[] States, Evaluation<T> At) where T : unmanaged, INumberBase<T>
{
    /// <summary>
    /// The size of the rotation that makes a new state. After a larger one its amplitude is too small.
    /// </summary>
    public const double Kick = 0.02;

    public int Rank => States.Length;

    public int Roots => At.Roots.Length;

    /// <summary>The states by descending weight.</summary>
    public int[] Heaviest => [.. Indices.Range(Rank).OrderByDescending(At.Weight)];

    /// <summary>A small random rotation of a state from the heaviest third.</summary>
    public Gaussian<T> Variation(ActiveSpace<T> space, Rng rng)
    {
        Gaussian<T> parent = States[Heaviest[rng.Below(Math.Min(Rank, 3 + Rank / 3))]];
        return Gaussian<T>.Filling(parent.Shaken(Kick, rng).Orbitals, space);
    }
}

/// <summary>The states that an optimiser starts from, and the weights of the roots that it lowers together.</summary>
internal sealed record Trial<T>(Gaussian<T>[] States, Projector Projector, double[]? Weights = null)
    where T : unmanaged, INumberBase<T>;

/// <summary>A way to raise the rank of a sum and to lower its energy.</summary>
internal interface IOptimiser<T> where T : unmanaged, INumberBase<T>
{
    /// <summary>The most by which one step multiplies the rank. It adds one state at least.</summary>
    double Growth { get; }

    /// <summary>How many of its steps do the work of one of L-BFGS.</summary>
    int Effort { get; }

    /// <summary>The states from which a higher rank starts.</summary>
    Gaussian<T>[] Enlarge(Optimum<T> from, Projector projector, int rank, double likelyError, Rng rng);

    /// <summary>Minimises until the rule is met, no step lowers the energy, or the interruption says so.</summary>
    Optimum<T> Minimise(Trial<T> start, StoppingRule stopping, Func<Func<Optimum<T>>, bool> interrupt);
}
