using System.Text.Json.Nodes;
using System.Xml.Linq;

namespace Sgs.Tests;

public sealed class CommandTests : IDisposable
{
    private readonly Scratch scratch = new();

    public CommandTests() => scratch.Write("job.toml", SampleJobs.Short);

    public void Dispose() => scratch.Dispose();

    [Fact]
    public void Solve_writes_the_result_and_measure_repeats_it_from_the_state()
    {
        var (status, output, errors) = scratch.Run("solve job.toml --json", "measure.operators.hop=cdag(0,up)*c(1,up)");
        var result = JsonNode.Parse(output)!;
        Assert.Equal(0, status);
        Assert.Contains("rank   2", errors);
        Assert.Equal(output, File.ReadAllText(scratch["job.out/result.json"]));
        Near.Equal(SampleJobs.ShortEnergy, (double)result["energy"]!, 1e-7);
        Assert.Equal((1, true, 4), ((int)result["format"]!, (bool)result["converged"]!, (int)result["sector"]!["up"]!));
        Assert.Equal(2, result["operators"]!["hop"]!.AsArray().Count);
        Assert.Contains("length = 8", (string)result["job"]!);
        Assert.Equal(9, File.ReadAllLines(scratch["job.out/spin_correlation.csv"]).Length);

        // Exact diagonalisation gives these entropies and this double occupancy.
        scratch.Write("more.toml", """
            [measure]
            renyi2 = [0, 1]
            operators = { d = "n(0,up) * n(0,dn)" }
            [measure.greens_function]
            site = 3
            matsubara = [0.5]
            matrix = true
            """);
        Assert.Equal(0, scratch.Sgs("measure", "job.out/state.h5", "more.toml", "--out", "more").Status);
        var more = scratch.Result("more");
        Near.Equal(
            [1.2321016015, 1.099769865],
            more["renyi2"]!["entropy"]!.AsArray().Select(value => (double)value!),
            1e-4);
        Near.Equal(0.1479228965, (double)more["operators"]!["d"]!, 1e-4);

        var expected = Lanczos.Greens(Presets.Anderson(8, 1, 0.2), C(3, Up), new(0, 0.5));
        Near.Equal(expected.Imaginary, (double)more["greens_function"]!["im"]![0]!, 2e-4);
        Assert.Contains(
            "another model",
            scratch.Sgs("measure", "job.out/state.h5", "job.toml", "--set", "model.U=3").Errors);
    }

    [Fact]
    public void Exit_statuses_tell_what_happened()
    {
        Assert.Contains("kind = \"anderson\"", scratch.Sgs("--help").Output);
        Assert.Equal(2, scratch.Sgs("solve", "missing.toml").Status);
        Assert.Equal(2, scratch.Sgs("solve", "job.toml", "--no-such-flag").Status);
        Assert.Equal(3, scratch.Sgs("solve", "job.toml", "--set", "solver.max_rank=1").Status);
        Assert.False((bool)scratch.Result("job.out")["converged"]!);
        var (status, _, errors) = scratch.Sgs("solve", "job.toml", "--out", "job.toml/folder");
        Assert.Equal(1, status);
        Assert.DoesNotContain("rank", errors);
    }

    [Fact]
    public void Another_jobs_results_are_replaced_only_on_request()
    {
        scratch.Sgs("solve", "job.toml", "--set", "solver.tolerance=1e-3");
        var before = File.ReadAllText(scratch["job.out/result.json"]);
        Assert.Contains("another job", scratch.Sgs("solve", "job.toml").Errors);
        var (status, _, errors) = scratch.Sgs("solve", "job.toml", "--resume", "--set", "model.U=2");
        Assert.Equal(2, status);
        Assert.Contains("another model: it has the term -0.5 * cdag(0,up) * c(0,up), not -1 *", errors);
        Assert.Equal(before, File.ReadAllText(scratch["job.out/result.json"]));

        Assert.Equal(0, scratch.Sgs("solve", "job.toml", "--resume").Status);
        Near.Equal(SampleJobs.ShortEnergy, (double)scratch.Result("job.out")["energy"]!, 1e-7);
        Assert.Equal(
            0,
            scratch.Sgs("solve", "job.toml", "--overwrite", "--set", "measure.spin_correlation=false").Status);
        Assert.False(
            File.Exists(scratch["job.out/spin_correlation.csv"]) || File.Exists(scratch["job.out/figures/cloud.svg"]));
    }

    [Fact]
    public void A_sweep_reports_a_failed_point_keeps_the_others_and_skips_them_next_time()
    {
        scratch.Write("sweep.toml", SampleJobs.Short + "[sweep]\ngamma = [0.2, -1, 0.4]");
        var (status, _, errors) = scratch.Sgs("sweep", "sweep.toml");
        Assert.Equal(2, status);
        Assert.Contains("gamma = -1: failed", errors);
        var rows = File.ReadAllLines(scratch["sweep.out/sweep.csv"]).Select(line => line.Split(',')).ToArray();
        Assert.Equal(["gamma", "energy", "energy_error", "converged", "double_occupancy"], rows[0][..5]);
        Assert.Equal(["true", "false", "true"], rows[1..].Select(row => row[3]));
        Near.Equal(
            SampleJobs.ShortEnergy,
            double.Parse(rows[1][1], System.Globalization.CultureInfo.InvariantCulture),
            1e-7);

        (status, _, errors) = scratch.Sgs("sweep", "sweep.toml", "--set", "sweep.gamma=[0.2, 0.3, 0.4]");
        Assert.Equal((0, 2), (status, errors.Split("skipped").Length - 1));
        string[] other = ["sweep.gamma=[0.2, 0.3, 0.4]", "model.length=60", "solver.tolerance=1e-4"];
        Assert.DoesNotContain("skipped", scratch.Run("sweep sweep.toml", other).Errors);
        Assert.Equal(0, scratch.Run("analyse sweep.out", "analysis.near=[0,100]", "analysis.distances=[1,20]").Status);
        Assert.InRange(
            (double)JsonNode.Parse(File.ReadAllText(scratch["sweep.out/analysis.json"]))!["near"]!["exponent"]!,
            0.3,
            2);
    }

    [Fact]
    public void Points_that_are_solved_side_by_side_are_those_of_one_thread()
    {
        scratch.Write("sweep.toml", SampleJobs.Short + "[sweep]\ngamma = [0.2, 0.3, -1, 0.4, 0.5, 0.6]");
        Assert.Equal(2, scratch.Run("sweep sweep.toml --threads 1 --out one", "solver.tolerance=1e-4").Status);
        Assert.Equal(2, scratch.Run("sweep sweep.toml --threads 3 --out three", "solver.tolerance=1e-4").Status);
        var rows = File.ReadAllLines(scratch["three/sweep.csv"]);
        Assert.Equal(5, rows.Count(row => row.Contains(",true,")));
        Assert.Equal(File.ReadAllLines(scratch["one/sweep.csv"]), rows);
    }

    [Fact]
    public void Fit_reads_the_tables_that_analyse_writes()
    {
        scratch.Sgs("solve", "job.toml", "--set", "model.length=40", "--set", "solver.tolerance=1e-4");
        var analysed = scratch.Sgs("analyse", "job.out", "--set", "analysis.distances=[3, 15]").Output;
        var fitted = scratch.Run("fit job.out/parts.csv --x r --y odd --from 3 --to 15").Output;
        Assert.Contains("from 7 points in [3, 15]", fitted);
        Assert.Contains(fitted.Split('\n')[0][4..], analysed);
    }

    [Fact]
    public void Names_from_a_job_stay_text_and_choose_no_path()
    {
        const string Name = "=1+1,\"</svg><script>x</script>/../../up";
        scratch.Write("names.toml", SampleJobs.Short + $"'{Name}' = \"n(0) # <img src=x>\"\n[sweep]\nU = [1, 2]");
        Assert.Equal(0, scratch.Sgs("sweep", "names.toml").Status);
        Assert.Equal(
            ["job.toml", "names.out", "names.toml"],
            Directory.GetFileSystemEntries(scratch.Root).Select(Path.GetFileName).Order());
        foreach (var file in Directory.GetFiles(scratch["names.out"], "*", SearchOption.AllDirectories))
        {
            Assert.Matches(@"^[a-z0-9_.-]+$", Path.GetFileName(file));
            if (file.EndsWith(".svg", StringComparison.Ordinal))
                Assert.DoesNotContain(XDocument.Load(file).Descendants(), node => node.Name.LocalName == "script");
            if (file.EndsWith(".html", StringComparison.Ordinal))
                Assert.DoesNotMatch("<script|<img", File.ReadAllText(file));
        }
        Assert.Contains(",\"'=1+1,\"\"</svg>", File.ReadAllText(scratch["names.out/sweep.csv"]));
        Assert.Contains(
            XDocument.Load(scratch["names.out/figures/operator_2.svg"]).Descendants(),
            node => node.Value == Name);
    }

    [Fact]
    public void Dmft_resumes_from_its_checkpoint_and_follows_a_branch()
    {
        scratch.Write("dmft.toml", SampleJobs.Dmft);
        Assert.Equal(3, scratch.Sgs("dmft", "dmft.toml", "--set", "dmft.max_iterations=1").Status);
        var (status, _, errors) = scratch.Sgs("dmft", "dmft.toml", "--resume");
        Assert.Equal(0, status);
        Assert.StartsWith("iteration   2", errors);
        var result = scratch.Result("dmft.out");

        // Z is 0.725 at zero frequency, and the error says how much reading it at the resolution adds.
        var error = (double)result["orbitals"]![0]!["quasiparticle_weight_error"]!;
        Near.Equal([0.725, 0.014], [(double)result["quasiparticle_weight"]! - error, error], 0.004);
        Assert.Contains("another model", scratch.Sgs("dmft", "dmft.toml", "--resume", "--set", "dmft.U=2").Errors);

        Assert.Equal(0, scratch.Sgs("dmft", "dmft.toml", "--out", "branch", "--set", "sweep.U=[0.5, 1]").Status);
        Near.Equal(
            (double)result["double_occupancy"]!,
            (double)scratch.Result("branch")["points"]![1]!["double_occupancy"]!,
            1e-3);
    }

    [Theory]
    [InlineData("kind = \"anderson\"\nU = 1\ngamma = 1\nlength = 1000000000", "limit")]
    [InlineData(
        "kind = \"custom\"\nsites = 9\nhamiltonian = \"sum(a, 1, 9999, sum(b, 1, 9999, sum(r, 0, 8, n(r))))\"",
        "limit")]
    [InlineData("kind = \"anderson\"\nU = 1\ngamma = 1\nlength = 3000000", "GB of memory")]
    [InlineData("kind = \"anderson\"\nU = 1\ngamma = 1\nlength = 50000\n[solver]\ncompress = false", "GB of memory")]
    public void Oversized_jobs_are_refused_under_a_memory_cap(string model, string cause)
    {
        scratch.Write("big.toml", "[model]\n" + model);
        var capped = scratch.Start([.. Scratch.Command, "solve", "big.toml"], ("DOTNET_GCHeapHardLimit", "0x80000000"));
        var (status, _, errors) = Scratch.Finish(capped);
        Assert.Equal(2, status);
        Assert.Contains(cause, errors);
    }
}
