using Sgs.LinearAlgebra;

namespace Sgs.Operators;

/// <summary>The sets of k modes among the first few, on which rotations of the modes act as matrices.</summary>
internal sealed class BodyBasis
{
    private readonly int modes, bodies;

    /// <summary>Each set as its bits, ascending.</summary>
    private readonly long[] sets;

    public BodyBasis(int modes, int bodies)
    {
        static IEnumerable<long> Sets(int among, int count) => count == 0
            ? [0]
            : Indices.Range(among).SelectMany(last => Sets(last, count - 1).Select(rest => rest | 1L << last));
        (this.modes, this.bodies) = (modes, bodies);
        sets = [.. Sets(modes, bodies).Order()];
    }

    public int Count => sets.Length;

    /// <summary>How many sets there are, without listing them.</summary>
    public static double CountOf(int modes, int bodies) =>
        Indices.Range(bodies).Aggregate(1.0, (count, k) => count * (modes - k) / (k + 1));

    public int IndexOf(IEnumerable<Ladder> ladders) => IndexOf(ladders.Sum(ladder => 1L << ladder.Mode));

    public Mode[] ModesAt(int index) => ModesOf(sets[index]);

    /// <summary>How a unitary of the modes acts on the sets: its minors, by Laplace's expansion.</summary>
    public Matrix<Complex> Rotation(Matrix<Complex> unitary)
    {
        if (bodies <= 1) return bodies == 1 ? unitary : Matrix<Complex>.Identity(1);
        BodyBasis fewer = new(modes, bodies - 1);
        Matrix<Complex> minors = fewer.Rotation(unitary);
        (Mode Mode, int Others)[][] splits = Array.ConvertAll(sets, set =>
            Array.ConvertAll(ModesOf(set), mode => (mode, fewer.IndexOf(set ^ 1L << mode))));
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
        static int SignOf(long set, int mode) => Scalar.Sign(long.PopCount(set & (1L << mode) - 1));
        Matrix<Complex> matrix = new(sets.Length, sets.Length);
        foreach ((int column, long set) in sets.Index())
            foreach (Mode from in ModesOf(set))
            {
                long rest = set ^ 1L << from;
                foreach (Mode to in ModesOf(~rest))
                    matrix[IndexOf(rest | 1L << to), column] += SignOf(rest, from) * SignOf(rest, to) * x[to, from];
            }
        return matrix;
    }

    private int IndexOf(long set) => Array.BinarySearch(sets, set);

    private Mode[] ModesOf(long set) => Array.FindAll(Mode.Range(modes), mode => (set >> mode & 1) == 1);
}
