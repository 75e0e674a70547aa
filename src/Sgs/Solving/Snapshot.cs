using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Sums;

namespace Sgs.Solving;

/// <summary>The numbers that a solve reports. <see cref="GroundState"/> documents them; <c>Images</c> is the size of the projector's group.</summary>
internal sealed record Summary(
    double Energy, double EnergyError, double EnergyEstimate, double Variance, bool Converged, int Rank, int Images, int ActiveModes,
    Sector Sector, string[] Warnings, SolveProgress[] History);

/// <summary>A solve's result as plain data: what is saved, and what a later solve starts from.</summary>
/// <param name="Model">The model.</param>
/// <param name="Recipe">What determined the active space.</param>
/// <param name="Options">The options, of which the tolerance and the projection shape the state.</param>
/// <param name="Summary">The result.</param>
/// <param name="Blocks">The active space.</param>
/// <param name="Members">The lowest state, and after it any that are degenerate with it.</param>
internal sealed record Snapshot(Model Model, ActiveRecipe Recipe, SolverOptions Options, Summary Summary, SavedBlock[] Blocks, SavedMember[] Members);

/// <summary>One block of an active space.</summary>
/// <param name="Orbitals">The active rows as columns over the model's rows, folded as in <see cref="ActiveBlock{T}.FoldedOrbitals"/>.</param>
/// <param name="InSea">Which of them the reference state fills.</param>
/// <param name="Hamiltonian">The one-body matrix.</param>
internal sealed record SavedBlock(Matrix<Complex> Orbitals, bool[] InSea, Matrix<Complex> Hamiltonian);

/// <summary>One superposition, as a plain sum in which each state is followed by its images.</summary>
/// <param name="Energy">The whole system's energy.</param>
/// <param name="Images">The terms for each state.</param>
/// <param name="Orbitals">For each term and block, the occupied orbitals Φ.</param>
/// <param name="Amplitudes">For each term.</param>
/// <param name="History">The ranks that led here.</param>
internal sealed record SavedMember(double Energy, int Images, Matrix<Complex>[][] Orbitals, Complex[] Amplitudes, Convergence.Point[] History);
