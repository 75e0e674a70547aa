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

    /// <summary>Turns a rotation until it maps some matrices to others, by the method of Gauss and Newton.</summary>
    /// <param name="from">Hermitian matrices.</param>
    /// <param name="to">What their images should be.</param>
    /// <param name="flat">Directions with less than this share of the largest curvature are left alone.</param>
    public Func<Rotation, Rotation> Aligning(Matrix<Complex>[] from, Matrix<Complex>[] to, double flat)
    {
        // A search turns by at most this angle in a step, and gives up after so many.
        const double LargestTurn = 0.7, NoTurn = 1e-13;
        const int MostSteps = 60;
        Matrix<double> jacobian = Jacobian(generator => Numbers(to.Select(one => Derivative(generator, one))));
        Matrix<double> gram = jacobian * jacobian.Adjoint();
        double noise = Math.Max(flat * gram.LargestEntry(), Rounding * Rounding);
        Matrix<double> inverse = HermitianEigen.Apply(gram, square => square > noise ? 1 / square : 0) * jacobian;
        return rotation =>
        {
            for (int step = 0; step < MostSteps; step++)
            {
                double[] left = Numbers(to.Zip(from, (wanted, own) => wanted - rotation.Image(own)));
                Matrix<double> angles = inverse * new Matrix<double>(left.Length, 1, left);
                if (angles.Norm() < NoTurn) break;
                double share = Math.Min(1, LargestTurn * Math.Sqrt(Basis[0].Rows) / angles.Norm());
                rotation = Rotation.About(share * Combined(angles.Data)) * rotation;
            }
            return rotation;
        };
    }
}
