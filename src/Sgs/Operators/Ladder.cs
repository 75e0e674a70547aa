namespace Sgs.Operators;

/// <summary>A creation or annihilation operator as an integer: 2 mode for c, and 2 mode + 1 for c†. It doubles as the Nambu index.</summary>
internal static class Ladder
{
    public static int Annihilate(int mode) => 2 * mode;

    public static int Create(int mode) => 2 * mode + 1;

    public static int Mode(int ladder) => ladder >> 1;

    public static bool Creates(int ladder) => (ladder & 1) == 1;

    public static int Adjoint(int ladder) => ladder ^ 1;

    /// <summary>Normal order puts creators first, and each kind by ascending mode.</summary>
    public static int NormalOrder(int ladder) => Mode(ladder) + (Creates(ladder) ? 0 : 1 << 30);
}
