namespace Sgs.Tests.Support;

/// <summary>Seeded impurities of two or three orbitals, each with a bath of its own.</summary>
internal static class ManyFlavours
{
    /// <summary>
    /// The seed chooses the interaction, the hopping between flavours, and whether spin is conserved.
    /// </summary>
    public static Model Make(int seed)
    {
        var random = new Random(seed);
        var (complex, mixesOrbitals, mixesSpins) = (seed % 2 == 1, seed % 3 == 1, seed % 5 == 2);
        var (orbitals, levels) = mixesSpins ? (2, 1) : seed % 4 < 2 ? (2, 2) : (3, 1);
        double Real() => 2 * random.NextDouble() - 1;
        Complex Number() => new(Real(), complex ? Real() : 0);
        Operator Move(int to, int from) => Cdag(to, Up) * C(from, Up) + Cdag(to, Down) * C(from, Down);
        Operator h = 0;
        void AddHermitian(Operator term) => h += term + term.Adjoint();

        var (u, j) = (2 + 2 * Real(), 0.4 + 0.4 * Real());
        for (var a = 0; a < orbitals; a++)
        {
            h += u * N(a, Up) * N(a, Down) + (Real() - u * (orbitals - 1)) * N(a);
            for (var k = orbitals + a * levels; k < orbitals + (a + 1) * levels; k++)
            {
                h += Real() * N(k);
                AddHermitian(0.6 * Number() * Move(a, k));
                if (mixesOrbitals) AddHermitian(0.2 * Number() * Move((a + 1) % orbitals, k));
            }
            for (var b = 0; b < a; b++)
            {
                h += (u - 2 * j) * N(a) * N(b) - 2 * j * (seed % 7 == 3 ? Sz(a) * Sz(b) : SS(a, b));
                if (seed % 7 > 3) AddHermitian(j * Cdag(a, Up) * Cdag(a, Down) * C(b, Down) * C(b, Up));
                if (mixesOrbitals) AddHermitian(0.2 * Number() * Move(a, b));
                if (mixesSpins) AddHermitian(0.3 * Number() * Cdag(a, Up) * C(b, Down));
            }
        }
        return new Model(h, orbitals * (1 + levels));
    }
}
