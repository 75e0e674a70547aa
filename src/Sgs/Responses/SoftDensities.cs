using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Operators;

namespace Sgs.Responses;

/// <summary>The densities along which an impurity's state yields most easily, as terms on the active modes.</summary>
internal static class SoftDensities
{
    /// <summary>So many wells are compared with the lowest.</summary>
    private const int OtherWells = 3;

    /// <summary>A difference of densities that is shorter than this, beside those before it, is nothing new.</summary>
    private const double Distinct = 0.4;

    /// <summary>The impurity's spin, and what else tells its lowest wells apart.</summary>
    public static List<Term[]> Of<T>(ActiveSpace<T> space, Well[] wells) where T : unmanaged, INumberBase<T>
    {
        static Monomial Density(Mode mode) => new(Ladder.Create(mode), Ladder.Annihilate(mode));
        List<Term[]> soft = [];
        List<double[]> directions = [];
        if (Spin(space) is { } spin)
        {
            soft.Add(space.ToActive(spin.Terms));
            double WeightOf(Mode mode) =>
                soft[0].Where(term => term.Product.Equals(Density(mode))).Sum(term => term.Coefficient.Real);
            TryAdd(Array.ConvertAll(space.Species, WeightOf));
        }
        foreach (Well other in wells.Skip(1).Take(OtherWells))
            if (TryAdd([.. other.Densities.Zip(wells[0].Densities, (own, lowest) => own - lowest)]))
                soft.Add([.. space.Species.Zip(directions[^1], (mode, weight) => new Term(Density(mode), weight))]);
        return soft;

        bool TryAdd(double[] direction)
        {
            foreach (double[] known in directions)
                Vectors.AddScaled<double>(-Vectors.Dot<double>(known, direction), known, direction);
            double length = Vectors.Norm<double>(direction);
            if (length > Distinct) directions.Add(Array.ConvertAll(direction, weight => weight / length));
            return length > Distinct;
        }
    }

    private static Operator? Spin<T>(ActiveSpace<T> space) where T : unmanaged, INumberBase<T>
    {
        Model model = space.Model;
        bool IsWhole(int site) => model.ModesOf(site).All(mode => space.ActiveMode(mode) is not null);
        int[] interacting = [.. model.ImpurityModes.Select(model.SiteOf).Distinct().Where(IsWhole)];
        int[] sites = model.Spins.Count > 0 ? [.. model.Spins] : interacting;
        if (model.Spinless || sites.Length == 0) return null;
        return Fermions.Sum(0, sites.Length - 1, k => Fermions.Sz(sites[k]));
    }
}
