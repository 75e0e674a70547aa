using System.Text.Json.Nodes;
using MathNet.Numerics.LinearAlgebra;
using static Sgs.Tests.Support.ResultKeys;

namespace Sgs.Tests;

/// <summary>An impurity at a temperature, against full diagonalisation, its limits and its sum rules.</summary>
public sealed class TemperatureTests : IDisposable
{
    private const string Metal = """
        [model]
        kind = "continuum"
        bath = "semicircle"
        gamma = 0.5
        U = 2
        eps_d = -0.7
        temperature = 0.1
        [measure.operators]
        n = "n(0)"
        double = "n(0,up) * n(0,dn)"
        moment = "Sz(0)"
        [measure.susceptibility]
        spin = "Sz(0)"
        [measure.greens_function]
        matsubara = 3
        tau = [0, 10]
        """;

    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    private static Complex Greens(JsonNode result, int n) =>
        new(At(result, $"greens_function.re.{n}"), At(result, $"greens_function.im.{n}"));

    [Theory]
    [InlineData(0.3)]
    [InlineData(0.03)]
    public void A_bath_of_three_levels_gives_what_full_diagonalisation_does(double temperature)
    {
        (double Energy, double Coupling)[] levels = [(-0.6, 0.35), (0.05, 0.15), (0.7, 0.4)];
        double Omega(int n) => (2 * n + 1) * Math.PI * temperature;
        Complex Delta(int n) =>
            levels.Aggregate(Complex.Zero, (sum, k) =>
                sum + k.Coupling * k.Coupling / new Complex(-k.Energy, Omega(n)));
        scratch.WriteTable(
            "delta.dat", Enumerable.Range(0, 300).Select(n => new[] { Omega(n), Delta(n).Real, Delta(n).Imaginary }));
        var job = Metal.Replace("\"semicircle\"", "'matsubara'").Replace("gamma = 0.5", "file = 'delta.dat'");
        var found = scratch.Solved(job.Replace("tau = [0, 10]", ""), $"model.temperature={temperature}");

        var bath = levels.Select((k, i) => $"+ ({k.Energy}) * n({i + 1}) + {k.Coupling} * hop(0,{i + 1})");
        var hamiltonian = Operator.Parse($"2 * n(0,up) * n(0,dn) - 0.7 * n(0) {string.Join(' ', bath)}", 4);
        const int States = 256;
        static Matrix<double> MatrixOf(Operator op) => Matrix<double>.Build.DenseOfColumns(
            Enumerable.Range(0, States).Select(state => Fock
                .Apply(op, [.. Enumerable.Range(0, States).Select(i => i == state ? Complex.One : 0)])
                .Select(entry => entry.Real)));
        var eigen = MatrixOf(hamiltonian).Evd(Symmetricity.Symmetric);
        var energies = eigen.D.Diagonal();
        var weights = ((energies.Minimum() - energies) / temperature).PointwiseExp();
        double sum = weights.Sum();
        weights /= sum;
        Matrix<double> Between(string op) =>
            eigen.EigenVectors.Transpose() * MatrixOf(Operator.Parse(op, 4)) * eigen.EigenVectors;
        void Agrees(double exact, string key, string error) =>
            Near.Equal(
                exact, At(found, key), Math.Min(3 * At(found, error) + 1e-5, 0.01 * Math.Max(Math.Abs(exact), 1)), key);

        Agrees(Between("n(0)").Diagonal() * weights, "operators.n", "operator_errors.n");
        Agrees(Between("n(0,up) * n(0,dn)").Diagonal() * weights, "operators.double", "operator_errors.double");
        double Kernel(int a, int b) => Math.Abs(energies[a] - energies[b]) < 1e-9
            ? weights[a] / temperature
            : (weights[a] - weights[b]) / (energies[b] - energies[a]);
        double chi =
            Between("Sz(0)").EnumerateIndexed().Sum(one => one.Item3 * one.Item3 * Kernel(one.Item1, one.Item2));
        Agrees(chi, "susceptibility.spin", "susceptibility_errors.spin");
        double free = energies.Minimum() - temperature * Math.Log(sum)
            + 2 * temperature * levels.Sum(k => Math.Log(1 + Math.Exp(-k.Energy / temperature)));
        Near.Equal(free, At(found, "free_energy"), 2e-3, "the free energy");
        var taken = Between("c(0,up)").EnumerateIndexed().ToArray();
        for (int n = 0; n < 3; n++)
        {
            var exact = taken.Aggregate(Complex.Zero, (total, one) => total + one.Item3 * one.Item3
                * (weights[one.Item1]
                    + weights[one.Item2]) / new Complex(energies[one.Item1] - energies[one.Item2], Omega(n)));
            Near.Equal(exact, Greens(found, n), 3 * At(found, $"greens_function.error.{n}") + 1e-5, "G");
            Near.Equal(exact, Greens(found, n), 0.01 * exact.Magnitude, "G");
        }
    }

    [Fact]
    public void An_atom_has_its_Boltzmann_weights()
    {
        var found = scratch.Solved(Metal.Replace("tau = [0, 10]", ""), "model.gamma=0", "model.temperature=0.5");
        var (one, two) = (Math.Exp(0.7 / 0.5), Math.Exp(-0.6 / 0.5));
        var sum = 1 + 2 * one + two;
        var (up, energy) = ((one + two) / sum, (-1.4 * one + 0.6 * two) / sum);
        Near.Equal(2 * up, At(found, "operators.n"), 1e-8);
        Near.Equal(one / sum, At(found, "susceptibility.spin"), 1e-8);
        Near.Equal(Math.Log(sum) + energy / 0.5, At(found, "impurity_thermal_entropy"), 1e-6);
        Complex z = new(0, Math.PI * 0.5);
        Near.Equal((1 - up) / (z + 0.7) + up / (z - 1.3), Greens(found, 0), 1e-8);
    }

    [Fact]
    public void A_free_level_has_the_filling_of_its_Matsubara_sum()
    {
        var found = scratch.Solved(Metal, "model.U=0", "model.eps_d=0.2");
        static Complex Free(int n)
        {
            var omega = (2 * n + 1) * Math.PI * 0.1;
            return 1 / new Complex(-0.2, omega + 0.5 * (double.Hypot(omega, 1) - omega));
        }
        var filling = 1 + 4 * 0.1 * Enumerable.Range(0, 1_000_000).Sum(n => Free(n).Real);
        Near.Equal(filling, At(found, "operators.n"), Math.Min(3 * At(found, "operator_errors.n"), 2e-3));
        Near.Equal(Free(0), Greens(found, 0), 1e-3);
    }

    /// <summary>Such states are all but products, and their bonds have no room for the next ones.</summary>
    [Theory]
    [InlineData(0, 0.2, 1e-2)]
    [InlineData(0, 0, 1e-3)]
    [InlineData(1, -0.2, 1e-4)]
    public void A_cold_and_weak_impurity_has_Sommerfelds_entropy(double u, double level, double temperature)
    {
        var job = "[model]\nkind = 'continuum'\nbath = 'semicircle'\ngamma = 0.5";
        var found = scratch.Solved(job, $"model.U={u}", $"model.eps_d={level}", $"model.temperature={temperature}");

        // The free value; U changes it by far less than the tolerance.
        var density = 0.5 * 0.5 / (Math.PI * (level * level + 0.25));
        Near.Equal(2 * Math.PI * Math.PI / 3 * density * temperature, At(found, "impurity_thermal_entropy"), 2e-3);
    }

    [Fact]
    public void Far_above_the_band_the_self_energy_has_the_bath_in_its_third_moment()
    {
        var found = scratch.Solved(Metal.Replace("tau = [0, 10]", ""), "model.eps_d=-1", "model.temperature=2");
        Near.Equal(-1 / (2 * Math.PI + 0.75 / (2 * Math.PI)), At(found, "greens_function.self_energy_im.0"), 2e-4);
    }

    [Fact]
    public void The_susceptibility_the_filling_and_the_entropy_are_derivatives()
    {
        const double Step = 0.005;
        JsonNode With(string assignment) => scratch.Solved(Metal, "solver.accuracy=1e-3", assignment);
        double Slope(string key, string name, double at) =>
            (At(With($"model.{name}={at + Step}"), key) - At(With($"model.{name}={at - Step}"), key)) / (2 * Step);
        var found = With("model.field=0");
        Near.Equal(Slope("operators.moment", "field", 0), At(found, "susceptibility.spin"), 5e-3);
        Near.Equal(Slope("free_energy", "eps_d", -0.7), At(found, "operators.n"), 5e-3);
        var cooler = Metal.Replace("tau = [0, 10]", "");
        double FreeEnergy(double temperature) =>
            At(scratch.Solved(cooler, "solver.accuracy=1e-3", $"model.temperature={temperature}"), "free_energy");
        Near.Equal((FreeEnergy(0.1 - Step) - FreeEnergy(0.1 + Step)) / (2 * Step),
            At(found, "impurity_thermal_entropy"), 5e-3);
        var up = At(found, "operators.n") / 2;
        Near.Equal(up - 1, At(found, "greens_function.imaginary_time.value.0"), 1e-3);
        Near.Equal(-up, At(found, "greens_function.imaginary_time.value.1"), 1e-3);
    }

    [Fact]
    public void A_cold_result_joins_the_ground_state()
    {
        var job = Metal.Replace("matsubara = 3", $"matsubara = [{51 * Math.PI * 2e-3}]");
        var (cold, ground) =
            (scratch.Solved(job, "model.temperature=2e-3"), scratch.Solved(job, "model.temperature=0"));
        foreach (var key in new[] { "operators.n", "operators.double", "energy", "greens_function.self_energy_im.0" })
            Near.Equal(At(ground, key), At(cold, key), 2e-3, key);
        Near.Equal(1, At(cold, "susceptibility.spin") / At(ground, "susceptibility.spin"), 0.01);
    }

    [Fact]
    public void The_ensemble_is_measured_and_resumed_from_its_file()
    {
        var found = scratch.Solved(Metal);
        Refusal.Names("ensemble", () => StateFile.Load(scratch["out/state.h5"]));
        Assert.Equal(0, scratch.Run("measure out/state.h5 job.toml --out again").Status);
        Assert.Equal(0, scratch.Run("solve job.toml --out out --resume", "solver.accuracy=5e-4").Status);
        foreach (var later in new[] { scratch.Result("again"), scratch.Result("out") })
            Near.Equal(Greens(found, 0), Greens(later, 0), 2 * At(found, "greens_function.error.0"));
        Assert.True(At(scratch.Result("out"), "greens_function.error.0") < At(found, "greens_function.error.0"));
    }

    [Fact]
    public void The_antiferromagnet_melts()
    {
        scratch.Write("job.toml", "[dmft]\nU = 2\nmoments = [1, -1]\n[sweep]\ntemperature = [0.05, 0.13]");
        Assert.Equal(0, scratch.Run("dmft job.toml --out out").Status);
        var rows = File.ReadAllLines(scratch["out/sweep.csv"]).Select(line => line.Split(',')).ToArray();
        var moments = rows[1..].Select(row => Math.Abs(double.Parse(row[rows[0].IndexOf("magnetisation")]))).ToArray();
        Assert.InRange(moments[0], 0.7, 0.9);
        Assert.InRange(moments[1], 0, 0.01);
    }

    [Fact]
    public void An_antiferromagnet_is_an_insulator_though_the_first_frequency_is_not_deep_in_its_gap()
    {
        scratch.Write("job.toml", "[dmft]\nU = 2\nmoments = [1, -1]\ntemperature = 0.07");
        Assert.Equal(0, scratch.Run("dmft job.toml --out out").Status);
        Assert.Equal("insulator", (string)scratch.Result("out")["phase"]!);
    }

    [Fact]
    public void Too_warm_a_run_says_so()
    {
        scratch.Write("job.toml", "[model]\nkind = 'continuum'\nbath = 'semicircle'\norbitals = 3\ngamma = 0.5\nU = 3");
        var (status, _, errors) = scratch.Run("solve job.toml", "model.temperature=1");
        Assert.Equal(3, status);
        Assert.Contains("too warm", errors);
    }

    [Theory]
    [InlineData("model.temperature=-1", "must not be negative")]
    [InlineData("measure.greens_function.matsubara=[0.3]", "the nearest is 0.314")]
    [InlineData("measure.greens_function.tau=[11]", "tau")]
    [InlineData("sector.particles=3", "sector")]
    public void What_has_no_meaning_at_a_temperature_is_refused(string assignment, string cause) =>
        Refusal.Names(cause, () => scratch.Solved(Metal, assignment));

    [Fact]
    public void A_finite_model_refuses_a_temperature() => Refusal.Names(
        "temperature", () => scratch.Solved("[model]\nkind = 'kondo'\nlength = 10\nJ = 1\ntemperature = 0.1"));
}
