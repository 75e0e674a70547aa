using System.Diagnostics;
using Sgs.GroundStates;
using Sgs.LinearAlgebra;
using Sgs.SelfConsistency;
using Sgs.Studies;
using Sgs.Sums;
using static Sgs.Fermions;

namespace Sgs;

/// <summary>One iteration of a self-consistency; the last is its result.</summary>
public sealed record DmftIteration
{
    internal DmftIteration() { }

    /// <summary>Its number, from 1.</summary>
    public int Number { get; internal init; }

    /// <summary>The estimated distance from the fixed point, in the measure of <see cref="DmftOptions.Tolerance"/>.</summary>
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
}

/// <summary>Dynamical mean-field theory at zero temperature. On the Bethe lattice the new bath is t² G, which is a sum of poles already.</summary>
public static class Dmft
{
    /// <summary>Poles of less weight cannot matter, and would only pile up.</summary>
    private const double Negligible = 1e-13;

    /// <summary>Merging the poles below this share of a frequency changes a metal's hybridisation there by this relative error.</summary>
    private const double LumpedBelow = 0.1, LumpedError = 2e-4;

    /// <summary>
    /// The step that any self-consistency needs: an Anderson impurity in a bath, and its Green's function, averaged over a degenerate
    /// ground state. Set <see cref="SolverOptions.LowestFrequency"/> to the lowest frequency that you will use: the poles
    /// far below it are then merged into one, which makes the solve several times faster.
    /// </summary>
    public static (GreensFunction GreensFunction, GroundState Ground) SolveImpurity(
        Hybridisation bath, double u, double epsD, SolverOptions options, CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(bath);
        ArgumentNullException.ThrowIfNull(options);
        if (options.LowestFrequency is double lowest) bath = Lumped(bath, lowest);
        GroundState ground = GroundState.Find(bath.Impurity(u, epsD), options with { GreensFunctionSites = [0] }, null, cancellation);
        return (ground.GreensFunction(C(0, Up), Cdag(0, Up), averageMultiplet: true), ground);
    }

    /// <summary>Iterates until converged, out of iterations or time, or cancelled, and yields each iteration.</summary>
    /// <param name="options">The model and the limits.</param>
    /// <param name="bath">The first bath, in place of <see cref="DmftOptions.Start"/>.</param>
    /// <param name="cancellation">Ends the loop; an iteration that it cuts short is not yielded, unless it is the first.</param>
    public static IEnumerable<DmftIteration> Iterate(DmftOptions options, Hybridisation? bath = null, CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(options);
        options.Check();
        return Iterate(options, bath, null, 0, cancellation);
    }

    internal static IEnumerable<DmftIteration> Iterate(DmftOptions options, Hybridisation? bath, double? startMu, int done, CancellationToken cancellation)
    {
        double d = options.HalfBandwidth, u = options.U, hopping = d * d / 4, lowest = options.Resolution * d;
        bool symmetric = options.Filling is null or 1 && (options.Mu ?? u / 2) == u / 2, adjusts = options.Filling is not null && !symmetric;
        double mu = adjusts ? startMu ?? u / 2 + (options.Filling!.Value - 1) * (d + Math.Abs(u)) : options.Mu ?? u / 2;
        bath ??= options.Start == DmftStart.Metal ? Hybridisation.Semicircle(d / 2, d) : new([-mu, u - mu], [hopping / 2, hopping / 2]);
        BathMixer mixer = new(lowest, d);
        Stopwatch clock = Stopwatch.StartNew();
        bool wasClose = false;
        for (int number = done + 1; number <= done + options.MaxIterations; number++)
        {
            SolverOptions solver = options.Solver with { LowestFrequency = lowest, TimeLimit = options.Solver.TimeLimit - clock.Elapsed };
            if (solver.TimeLimit <= TimeSpan.Zero) solver = solver with { TimeLimit = TimeSpan.FromTicks(1) };
            (GreensFunction g, GroundState ground) = SolveImpurity(bath, u, -mu, solver, cancellation);
            bool stopped = cancellation.IsCancellationRequested || clock.Elapsed > options.Solver.TimeLimit;
            if (stopped && !ground.Converged && number > done + 1) yield break;

            Complex[] values = ground.State.Expectations([N(0, Up) * N(0, Down), N(0)]);
            double missing = adjusts ? options.Filling!.Value - values[1].Real : 0;
            (bath, double nextMu, double distance) = mixer.Mix(bath, mu, BathOf(g, hopping, symmetric), mu + missing * (d + Math.Abs(u) / 2));

            // While a quasiparticle peak dies, its weight and its width can offset each other for one iteration.
            bool settled = wasClose && distance <= options.Tolerance;
            wasClose = distance <= options.Tolerance;
            yield return new DmftIteration
            {
                Number = number,
                Distance = distance,
                Converged = settled && ground.Converged,
                QuasiparticleWeight = g.QuasiparticleWeight(lowest),
                DoubleOccupancy = values[0].Real,
                Filling = values[1].Real,
                Mu = mu,
                GreensFunction = g,
                Next = bath,
                NextMu = mu = nextMu,
            };
            if (settled || stopped) yield break;
        }
    }

    /// <summary>
    /// Poles far below the lowest frequency act as one. Left apart they would crowd the ground state with rival sectors, each of which
    /// has to be solved to tell it from the others.
    /// </summary>
    private static Hybridisation Lumped(Hybridisation bath, double lowest)
    {
        ILookup<bool, (double X, double Y)> poles = bath.Energies.Zip(bath.Weights).ToLookup(pole => Math.Abs(pole.First) < LumpedBelow * lowest);
        double weight = poles[true].Sum(pole => pole.Y), moment = poles[true].Sum(pole => pole.X * pole.Y);
        bool matters = weight / lowest > LumpedError * (lowest + bath.At(new Complex(0, lowest)).Magnitude) + LumpedError * LumpedError * Math.Sqrt(bath.Weights.Sum());
        Curve kept = Curve.Of(matters ? poles[false].Append((Math.Abs(moment) < 1e-12 * weight * lowest ? 0 : moment / weight, weight)) : poles[false]);
        return new Hybridisation(kept.X, kept.Y);
    }

    /// <summary>t² G. At half filling it is made exactly symmetric, so that noise cannot grow into doping.</summary>
    private static Hybridisation BathOf(GreensFunction g, double hopping, bool symmetric)
    {
        Curve poles = Curve.Of(g.Poles.Zip(g.Weights, (pole, weight) => (X: pole, Y: weight.Real)).Where(pole => pole.Y > Negligible));
        if (symmetric) poles = Curve.Of(poles.Points.SelectMany(pole => new[] { (pole.X, pole.Y / 2), (-pole.X, pole.Y / 2) }));
        return new Hybridisation(poles.X, [.. poles.Y.Select(weight => hopping * weight)]);
    }
}
