using Sgs.LinearAlgebra;
using Sgs.Operators;

namespace Sgs;

/// <summary>A unitary of some modes, which may follow a complex conjugation, as in time reversal.</summary>
internal sealed record Rotation(Matrix<Complex> Unitary, bool Conjugates = false)
{
    /// <summary>A mean is found once a round changes it by less than this share, or after so many rounds.</summary>
    private const double Settled = 1e-13;
    private const int MostRounds = 300;

    public Rotation Inverse => this with { Unitary = Conjugates ? Unitary.Transpose() : Unitary.Adjoint() };

    /// <summary>The second, and then the first.</summary>
    public static Rotation operator *(Rotation a, Rotation b) =>
        new(a.Unitary * (a.Conjugates ? b.Unitary.Conjugate() : b.Unitary), a.Conjugates != b.Conjugates);

    public static Rotation Identity(int modes) => new(Matrix<Complex>.Identity(modes));

    /// <summary>Each mode goes to a target, with a sign.</summary>
    public static Rotation Signed(int modes, Func<int, int> target, Func<int, int> sign) =>
        new(Matrix<Complex>.Of(modes, modes, (a, b) => a == target(b) ? sign(b) : 0));

    /// <summary>The identity, a half turn of the spins, the complex conjugation, and time reversal.</summary>
    public static Rotation[] Plain(int modes)
    {
        Rotation flip = Signed(modes, a => a ^ 1, a => Scalar.Sign(a));
        Rotation conjugation = Identity(modes) with { Conjugates = true };
        return [Identity(modes), flip, conjugation, flip * conjugation];
    }

    /// <summary>exp(i generator).</summary>
    public static Rotation About(Matrix<Complex> generator)
    {
        (double[] angles, Matrix<Complex> axes) = HermitianEigen.Decompose(generator);
        Complex Entry(int a, int k) => axes[a, k] * Complex.FromPolarCoordinates(1, angles[k]);
        return new(Matrix<Complex>.Of(axes.Rows, axes.Rows, Entry) * axes.Adjoint());
    }

    /// <summary>
    /// The mean over the group that some maps generate. The mean with one image keeps what is invariant, and shrinks
    /// the rest. Maps that are symmetries only roughly shrink all a little, so a round that gains nothing is the last.
    /// </summary>
    public static Matrix<T> Mean<T>(Matrix<T> matrix, IEnumerable<Func<Matrix<T>, Matrix<T>>> maps)
        where T : unmanaged, INumberBase<T>
    {
        const double NoGain = 0.999;
        Func<Matrix<T>, Matrix<T>>[] all = [.. maps];
        double noise = Settled * matrix.Norm(), earlier = double.PositiveInfinity;
        for (int round = 0; round < MostRounds; round++)
        {
            Matrix<T> next = all.Aggregate(matrix, (own, map) => 0.5 * (own + map(own)));
            double change = (next - matrix).Norm();
            if (change <= noise || change > NoGain * earlier) return next;
            (matrix, earlier) = (next, change);
        }
        return matrix;
    }

    /// <summary>That of a one-body matrix, such as the levels or G(z), over the group of some rotations.</summary>
    public static Matrix<Complex> Mean(Matrix<Complex> matrix, IEnumerable<Rotation> rotations) =>
        Mean(matrix, rotations.Select(one => (Func<Matrix<Complex>, Matrix<Complex>>)one.Image));

    /// <summary>The operator that has, in a symmetric state, the expectation value of the one given.</summary>
    public Matrix<Complex> Image(Matrix<Complex> matrix) =>
        Unitary * (Conjugates ? matrix.Transpose() : matrix) * Unitary.Adjoint();

    /// <summary>
    /// The same for matrices like that of some terms. Those that change the number are a Hermitian sum's.
    /// </summary>
    public Func<Matrix<Complex>, Matrix<Complex>> On(BodyMatrix part)
    {
        Rotation left = this with { Unitary = part.Created.Rotation(Unitary) };
        if (part.Created == part.Annihilated) return left.Image;
        Matrix<Complex> right = part.Annihilated.Rotation(Unitary).Adjoint();
        return matrix => left.Unitary * (Conjugates ? matrix.Conjugate() : matrix) * right;
    }

    public BodyMatrix Image(BodyMatrix part) => part with { Matrix = On(part)(part.Matrix) };
}
