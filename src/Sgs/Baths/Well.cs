using Sgs.LinearAlgebra;
using Sgs.Operators;

namespace Sgs.Baths;

/// <summary>A stable solution of Hartree's equations: the density of each species, and the energy.</summary>
internal sealed record Well(double[] Densities, double Energy)
{
    /// <summary>A density this far from a half counts as empty or full.</summary>
    private const double Polarised = 0.25;

    /// <summary>The Hartree potential on each species.</summary>
    public double[] Potentials { get; init; } = [];

    /// <summary>How many species it fills.</summary>
    public int Valence => Indices.Range(Densities.Length).Count(Fills);

    public bool Fills(int species) => Densities[species] > 0.5;

    /// <summary>The species that the well holds empty or full.</summary>
    public int[] Held => Indices.Where(Densities.Length, s => Math.Abs(Densities[s] - 0.5) > Polarised);

    /// <summary>The terms that are products of densities, with the species in each.</summary>
    public static IEnumerable<(int[] Species, double Strength)> DiagonalPart(Term[] terms, Mode[] species) =>
        from term in terms
        let ladders = term.Product.ToArray()
        let half = ladders.Length / 2
        where Indices.Range(half).All(i => ladders[i].Creates && ladders[half + i] == ladders[i].Adjoint)
        let own = Array.ConvertAll(ladders[..half], ladder => Array.IndexOf(species, ladder.Mode))
        select (own, term.Coefficient.Real * Scalar.Sign(half / 2));

    /// <summary>Hartree's value of such products.</summary>
    public static double ValueOf(IEnumerable<(int[] Species, double Strength)> products, double[] densities) =>
        products.Sum(product => product.Species.Aggregate(product.Strength, (value, s) => value * densities[s]));
}
