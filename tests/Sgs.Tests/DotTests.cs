using MathNet.Numerics;
using MathNet.Numerics.RootFinding;
using static Sgs.Tests.Support.ResultKeys;

namespace Sgs.Tests;

/// <summary>A dot between leads, against closed forms, symmetries and finite differences.</summary>
public sealed class DotTests : IDisposable
{
    private const string Junction = """
        [model]
        kind = "continuum"
        bath = "leads"
        U = 2
        eps_d = -0.8
        [[model.leads]]
        gamma = 0.4
        half_bandwidth = 10
        gap = 1
        phase = "phi"
        [[model.leads]]
        gamma = 0.3
        half_bandwidth = 10
        gap = 1
        [parameters]
        phi = 1.0
        [solver]
        tolerance = 1e-4
        """;

    private const string Normal = """
        [model]
        kind = "continuum"
        bath = "leads"
        U = 0.6
        leads = [{ gamma = 0.03 }, { gamma = 0.05 }]
        [measure]
        conductance = true
        """;

    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    private static Operator Dot(double u, double level) => u * N(0, Up) * N(0, Down) + level * N(0);

    private static GroundState Ground(Operator local, Lead[] leads, double tolerance = 1e-5, Parity? parity = null) =>
        GroundState.Find(Presets.Dot(local, leads[0].Gammas.Count, leads), Solve.To(tolerance) with
        {
            Method = SolverMethod.Auto,
            Sector = parity is null ? null : new() { Parity = parity },
        });

    /// <summary>−det G⁻¹ of a free dot at the squared frequency z², inside the gap or on the imaginary axis.</summary>
    private static double Determinant(Lead[] leads, double level, double squared)
    {
        double Weight(Lead lead) => Math.Sqrt(lead.Gap * lead.Gap - squared) is var root
            ? 2 / Math.PI * lead.Gammas[0] * Math.Atan(lead.HalfBandwidth / root) / root
            : 0;
        var pairing = leads.Aggregate(Complex.Zero, (sum, lead) =>
            sum + Complex.FromPolarCoordinates(Weight(lead) * lead.Gap, lead.Phase));
        return level * level + pairing.MagnitudeSquared() - squared * Math.Pow(1 + leads.Sum(Weight), 2);
    }

    private static double FreeEnergy(Lead[] leads, double level, double temperature)
    {
        double Log(double omega) =>
            Math.Log(Determinant(leads, level, -omega * omega) / (level * level + omega * omega));
        if (temperature == 0)
            return level - Math.Abs(level) - Generate.LinearRange(-30.0, 0.25, 19)
                .Sum(x => 0.25 * Math.Exp(x) * Log(Math.Exp(x))) / Math.PI;
        return -2 * temperature * Math.Log(1 + Math.Exp(-level / temperature))
            - 2 * temperature * Enumerable.Range(0, 200_000).Sum(n => Log((2 * n + 1) * Math.PI * temperature));
    }

    private static Lead[] Turned(Lead[] leads, Func<int, double> angle) =>
        [.. leads.Select((lead, l) => new Lead(lead.Gammas, lead.Gap, lead.Phase + angle(l), lead.HalfBandwidth))];

    public static TheoryData<double, double[]> FreeDots => new()
    {
        { 0.2, [0.3, 1, 0, 0.2, 0.7, 1.5, 0.25, 1.2, -2] },
        { -0.1, [0.5, 1, 3, 0.4, 1, 0] },
        { 8.8, [7, 1, 0] },
        { 16, [1.5, 1, 0.07, 0.6, 1, 0] },
    };

    [Theory]
    [MemberData(nameof(FreeDots))]
    public void A_free_dot_has_its_Andreev_level_however_shallow_and_its_current(double level, double[] numbers)
    {
        Lead[] leads = [.. numbers.Chunk(3).Select(own => new Lead([own[0]], own[1], own[2], 10))];
        var gap = leads.Min(lead => lead.Gap);
        var andreev = Brent.FindRoot(omega => Determinant(leads, level, omega * omega), 0, gap * (1 - 1e-12), 1e-12);
        var ground = Ground(Dot(0, level), leads);
        var levels = ground.Levels(3);
        Near.Equal(FreeEnergy(leads, level, 0), ground.Energy, ground.EnergyError + 5e-7);
        foreach (var doublet in levels.Skip(1))
        {
            Assert.Equal((false, Parity.Odd, 0.5), (doublet.InContinuum, doublet.Sector.Parity, doublet.TotalSpin));
            Near.Equal(andreev, doublet.Excitation, doublet.ExcitationError);
        }
        double Energy(double angle) => FreeEnergy(Turned(leads, l => l == 0 ? angle : 0), level, 0);
        Near.Equal((Energy(1e-3) - Energy(-1e-3)) / 2e-3, levels[0].Currents[0], levels[0].CurrentErrors[0] + 1e-6);
    }

    [Fact]
    public void An_infinite_gap_leaves_the_superconducting_atom()
    {
        const double U = 1, Level = -0.3, Gap = 1e4;
        Lead[] leads = [new([0.3], Gap, 1, Gap), new([0.5], Gap, -0.4, Gap)];

        // In a band as wide as the gap, each lead gives half of its Γ.
        var pairing = (Complex.FromPolarCoordinates(0.3, 1) + Complex.FromPolarCoordinates(0.5, -0.4)) / 2;
        var split = double.Hypot(Level + U / 2, pairing.Magnitude);
        var levels = Ground(Dot(U, Level), leads, 1e-4).Levels(4);
        Near.Equal([0, 0, U / 2 - split, U / 2 + split], [.. levels.Select(level => level.Excitation)], 2e-4);
        Assert.Equal([0.5, 0.5, 0, 0], levels.Select(level => level.TotalSpin!.Value));
    }

    [Fact]
    public void A_current_is_the_derivative_of_its_level_and_a_common_phase_changes_nothing()
    {
        const double Step = 0.04;
        Lead[] leads = [new([0.3], 1, 1.1, 10), new([0.2], 1, -0.6, 10), new([0.1], 1, 2.5, 10)];
        (double Energy, EnergyLevel Level)[] Of(Func<int, double> angle)
        {
            var ground = Ground(Dot(1.2, -0.5) - 0.05 * Sx(0), Turned(leads, angle), 2e-6);
            return [.. ground.Levels(3).Select(level => (ground.Energy + level.Excitation, level))];
        }
        var (own, common) = (Of(_ => 0), Of(_ => 0.77));
        var (above, below) = (Of(l => l == 1 ? Step : 0), Of(l => l == 1 ? -Step : 0));
        foreach (var (k, (energy, level)) in own.Index())
        {
            Near.Equal((above[k].Energy - below[k].Energy) / (2 * Step), level.Currents[1], 6e-5);
            Near.Equal(0, level.Currents.Sum(), 1e-10);
            Near.Equal(energy, common[k].Energy, 4e-6);
            Near.Equal([.. level.Currents], [.. common[k].Level.Currents], 2 * level.CurrentErrors.Max());
        }
    }

    [Fact]
    public void Two_dots_that_nothing_joins_have_the_sums_of_their_levels()
    {
        (double Gamma, double Level)[] dots = [(0.3, -1), (0.5, -0.3)];
        var alone = dots.Select(dot => Ground(Dot(2, dot.Level), [new([dot.Gamma], 1, 0, 5)]).Levels(4)).ToArray();
        var sums = alone[0].SelectMany(_ => alone[1], (a, b) => a.Excitation + b.Excitation).Order().Take(6);
        var local = Sum(0, 1, a => 2 * N(a, Up) * N(a, Down) + dots[a].Level * N(a));
        var levels = Ground(local, [new([0.3, 0], 1, 0, 5), new([0, 0.5], 1, 0, 5)], 1e-4).Levels(6);
        Near.Equal([.. sums], [.. levels.Select(level => level.Excitation)], 1e-4);
    }

    [Fact]
    public void A_parity_without_a_bound_state_begins_at_the_gap()
    {
        Lead[] leads = [new([0.01], 1, 0, 5)];
        var (free, even) = (Ground(Dot(40, -20), leads), Ground(Dot(40, -20), leads, parity: Parity.Even));
        Near.Equal(free.Energy + 1, even.Energy, even.EnergyError + free.EnergyError);
        Assert.Contains(even.Warnings, warning => warning.Contains("no bound state"));
        Assert.Equal([false, false, true, true], free.Levels(4).Select(level => level.InContinuum));
    }

    [Theory]
    [InlineData(SolverMethod.Auto)]
    [InlineData(SolverMethod.Lbfgs)]
    public void A_band_with_a_gap_takes_a_parity_and_is_one_lead(SolverMethod method)
    {
        var band = scratch.ModelOf(
            "[model]\nkind = 'continuum'\nbath = 'flat'\ngamma = 0.4\ngap = 1\nhalf_bandwidth = 10\nU = 2");
        var even =
            GroundState.Find(band, Solve.To(1e-5) with { Method = method, Sector = new() { Parity = Parity.Even } });
        var lead = Ground(Dot(2, -1), [new([0.4], 1, 0, 10)]);
        Near.Equal(lead.Energy + lead.Levels(3)[2].Excitation, even.Energy, 2e-5);
        StateFile.Save(even, scratch["even.h5"]);
        Near.Equal(even.Energy, StateFile.Load(scratch["even.h5"]).Energy, 1e-5);
    }

    [Fact]
    public void The_Greens_function_of_a_free_junction_has_the_phases_of_its_leads()
    {
        Lead[] leads = [new([0.3], 1, 0.9, 10), new([0.2], 0.6, -0.2, 10)];
        const double Omega = 0.4, Level = 0.25;
        var ground = Ground(Dot(0, Level), leads);
        double Weight(Lead lead) => 2 / Math.PI * lead.Gammas[0] * Math.Atan(
            10 / double.Hypot(lead.Gap, Omega)) / double.Hypot(lead.Gap, Omega);
        var pairing = leads.Aggregate(Complex.Zero, (sum, lead) =>
            sum + Complex.FromPolarCoordinates(Weight(lead) * lead.Gap, lead.Phase));
        var anomalous = ground.GreensFunction(C(0, Up), C(0, Down)).Matsubara(Omega);
        Near.Equal(-pairing / Determinant(leads, Level, -Omega * Omega), anomalous, 1e-3);
    }

    [Fact]
    public void At_a_temperature_the_current_is_that_of_the_free_energy()
    {
        const double Temperature = 0.2;
        Lead[] leads = [new([0.4], 1, 1, 10), new([0.3], 1, 0, 10)];
        double Free(double angle) => FreeEnergy(Turned(leads, l => l == 0 ? angle : 0), -0.3, Temperature);
        var job = Junction.Replace("tolerance = 1e-4", "");
        var found = scratch.Solved(job, "model.U=0", "model.eps_d=-0.3", $"model.temperature={Temperature}");
        Near.Equal((Free(1e-3) - Free(-1e-3)) / 2e-3, At(found, "currents.0"), At(found, "currents_error.0"));
        Assert.InRange(At(found, "currents_error.0"), 0, 0.01 * At(found, "currents.0"));
    }

    [Fact]
    public void Free_dots_in_series_conduct_as_Landauer_says()
    {
        const double Left = 0.05, Right = 0.08, T = 0.06, First = 0.03, Second = -0.02;
        var found =
            Ground(First * N(0) + Second * N(1) + T * Hop(0, 1), [new([Left, 0]), new([0, Right])]).Conductance();
        var exact = 8 * Left * Right * T * T / (new Complex(-First, Left) * new Complex(-Second, Right) - T * T)
            .MagnitudeSquared();
        Near.Equal([-exact, exact, exact, -exact], [.. found.Values.SelectMany(row => row)], 1e-4);
    }

    [Fact]
    public void A_free_dot_beside_a_superconductor_reflects_as_Beenakker_says()
    {
        const double Gamma = 0.1, Level = 0.05;
        var found = Ground(Dot(0, Level), [new([Gamma]), new([0.15], 0.2)]).Conductance();
        var pairing = 2 / Math.PI * 0.15 * Math.Atan(1 / 0.2);
        var exact = 4 * Math.Pow(2 * Gamma * pairing / (Level * Level + Gamma * Gamma + pairing * pairing), 2);
        Near.Equal([-exact, exact, exact, -exact], [.. found.Values.SelectMany(row => row)], 1e-3);
    }

    [Fact]
    public void An_interacting_dot_conducts_as_Friedels_rule_says()
    {
        // In a wide band the phase shift is the dot's own charge.
        var ground = Ground(Dot(0.6, -0.1), [new([0.05], halfBandwidth: 100), new([0.05], halfBandwidth: 100)]);
        var found = ground.Conductance();
        var exact = 2 * Math.Pow(Math.Sin(Math.PI * ground.State.Expectation(N(0, Up)).Real), 2);
        Near.Equal(exact, found.Values[0][1], Math.Min(found.Errors[0][1] + 2e-3, 0.02));
    }

    [Fact]
    public void A_warm_free_resonance_is_smeared_by_the_Fermi_function()
    {
        const double Temperature = 0.03, Level = 0.1, Gamma = 0.08;
        double Transmission(double omega) => 8 * 0.03 * 0.05
            / (Math.Pow(omega - Level - Gamma / Math.PI * Math.Log((1 + omega) / (1 - omega)), 2) + Gamma * Gamma);
        var exact = Generate.LinearRange(-0.9, 0.002, 0.9)
            .Sum(omega =>
                0.002 * Transmission(omega) / (4 * Temperature * Math.Pow(Math.Cosh(omega / (2 * Temperature)), 2)));
        var found = scratch.Solved(Normal, "model.U=0", $"model.eps_d={Level}", $"model.temperature={Temperature}");
        Near.Equal(exact, At(found, "conductance.0.1"), 1e-4);
    }

    [Fact]
    public void A_sweep_follows_its_levels_through_the_crossing_and_draws_them()
    {
        scratch.Write("job.toml", Junction
            + "\n[measure.levels]\ncount = 3\n[sweep]\n'leads.1.gamma' = [0.3, 0.4]\nphi = [0, 3]");
        Assert.Equal(0, scratch.Sgs("sweep", "job.toml", "--out", "out").Status);
        var rows = File.ReadAllLines(scratch["out/sweep.csv"]).Select(line => line.Split(',')).ToArray();
        string[] Column(string name) => [.. rows.Skip(1).Select(row => row[Array.IndexOf(rows[0], name)])];
        Assert.Equal(["even", "odd", "even", "odd"], Column("parity"));
        Assert.Equal([true, false, true, false], Column("excitation[even S=0 Sz=0 #0]").Select(cell => cell == "0"));
        Assert.Equal(Column("current_0")[1], Column("current_0[odd S=0.5 Sz=0.5 #0]")[1]);
        Assert.All(["levels", "currents", "parity"], name =>
            Assert.True(File.Exists(scratch[$"out/figures/{name}.svg"])));
    }

    [Fact]
    public void A_saved_junction_is_measured_without_its_job()
    {
        scratch.Write("job.toml", Junction);
        scratch.Write("more.toml", "[measure.levels]\ncount = 3");
        Assert.Equal(0, scratch.Sgs("solve", "job.toml", "--out", "out").Status);
        Assert.Equal(0, scratch.Sgs("measure", "out/state.h5", "more.toml", "--out", "more").Status);
        var first = scratch.Result("out");
        Near.Equal(At(first, "currents.1"), At(scratch.Result("more"), "levels.0.currents.1"),
            2 * At(first, "currents_error.1"));
    }

    [Theory]
    [InlineData("lead 1: gamma is -0.1", "model.leads.1.gamma=-0.1")]
    [InlineData("lead 0: gamma needs one number", "model.leads.0.gamma=[1,2]")]
    [InlineData("lead 1: half_bandwidth", "model.leads.1.half_bandwidth=0")]
    [InlineData("lead 0: phase", "model.leads.0.phase=psi")]
    [InlineData("lead 0: unknown key 'phse'", "model.leads.0.phse=1")]
    [InlineData("no item '2'", "model.leads.2.gap=1")]
    [InlineData("leave [sector] out", "model.leads.0.gap=0", "sector.parity=odd")]
    [InlineData("belongs in each", "model.gap=1")]
    [InlineData("count is 1000", "measure.levels.count=1000")]
    [InlineData("at least one is normal", "measure.conductance=true")]
    [InlineData("proportional", "measure.conductance=true", "model.leads.0.gap=0", "model.temperature=0.1")]
    public void Bad_input_names_the_lead_and_the_key(string cause, params string[] assignments)
    {
        scratch.Write("job.toml", Junction);
        var (status, _, errors) = scratch.Run("solve job.toml", assignments);
        Assert.Equal(2, status);
        Assert.Contains(cause, errors);
    }
}
