using MathNet.Numerics.LinearAlgebra;

namespace Sgs.Tests.Support;

/// <summary>A model with its exact ground state, and operators that tell its configurations apart.</summary>
internal sealed record HardModel(Model Model, Sector? Sector, Func<Truth> Solve, Operator[] Operators)
{
    public static HardModel Small(Model model, Sector? sector, params Operator[] operators) =>
        new(model, sector, () => new SparseTruth(model, sector), operators);
}

/// <summary>Seeded small models whose ground states a local optimiser misses.</summary>
internal static class HardFamilies
{
    /// <summary>
    /// Two orbitals with strong attractive or Ising interactions. Two distant configurations are degenerate, or nearly,
    /// and mix by tunnelling through the bath.
    /// </summary>
    public static Model Tunnelling(int seed)
    {
        var random = new Random(seed);
        double Between(double low, double high) => low + (high - low) * random.NextDouble();
        var bias = seed % 5 < 2 ? 0 : Math.Pow(10, Between(-7, -2));
        Operator Within(int a) => (N(a, Up) - 0.5) * (N(a, Down) - 0.5);
        var (u, v) = (Between(1.5, 5), Between(1, 3));
        var h = (seed % 4) switch
        {
            0 => -u * (Within(0) + Within(1)) - v * (N(0) - 1) * (N(1) - 1) + bias * N(0),
            1 => -u * (Within(0) + Within(1)) + v * (N(0) - 1) * (N(1) - 1) + bias * N(0),
            2 => u * (Within(0) + Within(1)) + 4 * v * Sz(0) * Sz(1) + bias * Sz(0),
            _ => u * (Within(0) + Within(1)) - 4 * v * Sz(0) * Sz(1) + bias * Sz(0),
        };
        var (level, hopping, pairing) = (Between(0.5, 2.5), Between(0.2, 0.8), Between(0.05, 0.4));
        h += level * (N(2) - N(3)) + hopping * Sum(0, 1, a => Hop(a, 2) + Hop(a, 3));
        if (seed % 4 == 0) h += pairing * Sum(2, 3, b => Cdag(b, Up) * Cdag(b, Down) + C(b, Down) * C(b, Up));
        if (seed % 4 == 3) h += pairing * (Sx(2) + Sx(3));
        if (seed % 3 == 0) h += Between(0, 0.1) * Hop(0, 1);
        return new Model(h, 4);
    }

    public static HardModel FourSites(int seed) => HardModel.Small(Tunnelling(seed), null, OfTwoOrbitals);

    /// <summary>
    /// A pair or a spin that tunnels between two orbitals, through two chains of three or four sites.
    /// </summary>
    public static HardModel TwoChains(int seed)
    {
        var random = new Random(seed);
        double Between(double low, double high) => low + (high - low) * random.NextDouble();
        var sites = seed % 16 == 15 ? 10 : 8;
        var bias = Math.Pow(10, Between(-7, -2));
        Operator Within(int a) => (N(a, Up) - 0.5) * (N(a, Down) - 0.5);
        var (u, v) = (Between(1.5, 5), Between(1, 3));
        var h = seed % 3 == 2
            ? u * (Within(0) + Within(1)) + 4 * v * Sz(0) * Sz(1) + bias * Sz(0)
            : -u * (Within(0) + Within(1)) + v * (N(0) - 1) * (N(1) - 1) + bias * N(0);
        h += Between(0.2, 0.8) * Sum(0, 1, a => Hop(a, 2) + Hop(a, 3)) + 0.3 * Sum(2, sites - 3, b => Hop(b, b + 2));
        h += Sum(1, sites / 2 - 1, k => Between(0.7, 2) * (N(2 * k) - N(2 * k + 1)));
        if (seed % 2 == 0) h += Between(0, 0.1) * Hop(0, 1);
        var sector = seed % 8 == 1 ? null : new Sector { Up = sites / 2, Down = sites / 2 };
        return HardModel.Small(new Model(h, sites), sector, OfTwoOrbitals);
    }

    /// <summary>
    /// A ring of four spinless sites that is empty or full, or holds either of two density waves, on a metallic chain
    /// of eight to ten sites.
    /// </summary>
    public static HardModel SpinlessRing(int seed)
    {
        var random = new Random(seed);
        double Between(double low, double high) => low + (high - low) * random.NextDouble();
        Func<int, Operator> n = SpinlessFermions.N;
        Func<int, int, Operator> hop = SpinlessFermions.Hop;
        var (sites, v) = (12 + seed % 3, (seed % 2 == 0 ? 1 : -1) * Between(1, 4));
        var h = Sum(0, 3, a => v * (n(a) - 0.5) * (n((a + 1) % 4) - 0.5)) + Math.Pow(10, Between(-6, -1)) * n(0);
        h += Between(0.05, 0.4) * Sum(0, 3, a => hop(a, (a + 1) % 4)) - Sum(4, sites - 2, r => hop(r, r + 1));
        h += Between(0.2, 0.7) * (seed % 4 < 2 ? hop(0, 4) + hop(1, sites - 1) : Sum(0, 3, a => hop(a, 4 + a)));
        h += seed % 5 == 0 ? Between(-0.3, 0.3) * Sum(4, sites - 1, n) : 0;
        var sector = seed % 4 == 3 ? null : new Sector { Particles = sites / 2 };
        return HardModel.Small(new Model(h, sites, spinless: true), sector, n(0), n(0) * n(2), hop(0, 1), hop(3, 7));
    }

    /// <summary>
    /// Two dots or two spins, weakly coupled to one chain of five sites. Each sector has several wells, and many
    /// sectors lie close.
    /// </summary>
    public static HardModel TwoDots(int seed)
    {
        var random = new Random(seed);
        double Between(double low, double high) => low + (high - low) * random.NextDouble();
        double Small(double low, double high) => (2 * random.Next(2) - 1) * Math.Pow(10, Between(low, high));
        Operator Within(int a) => (N(a, Up) - 0.5) * (N(a, Down) - 0.5);
        var (dimer, mu, second) = (0.3 * random.Next(-1, 2), random.Next(2) * Between(-1, 1), random.Next(2, 7));
        var h = mu * Sum(2, 6, N) - Sum(2, 5, r => (1 + dimer * Math.Pow(-1, r)) * Hop(r, r + 1));
        h += Small(-4, -2) * SS(0, 1) + Small(-5, -3) * (Sz(0) - Sz(1) + N(0));
        var areSpins = seed % 4 == 3;
        h += areSpins
            ? Between(-2, 2) * Sz(0) * Sz(1) + Between(-0.5, 0.6) * SS(0, 2) + Between(-0.5, 0.6) * SS(1, second)
            : (seed % 4 == 0 ? -1 : 1) * Between(2, 6) * (Within(0) + Within(1))
                + Between(0.05, 0.3) * Hop(0, 2) + Between(0.05, 0.3) * Hop(1, second);
        return HardModel.Small(new Model(h, 7, spins: areSpins ? [0, 1] : []), null, N(0), Sz(0), SS(0, 1), Hop(2, 5));
    }

    /// <summary>A spin that a field holds is a potential for each spin of a long chain.</summary>
    public static HardModel HeldSpin(int seed)
    {
        var random = new Random(seed);
        var (sites, mu) = LongChain(random);
        var coupling = (seed % 2 == 0 ? 1 : -1) * (0.2 + 4 * random.NextDouble());
        var h = coupling * Sz(0) * Sz(1) - 0.5 * Sz(0) - Sum(1, sites - 2, r => Hop(r, r + 1));
        Matrix<double> Of(int sign) => Chain(sites, mu, -0.25 * sign, 0, sign * coupling / 4);
        Model model = new(h - mu * Sum(1, sites - 1, N), sites, spins: [0]);
        return new(model, null, () => new FreeTruth(Of(1), Of(-1)), OfLongChain(sites));
    }

    /// <summary>
    /// A level on a long chain. It is free, since the last site, with which it interacts, stays empty.
    /// </summary>
    public static HardModel FreeLevel(int seed)
    {
        var random = new Random(seed);
        var (sites, mu) = LongChain(random);
        var (level, v) = (random.NextDouble() - 0.5, Math.Pow(10, -1.3 * random.NextDouble()));
        var h = level * N(0) - v * Hop(0, 1) - Sum(1, sites - 2, r => Hop(r, r + 1)) - mu * Sum(1, sites - 1, N);
        var free = Chain(sites, mu, level, v, 0).DiagonalStack(Matrix<double>.Build.DenseIdentity(1));
        Model model = new(h + N(sites) * (1 + N(0)), sites + 1);
        return new(model, null, () => new FreeTruth(free, free), OfLongChain(sites));
    }

    /// <summary>A ring with a point group, or a p shell with spin-orbit coupling, at a random filling.</summary>
    public static Model Multiplet(int seed)
    {
        var random = new Random(seed);
        double Between(double low, double high) => low + (high - low) * random.NextDouble();
        var (u, j) = (Between(2, 7), Between(0.1, 0.5));
        if (seed % 3 < 2)
        {
            var (ring, hopping) = (seed % 2 == 0 ? 3 : 4, Between(-1, 1));
            var sites = seed % 3 == 1 ? 4 : ring;
            var mu = Between(-0.1, 1.1) * u;
            var h = Sum(0, ring - 1, a => u * N(a, Up) * N(a, Down) - mu * N(a) + hopping * Hop(a, (a + 1) % ring));
            if (sites > ring) h += Between(-1, 1) * N(ring) + Between(0.1, 0.6) * Sum(0, ring - 1, a => Hop(a, ring));
            return new Model(h, sites);
        }

        // L_c = −i ε_abc between the orbitals a and b.
        Operator Spin(int c, int a, int b) => c switch
        {
            0 => Cdag(a, Up) * C(b, Down) + Cdag(a, Down) * C(b, Up),
            1 => Complex.ImaginaryOne * (Cdag(a, Down) * C(b, Up) - Cdag(a, Up) * C(b, Down)),
            _ => Cdag(a, Up) * C(b, Up) - Cdag(a, Down) * C(b, Down),
        };
        var half = Sum(0, 2, c => -Complex.ImaginaryOne * Spin(c, (c + 1) % 3, (c + 2) % 3));
        var shell = Presets.Kanamori(3, 1, u, j, 0, epsD: -Between(0, 4) * (u - 2 * j)).Hamiltonian;
        return new Model(shell + (seed % 2 == 0 ? Between(-0.3, 0.3) : 0) * (half + half.Adjoint()), 3);
    }

    private static Operator[] OfTwoOrbitals
    {
        get
        {
            var pair = Cdag(0, Up) * Cdag(0, Down) * C(1, Down) * C(1, Up);
            return [N(0), Sz(0), pair + pair.Adjoint(), SS(0, 1), Hop(0, 2)];
        }
    }

    private static Operator[] OfLongChain(int sites) => [Sz(1), Hop(1, 2), Hop(1, sites / 2), N(1) * N(sites - 2)];

    private static (int Sites, double Mu) LongChain(Random random) =>
        ((int)(20 * Math.Pow(15, random.NextDouble())), random.Next(2) == 0 ? 0 : 2 * random.NextDouble() - 1);

    private static Matrix<double> Chain(int sites, double mu, double level, double v, double potential) =>
        Matrix<double>.Build.Dense(sites, sites, (i, j) => (Math.Min(i, j), Math.Abs(i - j)) switch
        {
            (0, 0) => level,
            (0, 1) => -v,
            (var r, 0) => (r == 1 ? potential : 0) - mu,
            (_, var distance) => distance == 1 ? -1 : 0,
        });
}
