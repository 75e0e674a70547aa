using System.Globalization;

namespace Sgs.Operators;

/// <summary>
/// Reads an expression by recursive descent. Sums and products are flat lists, so only parentheses nest. It is written
/// by hand because compiling a combinator library's generics takes longer than a small model takes to solve.
/// </summary>
internal sealed class Parser(string text, IReadOnlyDictionary<string, double> parameters)
{
    public static readonly string[] Constants = ["im", "pi", "up", "dn"];
    private static readonly string[] ScalarFunctions = ["sqrt", "exp", "cos", "sin", "hc", "sum"];
    private static readonly string[] OperatorFunctions = ["c", "cdag", "n", "Sx", "Sy", "Sz", "SS", "hop", "majorana"];
    private static readonly string[] Functions = [.. ScalarFunctions, .. OperatorFunctions];

    private readonly List<string> variables = [];
    private int at, depth;

    public static bool IsName(string name) =>
        name.Length > 0 && !char.IsAsciiDigit(name[0]) && name.All(c => char.IsLetterOrDigit(c) || c == '_');

    public Node Parse()
    {
        if (Peek() == '\0' && at == text.Length) throw Fault("the expression is empty");
        Node whole = Addition();
        if (Peek() == ')') throw Fault("this ')' closes nothing");
        return at == text.Length ? whole : throw Fault($"expected an operator such as + or * before {Next()}");
    }

    private Node Addition()
    {
        List<Node> terms = [Multiplication()];
        while (Peek() is '+' or '-') terms.Add(Multiplication());
        return terms.Count == 1 ? terms[0] : new Node(NodeKind.Add, terms[0].Position, [.. terms]);
    }

    private Node Multiplication()
    {
        Node first = Signed();
        if (Peek() is not ('*' or '/')) return first;
        List<Node> factors = [first];
        while (Peek() is ('*' or '/') and char sign)
        {
            at++;
            if (sign == '*' && Peek() == '*') throw Fault("write ^ for a power");
            Node factor = Signed();
            if (sign == '/') factor = new Node(NodeKind.Reciprocal, factor.Position, Number(factor, "a divisor"));
            factors.Add(factor);
        }
        return new Node(NodeKind.Multiply, first.Position, [.. factors]);
    }

    private Node Signed()
    {
        if (++depth > Limits.Nesting)
            throw Fault($"the expression is nested too deeply: the limit is {Limits.Nesting} levels");
        bool negative = false;
        for (; Peek() is ('+' or '-') and char sign; at++) negative ^= sign == '-';
        Node value = Atom();
        if (Take('^')) value = new Node(NodeKind.Power, value.Position, value, Number(Signed(), "an exponent"));
        depth--;
        return negative ? new Node(NodeKind.Negate, value.Position, value) : value;
    }

    private Node Atom()
    {
        if (Take('('))
        {
            int opened = at - 1;
            Node inner = Addition();
            if (Peek() == '\0' && at == text.Length)
                throw new InputException("this '(' is never closed") { Position = opened };
            Expect(')');
            return inner;
        }
        if (char.IsAsciiDigit(Peek()) || Peek() == '.') return Literal();
        int start = at;
        string name = Name("a number, a name or '('");
        return Take('(') ? Call(name, start) : Named(name, start);
    }

    private Node Literal()
    {
        int start = at;
        while (at < text.Length && (char.IsAsciiDigit(text[at]) || text[at] == '.')) at++;
        if (at + 1 < text.Length && text[at] is 'e' or 'E' or 'd' or 'D')
        {
            int digit = Plain(text[at + 1]) is '+' or '-' ? at + 2 : at + 1;
            for (; digit < text.Length && char.IsAsciiDigit(text[digit]); at = digit) digit++;
        }
        return NumberText.TryParse(text.AsSpan(start, at - start), out double value)
            ? new Node(NodeKind.Number, start) { Value = value }
            : throw Fault($"'{Spelling.Shorten(text[start..at])}' is not a finite number", start);
    }

    private Node Named(string name, int start)
    {
        string Hint() => Spelling.Suggest(name, [.. variables, .. parameters.Keys, .. Constants]);
        if (variables.LastIndexOf(name) is >= 0 and int slot) return new Node(NodeKind.Variable, start) { Slot = slot };
        if (parameters.TryGetValue(name, out double given)) return new Node(NodeKind.Number, start) { Value = given };
        Complex value = name.ToLower(CultureInfo.InvariantCulture) switch
        {
            "im" => Complex.ImaginaryOne,
            "pi" => Math.PI,
            "up" => 0,
            "dn" => 1,
            _ => throw Fault($"unknown name '{Spelling.Shorten(name)}', which is no parameter{Hint()}", start),
        };
        return new Node(NodeKind.Number, start) { Value = value };
    }

    private Node Call(string typed, int start)
    {
        string name = Array.Find(Functions, known => known.Equals(typed, StringComparison.OrdinalIgnoreCase))
            ?? throw Fault($"unknown function '{Spelling.Shorten(typed)}'{Spelling.Suggest(typed, Functions)}", start);
        if (name == "sum") return Sum(start);
        List<Node> arguments = [];
        do arguments.Add(name == "hc" ? Addition() : Number(Addition(), $"an argument of {name}"));
        while (Take(','));
        Expect(')');
        bool scalar = ScalarFunctions.Contains(name);
        bool isOperator = !scalar || arguments[0].IsOperator;
        Node call = new(NodeKind.Call, start, [.. arguments]) { Name = name, IsOperator = isOperator };
        return scalar && arguments.Count != 1 ? throw call.Fault($"{name} takes one argument") : call;
    }

    private Node Sum(int start)
    {
        string variable = Name("the name of the sum's index, as in sum(r, 1, 9, …)");
        if (Constants.Contains(variable)) throw Fault($"'{variable}' is a constant and cannot be the index of a sum");
        Expect(',');
        Node first = Number(Addition(), "the bound of a sum");
        Expect(',');
        Node last = Number(Addition(), "the bound of a sum");
        Expect(',');
        variables.Add(variable);
        Node body = Addition();
        variables.RemoveAt(variables.Count - 1);
        Expect(')');
        return new Node(NodeKind.Sum, start, first, last, body) { Slot = variables.Count };
    }

    private static Node Number(Node node, string role) =>
        node.IsOperator ? throw node.Fault($"{role} must be a number, not an operator") : node;

    private static char Plain(char c) => c is '×' or '·' or '⋅' ? '*' : NumberText.PlainMinus(c);

    private string Name(string expected)
    {
        if (!char.IsLetter(Peek()) && Peek() != '_') throw Fault($"expected {expected}, and found {Next()}");
        int start = at;
        while (at < text.Length && (char.IsLetterOrDigit(text[at]) || text[at] == '_')) at++;
        return text[start..at];
    }

    /// <summary>The next character after white space and # comments, or NUL at the end.</summary>
    private char Peek()
    {
        for (bool comment = false; at < text.Length; at++)
        {
            comment = text[at] == '#' || (comment && text[at] != '\n');
            if (!comment && !char.IsWhiteSpace(text[at])) return Plain(text[at]);
        }
        return '\0';
    }

    private bool Take(char wanted)
    {
        if (Peek() != wanted) return false;
        at++;
        return true;
    }

    private void Expect(char wanted)
    {
        if (!Take(wanted)) throw Fault($"expected '{wanted}', and found {Next()}");
    }

    private string Next()
    {
        const int Shown = 12;
        if (at == text.Length) return "the end of the expression";
        string ahead = text.Substring(at, Math.Min(Shown, text.Length - at));
        return $"'{Spelling.Shorten(ahead.Split('\n')[0])}'";
    }

    private InputException Fault(string cause, int? position = null) => new(cause) { Position = position ?? at };
}
