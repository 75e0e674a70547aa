using Sgs.LinearAlgebra;
using Sgs.Parallel;

namespace Sgs.Sums;

/// <summary>Preconditioned L-BFGS over the coordinates of all states at once, with the amplitudes solved for at each point.</summary>
internal sealed class Lbfgs<T>(EnergyFunctional<T> functional, Projector projector) where T : unmanaged, INumberBase<T>
{
    /// <summary>More memory buys nothing: the landscape changes as fast as it is learnt.</summary>
    private const int Memory = 12;

    /// <summary>The fewest and most steps between updates of the preconditioner, which cost a few evaluations and need no restart.</summary>
    private const int FirstRefresh = 8, Refresh = 48;

    /// <summary>Steps between updates of the amplitudes in it, which are cheap. This divides the two above.</summary>
    private const int Reweigh = 4;

    /// <summary>Steps between updates of the preconditioner's scale, each of which costs one more application of it.</summary>
    private const int Rescale = 2;

    /// <summary>A chart is left for a better one once a coordinate is this large.</summary>
    private const double ChartEdge = 3;

    /// <summary>No coordinate moves further than this in one step.</summary>
    private const double LongestStep = 0.3;

    private readonly List<(T[] Step, T[] Change, double Curvature)> pairs = [];

    /// <summary>Minimises until <paramref name="stopping"/> runs out or no step lowers the energy.</summary>
    public (Gaussian<T>[] States, Evaluation<T> At) Minimise(Gaussian<T>[] states, StoppingRule stopping)
    {
        while (true)
        {
            Ansatz<T> ansatz = new(functional.Hamiltonian, projector, states);
            (T[] x, Evaluation<T> at, bool leftChart) = Descend(ansatz, stopping);
            states = ansatz.States(x);
            if (!leftChart) return (states, at);
            states = functional.Pool.Map(states.Length, a => Gaussian<T>.Filling(states[a].Orbitals, functional.Hamiltonian.Space));
        }
    }

    private static double Dot(T[] x, T[] y) => Vectors.Dot<double>(x.AsSpan().AsReal(), y.AsSpan().AsReal());

    private static void AddScaled(double factor, T[] x, T[] y) => Vectors.AddScaled(factor, x.AsSpan().AsReal(), y.AsSpan().AsReal());

    private static double Largest(T[] x)
    {
        double largest = 0;
        foreach (double value in x.AsSpan().AsReal())
            if (Math.Abs(value) > largest) largest = Math.Abs(value);
        return largest;
    }

    private (T[] X, Evaluation<T> At, bool LeftChart) Descend(Ansatz<T> ansatz, StoppingRule stopping)
    {
        int length = ansatz.Length;
        (T[] x, T[] trial, T[] gradient, T[] direction, T[] work) = (ansatz.Start, new T[length], new T[length], new T[length], new T[length]);
        functional.Bind(ansatz);
        Evaluation<T> at = functional.Evaluate(x);
        if (length == 0 || !double.IsFinite(at.Objective)) return (x, at, false);
        functional.Gradient(at, gradient);
        pairs.Clear();
        Preconditioner<T> inverse = null!;
        double scale = 1;
        for (int iteration = 0, refreshAt = 0; !stopping.IsMet(at.Objective) && !functional.Interrupt(() => (ansatz.States(x), at)); iteration++)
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
                functional.Evaluate(x, at.Objective);
                continue;
            }

            (T[] step, T[] change, _) = pairs.Count == Memory ? pairs[0] : (new T[length], new T[length], 0);
            if (pairs.Count == Memory) pairs.RemoveAt(0);
            functional.Gradient(next, change);
            for (int i = 0; i < length; i++) (gradient[i], change[i], step[i]) = (change[i], change[i] - gradient[i], direction[i].Times(-stride));
            if (Dot(step, change) is > 0 and double curvature) pairs.Add((step, change, curvature));
            (x, trial, at) = (trial, x, next);
        }
        return (x, at, false);
    }

    /// <summary>The two-loop recursion. The step goes against the result.</summary>
    private void FindDirection(T[] gradient, Preconditioner<T> inverse, double scale, T[] work, T[] direction)
    {
        double[] weights = new double[pairs.Count];
        gradient.CopyTo(work, 0);
        for (int i = pairs.Count - 1; i >= 0; i--) AddScaled(-(weights[i] = Dot(pairs[i].Step, work) / pairs[i].Curvature), pairs[i].Change, work);
        inverse.Apply(work, direction);
        Vectors.Scale(scale, direction.AsSpan().AsReal());
        for (int i = 0; i < pairs.Count; i++) AddScaled(weights[i] - Dot(pairs[i].Change, direction) / pairs[i].Curvature, pairs[i].Step, direction);
    }

    /// <summary>Backtracks by parabolas until the energy falls by a share of what the slope promises; null if it does not.</summary>
    private (Evaluation<T> At, double Stride)? SearchLine(T[] x, Evaluation<T> at, double slope, T[] direction, T[] trial)
    {
        double stride = Math.Min(1, LongestStep / Largest(direction)), noise = 2e-16 * Math.Abs(at.Objective);
        for (int attempt = 0; attempt < 8 && -slope * stride > noise; attempt++)
        {
            x.CopyTo(trial, 0);
            AddScaled(-stride, direction, trial);
            Evaluation<T> next = functional.Evaluate(trial, at.Objective);
            double rise = next.Objective - at.Objective;
            if (rise <= 1e-4 * stride * slope) return (next, stride);
            stride *= double.IsFinite(rise) ? Math.Clamp(slope * stride / (2 * (slope * stride - rise)), 0.1, 0.5) : 0.1;
        }
        return null;
    }
}
