using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Operators;

namespace Sgs.Trees;

/// <summary>
/// The active Hamiltonian as the leaves' own one-body parts plus words. The words are expanded about the Hartree
/// densities, so that the leaves hold the mean field and their energies are a good preconditioner.
/// </summary>
internal sealed class LeafTerms<T> where T : unmanaged, INumberBase<T>
{
    /// <summary>A coefficient below this share of the scale is what rounding left of a zero.</summary>
    public const double Noise = 1e-13;

    private readonly Leaf<T>[] leaves;
    private readonly double noise;
    private readonly WordWriter<T> writer;

    /// <summary>Adds the ports, the densities and the one-body parts to the leaves.</summary>
    public LeafTerms(ActiveSpace<T> space, Leaf<T>[] leaves)
    {
        this.leaves = leaves;
        noise = Noise * space.Scale;
        writer = new WordWriter<T>(leaves);
        List<WordTerm<T>> plain = [.. space.Interaction.Select(writer.Plain), .. OneBodyTerms(space)];
        Hartree.SetDensities(space, leaves, plain);
        foreach ((Word word, T coefficient) in writer.Expand(plain))
        {
            if (word.IsEmpty) Constant += coefficient.Re();
            else if (word.Letters is [var only] && leaves[only.Leaf] is { Kind: LeafKind.Flavour } flavour)
            {
                flavour.OneBody[0, 0] += coefficient;
                Constant -= coefficient.Re() * flavour.Density;
            }
            else if (coefficient.Abs() > noise) Terms.Add(new(word, coefficient));
        }
    }

    /// <summary>The words on several leaves, and those on a moment.</summary>
    public List<WordTerm<T>> Terms { get; } = [];

    public double Constant { get; }

    private static WordTerm<T> Hopping(Letter to, Letter from, T amplitude)
    {
        (Word word, int sign) = Word.Of(to.Adjoint, from);
        return new WordTerm<T>(word, amplitude.Times(sign));
    }

    private List<WordTerm<T>> OneBodyTerms(ActiveSpace<T> space)
    {
        Matrix<T> h = new(space.Modes, space.Modes);
        foreach (ActiveBlock<T> block in space.Blocks) h.Put(block.Offset, block.Offset, block.Hamiltonian);
        List<WordTerm<T>> terms = [];
        foreach ((int g, Leaf<T> leaf) in leaves.Index())
        {
            Matrix<T> applied = h * leaf.Basis;
            if (leaf.Kind == LeafKind.Moment) terms.AddRange(FieldOnMoment(leaf, h));
            if (leaf.Kind != LeafKind.Flavour) continue;
            leaf.OneBody.Add(T.One, leaf.Basis.AdjointTimes(applied));
            for (int f = 0; f < g; f++)
                foreach ((Letter to, Letter from, T amplitude) in Hops(f, g, leaves[f].Basis.AdjointTimes(applied)))
                    terms.AddRange(Hopping(to, from, amplitude), Hopping(from, to, amplitude.Conj()));
        }
        return terms;
    }

    private IEnumerable<WordTerm<T>> FieldOnMoment(Leaf<T> moment, Matrix<T> h)
    {
        Mode[] modes = [Flavours.ImpurityMode(moment.Basis, 0), Flavours.ImpurityMode(moment.Basis, 1)];
        foreach (Mode to in modes)
            foreach (Mode from in modes)
            {
                Monomial hop = new(Ladder.Create(to), Ladder.Annihilate(from));
                yield return writer.Plain(new Term(hop, h[to, from].ToComplex()));
            }
    }

    /// <summary>
    /// Σ K_ij a†_i b_j between two flavours, as few products of ports: each impurity mode with the other's bath, and
    /// whatever joins the two baths.
    /// </summary>
    private IEnumerable<(Letter To, Letter From, T Amplitude)> Hops(int f, int g, Matrix<T> k)
    {
        Letter Impurity(int leaf) => new(leaf, 0, LetterKind.Annihilate);
        if (k[0, 0].Abs() > noise) yield return (Impurity(f), Impurity(g), k[0, 0]);
        k[0, 0] = T.Zero;
        if (AddPort(g, k.Row(0).ToArray()) is (var fromBath, var strength))
            yield return (Impurity(f), fromBath, strength);
        k.Row(0).Clear();
        if (AddPort(f, k.ColumnRange(0, 1).Conjugate().Data) is (var toBath, var size))
            yield return (toBath, Impurity(g), size);
        for (int i = 0; i < k.Rows; i++) k[i, 0] = T.Zero;

        Matrix<T> directions = k.Orthonormalise(noise);
        Matrix<T> partners = directions.AdjointTimes(k);
        for (int r = 0; r < directions.Columns; r++)
        {
            if (AddPort(g, partners.Row(r).ToArray()) is not (var from, var amplitude)) continue;
            leaves[f].Ports.Add(directions.ColumnRange(r, 1).Conjugate().Data);
            yield return (new Letter(f, leaves[f].Ports.Count - 1, LetterKind.Annihilate), from, amplitude);
        }
    }

    private (Letter Port, T Norm)? AddPort(int leaf, T[] combination)
    {
        double norm = Vectors.Norm<T>(combination);
        if (norm <= noise) return null;
        leaves[leaf].Ports.Add(Array.ConvertAll(combination, entry => entry.Times(1 / norm)));
        return (new Letter(leaf, leaves[leaf].Ports.Count - 1, LetterKind.Annihilate), Scalar.From<T>(norm));
    }
}
