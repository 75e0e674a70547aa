using System.Text.RegularExpressions;

namespace Sgs.Formats;

/// <summary>What a column holds, as far as its name tells.</summary>
internal enum Quantity
{
    Unknown,
    Energy,
    ImaginaryFrequency,
    ImaginaryTime,
    Coupling,

    /// <summary>The square of a coupling, under one of its own names.</summary>
    Weight,
    Hybridisation,
    Gamma,
    DensityOfStates,
    Row,
    Column,
    Counter,
    Value,
    Uncertainty,
}

internal enum ComplexPart { Whole, Real, Imaginary }

/// <summary>The name of a column, freed of TeX, units, subscripts and plurals.</summary>
internal sealed partial class ColumnLabel
{
    private const string Units =
        "[mkuµμ]?e[vV]|MEV|EV|[Hh]a|[Hh]artrees?|E_?h|Ry|[Rr]ydbergs?|K|[Kk]elvin|[GT]Hz|cm\\^?-1|1/cm|a\\.?u\\.?";

    private static readonly (Quantity Quantity, string Words)[] Vocabulary =
    [
        (Quantity.Uncertainty, "error err uncertainty std stddev"),
        (Quantity.ImaginaryFrequency, "iw iwn iomega iomegan wn omegan inu inun nun matsubara"),
        (Quantity.ImaginaryTime, "tau"),
        (Quantity.Weight, "weight residue"),
        (Quantity.Coupling, "v coupling hopping hop t amplitude kopplung couplage acoplamiento"),
        (Quantity.Gamma, "gamma"),
        (Quantity.DensityOfStates, "rho dos"),
        (Quantity.Hybridisation, "delta hyb hybridisation hybridization"),
        (Quantity.Energy, "energy energie energia e en eps epsilon varepsilon xi onsite level omega w frequency freq"),
        (Quantity.Row, "i row"),
        (Quantity.Column, "j col column"),
        (Quantity.Counter, "k n l index idx no nr id site number unnamed"),
        (Quantity.Value, "value val h hij tij entry data"),
    ];

    private static readonly (string Sign, string Plain)[] Signs =
    [
        ("ε", "eps"), ("ϵ", "eps"), ("ω", "omega"), ("Δ", "Delta"), ("Γ", "Gamma"), ("γ", "gamma"), ("π", "pi"),
        ("ρ", "rho"), ("τ", "tau"), ("ν", "nu"), ("ξ", "xi"), ("é", "e"), ("−", "-"), ("²", "^2"), ("**", "^"),
        ("ₖ", "_k"), ("ₙ", "_n"), ("₀", "0"), ("₁", "1"), ("₂", "2"), ("₃", "3"), ("₄", "4"), ("₅", "5"),
        ("↑", "_up"), ("↓", "_dn"),
    ];

    private readonly string[] words;

    public ColumnLabel(string text)
    {
        Text = text;
        string plain = Signs.Aggregate(text, (all, sign) => all.Replace(sign.Sign, sign.Plain));
        plain = TexPattern().Replace(plain, "").Replace('\\', ' ').Trim();
        IsSquared = SquarePattern().IsMatch(plain);
        IsNegated = NegationPattern().IsMatch(plain);
        IsOverPi = OverPiPattern().IsMatch(plain);
        bool onImaginaryAxis = ImaginaryAxisPattern().IsMatch(plain);
        if (UnitPattern().Match(plain) is { Success: true } unit)
        {
            Unit = unit.Groups["unit"].Value.ToLowerInvariant();
            plain = plain.Remove(unit.Index, unit.Length);
            HasSquaredUnit = IsSquared && !SquarePattern().IsMatch(plain);
        }

        words = [.. WordPattern().Matches(plain).Select(word => word.Value.ToLowerInvariant()).SelectMany(Unglue)];
        if (Has("re", "real")) Part = ComplexPart.Real;
        if (Has("im", "imag", "imaginary")) Part = ComplexPart.Imaginary;
        Quantity = onImaginaryAxis ? Quantity.ImaginaryFrequency : Recognise();
        if (int.TryParse(DigitsPattern().Match(plain).Value, out int number)) Number = number;
    }

    public string Text { get; }
    public Quantity Quantity { get; }
    public ComplexPart Part { get; }
    public bool IsSquared { get; }

    /// <summary>Whether only its unit is a square, as that of Δ(τ) is.</summary>
    public bool HasSquaredUnit { get; }

    public bool IsNegated { get; }
    public bool IsOverPi { get; }
    public string? Unit { get; }

    /// <summary>The number in a name such as V_2.</summary>
    public int? Number { get; }

    public bool IsKnown => Quantity != Quantity.Unknown || Part != ComplexPart.Whole;

    /// <summary>What takes the column's numbers to the quantity itself, if it is not squared.</summary>
    public double Factor => (IsNegated ? -1 : 1) * (IsOverPi ? Math.PI : 1);

    /// <summary>Whether the column holds something other than the quantity itself.</summary>
    public bool IsAltered => IsNegated || IsOverPi || IsSquared;

    /// <summary>Whether it names what the other columns are functions of.</summary>
    public bool IsAxis => Part == ComplexPart.Whole
        && Quantity is Quantity.Energy or Quantity.ImaginaryFrequency or Quantity.ImaginaryTime;

    public bool NamesSpin => Has("up", "dn", "down", "spin", "uparrow", "downarrow");

    /// <summary>Whether the text has a factor or a function that nothing here accounts for.</summary>
    public bool IsScaled => Has("log", "ln", "sqrt") || (Has("pi") && !IsOverPi) || FactorPattern().IsMatch(Text);

    public static bool IsUnit(string text) => BareUnitPattern().IsMatch(text);

    public bool Has(params string[] wanted) => words.Intersect(wanted).Any();

    public override string ToString() => $"'{Spelling.Shorten(Text)}'";

    private static Quantity Lookup(string word) =>
        Array.Find(Vocabulary, entry => entry.Words.Split(' ').Contains(word)).Quantity;

    /// <summary>A word as it stands, or without the plural or subscript that is written onto it.</summary>
    private static Quantity Meaning(string word)
    {
        if (Lookup(word) is not Quantity.Unknown and var exact) return exact;
        string[] endings = ["s", "k", "ks", "i", "l", "p", "b", "bath", "sq", "sqr", "squared"];
        return endings.Where(ending => word.EndsWith(ending, StringComparison.Ordinal))
            .Select(ending => Lookup(word[..^ending.Length]))
            .FirstOrDefault(quantity => quantity is > Quantity.Unknown and < Quantity.Row);
    }

    /// <summary>Takes apart "imdelta" and its like.</summary>
    private static string[] Unglue(string word)
    {
        foreach (string prefix in (string[])["imag", "im", "real", "re", "abs"])
            if (word.StartsWith(prefix, StringComparison.Ordinal) && Meaning(word[prefix.Length..]) != Quantity.Unknown)
                return [prefix, word[prefix.Length..]];
        return [word];
    }

    /// <summary>The first known word decides, since later ones are subscripts, unless one marks the whole.</summary>
    private Quantity Recognise()
    {
        Quantity[] meanings = [.. words.Select(Meaning).Where(quantity => quantity != Quantity.Unknown)];
        foreach (Quantity decisive in (Quantity[])[Quantity.Uncertainty, Quantity.Weight])
            if (meanings.Contains(decisive)) return decisive;
        if (Has("index", "number")) return Quantity.Counter;
        return meanings.FirstOrDefault(quantity => quantity < Quantity.Row, meanings.FirstOrDefault());
    }

    [GeneratedRegex(@"\\(math\w\w|text\w*|rm|operatorname|left|right|[lr]?vert|[,;!])|[${}""]")]
    private static partial Regex TexPattern();

    [GeneratedRegex(
        """
        \^\s*\(?2 | \|2 | square | v_?k?sq | (?<![a-z])(sqr?|abs2|pow)(?![a-z])
        | \bv\w*\s*[*·×]\s*(conj\W*)?v | \bvv\b | v\w*\s*\^?\*
        """,
        RegexOptions.IgnoreCase | RegexOptions.IgnorePatternWhitespace)]
    private static partial Regex SquarePattern();

    [GeneratedRegex(@"^\(?\s*(-|minus|neg)", RegexOptions.IgnoreCase)]
    private static partial Regex NegationPattern();

    [GeneratedRegex(@"/\s*pi\b|over_?\s*pi\b", RegexOptions.IgnoreCase)]
    private static partial Regex OverPiPattern();

    [GeneratedRegex(
        @"(?<![a-z])(i\s*[*_]?\s*(omega|w|nu)(_?n)?|(omega|w|nu)\s*_n|imag\w*[ _]freq\w*)(?![a-z])|matsubara",
        RegexOptions.IgnoreCase)]
    private static partial Regex ImaginaryAxisPattern();

    /// <summary>A physical unit at the end, or the bandwidth or a hopping in brackets or as a divisor.</summary>
    [GeneratedRegex($@"([(\[/_ ]|\bin )\s*(?<unit>{Units})(\^2)?\s*[)\]]?$|[\[/]\s*(?<unit>[DtWU])\]?$")]
    private static partial Regex UnitPattern();

    [GeneratedRegex($@"^[(\[]?({Units})(\^2|²)?[)\]]?$")]
    private static partial Regex BareUnitPattern();

    [GeneratedRegex("[A-Z]+(?![a-z])|[A-Z]?[a-z]+")]
    private static partial Regex WordPattern();

    [GeneratedRegex(@"\d+(?=\D*$)")]
    private static partial Regex DigitsPattern();

    [GeneratedRegex(@"\d\s*[*×]\s*\D|[^*][*×/]\s*\d|1e-?\d|10\^")]
    private static partial Regex FactorPattern();
}
