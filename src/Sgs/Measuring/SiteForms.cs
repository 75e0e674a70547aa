using Sgs.LinearAlgebra;
using Sgs.Operators;

namespace Sgs.Measuring;

/// <summary>
/// A quantity on every site that is Σ_st q(c†_s) M_st q(c_t) in the active parts q of the site's own operators, beside
/// what the frozen sea adds.
/// </summary>
/// <param name="sites">The way to the sites.</param>
/// <param name="forms">M_st over all active ladder operators; null where it vanishes.</param>
internal sealed class SiteForms<T>(SiteContractions<T> sites, Matrix<T>?[,] forms) where T : unmanaged, INumberBase<T>
{
    private Model Model => sites.Space.Model;

    /// <param name="more">Adds any other part, given some sites and the expansions of their c for each spin.</param>
    public double[] Values(Action<int[], Expansion<T>[], double[]>? more = null) => OnSites(null, (some, own, values) =>
    {
        foreach ((Expansion<T> left, Matrix<T> form, Expansion<T> right) in Terms(own))
            foreach ((int i, T part) in left.Pair(form, right).Index()) values[some[i]] += part.Re();
        more?.Invoke(some, own, values);
    });

    /// <summary>The root of the squares of what a <see cref="Blur"/> of each active orbital changes.</summary>
    public double[] Blurring(double stateError) => OnSites(stateError, (some, own, errors) =>
    {
        Matrix<double> changes = new(some.Length, sites.Resolution.Orbitals);
        foreach ((Expansion<T> left, Matrix<T> form, Expansion<T> right) in Terms(own))
            left.AddChanges(form, right, changes);
        for (int i = 0; i < some.Length; i++) errors[some[i]] = Vectors.Norm<double>(changes.Row(i));
    });

    private IEnumerable<(Expansion<T>, Matrix<T>, Expansion<T>)> Terms(Expansion<T>[] own)
    {
        for (int s = 0; s < own.Length; s++)
            for (int t = 0; t < own.Length; t++)
                if (forms[s, t] is { } form) yield return (own[s].Adjoint(), form, own[t]);
    }

    private double[] OnSites(double? stateError, Action<int[], Expansion<T>[], double[]> fill)
    {
        const int Chunk = SiteContractions<T>.Chunk;
        (int count, int spins) = (Model.Sites, Model.ModesPerSite);
        double[] results = new double[count];
        Ladder On(int site, int spin) => Ladder.Annihilate(new Mode(spins * site + spin));
        sites.Pool.For((count + Chunk - 1) / Chunk, (chunk, _) =>
        {
            int[] inChunk = Indices.Range(Math.Min(Chunk, count - chunk * Chunk), chunk * Chunk);

            // Sites are expanded together if their modes lie in the same blocks.
            int KindsOf(int r) => sites.Size * sites.Kind(On(r, 0)) + sites.Kind(On(r, spins - 1));
            foreach (int[] some in inChunk.GroupBy(KindsOf, (_, alike) => alike.ToArray()))
            {
                Expansion<T> OfSpin(int spin) => sites.Expand(Array.ConvertAll(some, r => On(r, spin)), stateError);
                fill(some, Array.ConvertAll(Indices.Range(spins), OfSpin), results);
            }
        });
        return results;
    }
}
