using Sgs.LinearAlgebra;

namespace Sgs.Operators;

/// <summary>
/// The sets of k modes among the first few. Terms that create k particles and annihilate k are a matrix between them.
/// </summary>
internal sealed class BodyBasis
{
    private readonly int modes, bodies;

    /// <summary>Each set as its bits, ascending.</summary>
    private readonly int[] sets;

    public BodyBasis(int modes, int bodies)
    {
        (this.modes, this.bodies) = (modes, bodies);
        sets = Indices.Where(1 << modes, bits => int.PopCount(bits) == bodies);
    }

    /// <summary>The number of particles that a term moves; zero if it changes their number.</summary>
    public static int BodiesOf(Term term) => term.Product.Change().Particles == 0 ? term.Product.Length / 2 : 0;

    public Matrix<Complex> MatrixOf(IEnumerable<Term> terms)
    {
        Matrix<Complex> matrix = new(sets.Length, sets.Length);
        int SetOf(Ladder[] ladders) => IndexOf(ladders.Sum(ladder => 1 << ladder.Mode));
        foreach ((Monomial product, Complex coefficient) in terms)
            matrix[SetOf(product.ToArray()[..bodies]), SetOf(product.ToArray()[bodies..])] += coefficient;
        return matrix;
    }

    /// <summary>The inverse of <see cref="MatrixOf"/>, without the entries up to a size.</summary>
    public IEnumerable<Term> TermsOf(Matrix<Complex> matrix, double noise) =>
        from row in Indices.Range(sets.Length)
        from column in Indices.Range(sets.Length)
        where matrix[row, column].Magnitude > noise
        let created = ModesOf(sets[row]).Select(Ladder.Create)
        let annihilated = ModesOf(sets[column]).Select(Ladder.Annihilate)
        select new Term(new Monomial([.. created, .. annihilated]), matrix[row, column]);

    /// <summary>How a unitary of the modes acts on the sets: its minors, by Laplace's expansion.</summary>
    public Matrix<Complex> Rotation(Matrix<Complex> unitary)
    {
        if (bodies == 1) return unitary;
        BodyBasis fewer = new(modes, bodies - 1);
        Matrix<Complex> minors = fewer.Rotation(unitary);
        (Mode Mode, int Others)[][] splits = Array.ConvertAll(sets, set =>
            Array.ConvertAll(ModesOf(set), mode => (mode, fewer.IndexOf(set ^ 1 << mode))));
        return Matrix<Complex>.Of(sets.Length, sets.Length, (row, column) =>
        {
            (Mode first, int rest) = splits[row][0];
            Complex sum = 0;
            foreach ((int j, (Mode mode, int others)) in splits[column].Index())
                sum += Scalar.Sign(j) * unitary[first, mode] * minors[rest, others];
            return sum;
        });
    }

    /// <summary>How Σ x c† c acts on the sets.</summary>
    public Matrix<Complex> Generator(Matrix<Complex> x)
    {
        static int SignOf(int set, int mode) => Scalar.Sign(int.PopCount(set & (1 << mode) - 1));
        Matrix<Complex> matrix = new(sets.Length, sets.Length);
        foreach ((int column, int set) in sets.Index())
            foreach (Mode from in ModesOf(set))
            {
                int rest = set ^ 1 << from;
                foreach (Mode to in ModesOf(~rest))
                    matrix[IndexOf(rest | 1 << to), column] += SignOf(rest, from) * SignOf(rest, to) * x[to, from];
            }
        return matrix;
    }

    private int IndexOf(int set) => Array.BinarySearch(sets, set);

    private Mode[] ModesOf(int set) => Array.FindAll(Mode.Range(modes), mode => (set >> mode & 1) == 1);
}
