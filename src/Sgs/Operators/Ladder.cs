using Sgs.LinearAlgebra;

namespace Sgs.Operators;

/// <summary>A fermion mode. It may serve as an index, but no index passes for one.</summary>
internal readonly record struct Mode(int Index)
{
    /// <summary>In a model with spin, whether this is the second mode of its site.</summary>
    public bool IsDown => Index % 2 == 1;

    /// <summary>In a model with spin, the other mode of its site.</summary>
    public Mode Flipped => new(Index ^ 1);

    public static implicit operator int(Mode mode) => mode.Index;

    public static Mode Of(int site, int spin) => new(2 * site + spin);

    public static Mode[] Range(int count) => Array.ConvertAll(Indices.Range(count), index => new Mode(index));

    /// <summary>Its place among the modes of so many sites, if all those of spin up come first.</summary>
    public int BySpin(int sites) => Index % 2 * sites + Index / 2;

    public override string ToString() => $"mode {Index}";
}

/// <summary>A creation or annihilation operator. Its index is 2 mode for c, and 2 mode + 1 for c†.</summary>
internal readonly record struct Ladder(int Index)
{
    public Mode Mode => new(Index >> 1);
    public bool Creates => (Index & 1) == 1;
    public Ladder Adjoint => new(Index ^ 1);

    /// <summary>Normal order puts creators first, and each kind by ascending mode.</summary>
    public int NormalOrder => Mode + (Creates ? 0 : 1 << 30);

    public static implicit operator int(Ladder ladder) => ladder.Index;

    public static Ladder Annihilate(Mode mode) => new(2 * mode);

    public static Ladder Create(Mode mode) => new(2 * mode + 1);

    public static Ladder[] Range(int count, int first = 0) =>
        Array.ConvertAll(Indices.Range(count, first), index => new Ladder(index));

    /// <summary>The same kind of operator on another mode.</summary>
    public Ladder On(Mode mode) => Creates ? Create(mode) : Annihilate(mode);

    public Ladder AdjointIf(bool adjoint) => adjoint ? Adjoint : this;

    public override string ToString() => $"{(Creates ? "cdag" : "c")}({Mode.Index})";
}

/// <summary>The rows of a Nambu matrix, which alternate between c and c† as ladder operators do.</summary>
internal static class Nambu
{
    public static int Conjugate(int row) => row ^ 1;

    public static bool IsCreator(int row) => (row & 1) == 1;

    /// <summary>Twice the weight of a mode's first or second Majorana operator in its c or c†.</summary>
    public static Complex ToMajorana(int row, int majorana) =>
        majorana == 0 ? 1 : new Complex(0, IsCreator(row) ? -1 : 1);
}
