using Sgs.Baths;
using Sgs.LinearAlgebra;

namespace Sgs.Solving;

/// <summary>The numbers that a solve reports. <c>Images</c> is the size of the projector's group.</summary>
internal sealed record Summary(
    double Energy,
    double EnergyError,
    double EnergyEstimate,
    double Variance,
    bool Converged,
    int Rank,
    int Images,
    int ActiveModes,
    Sector Sector,
    string[] Warnings,
    SolveProgress[] History)
{
    /// <summary>How the warning of a degenerate ground state ends.</summary>
    public const string OfOneState = "the measurements are those of one of its states";

    /// <summary>Energies that agree to this share are the same one, computed twice.</summary>
    private const double SameEnergy = 1e-13;

    /// <summary>The one that was used.</summary>
    public SolverMethod Method { get; init; }

    /// <summary>The states that were converged together with the ground state, ascending.</summary>
    public Root[] Roots { get; init; } = [];

    /// <summary>Whether this may take the place of another result for the same model and sector.</summary>
    public bool Supersedes(Summary other)
    {
        double rounding = SameEnergy * Math.Abs(Energy);
        return Converged || Energy < other.Energy + (other.Converged ? -rounding : rounding);
    }
}

/// <summary>A solve's result as plain data: what is saved, and what a later solve starts from.</summary>
/// <param name="Model">The model.</param>
/// <param name="Recipe">What determined the active space.</param>
/// <param name="Options">The options, of which the tolerance and the projection shape the state.</param>
/// <param name="Summary">The result.</param>
/// <param name="Blocks">The active space.</param>
/// <param name="Members">The lowest state, and after it any that are degenerate with it.</param>
internal sealed record Snapshot(
    Model Model,
    ActiveRecipe Recipe,
    SolverOptions Options,
    Summary Summary,
    SavedBlock[] Blocks,
    SavedMember[] Members)
{
    /// <summary>Earlier stages of the lowest state, the latest first, for the errors of its measurements.</summary>
    public SavedMember[] Witnesses { get; init; } = [];

    /// <summary>At a temperature it has this in place of any member.</summary>
    public SavedEnsemble? Ensemble { get; init; }

    /// <summary>Of a solve on a Wilson tree only the problem and the resolution are kept.</summary>
    public bool HasStates => Members.Length > 0;
}

/// <summary>The populated states of an impurity at a temperature.</summary>
/// <param name="Misfit">That to which its bath was fitted.</param>
/// <param name="Cut">That of its trees.</param>
/// <param name="Levels">The fit, in the axes of the impurity's symmetries.</param>
/// <param name="Sectors">The states.</param>
internal sealed record SavedEnsemble(double Misfit, double Cut, StarLevel[] Levels, SavedStates[] Sectors);

/// <summary>The lowest states of a sector.</summary>
/// <param name="Energies">From the ground state of the fitted bath alone.</param>
/// <param name="Images">How many sectors it stands for.</param>
/// <param name="Trees">Its tensors, as they go to another process.</param>
internal sealed record SavedStates(double[] Energies, int Images, double[] Trees);

/// <summary>One block of an active space.</summary>
/// <param name="Orbitals">The active rows over the model's, as in <see cref="ActiveBlock{T}.FoldedOrbitals"/>.</param>
/// <param name="InSea">Which of them the reference state fills.</param>
/// <param name="Hamiltonian">The one-body matrix.</param>
internal sealed record SavedBlock(Matrix<Complex> Orbitals, bool[] InSea, Matrix<Complex> Hamiltonian)
{
    public static SavedBlock Of<T>(ActiveBlock<T> block) where T : unmanaged, INumberBase<T> =>
        new(block.FoldedOrbitals.ToComplex(), block.InSea[..block.Rows], block.Hamiltonian.ToComplex());

    /// <summary>The saved rows as columns over those of another compression of the same block.</summary>
    public Matrix<T> In<T>(ActiveBlock<T> block) where T : unmanaged, INumberBase<T>
    {
        Matrix<T> now = block.FoldedOrbitals;
        return now.AdjointTimes(now).Solve(now.AdjointTimes(Matrix<T>.From(Orbitals)));
    }
}

/// <summary>One state. Each kind adds its own arrays.</summary>
/// <param name="Energy">The whole system's energy.</param>
/// <param name="History">The steps that led here.</param>
internal abstract record SavedMember(double Energy, Convergence.Point[] History)
{
    /// <summary>How many of the sector's lowest states are optimised together.</summary>
    public int Roots { get; init; } = 1;
}
