namespace Sgs.Tests.Support;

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
}
