namespace Sgs.Levels;

/// <summary>What is wanted of a search.</summary>
/// <param name="Count">So many states.</param>
/// <param name="Tolerance">That of each excitation energy.</param>
internal sealed record LevelGoal(int Count, double Tolerance)
{
    /// <summary>An excitation is the difference of two energies, each with this share of the tolerance.</summary>
    public const double StateShare = 0.4;

    /// <summary>The error of each energy.</summary>
    public double OfState => StateShare * Tolerance;

    /// <summary>What a free particle costs in a gapped continuum; infinite in a finite bath.</summary>
    public double Gap { get; init; } = double.PositiveInfinity;

    /// <summary>A state that is bound by less counts as free.</summary>
    public double LeastBound { get; init; }

    /// <summary>No state that counts as free is bound by more.</summary>
    public double OnsetError { get; init; }

    /// <summary>The parity that is wanted in a gap. States of the other one only begin a continuum.</summary>
    public Parity? Parity { get; init; }

    /// <summary>The search is given up if the last state is bound by less.</summary>
    public double Resolved { get; init; }

    /// <summary>Whether a state of positive Sz stands for its mirror image too.</summary>
    public bool Mirrors { get; init; }
}
