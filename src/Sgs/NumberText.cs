using System.Globalization;

namespace Sgs;

/// <summary>Numbers as people and Fortran write them, in any locale.</summary>
internal static class NumberText
{
    /// <summary>The minus sign and the dashes that come with text pasted from a paper.</summary>
    public static char PlainMinus(char c) => c is '\u2212' or '\u2010' or '\u2011' or '\u2013' ? '-' : c;

    /// <summary>Reads a finite number with a decimal point and an exponent marked E or D.</summary>
    public static bool TryParse(ReadOnlySpan<char> text, out double value)
    {
        value = 0;
        if (text.Length > 400) return false;
        Span<char> plain = stackalloc char[text.Length];
        for (int i = 0; i < text.Length; i++) plain[i] = text[i] is 'd' or 'D' ? 'e' : PlainMinus(text[i]);
        bool parsed = double.TryParse(plain, NumberStyles.Float, CultureInfo.InvariantCulture, out value);
        return parsed && double.IsFinite(value);
    }

    /// <summary>Also reads 0.5-131: Fortran drops the E when the exponent has three digits.</summary>
    public static bool TryParseFortran(ReadOnlySpan<char> text, out double value)
    {
        if (TryParse(text, out value)) return true;
        bool bareExponent = text is [.., >= '0' and <= '9', '+' or '-', _, _, _] && text.Contains('.');
        return bareExponent && TryParse($"{text[..^4]}e{text[^4..]}", out value);
    }

    /// <summary>The shortest text that reads back as the same number.</summary>
    public static string Format(double value) => value.ToString("R", CultureInfo.InvariantCulture);
}
