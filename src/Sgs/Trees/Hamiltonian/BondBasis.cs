using Sgs.LinearAlgebra;
using Sgs.Parallel;

namespace Sgs.Trees;

/// <summary>
/// The fewest operators through which a set of leaves couples to the rest. They are in reduced echelon form: each has a
/// <em>pivot</em> word that no other contains. The coefficient of a product of such operators in the Hamiltonian is
/// therefore that of the product of their pivots.
/// </summary>
internal sealed class BondBasis<T> where T : unmanaged, INumberBase<T>
{
    /// <summary>The index that stands for the identity.</summary>
    public const int Identity = -1;

    /// <summary>What elimination leaves below this share of an operator is rounding.</summary>
    private const double Dependent = 1e-12;

    private readonly Dictionary<Word, int> pivots = new() { [Word.Empty] = Identity };

    /// <param name="terms">The Hamiltonian.</param>
    /// <param name="leaves">The set.</param>
    /// <param name="isFlavour">Whether it is one flavour, whose operators either create or annihilate.</param>
    public BondBasis(List<WordTerm<T>> terms, ulong leaves, bool isFlavour)
    {
        Dictionary<Word, int> columns = [];
        Dictionary<(Word, int Change), List<(int Column, T Value)>> byPartner = [];
        foreach ((Word word, T coefficient) in terms)
        {
            (Word inside, Word outside, int sign) = word.Split(leaves);
            if (inside.IsEmpty || outside.IsEmpty) continue;
            columns.TryAdd(inside, columns.Count);
            (Word, int) key = (outside, isFlavour ? inside.Letters[0].Change : 0);
            byPartner.TryAdd(key, []);
            byPartner[key].Add((columns[inside], coefficient.Times(sign)));
        }

        // Short operators first, which keeps the basis sparse.
        List<Row> rows = [];
        foreach (List<(int Column, T Value)> entries in byPartner.Values.OrderBy(entries => entries.Count))
        {
            RunControl.Poll();
            T[] values = new T[columns.Count];
            foreach ((int column, T value) in entries) values[column] = value;
            Eliminate(rows, values);
        }

        Word[] words = [.. columns.Keys];
        foreach ((int index, Row row) in rows.Index()) pivots[words[row.Pivot]] = index;
        WordTerm<T>[] Terms(Row row) => [.. Indices.Where(words.Length, column => row.Values[column].Abs() > Dependent)
            .Select(column => new WordTerm<T>(words[column], row.Values[column]))];
        Operators = [.. rows.Select(Terms)];
    }

    public WordTerm<T>[][] Operators { get; }

    /// <summary>The operator whose pivot a word is, or <see cref="Identity"/> for the empty word.</summary>
    public int? WithPivot(Word word) => pivots.TryGetValue(word, out int index) ? index : null;

    /// <summary>A sum of words as a combination of the operators; null if it is none.</summary>
    public Combination<T>? Find(WordTerm<T>[] terms)
    {
        (int Operator, T Coefficient)[] parts =
            [.. terms.Where(term => pivots.ContainsKey(term.Word))
                .Select(term => (pivots[term.Word], term.Coefficient))];
        Dictionary<Word, T> rest = terms.ToDictionary(term => term.Word, term => term.Coefficient);
        foreach ((int index, T coefficient) in parts)
            foreach ((Word word, T value) in Operators[index])
                rest[word] = rest.GetValueOrDefault(word) - coefficient * value;
        double noise = Dependent * terms.Max(term => term.Coefficient.Abs());
        return rest.Values.All(left => left.Abs() <= noise) ? new(parts) : null;
    }

    private static int LargestOf(T[] values)
    {
        int largest = 0;
        for (int i = 1; i < values.Length; i++)
            if (values[i].AbsSquared() > values[largest].AbsSquared()) largest = i;
        return largest;
    }

    private static void Eliminate(List<Row> rows, T[] values)
    {
        double size = values[LargestOf(values)].Abs();
        foreach (Row row in rows) row.RemoveFrom(values);
        int pivot = LargestOf(values);
        if (values[pivot].Abs() <= Dependent * size) return;
        Vectors.Scale(T.One / values[pivot], values.AsSpan());
        values[pivot] = T.One;
        Row added = new(pivot, values);
        foreach (Row row in rows) added.RemoveFrom(row.Values);
        rows.Add(added);
    }

    private sealed record Row(int Pivot, T[] Values)
    {
        public void RemoveFrom(T[] other)
        {
            if (!T.IsZero(other[Pivot])) Vectors.AddScaled<T>(-other[Pivot], Values, other);
        }
    }
}
