using Sgs.LinearAlgebra;

namespace Sgs.Models;

/// <summary>
/// An irrep of D2h or a subgroup that the state must have. Irreps count from 0 and multiply by exclusive or, so each
/// of their three bits is the parity of the electrons on some of the sites.
/// </summary>
/// <param name="SiteIrreps">A digit for each site.</param>
/// <param name="Irrep">That of the state.</param>
internal sealed record SpatialSymmetry(string SiteIrreps, int Irrep)
{
    public const int Irreps = 8;

    /// <summary>The sites whose electrons count.</summary>
    public IEnumerable<int> Sites => Indices.Where(SiteIrreps.Length, site => IrrepOf(site) != 0);

    public static SpatialSymmetry Of(IEnumerable<int> siteIrreps, int irrep) => new(string.Concat(siteIrreps), irrep);

    public int IrrepOf(int site) => SiteIrreps[site] - '0';

    /// <summary>The sets of sites whose parity is fixed, and whether it is odd.</summary>
    public IEnumerable<(int[] Sites, bool Odd)> Parities()
    {
        for (int bit = 1; bit < Irreps; bit *= 2)
            yield return ([.. Sites.Where(site => (IrrepOf(site) & bit) != 0)], (Irrep & bit) != 0);
    }
}
