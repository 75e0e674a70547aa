using System.Runtime.CompilerServices;

namespace Sgs.Trees;

/// <summary>Which orbitals are filled, a bit for each. The state is the product of their creators, ascending.</summary>
internal readonly record struct Determinant(ulong A, ulong B, ulong C, ulong D)
{
    public const int Capacity = 256;

    private const MethodImplOptions Inline = MethodImplOptions.AggressiveInlining;

    public int Count => (int)(ulong.PopCount(A) + ulong.PopCount(B) + ulong.PopCount(C) + ulong.PopCount(D));

    /// <summary>A number that looks random, and is the same in every run.</summary>
    public ulong Scrambled
    {
        [MethodImpl(Inline)]
        get
        {
            ulong folded = A + 0x9E3779B97F4A7C15 * B + 0xD1342543DE82EF95 * C + 0xA0761D6478BD642F * D;
            ulong z = folded * 0xE7037ED1A0B428DB;
            z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9;
            z = (z ^ (z >> 27)) * 0x94D049BB133111EB;
            return z ^ (z >> 31);
        }
    }

    public static Determinant operator &(in Determinant x, in Determinant y) =>
        new(x.A & y.A, x.B & y.B, x.C & y.C, x.D & y.D);

    public static Determinant operator ^(in Determinant x, in Determinant y) =>
        new(x.A ^ y.A, x.B ^ y.B, x.C ^ y.C, x.D ^ y.D);

    public static Determinant Filling(IEnumerable<int> orbitals) =>
        orbitals.Aggregate(default(Determinant), (filled, orbital) => filled.Flip(orbital));

    [MethodImpl(Inline)]
    public bool Has(int orbital) =>
        ((orbital < 64 ? A : orbital < 128 ? B : orbital < 192 ? C : D) >> orbital & 1) == 1;

    /// <summary>With an orbital filled if it was empty, and emptied if it was filled.</summary>
    [MethodImpl(Inline)]
    public Determinant Flip(int orbital)
    {
        ulong bit = 1UL << orbital;
        return orbital < 64 ? new(A ^ bit, B, C, D)
            : orbital < 128 ? new(A, B ^ bit, C, D)
            : orbital < 192 ? new(A, B, C ^ bit, D)
            : new(A, B, C, D ^ bit);
    }

    /// <summary>The sign that a ladder operator on an orbital gets from those filled before it.</summary>
    [MethodImpl(Inline)]
    public int SignAt(int orbital)
    {
        ulong below = (1UL << orbital) - 1;
        ulong before = orbital < 64 ? A & below
            : orbital < 128 ? A ^ (B & below)
            : orbital < 192 ? A ^ B ^ (C & below)
            : A ^ B ^ C ^ (D & below);
        return 1 - 2 * (int)(ulong.PopCount(before) & 1);
    }

    [MethodImpl(Inline)]
    public bool Equals(Determinant other) => ((A ^ other.A) | (B ^ other.B) | (C ^ other.C) | (D ^ other.D)) == 0;

    public override int GetHashCode() => (int)Scrambled;
}
