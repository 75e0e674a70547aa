using Sgs.LinearAlgebra;

namespace Sgs.Operators;

/// <summary>
/// Wick's theorem for a sum of products, compiled once to a list of multiply-adds. Each product is expanded along its
/// first operator, ⟨o₁ o₂ …⟩ = Σ_j ± ⟨o₁ o_j⟩ ⟨the rest⟩, and equal rests are shared. Run backwards, the list gives the
/// derivatives: the Fock matrix.
/// </summary>
internal sealed class WickProgram
{
    private const int One = 0, Vanishes = -1;

    private readonly Dictionary<Monomial, int> known = [];
    private readonly Func<Ladder, Ladder, bool> contracts;
    private readonly List<(Ladder Left, Ladder Right, int Node)> contractions = [];
    private readonly List<Step> steps = [];

    /// <param name="terms">The products.</param>
    /// <param name="contracts">Whether two operators, in this order, can have a non-zero contraction.</param>
    public WickProgram(ReadOnlySpan<Term> terms, Func<Ladder, Ladder, bool> contracts)
    {
        this.contracts = contracts;
        List<(int, Complex)> outputs = [];
        foreach (Term term in terms) outputs.Add((Expand(term.Product), term.Coefficient));
        Outputs = [.. outputs];
        Contractions = [.. contractions];
        Steps = [.. steps];
        known.Clear();
    }

    /// <summary>The number of values. Value 0 is the constant one.</summary>
    public int Nodes { get; private set; } = 1;

    /// <summary>The values that the caller supplies.</summary>
    public (Ladder Left, Ladder Right, int Node)[] Contractions { get; }

    public Step[] Steps { get; }

    /// <summary>The node of each term, negative if the term vanishes.</summary>
    public (int Node, Complex Coefficient)[] Outputs { get; }

    /// <summary>
    /// Completes <paramref name="values"/>, which holds the contractions and zeros, and returns the sum of the terms.
    /// </summary>
    public Complex Evaluate<T>(Span<T> values) where T : unmanaged, INumberBase<T>
    {
        values[One] = T.One;
        foreach (Step step in Steps) values[step.Target] += (values[step.Left] * values[step.Right]).Times(step.Sign);
        Complex sum = 0;
        foreach ((int node, Complex coefficient) in Outputs)
            if (node != Vanishes) sum += coefficient * values[node].ToComplex();
        return sum;
    }

    /// <summary>
    /// The derivative of the sum by each value. The coefficients must be of type <typeparamref name="T"/>.
    /// </summary>
    public T[] Differentiate<T>(ReadOnlySpan<T> values) where T : unmanaged, INumberBase<T>
    {
        T[] slopes = new T[Nodes];
        foreach ((int node, Complex coefficient) in Outputs)
            if (node != Vanishes) slopes[node] += Scalar.From<T>(coefficient);
        for (int i = Steps.Length - 1; i >= 0; i--)
        {
            Step step = Steps[i];
            T slope = slopes[step.Target].Times(step.Sign);
            slopes[step.Left] += slope * values[step.Right];
            slopes[step.Right] += slope * values[step.Left];
        }
        return slopes;
    }

    private int Expand(Monomial product)
    {
        if (product.Length == 0) return One;
        if (product.Length % 2 == 1) return Vanishes;
        if (known.TryGetValue(product, out int node)) return node;
        if (product.Length == 2)
        {
            if (!contracts(product[0], product[1])) return Vanishes;
            contractions.Add((product[0], product[1], Nodes));
            return known[product] = Nodes++;
        }
        Ladder[] ladders = product.ToArray();
        List<Step> sum = [];
        for (int j = 1; j < ladders.Length; j++)
        {
            if (!contracts(ladders[0], ladders[j])) continue;
            int rest = Expand(new Monomial([.. ladders[1..j], .. ladders[(j + 1)..]]));
            if (rest == Vanishes) continue;
            sum.Add(new Step(0, Expand(new Monomial(ladders[0], ladders[j])), rest, Scalar.Sign(j - 1)));
        }
        if (sum.Count == 0) return known[product] = Vanishes;
        foreach (Step step in sum) steps.Add(step with { Target = Nodes });
        return known[product] = Nodes++;
    }

    /// <summary>value[Target] += Sign · value[Left] · value[Right].</summary>
    public readonly record struct Step(int Target, int Left, int Right, int Sign);
}
