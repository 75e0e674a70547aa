using Sgs.LinearAlgebra;
using Sgs.Parallel;
using Sgs.SelfConsistency;
using Sgs.Solving;
using Sgs.Spectra;

namespace Sgs;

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
    public double QuasiparticleWeight => Result.QuasiparticleWeight.Value;

    /// <summary>⟨n↑ n↓⟩.</summary>
    public double DoubleOccupancy => Result.DoubleOccupancy.Value;

    /// <summary>The electrons on a site.</summary>
    public double Filling => Result.Filling.Value;

    /// <summary>The chemical potential.</summary>
    public double Mu => Input.Mu;

    /// <summary>The local Green's function.</summary>
    public GreensFunction GreensFunction => field ??= Solutions[0].Greens!.Diagonal(new(0));

    /// <summary>The bath for the next iteration, or for a neighbouring interaction on the same branch.</summary>
    public Hybridisation Next
    {
        get
        {
            (double Energy, Complex[] Couplings)[] levels = [.. NextInput.Baths[0][0].Discretise(areFine: true)];
            double[] weights = [.. levels.Select(level => level.Couplings[0].AbsSquared())];
            return new([.. levels.Select(level => level.Energy)], weights);
        }
    }

    internal CellResult Result { get; init; } = null!;

    /// <summary>That of each impurity.</summary>
    internal SiteSolution[] Solutions { get; init; } = [];

    /// <summary>The lattice with their self-energies.</summary>
    internal LatticeState State { get; init; } = null!;

    internal LoopInput Input { get; init; } = null!;
    internal LoopInput NextInput { get; init; } = null!;

    /// <summary>The results and the distances of a few iterations before it, the latest first.</summary>
    internal (CellResult Result, double Distance)[] Before { get; init; } = [];

    /// <summary>For each site, once the loop has ended.</summary>
    internal SiteErrors[]? Errors { get; init; }

    /// <summary>The verdict on the lattice and the order, once the loop has ended.</summary>
    internal Verdict OfLoop { get; init; } = Verdict.Met;

    internal Verdict Verdict => Solutions.Aggregate(Verdict.Met, (all, one) => all + one.Verdict) + OfLoop;
}

/// <summary>Dynamical mean-field theory.</summary>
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
            Site site = new([0], new Shell(1, options.U), new(2, 2));
            Cell bethe = new(Lattice.Simple(0, [options.HalfBandwidth]), [site], DoubleCounting.None);
            FirstBath? first =
                bath is null ? null : new((_, z) => new Matrix<Complex>(2, 2).AddDiagonal(bath.At(z)), null);
            LatticeLoop loop = new(new(bethe, options), first);
            foreach (var iteration in loop.Run(0, options.MaxIterations, control, finishesFirst: true, isWarm: false))
                yield return iteration;
        }
    }
}
