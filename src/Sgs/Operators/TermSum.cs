using Sgs.Parallel;

namespace Sgs.Operators;

/// <summary>
/// Collects terms into canonical form: normal-ordered, sorted and merged. The cost is n log n in their number.
/// </summary>
/// <param name="capacity">Exactly so many terms are never copied, which matters to a million sites.</param>
internal sealed class TermSum(int capacity = 0)
{
    /// <summary>
    /// What is left of a sum, or beside it in the other part of a complex number, below this share is rounding error.
    /// </summary>
    private const double Rounding = 1e-15;

    private Term[] terms = new Term[capacity];
    private int count, mergeAt = Math.Max(capacity, 1 << 22);

    public void Add(Monomial normalOrdered, Complex coefficient)
    {
        if (coefficient == Complex.Zero) return;
        if (count == mergeAt)
        {
            Merge();
            Limits.Require(count, Limits.Terms, "terms");
            mergeAt = Math.Max(mergeAt, Math.Min(2 * count, 1 << 24));
        }
        if (count == terms.Length) Array.Resize(ref terms, Math.Max(4, 2 * count));
        terms[count++] = new Term(normalOrdered, coefficient);
    }

    public void Add(ReadOnlySpan<Term> others, Complex factor)
    {
        foreach (Term term in others) Add(term.Product, factor * term.Coefficient);
    }

    /// <summary>Adds a product in any order, by the anticommutation rules. The span is scrambled.</summary>
    public void AddUnordered(Span<Ladder> ladders, Complex coefficient)
    {
        Span<Ladder> shorter = stackalloc Ladder[Math.Max(ladders.Length - 2, 0)];
        for (int next = 1; next < ladders.Length; next++)
            for (int i = next; i > 0 && ladders[i - 1].NormalOrder >= ladders[i].NormalOrder; i--)
            {
                if (ladders[i - 1] == ladders[i]) return;
                if (ladders[i - 1] == ladders[i].Adjoint)
                {
                    ladders[..(i - 1)].CopyTo(shorter);
                    ladders[(i + 1)..].CopyTo(shorter[(i - 1)..]);
                    AddUnordered(shorter, coefficient);
                }
                (ladders[i - 1], ladders[i], coefficient) = (ladders[i], ladders[i - 1], -coefficient);
            }
        Add(new Monomial(ladders), coefficient);
    }

    public void AddProduct(Term[] left, Term[] right)
    {
        if (left.Length == 0 || right.Length == 0) return;
        int longest = Math.Max(2, left[^1].Product.Length) + Math.Max(2, right[^1].Product.Length);
        Span<Ladder> ladders = stackalloc Ladder[longest];
        foreach (Term a in left)
            foreach (Term b in right)
            {
                RunControl.Poll();
                int length = a.Product.Length;
                for (int i = 0; i < length; i++) ladders[i] = a.Product[i];
                for (int i = 0; i < b.Product.Length; i++) ladders[length + i] = b.Product[i];
                AddUnordered(ladders[..(length + b.Product.Length)], a.Coefficient * b.Coefficient);
            }
    }

    /// <summary>Ends the sum. Terms of more than two operators come last, by ascending length.</summary>
    public Term[] ToArray()
    {
        Merge();
        return count == terms.Length ? terms : terms[..count];
    }

    /// <summary>
    /// The terms of a long chain come nearly in order, and are inserted. That is given up once it has cost a few moves
    /// for each term.
    /// </summary>
    private static void Sort(Span<Term> all)
    {
        const int MovesPerTerm = 8;
        long moves = (long)MovesPerTerm * all.Length;
        for (int next = 1; next < all.Length && moves >= 0; next++)
        {
            (Term term, int at) = (all[next], next);
            for (; at > 0 && all[at - 1].CompareTo(term) > 0; at--) all[at] = all[at - 1];
            all[at] = term;
            moves -= next - at;
        }
        if (moves < 0) all.Sort();
    }

    private void Merge()
    {
        Span<Term> all = terms.AsSpan(0, count);
        Sort(all);
        count = 0;
        for (int i = 0; i < all.Length;)
        {
            Monomial product = all[i].Product;
            Complex sum = 0;
            double size = 0;
            for (; i < all.Length && all[i].Product.Equals(product); i++)
            {
                sum += all[i].Coefficient;
                size += Math.Abs(all[i].Coefficient.Real) + Math.Abs(all[i].Coefficient.Imaginary);
            }
            double noise = double.IsFinite(size) ? Rounding * size : 0;
            double Cleaned(double part) => Math.Abs(part) <= noise ? 0 : part;
            sum = new Complex(Cleaned(sum.Real), Cleaned(sum.Imaginary));
            if (sum != Complex.Zero) all[count++] = new Term(product, sum);
        }
    }
}
