using Sgs.LinearAlgebra;
using Sgs.Operators;

namespace Sgs.Sums;

/// <summary>
/// ⟨S(from) · S(r)⟩ = Σ_ss' ½ ⟨c†_s c_s' (from) c†_s' c_s (r)⟩ − ¼ ⟨n_s(from) n_s'(r)⟩ for every site r. Each term is Wick's theorem on the
/// mean contractions plus a connected part, which is one matrix over active operators that every site's rows are contracted with.
/// </summary>
internal static class SpinCloud
{
    public static double[] Of<T>(int from, SiteContractions<T> sites) where T : unmanaged, INumberBase<T>
    {
        // The four operators of a site are numbered as the ladder operators of site 0: 2 spin, and 2 spin + 1 for the creator.
        int count = sites.State.Space.Model.Sites;
        Matrix<T> own = sites.ExpandFully(Indices.Range(4, 4 * from)), change = sites.Mean - sites.Reference, reach = own * change;
        Matrix<T>[] connected = Connected(own, sites);
        T[] onOwn = sites.Contract(sites.Mean, 16, e => 4 * from + e / 4, e => 4 * from + e % 4);
        T[]?[] across = new T[16][], within = new T[4][];
        for (int e = 0; e < 16; e++)
            if (sites.Contracts(e / 4, e % 4)) across[e] = sites.InReference(count, _ => 4 * from + e / 4, r => 4 * r + e % 4);
        for (int e = 0; e < 4; e++)
            if (sites.Contracts(Ladder.Create(e / 2), Ladder.Annihilate(e % 2)))
                within[e] = sites.InReference(count, r => 4 * r + Ladder.Create(e / 2), r => 4 * r + Ladder.Annihilate(e % 2));

        double[] cloud = new double[count];
        sites.Pool.For((count + SiteContractions<T>.Chunk - 1) / SiteContractions<T>.Chunk, (chunk, _) =>
        {
            int[] some = Indices.Range(Math.Min(SiteContractions<T>.Chunk, count - chunk * SiteContractions<T>.Chunk), chunk * SiteContractions<T>.Chunk);
            Expansion<T> up = sites.Expand(Array.ConvertAll(some, r => 4 * r)), down = sites.Expand(Array.ConvertAll(some, r => 4 * r + 2));
            Expansion<T>[] site = [up, up.Adjoint(), down, down.Adjoint()];
            Matrix<T>[] reached = Array.ConvertAll(site, expansion => expansion.Rows * reach.PickColumns(expansion.Columns).Transpose());
            T Across(int o, int p, int i) => across[4 * o + p] is { } reference ? reference[some[i]] + reached[p][i, o] : T.Zero;
            for (int s = 0; s < 2; s++)
                for (int t = 0; t < 2; t++)
                {
                    Add(0.5, s, t, t, s);
                    Add(-0.25, s, s, t, t);
                }

            void Add(double weight, int s1, int s2, int s3, int s4)
            {
                (int o1, int o2, int o3, int o4) = (Ladder.Create(s1), Ladder.Annihilate(s2), Ladder.Create(s3), Ladder.Annihilate(s4));
                T first = onOwn[4 * o1 + o2];
                T[] active = site[o3].Pair(connected[2 * s1 + s2].Copy().Add(first, change), site[o4]);
                for (int i = 0; i < some.Length; i++)
                    cloud[some[i]] += weight * (active[i] + first * (within[2 * s3 + s4]?[some[i]] ?? T.Zero)
                        - Across(o1, o3, i) * Across(o2, o4, i) + Across(o1, o4, i) * Across(o2, o3, i)).Re();
            }
        });
        return cloud;
    }

    /// <summary>For each c†_s c_s' of the site, what ⟨c†_s c_s' ψ_k ψ_l⟩ has beyond Wick's theorem on the mean contractions.</summary>
    private static Matrix<T>[] Connected<T>(Matrix<T> own, SiteContractions<T> sites) where T : unmanaged, INumberBase<T>
    {
        // On the impurity, the symmetries only permute these products and change their signs, so few distinct ones need summing.
        List<Matrix<T>> distinct = [];
        List<(int Product, Symmetry Symmetry, int Index, int Sign)> uses = [];
        Matrix<T> Product(int product) => own.PickRows([Ladder.Create(product / 2), Ladder.Annihilate(product % 2)]);
        foreach (Symmetry symmetry in sites.Symmetries)
            for (int product = 0; product < 4; product++)
            {
                Matrix<T> image = SiteContractions<T>.TransformRows(Product(product), symmetry);
                double[] signs = Array.ConvertAll([0, 1], i => Array.Find(image.Row(i).ToArray(), value => !T.IsZero(value)).Re() < 0 ? -1.0 : 1);
                image = image.ScaleRows(signs);
                int index = distinct.FindIndex(known => (known - image).LargestEntry() == 0);
                if (index < 0) distinct.Add(image);
                uses.Add((product, symmetry, index < 0 ? distinct.Count - 1 : index, (int)(signs[0] * signs[1])));
            }

        Matrix<T>[][] parts = sites.State.Visit(sites.Pool, new Conditioning(2, 1e6), false,
            () => Array.ConvertAll(Indices.Range(distinct.Count + 1), _ => new Matrix<T>(sites.Size, sites.Size)), (sums, transition) =>
            {
                Matrix<T> active = sites.Active(transition.Densities, sums[^1]);
                for (int i = 0; i < distinct.Count; i++) AddWick(sums[i], transition.Weight, distinct[i], active);
            });
        Matrix<T>[] totals = Array.ConvertAll(Indices.Range(distinct.Count), i => parts.Select(part => part[i]).Aggregate((x, y) => x + y));
        Matrix<T>[] connected = Array.ConvertAll(Indices.Range(4), product => AddWick(new(sites.Size, sites.Size), -T.One, Product(product), sites.Mean));
        foreach ((int product, Symmetry symmetry, int index, int sign) in uses)
            connected[product].Add(Scalar.From<T>((double)sign / sites.Symmetries.Count), SiteContractions<T>.Transform(totals[index], symmetry));
        return connected;
    }

    /// <summary>Adds weight · (⟨1 2⟩ ⟨k l⟩ − ⟨1 k⟩ ⟨2 l⟩ + ⟨1 l⟩ ⟨2 k⟩), for the operators 1 and 2 in the two rows.</summary>
    private static Matrix<T> AddWick<T>(Matrix<T> sum, T weight, Matrix<T> rows, Matrix<T> active) where T : unmanaged, INumberBase<T>
    {
        Matrix<T> reach = rows * active;
        if (Vectors.PlainDot<T>(reach.Row(0), rows.Row(1)) is var both && !T.IsZero(both)) sum.Add(weight * both, active);
        for (int k = 0; k < sum.Rows; k++)
        {
            if (!T.IsZero(reach[0, k])) Vectors.AddScaled<T>(-weight * reach[0, k], reach.Row(1), sum.Row(k));
            if (!T.IsZero(reach[1, k])) Vectors.AddScaled<T>(weight * reach[1, k], reach.Row(0), sum.Row(k));
        }
        return sum;
    }
}
