using Sgs.LinearAlgebra;
using Sgs.Operators;

namespace Sgs.Measuring;

/// <summary>
/// ⟨S(from) · S(r)⟩ = Σ_ss' ½ ⟨c†_s c_s' (from) c†_s' c_s (r)⟩ − ¼ ⟨n_s(from) n_s'(r)⟩ for every site r. Each term is
/// Wick's theorem on the mean contractions plus a connected part, which is one matrix over active operators that every
/// site's rows are contracted with.
/// </summary>
internal sealed class SpinCloud<T> where T : unmanaged, INumberBase<T>
{
    /// <summary>The operators of a site are numbered as the ladder operators of site 0.</summary>
    private const int PerSite = 4;

    private readonly SiteContractions<T> sites;
    private readonly Matrix<T> change, reach, onOwn;
    private readonly Matrix<T>[] connected;

    /// <summary>
    /// In the reference state, by site: ⟨o(from) o'(r)⟩, and ⟨c†_s c_s' (r)⟩. Null where they vanish.
    /// </summary>
    private readonly T[]?[,] across = new T[PerSite, PerSite][], within = new T[2, 2][];

    public SpinCloud(ActiveState<T> state, int from)
    {
        sites = state.Sites;
        Matrix<T> own = sites.ExpandFully(Ladder.Range(PerSite, PerSite * from));
        change = state.Mean - sites.Reference;
        reach = own * change;
        Matrix<T> Product(int spins) => own.PickRows([Creator(spins / 2), Annihilator(spins % 2)]);
        connected = state.Connected(Array.ConvertAll(Indices.Range(4), Product));
        Ladder Own(int which) => On(from, which);
        T[] pairs = sites.Contract(state.Mean, PerSite * PerSite, e => Own(e / PerSite), e => Own(e % PerSite));
        onOwn = new Matrix<T>(PerSite, PerSite, pairs);

        for (int o = 0; o < PerSite; o++)
            for (int p = 0; p < PerSite; p++) across[o, p] = InReference(_ => On(from, o), r => On(r, p));
        for (int s = 0; s < 2; s++)
            for (int t = 0; t < 2; t++) within[s, t] = InReference(r => On(r, Creator(s)), r => On(r, Annihilator(t)));
    }

    private int Count => sites.Space.Model.Sites;

    public double[] OnEverySite()
    {
        const int Chunk = SiteContractions<T>.Chunk;
        double[] cloud = new double[Count];
        sites.Pool.For((Count + Chunk - 1) / Chunk, (chunk, _) =>
        {
            int[] inChunk = Indices.Range(Math.Min(Chunk, Count - chunk * Chunk), chunk * Chunk);

            // Sites are expanded together if their modes lie in the same blocks.
            int KindsOf(int r) => sites.Size * sites.Kind(On(r, Annihilator(0))) + sites.Kind(On(r, Annihilator(1)));
            foreach (IGrouping<int, int> alike in inChunk.GroupBy(KindsOf)) AddSites([.. alike], cloud);
        });
        return cloud;
    }

    private static int Annihilator(int spin) => 2 * spin;

    private static int Creator(int spin) => 2 * spin + 1;

    private static Ladder On(int site, int which) => new(PerSite * site + which);

    private T[]? InReference(Func<int, Ladder> left, Func<int, Ladder> right)
    {
        bool any = Enumerable.Range(0, Count).Any(r => sites.Contracts(left(r), right(r)));
        return any ? sites.InReference(Count, left, right) : null;
    }

    private void AddSites(int[] some, double[] cloud)
    {
        Expansion<T> up = sites.Expand(Array.ConvertAll(some, r => On(r, Annihilator(0))));
        Expansion<T> down = sites.Expand(Array.ConvertAll(some, r => On(r, Annihilator(1))));
        Expansion<T>[] site = [up, up.Adjoint(), down, down.Adjoint()];
        Matrix<T>[] reached = Array.ConvertAll(site, one => one.Rows * reach.PickColumns(one.Columns).Transpose());
        for (int s = 0; s < 2; s++)
            for (int t = 0; t < 2; t++)
            {
                Add(0.5, s, t, t, s);
                Add(-0.25, s, s, t, t);
            }

        T Across(int o, int p, int i) => across[o, p] is { } reference ? reference[some[i]] + reached[p][i, o] : T.Zero;

        // Adds weight · ⟨c†_s1 c_s2 (from) c†_s3 c_s4 (r)⟩.
        void Add(double weight, int s1, int s2, int s3, int s4)
        {
            int o1 = Creator(s1);
            int o2 = Annihilator(s2);
            int o3 = Creator(s3);
            int o4 = Annihilator(s4);
            T first = onOwn[o1, o2];
            T[] active = site[o3].Pair(connected[2 * s1 + s2].Copy().Add(first, change), site[o4]);
            for (int i = 0; i < some.Length; i++)
            {
                T direct = active[i] + first * (within[s3, s4]?[some[i]] ?? T.Zero);
                T anomalous = Across(o1, o3, i) * Across(o2, o4, i);
                T exchange = Across(o1, o4, i) * Across(o2, o3, i);
                cloud[some[i]] += weight * (direct - anomalous + exchange).Re();
            }
        }
    }
}
