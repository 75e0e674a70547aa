using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Sgs.LinearAlgebra;

namespace Sgs.Operators;

/// <summary>
/// A product of ladder operators. Up to two are held inline, so a bath of a million hopping terms allocates nothing
/// for each.
/// </summary>
internal readonly struct Monomial : IComparable<Monomial>, IEquatable<Monomial>
{
    // The operators' indices plus one, so that the default value is the empty product.
    private readonly int first, second;
    private readonly int[]? all;

    public Monomial(params ReadOnlySpan<Ladder> ladders)
    {
        if (ladders.Length > 0) first = ladders[0] + 1;
        if (ladders.Length > 1) second = ladders[1] + 1;
        if (ladders.Length > 2) all = MemoryMarshal.Cast<Ladder, int>(ladders).ToArray();
    }

    public int Length => all?.Length ?? (second != 0 ? 2 : first != 0 ? 1 : 0);

    public Ladder this[int index]
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => new(index == 0 ? first - 1 : index == 1 ? second - 1 : all![index]);
    }

    public Ladder[] ToArray()
    {
        Ladder[] ladders = new Ladder[Length];
        for (int i = 0; i < ladders.Length; i++) ladders[i] = this[i];
        return ladders;
    }

    public int CompareTo(Monomial other)
    {
        if (all is not null || other.all is not null)
            return Length != other.Length ? Length - other.Length : all.AsSpan().SequenceCompareTo(other.all);
        return first != other.first ? first - other.first : second - other.second;
    }

    public bool Equals(Monomial other) => CompareTo(other) == 0;

    public override bool Equals(object? obj) => obj is Monomial other && Equals(other);

    public override int GetHashCode()
    {
        int hash = 0;
        for (int i = 0; i < Length; i++) hash = hash * 486187739 + this[i] + 1;
        return hash;
    }

    /// <summary>The adjoint of a normal-ordered product, normal-ordered again, and the sign that this takes.</summary>
    public (Monomial Product, int Sign) Adjoint() => Length == 2 && this[0].Creates && !this[1].Creates
        ? (new Monomial(this[1].Adjoint, this[0].Adjoint), 1)
        : AdjointOfAny();

    private (Monomial Product, int Sign) AdjointOfAny()
    {
        int length = Length, creators = 0;
        while (creators < length && this[creators].Creates) creators++;
        Span<Ladder> ladders = stackalloc Ladder[length];
        for (int i = 0; i < length; i++) ladders[i] = this[(i + creators) % length].Adjoint;
        int exchanges = creators / 2 + (length - creators) / 2;
        return (new Monomial(ladders), Scalar.Sign(exchanges));
    }

    /// <summary>The change in Σ charge(mode) n(mode) that the product causes.</summary>
    public int Change(Func<Mode, int> charge)
    {
        int change = 0;
        for (int i = 0; i < Length; i++) change += (this[i].Creates ? 1 : -1) * charge(this[i].Mode);
        return change;
    }

    /// <summary>The change in the number of particles and in twice Sz.</summary>
    public (int Particles, int TwiceSz) Change()
    {
        int particles = 0, down = 0;
        for (int i = 0, length = Length; i < length; i++)
        {
            int added = this[i].Creates ? 1 : -1;
            particles += added;
            down += added * (this[i].Mode & 1);
        }
        return (particles, particles - 2 * down);
    }

    /// <summary>As an expression would write it.</summary>
    public string Describe(bool spinless) =>
        Length == 0 ? "1" : string.Join(" * ", ToArray().Select(ladder => Describe(ladder, spinless)));

    private static string Describe(Ladder ladder, bool spinless)
    {
        string name = ladder.Creates ? "cdag" : "c";
        string spin = ladder.Mode.IsDown ? "dn" : "up";
        return spinless ? $"{name}({ladder.Mode.Index})" : $"{name}({ladder.Mode / 2},{spin})";
    }
}

/// <summary>A coefficient times a normal-ordered product.</summary>
internal readonly record struct Term(Monomial Product, Complex Coefficient) : IComparable<Term>
{
    public int CompareTo(Term other) => Product.CompareTo(other.Product);

    public string Describe(bool spinless)
    {
        string real = $"{Coefficient.Real:G10}";
        string number = Coefficient.Imaginary == 0 ? real : $"({real} + {Coefficient.Imaginary:G10} * im)";
        return Product.Length == 0 ? number : $"{number} * {Product.Describe(spinless)}";
    }
}
