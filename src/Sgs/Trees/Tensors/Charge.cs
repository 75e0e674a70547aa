namespace Sgs.Trees;

/// <summary>
/// All conserved numbers of a state, folded into one linear combination, and its conserved parities as bits. The lowest
/// bit is the parity of all fermions. Two sets of numbers that folded alike would only share a block.
/// </summary>
internal readonly record struct Charge(long Numbers, long Parities)
{
    public bool IsOdd => (Parities & 1) == 1;

    public static Charge operator +(Charge a, Charge b) => new(a.Numbers + b.Numbers, a.Parities ^ b.Parities);

    public static Charge operator -(Charge a, Charge b) => new(a.Numbers - b.Numbers, a.Parities ^ b.Parities);

    public static Charge operator *(int count, Charge a) => new(count * a.Numbers, count % 2 == 0 ? 0 : a.Parities);

    /// <summary>The sign from moving something of this charge past something of the other.</summary>
    public int Exchange(Charge other) => IsOdd && other.IsOdd ? -1 : 1;
}
