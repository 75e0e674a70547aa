namespace Sgs.Tests;

/// <summary>Trees in files and jobs.</summary>
public sealed class TreeJobTests : IDisposable
{
    private const string TwoOrbitals = """
        [model]
        kind = "kanamori"
        orbitals = 2
        length = 4
        U = 2
        J = 0.3
        gamma = 0.3

        [solver]
        tolerance = 1e-3

        """;

    private readonly Scratch scratch = new();

    public TreeJobTests() => scratch.Write("job.toml", TwoOrbitals);

    public void Dispose() => scratch.Dispose();

    private GroundState RoundTrip(GroundState ground)
    {
        StateFile.Save(ground, scratch["state.h5"]);
        return StateFile.Load(scratch["state.h5"], threads: 1);
    }

    [Fact]
    public void Random_trees_come_back_whole()
    {
        foreach (var seed in Enumerable.Range(0, 60).Where(seed => (Form)(seed % 6) != Form.Majorana))
        {
            var (model, sector) = seed < 45 ? RandomModels.Any(seed) : (ManyFlavours.Make(seed), null);
            var ground = GroundState.Find(model, TreeTests.To(1e-4) with { Sector = sector });
            var loaded = RoundTrip(ground);
            Assert.Equal((ground.Energy, ground.Sector), (loaded.Energy, loaded.Sector));
            Assert.Equal(ground.History, loaded.History);
            Near.Equal(ground.Energy, loaded.State.Expectation(model.Hamiltonian), 1e-9, $"seed {seed}");
            Near.Equal(ground.State.Densities(), loaded.State.Densities(), 1e-9, $"seed {seed}");
        }
    }

    [Theory]
    [InlineData(0)]
    [InlineData(0.2)]
    public void A_tree_is_carried_into_a_finer_compression(double hopping)
    {
        var model = new Model(Presets.Kanamori(2, 60, 2, 0.3, 0.3, mu: 0.3).Hamiltonian + hopping * Hop(0, 70), 120);
        var sector = new Sector { Up = 66, Down = 66 };
        var loose = GroundState.Find(model, TreeTests.To(3e-3) with { Sector = sector });
        var options = TreeTests.To(3e-5) with { Sector = sector };
        var carried = RoundTrip(loose).Resume(options, null, new CancellationToken(true));
        Assert.True(carried.ActiveModes > loose.ActiveModes);
        Assert.InRange(carried.Energy, loose.Energy - 2 * loose.EnergyError, loose.Energy + 1e-4);

        var tight = loose.Resume(options);
        Assert.Equal(loose.History[0].Energy, tight.History[0].Energy);
        Near.Equal(GroundState.Find(model, options).Energy, tight.Energy, 3e-5);
    }

    [Fact]
    public void A_tree_of_format_2_still_opens()
    {
        var ground = StateFile.Load(Scratch.Data("kondo-format-2.h5"), threads: 1);
        Near.Equal(ground.Energy, ground.State.Expectation(ground.State.Model.Hamiltonian), 1e-9);
        Near.Honest(Solve.Ground(ground.State.Model, 1e-6).Energy, ground, 1e-6);
    }

    [Theory]
    [InlineData("tree")]
    [InlineData("lbfgs", "model.orbitals=1")]
    [InlineData("lbfgs", "solver.max_rank=30")]
    [InlineData("lbfgs", "solver.project=true")]
    [InlineData("tree", "measure.renyi2=[0]")]
    public void A_job_takes_the_tree_where_it_can(string method, params string[] assignments)
    {
        var result = JobRunner.Run(scratch["job.toml"], scratch["out"], new() { Overrides = assignments, Threads = 1 });
        Assert.True(result.Succeeded);
        Assert.Equal(method, (string)scratch.Result("out")["method"]!);
    }

    [Fact]
    public void A_saved_tree_has_the_entropy_of_the_sum()
    {
        scratch.Write("job.toml", TwoOrbitals.Replace("1e-3", "1e-6"));
        Assert.Equal(0, scratch.Run("solve job.toml").Status);
        Assert.Equal(0, scratch.Run("measure job.out/state.h5 job.toml --out more", "measure.renyi2=[1, 3]").Status);
        Assert.Equal(0, scratch.Run("solve job.toml --out sum", "solver.method=lbfgs", "measure.renyi2=[1, 3]").Status);
        var (tree, sum) = (scratch.Result("more")["renyi2"]!, scratch.Result("sum")["renyi2"]!);
        Assert.Equal("tree", (string)scratch.Result("more")["method"]!);
        foreach (var cut in new[] { 0, 1 })
        {
            var errors = (double)tree["error"]![cut]! + (double)sum["error"]![cut]!;
            Assert.InRange(errors, 0, 2e-3);
            Near.Equal((double)sum["entropy"]![cut]!, (double)tree["entropy"]![cut]!, 3 * errors);
        }
    }

    [Fact]
    public void A_tree_that_outgrows_the_memory_stops_at_the_last_size_that_fits()
    {
        string[] sets = ["--set", "model.orbitals=3", "--set", "model.length=40", "--set", "solver.tolerance=1e-10"];
        var limit = ("DOTNET_GCHeapHardLimit", "0x8000000");
        Assert.Equal(
            3,
            Scratch.Finish(scratch.Start([.. Scratch.Command, "solve", "job.toml", .. sets], limit)).Status);
        Assert.Contains("memory", (string)scratch.Result("job.out")["warnings"]![0]!);
    }
}
