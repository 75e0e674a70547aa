using Sgs.Baths;

namespace Sgs.Responses;

/// <summary>What the symmetries of a closed shell make of the densities of its species.</summary>
internal static class Images
{
    /// <summary>Wells whose mean densities agree this well are images of each other.</summary>
    private const double SameDensities = 1e-2;

    /// <summary>Each density as the mean over the modes of its representation.</summary>
    public static double[] MeanOf<T>(ActiveSpace<T> space, double[] densities) where T : unmanaged, INumberBase<T>
    {
        double[] means = [.. densities];
        foreach (int[][] partners in Species(space).Where(partners => partners.Length > 1))
            foreach (int[] alike in partners[0].Select((_, k) => Array.ConvertAll(partners, own => own[k])))
                Array.ForEach(alike, s => means[s] = alike.Average(other => densities[other]));
        return means;
    }

    /// <summary>The spread of the densities of partners, over the largest that their mean allows.</summary>
    public static double FrozenShare<T>(ActiveSpace<T> space, double[] densities, bool withHoles)
        where T : unmanaged, INumberBase<T> => Species(space).Max(partners =>
    {
        double Share(double[] own) => Math.Sqrt(Halves.Spread(withHoles ? [.. own, .. own.Select(n => 1 - n)] : own));
        return Share(Array.ConvertAll(partners, own => own.Average(s => densities[s])));
    });

    /// <summary>
    /// On many orbitals the images of a well are left to the mean, since mixing with them would take far lower cuts.
    /// Where a representation occurs more than once, its densities do not tell them, and their energy does.
    /// </summary>
    public static bool AreImages<T>(ActiveSpace<T> space, Well a, Well b) where T : unmanaged, INumberBase<T>
    {
        if (space is not { Flavours: > 2, Model.Origin: (_, { } axes) }) return false;
        double Mean(Well well, int[][] partners) => partners.SelectMany(own => own).Average(s => well.Densities[s]);
        bool areAlike = Species(space).All(partners => Math.Abs(Mean(a, partners) - Mean(b, partners)) < SameDensities);
        if (axes.Representations.All(irrep => irrep.Partners[0].Modes.Length == 1)) return areAlike;
        bool isSymmetric = axes.Representations.Any(irrep => irrep.Partners.Length > 1 || irrep.Reversal is not null);
        return areAlike && isSymmetric && Math.Abs(a.Energy - b.Energy) < ImpurityScale.WellNoise * space.Scale;
    }

    /// <summary>Whether two wells would be images but for a weak field, since they have the same densities.</summary>
    public static bool AreSplit(Well a, Well b)
    {
        bool AreOfA(IEnumerable<double> densities) =>
            a.Densities.Order().Zip(densities.Order(), (x, y) => Math.Abs(x - y)).Max() < SameDensities;
        return AreOfA(b.Densities) || AreOfA(b.Densities.Select(density => 1 - density));
    }

    /// <summary>The first of each set of images.</summary>
    public static Well[] Distinct<T>(ActiveSpace<T> space, Well[] wells) where T : unmanaged, INumberBase<T> =>
        [.. wells.Where((well, w) => !wells[..w].Any(earlier => AreImages(space, earlier, well)))];

    /// <summary>For each representation, the species of each partner.</summary>
    private static IEnumerable<int[][]> Species<T>(ActiveSpace<T> space) where T : unmanaged, INumberBase<T> =>
        space.Model.Origin!.Value.Axes.Representations.Select(irrep => Array.ConvertAll(irrep.Partners, partner =>
            Array.ConvertAll(partner.Modes, mode => Array.IndexOf(space.Species, space.ActiveMode(mode)!.Value))));
}
