using Sgs.LinearAlgebra;
using Sgs.Operators;

namespace Sgs;

/// <summary>
/// The rotations of spins and orbitals, about any axes and with time reversal, that keep an impurity and its bath. They
/// are sought among the interaction's own, and are known by random elements, which generate them all.
/// </summary>
internal sealed class Rotations
{
    /// <summary>Terms that move more sets of particles than this take too long to rotate.</summary>
    public const int MostSets = 400;

    /// <summary>What follows from exact symmetries is known to this share.</summary>
    public const double LeastNoise = 1e-9;

    private const double Rounding = Generators.Rounding;

    /// <summary>A matrix from a file of hoppings has a symmetry if it changes by less than this share.</summary>
    private const double OfFile = 1e-4;

    /// <summary>So many random elements are drawn of the continuous symmetries, and sought from each start.</summary>
    private const int Draws = 4, Searches = 12;

    private readonly Rng rng = new(0);
    private readonly BodyMatrix[] interaction = [];

    /// <summary>The same as <see cref="OneBody"/>, each of a size that makes its noise that of rounding.</summary>
    private readonly Matrix<Complex>[] weighted;

    /// <param name="modes">Those of the impurity.</param>
    /// <param name="terms">Its interaction.</param>
    /// <param name="exact">Its levels, and Δ(iω) at all scales.</param>
    /// <param name="rough">More of those, which come from a file with few digits.</param>
    public Rotations(int modes, Term[] terms, Matrix<Complex>[] exact, Matrix<Complex>[] rough)
    {
        (Modes, Interaction) = (modes, terms);
        Matrix<Complex>[] ofFile = Independent(rough, OfFile / 10), ofModel = Independent(exact, Rounding / 10);
        (OneBody, weighted) = ([.. ofModel, .. ofFile], [.. ofModel, .. ofFile.Select(one => Rounding / OfFile * one)]);
        KeepingInteraction = Continuous = new([Math.Pow(modes, -0.5) * Matrix<Complex>.Identity(modes)]);
        if (Math.Max(BodyMatrix.SizeOf(terms, modes), BodyBasis.CountOf(modes, 2)) > MostSets) return;

        interaction =
            [.. BodyMatrix.Of(terms, modes).Select(own => own with { Matrix = 1 / own.Matrix.Norm() * own.Matrix })];
        Generators ofInteraction = KeepingInteraction = Generators.All(modes).Annulling(OfInteraction);
        Continuous = ofInteraction.Annulling(OfOneBody);
        double tilt = rough.Length > 0 ? OfFile : 0;
        bool IsSymmetry(Rotation one) => Change(one) <= Rounding && KeepsInteraction(one) && KeepsAxes(one, tilt);

        Rotation[] plain = Rotation.Plain(modes);
        Rotation[] simple = [.. plain.Skip(1).Where(IsSymmetry), .. OfOrbitals()
            .Select(kind => kind.SelectMany(one => plain.Select(other => one * other)).FirstOrDefault(IsSymmetry))
            .OfType<Rotation>()];
        bool isReversible = simple.Any(one => one.Conjugates);
        IEnumerable<Rotation> starts = plain.Concat(plain.Select(one => OfOrbitals().First().First() * one))
            .Where(one => !(one.Conjugates && isReversible) && KeepsInteraction(one));
        Func<Rotation, Rotation> align = ofInteraction.Aligning(weighted, weighted, Generators.GramNoise);
        Rotation Search(Rotation start) => align(Rotation.About(ofInteraction.Random(rng)) * start);
        int searches = Continuous.Basis.Length < ofInteraction.Basis.Length ? Searches : 0;
        IEnumerable<Rotation> found = starts.SelectMany(start => Indices.Range(searches).Select(_ => Search(start)));
        IEnumerable<Rotation> drawn = Indices.Range(Draws).Select(_ => Rotation.About(Continuous.Random(rng)));
        Elements = Fewer([.. drawn.Concat(found).Where(IsSymmetry), .. simple]);
    }

    public int Modes { get; }
    public Term[] Interaction { get; }

    /// <summary>Hermitian matrices of at most unit size that span the levels and Δ(iω), but for the identity.</summary>
    public Matrix<Complex>[] OneBody { get; }

    public Generators Continuous { get; }

    /// <summary>The continuous symmetries of the interaction alone.</summary>
    public Generators KeepingInteraction { get; }

    public Rotation[] Elements { get; } = [];

    /// <summary>
    /// The share to which they are symmetries, and to which anything that follows from them is exact.
    /// </summary>
    public double Noise
    {
        get
        {
            const double Margin = 10;
            double Change(Rotation one) => OneBody.Select(own => (one.Image(own) - own).Norm()).Append(0).Max();
            return field > 0 ? field : field = Elements.Select(one => Margin * Change(one)).Append(LeastNoise).Max();
        }
    }

    public static Rotations Of(StarModel star)
    {
        const int Decades = 8;
        double widest = star.Levels.Select(level => Math.Abs(level.Energy)).Append(0).Max();
        IEnumerable<double> frequencies = Indices.Range(widest > 0 ? Decades : 0).Select(k => widest / Math.Pow(10, k));
        Matrix<Complex>[] oneBody =
            [star.Local.OneBody(star.Modes), .. frequencies.Select(omega => star.Hybridisation(new(0, omega)))];
        return new(star.Modes, Array.FindAll(star.Local.Terms, term => term.Product.Length > 2), oneBody, []);
    }

    public bool KeepsInteraction(Rotation rotation) =>
        interaction.All(part => (rotation.Image(part).Matrix - part.Matrix).Norm() <= Rounding);

    /// <summary>The mean of an operator on the impurity over them.</summary>
    public Operator Mean(Operator value)
    {
        TermSum mean = new();
        foreach (BodyMatrix part in BodyMatrix.Of(value.Terms, Modes))
        {
            BodyMatrix own = part with { Matrix = Rotation.Mean(part.Matrix, Elements.Select(one => one.On(part))) };
            mean.Add([.. own.Terms(Noise * part.Matrix.LargestEntry())], 1);
        }
        return new(mean.ToArray(), false);
    }

    /// <summary>
    /// For a Hermitian operator A, Hermitian operators B whose sum of B ⊗ B is the mean of A ⊗ A. Their responses add
    /// up to the mean of its own. For Sz they are the three components of the spin over √3.
    /// </summary>
    public Operator[] Components(Operator value)
    {
        const double New = 1e-3, NoWeight = 1e-8;
        BodyMatrix[] parts = BodyMatrix.Of(value.Terms.Where(term => term.Product.Length > 0), Modes);
        if (parts.Length == 0 || Elements.Length == 0) return [value];
        static double Dot(Matrix<Complex>[] a, Matrix<Complex>[] b) =>
            a.Zip(b, (x, y) => Vectors.Dot<Complex>(x.Data, y.Data).Real).Sum();
        static Matrix<Complex>[] Plus(Matrix<Complex>[] a, double factor, Matrix<Complex>[] b) =>
            [.. a.Zip(b, (x, y) => x.Copy().Add(factor, y))];

        // An orthonormal basis of all its images, with the image of each under every element.
        Matrix<Complex>[] own = Array.ConvertAll(parts, part => part.Matrix), zero = Plus(own, -1, own);
        double size = Math.Sqrt(Dot(own, own));
        List<Matrix<Complex>[]> basis = [Plus(zero, 1 / size, own)];
        List<Matrix<Complex>[][]> images = [];
        var maps = Array.ConvertAll(Elements, element => Array.ConvertAll(parts, element.On));
        for (int next = 0; next < basis.Count; next++)
        {
            images.Add([.. maps.Select(map => map.Zip(basis[next], (of, matrix) => of(matrix)).ToArray())]);
            foreach (Matrix<Complex>[] image in images[^1])
            {
                Matrix<Complex>[] rest = basis.Aggregate(image, (left, unit) => Plus(left, -Dot(unit, left), unit));
                if (Math.Sqrt(Dot(rest, rest)) is > New and double norm) basis.Add(Plus(zero, 1 / norm, rest));
            }
        }
        int n = basis.Count;
        Func<Matrix<double>, Matrix<double>> InBasis(int element)
        {
            Matrix<double> turn = Matrix<double>.Of(n, n, (i, j) => Dot(basis[i], images[j][element]));
            return matrix => turn * matrix * turn.Adjoint();
        }
        Matrix<double> first = Matrix<double>.Of(n, n, (i, j) => i + j == 0 ? 1 : 0);
        (double[] weights, Matrix<double> vectors) =
            HermitianEigen.Decompose(Rotation.Mean(first, Indices.Range(Elements.Length).Select(InBasis)));
        Operator Component(int k)
        {
            double factor = size * Math.Sqrt(weights[k]);
            Matrix<Complex>[] sum =
                Indices.Range(n).Aggregate(zero, (all, i) => Plus(all, factor * vectors[i, k], basis[i]));
            return BodyMatrix.Sum(parts.Zip(sum, (part, matrix) => part with { Matrix = matrix }), Noise);
        }
        return [.. Indices.Where(n, k => weights[k] > NoWeight).Select(Component)];
    }

    /// <summary>What each Hermitian part adds to those before it. It keeps its size, and so its noise.</summary>
    private Matrix<Complex>[] Independent(Matrix<Complex>[] matrices, double noise)
    {
        List<Matrix<Complex>> found = [Matrix<Complex>.Identity(Modes)];
        foreach (Matrix<Complex> matrix in matrices.Where(one => one.Norm() > 0))
            foreach (Complex phase in new[] { Complex.One, Complex.ImaginaryOne })
            {
                Matrix<Complex> half = new Matrix<Complex>(Modes, Modes).Add(0.5 * phase / matrix.Norm(), matrix);
                Matrix<Complex> rest = half + half.Adjoint();
                foreach (Matrix<Complex> known in found.Where(one => one.Norm() >= rest.Norm()))
                    rest.Add(-known.TraceTimes(rest).Real / Math.Pow(known.Norm(), 2), known);
                if (rest.Norm() > noise) found.Add(rest);
            }
        return [.. found.Skip(1)];
    }

    /// <summary>For each orbital its change of sign, and its exchanges with the later ones.</summary>
    private IEnumerable<IEnumerable<Rotation>> OfOrbitals()
    {
        Rotation Swap(int a, int b) =>
            Rotation.Signed(Modes, mode => mode / 2 == a || mode / 2 == b ? mode ^ 2 * (a ^ b) : mode, _ => 1);
        foreach (int a in Indices.Range(Modes / 2))
        {
            yield return [Rotation.Signed(Modes, mode => mode, mode => mode / 2 == a ? -1 : 1)];
            yield return Indices.Range(Modes / 2 - a - 1, a + 1).Select(b => Swap(a, b));
        }
    }

    /// <summary>A product of a random half of the elements leaves any subgroup half of the time.</summary>
    private Rotation[] Fewer(Rotation[] all)
    {
        const int Spare = 16;
        Rotation Product(int _) => all.Where(_ => rng.Below(2) == 1).Aggregate(all[0], (a, b) => a * b);
        return all.Length <= Modes + Spare ? all : [.. all[..Draws], .. Indices.Range(Modes + Spare).Select(Product)];
    }

    private double[] OfInteraction(Matrix<Complex> generator) => Generators.Numbers(
        interaction.Select(part => Generators.Derivative(part.Created.Generator(generator), part.Matrix)));

    private double[] OfOneBody(Matrix<Complex> generator) =>
        Generators.Numbers(weighted.Select(one => Generators.Derivative(generator, one)));

    /// <summary>A small turn of a very weak field changes next to nothing, but many would reverse it.</summary>
    private bool KeepsAxes(Rotation rotation, double tilt)
    {
        const double LeastTilt = 1e-6;
        Matrix<Complex> image = rotation.Image(Continuous.Random(rng));
        return (image - Continuous.Projected(image)).Norm() <= Math.Max(tilt, LeastTilt) * image.Norm();
    }

    private double Change(Rotation rotation) =>
        weighted.Select(one => (rotation.Image(one) - one).Norm()).Append(0).Max();
}
