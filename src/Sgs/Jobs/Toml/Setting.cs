using System.Text;

namespace Sgs.Jobs;

/// <summary>
/// A value of a job, with where it was given. The value is a long, a double, a bool, a string, a <see cref="List{T}"/>
/// of settings, or a <see cref="Table"/>.
/// </summary>
internal sealed record Setting(string Name, object Value, string File, int Line)
{
    public InputException Fault(string cause) => InputException.In(File, Line, cause);

    public double Number() => Value switch
    {
        long whole => whole,
        double number when double.IsFinite(number) => number,
        double => throw Fault($"{Spelling.Shorten(Name)} is NaN or infinite, and must be a finite number"),
        _ => throw Expected("a number"),
    };

    public long Long() => Value is long whole ? whole
        : double.IsInteger(Number()) && Math.Abs(Number()) < 9e18 ? (long)Number() : throw Expected("a whole number");

    public int Integer() => Math.Abs(Number()) <= int.MaxValue
        ? (int)Long()
        : throw Fault($"{Spelling.Shorten(Name)} = {Toml()} is far past its limit");

    public bool Flag() => Value as bool? ?? throw Expected("true or false");

    public string Text() => Value as string ?? throw Expected("text in quotes");

    public List<Setting> List() => Value as List<Setting> ?? throw Expected("a list in [brackets]");

    public double[] Numbers() => [.. List().Select(item => item.Number())];

    public Table Table() => Value as Table ?? throw Expected("a table");

    /// <summary>One of the fixed words, in any letter case.</summary>
    public string Choice(params string[] words)
    {
        string typed = Text();
        if (Array.Find(words, word => word.Equals(typed.Trim(), StringComparison.OrdinalIgnoreCase)) is { } known)
            return known;
        string choices = string.Join(", ", words) + Spelling.Suggest(typed, words);
        throw Fault($"{Name} cannot be '{Spelling.Shorten(typed)}': it is one of {choices}");
    }

    /// <summary>Reads the text as an expression, and puts a fault on the line where it stands.</summary>
    public Operator Expression(int sites, bool spinless, IReadOnlyDictionary<string, double> parameters)
    {
        try
        {
            return Operator.Parse(Text(), sites, spinless, parameters);
        }
        catch (InputException error) when (!error.Located)
        {
            int position = Math.Min(error.Position ?? 0, Text().TrimEnd().Length);
            int below = Line == 0 ? 0 : Text().AsSpan(0, position).Count('\n');
            throw InputException.In(File, Line + below, $"in {Spelling.Shorten(Name)}: {error.Message}");
        }
    }

    /// <summary>A number, or text that is an expression for one.</summary>
    public double Evaluated(IReadOnlyDictionary<string, double> parameters)
    {
        if (Value is not string) return Number();
        Operator value = Expression(sites: 1, spinless: false, parameters);
        return value.Terms is [] or [{ Product.Length: 0, Coefficient.Imaginary: 0 }]
            ? value.CoefficientOf(default).Real
            : throw Expected("a real number");
    }

    /// <summary>The value in TOML, the same however it was typed.</summary>
    public string Toml() => Value switch
    {
        bool truth => truth ? "true" : "false",
        long whole => $"{whole}",
        double.NaN => "nan",
        double.PositiveInfinity => "inf",
        double.NegativeInfinity => "-inf",
        double number => NumberText.Format(number),
        string text => Quote(text, inLines: text.Contains('\n')),
        Table table => $"{{ {string.Join(", ", table.Settings.Select(setting => setting.Assignment()))} }}",
        _ => $"[{string.Join(", ", List().Select(item => item.Toml()))}]",
    };

    public string Assignment() => $"{Key(Name)} = {Toml()}";

    public static string Key(string name) =>
        name.Length > 0 && name.All(c => char.IsAsciiLetterOrDigit(c) || c is '_' or '-')
            ? name
            : Quote(name, inLines: false);

    /// <summary>A value may keep its lines, and a key must stand on one.</summary>
    private static string Quote(string text, bool inLines)
    {
        StringBuilder quoted = new(inLines ? "\"\"\"\n" : "\"");
        foreach (char c in text)
            if (c is '"' or '\\') quoted.Append('\\').Append(c);
            else if (char.IsControl(c) && !(inLines && c == '\n'))
                quoted.Append("\\u").Append(((int)c).ToString("X4", System.Globalization.CultureInfo.InvariantCulture));
            else quoted.Append(c);
        return quoted.Append(inLines ? "\"\"\"" : "\"").ToString();
    }

    private InputException Expected(string kind) =>
        Fault($"{Spelling.Shorten(Name)} must be {kind}, and is {Spelling.Shorten(Toml())}");
}
