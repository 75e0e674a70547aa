using System.Diagnostics;
using System.Text.RegularExpressions;
using Sgs.Formats;
using Sgs.Jobs;
using Sgs.Parallel;

namespace Sgs.Tests;

public sealed class InterruptionTests : IDisposable
{
    private readonly Scratch scratch = new();

    public InterruptionTests() => scratch.Write("job.toml", SampleJobs.Long);

    public void Dispose() => scratch.Dispose();

    private Process StartUntilCheckpoint()
    {
        // A test run in the background of a shell inherits an ignored SIGINT.
        string[] heeding = OperatingSystem.IsLinux() ? ["env", "--default-signal=INT"] : [];
        var process = scratch.Start([.. heeding, .. Scratch.Command, "solve", "job.toml", "--threads", "1"]);
        while (!File.Exists(scratch["job.out/state.h5"])) Assert.False(process.WaitForExit(20));
        return process;
    }

    private void Signal(string signal, Process process) =>
        Scratch.Finish(scratch.Start(["sh", "-c", $"kill -{signal} {process.Id}"]));

    [FactNeeding("sh")]
    public void An_interrupt_writes_the_results_so_far()
    {
        var process = StartUntilCheckpoint();
        Signal("INT", process);
        Assert.Equal(130, Scratch.Finish(process).Status);
        Assert.Contains("interrupted", (string)scratch.Result("job.out")["warnings"]![0]!);
    }

    [FactNeeding("sh")]
    public void A_signal_during_the_entropies_keeps_the_energy_and_the_cuts_so_far()
    {
        string[] sets = ["--set", "solver.tolerance=1e-4", "--set", "measure.renyi2=true"];
        var process = scratch.Start([.. Scratch.Command, "solve", "job.toml", "--threads", "1", .. sets]);
        while (process.StandardError.ReadLine() is { } line && !line.Contains("entrop")) { }
        Signal("TERM", process);
        Assert.Equal(143, Scratch.Finish(process).Status);
        var result = scratch.Result("job.out");
        Assert.Equal((double)result["energy"]!, StateFile.Load(scratch["job.out/state.h5"]).Energy);
        Assert.InRange(result["renyi2"]?["cut"]!.AsArray().Count ?? 0, 0, 50);
    }

    [Fact]
    public void A_run_that_is_cut_short_leaves_better_results_alone()
    {
        Assert.Equal(0, scratch.Run("solve job.toml", "solver.tolerance=1e-3").Status);
        var before = StateFile.Load(scratch["job.out/state.h5"]).Energy;
        Assert.Equal(3, scratch.Run("solve job.toml --resume", "solver.time_limit=1e-6").Status);
        Assert.InRange(StateFile.Load(scratch["job.out/state.h5"]).Energy, before - 1, before);
        Assert.InRange((double)scratch.Result("job.out")["energy"]!, before - 1, before);
    }

    [Fact]
    public void An_iteration_that_is_cut_short_leaves_the_self_consistency_alone()
    {
        scratch.Write("dmft.toml", SampleJobs.Dmft);
        Assert.Equal(0, scratch.Run("dmft dmft.toml").Status);
        var (bath, result) = (File.ReadAllBytes(scratch["dmft.out/dmft.h5"]), scratch.Result("dmft.out"));
        Assert.Equal(3, scratch.Run("dmft dmft.toml --resume", "solver.time_limit=1e-6", "dmft.tolerance=1e-4").Status);
        Assert.Equal(bath, File.ReadAllBytes(scratch["dmft.out/dmft.h5"]));
        Assert.Equal(result.ToJsonString(), scratch.Result("dmft.out").ToJsonString());
    }

    [Theory]
    [InlineData("finding the ground state", "before its errors were known")]
    [InlineData("summing over the lattice on the real axis", "before its spectra")]
    public void A_stop_in_the_last_stages_of_a_loop_says_what_is_missing(string stage, string missing)
    {
        using StopAfterLoop stop = new(stage);
        var job = Job.Load(scratch.Write("dmft.toml", SampleJobs.Dmft));
        var ended = DmftRun.Run(job, new(scratch["out"], stop) { Cancellation = stop.Token, Threads = 1 });
        Assert.Equal(RunStatus.StoppedShort, ended.Status);
        Assert.False((bool)scratch.Result("out")["converged"]!);
        Assert.Contains(scratch.Result("out")["warnings"]!.AsArray(), warning => ((string)warning).Contains(missing));
    }

    [Fact]
    public void The_time_limit_ends_the_set_up_of_a_fine_mesh()
    {
        scratch.Write("dmft.toml", "[dmft]\nlattice = 'wannier90'\nfile = 'cubic_hr.dat'\nmesh = 150\nU = 1");
        string[] hops = ["1 0 0", "-1 0 0", "0 1 0", "0 -1 0", "0 0 1", "0 0 -1"];
        var rows = string.Concat(hops.Select(r => r + " 1 1 -1 0\n"));
        scratch.Write("cubic_hr.dat", "cubic\n1\n6\n1 1 1 1 1 1\n" + rows);
        var (status, _, errors) = scratch.Run("dmft dmft.toml", "solver.time_limit=1e-3");
        Assert.Equal(3, status);
        Assert.Contains("reached time_limit during its set-up", errors);
    }

    [Fact]
    public void Running_short_of_memory_ends_at_the_last_rank_that_fits()
    {
        var limit = ("DOTNET_GCHeapHardLimit", "0x6000000");
        string[] solve = ["solve", "job.toml", "--set", "model.channels=3", "--set", "solver.method=lbfgs"];
        Assert.Equal(3, Scratch.Finish(scratch.Start([.. Scratch.Command, .. solve], limit)).Status);
        Assert.Contains("memory", (string)scratch.Result("job.out")["warnings"]![0]!);
    }

    [FactNeeding("sh")]
    public void A_termination_signal_writes_the_results_so_far()
    {
        var process = StartUntilCheckpoint();
        var (second, _, errors) = scratch.Sgs("solve", "job.toml");
        Signal("TERM", process);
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
        var path = scratch["job.out/state.h5"];
        File.CreateSymbolicLink(AtomicFile.PartialOf(path), "/dev/full");
        var error = Assert.Throws<IOException>(() => StateFile.Save(StateFile.Load(path), path));
        Assert.Contains("state.h5: No space left", error.Message);
        Assert.Equal(before, File.ReadAllBytes(scratch["job.out/state.h5"]));
    }

    [FactNeeding("/dev/full")]
    public void A_full_disk_under_the_log_loses_nothing()
    {
        const string Line = "exec \"$0\" \"$1\" solve job.toml --set solver.tolerance=0.1 2>/dev/full";
        Assert.Equal(0, Scratch.Finish(scratch.Start(["sh", "-c", Line, .. Scratch.Command])).Status);
        Assert.True((bool)scratch.Result("job.out")["converged"]!);
    }

    [Fact]
    public void The_time_limit_writes_the_results_so_far()
    {
        Assert.Equal(3, scratch.Sgs("solve", "job.toml", "--set", "solver.time_limit=0.3").Status);
        Assert.Contains("time_limit", (string)scratch.Result("job.out")["warnings"]![0]!);
    }

    /// <summary>Stops a run when it comes to a stage after its loop, and lets its grace pass there.</summary>
    private sealed class StopAfterLoop(string stage) : CancellationTokenSource, IRunObserver
    {
        /// <summary>The iterations within the sample's tolerance, of which the loop needs two.</summary>
        private int close;

        public void Note(string text) => close += Regex.IsMatch(text, "distance [0-9.]+e-0[3-9]") ? 1 : 0;

        public void Grew(SolveProgress step) { }

        public void Stage(string text)
        {
            if (IsCancellationRequested || close < 2 || !text.StartsWith(stage, StringComparison.Ordinal)) return;
            Cancel();
            Thread.Sleep(TimeSpan.FromSeconds(RunControl.FirstStateGrace));
        }
    }
}
