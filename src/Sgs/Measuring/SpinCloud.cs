using System.Collections.Concurrent;
using System.Runtime.CompilerServices;
using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Operators;

namespace Sgs.Measuring;

/// <summary>
/// ⟨S(from) · S(r)⟩ = Σ_ss' ½ ⟨c†_s c_s' (from) c†_s' c_s (r)⟩ − ¼ ⟨n_s(from) n_s'(r)⟩ for every site r. Each term is
/// Wick's theorem on the mean contractions plus a connected part. What is quadratic in a site's active parts is one
/// matrix for each pair of its spins, and the rest involves the frozen sea.
/// </summary>
internal sealed class SpinCloud<T> where T : unmanaged, INumberBase<T>
{
    /// <summary>The operators of a site are numbered as the ladder operators of site 0.</summary>
    private const int PerSite = 4;

    /// <summary>Each is weight · ⟨o1 o2 (from) o3 o4 (r)⟩.</summary>
    private static readonly (double Weight, int O1, int O2, int O3, int O4)[] Terms =
    [
        .. Indices.Range(4).Select(st => Product(0.5, st / 2, st % 2, st % 2, st / 2)),
        .. Indices.Range(4).Select(st => Product(-0.25, st / 2, st / 2, st % 2, st % 2)),
    ];

    /// <summary>By the site that a cloud is seen from. All states of a space share them.</summary>
    private static readonly ConditionalWeakTable<ActiveSpace<T>, ConcurrentDictionary<int, Contractions>> OfSpace = [];

    private readonly SiteContractions<T> sites;
    private readonly int from;

    /// <summary>⟨o(from) ψ⟩ beyond the reference state's, and ⟨o o'⟩ on that site.</summary>
    private readonly Matrix<T> reach, onOwn;

    public SpinCloud(ActiveState<T> state, int from)
    {
        (sites, this.from) = (state.Sites, from);
        Matrix<T> own = sites.ExpandFully(Ladder.Range(PerSite, PerSite * from));
        Matrix<T> change = state.Mean - sites.Reference;
        reach = own * change;
        Matrix<T> Rows(int spins) => own.PickRows([Creator(spins / 2), Annihilator(spins % 2)]);
        Matrix<T>[] connected = state.Connected(Array.ConvertAll(Indices.Range(4), Rows));
        Ladder Own(int which) => On(from, which);
        T[] pairs = sites.Contract(state.Mean, PerSite * PerSite, e => Own(e / PerSite), e => Own(e % PerSite));
        onOwn = new Matrix<T>(PerSite, PerSite, pairs);

        Matrix<T>?[,] forms = new Matrix<T>?[2, 2];
        foreach ((double weight, int o1, int o2, int o3, int o4) in Terms)
        {
            Matrix<T> exchange = reach.PickRows([o2]).Transpose() * reach.PickRows([o1]);
            Matrix<T> form = connected[2 * SpinOf(o1) + SpinOf(o2)] + exchange - exchange.Transpose();
            forms[SpinOf(o3), SpinOf(o4)] ??= new(sites.Size, sites.Size);
            forms[SpinOf(o3), SpinOf(o4)]!.Add(Scalar.From<T>(weight), form.Add(onOwn[o1, o2], change));
        }
        Forms = new(sites, forms);
    }

    public SiteForms<T> Forms { get; }

    public double[] OnEverySite()
    {
        (T[]?[,] across, T[]?[,] within) = OfSpace.GetOrCreateValue(sites.Space).GetOrAdd(from, _ => InReference());
        return Forms.Values((some, spins, cloud) =>
        {
            Expansion<T>[] site = [spins[0], spins[0].Adjoint(), spins[1], spins[1].Adjoint()];
            Matrix<T>?[] reached = new Matrix<T>?[PerSite];
            T Sea(T[]?[,] part, int o, int p, int i) => part[o, p] is { } values ? values[some[i]] : T.Zero;
            T Active(int o, int p, int i) =>
                (reached[p] ??= site[p].Rows * reach.PickColumns(site[p].Columns).Transpose())[i, o];

            // ⟨o p⟩ ⟨o' p'⟩ less the product of their active parts.
            T WithSea(int o, int p, int q, int r, int i)
            {
                (T first, T second) = (Sea(across, o, p, i), Sea(across, q, r, i));
                if (T.IsZero(first) && T.IsZero(second)) return T.Zero;
                return first * second + first * Active(q, r, i) + Active(o, p, i) * second;
            }
            foreach ((double weight, int o1, int o2, int o3, int o4) in Terms)
            {
                if (within[o3, o4] is { } sea)
                    foreach (int r in some) cloud[r] += weight * (onOwn[o1, o2] * sea[r]).Re();
                if ((across[o1, o3] ?? across[o2, o4] ?? across[o1, o4] ?? across[o2, o3]) is null) continue;
                for (int i = 0; i < some.Length; i++)
                    cloud[some[i]] += weight * (WithSea(o1, o4, o2, o3, i) - WithSea(o1, o3, o2, o4, i)).Re();
            }
        });
    }

    private static (double, int, int, int, int) Product(double weight, int s1, int s2, int s3, int s4) =>
        (weight, Creator(s1), Annihilator(s2), Creator(s3), Annihilator(s4));

    private static int Annihilator(int spin) => 2 * spin;

    private static int Creator(int spin) => 2 * spin + 1;

    private static int SpinOf(int which) => which / 2;

    private static Ladder On(int site, int which) => new(PerSite * site + which);

    private Contractions InReference()
    {
        Contractions found = new(new T[PerSite, PerSite][], new T[PerSite, PerSite][]);
        sites.Pool.For(PerSite * PerSite, (pair, _) =>
        {
            (int o, int p) = Math.DivRem(pair, PerSite);
            found.Across[o, p] = InReference(_ => On(from, o), r => On(r, p));
            if (Array.Exists(Terms, term => (term.O3, term.O4) == (o, p)))
                found.Within[o, p] = InReference(r => On(r, o), r => On(r, p));
        });
        return found;
    }

    private T[]? InReference(Func<int, Ladder> left, Func<int, Ladder> right)
    {
        T[] values = sites.InReference(sites.Space.Model.Sites, left, right);
        return Array.TrueForAll(values, T.IsZero) ? null : values;
    }

    /// <summary>In the reference state, by site: ⟨o(from) o'(r)⟩ and ⟨o o' (r)⟩. Null where they vanish.</summary>
    private sealed record Contractions(T[]?[,] Across, T[]?[,] Within);
}
