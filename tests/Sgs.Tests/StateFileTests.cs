using PureHDF;
using Sgs.Formats;
using Sgs.GroundStates;
using Sgs.SelfConsistency;

namespace Sgs.Tests;

public sealed class StateFileTests : IDisposable
{
    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    private GroundState RoundTrip(GroundState ground)
    {
        StateFile.Save(ground, scratch["state.h5"]);
        return StateFile.Load(scratch["state.h5"], threads: 1);
    }

    [Fact]
    public void Random_states_come_back_whole()
    {
        for (var seed = 0; seed < 60; seed++)
        {
            var (model, sector) = RandomModels.Any(seed);
            var ground = GroundState.Find(model, Solve.To(1e-4) with { Sector = sector, MaxRank = 3 });
            var loaded = RoundTrip(ground);
            Assert.Null(model.DifferenceFrom(loaded.State.Model));
            Assert.Equal(
                (ground.Energy, ground.EnergyError, ground.Sector, ground.Converged),
                (loaded.Energy, loaded.EnergyError, loaded.Sector, loaded.Converged));
            Assert.Equal(ground.History, loaded.History);
            Near.Equal(ground.Energy, loaded.State.Expectation(model.Hamiltonian), 1e-8, $"seed {seed}");
            Near.Equal(ground.State.Densities(), loaded.State.Densities(), 1e-6, $"seed {seed}");
        }
    }

    [Fact]
    public void A_bath_too_long_to_store_comes_back_and_resumes_to_a_tighter_tolerance()
    {
        var ground = Solve.Ground(Presets.Anderson(10_000, 1, 0.3), 1e-4);
        var loaded = RoundTrip(ground);
        Near.Equal(ground.State.SpinCorrelation(0), loaded.State.SpinCorrelation(0), 1e-8);
        var tighter = loaded.Resume(Solve.To(3e-6));
        Assert.True(tighter.Converged && tighter.ActiveModes > ground.ActiveModes && tighter.Energy < ground.Energy);
        Assert.Equal(
            ground.History.Select(step => step.Energy),
            tighter.History.Take(ground.History.Count).Select(step => step.Energy));
        Near.Equal(Solve.Ground(ground.State.Model, 3e-6).Energy, tighter.Energy, 3e-6);
    }

    [Fact]
    public void A_checkpoint_taken_in_the_middle_of_a_rank_resumes()
    {
        var (model, checkpoints) = (Presets.Anderson(8, 1, 0.2), new List<GroundState>());
        var context = Solve.Unlimited with
        {
            Checkpoint = outcome => checkpoints.Add(new GroundState(outcome)),
            CheckpointInterval = TimeSpan.Zero,
        };
        Solver.Run(model, Solve.To(1e-6), context);
        var midway = checkpoints.First(ground => ground.Rank > ground.History[^1].Rank);
        Assert.False(midway.Converged);
        var resumed = RoundTrip(midway).Resume(Solve.To(1e-6));
        Assert.True(resumed.Converged);
        Near.Honest(SampleJobs.ShortEnergy, resumed, 1e-9);
    }

    [Theory]
    [InlineData("anderson-format-1.h5", 40)]
    [InlineData("josephson-format-1.h5", 5)]
    [InlineData("majorana-format-1.h5", 8)]
    public void States_of_format_1_still_open(string name, int sites)
    {
        var ground = StateFile.Load(Scratch.Data(name), threads: 1);
        var model = ground.State.Model;
        Assert.Equal(sites, model.Sites);
        Near.Equal(ground.Energy, ground.State.Expectation(model.Hamiltonian), 1e-9);

        // DMRG on the whole chain gives −49.5664628625.
        Near.Honest(sites == 40 ? -49.5664628625 : new Exact(model).Energy, ground, 1e-9);
        Assert.True(ground.Resume(Solve.To(1e-6)).Converged);
    }

    [Fact]
    public void A_DMFT_checkpoint_of_format_1_still_opens()
    {
        var saved = DmftFile.Read(Scratch.Data("dmft-format-1.h5"));
        Assert.Equal(("U = 1, half_bandwidth = 1, mu = 0.5", 0.5, 1), (saved.Model, saved.Mu, saved.Steps.Length));
        Near.Equal(0.25, saved.Poles!.Weights.Sum(), 1e-6);
    }

    [Fact]
    public void A_truncated_or_damaged_file_is_refused_by_name_or_is_unharmed()
    {
        var bytes = File.ReadAllBytes(Scratch.Data("josephson-format-1.h5"));
        var energy = StateFile.Read(Scratch.Data("josephson-format-1.h5")).Summary.Energy;
        foreach (var length in new[] { 0, 7, 100, bytes.Length / 2, bytes.Length - 9 })
            Assert.StartsWith(
                scratch["cut.h5"],
                Assert.Throws<InputException>(() => StateFile.Load(scratch.Write("cut.h5", bytes[..length]))).Message);

        var (random, refused) = (new Random(1), 0);
        for (var trial = 0; trial < 300; trial++)
        {
            var damaged = bytes.ToArray();
            damaged[random.Next(damaged.Length)] ^= (byte)(1 << random.Next(8));
            try
            {
                Assert.Equal(energy, StateFile.Read(scratch.Write("bad.h5", damaged)).Summary.Energy);
            }
            catch (InputException error)
            {
                Assert.StartsWith(scratch["bad.h5"], error.Message);
                refused++;
            }
        }

        // The other flips hit HDF5's padding, which is much of so small a file.
        Assert.InRange(refused, 100, 300);
    }

    [Fact]
    public void A_newer_format_is_refused()
    {
        new H5File { Attributes = new() { ["kind"] = "SGS state", ["format"] = 6 } }.Write(scratch["new.h5"]);
        Refusal.Names("format 6", () => StateFile.Load(scratch["new.h5"]));
    }

    [Fact]
    public void A_write_that_fails_leaves_the_previous_file()
    {
        var path = scratch.Write("state.h5", "before");
        var error = Assert.Throws<IOException>(() => AtomicFile.Write(path, stream =>
        {
            stream.Write(new byte[1 << 20]);
            throw new IOException("No space left on device");
        }));
        Assert.Equal($"cannot write {path}: No space left on device", error.Message);
        Assert.Equal([path], Directory.GetFiles(scratch.Root));
        Assert.Equal("before", File.ReadAllText(path));
    }
}
