using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Operators;

namespace Sgs.Sums;

/// <summary>
/// The part of ⟨V V⟩ in which all four operators of one quartic term contract with those of the other:
/// Σ_tu v_t v_u det ⟨o_t,i o_u,j⟩. The sum over u is a change of basis of the antisymmetric tensor of V, which costs
/// the fifth power of the modes where V² has their eighth.
/// </summary>
internal sealed class FourLineDiagram<T> where T : unmanaged, INumberBase<T>
{
    private const int Legs = 4;

    private readonly ActiveSpace<T> space;
    private readonly List<Group> groups = [];

    public FourLineDiagram(ActiveSpace<T> space)
    {
        this.space = space;
        Term[] quartic = Array.FindAll(space.Interaction, term => term.Product.Length == Legs);
        int[][] permutations = [.. Indices.Range(1 << 2 * Legs)
            .Select(code => Array.ConvertAll(Indices.Range(Legs), leg => code >> 2 * leg & 3))
            .Where(order => order.Distinct().Count() == Legs)];
        foreach (IGrouping<string, Term> alike in quartic.GroupBy(term => string.Join(' ', KindsOf(term))))
        {
            Kind[] kinds = KindsOf(alike.First());
            int[] sizes = Array.ConvertAll(kinds, kind => space.Blocks[kind.Block].ImpurityRows);
            T[] partners = new T[sizes.Aggregate(1, (product, size) => checked(product * size))];
            foreach (Term term in quartic)
                foreach (int[] order in permutations)
                {
                    Ladder[] ladders = Array.ConvertAll(order, leg => term.Product[leg]);
                    if (!Indices.Range(Legs).All(leg => KindOf(ladders[leg].Adjoint) == kinds[leg])) continue;
                    T coefficient = Scalar.From<T>(term.Coefficient);
                    partners[Offset(ladders, sizes)] = coefficient.Times(Indices.PermutationSign(order));
                }
            int[] offsets = [.. alike.Select(term => Offset(term.Product.ToArray(), sizes))];
            T[] coefficients = [.. alike.Select(term => Scalar.From<T>(term.Coefficient))];
            groups.Add(new Group(kinds, partners, offsets, coefficients));
        }
    }

    public T Value(Matrix<T>[] densities)
    {
        T sum = T.Zero;
        foreach (Group group in groups)
        {
            // Each step changes the basis of the first index and moves it to the end.
            T[] tensor = group.Partners;
            foreach (Kind kind in group.Kinds)
            {
                Matrix<T> contractions = Contractions(kind, densities[kind.Block]);
                Matrix<T> unfolded = new(contractions.Columns, tensor.Length / contractions.Columns, tensor);
                tensor = (contractions * unfolded).Transpose().Data;
            }
            for (int t = 0; t < group.Offsets.Length; t++) sum += group.Coefficients[t] * tensor[group.Offsets[t]];
        }
        return sum;
    }

    /// <summary>⟨o_i o'_j⟩ between the operators of a kind and those that they contract with.</summary>
    private Matrix<T> Contractions(Kind kind, Matrix<T> density)
    {
        int m = space.Blocks[kind.Block].ImpurityRows;
        if (space.Paired) return Matrix<T>.Of(m, m, (i, j) => density[j, Nambu.Conjugate(i)]);
        if (kind.Creates) return Matrix<T>.Of(m, m, (i, j) => density[j, i]);
        return Matrix<T>.Of(m, m, (i, j) => (i == j ? T.One : T.Zero) - density[i, j]);
    }

    private Kind KindOf(Ladder ladder) => new(space.Locate(ladder).Block, !space.Paired && ladder.Creates);

    private Kind[] KindsOf(Term term) => Array.ConvertAll(term.Product.ToArray(), KindOf);

    private int Offset(Ladder[] ladders, int[] sizes)
    {
        int offset = 0;
        for (int leg = 0; leg < Legs; leg++) offset = offset * sizes[leg] + space.Locate(ladders[leg]).Row;
        return offset;
    }

    private readonly record struct Kind(int Block, bool Creates);

    /// <summary>
    /// The terms whose operators are of the same kinds, and the tensor of all that contract with them.
    /// </summary>
    private sealed record Group(Kind[] Kinds, T[] Partners, int[] Offsets, T[] Coefficients);
}
