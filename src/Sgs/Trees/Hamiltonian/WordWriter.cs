using Sgs.LinearAlgebra;
using Sgs.Operators;

namespace Sgs.Trees;

/// <summary>Writes terms in the active problem's ladder operators as words.</summary>
/// <param name="leaves">Their densities are read when words are expanded.</param>
internal sealed class WordWriter<T>(Leaf<T>[] leaves) where T : unmanaged, INumberBase<T>
{
    /// <summary>The letter of each mode that is a port by itself.</summary>
    private readonly Dictionary<Mode, Letter> annihilators = leaves
        .SelectMany((leaf, index) => Indices.Range(leaf.PlainPorts).Select(port =>
            (Flavours.ImpurityMode(leaf.Basis, port), new Letter(index, port, LetterKind.Annihilate))))
        .ToDictionary();

    /// <summary>A normal-ordered term, with each density still as d† d itself.</summary>
    public WordTerm<T> Plain(Term term)
    {
        Letter LetterOf(Ladder ladder) =>
            ladder.Creates ? annihilators[ladder.Mode].Adjoint : annihilators[ladder.Mode];
        Letter[] letters = Array.ConvertAll(term.Product.ToArray(), LetterOf);

        // The sort is stable, so the d† of a port stays before its d.
        int Place(int i) => Determinant.Capacity * letters[i].Leaf + letters[i].Port;
        int[] order = [.. Indices.Range(letters.Length).OrderBy(Place)];
        List<Letter> merged = [];
        foreach (Letter letter in order.Select(i => letters[i]))
        {
            if (merged is [.., var last] && last == letter.Adjoint)
                merged[^1] = last with { Kind = LetterKind.Density };
            else merged.Add(letter);
        }
        return new(Word.Of([.. merged]).Word, Scalar.From<T>(Indices.PermutationSign(order) * term.Coefficient));
    }

    /// <summary>The sum of plain words, with each d† d as its Hartree value plus the rest.</summary>
    public List<WordTerm<T>> Expand(IEnumerable<WordTerm<T>> plain)
    {
        Dictionary<Word, T> sum = [];
        foreach ((Word word, T coefficient) in plain) Expand(sum, word.Letters, 0, coefficient);
        return [.. sum.Where(term => !T.IsZero(term.Value)).Select(term => new WordTerm<T>(term.Key, term.Value))];
    }

    private void Expand(Dictionary<Word, T> sum, Letter[] letters, int from, T coefficient)
    {
        int at = Array.FindIndex(letters, from, letter => !letter.IsOdd);
        if (at < 0)
        {
            Word word = Word.Of(letters).Word;
            sum[word] = sum.GetValueOrDefault(word) + coefficient;
            return;
        }
        Expand(sum, letters, at + 1, coefficient);
        T mean = coefficient.Times(leaves[letters[at].Leaf].Density);
        Expand(sum, [.. letters[..at], .. letters[(at + 1)..]], at, mean);
    }
}
