using Sgs.Operators;
using Sgs.Parallel;
using static Sgs.Fermions;

namespace Sgs;

/// <summary>Standard models. The parameters are those of the job file's <c>[model]</c> table.</summary>
public static class Presets
{
    /// <summary>
    /// An interacting level, site 0, at the end of a chain. The level lies at −U/2 unless <paramref name="epsD"/> is
    /// given.
    /// </summary>
    public static Model Anderson(
        int length, double u, double gamma, double t = 1, double mu = 0, double? epsD = null, double field = 0,
        int wilsonSites = 0, double wilsonLambda = 1.2)
    {
        RequireLength(length, wilsonSites > 0 ? 2 : 1);
        Model.RequireSites(wilsonSites, 0, "wilson_sites", Input.WilsonSites);
        RequireSize((double)length + wilsonSites);
        if (!(wilsonLambda > 0)) throw new InputException("wilson_lambda must be positive", Input.WilsonLambda);
        int sites = length + wilsonSites;
        double coupling = Coupling(gamma, t);
        double ChainHopping(int r) => r < length ? t : t / Math.Pow(wilsonLambda, r - length + 1);
        TermSum h = Start(u * N(0, Up) * N(0, Down) + (epsD ?? -u / 2) * N(0) - field * Sz(0), sites - 1, mu);
        for (int r = 1; r < sites; r++) AddLink(h, r - 1, r, r == 1 ? -coupling : -ChainHopping(r), -mu);
        return new Model(Finish(h), sites);
    }

    /// <summary>
    /// A quantum dot on the sites 0 … <paramref name="orbitals"/> − 1, between some leads. With none it is an atom. The
    /// energy and the parity count from the ground state of the leads alone.
    /// </summary>
    /// <param name="local">The Hamiltonian of the dot alone.</param>
    /// <param name="orbitals">Its sites.</param>
    /// <param name="leads">Each has a coupling for every orbital.</param>
    public static Model Dot(Operator local, int orbitals, IReadOnlyList<Lead> leads)
    {
        ArgumentNullException.ThrowIfNull(leads);
        _ = new Model(local, orbitals);
        Model.RequireImpurity(2.0 * orbitals, Input.Orbitals);
        Limits.Require(leads.Count, Limits.Leads, "leads");
        foreach ((int l, Lead lead) in leads.Index().Where(one => one.Item.Gammas.Count != orbitals))
            throw new InputException(
                $"lead {l}: gamma needs one number for each of the {orbitals} orbitals, and has {lead.Gammas.Count}");
        return new ImpurityProblem(local, LeadBath.Of(orbitals, [.. leads])).ToModel();
    }

    /// <summary>
    /// A spin 1/2, site 0, coupled by exchange to the first site of each of several chains of <paramref name="length"/>
    /// − 1 sites.
    /// </summary>
    public static Model Kondo(int length, double j, int channels = 1, double t = 1, bool closingSite = false)
    {
        RequireLength(length, 2);
        Model.RequireSites(channels, 1, "channels", Input.Channels);
        Model.RequireImpurity(2.0 * channels + 2, Input.Channels);
        RequireSize((double)channels * (length - 1) + 2);
        int chain = length - 1, end = 1 + channels * chain;
        TermSum h = Start(j * Sum(0, channels - 1, a => SS(0, a * chain + 1)), channels * (chain - 1));
        for (int a = 0; a < channels; a++)
        {
            for (int r = 1; r < chain; r++) AddLink(h, a * chain + r, a * chain + r + 1, -t, 0);
            if (closingSite) AddLink(h, (a + 1) * chain, end, -t, 0);
        }
        return new Model(Finish(h), closingSite ? end + 1 : end, spins: [0]) { Channels = (channels, chain) };
    }

    /// <summary>
    /// Orbitals, sites 0 … <paramref name="orbitals"/> − 1, with the rotationally invariant Kanamori interaction, each
    /// at the end of its own chain of <paramref name="length"/> − 1 sites. They are half filled unless
    /// <paramref name="epsD"/> is given.
    /// </summary>
    public static Model Kanamori(
        int orbitals, int length, double u, double j, double gamma, IReadOnlyList<double>? crystalField = null,
        double t = 1, double mu = 0, double? epsD = null)
    {
        Model.RequireSites(orbitals, 1, "orbitals", Input.Orbitals);
        RequireLength(length, 1);
        Model.RequireImpurity(2.0 * orbitals, Input.Orbitals);
        RequireSize((double)orbitals * length);
        if (crystalField is not null && crystalField.Count != orbitals)
            throw new InputException(
                $"crystal_field needs one energy for each of the {orbitals} orbitals", Input.CrystalField);
        Shell shell = new(orbitals, u, j);
        double level = epsD ?? shell.HalfFillingLevel;
        Operator local = shell.Interaction + Sum(0, orbitals - 1, a => (level + (crystalField?[a] ?? 0)) * N(a));
        return OnChains(local, [.. Enumerable.Repeat(gamma, orbitals)], length, t, mu, gap: 0);
    }

    /// <summary>Each of the first sites at the end of a chain of its own, which may be a superconductor.</summary>
    internal static Model OnChains(Operator local, double[] gammas, int length, double t, double mu, double gap)
    {
        int orbitals = gammas.Length;
        RequireSize((double)orbitals * length);
        TermSum h = Start(local, orbitals * (length - 1), mu);
        for (int a = 0; a < orbitals; a++)
        {
            double coupling = Coupling(gammas[a], t);
            for (int r = 1, site = orbitals + a * (length - 1); r < length; r++, site++)
            {
                AddLink(h, r == 1 ? a : site - 1, site, r == 1 ? -coupling : -t, -mu);
                if (gap != 0) h.Add(Pairing(site).Terms, gap);
            }
        }
        return new Model(Finish(h), orbitals * length);
    }

    /// <summary>
    /// An interacting level, site 0, coupled to bath levels, sites 1, 2, …, by <c>coupling · hop(0, k)</c>.
    /// </summary>
    public static Model Star(
        IReadOnlyList<double> energies, IReadOnlyList<double> couplings, double u, double? epsD = null) =>
        new(StarHamiltonian(energies, couplings, u, epsD), energies.Count + 1);

    /// <summary>c†↑ c†↓ + h.c. on a site.</summary>
    internal static Operator Pairing(int site) => Cdag(site, Up) * Cdag(site, Down) + C(site, Down) * C(site, Up);

    internal static Operator StarHamiltonian(
        IReadOnlyList<double> energies, IReadOnlyList<double> couplings, double u, double? epsD)
    {
        ArgumentNullException.ThrowIfNull(energies);
        ArgumentNullException.ThrowIfNull(couplings);
        if (energies.Count != couplings.Count) throw new InputException("a star needs one coupling for each energy");
        TermSum h = Start(u * N(0, Up) * N(0, Down) + (epsD ?? -u / 2) * N(0));
        for (int k = 0; k < energies.Count; k++) AddLink(h, 0, k + 1, couplings[k], energies[k]);
        return Finish(h);
    }

    /// <summary>
    /// H = i Σ A_kl γ_k γ_l + Σ U_klpq γ_k γ_l γ_p γ_q on spinless sites, in the notation of Boutin and Bauer. Both
    /// arrays are antisymmetric; <paramref name="u"/> may be smaller than <paramref name="a"/>, and then acts on the
    /// first Majorana operators.
    /// </summary>
    public static Model FromMajorana(double[,] a, double[,,,] u)
    {
        ArgumentNullException.ThrowIfNull(a);
        ArgumentNullException.ThrowIfNull(u);
        int n = a.GetLength(0), m = u.GetLength(0);
        if (n != a.GetLength(1) || n % 2 == 1) throw new InputException("A must be square and of even size");
        if (m > n || Enumerable.Range(1, 3).Any(axis => u.GetLength(axis) != m))
            throw new InputException("U must have four equal dimensions, no larger than those of A");
        TermSum h = new();
        for (int k = 0; k < n; k++)
            for (int l = 0; l < n; l++)
            {
                if (!Opposite(a[k, l], a[l, k])) throw new InputException($"A is not antisymmetric at [{k}, {l}]");
                if (k < l && a[k, l] != 0) h.Add((Majorana(k) * Majorana(l)).Terms, new Complex(0, 2 * a[k, l]));
            }
        for (int index = 0; index < u.Length; index++)
        {
            int k = index / (m * m * m);
            int l = index / (m * m) % m;
            int p = index / m % m;
            int q = index % m;
            double value = u[k, l, p, q];
            if (!Opposite(value, u[l, k, p, q]) || !Opposite(value, u[k, p, l, q]) || !Opposite(value, u[k, l, q, p]))
                throw new InputException($"U is not antisymmetric at [{k}, {l}, {p}, {q}]");
            if (k < l && l < p && p < q)
                h.Add((Majorana(k) * Majorana(l) * Majorana(p) * Majorana(q)).Terms, 24 * value);
        }
        return new Model(new Operator(h.ToArray(), true), n / 2, spinless: true);

        static bool Opposite(double x, double y) => Math.Abs(x + y) <= 1e-12 * Math.Abs(x);
    }

    /// <summary>Adds hopping · hop(from, to) + level · n(to).</summary>
    private static void AddLink(TermSum h, int from, int to, double hopping, double level)
    {
        for (int spin = 0; spin < 2; spin++)
        {
            Mode a = Mode.Of(from, spin), b = Mode.Of(to, spin);
            h.Add(new Monomial(Ladder.Create(a), Ladder.Annihilate(b)), hopping);
            h.Add(new Monomial(Ladder.Create(b), Ladder.Annihilate(a)), hopping);
            h.Add(new Monomial(Ladder.Create(b), Ladder.Annihilate(b)), level);
        }
    }

    private static void RequireLength(double length, int least) =>
        Model.RequireSites(length, least, "length", Input.Length);

    private static void RequireSize(double sites)
    {
        RequireLength(sites, 1);
        Memory.Require(1000 * sites, $"a model of {sites} sites");
    }

    private static double Coupling(double gamma, double t)
    {
        if (gamma * t >= 0 && gamma >= 0) return Math.Sqrt(gamma * t);
        Input negative = gamma < 0 ? Input.Gamma : Input.Hopping;
        throw new InputException("gamma and t must not be negative, since the coupling is sqrt(gamma t)", negative);
    }

    /// <summary>With room for so many links, at a level of zero or not.</summary>
    private static TermSum Start(Operator impurity, int links = 0, double level = 0)
    {
        TermSum sum = new((int)Math.Min(impurity.Terms.Length + links * (level == 0 ? 4.0 : 6), Limits.Terms));
        sum.Add(impurity.Terms, 1);
        return sum;
    }

    private static Operator Finish(TermSum h) => new(h.ToArray(), false);
}
