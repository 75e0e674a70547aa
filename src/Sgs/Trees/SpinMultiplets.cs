using Sgs.Baths;
using Sgs.LinearAlgebra;

namespace Sgs.Trees;

/// <summary>
/// Where the total spin is conserved, a multiplet has a member in each sector of lower |Sz|, and those are the harder
/// to converge. A state of another spin that lay as low would mix with the member, since a truncation breaks the
/// symmetry. So a rival whose spin is sharp, and above its Sz, only repeats the sector with Sz = S.
/// </summary>
internal sealed class SpinMultiplets<T>(TreeHamiltonian<T> hamiltonian, IReadOnlyList<TreeCandidate<T>> candidates)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>A spin is sharp if ⟨S²⟩ is off by less than this share of the way to the next lower one.</summary>
    private const double Sharp = 0.1;

    /// <summary>Energies agree if they differ by less than so many times their errors.</summary>
    private const double Margin = 3;

    /// <summary>Before this level a tree's spin is not sharp, and a sweep costs less than measuring it.</summary>
    private const int FirstLevel = 3;

    /// <summary>The charge that S⁺ adds; null if the Hamiltonian does not commute with it.</summary>
    private readonly Lazy<Charge?> raising = new(() =>
    {
        if (!hamiltonian.Space.ConservesTotalSpin()) return null;
        int flavours = hamiltonian.Space.Flavours;
        return hamiltonian.Charges[0] - hamiltonian.Charges[flavours > 0 ? flavours / 2 : 1];
    });

    /// <summary>S − |Sz| for a value of ⟨S⁻ S⁺⟩ in a sector, or zero if it is not sharp.</summary>
    public static int Steps(TreeSector sector, double raised)
    {
        double sz = Sz(sector), squared = raised + sz * (sz + 1);
        int steps = (int)Math.Round(Math.Sqrt(Math.Max(squared, 0) + 0.25) - 0.5 - Math.Abs(sz));
        double spin = Math.Abs(sz) + steps;
        return Math.Abs(squared - spin * (spin + 1)) < Sharp * 2 * spin ? Math.Max(steps, 0) : 0;
    }

    /// <summary>
    /// Whether a candidate, which is about to reach an energy, may repeat the lowest, which has a higher |Sz|. One that
    /// repeats a higher rival is soon ruled out by itself.
    /// </summary>
    public bool MayRepeat(TreeCandidate<T> candidate, double energy)
    {
        double lowest = candidates.Min(other => other.Energy);
        return candidate.Level >= FirstLevel && candidates.Any(other => other.Energy - other.Error < lowest
            && Math.Abs(energy - other.Energy) < Margin * (candidate.Error + other.Error)
            && IsRaised(candidate, other));
    }

    /// <summary>The candidate that another repeats, if it does.</summary>
    public TreeCandidate<T>? OriginalOf(TreeCandidate<T> candidate)
    {
        if (candidate.Level == 0 || candidate.Reports[^1].SpinSteps == 0) return null;
        double spin = Math.Abs(Sz(candidate.Sector)) + candidate.Reports[^1].SpinSteps;
        return candidates.FirstOrDefault(other => Math.Abs(Sz(other.Sector)) == spin && IsRaised(candidate, other)
            && other.Energy - Margin * other.Error < candidate.Energy);
    }

    /// <summary>
    /// Between two wells of opposite spin, the partner of a singlet is a triplet. This is the candidate that has its
    /// member with Sz = 1, if there is one.
    /// </summary>
    public TreeCandidate<T>? Triplet(TreeCandidate<T> singlet, Well one, Well other)
    {
        if (Sz(singlet.Sector) != 0 || raising.Value is null) return null;
        int flavours = hamiltonian.Space.Flavours;
        int Flipped(int s) => s < flavours ? (s + flavours / 2) % flavours : flavours + ((s - flavours) ^ 1);
        if (Indices.Range(one.Densities.Length).Any(s => one.Fills(s) != other.Fills(Flipped(s)))) return null;
        return candidates.FirstOrDefault(high => Math.Abs(Sz(high.Sector)) == 1 && IsRaised(singlet, high));
    }

    private static double Sz(TreeSector sector) =>
        sector.BlockNumbers is [int up, int down] ? (up - down) / 2.0 : 0;

    /// <summary>Whether a sector, or one that a symmetry makes equal to it, differs only by a higher |Sz|.</summary>
    private bool IsRaised(TreeCandidate<T> low, TreeCandidate<T> high)
    {
        (double own, double spin) = (Sz(low.Sector), Math.Abs(Sz(high.Sector)));
        if (spin <= Math.Abs(own) || !double.IsInteger(spin - own) || raising.Value is not { } step) return false;
        bool Holds(double sz) => high.Sector.Charges.Contains(low.Sector.Charges[0] + (int)(sz - own) * step);
        return high.Level > 0 && (Holds(spin) || Holds(-spin));
    }
}
