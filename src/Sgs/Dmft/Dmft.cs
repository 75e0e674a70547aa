using Sgs.Parallel;
using Sgs.SelfConsistency;
using Sgs.Solving;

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

    /// <summary>Whether that was within the tolerance twice running, and the impurity solve met its own.</summary>
    public bool Converged { get; internal init; }

    /// <summary>Z, which is near zero in an insulator.</summary>
    public double QuasiparticleWeight { get; internal init; }

    /// <summary>⟨n↑ n↓⟩.</summary>
    public double DoubleOccupancy { get; internal init; }

    /// <summary>The electrons on a site.</summary>
    public double Filling { get; internal init; }

    /// <summary>The chemical potential.</summary>
    public double Mu { get; internal init; }

    /// <summary>The local Green's function.</summary>
    public GreensFunction GreensFunction { get; internal init; } = null!;

    /// <summary>The bath for the next iteration, or for a neighbouring interaction on the same branch.</summary>
    public Hybridisation Next { get; internal init; } = null!;

    internal double NextMu { get; init; }

    /// <summary>Whether a stop ended its impurity solve early, so that its numbers mean little.</summary>
    internal bool CutShort { get; init; }

    /// <summary>Whether its impurity solve met the tolerance.</summary>
    internal bool SolveConverged { get; init; }
}

/// <summary>Dynamical mean-field theory at zero temperature.</summary>
public static class Dmft
{
    /// <summary>
    /// The step that any self-consistency needs: an Anderson impurity in a bath, and its Green's function, averaged
    /// over a degenerate ground state. Set <see cref="SolverOptions.LowestFrequency"/> to the lowest frequency that you
    /// will use: the poles far below it are then merged into one, which makes the solve several times faster.
    /// </summary>
    public static (GreensFunction GreensFunction, GroundState Ground) SolveImpurity(
        Hybridisation bath, double u, double epsD, SolverOptions options, CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(bath);
        ArgumentNullException.ThrowIfNull(options);
        using RunControl control = new(options.TimeLimit, cancellation);
        GroundState ground = ImpurityProblem.Solve(bath, u, epsD, options, new SolveContext(control));
        return (ImpurityProblem.GreensFunctionOf(ground), ground);
    }

    /// <summary>Iterates until converged, out of iterations or time, or cancelled, and yields each iteration.</summary>
    /// <param name="options">The model and the limits.</param>
    /// <param name="bath">The first bath, in place of <see cref="DmftOptions.Start"/>.</param>
    /// <param name="cancellation">
    /// Ends the loop. An iteration that it cuts short is yielded only if it is the first.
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
            foreach (DmftIteration iteration in new BetheLoop(options, bath, null).Run(0, new SolveContext(control)))
                yield return iteration;
        }
    }
}
