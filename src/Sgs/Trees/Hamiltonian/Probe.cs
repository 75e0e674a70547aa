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
    private readonly ConcurrentDictionary<ulong, Combination<T>?> combinations = [];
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

    /// <summary>The same as a combination of the operators of the bond of some leaves; null if it is none.</summary>
    public Combination<T>? OnBond(ulong leaves) =>
        combinations.GetOrAdd(leaves, own => hamiltonian.BondOf(own).Basis.Find(terms));

    /// <summary>Each product takes the words that share a part on one side, the most of them first.</summary>
    private ProbePair<T>[] Parts(ulong leaves)
    {
        List<Part> left = [.. terms.Select(term => new Part(term.Word.Split(leaves), term.Coefficient))];
        Probe<T>? Sum(IEnumerable<WordTerm<T>> sum) => sum.First().Word.IsEmpty ? null : new(hamiltonian, [.. sum]);
        List<ProbePair<T>> pairs = [];
        void Take(Word shared, bool isInside)
        {
            bool Shares(Part part) => (isInside ? part.Inside : part.Outside).Equals(shared);
            if (!left.Exists(Shares)) return;
            Probe<T>? plain = shared.IsEmpty ? null : hamiltonian.ProbeOf(shared);
            Probe<T>? sum = Sum(
                left.Where(Shares).Select(part => new WordTerm<T>(isInside ? part.Outside : part.Inside, part.Value)));
            pairs.Add(isInside ? new(plain, sum) : new(sum, plain));
            left.RemoveAll(Shares);
        }
        Take(Word.Empty, isInside: true);
        Take(Word.Empty, isInside: false);
        while (left.Count > 0)
        {
            (Word inside, int ofInside) = left.CountBy(part => part.Inside).MaxBy(count => count.Value);
            (Word outside, int ofOutside) = left.CountBy(part => part.Outside).MaxBy(count => count.Value);
            Take(ofInside > ofOutside ? inside : outside, ofInside > ofOutside);
        }
        return [.. pairs];
    }

    private sealed record Part(Word Inside, Word Outside, T Value)
    {
        public Part((Word Inside, Word Outside, int Sign) split, T coefficient)
            : this(split.Inside, split.Outside, coefficient.Times(split.Sign)) { }
    }
}
