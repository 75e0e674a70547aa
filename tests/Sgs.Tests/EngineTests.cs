using System.Text.Json.Nodes;

namespace Sgs.Tests;

/// <summary>Responses on continuous baths, one step beside the plain metal.</summary>
public sealed class EngineTests : IDisposable
{
    private const string Flat = "[model]\nkind = 'continuum'\nbath = 'flat'\n";

    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    private static void IsWithinErrors(
        double exact, JsonNode table, string value, string error, int at, double floor) =>
        Near.Equal(exact, (double)table[value]![at]!, 3 * (double)table[error]![at]! + floor);

    /// <summary>The values are from the numerical renormalisation group.</summary>
    [Theory]
    [InlineData("up", 1)]
    [InlineData("dn", -1)]
    public void A_field_below_the_frequencies_polarises_the_moment_at_all_of_them(string spin, int sign)
    {
        var job = Flat + $"gamma = 0.03\nU = 0.6\nfield = {sign * 2e-4}\n"
            + $"[measure.greens_function]\nspin = '{spin}'\nmatsubara = [0.03, 0.1]";
        var g = scratch.Solved(job, "solver.tolerance=1e-4")["greens_function"]!;
        IsWithinErrors(2.978, g, "re", "error", 0, floor: 0.05);
        Assert.InRange((double)g["error"]![0]!, 0, 0.15);
        Near.Equal(0.0795, (double)g["hartree"]!, 0.01);
    }

    /// <summary>
    /// Far above the Kondo temperature Bethe's ansatz leaves a moment polarised to 1 − 1 / (2 ln(field / T_K)), and at
    /// high frequencies G is then that of an atom whose levels the band broadens. With attractive U the level is the
    /// field, by Shiba's transformation.
    /// </summary>
    [Fact]
    public void So_does_a_far_weaker_field_above_the_Kondo_temperature()
    {
        var job = Flat + "gamma = 0.02\nU = -1\neps_d = 0.5000005\n[measure.greens_function]\nmatsubara = [0.3]";
        var g = scratch.Solved(job, "solver.tolerance=1e-3")["greens_function"]!;
        var kondo = Math.Sqrt(0.02 / 2) * Math.Exp(-Math.PI / (8 * 0.02));
        var moment = 1 - 1 / (2 * Math.Log(1e-6 / kondo));
        var damped = 0.3 + 0.02 * 2 / Math.PI * Math.Atan(1 / 0.3);
        Near.Equal(-moment * 0.5 / (0.25 + damped * damped), (double)g["re"]![0]!, 0.05);
    }

    /// <summary>About the middle of the gap the moments are 1, 0 and (U² + D²) / 4.</summary>
    [Theory]
    [InlineData(0.1)]
    [InlineData(-0.7)]
    public void A_Mott_gap_off_the_Fermi_level_is_empty_and_keeps_the_sum_rules(double by)
    {
        var job = $"[dmft]\nU = 4\nmu = {2 + by}\nstart = 'insulator'\nresolution = 0.02\ntolerance = 0.01\n"
            + $"spectral = [{-6 - by}, {6 - by}, 241]";
        var values = scratch.Solved(job)["greens_function"]!["spectral"]!["value"]!.AsArray();
        double Moment(int power) => 0.05 * values.Select((a, k) => (double)a! * Math.Pow(0.05 * k - 6, power)).Sum();
        Near.Equal([1, 0, 1], [Moment(0), Moment(1), Moment(2) / 4.25], 0.02);
        Assert.All(values.Skip(110).Take(21), a => Assert.InRange((double)a!, 0, 1e-3));
    }

    /// <summary>The values are from DMRG for the pole, and exact diagonalisation for the continuum.</summary>
    [Fact]
    public void A_peak_inside_a_superconducting_gap_has_no_width_but_the_broadening()
    {
        const string Job = Flat + "gap = 0.1\nU = 1\ngamma = 0.1\n"
            + "[measure.greens_function]\naverage = true\nspectral = [0, 0.09, 46]\nbroadening = 0.001";
        var spectral = scratch.Solved(Job, "solver.tolerance=1e-5")["greens_function"]!["spectral"]!;
        IsWithinErrors(0.2559, spectral, "value", "error", 23, floor: 0.01);
        Near.Equal(14.35, (double)spectral["value"]![27]!, 1.5);
    }

    [Fact]
    public void A_Mott_gap_is_empty_at_its_middle()
    {
        var g = scratch.Solved("[dmft]\nU = 4\nstart = 'insulator'")["greens_function"]!;
        Assert.All(Enumerable.Range(280, 41), k => Assert.InRange((double)g["spectral"]!["value"]![k]!, 0, 2e-3));
        Assert.True((double)g["broadening"]! > 0);
    }

    /// <summary>Shiba's transformation turns U into −U, the moment into the charge, and d into 1/2 − d.</summary>
    [Fact]
    public void An_attractive_insulator_is_the_image_of_the_repulsive_one()
    {
        var repulsive = Dmft.Iterate(new() { U = 4, Start = DmftStart.Insulator }).Last();
        var attractive = Dmft.Iterate(new() { U = -4, Start = DmftStart.Insulator }).Last();
        Assert.True(attractive.Converged);
        Near.Equal([1, 0.5 - repulsive.DoubleOccupancy], [attractive.Filling, attractive.DoubleOccupancy], 2e-4);
        Near.Equal(repulsive.GreensFunction.Matsubara(0.5), attractive.GreensFunction.Matsubara(0.5), 2e-3);
    }

    [Theory]
    [InlineData(2.45)]
    [InlineData(2.6)]
    public void An_insulator_stays_one_in_the_coexistence_region_with_the_default_settings(double u)
    {
        var all = Dmft.Iterate(new() { U = u, Start = DmftStart.Insulator }).ToArray();
        Assert.True(all[^1].Converged);
        Assert.Equal(0, all[^1].QuasiparticleWeight);

        // The two spins' functions add up to one electron only if they are of the same state of the doublet.
        Assert.All(all, iteration => Near.Equal(1, iteration.Filling, 2e-4));
    }

    [Fact]
    public void An_accuracy_holds_for_the_Z_of_a_coarse_loop()
    {
        var result = scratch.Solved("[dmft]\nU = 2\nresolution = 0.02\ntolerance = 0.01\n[solver]\naccuracy = 0.005");
        Near.Equal(0.267, (double)result["quasiparticle_weight"]!, 0.003);
    }

    [Fact]
    public void A_saved_continuum_gives_the_spectrum_of_its_solve()
    {
        const string Measure = "[measure.greens_function]\nspectral = [-1.2, 1.2, 13]\n";
        var solved = scratch.Solved(Flat + "gamma = 0.2\nU = 0.5\n" + Measure, "solver.tolerance=1e-4");
        scratch.Write("measure.toml", Measure);
        Assert.Equal(0, scratch.Run("measure out/state.h5 measure.toml --out again").Status);
        static double[] Spectrum(JsonNode result) =>
            [.. result["greens_function"]!["spectral"]!["value"]!.AsArray().Select(value => (double)value!)];
        Near.Equal(Spectrum(solved), Spectrum(scratch.Result("again")), 1e-9);
    }

    /// <summary>A tolerance asks for the other tree, which shares only the sweeps with this one.</summary>
    [Fact]
    public void Several_orbitals_take_their_energy_from_the_tree_of_their_response()
    {
        const string Measure = "[measure.operators]\nn = 'n(0)'\nss = 'SS(0,1)'\nzz = 'Sz(0) * Sz(1)'\n";
        const string Model = Flat + "orbitals = 2\ngamma = 0.4\nU = 1.2\nJ = 0.2\neps_d = -1\n" + Measure;
        var fine = scratch.Solved(Model, "solver.tolerance=1e-4");
        var own = scratch.Solved(Model + "[measure.greens_function]\nmatsubara = [0.5]");
        Assert.True((int)own["active_modes"]! < (int)fine["active_modes"]!);
        Assert.Equal(fine["sector"]!.ToJsonString(), own["sector"]!.ToJsonString());
        Near.Equal((double)fine["energy"]!, (double)own["energy"]!, 1.5 * (double)own["energy_error"]!);
        Assert.InRange((double)own["energy_error"]!, 0, 4e-3);
        foreach (var (name, value) in own["operators"]!.AsObject())
            Near.Equal((double)fine["operators"]![name]!, (double)value!, 1e-3);
        Near.Equal((double)own["operators"]!["ss"]!, 3 * (double)own["operators"]!["zz"]!, 1e-9);

        // The file holds only the problem, which gives the same state again, or one with sites if they are asked for.
        scratch.Write("measure.toml", Measure);
        Assert.Equal(0, scratch.Run("measure out/state.h5 measure.toml --out again").Status);
        Near.Equal((double)own["operators"]!["ss"]!, (double)scratch.Result("again")["operators"]!["ss"]!, 1e-9);
        string[] sites = ["measure.densities=true", "solver.tolerance=1e-4"];
        Assert.Contains("solved again", scratch.Run("measure out/state.h5 measure.toml --out sites", sites).Errors);
        Near.Equal((double)fine["operators"]!["n"]!, (double)scratch.Result("sites")["densities"]![0]!, 1e-3);
    }

    [Fact]
    public void A_missed_accuracy_travels_with_a_Greens_function_and_a_susceptibility()
    {
        var rows = Enumerable.Range(0, 60).Select(n =>
        {
            var omega = (2 * n + 1) * Math.PI / 40;
            return new[] { omega, 0, -0.4 * (Math.Sqrt(1 + omega * omega) - omega) * (1 + 0.02 * Math.Sin(7 * n)) };
        });
        scratch.WriteTable("delta.dat", rows);
        var model = scratch.ModelOf("[model]\nkind = 'continuum'\nbath = 'matsubara'\nfile = 'delta.dat'\nU = 0.5");
        var ground = GroundState.Find(model, new() { Tolerance = 1e-4, Accuracy = 3e-3, LowestFrequency = 0.1 });
        var (g, chi) = (ground.GreensFunction(C(0, Up), Cdag(0, Up)), ground.Susceptibility(Sz(0)));
        Assert.False(g.Converged || chi.Converged);
        Assert.All([g.Warnings[0], chi.Warnings[0]], warning => Assert.Contains("the data of the bath", warning));
    }

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(3)]
    public void Neither_a_result_nor_its_cost_depends_on_the_unit_of_energy(int seed)
    {
        var random = new Random(seed);
        var (u, level) = (0.3 + random.NextDouble(), -0.4 * random.NextDouble());
        var gamma = 0.1 + 0.2 * random.NextDouble();
        (double[] Values, int Poles, int Rank) In(double unit)
        {
            var model = Hybridisation.Semicircle(gamma * unit, unit).Impurity(u * unit, level * unit);
            var ground = GroundState.Find(model, new() { LowestFrequency = 0.05 * unit, Threads = 1 });
            var g = ground.GreensFunction(C(0, Up), Cdag(0, Up));
            var at = unit * g.Matsubara(0.05 * unit);
            return ([1e3 * ground.Energy / unit, at.Real, at.Imaginary], g.Poles.Count, ground.Rank);
        }
        var own = In(1);
        foreach (var other in new[] { In(Math.Pow(10, -3 - seed)), In(Math.Pow(10, 3 + seed)) })
        {
            Near.Equal(own.Values, other.Values, 5e-3);
            Assert.InRange(other.Poles, 0.7 * own.Poles, 1.4 * own.Poles);
            Assert.InRange(other.Rank, own.Rank - 3, own.Rank + 3);
        }
    }
}
