namespace Sgs.Tests;

/// <summary>A results folder may hold a user's own files, and none of them is ever changed.</summary>
public sealed class FolderTests : IDisposable
{
    private const string Mine = "my own data";

    private readonly Scratch scratch = new();

    public FolderTests() => scratch.Write("job.toml", SampleJobs.Short.Replace("1e-7", "1e-3"));

    public void Dispose() => scratch.Dispose();

    private JobResult Run(string folder, JobOptions? options = null, string job = "job.toml") =>
        JobRunner.Run(scratch[job], scratch[folder], (options ?? new()) with { Threads = 1 });

    [Fact]
    public void A_job_runs_from_the_library()
    {
        var result = Run("out", new() { Overrides = ["solver.tolerance=1e-7"] });
        Assert.True(result.Succeeded);
        Near.Equal(SampleJobs.ShortEnergy, result.Json!.Value.GetProperty("energy").GetDouble(), 1e-7);
    }

    [Theory]
    [InlineData(true, true)]
    [InlineData(false, true)]
    [InlineData(true, false)]
    [InlineData(false, false)]
    public void Files_that_only_share_our_names_survive(bool resume, bool recorded)
    {
        Run("out");

        // Version 1.0 kept no record.
        if (!recorded) File.Delete(scratch["out/.sgs-written"]);
        string[] names = ["lengths.csv", "error.txt", "sweep.csv", "renyi2.csv"];
        foreach (var name in names) scratch.Write($"out/{name}", Mine);
        string[] changed = ["measure.spin_correlation=false"];
        Assert.True(Run("out", new() { Resume = resume, Overwrite = !resume, Overrides = changed }).Succeeded);
        Assert.All(names, name => Assert.Equal(Mine, File.ReadAllText(scratch[$"out/{name}"])));
        Assert.False(File.Exists(scratch["out/spin_correlation.csv"]));
    }

    [Theory]
    [InlineData("report.html")]
    [InlineData("result.json")]
    [InlineData("spin_correlation.csv")]
    public void A_collision_is_refused_before_solving(string name)
    {
        scratch.Write(name, Mine);
        var (status, _, errors) = scratch.Run("solve job.toml --out . --overwrite");
        Assert.Equal(2, status);
        Assert.Contains(name, errors);
        Assert.Equal(Mine, File.ReadAllText(scratch[name]));
        Assert.False(File.Exists(scratch["state.h5"]));
    }

    [Fact]
    public void An_input_is_never_touched()
    {
        const string Table = "-1 0.3\n1 0.3\n";
        scratch.Write("densities.csv", Table);
        scratch.Write("star.toml", "[model]\nkind = \"star\"\nfile = \"densities.csv\"\nU = 1");
        Run(".", job: "star.toml");
        Run(".", new() { Overwrite = true }, "star.toml");
        JobOptions colliding = new() { Overwrite = true, Overrides = ["measure.densities=true"] };
        Refusal.Names("densities.csv", () => Run(".", colliding, "star.toml"));
        Assert.Equal(Table, File.ReadAllText(scratch["densities.csv"]));
    }

    [Fact]
    public void A_damaged_state_does_not_block_a_sweep_that_may_overwrite()
    {
        JobOptions sweep = new() { Overrides = ["sweep.U=[1]"] };
        Run("out", sweep);
        var state = Directory.GetFiles(scratch["out"], "state.h5", SearchOption.AllDirectories).Single();
        File.WriteAllBytes(state, File.ReadAllBytes(state)[..500]);
        Assert.True(Run("out", sweep with { Overwrite = true }).Succeeded);
        Assert.Equal(8, StateFile.Load(state).State.Model.Sites);
    }

    [Fact]
    public void A_state_that_another_program_holds_is_not_called_damaged()
    {
        Run("out");
        using var held = File.Open(scratch["out/state.h5"], FileMode.Open, FileAccess.ReadWrite, FileShare.None);
        Assert.Contains("in use", Assert.Throws<IOException>(() => StateFile.Load(scratch["out/state.h5"])).Message);
    }

    [Fact]
    public void An_operator_named_as_a_column_gets_its_own()
    {
        Run("out", new() { Overrides = ["sweep.U=[1]", "measure.operators.energy=n(0)"] });
        var columns = File.ReadLines(scratch["out/sweep.csv"]).First().Split(',');
        Assert.Equal(columns.Distinct(), columns);
        Assert.Contains("operators.energy", columns);
    }

    [Fact]
    public void A_mistyped_LAPACK_is_refused()
    {
        var process = scratch.Start([.. Scratch.Command, "solve", "job.toml"], ("SGS_LAPACK", scratch["no.so"]));
        var (status, _, errors) = Scratch.Finish(process);
        Assert.Equal(2, status);
        Assert.Contains("SGS_LAPACK", errors);
    }
}
