using Sgs.Baths;
using Sgs.LinearAlgebra;

namespace Sgs.Sums;

/// <summary>
/// Preconditioned L-BFGS over the coordinates of all states at once, with the amplitudes solved for at each point.
/// </summary>
internal sealed class Lbfgs<T>(EnergyFunctional<T> functional) : IOptimiser<T> where T : unmanaged, INumberBase<T>
{
    /// <summary>More memory buys nothing: the landscape changes as fast as it is learnt.</summary>
    private const int Memory = 12;

    /// <summary>
    /// The fewest and most steps between updates of the preconditioner, which cost a few evaluations.
    /// </summary>
    private const int FirstRefresh = 8, Refresh = 48;

    /// <summary>Steps between updates of the amplitudes in it, which are cheap. This divides the two above.</summary>
    private const int Reweigh = 4;

    /// <summary>Steps between updates of the preconditioner's scale, each of which applies it once more.</summary>
    private const int Rescale = 2;

    /// <summary>A chart is left for a better one once a coordinate is this large.</summary>
    private const double ChartEdge = 3;

    /// <summary>No coordinate moves further than this in one step.</summary>
    private const double LongestStep = 0.3;

    /// <summary>A step must gain this share of what its slope promises, within so many attempts.</summary>
    private const double SufficientDecrease = 1e-4, Attempts = 8;

    /// <summary>Each attempt shortens the step by a factor between these.</summary>
    private const double StrongestCut = 0.1, MildestCut = 0.5;

    /// <summary>A gain below this share of the energy is lost in its last digit.</summary>
    private const double Rounding = 2e-16;

    private readonly List<(T[] Step, T[] Change, double Curvature)> pairs = [];

    /// <summary>Slower growth gives a leaner state, and takes twice as long.</summary>
    public double Growth => 1.34;

    public int Effort => 1;

    public Gaussian<T>[] Enlarge(Optimum<T> from, Projector projector, int rank, double likelyError, Rng rng) =>
        new StateSelection<T>(functional).Enlarge(from, projector, rank, likelyError, rng);

    public Optimum<T> Minimise(Trial<T> start, StoppingRule stopping, Func<Func<Optimum<T>>, bool> interrupt)
    {
        (Gaussian<T>[] states, Projector projector, double[]? weights) = start;
        ActiveSpace<T> space = functional.Hamiltonian.Space;
        while (true)
        {
            Ansatz<T> ansatz = new(functional.Hamiltonian, projector, states, weights);
            (T[] x, Evaluation<T> at, bool leftChart) = Descend(ansatz, stopping, interrupt);
            Gaussian<T>[] reached = ansatz.States(x);
            pairs.Clear();
            if (!leftChart) return new Optimum<T>(reached, at);
            states = functional.Pool.Map(states.Length, a => Gaussian<T>.Filling(reached[a].Orbitals, space));
        }
    }

    private static double Dot(T[] x, T[] y) => Vectors.Dot<double>(x.AsSpan().AsReal(), y.AsSpan().AsReal());

    private static void AddScaled(double factor, T[] x, T[] y) =>
        Vectors.AddScaled(factor, x.AsSpan().AsReal(), y.AsSpan().AsReal());

    private static double Largest(T[] x)
    {
        double largest = 0;
        foreach (double value in x.AsSpan().AsReal())
            if (Math.Abs(value) > largest) largest = Math.Abs(value);
        return largest;
    }

    private (T[] X, Evaluation<T> At, bool LeftChart) Descend(
        Ansatz<T> ansatz, StoppingRule stopping, Func<Func<Optimum<T>>, bool> interrupt)
    {
        int length = ansatz.Length;
        T[] x = ansatz.Start, trial = new T[length];
        T[] gradient = new T[length];
        T[] direction = new T[length];
        T[] work = new T[length];
        functional.Bind(ansatz);
        Evaluation<T> at = functional.Evaluate(x);
        if (length == 0 || !double.IsFinite(at.Objective)) return (x, at, false);
        functional.Gradient(at, gradient);
        Preconditioner<T> inverse = null!;
        double scale = 1;
        bool Ends() => stopping.IsMet(at.Objective) || interrupt(() => new(ansatz.States(x), at));
        for (int iteration = 0, refreshAt = 0; !Ends(); iteration++)
        {
            if (iteration > 0 && Largest(x) > ChartEdge) return (x, at, true);
            if (iteration == refreshAt)
            {
                inverse = new Preconditioner<T>(ansatz, x, functional.Pool);
                refreshAt += Math.Clamp(iteration, FirstRefresh, Refresh);
            }
            if (iteration % Reweigh == 0) inverse.Weigh(at, stopping.Error);
            if (pairs.Count > 0 && iteration % Rescale == 1)
            {
                inverse.Apply(pairs[^1].Change, work);
                scale = pairs[^1].Curvature / Dot(pairs[^1].Change, work);
            }
            FindDirection(gradient, inverse, scale, work, direction);
            if (SearchLine(x, at, -Dot(gradient, direction), direction, trial) is not var (next, stride))
            {
                if (pairs.Count == 0) break;

                // The curvature on record may be at fault.
                pairs.Clear();
                functional.Evaluate(x, at.Energy);
                continue;
            }
            Remember(next, stride, direction, gradient);
            (x, trial) = (trial, x);
            at = next;
        }
        return (x, at, false);
    }

    /// <summary>Updates the gradient after a step, and records the curvature along it.</summary>
    private void Remember(Evaluation<T> reached, double stride, T[] direction, T[] gradient)
    {
        int length = gradient.Length;
        (T[] step, T[] change, _) = pairs.Count == Memory ? pairs[0] : (new T[length], new T[length], 0);
        if (pairs.Count == Memory) pairs.RemoveAt(0);
        functional.Gradient(reached, change);
        for (int i = 0; i < length; i++)
        {
            (gradient[i], change[i]) = (change[i], change[i] - gradient[i]);
            step[i] = direction[i].Times(-stride);
        }
        double curvature = Dot(step, change);
        if (curvature > 0) pairs.Add((step, change, curvature));
    }

    /// <summary>The two-loop recursion. The step goes against the result.</summary>
    private void FindDirection(T[] gradient, Preconditioner<T> inverse, double scale, T[] work, T[] direction)
    {
        double[] weights = new double[pairs.Count];
        gradient.CopyTo(work, 0);
        for (int i = pairs.Count - 1; i >= 0; i--)
        {
            weights[i] = Dot(pairs[i].Step, work) / pairs[i].Curvature;
            AddScaled(-weights[i], pairs[i].Change, work);
        }
        inverse.Apply(work, direction);
        Vectors.Scale(scale, direction.AsSpan().AsReal());
        for (int i = 0; i < pairs.Count; i++)
            AddScaled(weights[i] - Dot(pairs[i].Change, direction) / pairs[i].Curvature, pairs[i].Step, direction);
    }

    /// <summary>Backtracks by parabolas until the energy falls enough; null if it does not.</summary>
    private (Evaluation<T> At, double Stride)? SearchLine(
        T[] x, Evaluation<T> at, double slope, T[] direction, T[] trial)
    {
        double stride = Math.Min(1, LongestStep / Largest(direction));
        double noise = Rounding * Math.Abs(at.Objective);
        for (int attempt = 0; attempt < Attempts && -slope * stride > noise; attempt++)
        {
            x.CopyTo(trial, 0);
            AddScaled(-stride, direction, trial);
            Evaluation<T> next = functional.Evaluate(trial, at.Energy);
            double rise = next.Objective - at.Objective;
            if (rise <= SufficientDecrease * stride * slope) return (next, stride);
            double atMinimum = slope * stride / (2 * (slope * stride - rise));
            stride *= double.IsFinite(rise) ? Math.Clamp(atMinimum, StrongestCut, MildestCut) : StrongestCut;
        }
        return null;
    }
}
