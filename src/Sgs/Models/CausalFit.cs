using Sgs.LinearAlgebra;
using Sgs.Parallel;

namespace Sgs;

/// <summary>A band that was fitted to Δ(iω), and how well.</summary>
/// <param name="Band">The band.</param>
/// <param name="Frequencies">The data's, ascending.</param>
/// <param name="Misfits">At each, the distance from the data as a share of their size.</param>
/// <param name="Smoother">A smoother band that fits nearly as well. Where they differ, the data do not decide.</param>
internal sealed record FittedBand(Band Band, double[] Frequencies, double[] Misfits, Band Smoother)
{
    /// <summary>The root mean square of the relative misfits.</summary>
    public double Misfit => Math.Sqrt(Misfits.Average(misfit => misfit * misfit));

    /// <summary>By what share Δ(iω) is uncertain.</summary>
    public double UncertaintyAt(double omega)
    {
        Matrix<Complex> own = Band.At(new(0, omega));
        return Misfit + (own - Smoother.At(new(0, omega))).Norm() / Math.Max(own.Norm(), double.Epsilon);
    }
}

/// <summary>
/// Fits a causal band to a hybridisation at imaginary frequencies. Γ(ω) is a sum of hat functions on a grid that is
/// linear near zero and logarithmic beyond, with positive weights and a penalty on its steps. That is convex. Sparse
/// poles would fit the data better, and be wrong below their first frequency, which zero temperature sees.
/// </summary>
internal sealed class CausalFit
{
    /// <summary>
    /// The step of the grid in arsinh(ω / the first frequency), and how far it reaches beyond the last.
    /// </summary>
    private const double GridStep = 0.09, Reach = 3;

    /// <summary>Frequencies within this ratio are fitted as their mean.</summary>
    private const double BinRatio = 1.12;

    /// <summary>
    /// The penalty is raised from the least by this factor, while the misfit stays within so much of its own.
    /// </summary>
    private const double LeastPenalty = 1e-7, PenaltyStep = 10, ToleratedMisfit = 1.5;

    /// <summary>
    /// A misfit below this is as good as none. A closer fit follows the grid's own error with ripples.
    /// </summary>
    private const double Exact = 1e-5;

    /// <summary>Elements below this share of the diagonal are zero.</summary>
    private const double Negligible = 1e-7;

    private readonly double[] grid;
    private readonly int[][] bins;
    private readonly Complex[][] kernels;

    /// <param name="frequencies">Positive, ascending.</param>
    /// <param name="widest">No band reaches further than this from zero.</param>
    /// <param name="kernelsOn">For data that are not Δ(iω) itself, <see cref="Band.Kernel"/> of each on a grid.</param>
    public CausalFit(double[] frequencies, double? widest = null, Func<double[], Complex[][]>? kernelsOn = null)
    {
        Frequencies = frequencies;
        double top = Math.Asinh((widest ?? Reach * frequencies[^1]) / frequencies[0]);
        int half = (int)Math.Ceiling(top / GridStep);
        grid = [.. Indices.Range(2 * half + 1, -half).Select(k => frequencies[0] * Math.Sinh(top * k / half))];
        int BinOf(int row) => (int)(Math.Log(frequencies[row] / frequencies[0]) / Math.Log(BinRatio));
        bins = [.. Indices.Range(frequencies.Length).GroupBy(BinOf).Select(bin => bin.ToArray())];
        Complex[][]? given = kernelsOn?.Invoke(grid);
        Complex[] KernelOf(int row) => given?[row] ?? Band.Kernel(grid, new(0, frequencies[row]));
        kernels = Array.ConvertAll(bins, bin => Mean(bin, KernelOf));
    }

    public double[] Frequencies { get; }

    /// <summary>
    /// Steps below the first frequency, which the data hardly see, are penalised so many times more. Without this the
    /// misfit of a sharp band edge leaves ripples of 2% at the Fermi level.
    /// </summary>
    public double Stiffness { get; init; } = 10;

    /// <summary>The sets of indices between which a matrix function has no elements.</summary>
    public static List<int[]> Blocks(Matrix<Complex>[] values) => Indices.Components(values[0].Rows, (a, b) =>
        values.Any(value =>
            value[a, b].Magnitude + value[b, a].Magnitude > Negligible * (value[a, a] + value[b, b]).Magnitude));

    /// <summary>The fit of data with unknown noise: the smoothest band that fits nearly as well as any.</summary>
    public FittedBand OfData(Matrix<Complex>[] values)
    {
        double penalty = LeastPenalty;
        Band band = Fit(values, penalty), smoother = Fit(values, PenaltyStep * penalty);
        double tolerated = Math.Max(ToleratedMisfit * Misfits(band, values).Average(), Exact);
        while (penalty < 1 && Misfits(smoother, values).Average() < tolerated)
            (band, smoother) = (smoother, Fit(values, PenaltyStep * (penalty *= PenaltyStep)));
        double[] starts = Array.ConvertAll(bins, bin => Frequencies[bin[0]]);
        return new FittedBand(band, starts, Misfits(band, values), smoother);
    }

    /// <summary>
    /// The data are first turned to the axes in which they are as diagonal as can be, and each block is fitted alone.
    /// </summary>
    public Band Fit(Matrix<Complex>[] values, double penalty)
    {
        int size = values[0].Rows;
        Matrix<Complex> generic = new(size, size);
        Rng rng = new(1);
        foreach (Matrix<Complex> value in values.Where(value => value.Norm() > 0))
        {
            Complex factor = new Complex(rng.Gaussian(), rng.Gaussian()) / value.Norm();
            Matrix<Complex> part = new Matrix<Complex>(size, size).Add(factor, value);
            generic += part + part.Adjoint();
        }
        bool isReal = values.All(value => (value - value.Transpose()).Norm() <= Negligible * value.Norm());
        Matrix<Complex> axes = isReal
            ? HermitianEigen.Decompose(Matrix<double>.From(generic)).Vectors.ToComplex()
            : HermitianEigen.Decompose(generic).Vectors;
        Matrix<Complex>[] turned = Array.ConvertAll(values, value => axes.AdjointTimes(value * axes));
        Matrix<Complex>[] gammas = Array.ConvertAll(grid, _ => new Matrix<Complex>(size, size));
        foreach (int[] block in Blocks(turned))
        {
            Matrix<Complex>[] own = Array.ConvertAll(turned, value => value.Pick(block, block));
            Matrix<Complex>[] found = block.Length == 1 ? FitScalar(own, penalty)
                : isReal ? FitMatrix<double>(own, penalty)
                : FitMatrix<Complex>(own, penalty);
            Matrix<Complex> embedding = axes.PickColumns(block);
            for (int k = 0; k < grid.Length; k++) gammas[k] += embedding * found[k] * embedding.Adjoint();
        }
        return new Band(grid, gammas);
    }

    private static Complex[] Mean(int[] bin, Func<int, Complex[]> of)
    {
        Complex[] sum = new Complex[of(bin[0]).Length];
        foreach (int row in bin) Vectors.AddScaled<Complex>(1.0 / bin.Length, of(row), sum);
        return sum;
    }

    private Matrix<Complex>[] Binned(Matrix<Complex>[] values) =>
        Array.ConvertAll(bins, bin =>
            new Matrix<Complex>(values[0].Rows, values[0].Rows, Mean(bin, row => values[row].Data)));

    private double[] Misfits(Band band, Matrix<Complex>[] values) => [.. Binned(values).Select((value, bin) =>
    {
        Matrix<Complex> rest = value.Copy();
        for (int k = 0; k < grid.Length; k++) rest.Add(-kernels[bin][k], band.Gammas[k]);
        return value.Norm() > 0 ? rest.Norm() / value.Norm() : 0;
    })];

    /// <summary>The rows of the relative misfits, real and imaginary, and then those of the penalty.</summary>
    private Matrix<double> Design(double[] sizes, double penalty)
    {
        Matrix<double> a = new(2 * bins.Length + grid.Length - 1, grid.Length);
        for (int k = 0; k < grid.Length; k++)
        {
            for (int bin = 0; bin < bins.Length; bin++)
                (a[2 * bin, k], a[2 * bin + 1, k]) =
                    (kernels[bin][k].Real / sizes[bin], kernels[bin][k].Imaginary / sizes[bin]);
            if (k == 0) continue;
            double closeness = 1 / double.Hypot(1, (grid[k] + grid[k - 1]) / 2 / Frequencies[0]);
            double weight = penalty * (1 + Stiffness * closeness) / sizes.Max();
            (a[2 * bins.Length + k - 1, k], a[2 * bins.Length + k - 1, k - 1]) = (weight, -weight);
        }
        return a;
    }

    private Matrix<Complex>[] FitScalar(Matrix<Complex>[] values, double penalty)
    {
        Complex[] data = Array.ConvertAll(Binned(values), value => value[0, 0]);
        double[] sizes = Array.ConvertAll(data, value => value.Magnitude);
        if (sizes.Contains(0)) return Array.ConvertAll(grid, _ => new Matrix<Complex>(1, 1));
        static double[] Direction(Complex value) => [value.Real / value.Magnitude, value.Imaginary / value.Magnitude];
        double[] target = [.. data.SelectMany(Direction), .. new double[grid.Length - 1]];
        double[] gammas = NonNegative.Solve(Design(sizes, penalty), target);
        return Array.ConvertAll(gammas, gamma => new Matrix<Complex>(1, 1, [gamma]));
    }

    /// <summary>
    /// By the alternating direction method: the free least squares of every element, and the nearest positive matrices,
    /// are drawn together.
    /// </summary>
    private Matrix<Complex>[] FitMatrix<T>(Matrix<Complex>[] values, double penalty) where T : unmanaged, INumberBase<T>
    {
        const int Rounds = 5, Iterations = 300;
        const double FirstPull = 1e-2, PullStep = 0.1;
        int size = values[0].Rows;
        Matrix<Complex>[] data = Binned(values);
        double[] sizes = Array.ConvertAll(data, value => value.Norm());
        Matrix<double> design = Design(sizes, penalty);
        double[] scales = Array.ConvertAll(Indices.Range(grid.Length), k => 1 / design.ColumnRange(k, 1).Norm());
        Matrix<double> scaled = design.Transpose().ScaleRows(scales);

        // The Hermitian and the anti-Hermitian part of Δ are linear in Γ through the real and the imaginary kernel.
        Matrix<Complex> target = new(design.Rows, size * size);
        foreach ((int bin, Matrix<Complex> value) in data.Index())
        {
            Vectors.AddScaled<Complex>(0.5 / sizes[bin], (value + value.Adjoint()).Data, target.Row(2 * bin));
            Matrix<Complex> antiHermitian = value - value.Adjoint();
            Vectors.AddScaled<Complex>(new(0, -0.5 / sizes[bin]), antiHermitian.Data, target.Row(2 * bin + 1));
        }
        static Matrix<T> Times(Matrix<double> real, Matrix<T> other)
        {
            Matrix<T> product = new(real.Rows, other.Columns);
            Span<double> parts = other.Data.AsSpan().AsReal(), result = product.Data.AsSpan().AsReal();
            MatrixProduct.Multiply<double>(
                real.Data, false, parts, result, real.Rows, real.Columns, parts.Length / other.Rows);
            return product;
        }
        Matrix<T> pulled = Times(scaled, Matrix<T>.From(target));
        Matrix<T> positive = new(grid.Length, size * size), dual = positive.Copy();
        PositivePart<T>[] nearest = Array.ConvertAll(grid, _ => new PositivePart<T>(size));
        for (int round = 0; round < Rounds; round++)
        {
            double pull = FirstPull * Math.Pow(PullStep, round);
            Matrix<double> inverse = (scaled * scaled.Transpose()).AddDiagonal(pull).Inverse();
            for (int iteration = 0; iteration < Iterations; iteration++)
            {
                RunControl.Poll();
                dual = Times(inverse, (pull * positive).Add(Scalar.From<T>(-pull), dual).Add(T.One, pulled)).Add(
                    T.One, dual);
                for (int k = 0; k < grid.Length; k++) nearest[k].Of(dual.Row(k), positive.Row(k));
                dual.Add(-T.One, positive);
            }
            dual = 1 / PullStep * dual;
        }
        return [.. scales.Select((scale, k) =>
            scale * new Matrix<T>(size, size, positive.Row(k).ToArray()).ToComplex())];
    }
}
