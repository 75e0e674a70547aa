using Sgs.LinearAlgebra;
using Sgs.Operators;

namespace Sgs;

/// <summary>
/// A polynomial in fermion operators: an immutable value, built from <see cref="Fermions"/> or
/// <see cref="SpinlessFermions"/>.
/// </summary>
public sealed class Operator
{
    /// <summary>A term and its adjoint may differ by this share, which is rounding.</summary>
    private const double Rounding = 1e-12;

    // Either the terms, or two operators whose sum is formed when first needed, so that `h += term` in a loop is not
    // quadratic.
    private object content;

    internal Operator(Term[] terms, bool? spinless) => (content, Spinless) = (terms, spinless);

    private Operator(Operator left, Operator right) =>
        (content, Spinless) = (new[] { left, right }, Combine(left, right));

    /// <summary>
    /// Whether sites were numbered without spin; null for numbers and Majorana operators, which suit both.
    /// </summary>
    internal bool? Spinless { get; }

    internal Term[] Terms
    {
        get
        {
            if (content is Term[] ready) return ready;
            TermSum sum = new();
            Stack<Operator> pending = new([this]);
            while (pending.TryPop(out Operator? next))
            {
                object part = next.content;
                if (part is Term[] terms) sum.Add(terms, 1);
                else Array.ForEach((Operator[])part, pending.Push);
            }
            return (Term[])(content = sum.ToArray());
        }
    }

    /// <summary>Its largest coefficient, beside the constant.</summary>
    internal double Size =>
        Terms.Where(term => term.Product.Length > 0).Select(term => term.Coefficient.Magnitude).Append(0).Max();

    /// <summary>The modes that it acts on.</summary>
    internal IEnumerable<Mode> Modes =>
        Terms.SelectMany(term => term.Product.ToArray(), (_, ladder) => ladder.Mode).Distinct();

    /// <summary>A number times the identity.</summary>
    public static implicit operator Operator(double value) => (Complex)value;

    /// <summary>A number times the identity.</summary>
    public static implicit operator Operator(Complex value) =>
        new(value == Complex.Zero ? [] : [new Term(default, value)], null);

    /// <summary>The sum.</summary>
    public static Operator operator +(Operator left, Operator right) => new(left, right);

    /// <summary>The difference.</summary>
    public static Operator operator -(Operator left, Operator right) => left + -right;

    /// <summary>The negative.</summary>
    public static Operator operator -(Operator value) => value.Scale(-1);

    /// <summary>The product, in the order written.</summary>
    public static Operator operator *(Operator left, Operator right)
    {
        if (left.Terms is [{ Product.Length: 0 } number]) return right.Scale(number.Coefficient);
        if (right.Terms is [{ Product.Length: 0 } factor]) return left.Scale(factor.Coefficient);
        Limits.Require((double)left.Terms.Length * right.Terms.Length, Limits.ProductTerms, "terms in a product");
        TermSum product = new();
        product.AddProduct(left.Terms, right.Terms);
        Term[] terms = product.ToArray();
        if (terms.Length > 0) Limits.Require(terms[^1].Product.Length, Limits.Weight, "fermion operators in one term");
        return new Operator(terms, Combine(left, right));
    }

    /// <summary>The quotient by a number.</summary>
    public static Operator operator /(Operator value, Complex divisor) => value.Scale(1 / divisor);

    /// <summary>Reads an expression as a job file writes it, such as <c>U * n(0,up) * n(0,dn)</c>.</summary>
    /// <exception cref="InputException">The expression is malformed, or names a site outside the model.</exception>
    public static Operator Parse(
        string expression, int sites, bool spinless = false, IReadOnlyDictionary<string, double>? parameters = null)
    {
        Node syntax = new Parser(expression, parameters ?? new Dictionary<string, double>()).Parse();
        return new Evaluator(sites, spinless).Evaluate(syntax);
    }

    /// <summary>The Hermitian conjugate.</summary>
    public Operator Adjoint()
    {
        TermSum sum = new();
        foreach (Term term in Terms)
        {
            (Monomial product, int sign) = term.Product.Adjoint();
            sum.Add(product, sign * Complex.Conjugate(term.Coefficient));
        }
        return new Operator(sum.ToArray(), Spinless);
    }

    /// <summary>The first terms in normal order, in the syntax of a job file.</summary>
    public override string ToString()
    {
        const int Shown = 50;
        if (Terms.Length == 0) return "0";
        string first = string.Join(" + ", Terms.Take(Shown).Select(term => term.Describe(Spinless ?? true)));
        return Terms.Length > Shown ? first + " + …" : first;
    }

    internal Complex CoefficientOf(Monomial product) =>
        Terms.AsSpan().BinarySearch(new Term(product, 0)) is >= 0 and int at ? Terms[at].Coefficient : 0;

    /// <summary>The first term whose adjoint is missing or has another coefficient, beyond rounding.</summary>
    internal Term? FindNonHermitianTerm()
    {
        // On a lattice the adjoint of a term is seldom more than a few places from it.
        const int Near = 8;
        Term[] terms = Terms;
        for (int i = 0; i < terms.Length; i++)
        {
            Term term = terms[i];
            (Monomial adjoint, int sign) = term.Product.Adjoint();
            Span<Term> near = terms.AsSpan(Math.Max(i - Near, 0)..Math.Min(i + Near, terms.Length));
            int at = near.BinarySearch(new Term(adjoint, 0));
            Complex other = at >= 0 ? near[at].Coefficient : CoefficientOf(adjoint);
            Complex mismatch = sign * other - Complex.Conjugate(term.Coefficient);
            if (mismatch != Complex.Zero && mismatch.Magnitude > Rounding * term.Coefficient.Magnitude) return term;
        }
        return null;
    }

    private static bool? Combine(Operator left, Operator right)
    {
        if (left.Spinless is not null && left.Spinless == !right.Spinless)
            throw new InputException("operators with and without spin cannot be combined");
        return left.Spinless ?? right.Spinless;
    }

    private Operator Scale(Complex factor)
    {
        Term Scaled(Term term) => term with { Coefficient = factor * term.Coefficient };
        return new Operator(factor == Complex.Zero ? [] : Array.ConvertAll(Terms, Scaled), Spinless);
    }

    /// <summary>The matrix of its terms c† c over the first modes.</summary>
    internal Matrix<Complex> OneBody(int modes)
    {
        Matrix<Complex> matrix = new(modes, modes);
        foreach ((Monomial product, Complex value) in Terms)
            if (product.Length == 2 && product[0].Creates && !product[1].Creates)
                matrix[product[0].Mode, product[1].Mode] += value;
        return matrix;
    }
}
