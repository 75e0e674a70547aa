using System.Text.Json.Nodes;
using MathNet.Numerics.LinearAlgebra;

namespace Sgs.Tests;

/// <summary>Jobs whose wrong answers would look right: close states, far sites, and entropies of any model.</summary>
public sealed class TrustTests : IDisposable
{
    private const string TwoWells = """
        [model]
        kind = "custom"
        sites = 8
        hamiltonian = '''
          U * sum(a, 0, 1, (n(a,up) - 0.5) * (n(a,dn) - 0.5)) + V * (n(0) - 1) * (n(1) - 1) + bias * n(0)
          + t * hop(0,1) + e * (n(2) - n(3)) + v * sum(a, 0, 1, hop(a,2) + hop(a,3)) + 0.3 * sum(b, 2, 5, hop(b,b+2))
          + 1.1 * (n(4) - n(5)) + 0.9 * (n(6) - n(7))
        '''
        [measure]
        densities = true
        [measure.operators]
        n0 = "n(0)"
        n5 = "n(5)"
        exchange = "cdag(0,up) * cdag(0,dn) * c(1,dn) * c(1,up) + cdag(1,up) * cdag(1,dn) * c(0,dn) * c(0,up)"
        [parameters]

        """;

    private const string Doublet = "U = -1.91\nV = 2.09\nbias = 1.82e-6\ne = 0.796\nv = 0.783\nt = 0.0481";
    private const string Shares = "U = -1.84\nV = 2.39\nbias = 2.65e-5\ne = 1.05\nv = 0.627\nt = 0";

    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    private static string Custom(int sites, string hamiltonian, string more = "") =>
        $"[model]\nkind = 'custom'\nsites = {sites}\nhamiltonian = '{hamiltonian}'\n{more}";

    private static void IsHonest(double exact, JsonNode value, JsonNode error, double largest, double rounding = 1e-9)
    {
        Assert.InRange((double)error, 0, largest);
        Near.Equal(exact, (double)value, 3 * (double)error + rounding, value.GetPath());
    }

    [Theory]
    [InlineData(Doublet, "auto")]
    [InlineData(Doublet, "lbfgs")]
    [InlineData(Shares, "auto")]
    [InlineData(Shares, "lbfgs")]
    public void The_lower_of_two_close_states_is_found_and_the_other_is_a_root(string parameters, string method)
    {
        var result = scratch.Solved(TwoWells + parameters, $"solver.method={method}");
        var model = scratch.ModelOf(TwoWells + parameters);
        var exact = new SparseTruth(model, new Sector { Up = 4, Down = 4 });
        var (values, errors) = (result["operators"], result["operator_errors"]);
        IsHonest(exact.Energy, result["energy"], result["energy_error"], 1e-6 * model.EnergyUnit());
        IsHonest(exact.Expect(N(0)), values["n0"], errors["n0"], 0.05);
        var pair = Cdag(0, Up) * Cdag(0, Down) * C(1, Down) * C(1, Up);
        IsHonest(2 * exact.Expect(pair), values["exchange"], errors["exchange"], 0.05);
        Assert.InRange((double)result["roots"][0]["excitation"], 1e-4, 1e-2);
    }

    [Theory]
    [InlineData("lbfgs")]
    [InlineData("tree")]
    public void A_quantity_has_one_error_however_it_is_asked_for(string method)
    {
        var solved = scratch.Solved(TwoWells + Shares, $"solver.method={method}");
        Assert.Equal(0, scratch.Run("measure out/state.h5 job.toml --out again").Status);
        foreach (var site in new[] { 0, 5 })
        {
            var error = (double)solved["operator_errors"][$"n{site}"];
            Near.Equal(error, (double)solved["densities_error"][site], 1e-3 * error);
            Near.Equal(error, (double)scratch.Result("again")["densities_error"][site], 1e-3 * error);
        }
    }

    /// <summary>Each method finds its sectors in its own way, and a named sector has no rivals.</summary>
    [Theory]
    [InlineData(39, "5.2853", "-0.000681 * SS(0,1) + 8.73e-5 * b + 0.1288 * hop(0,2) + 0.0878 * hop(1,38)", 20, 19)]
    [InlineData(23, "-3.6207", "0.00138 * SS(0,1) + 1.49e-5 * b + 0.2356 * hop(0,2) + 0.2551 * hop(1,22)", 11, 11)]
    [InlineData(7, "3.236", "0.000306 * SS(0,1) + 0.000492 * b + 0.0851 * hop(0,2) + 0.1263 * hop(1,3)", 4, 3)]
    public void A_sector_is_not_ruled_out_by_its_upper_well(int sites, string u, string couplings, int up, int down)
    {
        var job = Custom(sites, $"({u}) * sum(a, 0, 1, (n(a,up) - 0.5) * (n(a,dn) - 0.5))"
            + $" - sum(r, 2, {sites - 2}, hop(r,r+1)) + ({couplings.Replace("b ", "(Sz(0) - Sz(1) + n(0)) ")})");
        var named = scratch.Solved(job, "solver.method=lbfgs", $"sector.up={up}", $"sector.dn={down}");
        foreach (var method in new[] { "lbfgs", "tree" })
        {
            var result = scratch.Solved(job, $"solver.method={method}");
            Assert.Equal((method, up, down), (method, (int)result["sector"]["up"], (int)result["sector"]["dn"]));
            IsHonest((double)named["energy"], result["energy"], result["energy_error"], 1e-6, rounding: 1e-6);
        }
    }

    [Fact]
    public void A_free_model_may_ask_for_a_tree()
    {
        const string Job = "[model]\nkind = 'anderson'\nlength = 8\nU = 0\ngamma = 0.05";
        var result = scratch.Solved(Job, "solver.method=tree");
        IsHonest(new SparseTruth(scratch.ModelOf(Job), null).Energy, result["energy"], result["energy_error"], 1e-6);
    }

    [Fact]
    public void What_a_conservation_law_makes_zero_raises_no_warning()
    {
        var result = scratch.Solved(SampleJobs.Short, "measure.operators.x='Sx(0)'", "measure.operators.y='Sy(3)'");
        Assert.Empty(result["warnings"].AsArray());
        IsHonest(0, result["operators"]["x"], result["operator_errors"]["x"], 1e-12);
    }

    [Fact]
    public void A_sweep_tells_the_warnings_of_its_points()
    {
        scratch.Write("sweep.toml", "[model]\nkind = 'anderson'\nU = 1\ngamma = 0.2\n[sweep]\nlength = [7, 8]");
        var lines = scratch.Run("sweep sweep.toml").Errors.Split('\n');
        var warning = Assert.Single(lines, line => line.Contains("warning"));
        Assert.Matches("degenerate.*length ?= ?7", warning);
    }

    [Fact]
    public void The_flow_leaves_the_higher_well()
    {
        var job = Custom(4, "-4.024 * sum(a, 0, 1, (n(a,up) - 0.5) * (n(a,dn) - 0.5)) + 2.926 * (n(0) - 1) * (n(1) - 1)"
            + " - 0.004 * n(0) + 1.33 * (n(2) - n(3)) + 0.327 * sum(a, 0, 1, hop(a,2) + hop(a,3))");
        var result = scratch.Solved(job, "solver.method=flow", "measure.operators.n0='n(0)'");
        var exact = new SparseTruth(scratch.ModelOf(job), null);
        IsHonest(exact.Energy, result["energy"], result["energy_error"], 1e-6);
        IsHonest(exact.Expect(N(0)), result["operators"]["n0"], result["operator_errors"]["n0"], 0.05);
    }

    [Fact]
    public void The_cloud_of_a_held_spin_has_its_accuracy_at_the_far_end()
    {
        const int Length = 600;
        var job = Custom(
            Length + 1, $"Sz(0) * Sz(1) - 0.01 * Sz(0) - sum(r, 1, {Length - 1}, hop(r,r+1))", "spins = [0]");
        var result = scratch.Solved(
            job, "solver.tolerance=1e-4", "solver.accuracy=0.01", "measure.spin_correlation=true");
        Matrix<double> Chain(double potential) => CreateMatrix.Dense<double>(
            Length, Length, (i, j) => Math.Abs(i - j) == 1 ? -1 : i + j == 0 ? potential : 0);
        var exact = new FreeTruth(Chain(0.25), Chain(-0.25));
        foreach (var r in new[] { 1, 10, Length / 2, Length })
        {
            var cloud = exact.Expect(Sz(r - 1)) / 2;
            IsHonest(
                cloud, result["spin_correlation"][r], result["spin_correlation_error"][r], 0.011 * Math.Abs(cloud));
        }
    }

    [Fact]
    public void An_uncoupled_impurity_adds_no_entropy_in_a_sector()
    {
        var result = scratch.Solved(
            "[model]\nkind = 'anderson'\nlength = 41\nU = 8\ngamma = 1e-8\nfield = 0.1\n[sector]\nup = 11\ndn = 10",
            "measure.renyi2=true", "measure.impurity_entropy=true");
        Assert.All(result["impurity_entropy"]["entropy"].AsArray(), one => Near.Equal(0, (double)one, 1e-3));
    }

    /// <summary>The three spins are in a mixture of a quartet and two doublets, whose shares S · S gives.</summary>
    [Fact]
    public void The_entropy_of_a_trimer_follows_from_its_spin_correlation()
    {
        var job = Custom(36, "0.8 * (SS(0,1) + SS(1,2) + SS(2,0)) + sum(a, 0, 2, 1.5 * SS(a, 3 + 11 * a)"
            + " - sum(r, 0, 9, hop(3 + 11 * a + r, 4 + 11 * a + r)))", "spins = [0, 1, 2]");
        var result = scratch.Solved(
            job, "solver.tolerance=1e-5", "measure.renyi2=[2]", "measure.operators.ss='SS(0,1) + SS(1,2) + SS(2,0)'");
        var quartet = (double)result["operators"]["ss"] / 1.5 + 0.5;
        var entropy = -Math.Log((quartet * quartet + (1 - quartet) * (1 - quartet)) / 4);
        Assert.Equal("tree", (string)result["method"]);
        IsHonest(entropy, result["renyi2"]["entropy"][0], result["renyi2"]["error"][0], 0.01);
    }

    /// <summary>The reference is from DMRG, and is good to 5e-4.</summary>
    [Fact]
    public void The_entropy_between_two_channels_is_that_of_DMRG()
    {
        var result = scratch.Solved(
            "[model]\nkind = 'kondo'\nchannels = 2\nlength = 50\nt = 0.5\ng = 0.5", "measure.renyi2=[49]");
        IsHonest(0.65884, result["renyi2"]["entropy"][0], result["renyi2"]["error"][0], 2e-3, rounding: 5e-4);
    }

    [Fact]
    public void A_ring_of_spins_goes_to_the_tree()
    {
        var job = Custom(
            10, "0.1 * (sum(a, 0, 4, SS(a,a+1)) + SS(5,0)) + SS(0,6) - sum(r, 6, 8, hop(r,r+1))",
            "spins = [0, 1, 2, 3, 4, 5]");
        var (result, exact) = (scratch.Solved(job), new SparseTruth(scratch.ModelOf(job), null));
        Assert.Equal("tree", (string)result["method"]);
        IsHonest(exact.Energy, result["energy"], result["energy_error"], 1e-6);
    }

    [Fact]
    public void Four_Majorana_modes_on_four_wires_are_the_two_channel_Kondo_model()
    {
        const int Length = 10;
        var couplings = Enumerable.Range(0, 4).SelectMany(a => Enumerable.Range(a + 1, 3 - a).Select(b =>
        {
            var (i, j) = (2 + Length * a, 2 + Length * b);
            return $"0.4 * majorana({a}) * majorana({b}) * (cdag({j}) * c({i}) - cdag({i}) * c({j}))";
        }));
        string Wires(int first, int count) => $" - sum(a, 0, {count - 1}, sum(r, 0, {Length - 2}, "
            + $"hop({first} + {Length} * a + r, {first + 1} + {Length} * a + r)))";
        var island = scratch.Solved(
            Custom(2 + 4 * Length, string.Join(" + ", couplings) + Wires(2, 4), "spinless = true"),
            "solver.method=tree");
        var kondo = scratch.Solved(
            Custom(1 + 2 * Length, $"1.6 * (SS(0,1) + SS(0,{1 + Length}))" + Wires(1, 2), "spins = [0]"));
        IsHonest((double)kondo["energy"], island["energy"], island["energy_error"], 1e-6, rounding: 1e-6);
    }
}
