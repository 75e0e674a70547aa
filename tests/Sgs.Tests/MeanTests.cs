using Sgs.Baths;
using Sgs.GroundStates;
using Sgs.LinearAlgebra;
using Sgs.Operators;
using Sgs.Responses;
using Sgs.Spectra;

namespace Sgs.Tests;

/// <summary>The mean over the images of one state, against exact diagonalisation and closed forms.</summary>
public sealed class MeanTests : IDisposable
{
    private const string Band = "[model]\nkind = 'continuum'\nbath = 'semicircle'\n";

    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    private static Operator OneBody(Matrix<Complex> matrix) =>
        new([.. new BodyMatrix(new(matrix.Rows, 1), new(matrix.Rows, 1), matrix).Terms(1e-14)], false);

    /// <summary>Turns the spins and the orbitals about axes of their own, which keeps Kanamori's interaction.</summary>
    private static Rotation RandomAxes(int orbitals, Rng rng)
    {
        var (real, spin) = (rng.Gaussian<double>(orbitals, orbitals), rng.Gaussian<Complex>(2, 2));
        return Rotation.About(Matrix<Complex>.Of(2 * orbitals, 2 * orbitals, (a, b) =>
            (a % 2 == b % 2 ? new Complex(0, real[a / 2, b / 2] - real[b / 2, a / 2]) : 0)
            + (a / 2 == b / 2 ? spin[a % 2, b % 2] + Complex.Conjugate(spin[b % 2, a % 2]) : 0)));
    }

    /// <summary>An insulator whose bath has these levels for each mode, solved as a loop would solve it.</summary>
    private static (GreensMatrix Greens, WarmImpurity Solver) Insulator(
        Operator local, int orbitals, double[] levels, double tolerance = 1e-8)
    {
        Band none = new([-1, 1], [new(1, 1), new(1, 1)]);
        var problem = ImpurityProblem.InLoop(
            local, new(orbitals, [.. Mode.Range(2 * orbitals).Select(mode => new BandChannel([mode], none))]), 0.1, 1);
        BandChannel WithLevels(BandChannel one) =>
            one with { Levels = [.. one.Levels, .. levels.Select(level => (level, new Complex[] { 0.3 }))] };
        problem = problem with { Bath = new(orbitals, Array.ConvertAll(problem.Bath.Channels, WithLevels)) };
        WarmImpurity solver = new(new() { Threads = 1, Tolerance = tolerance });
        return (solver.Solve(problem, new("G", _ => []) { LowestFrequency = 0.1 }).Value, solver);
    }

    private static void Agree(Exact exact, GreensMatrix greens, int orbitals, double tolerance)
    {
        Complex z = new(0, 0.4);
        var found = greens.OverModes(block => block.Steps[0].Green(z));
        for (var a = 0; a < 2 * orbitals; a++)
            for (var b = 0; b <= a; b++)
                Near.Equal(
                    exact.Greens(C(a / 2, (Spin)(a % 2)), Cdag(b / 2, (Spin)(b % 2)), z), found[a, b], tolerance);
    }

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(3)]
    [InlineData(4)]
    [InlineData(5)]
    [InlineData(6)]
    [InlineData(7)]
    [InlineData(8)]
    public void An_atom_about_random_axes_is_the_mean_of_its_multiplet(int seed)
    {
        Rng rng = new(seed);
        Shell shell = new(3, 4, 0.6);
        var (coupling, tetragonal) = (seed % 4 == 0 ? 0 : 0.3 * Scalar.Sign(seed), seed > 4 ? 0.2 * rng.Gaussian() : 0);
        var oneBody = (coupling * shell.SpinOrbit() + tetragonal * N(2)).OneBody(6);
        double[] levels = [-1.1, -3.5, -7, -10.5, -13.5];
        var local = shell.Interaction + OneBody(RandomAxes(3, rng).Image(oneBody).AddDiagonal(levels[seed % 5]));
        Exact exact = new(new Model(local, 3));
        var (greens, _) = Insulator(local, 3, []);
        Agree(exact, greens, 3, 1e-4);
    }

    [Theory]
    [InlineData(0, -1.2)]
    [InlineData(0.2, -1.2)]
    [InlineData(0, -4.5)]
    public void So_is_an_insulator_on_a_small_bath(double coupling, double level)
    {
        var orbital =
            Matrix<Complex>.Of(4, 4, (a, b) => a == (b ^ 2) ? new Complex(0, (a - b) * Scalar.Sign(a) * coupling) : 0);
        var local = new Shell(2, 4, 0.6).Interaction + OneBody(RandomAxes(2, new(3)).Image(orbital).AddDiagonal(level));
        Model model = new(local + Sum(0, 1, a => 1.5 * N(2 + a) + 0.3 * Hop(a, 2 + a)), 4);
        Exact exact = new(model);
        Assert.InRange(exact.Multiplet.Length, 2, 4);
        var (greens, solver) = Insulator(local, 2, [1.5]);
        Agree(exact, greens, 2, 2e-3);

        var product = N(0, Up) * N(1, Down);
        var mean = Rotations.Of(new(local, 2, [], 1)).Mean(product);
        var expected = exact.Multiplet.Average(state => Fock.Dot(state, Fock.Apply(product, state)).Real);
        Near.Equal(expected, solver.Expectations([mean])[0].Real, 1e-3);
    }

    /// <summary>No determinant is a member of these multiplets, and no coarse cut resolves their splitting.</summary>
    [Theory]
    [InlineData(1, 2, 0, 3e-4)]
    [InlineData(2, 7, -4e-3, 0)]
    [InlineData(3, 8, 0, 3e-4)]
    [InlineData(4, 3, 1e-5, 0)]
    public void A_weak_field_chooses_the_state_of_a_d_shell(int seed, int electrons, double field, double crystal)
    {
        Rng rng = new(seed);
        Shell shell = new(5, 5, 0.8, null, Coulomb.Slater);
        var level = shell.HalfFillingLevel * (electrons - 0.5) / 4.5;
        var local = shell.Interaction + 0.1 * shell.SpinOrbit()
            + Sum(0, 4, a => (level + crystal * rng.Gaussian()) * N(a) - field * Sz(a));
        Exact exact = new(new Model(local, 5));
        Near.Equal(electrons, Fock.Dot(exact.Multiplet[0], Fock.Apply(Sum(0, 4, N), exact.Multiplet[0])).Real, 1e-9);
        Agree(exact, Insulator(local, 5, [], tolerance: 1e-5).Greens, 5, 1e-3);
    }

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(3)]
    public void The_lowest_energy_of_an_atom_is_that_of_exact_diagonalisation(int seed)
    {
        Rng rng = new(seed);
        var levels = 0.2 * rng.Gaussian<Complex>(6, 6);
        var local = new Shell(3, 4, 0.6).Interaction + OneBody((levels + levels.Adjoint()).AddDiagonal(-4 * seed));
        Model model = new(local, 3);
        Atom<Complex> atom = new(new(model, Solver.Recipe(model, new())));
        Near.Equal(new Exact(model).Energy, atom.Energy(atom.Valence([0])), 1e-9);
    }

    /// <summary>The multiplet's members are found one by one in the second job, and not at all in the first.</summary>
    [Fact]
    public void In_a_gap_the_mean_of_one_state_is_that_of_the_whole_multiplet()
    {
        scratch.Write("gap.dat", "-3 0\n-2 0.05\n-1 0\n1 0\n2 0.05\n3 0\n");
        const string Job = "[model]\nkind = 'continuum'\nbath = 'table'\nfile = 'gap.dat'\norbitals = 2\n"
            + "U = 4\nJ = 0.6\neps_d = -1.3\n[measure]\ndensities = true\n"
            + "[measure.greens_function]\nmatsubara = [0.1]\n";
        var (mean, whole) = (scratch.Solved(Job), scratch.Solved(Job + "average = true"));
        Assert.Equal(4, (int)whole["multiplet"]!);
        foreach (var part in new[] { "re", "im" })
            Near.Equal((double)whole["greens_function"]![part]![0]!, (double)mean["greens_function"]![part]![0]!, 1e-4);
        Near.Equal((double)mean["densities"]![0]!, (double)mean["densities"]![1]!, 1e-9);
        Assert.DoesNotContain("one of its states", mean["warnings"]!.ToString());
    }

    /// <summary>The spin 1 is screened far below the field, which lies far below what the cut resolves.</summary>
    [Theory]
    [InlineData(1e-5)]
    [InlineData(-1e-5)]
    public void A_frozen_moment_points_along_a_weak_field(double field)
    {
        var result = scratch.Solved(Band + $"gamma = 0.15\norbitals = 2\nU = 4\nJ = 0.8\nfield = {field}\n"
            + "[measure.operators]\nm = 'Sz(0) + Sz(1)'\n[measure.greens_function]\nmatsubara = [0.5]");
        Assert.InRange(Math.Sign(field) * (double)result["operators"]!["m"]!, 0.9, 1);
    }

    /// <summary>
    /// Scaling takes a share 1 / ln(field / T_K) off this spin 1, with T_K near 2e-6. So between these fields it loses
    /// over a tenth, and Re G with it, which no cut in reach shows.
    /// </summary>
    [Fact]
    public void The_error_covers_a_polarisation_that_the_cut_has_not_melted()
    {
        (double Value, double Error) RealPart(double field)
        {
            var g = scratch.Solved(Band + $"gamma = 0.3\norbitals = 2\nU = 4\nJ = 0.8\nfield = {field}\n"
                + "[measure.greens_function]\nmatsubara = [0.05]")["greens_function"]!;
            return ((double)g["re"]![0]!, (double)g["error"]![0]!);
        }
        var (strong, weak) = (RealPart(1e-2), RealPart(1e-5));
        Assert.InRange(weak.Value - 3 * weak.Error, double.MinValue, 0.9 * strong.Value);
    }

    /// <summary>The Hubbard levels of this spin 1 lie at ±(U + J) / 2. The field is below the tolerance.</summary>
    [Theory]
    [InlineData("coulomb = 'density'", 0)]
    [InlineData("field = 1e-8", 1)]
    [InlineData("field = -1e-8", -1)]
    public void An_atom_is_averaged_over_its_symmetries_and_over_nothing_else(string key, int spin)
    {
        var result = scratch.Solved(
            Band + $"gamma = 0\norbitals = 2\nU = 2\nJ = 0.3\n{key}\n[measure.greens_function]\nmatsubara = [0.1]");
        Near.Equal(spin * 1.15 / (1.15 * 1.15 + 0.01), (double)result["greens_function"]!["re"]![0]!, 1e-6);
    }

    [Fact]
    public void Decoupled_orbitals_each_have_the_static_susceptibility_of_one()
    {
        (double Value, double Error) Of(int orbitals)
        {
            var result = scratch.Solved(Band + $"gamma = 0.2\norbitals = {orbitals}\nU = 2\nU_prime = 0\nfield = 1e-3\n"
                + "[solver]\naccuracy = 0.01\n[measure.susceptibility]\nz = 'Sz(0)'");
            return ((double)result["susceptibility"]!["z"]!, (double)result["susceptibility_errors"]!["z"]!);
        }
        var (one, two) = (Of(1), Of(2));
        Near.Equal(one.Value, two.Value, 2 * (one.Error + two.Error));
    }

    [Fact]
    public void A_spin_responds_alike_along_every_axis()
    {
        var result = scratch.Solved(Band + "gamma = 0.3\nU = 1\n[measure.susceptibility]\ny = 'Sy(0)'\nz = 'Sz(0)'");
        var (chi, errors) = (result["susceptibility"]!, result["susceptibility_errors"]!);
        Near.Equal((double)chi["z"]!, (double)chi["y"]!, (double)errors["y"]! + (double)errors["z"]!);
    }

    [Fact]
    public void The_mean_of_a_free_spin_says_that_it_leaves_out_the_Curie_term()
    {
        var result = scratch.Solved(Band + "gamma = 0\nU = 1\n[measure.susceptibility]\nz = 'Sz(0)'\nn = 'n(0)'");
        Assert.Contains("z leaves out a Curie term", result["warnings"]!.ToString());
        Assert.DoesNotContain("n leaves out", result["warnings"]!.ToString());
    }

    [Fact]
    public void Spin_orbit_coupling_is_solved_in_real_states_of_j()
    {
        var own =
            scratch.ModelOf(Band + "gamma = 0.1\norbitals = 7\ncoulomb = 'slater'\nU = 5\nJ = 0.7\nspin_orbit = 0.1")
            .InAxes();
        Assert.True(own.IsReal);
        Assert.Equal([6, 8], own.Origin.Value.Axes.Representations.Select(one => one.Partners.Length).Order());
    }

    [Fact]
    public void The_components_of_a_spin_are_its_three_axes()
    {
        var total = Sz(0) + Sz(1);
        var parts = scratch.ModelOf(Band + "gamma = 0.1\norbitals = 2\nU = 2\nJ = 0.3").Rotations.Components(total);
        var square = 1.0 / 3 * (SS(0, 0) + SS(1, 1) + 2 * SS(0, 1));
        Near.Equal(0, (parts.Select(part => part * part).Aggregate((a, b) => a + b) - square).Size, 1e-7);
    }

    /// <summary>
    /// A spin 1 that is screened far below the frequency scatters as the mean of its two spins does, and on the
    /// symmetric model Re Σ is the Hartree term.
    /// </summary>
    [Fact]
    public void A_frozen_moment_is_a_paramagnet_in_the_mean_and_says_that_it_is_not_screened()
    {
        var result = scratch.Solved(Band + "gamma = 0.3\norbitals = 2\nU = 4\nJ = 0.8\n[solver]\naccuracy = 0.05\n"
            + "[measure.operators]\nm = 'Sz(0)'\nzz = 'Sz(0) * Sz(1)'\nss = 'SS(0, 1)'\n"
            + "[measure.greens_function]\nmatsubara = [0.1]");
        var (g, operators) = (result["greens_function"]!, result["operators"]!);
        Near.Equal([0, 0, 4], [(double)operators["m"]!, (double)g["re"]![0]!, (double)g["self_energy_re"]![0]!], 1e-6);
        Near.Equal((double)operators["ss"]! / 3, (double)operators["zz"]!, 1e-6);
        Assert.Contains("not screened", result["warnings"]!.ToString());
    }

    [Fact]
    public void Thinning_keeps_the_self_energy()
    {
        Rng rng = new(1);
        double[] energies = [.. Enumerable.Range(0, 2000).Select(n => Scalar.Sign(n) * Math.Exp(2 * rng.Gaussian()))];
        var all = new PoleSet(energies, rng.Gaussian<Complex>(2000, 4)).Normalised();
        var thin = all.Thinned();
        Assert.InRange(thin.Energies.Length, 0, 1000);
        foreach (var omega in new[] { 1e-3, 0.1, 10 })
            Near.Equal(0, (thin.SelfEnergy(new(0, omega)) - all.SelfEnergy(new(0, omega))).Norm(), 1e-5);
    }
}
