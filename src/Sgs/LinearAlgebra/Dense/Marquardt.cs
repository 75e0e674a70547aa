using Sgs.Parallel;

namespace Sgs.LinearAlgebra;

/// <summary>Least squares that are not linear, by the method of Levenberg and Marquardt.</summary>
internal static class Marquardt
{
    private const double FirstDamping = 1e-3, LeastDamping = 1e-12, MostDamping = 1e6;

    /// <summary>The search ends at a step that gains less than this share, or after so many.</summary>
    private const double Settled = 1e-6;
    private const int MostSteps = 200;

    /// <param name="start">The first guess.</param>
    /// <param name="residuals">Gives those of a guess.</param>
    /// <param name="slopes">Gives their derivatives, with a row for each residual.</param>
    public static double[] Minimise(
        double[] start, Func<double[], double[]> residuals, Func<double[], Matrix<double>> slopes)
    {
        (double[] x, double[] misses) = (start, residuals(start));
        double damping = FirstDamping;
        for (int step = 0; step < MostSteps; step++)
        {
            RunControl.Poll();
            Matrix<double> jacobian = slopes(x), curvature = jacobian.AdjointTimes(jacobian);
            Matrix<double> gradient = jacobian.AdjointTimes(new(misses.Length, 1, misses));
            double before = Vectors.SquaredNorm<double>(misses), floor = LeastDamping * curvature.LargestEntry();
            for (; Vectors.SquaredNorm<double>(misses) == before; damping *= 4)
            {
                if (damping > MostDamping) return x;
                Matrix<double> damped = curvature.Copy();
                for (int i = 0; i < x.Length; i++) damped[i, i] += damping * (curvature[i, i] + floor);
                double[] next = [.. x.Zip(damped.Solve(gradient).Data, (own, move) => own - move)];
                if (residuals(next) is var found && Vectors.SquaredNorm<double>(found) < before)
                    (x, misses) = (next, found);
            }
            if (Vectors.SquaredNorm<double>(misses) > (1 - Settled) * before) break;
            damping = Math.Max(damping / 20, LeastDamping);
        }
        return x;
    }
}
