using Sgs.LinearAlgebra;
using Sgs.Operators;

namespace Sgs.Baths;

/// <summary>
/// A signed permutation of the active ladder operators, which may exchange particles and holes. Such maps compose
/// without rounding, so projectors built from them are exact.
/// </summary>
internal sealed record Symmetry(Ladder[] Targets, int[] Signs)
{
    public static Symmetry Identity(int modes) => Diagonal(new bool[modes]);

    /// <summary>(−1) to the number of particles in the marked modes.</summary>
    public static Symmetry Diagonal(bool[] marked)
    {
        Ladder[] ladders = Ladder.Range(2 * marked.Length);
        return new Symmetry(ladders, Array.ConvertAll(ladders, ladder => marked[ladder.Mode] ? -1 : 1));
    }

    public Symmetry Then(Symmetry next) => new(
        Array.ConvertAll(Targets, target => next.Targets[target]),
        Array.ConvertAll(Indices.Range(Signs.Length), ladder => Signs[ladder] * next.Signs[Targets[ladder]]));

    /// <summary>Whether two operators differ by no more than rounding.</summary>
    public static bool AreEqual(Term[] first, Term[] second, int sign = 1)
    {
        const double Rounding = 1e-12;
        TermSum sum = new();
        sum.Add(first, 1);
        sum.Add(second, -sign);
        double noise = Rounding * first.Select(term => term.Coefficient.Magnitude).Append(0).Max();
        return sum.ToArray().All(left => left.Coefficient.Magnitude <= noise);
    }

    /// <summary>Whether it turns an operator into its negative.</summary>
    public bool Reverses(Term[] terms) => AreEqual(terms, Image(terms), sign: -1);

    public Term[] Image(Term[] terms)
    {
        TermSum sum = new();
        foreach ((Monomial product, Complex coefficient) in terms)
        {
            Ladder[] ladders = product.ToArray();
            int sign = ladders.Aggregate(1, (all, ladder) => all * Signs[ladder]);
            sum.AddUnordered(Array.ConvertAll(ladders, ladder => Targets[ladder]), sign * coefficient);
        }
        return sum.ToArray();
    }

    /// <summary>The image of a state in which each mode is filled or empty.</summary>
    public bool[] Image(bool[] occupied)
    {
        bool[] image = new bool[occupied.Length];
        for (int mode = 0; mode < image.Length; mode++)
        {
            Ladder target = Targets[Ladder.Annihilate(new Mode(mode))];
            image[target.Mode] = occupied[mode] != target.Creates;
        }
        return image;
    }

    /// <summary>
    /// The image of a one-body operator that is given by a matrix for each block, short of a constant.
    /// </summary>
    public Matrix<T>[] Transform<T>(Matrix<T>[] matrices, ActiveSpace<T> space) where T : unmanaged, INumberBase<T>
    {
        Matrix<T>[] images = [.. matrices];
        foreach ((ActiveBlock<T> block, Matrix<T> matrix) in space.Blocks.Zip(matrices))
        {
            if (block.Rows == 0) continue;
            Ladder[] ladders = Array.ConvertAll(Indices.Range(block.Rows), block.LadderOf);
            int[] rows = Array.ConvertAll(ladders, ladder => space.Locate(Targets[ladder]).Row);
            Ladder first = Targets[ladders[0]];
            Matrix<T> image = images[space.Locate(first).Block] = new(block.Rows, block.Rows);
            for (int i = 0; i < rows.Length; i++)
                for (int j = 0; j < rows.Length; j++)
                {
                    int sign = Signs[ladders[i]] * Signs[ladders[j]];
                    if (first.Creates) image[rows[j], rows[i]] = matrix[i, j].Times(-sign);
                    else image[rows[i], rows[j]] = matrix[i, j].Times(sign);
                }
        }
        return images;
    }
}
