using Sgs.LinearAlgebra;
using Sgs.Operators;

namespace Sgs;

/// <summary>A unitary of the impurity's modes, which may follow a complex conjugation, as in time reversal.</summary>
internal sealed record Rotation(Matrix<Complex> Unitary, bool Conjugates)
{
    /// <summary>The operator that has, in a symmetric state, the expectation value of the one given.</summary>
    public Matrix<Complex> Image(Matrix<Complex> matrix) =>
        Unitary * (Conjugates ? matrix.Transpose() : matrix) * Unitary.Adjoint();

    public Rotation On(BodyBasis basis) => this with { Unitary = basis.Rotation(Unitary) };
}

/// <summary>
/// The rotations of spins and orbitals, about any axes and with time reversal, that keep an impurity and its bath. They
/// are sought among the interaction's own, and are known by random elements, which generate them all.
/// </summary>
internal sealed class Rotations
{
    /// <summary>The sets of more particles than this are too many to rotate.</summary>
    public const int MostBodies = 3;

    /// <summary>What changes by no more than this share is kept, since only rounding is as small.</summary>
    private const double Rounding = 1e-11;

    /// <summary>So many random elements are drawn of the continuous symmetries, and sought from each start.</summary>
    private const int Draws = 4, Searches = 12;

    /// <summary>A search turns by at most this angle in a step, and gives up after so many.</summary>
    private const double LargestTurn = 0.7;
    private const int MostSteps = 60;

    /// <summary>The eigenvalues of a Gram matrix are rounding below this share of the largest.</summary>
    private const double GramNoise = 1e-10;

    private readonly int modes;
    private readonly Rng rng = new(0);
    private readonly (BodyBasis Basis, Matrix<Complex> Matrix)[] interaction;

    /// <summary>The levels and Δ(iω) at all scales, as Hermitian matrices of about unit size.</summary>
    private readonly Matrix<Complex>[] oneBody;
    private readonly Rotation[] elements;

    public Rotations(ImpurityProblem problem)
    {
        modes = 2 * problem.Bath.Orbitals;
        interaction = [.. Parts(problem.Local.Terms.Where(term => term.Product.Length > 2))
            .Select(part => (part.Basis, 1 / part.Matrix.Norm() * part.Matrix))];
        oneBody = OneBody(problem);
        Matrix<Complex>[] ofInteraction = Annulling(Hermitian(), OfInteraction);
        Matrix<Complex>[] continuous = Annulling(ofInteraction, OfOneBody);
        Matrix<Complex> identity = Matrix<Complex>.Identity(modes);
        Matrix<Complex> flip = Matrix<Complex>.Of(modes, modes, (a, b) => a == (b ^ 1) ? Scalar.Sign(b) : 0);
        Rotation[] starts = [new(identity, false), new(identity, true), new(flip, false), new(flip, true)];
        Func<Rotation, Rotation> align = Aligning(ofInteraction);
        IEnumerable<Rotation> drawn = Indices.Range(Draws).Select(_ => Turned(starts[0], Random(continuous)));
        IEnumerable<Rotation> found = starts.Where(KeepsInteraction)
            .SelectMany(start => Indices.Range(Searches).Select(_ => align(Turned(start, Random(ofInteraction)))));
        bool IsSymmetry(Rotation one) => Change(one) <= Rounding && KeepsInteraction(one) && KeepsAxes(one, continuous);
        elements = [.. drawn.Concat(found).Where(IsSymmetry)];
    }

    /// <summary>The mean of an operator on the impurity over them.</summary>
    public Operator Mean(Operator value)
    {
        TermSum mean = new();
        mean.Add(Array.FindAll(value.Terms, term => BodyBasis.BodiesOf(term) == 0), 1);
        foreach ((BodyBasis basis, Matrix<Complex> matrix) in Parts(value.Terms))
        {
            // The mean with one image keeps what is invariant, and shrinks the rest.
            Rotation[] all = Array.ConvertAll(elements, element => element.On(basis));
            double noise = 10 * Rounding * matrix.Norm();
            Matrix<Complex> now = matrix, before;
            do now = all.Aggregate(before = now, (own, element) => 0.5 * (own + element.Image(own)));
            while ((now - before).Norm() > noise);
            mean.Add([.. basis.TermsOf(now, noise)], 1);
        }
        return new(mean.ToArray(), false);
    }

    private static Rotation Turned(Rotation start, Matrix<Complex> generator)
    {
        (double[] angles, Matrix<Complex> axes) = HermitianEigen.Decompose(generator);
        Complex Entry(int a, int k) => axes[a, k] * Complex.FromPolarCoordinates(1, angles[k]);
        Matrix<Complex> turn = Matrix<Complex>.Of(axes.Rows, axes.Rows, Entry) * axes.Adjoint();
        return start with { Unitary = turn * start.Unitary };
    }

    private static Matrix<Complex> Combined(Matrix<Complex>[] basis, double[] weights) =>
        basis.Zip(weights, (one, weight) => weight * one).Aggregate((a, b) => a + b);

    private static double[] Numbers(IEnumerable<Matrix<Complex>> matrices) =>
        [.. matrices.SelectMany(matrix => matrix.Data.AsSpan().AsReal().ToArray())];

    private static Matrix<Complex> Times(Complex factor, Matrix<Complex> matrix) =>
        new Matrix<Complex>(matrix.Rows, matrix.Columns).Add(factor, matrix);

    private static Matrix<Complex> Derivative(Matrix<Complex> generator, Matrix<Complex> matrix) =>
        Times(Complex.ImaginaryOne, generator * matrix - matrix * generator);

    private static Matrix<double> Jacobian(Matrix<Complex>[] generators, Func<Matrix<Complex>, double[]> change)
    {
        double[][] rows = Array.ConvertAll(generators, generator => change(generator));
        Matrix<double> jacobian = new(rows.Length, rows[0].Length);
        foreach ((int j, double[] row) in rows.Index()) row.CopyTo(jacobian.Row(j));
        return jacobian;
    }

    /// <summary>
    /// The combinations of generators that change nothing. Each pass sees five more decades, down to the weakest field.
    /// </summary>
    private static Matrix<Complex>[] Annulling(Matrix<Complex>[] generators, Func<Matrix<Complex>, double[]> change)
    {
        Matrix<double> jacobian = Jacobian(generators, change);
        (double[] squares, Matrix<double> vectors) = HermitianEigen.Decompose(jacobian * jacobian.Adjoint());
        if (squares[^1] <= Rounding * Rounding) return generators;
        int[] least = Indices.Where(squares.Length, k => squares[k] <= GramNoise * squares[^1]);
        return Annulling([.. least.Select(k => Combined(generators, vectors.ColumnRange(k, 1).Data))], change);
    }

    private static Matrix<Complex>[] OneBody(ImpurityProblem problem)
    {
        const int Decades = 8;
        Ladder[] rows = Array.ConvertAll(Mode.Range(2 * problem.Bath.Orbitals), Ladder.Annihilate);
        double widest = problem.Bath.Channels.SelectMany(channel => channel.Band.Frequencies).Max(Math.Abs);
        Matrix<Complex>[] all =
        [
            problem.Local.OneBody(rows.Length),
            .. Indices.Range(Decades).Select(k => problem.Bath.Hybridisation(rows, new(0, widest / Math.Pow(10, k)))!),
        ];
        return [..
            from matrix in all
            where matrix.Norm() > 0
            from phase in new[] { Complex.One, Complex.ImaginaryOne }
            let half = Times(0.5 * phase / matrix.Norm(), matrix)
            select half + half.Adjoint()];
    }

    private IEnumerable<(BodyBasis Basis, Matrix<Complex> Matrix)> Parts(IEnumerable<Term> terms) =>
        from alike in terms.GroupBy(BodyBasis.BodiesOf)
        where alike.Key > 0
        let basis = new BodyBasis(modes, alike.Key)
        select (basis, basis.MatrixOf(alike));

    /// <summary>An orthonormal basis of all generators.</summary>
    private Matrix<Complex>[] Hermitian() => Array.ConvertAll(Indices.Range(modes * modes), entry =>
    {
        Matrix<Complex> half = new(modes, modes);
        half.Data[entry] = new Complex(0.5, 0.5);
        return half + half.Adjoint();
    });

    private double[] OfInteraction(Matrix<Complex> generator) =>
        [0, .. Numbers(interaction.Select(part => Derivative(part.Basis.Generator(generator), part.Matrix)))];

    private double[] OfOneBody(Matrix<Complex> generator) => Numbers(oneBody.Select(one => Derivative(generator, one)));

    private Matrix<Complex> Random(Matrix<Complex>[] generators) =>
        Combined(generators, Array.ConvertAll(generators, _ => modes * rng.Gaussian()));

    private bool KeepsInteraction(Rotation rotation) =>
        interaction.All(part => (rotation.On(part.Basis).Image(part.Matrix) - part.Matrix).Norm() <= Rounding);

    /// <summary>A small turn of a very weak field changes next to nothing, but many would reverse it.</summary>
    private bool KeepsAxes(Rotation rotation, Matrix<Complex>[] generators)
    {
        const double Tilt = 1e-6;
        Matrix<Complex> image = rotation.Image(Random(generators));
        Matrix<Complex> inside = Combined(generators, Array.ConvertAll(generators, one => one.TraceTimes(image).Real));
        return (image - inside).Norm() <= Tilt * image.Norm();
    }

    private double Change(Rotation rotation) => oneBody.Max(one => (rotation.Image(one) - one).Norm());

    /// <summary>Turns a rotation until it keeps the one-body matrices, by the method of Gauss and Newton.</summary>
    private Func<Rotation, Rotation> Aligning(Matrix<Complex>[] generators)
    {
        Matrix<double> jacobian = Jacobian(generators, OfOneBody), gram = jacobian * jacobian.Adjoint();
        double noise = Math.Max(GramNoise * gram.LargestEntry(), Rounding * Rounding);
        Matrix<double> inverse = HermitianEigen.Apply(gram, square => square > noise ? 1 / square : 0) * jacobian;
        return rotation =>
        {
            for (int step = 0; step < MostSteps && Change(rotation) > Rounding / 100; step++)
            {
                double[] left = Numbers(oneBody.Select(one => one - rotation.Image(one)));
                Matrix<double> angles = inverse * new Matrix<double>(left.Length, 1, left);
                double share = Math.Min(1, LargestTurn * Math.Sqrt(modes) / angles.Norm());
                rotation = Turned(rotation, share * Combined(generators, angles.Data));
            }
            return rotation;
        };
    }
}
