using Sgs.LinearAlgebra;

namespace Sgs;

/// <summary>An orthonormal basis of some Hermitian matrices, which generate continuous rotations.</summary>
internal sealed record Generators(Matrix<Complex>[] Basis)
{
    /// <summary>What changes by no more than this share is kept, since only rounding is as small.</summary>
    public const double Rounding = 1e-11;

    /// <summary>The eigenvalues of a Gram matrix are rounding below this share of the largest.</summary>
    public const double GramNoise = 1e-10;

    public static Generators All(int modes) => new(Array.ConvertAll(Indices.Range(modes * modes), entry =>
    {
        Matrix<Complex> half = new(modes, modes);
        half.Data[entry] = new Complex(0.5, 0.5);
        return half + half.Adjoint();
    }));

    /// <summary>The real and imaginary parts of all entries.</summary>
    public static double[] Numbers(IEnumerable<Matrix<Complex>> matrices)
    {
        List<double> numbers = [0];
        foreach (Matrix<Complex> matrix in matrices) numbers.AddRange(matrix.Data.AsSpan().AsReal());
        return [.. numbers];
    }

    /// <summary>i [generator, matrix].</summary>
    public static Matrix<Complex> Derivative(Matrix<Complex> generator, Matrix<Complex> matrix) =>
        new Matrix<Complex>(matrix.Rows, matrix.Rows)
            .Add(Complex.ImaginaryOne, generator * matrix).Add(-Complex.ImaginaryOne, matrix * generator);

    public Matrix<Complex> Combined(double[] weights) => Basis.Zip(weights).Aggregate(
        new Matrix<Complex>(Basis[0].Rows, Basis[0].Rows), (sum, term) => sum.Add(term.Second, term.First));

    /// <summary>One that turns by angles of several radians.</summary>
    public Matrix<Complex> Random(Rng rng) => Combined(Array.ConvertAll(Basis, one => one.Rows * rng.Gaussian()));

    public Matrix<Complex> Projected(Matrix<Complex> matrix) =>
        Combined(Array.ConvertAll(Basis, one => one.TraceTimes(matrix).Real));

    /// <summary>A row for each, of what it changes.</summary>
    public Matrix<double> Jacobian(Func<Matrix<Complex>, double[]> change)
    {
        double[][] rows = Array.ConvertAll(Basis, generator => change(generator));
        Matrix<double> jacobian = new(rows.Length, rows[0].Length);
        foreach ((int j, double[] row) in rows.Index()) row.CopyTo(jacobian.Row(j));
        return jacobian;
    }

    /// <summary>
    /// The combinations that change nothing. Each pass sees five more decades, down to the weakest field.
    /// </summary>
    public Generators Annulling(Func<Matrix<Complex>, double[]> change)
    {
        Matrix<double> jacobian = Jacobian(change);
        (double[] squares, Matrix<double> vectors) = HermitianEigen.Decompose(jacobian * jacobian.Adjoint());
        if (squares[^1] <= Rounding * Rounding) return this;
        double noise = Math.Max(GramNoise * squares[^1], Rounding * Rounding);
        int[] least = Indices.Where(squares.Length, k => squares[k] <= noise);
        return new Generators([.. least.Select(k => Combined(vectors.ColumnRange(k, 1).Data))]).Annulling(change);
    }
}
