using Sgs.LinearAlgebra;

namespace Sgs.Operators;

/// <summary>Terms that create p particles and annihilate q, as a matrix between the sets of those modes.</summary>
internal sealed record BodyMatrix(BodyBasis Created, BodyBasis Annihilated, Matrix<Complex> Matrix)
{
    /// <summary>One for each pair of p and q among some terms on the first few modes.</summary>
    public static BodyMatrix[] Of(IEnumerable<Term> terms, int modes) =>
        [.. terms.GroupBy(BodiesOf).Select(alike => Of(alike, alike.Key.Created, alike.Key.Annihilated, modes))];

    /// <summary>The most sets that the matrices of some terms would have on a side.</summary>
    public static double SizeOf(IEnumerable<Term> terms, int modes) => terms.Select(BodiesOf).Distinct()
        .Select(own => Math.Max(BodyBasis.CountOf(modes, own.Created), BodyBasis.CountOf(modes, own.Annihilated)))
        .Append(0).Max();

    /// <summary>Their sum, without the real and imaginary parts below a share of the largest entry of each.</summary>
    public static Operator Sum(IEnumerable<BodyMatrix> parts, double noise)
    {
        TermSum sum = new();
        foreach (BodyMatrix part in parts) sum.Add([.. part.Terms(noise * part.Matrix.LargestEntry())], 1);
        return new(sum.ToArray(), false);
    }

    /// <summary>The terms without the real and imaginary parts up to a size.</summary>
    public IEnumerable<Term> Terms(double noise) =>
        from row in Indices.Range(Created.Count)
        from column in Indices.Range(Annihilated.Count)
        let value = Matrix[row, column].Above(noise)
        where value != 0
        let created = Created.ModesAt(row).Select(Ladder.Create)
        let annihilated = Annihilated.ModesAt(column).Select(Ladder.Annihilate)
        select new Term(new Monomial([.. created, .. annihilated]), value);

    private static (int Created, int Annihilated) BodiesOf(Term term)
    {
        int created = (term.Product.Length + term.Product.Change().Particles) / 2;
        return (created, term.Product.Length - created);
    }

    private static BodyMatrix Of(IEnumerable<Term> terms, int created, int annihilated, int modes)
    {
        BodyBasis rows = new(modes, created), columns = annihilated == created ? rows : new(modes, annihilated);
        Matrix<Complex> matrix = new(rows.Count, columns.Count);
        foreach ((Monomial product, Complex coefficient) in terms)
            matrix[rows.IndexOf(product.ToArray()[..created]), columns.IndexOf(product.ToArray()[created..])] +=
                coefficient;
        return new(rows, columns, matrix);
    }
}
