using System.Diagnostics;
using Sgs.Jobs;

namespace Sgs.Tests;

public sealed class InterruptionTests : IDisposable
{
    private readonly Scratch scratch = new();

    public InterruptionTests() => scratch.Write("job.toml", SampleJobs.Long);

    public void Dispose() => scratch.Dispose();

    private Process StartUntilCheckpoint()
    {
        var process = scratch.Start([.. Scratch.Command, "solve", "job.toml", "--threads", "1"]);
        while (!File.Exists(scratch["job.out/state.h5"])) Assert.False(process.WaitForExit(20));
        return process;
    }

    [FactNeeding("sh")]
    public void A_termination_signal_writes_the_results_so_far()
    {
        var process = StartUntilCheckpoint();
        var (second, _, errors) = scratch.Sgs("solve", "job.toml");
        Scratch.Finish(scratch.Start(["sh", "-c", $"kill -TERM {process.Id}"]));
        Assert.Equal(143, Scratch.Finish(process).Status);
        Assert.Equal(1, second);
        Assert.Contains("in use by another run", errors);
        Assert.False((bool)scratch.Result("job.out")["converged"]!);
        Assert.Equal((double)scratch.Result("job.out")["energy"]!, StateFile.Load(scratch["job.out/state.h5"]).Energy);
    }

    [Fact]
    public void After_a_kill_the_state_is_whole_and_resumes()
    {
        var process = StartUntilCheckpoint();
        process.Kill();
        Scratch.Finish(process);
        var saved = StateFile.Load(scratch["job.out/state.h5"]);
        var (status, _, errors) = scratch.Sgs("solve", "job.toml", "--resume", "--set", "solver.tolerance=1e-3");
        Assert.Equal(0, status);
        Assert.StartsWith($"resuming from rank {saved.Rank}", errors);
        Assert.InRange(
            (double)scratch.Result("job.out")["energy"]!,
            saved.Energy - 3 * saved.EnergyError,
            saved.Energy + 1e-9);
    }

    [FactNeeding("/dev/full")]
    public void A_full_disk_is_named_and_the_previous_state_survives()
    {
        Assert.Equal(0, scratch.Sgs("solve", "job.toml", "--set", "solver.tolerance=0.1").Status);
        var before = File.ReadAllBytes(scratch["job.out/state.h5"]);
        File.CreateSymbolicLink(scratch["job.out/state.h5.partial"], "/dev/full");
        var error = Assert.Throws<IOException>(() => StateFile.Save(StateFile.Load(scratch["job.out/state.h5"]), scratch["job.out/state.h5"]));
        Assert.Contains("state.h5: No space left", error.Message);
        Assert.Equal(before, File.ReadAllBytes(scratch["job.out/state.h5"]));
    }

    [Fact]
    public void The_time_limit_writes_the_results_so_far()
    {
        Assert.Equal(3, scratch.Sgs("solve", "job.toml", "--set", "solver.time_limit=0.3").Status);
        Assert.Contains("time_limit", (string)scratch.Result("job.out")["warnings"]![0]!);
    }
}
