using Sgs.Operators;

namespace Sgs;

/// <summary>
/// The operators of fermions without spin. <see cref="Fermions.Majorana"/> and <see cref="Fermions.Sum"/> serve both
/// kinds.
/// </summary>
public static class SpinlessFermions
{
    /// <summary>The annihilation operator.</summary>
    public static Operator C(int site) => Fermions.Single(Ladder.Annihilate(ModeOf(site)), true);

    /// <summary>The creation operator.</summary>
    public static Operator Cdag(int site) => Fermions.Single(Ladder.Create(ModeOf(site)), true);

    /// <summary>The occupation.</summary>
    public static Operator N(int site) => Fermions.Bilinear(true, (1, ModeOf(site), ModeOf(site)));

    /// <summary>c†(i) c(j) + c†(j) c(i).</summary>
    public static Operator Hop(int i, int j) =>
        Fermions.Bilinear(true, (1, ModeOf(i), ModeOf(j)), (1, ModeOf(j), ModeOf(i)));

    private static Mode ModeOf(int site) => new(Fermions.Checked(site));
}
