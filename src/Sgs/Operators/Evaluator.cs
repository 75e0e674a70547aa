namespace Sgs.Operators;

/// <summary>Turns a parsed expression into an operator on a given set of sites.</summary>
internal sealed class Evaluator(int sites, bool spinless)
{
    /// <summary>A few seconds of work, which the largest models that are allowed stay below.</summary>
    private const double MaxSteps = 4e8;

    /// <summary>The steps that an operator's term, and a product of two spins, take beside a number.</summary>
    private const int StepsPerTerm = 4, StepsPerExchange = 300;

    /// <summary>An index computed as, say, 0.1 * 30 misses its whole number by less than this.</summary>
    private const double WholeNumber = 1e-9;

    /// <summary>Up to here a double holds every whole number.</summary>
    private const double LargestWhole = 1e15;

    private readonly double[] variables = new double[Limits.Nesting + 1];
    private double iterations, steps, productTerms;

    public Operator Evaluate(Node expression)
    {
        CountIterations(expression);
        return Build(expression);
    }

    /// <summary>
    /// Walks the sums without building their terms, so that a runaway is refused before it fills the memory.
    /// </summary>
    private void CountIterations(Node node)
    {
        if (!node.HasSum) return;
        if (node.Kind != NodeKind.Sum)
        {
            Array.ForEach(node.Children, CountIterations);
            return;
        }
        CountIterations(node.Children[0]);
        CountIterations(node.Children[1]);
        (long first, long last) = Bounds(node);
        if ((iterations += Math.Max(0, last - first + 1)) > Limits.Terms)
            throw node.Fault($"too many terms: the sums run to more than the limit of {Limits.Terms}");
        for (long r = first; r <= last && node.Children[2].HasSum; r++)
        {
            variables[node.Slot] = r;
            CountIterations(node.Children[2]);
        }
    }

    private Operator Build(Node node)
    {
        if (node is { Kind: NodeKind.Call, IsOperator: true }) return Call(node);
        TermSum sum = new();
        Accumulate(node, 1, sum);
        return new Operator(sum.ToArray(), spinless);
    }

    private void Accumulate(Node node, Complex factor, TermSum sum)
    {
        Node[] children = node.Children;
        if (!node.IsOperator) sum.Add(default(Monomial), Finite(node, factor * Number(node)));
        else if (node.Kind == NodeKind.Add)
            foreach (Node child in children) Accumulate(child, factor, sum);
        else if (node.Kind == NodeKind.Negate) Accumulate(children[0], -factor, sum);
        else if (node.Kind == NodeKind.Sum)
            for ((long r, long last) = Bounds(node); r <= last; r++)
            {
                variables[node.Slot] = r;
                Accumulate(children[2], factor, sum);
            }
        else if (node.Kind == NodeKind.Multiply) AccumulateProduct(node, factor, sum);
        else
        {
            Term[] terms = (node.Kind == NodeKind.Power ? Power(node) : Call(node)).Terms;
            Step(node, StepsPerTerm * terms.Length);
            sum.Add(terms, factor);
        }
    }

    private void AccumulateProduct(Node node, Complex factor, TermSum sum)
    {
        Node? first = null;
        Operator? product = null;
        foreach (Node child in node.Children)
            if (!child.IsOperator) factor = Finite(child, factor * Number(child));
            else if (first is null) first = child;
            else product = Multiply(child, product ?? Build(first), Build(child));
        if (product is null) Accumulate(first!, factor, sum);
        else sum.Add(product.Terms, factor);
    }

    private Operator Power(Node node)
    {
        long exponent = Integer(node.Children[1], "the power of an operator");
        if (exponent is < 0 or > Limits.OperatorPower)
            throw node.Fault($"the power of an operator must lie between 0 and the limit of {Limits.OperatorPower}");
        Operator value = Build(node.Children[0]), result = 1;
        for (int i = 0; i < exponent; i++) result = Multiply(node, result, value);
        return result;
    }

    private Operator Multiply(Node node, Operator left, Operator right)
    {
        // Products of two single-site operators, as in hopping written out, are bounded by the number of terms already.
        double pairs = (double)left.Terms.Length * right.Terms.Length;
        const int OnTwoSites = 4;
        if (pairs > OnTwoSites) productTerms += pairs;
        if (productTerms > Limits.ProductTerms)
            throw node.Fault($"too many terms: the products multiply out past the limit of {Limits.ProductTerms}");
        try
        {
            return left * right;
        }
        catch (InputException error)
        {
            throw node.Fault(error.Message);
        }
    }

    private Operator Call(Node node) => (node.Name, node.Children.Length, spinless) switch
    {
        ("hc", _, _) => Build(node.Children[0]).Adjoint(),
        ("hop", 2, false) => Fermions.Hop(Site(node, 0), Site(node, 1)),
        ("hop", 2, true) => SpinlessFermions.Hop(Site(node, 0), Site(node, 1)),
        ("c", 2, false) => Fermions.C(Site(node, 0), SpinOf(node)),
        ("c", 1, true) => SpinlessFermions.C(Site(node, 0)),
        ("cdag", 2, false) => Fermions.Cdag(Site(node, 0), SpinOf(node)),
        ("cdag", 1, true) => SpinlessFermions.Cdag(Site(node, 0)),
        ("n", 2, false) => Fermions.N(Site(node, 0), SpinOf(node)),
        ("n", 1, false) => Fermions.N(Site(node, 0)),
        ("n", 1, true) => SpinlessFermions.N(Site(node, 0)),
        ("Sx", 1, false) => Fermions.Sx(Site(node, 0)),
        ("Sy", 1, false) => Fermions.Sy(Site(node, 0)),
        ("Sz", 1, false) => Fermions.Sz(Site(node, 0)),
        ("SS", 2, false) => Exchange(node),
        ("majorana", 1, _) => Fermions.Majorana(Index(node.Children[0], "Majorana index", sites * (spinless ? 2 : 4))),
        ("Sx" or "Sy" or "Sz" or "SS", _, true) => throw node.Fault($"{node.Name} has no meaning in a spinless model"),
        ("hop" or "SS", _, _) => throw node.Fault($"{node.Name} takes two sites"),
        ("c" or "cdag" or "n", _, true) => throw node.Fault($"{node.Name} takes a site alone in a spinless model"),
        ("c" or "cdag" or "n", _, _) => throw node.Fault($"{node.Name} takes a site and a spin: {node.Name}(0,up)"),
        _ => throw node.Fault($"{node.Name} takes one index"),
    };

    private Operator Exchange(Node node)
    {
        Step(node, StepsPerExchange);
        return Fermions.SS(Site(node, 0), Site(node, 1));
    }

    private Complex Number(Node node)
    {
        Step(node, 1);
        Node[] children = node.Children;
        Complex value = node.Kind == NodeKind.Multiply ? 1 : 0;
        switch (node.Kind)
        {
            case NodeKind.Number: return Finite(node, node.Value);
            case NodeKind.Variable: return variables[node.Slot];
            case NodeKind.Negate: return 0 - Number(children[0]);
            case NodeKind.Reciprocal: return Divide(node, 1);
            case NodeKind.Power: return Finite(node, Raise(Number(children[0]), Number(children[1])));
            case NodeKind.Add:
                foreach (Node child in children) value += Number(child);
                return Finite(node, value);
            case NodeKind.Multiply:
                foreach (Node child in children)
                    value = child.Kind == NodeKind.Reciprocal ? Divide(child, value) : value * Number(child);
                return Finite(node, value);
            case NodeKind.Sum:
                for ((long r, long last) = Bounds(node); r <= last; r++)
                {
                    variables[node.Slot] = r;
                    value += Number(children[2]);
                }
                return Finite(node, value);
            default:
                value = Number(children[0]);
                return Finite(node, node.Name switch
                {
                    "sqrt" => Complex.Sqrt(value),
                    "exp" => Complex.Exp(value),
                    "cos" => Complex.Cos(value),
                    "sin" => Complex.Sin(value),
                    _ => Complex.Conjugate(value),
                });
        }
    }

    private Complex Divide(Node reciprocal, Complex value)
    {
        Complex divisor = Number(reciprocal.Children[0]);
        if (divisor == Complex.Zero) throw reciprocal.Fault("division by zero");
        return Finite(reciprocal, value / divisor);
    }

    private static Complex Raise(Complex value, Complex exponent) =>
        value.Imaginary == 0 && exponent.Imaginary == 0 && (value.Real >= 0 || double.IsInteger(exponent.Real))
            ? Math.Pow(value.Real, exponent.Real)
            : Complex.Pow(value, exponent);

    private static Complex Finite(Node node, Complex value) =>
        Complex.IsFinite(value) ? value : throw node.Fault("the value here is NaN or infinite");

    private void Step(Node node, int count)
    {
        if ((steps += count) > MaxSteps)
            throw node.Fault($"the expression takes more than the limit of {MaxSteps:F0} steps to evaluate");
    }

    private (long First, long Last) Bounds(Node sum) =>
        (Integer(sum.Children[0], "the bound of a sum"), Integer(sum.Children[1], "the bound of a sum"));

    private long Integer(Node node, string role)
    {
        Complex value = Number(node);
        double rounded = Math.Round(value.Real);
        if (Math.Abs(rounded) > LargestWhole) throw node.Fault($"{role} is past the limit of {LargestWhole:0e0}");
        return value.Imaginary == 0 && Math.Abs(value.Real - rounded) <= WholeNumber
            ? (long)rounded
            : throw node.Fault($"{role} must be a whole number, and is {new Term(default, value).Describe(true)}");
    }

    private int Index(Node node, string role, int count)
    {
        long index = Integer(node, role);
        if (index >= 0 && index < count) return (int)index;
        throw node.Fault($"{role} {index} is out of range: it runs from 0 to {count - 1}");
    }

    private int Site(Node call, int argument) => Index(call.Children[argument], "site", sites);

    private Spin SpinOf(Node call) => (Spin)Index(call.Children[1], "spin", 2);
}
