using Sgs.LinearAlgebra;
using Sgs.Parallel;
using Sgs.SelfConsistency;
using Sgs.Solving;
using Sgs.Spectra;

namespace Sgs;

/// <summary>What one orbital does: its Z, which is zero if it has a gap, its electrons, and ⟨n↑ n↓⟩.</summary>
internal sealed record OrbitalResult(double QuasiparticleWeight, double Filling, double DoubleOccupancy)
{
    /// <summary>n↑ − n↓.</summary>
    public double Magnetisation { get; init; }

    /// <summary>That of Z, once the loop has ended.</summary>
    public double? WeightError { get; init; }
}

/// <summary>One iteration of a self-consistency; the last is its result.</summary>
public sealed record DmftIteration
{
    internal DmftIteration() { }

    /// <summary>Its number, from 1.</summary>
    public int Number { get; internal init; }

    /// <summary>
    /// The estimated distance from the fixed point, in the measure of <see cref="DmftOptions.Tolerance"/>.
    /// </summary>
    public double Distance { get; internal init; }

    /// <summary>Whether that was within the tolerance twice running.</summary>
    public bool Converged { get; internal init; }

    /// <summary>Z, which is zero in an insulator.</summary>
    public double QuasiparticleWeight => Orbitals.Average(orbital => orbital.QuasiparticleWeight);

    /// <summary>⟨n↑ n↓⟩.</summary>
    public double DoubleOccupancy => Orbitals.Average(orbital => orbital.DoubleOccupancy);

    /// <summary>The electrons on a site.</summary>
    public double Filling => Orbitals.Sum(orbital => orbital.Filling);

    /// <summary>The chemical potential.</summary>
    public double Mu { get; internal init; }

    /// <summary>The local Green's function.</summary>
    public GreensFunction GreensFunction { get; internal init; } = null!;

    /// <summary>The bath for the next iteration, or for a neighbouring interaction on the same branch.</summary>
    public Hybridisation Next
    {
        get
        {
            (double Energy, Complex[] Couplings)[] levels = [.. NextBath[0].Discretise(areFine: true)];
            double[] weights = [.. levels.Select(level => level.Couplings[0].AbsSquared())];
            return new([.. levels.Select(level => level.Energy)], weights);
        }
    }

    internal OrbitalResult[] Orbitals { get; init; } = [];
    internal GreensMatrix Greens { get; init; } = null!;
    internal BandChannel[] NextBath { get; init; } = [];
    internal double NextMu { get; init; }
}

/// <summary>Dynamical mean-field theory at zero temperature.</summary>
public static class Dmft
{
    /// <summary>
    /// The step that any self-consistency needs: an Anderson impurity in a bath, and its Green's function, averaged
    /// over a degenerate ground state. Set <see cref="SolverOptions.LowestFrequency"/> to the lowest frequency that you
    /// will use: the poles far below it are then merged into one, which makes the solve faster.
    /// </summary>
    public static (GreensFunction GreensFunction, GroundState Ground) SolveImpurity(
        Hybridisation bath, double u, double epsD, SolverOptions options, CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(bath);
        ArgumentNullException.ThrowIfNull(options);
        using RunControl control = new(options.TimeLimit, cancellation);
        GroundState ground = LumpedImpurity.Solve(bath, u, epsD, options, new SolveContext(control));
        return (LumpedImpurity.GreensFunctionOf(ground), ground);
    }

    /// <summary>Iterates until converged, out of iterations or time, or cancelled, and yields each iteration.</summary>
    /// <param name="options">The model and the limits.</param>
    /// <param name="bath">The first bath, in place of <see cref="DmftOptions.Start"/>.</param>
    /// <param name="cancellation">
    /// Ends the loop. The first iteration is finished, and a later one that it cuts short is not yielded.
    /// </param>
    public static IEnumerable<DmftIteration> Iterate(
        DmftOptions options, Hybridisation? bath = null, CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(options);
        options.Check();
        return Iterations();

        IEnumerable<DmftIteration> Iterations()
        {
            using RunControl control = new(options.Solver.TimeLimit, cancellation);
            Lattice bethe = Lattice.Simple(0, [options.HalfBandwidth]);
            LatticeProblem problem = new(bethe, new Shell(1, options.U), 0, options);
            FirstBath? first = bath is null ? null : new(z => new Matrix<Complex>(2, 2).AddDiagonal(bath.At(z)), null);
            LatticeLoop loop = new(problem, options, first);
            foreach (DmftIteration iteration in loop.Run(0, control, finishesFirst: true))
                yield return iteration;
        }
    }
}
