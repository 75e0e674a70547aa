using System.Text.Json.Nodes;
using MathNet.Numerics;
using Sgs.LinearAlgebra;
using Sgs.Operators;

namespace Sgs.Tests;

/// <summary>Shells of several orbitals, and their Green's functions on either axis.</summary>
public sealed class OrbitalTests : IDisposable
{
    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    private static double[] Numbers(JsonNode? list) => [.. list!.AsArray().Select(value => (double)value!)];

    /// <summary>G(iω) between the orbitals of spin up, at the one frequency of the last job.</summary>
    private Complex Element(int a, int b)
    {
        var line = File.ReadLines(scratch["out/greens_matrix.csv"])
            .SingleOrDefault(row => row.StartsWith($"\"c({a},up)\",\"cdag({b},up)\"", StringComparison.Ordinal));
        var cells = line?.Split(',').Skip(5).Select(double.Parse).ToArray() ?? [0, 0];
        return new(cells[0], cells[1]);
    }

    [Theory]
    [InlineData("kanamori", 2)]
    [InlineData("density", 0)]
    public void A_weak_interaction_gives_the_self_energy_of_second_order(string coulomb, int exchanges)
    {
        // This bath makes A(ω) a semicircle, and Σ(τ) is G(τ)³ times the sum of the squared couplings.
        const double U = 0.02, J = 0.004, Between = U - 2 * J;
        double[] Damping(int sign) => Numbers(scratch.Solved($$"""
            solver = { tolerance = 1e-6, accuracy = 0.01 }
            measure.greens_function = { matsubara = [0.3, 1.0] }
            [model]
            kind = "continuum"
            bath = "semicircle"
            gamma = 0.5
            orbitals = 2
            coulomb = "{{coulomb}}"
            U = {{sign * U}}
            J = {{sign * J}}
            """)["greens_function"]!["self_energy_im"]);

        // The third order cancels between the two signs.
        double[] even = [.. Damping(1).Zip(Damping(-1), (a, b) => (a + b) / 2)];
        double Free(double tau) => Integrate.GaussLegendre(
            e => 2 / Math.PI * Math.Sqrt(1 - e * e) * Math.Exp(-e * tau), 0, 1, 128);
        var couplings = U * U + Between * Between + Math.Pow(Between - J, 2) + exchanges * J * J;
        foreach (var (i, omega) in new[] { 0.3, 1 }.Index())
        {
            var integral = Integrate.GaussLegendre(tau => Math.Sin(omega * tau) * Math.Pow(Free(tau), 3), 0, 150, 512);
            Near.Equal(1, even[i] / (-2 * couplings * integral), 0.005);
        }
    }

    [Fact]
    public void Turning_the_orbitals_turns_the_Greens_function()
    {
        const double Angle = 0.6;
        double[][] turn = [[Math.Cos(Angle), Math.Sin(Angle)], [-Math.Sin(Angle), Math.Cos(Angle)]];
        Complex Turned(Complex[] diagonal, int a, int b) =>
            turn[a][0] * diagonal[0] * turn[b][0] + turn[a][1] * diagonal[1] * turn[b][1];
        void Solve(Func<Complex[], int, int, Complex> of)
        {
            double[] Row(double omega) => [omega, .. Enumerable.Range(0, 4).SelectMany(k =>
                new[] { 0, -of([0.3 + 0.1 * omega, 0.15], k / 2, k % 2).Real })];
            scratch.WriteTable("gamma.dat", [Row(-1), Row(1)]);
            double Level(int a, int b) => of([0.1, -0.05], a, b).Real;
            scratch.Solved($$"""
                solver = { tolerance = 1e-4 }
                measure.greens_function = { matsubara = [0.2], matrix = true }
                [model]
                kind = "continuum"
                bath = "table"
                file = "gamma.dat"
                layout = "matrix"
                orbitals = 2
                U = 0.8
                J = 0.15
                interaction = "{{Level(0, 0)}} * n(0) + {{Level(1, 1)}} * n(1) + {{Level(0, 1)}} * hop(0,1)"
                """);
        }
        Solve((diagonal, a, b) => a == b ? diagonal[a] : 0);
        Complex[] own = [Element(0, 0), Element(1, 1)];
        Solve(Turned);
        Assert.True(Element(0, 1).Magnitude > 0.1);
        foreach (var k in Enumerable.Range(0, 4)) Near.Equal(Turned(own, k / 2, k % 2), Element(k / 2, k % 2), 5e-3);
    }

    [Fact]
    public void A_complex_hybridisation_between_orbitals_matches_exact_diagonalisation()
    {
        static Operator Coupling(int a, int level, Complex v)
        {
            var hop = v * (Cdag(a, Up) * C(level, Up) + Cdag(a, Down) * C(level, Down));
            return hop + hop.Adjoint();
        }
        var bath = Coupling(0, 2, 0.4) + Coupling(1, 2, new(0.2, 0.3)) + Coupling(0, 3, -0.25) + Coupling(1, 3, 0.5)
            + Coupling(0, 4, new(0, 0.3)) + Coupling(1, 4, 0.2) - 0.7 * N(2) + 0.5 * N(3) + 0.1 * N(4);
        Model model = new(new Shell(2, 2, 0.3).Interaction - 2.1 * N(0) - 1.8 * N(1) + bath, 5);
        var exact = new Exact(model);
        var ground = GroundState.Find(model, Solve.To(1e-8) with { Method = SolverMethod.Tree });
        Ladder[] rows = [.. Mode.Range(4).Select(Ladder.Annihilate)];
        var all = ground.Responses.Greens(rows, new("G", _ => []) { LowestFrequency = 0.1, Average = true }).Value;
        foreach (var (a, b) in new[] { (0, 0), (0, 1), (1, 0), (1, 1) })
            foreach (var z in new Complex[] { new(0, 0.1), new(0.8, 0.3) })
            {
                var found = all.Element(Ladder.Annihilate(Mode.Of(a, 0)), Ladder.Create(Mode.Of(b, 0)));
                Near.Equal(exact.Greens(C(a, Up), Cdag(b, Up), z), found.At(z), 1e-5);
            }
    }

    [Fact]
    public void The_spectrum_of_a_free_level_is_exact()
    {
        var spectral = scratch.Solved("""
            model = { kind = "continuum", bath = "flat", gamma = 0.1, U = 0, eps_d = 0.2 }
            measure.greens_function = { spectral = [-0.9, 0.9, 19] }
            """)["greens_function"]!["spectral"]!;
        Complex Delta(double omega) => new(0.1 / Math.PI * Math.Log((1 + omega) / (1 - omega)), -0.1);
        foreach (var (omega, value) in Numbers(spectral["omega"]).Zip(Numbers(spectral["value"])))
            Near.Equal(-(1 / (omega - 0.2 - Delta(omega))).Imaginary / Math.PI, value, 1e-8);
    }

    [Fact]
    public void A_Kondo_peak_obeys_Friedels_rule_and_has_a_causal_quadratic_self_energy()
    {
        var result = scratch.Solved("""
            model = { kind = "continuum", bath = "flat", half_bandwidth = 20, gamma = 0.1, U = 0.5, eps_d = -0.15 }
            measure = { operators = { n = "n(0,up)" }, greens_function = { spectral = [-0.04, 0.04, 21] } }
            """);
        var spectral = result["greens_function"]!["spectral"]!;
        var friedel = Math.Pow(Math.Sin(Math.PI * (double)result["operators"]!["n"]!), 2) / (Math.PI * 0.1);
        Near.Equal(1, (double)spectral["value"]![10]! / friedel, 0.01);
        var damping = Numbers(spectral["self_energy_im"]);
        Assert.All(damping, value => Assert.True(value <= 0));
        Near.Equal(4, (damping[8] + damping[12]) / (damping[9] + damping[11]), 0.8);
    }

    [Fact]
    public void Slaters_interaction_gives_the_terms_of_two_d_electrons()
    {
        // Racah's parameters give 3F, 1D, 3P, 1G and 1S.
        const double U = 3, J = 0.7, F2 = 14 * J / 1.625 / 49, F4 = 0.625 * 14 * J / 1.625 / 441;
        var (a, b, c) = (U - 49 * F4, F2 - 5 * F4, 35 * F4);
        var h = new Shell(5, U, J, Form: Coulomb.Slater).Interaction;
        Sector two = new() { Particles = 2 };
        var lowest = new Exact(new Model(h, 5), two);
        Near.Equal([a - 8 * b, 21], [lowest.Energy, lowest.Multiplet.Length], 1e-9);
        Near.Equal(a + 14 * b + 7 * c, -Exact.Lowest(new Model(-1 * h, 5), two), 1e-9);
    }

    /// <summary>From Condon and Shortley's table of f², whose lowest term is 3H and whose highest is 1S.</summary>
    [Fact]
    public void And_those_of_two_f_electrons()
    {
        const double U = 5, J = 0.7, Second = 6435 * J / (286 + 195 * 0.668 + 250 * 0.494);
        const double F2 = Second / 225, F4 = 0.668 * Second / 1089, F6 = 0.494 * Second * 25 / 184041;
        var pairs = BodyMatrix.Of(new Shell(7, U, J, Form: Coulomb.Slater).Interaction.Terms, 14)[0].Matrix;
        var terms = HermitianEigen.Decompose(-1.0 * pairs).Values;
        Near.Equal([U - 25 * F2 - 51 * F4 - 13 * F6, U + 60 * F2 + 198 * F4 + 1716 * F6], [terms[0], terms[^1]], 1e-9);
        Assert.Equal(33, terms.Count(energy => energy < terms[0] + 1e-9));
    }

    /// <summary>Rotations of orbitals and spins together keep both, so their shapes are the same.</summary>
    [Theory]
    [InlineData(5)]
    [InlineData(7)]
    public void The_lower_level_of_spin_orbit_coupling_is_one_representation(int orbitals)
    {
        Shell shell = new(orbitals, 4, 0.7, Form: Coulomb.Slater);
        var levels = HermitianEigen.Decompose(shell.SpinOrbit().OneBody(2 * orbitals)).Values;
        Near.Equal([-(orbitals + 1) / 4.0, (orbitals - 1) / 4.0], [levels[orbitals - 2], levels[orbitals - 1]], 1e-12);
        Assert.Equal(
            4, Rotations.Of(new(shell.Interaction + shell.SpinOrbit(), orbitals, [], 1)).Continuous.Basis.Length);
    }

    [Theory]
    [InlineData(2, 3)]
    [InlineData(0, 3)]
    [InlineData(1, 2)]
    public void At_the_half_filling_level_an_empty_and_a_full_shell_are_degenerate(int form, int orbitals)
    {
        Shell shell = new(orbitals, 3, 0.5, Form: (Coulomb)form);
        Model model = new(shell.Interaction + Sum(0, orbitals - 1, a => shell.HalfFillingLevel * N(a)), orbitals);
        Near.Equal(0, Exact.Lowest(model, new() { Particles = 2 * orbitals }), 1e-9);
    }

    [Theory]
    [InlineData(5, -1.5, 4)]
    [InlineData(3, -0.5, 4)]
    public void Spin_orbit_coupling_splits_a_shell_by_its_total_momentum(int orbitals, double energy, int members)
    {
        var one = new Exact(new Model(new Shell(orbitals, 0).SpinOrbit(), orbitals), new() { Particles = 1 });
        Near.Equal([energy, members], [one.Energy, one.Multiplet.Length], 1e-9);
    }
}
