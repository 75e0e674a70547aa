using Sgs.Parallel;
using Sgs.Solving;
using static Sgs.Fermions;

namespace Sgs.SelfConsistency;

/// <summary>The loop on the Bethe lattice, where the new bath is t² G, which is a sum of poles already.</summary>
internal sealed class BetheLoop
{
    /// <summary>Poles of less weight cannot matter, and would only pile up.</summary>
    private const double Negligible = 1e-13;

    private readonly DmftOptions options;
    private readonly BathMixer mixer;
    private readonly bool symmetric, adjustsMu;
    private Hybridisation bath;
    private double mu;

    public BetheLoop(DmftOptions options, Hybridisation? firstBath, double? firstMu)
    {
        this.options = options;
        double d = options.HalfBandwidth, u = options.U;
        symmetric = options.Filling is null or 1 && (options.Mu ?? u / 2) == u / 2;
        adjustsMu = options.Filling is not null && !symmetric;
        mu = options.Mu ?? u / 2;
        if (adjustsMu) mu = firstMu ?? u / 2 + (options.Filling!.Value - 1) * (d + Math.Abs(u));
        Hybridisation Atom() => new([-mu, u - mu], [HoppingSquared / 2, HoppingSquared / 2]);
        bath = firstBath ?? (options.Start == DmftStart.Metal ? Hybridisation.Semicircle(d / 2, d) : Atom());
        mixer = new BathMixer(Lowest, d);
    }

    private double HoppingSquared => options.HalfBandwidth * options.HalfBandwidth / 4;
    private double Lowest => options.Resolution * options.HalfBandwidth;

    /// <summary>An iteration that a stop cuts short is yielded only if it is the first.</summary>
    public IEnumerable<DmftIteration> Run(int done, SolveContext context)
    {
        bool wasClose = false;
        for (int number = done + 1; number <= done + options.MaxIterations; number++)
        {
            bool isFirst = number == done + 1;
            SolveContext own = isFirst ? context : context with { MayEndEmpty = true };
            if (Step(number, own, keepsCutShort: isFirst) is not { } step) yield break;

            // While a quasiparticle peak dies, its weight and its width can offset each other for one iteration.
            bool isClose = step.Distance <= options.Tolerance;
            bool settled = wasClose && isClose;
            wasClose = isClose;
            yield return step with { Converged = settled && step.SolveConverged };
            if (settled || context.Control.ShouldStop) yield break;
        }
    }

    private DmftIteration? Step(int number, SolveContext context, bool keepsCutShort)
    {
        try
        {
            SolverOptions solver = options.Solver with { LowestFrequency = Lowest };
            GroundState ground = ImpurityProblem.Solve(bath, options.U, -mu, solver, context);
            bool cutShort = context.Control.ShouldStop && !ground.Converged;
            if (cutShort && !keepsCutShort) return null;
            double grace = context.MayEndEmpty ? RunControl.MeasuringGrace : double.PositiveInfinity;
            using RunControl.Scope scope = context.Control.Enforce(grace);
            return Advance(ground) with { Number = number, CutShort = cutShort, SolveConverged = ground.Converged };
        }
        catch (OperationCanceledException) when (context.Control.ShouldStop)
        {
            return null;
        }
    }

    private DmftIteration Advance(GroundState ground)
    {
        GreensFunction g = ImpurityProblem.GreensFunctionOf(ground);
        Complex[] values = ground.State.Expectations([N(0, Up) * N(0, Down), N(0)]);
        double filling = values[1].Real, solvedMu = mu;
        double missing = adjustsMu ? options.Filling!.Value - filling : 0;
        double wantedMu = mu + missing * (options.HalfBandwidth + Math.Abs(options.U) / 2);
        (bath, mu, double distance) = mixer.Mix(bath, mu, BathOf(g), wantedMu);
        return new DmftIteration
        {
            Distance = distance,
            QuasiparticleWeight = g.QuasiparticleWeight(Lowest),
            DoubleOccupancy = values[0].Real,
            Filling = filling,
            Mu = solvedMu,
            GreensFunction = g,
            Next = bath,
            NextMu = mu,
        };
    }

    /// <summary>t² G. At half filling it is made exactly symmetric, so that noise cannot grow into doping.</summary>
    private Hybridisation BathOf(GreensFunction g)
    {
        IEnumerable<(double Energy, double Weight)> poles = g.Poles
            .Zip(g.Weights, (pole, weight) => (pole, Weight: weight.Real))
            .Where(pole => pole.Weight > Negligible);
        static (double, double)[] Mirrored((double Energy, double Weight) pole) =>
            [(pole.Energy, pole.Weight / 2), (-pole.Energy, pole.Weight / 2)];
        Curve kept = Curve.Of(symmetric ? poles.SelectMany(Mirrored) : poles);
        return new Hybridisation(kept.X, [.. kept.Y.Select(weight => HoppingSquared * weight)]);
    }
}
