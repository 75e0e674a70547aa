namespace Sgs.Tests;

public sealed class MpiTests : IDisposable
{
    private const string Ring =
        "[model]\nkind = \"kondo\"\nchannels = 2\nlength = 8\nJ = 1\nclosing_site = true\n[solver]\ntolerance = 1e-5\n";

    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    private (int Status, string Output, string Errors) OnTwo(params string[] arguments) =>
        Launch(["-n", "2", .. Scratch.Command, .. arguments]);

    /// <summary>The variables are Open MPI's, for containers that run as root on few cores; MPICH needs none.</summary>
    private (int Status, string Output, string Errors) Launch(string[] arguments) => Scratch.Finish(scratch.Start(
        [Environment.GetEnvironmentVariable("SGS_TEST_MPIRUN") ?? "mpirun", .. arguments],
        ("OMPI_ALLOW_RUN_AS_ROOT", "1"),
        ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1"),
        ("OMPI_MCA_rmaps_base_oversubscribe", "1"),
        ("OMPI_MCA_mpi_yield_when_idle", "1"),
        ("OMPI_MCA_btl", "self,vader"),
        ("OMPI_MCA_pml", "ob1"),
        ("UCX_TLS", "self,sm"),
        ("TERM", "xterm")));

    [FactNeeding("mpirun")]
    public void Processes_that_run_different_jobs_are_refused()
    {
        scratch.Write("a.toml", SampleJobs.Short + "[sweep]\nU = [1, 2]");
        scratch.Write("b.toml", SampleJobs.Short + "[sweep]\nU = [3, 4]");
        string[] One(string job) => ["-n", "1", .. Scratch.Command, "sweep", job, "--out", "out"];
        var (status, _, errors) = Launch([.. One("a.toml"), ":", .. One("b.toml")]);
        Assert.Equal(2, status);
        Assert.Contains("same job", errors);
    }

    [FactNeeding("mpirun")]
    public void The_JSON_has_no_terminal_escapes()
    {
        scratch.Write("job.toml", SampleJobs.Short);
        var output = OnTwo("solve", "job.toml", "--json").Output;
        Assert.Equal(File.ReadAllText(scratch["job.out/result.json"]), output.ReplaceLineEndings("\n"));
    }

    [FactNeeding("mpirun")]
    public void A_solve_on_two_ranks_gives_the_bits_of_one_process()
    {
        scratch.Write("job.toml", Ring);
        Assert.Equal(0, scratch.Sgs("solve", "job.toml", "--out", "one").Status);
        var (status, output, _) = OnTwo("solve", "job.toml", "--out", "two");
        Assert.Equal((0, 1), (status, output.Split("energy").Length - 1));
        IEnumerable<double> Energies(string folder) =>
            scratch.Result(folder)["history"]!.AsArray().Select(step => (double)step!["energy"]!);
        Assert.Equal(Energies("one"), Energies("two"));
    }

    [FactNeeding("mpirun")]
    public void A_sweep_on_two_ranks_gives_the_table_of_a_serial_one()
    {
        scratch.Write("job.toml", SampleJobs.Short + "[sweep]\nU = [0.5, 1, 2]");
        Assert.Equal(0, scratch.Sgs("sweep", "job.toml", "--out", "one").Status);
        var (status, _, errors) = OnTwo("sweep", "job.toml", "--out", "two");
        Assert.Equal((0, 3), (status, errors.Split("converged").Length - 1));
        Assert.Equal(File.ReadAllText(scratch["one/sweep.csv"]), File.ReadAllText(scratch["two/sweep.csv"]));
    }

    [FactNeeding("mpirun")]
    public void A_rank_that_fails_alone_ends_the_job_with_its_message()
    {
        // Only the first rank opens the folder, while the second is already waiting for it in the kernel.
        scratch.Write("job.toml", Ring);
        var (status, _, errors) = OnTwo("solve", "job.toml", "--out", "job.toml/folder");
        Assert.Equal(1, status);
        Assert.Contains("cannot write to the folder", errors);
    }

    [FactNeeding("mpirun")]
    public void Ranks_that_share_the_flavours_of_a_Greens_function_or_a_loop_give_the_bits_of_one_process()
    {
        scratch.Write("solve.toml", """
            model = { kind = "continuum", bath = "flat", gamma = 0.3, U = 1, field = 0.1 }
            solver = { tolerance = 1e-4 }
            measure.greens_function = { matsubara = [0.1], matrix = true }
            """);
        scratch.Write("dmft.toml", "dmft = { U = 1, field = 0.1, resolution = 0.05, tolerance = 0.02 }");
        SameOnTwo("solve", "greens_matrix.csv");
        SameOnTwo("dmft", "iterations.csv");
    }

    [FactNeeding("mpirun")]
    public void Ranks_that_share_the_sites_of_a_cell_give_the_bits_of_one_process()
    {
        scratch.Write("a_hr.dat", WannierText.Bonds([0, 0.2], (0, 1, [0, 0, 0], -0.5), (1, 0, [1, 0, 0], -0.5)));
        scratch.Write("dmft.toml", """
            [dmft]
            lattice = "wannier90"
            file = "a_hr.dat"
            sites = [[0], [1]]
            U = 0.8
            filling = 1.2
            resolution = 0.05
            tolerance = 0.02
            """);
        SameOnTwo("dmft", "iterations.csv", "orbital_spectra.csv", "bands.csv");
    }

    private void SameOnTwo(string command, params string[] tables)
    {
        Assert.Equal(0, scratch.Sgs(command, $"{command}.toml", "--out", "one", "--overwrite").Status);
        Assert.Equal(0, OnTwo(command, $"{command}.toml", "--out", "two", "--overwrite").Status);
        foreach (var table in tables)
            Assert.Equal(File.ReadAllText(scratch[$"one/{table}"]), File.ReadAllText(scratch[$"two/{table}"]));
    }
}
