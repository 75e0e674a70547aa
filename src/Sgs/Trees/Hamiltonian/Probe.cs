using System.Collections.Concurrent;
using Sgs.LinearAlgebra;

namespace Sgs.Trees;

/// <summary>A product of an operator inside a set of leaves and one outside it. Null is the identity.</summary>
internal sealed record ProbePair<T>(Probe<T>? Inside, Probe<T>? Outside) where T : unmanaged, INumberBase<T>;

/// <summary>
/// An operator of one charge beside the Hamiltonian. It keeps the parts that it splits into, so that a side can
/// remember the matrix of each.
/// </summary>
internal sealed class Probe<T>(TreeHamiltonian<T> hamiltonian, WordTerm<T>[] terms) where T : unmanaged, INumberBase<T>
{
    private readonly ConcurrentDictionary<ulong, ProbePair<T>[]> splits = [];
    private readonly ulong touched = terms.Aggregate(0UL, (leaves, term) => leaves | term.Word.Leaves);

    /// <summary>None of the words is empty.</summary>
    public WordTerm<T>[] Terms => terms;

    /// <summary>The square of its largest coefficient.</summary>
    public double Size { get; } = terms.Max(term => term.Coefficient.AbsSquared());

    public Charge Flux { get; } = hamiltonian.ChargeOf(terms[0].Word);

    /// <summary>A sum of words as one probe for each charge, without its constant.</summary>
    public static Probe<T>[] Of(TreeHamiltonian<T> hamiltonian, IEnumerable<WordTerm<T>> terms) => [.. terms
        .Where(term => !term.Word.IsEmpty)
        .GroupBy(term => hamiltonian.ChargeOf(term.Word))
        .Select(part => new Probe<T>(hamiltonian, [.. part]))];

    public ProbePair<T>[] Split(ulong leaves)
    {
        if ((touched & leaves) == 0) return [new(null, this)];
        return (touched & ~leaves) == 0 ? [new(this, null)] : splits.GetOrAdd(touched & leaves, Parts);
    }

    /// <summary>The words that share their part outside are summed inside.</summary>
    private ProbePair<T>[] Parts(ulong leaves)
    {
        List<WordTerm<T>> outsideAlone = [];
        Dictionary<Word, List<WordTerm<T>>> byOutside = [];
        foreach (WordTerm<T> term in terms)
        {
            (Word inside, Word outside, int sign) = term.Word.Split(leaves);
            if (inside.IsEmpty) outsideAlone.Add(term);
            else if (!byOutside.TryAdd(outside, [new(inside, term.Coefficient.Times(sign))]))
                byOutside[outside].Add(new(inside, term.Coefficient.Times(sign)));
        }
        Probe<T>? Sum(List<WordTerm<T>> sum) => sum[0].Word.IsEmpty ? null : new(hamiltonian, [.. sum]);
        List<ProbePair<T>> pairs = [];
        foreach ((Word outside, List<WordTerm<T>> partners) in byOutside)
            pairs.Add(new ProbePair<T>(Sum(partners), Sum([new(outside, T.One)])));
        if (outsideAlone.Count > 0) pairs.Add(new(null, Sum(outsideAlone)));
        return [.. pairs];
    }
}
