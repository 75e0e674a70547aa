using System.Text.Json.Nodes;
using static Sgs.Tests.Support.WannierText;

namespace Sgs.Tests;

/// <summary>Loops on whole cells: several sites, ligands, the integral over k and the energy.</summary>
public sealed class CellTests : IDisposable
{
    private const string Coarse = "[dmft]\nresolution = 0.02\ntolerance = 0.005\n";
    private const string OfFile = Coarse + "lattice = 'wannier90'\nfile = 'a_hr.dat'\n";

    /// <summary>A chain in which a d level alternates with a p level.</summary>
    private const double Ligand = -1, Hop = 0.8;

    private static readonly int[] Home = [0, 0, 0], X = [1, 0, 0], Y = [0, 1, 0], Z = [0, 0, 1];
    private static readonly string DpChain = Bonds([0, Ligand], (0, 1, Home, Hop), (1, 0, X, Hop));

    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    private JsonNode Solved(string text, string keys)
    {
        scratch.Write("a_hr.dat", text);
        return scratch.Solved(OfFile + keys);
    }

    private static double Of(JsonNode? node, string key) => (double)node![key]!;

    /// <summary>The value must lie within the stated error, and that below a bound.</summary>
    private static void Holds(double expected, JsonNode? node, string key, double largest)
    {
        const double Rounding = 1e-5;
        Assert.InRange(Of(node, key + "_error"), 0, largest);
        Near.Equal(expected, Of(node, key), Of(node, key + "_error") + Rounding);
    }

    /// <summary>By the midpoint rule.</summary>
    private static double Integral(double from, double to, Func<double, double> f) =>
        (to - from) * Enumerable.Range(0, 4000).Average(k => f(double.Lerp(from, to, (k + 0.5) / 4000)));

    /// <summary>The square lattice's G is an arithmetic-geometric mean, and the third axis is summed over it.</summary>
    [Fact]
    public void The_free_cubic_lattice_has_its_Greens_function_down_to_the_lowest_frequency()
    {
        static Complex OfSquare(Complex z)
        {
            var (a, b) = (z, Complex.Sqrt(z - 4) * Complex.Sqrt(z + 4));
            for (var step = 0; step < 12; step++) (a, b) = ((a + b) / 2, Complex.Sqrt(a) * Complex.Sqrt(b));
            return 1 / a;
        }
        scratch.Write("a_hr.dat", Bonds([0], (0, 0, X, -1), (0, 0, Y, -1), (0, 0, Z, -1)));
        var result = scratch.Solved(OfFile + "U = 0\nmu = -3", "dmft.resolution=0.002");
        var g = result["greens_function"]!;
        Complex At(double k) => OfSquare(new Complex(-3 + 2 * Math.Cos(k), (double)g["omega"]![0]!)) / Math.PI;
        Complex exact = new(Integral(0, Math.PI, k => At(k).Real), Integral(0, Math.PI, k => At(k).Imaginary));
        Assert.InRange((double)g["error"]![0]!, 0, 0.02 * exact.Magnitude);
        Near.Equal(exact, new Complex((double)g["re"]![0]!, (double)g["im"]![0]!), (double)g["error"]![0]!);
        Near.Equal(1, Of(result, "quasiparticle_weight"), 1e-6);
    }

    [Fact]
    public void A_doubled_cell_with_another_origin_of_space_and_of_energy_changes_nothing()
    {
        var one = Solved(Bonds([0], (0, 0, X, -0.25), (0, 0, Y, -0.25)), "U = 1.5\nfilling = 0.8");

        // The second atom is counted to the cell three further on.
        var doubled =
            Bonds([7, 7], (0, 1, [3, 0, 0], -0.25), (0, 1, [2, 0, 0], -0.25), (0, 0, Y, -0.25), (1, 1, Y, -0.25));
        var two = Solved(doubled, "sites = [[1], [0]]\nU = 1.5\nfilling = 1.6");
        Near.Equal(0.8, Of(one, "filling"), 2e-3);
        Near.Equal(Of(one, "mu") + 7, Of(two, "mu"), 3e-3);
        Near.Equal(2 * Of(one, "energy") + 7 * 1.6, Of(two, "energy"), 3e-4);
        Assert.All(two["sites"]!.AsArray(), site =>
        {
            Near.Equal(Of(one, "quasiparticle_weight"), Of(site!["orbitals"]![0], "quasiparticle_weight"), 3e-3);
            Near.Equal(Of(one, "double_occupancy"), Of(site["orbitals"]![0], "double_occupancy"), 3e-4);
        });
    }

    /// <summary>Two split bands on a chain, whose every second atom has its orbitals turned by an angle.</summary>
    [Fact]
    public void Turned_axes_change_nothing_but_the_orbitals_own_fillings()
    {
        const double Split = 0.3;
        JsonNode Turned(double angle)
        {
            var (s, c) = Math.SinCos(angle);
            (int, int, int[], Complex)[] Between(int[] r) =>
                [(0, 2, r, -0.5 * c), (0, 3, r, -0.5 * s), (1, 2, r, 0.4 * s), (1, 3, r, -0.4 * c)];
            var text = Bonds(
                [0, Split, Split * s * s, Split * c * c],
                [(2, 3, Home, -Split * s * c), .. Between(Home), .. Between([-1, 0, 0])]);
            return Solved(text, "sites = [[0, 1], [2, 3]]\nU = 0.8\nJ = 0.1\nfilling = 3\n[solver]\ntolerance = 1e-4");
        }
        var (plain, turned) = (Turned(0), Turned(0.6));
        Near.Equal(Of(plain, "energy"), Of(turned, "energy"), 3e-4);
        double[] occupations = [.. plain["sites"]![1]!["occupations"]!.AsArray().Select(one => (double)one!)];
        var site = turned["sites"]![1]!;
        for (var k = 0; k < 2; k++) Near.Equal(occupations[k], (double)site["occupations"]![k]!, 1e-3);
        var mixed = double.Lerp(occupations[0], occupations[1], Math.Pow(Math.Sin(0.6), 2));
        Near.Equal(mixed, Of(site["orbitals"]![0], "filling"), 1e-3);
    }

    /// <summary>With 2.8 electrons the lower band is full, and the upper one is filled beyond k = 0.6 π.</summary>
    [Fact]
    public void Ligands_without_an_interaction_give_the_free_bands()
    {
        const double Fermi = 0.6 * Math.PI;
        static double Root(double k) => double.Hypot(Ligand / 2, 2 * Hop * Math.Cos(k / 2));
        static double Sum(Func<double, int, double> f) =>
            2 / Math.PI * (Integral(0, Math.PI, k => f(k, -1)) + Integral(Fermi, Math.PI, k => f(k, 1)));
        var result = Solved(DpChain, "sites = [[0]]\nU = 0\nfilling = 2.8");
        var onSite = Sum((k, band) => (1 - band * Ligand / 2 / Root(k)) / 2);
        Near.Equal(Ligand / 2 + Root(Fermi), Of(result, "mu"), 2e-3);
        Holds(onSite, result["sites"]![0], "filling", 3e-3);
        Holds(2.8 - onSite, result["ligands"]![0], "filling", 3e-3);
        Holds(Sum((k, band) => Ligand / 2 + band * Root(k)), result, "energy", 3e-3);

        // The ligand's share of the upper band, times that band's density of states.
        const double K = 0.4 * Math.PI;
        var spectrum = result["ligands"]![0]!["spectral_dn"]!;
        var nearest = spectrum["omega"]!.AsArray().Index()
            .MinBy(omega => Math.Abs((double)omega.Item! - Root(K) + Root(Fermi))).Index;
        var expected = (1 + Ligand / 2 / Root(K)) / 2 * Root(K) / (Math.PI * Hop * Hop * Math.Sin(K));
        Near.Equal(1, (double)spectrum["value"]![nearest]! / expected, 0.02);
    }

    [Fact]
    public void The_Fermi_surface_counts_the_electrons_of_the_ligands_too()
    {
        var result = Solved(DpChain, "sites = [[0]]\nU = 2\nfilling = 2.8\ndouble_counting = 'fll'");
        var site = result["sites"]![0];
        Near.Equal(2 * (Of(site, "filling") - 0.5), Of(site, "double_counting"), 1e-6);
        Assert.InRange(Of(result, "quasiparticle_weight"), 0.3, 0.9);
        var level = (double)result["greens_function"]!["self_energy_re"]![0]! - Of(site, "double_counting");
        var fermi = 2 * Math.Acos(Math.Sqrt((Of(result, "mu") - level) * (Of(result, "mu") - Ligand)) / (2 * Hop));
        Near.Equal(2.8, 4 - 2 * fermi / Math.PI, 5e-3);
    }

    [Theory]
    [InlineData("filling = 0.8", 1.5)]
    [InlineData("moments = [1, -1]\nlattice = 'square'", 2)]
    public void The_energy_rises_with_U_as_the_double_occupancy(string keys, double u)
    {
        var below = scratch.Solved($"{Coarse}{keys}\nU = {u}");
        var above = scratch.Solved($"{Coarse}{keys}\nU = {u + 0.3}");
        var mean = (Of(below, "double_occupancy") + Of(above, "double_occupancy")) / 2;
        Near.Equal(mean, (Of(above, "energy") - Of(below, "energy")) / 0.3, 6e-4);
    }

    /// <summary>
    /// To fourth order in the hopping, whose squares sum to D² / 4. That order comes from three sites in a row, and
    /// vanishes in the energy but not in its slope with a staggered field.
    /// </summary>
    [Fact]
    public void A_strong_antiferromagnet_has_the_moment_and_the_energy_of_perturbation_theory()
    {
        const double U = 6, Squares = 0.25;
        var result = scratch.Solved(Coarse + $"U = {U}\nmoments = [-0.3, 0.3]");
        Assert.Equal(("insulator", U / 2), ((string)result["phase"]!, Of(result, "mu")));
        Near.Equal(-Squares / U, Of(result, "energy"), 2e-4);
        var moment = 1 - 2 * Squares / (U * U) - 8 * Math.Pow(Squares / (U * U), 2);
        Near.Equal(-moment, Of(result["sites"]![0], "magnetisation"), 5e-5);
        Near.Equal(moment, Of(result["sites"]![1], "magnetisation"), 5e-5);
        Assert.False((bool)result["sites"]![0]!["moment_lost"]!);
    }

    /// <summary>Their levels tie but for rounding, which is no field on the triplet. Each hop costs U + J.</summary>
    [Fact]
    public void A_Mott_insulator_of_two_unlike_orbitals_has_a_sharp_energy()
    {
        var bands = Bonds([0, 0], (0, 0, X, 0.1), (0, 0, Y, 0.1), (1, 1, X, 0.05), (1, 1, Y, 0.05));
        var keys = "U = 4\nJ = 0.6\nfilling = 2\ndouble_counting = 'fll'\nstart = 'insulator'";
        var result = Solved(bands, keys);
        Assert.InRange(Of(result, "energy_error"), 0, 2e-3);
        Near.Equal(-1.2 - 4 * (0.1 * 0.1 + 0.05 * 0.05) / 2 / 4.6, Of(result, "energy"), 3e-4);
    }

    [Fact]
    public void A_moment_that_a_weak_interaction_cannot_hold_is_reported_as_lost()
    {
        var result = scratch.Solved(Coarse + "U = 0.5\nmoments = [1]");
        Assert.True((bool)result["sites"]![0]!["moment_lost"]!);
        Assert.Contains("the moment of site 0 was lost", result["warnings"]!.ToJsonString());
    }

    /// <summary>Its two orbitals are then the two spins of one band, with U − 3J between them.</summary>
    [Fact]
    public void A_saturated_ferromagnet_of_two_orbitals_is_a_paramagnet_of_one()
    {
        var one = scratch.Solved(Coarse + "U = 1.5\nfilling = 1.5");
        var two = scratch.Solved(Coarse + "orbitals = 2\nU = 12\nJ = 3.5\nfilling = 1.5\nmoments = [1]");
        Holds(1.5, two["sites"]![0], "magnetisation", 0.02);
        Holds(Of(one, "energy"), two, "energy", 0.01);
        Holds(Of(one, "quasiparticle_weight"), two, "quasiparticle_weight", 0.02);
    }

    [Fact]
    public void A_free_half_metal_and_a_Dirac_point_have_whole_quasiparticles()
    {
        Near.Equal(1, Of(scratch.Solved(Coarse + "U = 0\nfield = 3\nfilling = 0.4"), "quasiparticle_weight"), 1e-6);
        var honeycomb = Bonds([0, 0], (0, 1, Home, -1), (0, 1, X, -1), (0, 1, Y, -1));
        Near.Equal(1, Of(Solved(honeycomb, "sites = [[0], [1]]\nU = 0"), "quasiparticle_weight"), 1e-6);
    }

    [Fact]
    public void A_loop_of_two_unlike_sites_resumes_where_it_stopped()
    {
        scratch.Write("a_hr.dat", Bonds([0, 0.4], (0, 1, Home, -0.5), (1, 0, X, -0.5)));
        const string Job = OfFile + "sites = [[0], [1]]\nU = 1\nfilling = 1.3\ndouble_counting = 'amf'";
        var whole = scratch.Solved(Job);
        Assert.Equal(3, scratch.Run("dmft job.toml", "dmft.max_iterations=3").Status);
        Assert.Equal(0, scratch.Run("dmft job.toml --resume").Status);
        var resumed = scratch.Result("job.out");
        Assert.InRange(Of(resumed["history"]![3], "distance"), 0, Of(resumed["history"]![0], "distance") / 3);
        for (var site = 0; site < 2; site++)
            Near.Equal(Of(whole["sites"]![site], "filling"), Of(resumed["sites"]![site], "filling"), 2e-3);
    }

    /// <summary>A point that has lost its moment must not keep the next from finding one.</summary>
    [Fact]
    public void A_sweep_finds_the_order_again_after_a_point_without_it()
    {
        scratch.Write("job.toml", Coarse + "U = 0\nmoments = [1, -1]\n[sweep]\nU = [0, 3]");
        Assert.Equal(0, scratch.Run("dmft job.toml").Status);
        string[][] rows = [.. File.ReadLines(scratch["job.out/sweep.csv"]).Select(line => line.Split(','))];
        double Moment(int point) => double.Parse(rows[1 + point][Array.IndexOf(rows[0], "magnetisation")]);
        Near.Equal(0, Moment(0), 0.01);
        Assert.InRange(Moment(1), 0.9, 0.96);
    }
}
