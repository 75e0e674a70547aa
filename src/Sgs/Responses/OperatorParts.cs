using Sgs.LinearAlgebra;
using Sgs.Operators;
using Sgs.Trees;

namespace Sgs.Responses;

/// <summary>Sorts the operators of a susceptibility by their charge, and makes them as few as they can be.</summary>
internal static class OperatorParts
{
    /// <summary>A weight below this share of the operator's square is rounding.</summary>
    public const double NoWeight = 1e-10;

    /// <summary>Operators whose responses add up to those of some others.</summary>
    /// <param name="layout">The tree.</param>
    /// <param name="active">Those others, on the active modes.</param>
    /// <param name="size">That of the operator that they come from.</param>
    public static Term[][] Of<T>(WilsonLayout<T> layout, Operator[] active, double size)
        where T : unmanaged, INumberBase<T>
    {
        IEnumerable<Term[]> Independent(Monomial[] products)
        {
            // In a real state the real and the imaginary part of an operator respond apart.
            Complex[] phases = Scalar.IsReal<T>() ? [1, Complex.ImaginaryOne] : [1];
            T Entry(int k, int p) =>
                Scalar.From<T>(phases[k / active.Length] * active[k % active.Length].CoefficientOf(products[p]));
            Matrix<T> all = Matrix<T>.Of(phases.Length * active.Length, products.Length, Entry);
            (double[] weights, Matrix<T> rows) = HermitianEigen.Project(all * all.Adjoint(), all);
            return Indices.Where(weights.Length, k => weights[k] > NoWeight * size * size)
                .Select(k => products.Select((product, p) => new Term(product, rows[k, p].ToComplex())).ToArray());
        }
        Charge ChargeOf(Monomial product) =>
            product.ToArray().Aggregate(default(Charge), (sum, ladder) => sum + layout.ChargeOf(ladder));
        return [.. active.SelectMany(one => one.Terms, (_, term) => term.Product).Where(product => product.Length > 0)
            .Distinct().GroupBy(ChargeOf).SelectMany(alike => Independent([.. alike]))];
    }

    /// <summary>Those of one part, whose poles are found on the chain of the first species that it touches.</summary>
    public static Excitation<T>[] Excitations<T>(WilsonLayout<T> layout, Term[] terms)
        where T : unmanaged, INumberBase<T>
    {
        Mode[] species = layout.Space.Species;
        IEnumerable<Mode> touched = terms.Where(term => term.Product.Length > 0).Select(term => term.Product[0].Mode);
        return Excitation<T>.Of(
            layout, [terms], layout.NodeOf(Array.IndexOf(species, touched.FirstOrDefault(species[0]))));
    }
}
