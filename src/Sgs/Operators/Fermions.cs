using Sgs.Operators;

namespace Sgs;

/// <summary>The spin of an electron.</summary>
public enum Spin
{
    /// <summary>Mode 2 · site.</summary>
    Up,

    /// <summary>Mode 2 · site + 1.</summary>
    Down,
}

/// <summary>The operators of electrons with spin, for <c>using static</c>. Sites count from 0.</summary>
public static class Fermions
{
    /// <summary>Spin up.</summary>
    public const Spin Up = Spin.Up;

    /// <summary>Spin down.</summary>
    public const Spin Down = Spin.Down;

    /// <summary>The annihilation operator.</summary>
    public static Operator C(int site, Spin spin) => Single(Ladder.Annihilate(ModeOf(site, spin)), false);

    /// <summary>The creation operator.</summary>
    public static Operator Cdag(int site, Spin spin) => Single(Ladder.Create(ModeOf(site, spin)), false);

    /// <summary>The occupation of one spin.</summary>
    public static Operator N(int site, Spin spin) => Bilinear(false, (1, ModeOf(site, spin), ModeOf(site, spin)));

    /// <summary>The occupation of both spins.</summary>
    public static Operator N(int site) => Pauli(site, 1, 0, 1);

    /// <summary>c†(i) c(j) + c†(j) c(i), summed over spin.</summary>
    public static Operator Hop(int i, int j)
    {
        Mode iUp = ModeOf(i, Up);
        Mode iDown = ModeOf(i, Down);
        Mode jUp = ModeOf(j, Up);
        Mode jDown = ModeOf(j, Down);
        return Bilinear(false, (1, iUp, jUp), (1, jUp, iUp), (1, iDown, jDown), (1, jDown, iDown));
    }

    /// <summary>The x component of a site's spin.</summary>
    public static Operator Sx(int site) => Pauli(site, 0, 0.5, 0);

    /// <summary>The y component of a site's spin.</summary>
    public static Operator Sy(int site) => Pauli(site, 0, new Complex(0, -0.5), 0);

    /// <summary>The z component of a site's spin.</summary>
    public static Operator Sz(int site) => Pauli(site, 0.5, 0, -0.5);

    /// <summary>The scalar product of two spins.</summary>
    public static Operator SS(int i, int j) => Sx(i) * Sx(j) + Sy(i) * Sy(j) + Sz(i) * Sz(j);

    /// <summary>
    /// c + c† of mode k for index 2k, and −i(c − c†) for 2k + 1. The mode is 2 · site + spin, or the site in a spinless
    /// model.
    /// </summary>
    public static Operator Majorana(int index)
    {
        Mode mode = new(Checked(index, 4 * Limits.Sites) / 2);
        Complex weight = index % 2 == 0 ? 1 : -Complex.ImaginaryOne;
        Term annihilating = new(new Monomial(Ladder.Annihilate(mode)), weight);
        Term creating = new(new Monomial(Ladder.Create(mode)), Complex.Conjugate(weight));
        return new Operator([annihilating, creating], null);
    }

    /// <summary>The sum of term(r) for r = first … last, both included.</summary>
    public static Operator Sum(int first, int last, Func<int, Operator> term)
    {
        ArgumentNullException.ThrowIfNull(term);
        TermSum sum = new();
        Operator kind = 0;
        for (long r = first; r <= last; r++)
        {
            Operator next = term((int)r);
            if (next.Spinless != kind.Spinless && next.Spinless is not null) kind += new Operator([], next.Spinless);
            sum.Add(next.Terms, 1);
        }
        return new Operator(sum.ToArray(), kind.Spinless);
    }

    internal static int Checked(int site, int limit = Limits.Sites) => site >= 0 && site < limit
        ? site
        : throw new InputException($"index {site} is out of range: sites count from 0, up to {Limits.Sites}");

    internal static Operator Single(Ladder ladder, bool spinless) => new([new Term(new Monomial(ladder), 1)], spinless);

    /// <summary>Σ weight c†(to) c(from).</summary>
    internal static Operator Bilinear(bool spinless, params ReadOnlySpan<(Complex Weight, Mode To, Mode From)> moves)
    {
        TermSum sum = new();
        foreach ((Complex weight, Mode to, Mode from) in moves)
            sum.Add(new Monomial(Ladder.Create(to), Ladder.Annihilate(from)), weight);
        return new Operator(sum.ToArray(), spinless);
    }

    private static Mode ModeOf(int site, Spin spin) =>
        Mode.Of(Checked(site), spin is Up or Down ? (int)spin : throw new InputException($"{spin} is not a spin"));

    private static Operator Pauli(int site, double upUp, Complex upDown, double downDown)
    {
        Mode up = ModeOf(site, Up), down = ModeOf(site, Down);
        Complex downUp = Complex.Conjugate(upDown);
        return Bilinear(false, (upUp, up, up), (upDown, up, down), (downUp, down, up), (downDown, down, down));
    }
}
