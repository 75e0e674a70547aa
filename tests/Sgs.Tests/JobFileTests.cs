using System.Globalization;
using System.Text;
using CsCheck;
using Sgs.Formats;
using Sgs.Jobs;

namespace Sgs.Tests;

public sealed class JobFileTests : IDisposable
{
    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    private void AssertClean(byte[] bytes)
    {
        var job = Job.Load(scratch.Write("job.toml", bytes));
        Assert.Null(Presets.Anderson(8, 1, 0.2).DifferenceFrom(ModelReader.Read(job).Model));
        var prepared = new PreparedSolve(job, 1);
        Assert.Equal((1e-7, true), (prepared.Options.Tolerance, prepared.Plan.SpinCorrelation));
        Assert.Equal("double_occupancy", Assert.Single(prepared.Plan.Operators).Name);
    }

    [Theory]
    [InlineData("utf-8", true)]
    [InlineData("utf-16", true)]
    [InlineData("utf-16", false)]
    [InlineData("utf-16BE", true)]
    [InlineData("utf-32", true)]
    [InlineData("iso-8859-1", false)]
    public void Any_encoding_gives_the_clean_job(string name, bool mark)
    {
        var encoding = Encoding.GetEncoding(name);
        var text = "# Rényi, 5 µeV\r\n" + SampleJobs.Short.ReplaceLineEndings("\r\n");
        AssertClean([.. mark ? encoding.GetPreamble() : [], .. encoding.GetBytes(text)]);
    }

    [Theory]
    [InlineData("U = 1.0", "\tu\t=\t1")]
    [InlineData("U = 1.0", "U = 1.\u00A0")]
    [InlineData("gamma = 0.2", "Gamma = .2\neps_d = \u22120.5")]
    [InlineData("1e-7", "1.0D-7")]
    [InlineData("length = 8", "LENGTH = 8.0")]
    [InlineData("[model]\nkind = \"anderson\"", "[Model]\nKind = 'Anderson'")]
    [InlineData("true", "TRUE")]
    [InlineData("\n", "\r")]
    public void What_people_type_gives_the_clean_job(string clean, string typed) =>
        AssertClean(Encoding.UTF8.GetBytes(SampleJobs.Short.Replace(clean, typed)));

    [Fact]
    public void A_name_with_a_line_break_is_written_as_valid_TOML()
    {
        const string Text = "[measure.operators]\n\"a\\nb\" = \"\"\"n(0)\n+ n(1)\"\"\"";
        var again = Job.Parse(Job.Parse(Text, "job.toml").Text, "copy.toml");
        var setting = Assert.Single(again.Root.Section("measure").Section("operators").Settings);
        Assert.Equal(("a\nb", "n(0)\n+ n(1)"), (setting.Name, setting.Text()));
    }

    [Fact]
    public void The_locale_does_not_matter()
    {
        var german = (CultureInfo)CultureInfo.InvariantCulture.Clone();
        (german.NumberFormat.NumberDecimalSeparator, german.NumberFormat.NumberGroupSeparator) = (",", ".");
        CultureInfo.CurrentCulture = german;
        AssertClean(Encoding.UTF8.GetBytes(SampleJobs.Short));
        Assert.Equal("0.5", Csv.Cell(0.5));
    }

    [Theory]
    [InlineData("gamma =", "gama =", 5, "unknown key 'gama' in [model]; did you mean 'gamma'?")]
    [InlineData("[solver]", "[solvr]", 7, "did you mean 'solver'?")]
    [InlineData("\"anderson\"", "\"andersen\"", 2, "did you mean 'anderson'?")]
    [InlineData("U = 1.0", "U = nan", 4, "NaN")]
    [InlineData("U = 1.0", "U = 1,5", 4, "decimal point")]
    [InlineData("U = 1.0", "U = \"big\"", 4, "must be a number")]
    [InlineData("U = 1.0", "U = 1.0\nu = 2.0", 5, "given twice")]
    [InlineData("U = 1.0\n", "", 1, "needs the key U")]
    [InlineData("length = 8", "length = 8.5", 3, "whole number")]
    [InlineData("length = 8", "length = 1000000000", 3, "limit")]
    [InlineData("gamma = 0.2", "gamma = -0.2", 5, "must not be negative")]
    [InlineData("1e-7", "0", 8, "positive")]
    [InlineData("1e-7", "1e-7\nmax_rank = 100000", 9, "limit")]
    [InlineData("[solver]", "[sector]\nup = 9\ndn = 1\n[solver]", 8, "impossible sector")]
    [InlineData("[solver]", "[sector]\nparticles = 8\nparity = \"odd\"\n[solver]", 9, "impossible sector")]
    [InlineData("spin_correlation = true", "renyi2 = [8]", 11, "site 8 is out of range")]
    [InlineData("\"n(0,up) * n(0,dn)\"", "\"\"\"\n  n(0)\n  + n(8)\n\"\"\"", 16, "site 8 is out of range")]
    public void Bad_input_is_refused_with_file_line_and_cause(string clean, string typed, int line, string cause)
    {
        var path = scratch.Write("job.toml", SampleJobs.Short.Replace(clean, typed));
        var message = Assert.Throws<InputException>(() => new PreparedSolve(Job.Load(path), 1)).Message;
        Assert.StartsWith($"{path}:{line}: ", message);
        Assert.Contains(cause, message);
    }

    [Fact]
    public void A_Hamiltonian_that_is_not_Hermitian_is_refused_on_its_line()
    {
        const string Text = "[model]\nkind = \"custom\"\nsites = 2\nhamiltonian = \"2 * im * n(0)\"\nspinless = true";
        Refusal.Names(
            "job.toml:4: the Hamiltonian is not Hermitian: the term (0 + 2 * im) * cdag(0) * c(0)",
            () => scratch.ModelOf(Text));
    }

    [Fact]
    public void Overrides_replace_and_add_keys_and_are_checked()
    {
        var job = Job.Parse(SampleJobs.Short, "job.toml", "model.u=2", "model.mu = 0.1", "solver.method=flow");
        Assert.Null(Presets.Anderson(8, 2, 0.2, mu: 0.1).DifferenceFrom(ModelReader.Read(job).Model));
        Assert.Equal(SolverMethod.Flow, job.ReadOptions().Method);
        var unknown = Job.Parse(SampleJobs.Short, "job.toml", "model.V=2");
        Assert.StartsWith("--set model.V=2: unknown key", Refusal.Of(() => ModelReader.Read(unknown)));
        Assert.Contains(
            "no parameter 'x'",
            Assert.Throws<InputException>(() => Job.Parse(SampleJobs.Short, "job.toml", "parameters.x=2")).Message);
    }

    [Fact]
    public void The_recorded_job_reads_back_as_the_same_job()
    {
        const string Awkward = "\"a \\\"b\\\\\" = '''\nn(0) # \"\"\"\n + 1'''\n[analysis]\nfar = [10, inf]";
        var job = Job.Parse(SampleJobs.Short + Awkward, "job.toml");
        Assert.Equal(job.Text, Job.Parse(job.Text, "copy.toml").Text);
        Assert.Equal(
            Job.Parse(SampleJobs.Short, "a").Fingerprint,
            Job.Parse("# a comment\n" + SampleJobs.Short.Replace("1.0", "1"), "b").Fingerprint);
        Assert.NotEqual(
            Job.Parse(SampleJobs.Short, "a").Fingerprint,
            Job.Parse(SampleJobs.Short, "a", "model.U=1.01").Fingerprint);
    }

    [Fact]
    public void Mutated_jobs_give_a_model_or_a_located_error()
    {
        var (built, refused) = (0, 0);
        Mutations.Of(SampleJobs.Short, "[]{}=\"'.,#\n\\0e- é").Sample(text =>
        {
            try
            {
                _ = new PreparedSolve(Job.Parse(text, "job.toml"), 1);
                built++;
            }
            catch (InputException error)
            {
                Assert.StartsWith("job.toml:", error.Message);
                refused++;
            }
        }, seed: "0N0XIzNsQ0O2", iter: 3000, threads: 1);
        Assert.True(built > 20 && refused > 20, $"{built} built and {refused} refused");
    }

    [Fact]
    public void A_sweep_is_a_grid_with_a_limit()
    {
        static Job Sweeping(string keys) => Job.Parse(SampleJobs.Short + "[sweep]\n" + keys, "job.toml");
        var points = SweepGrid.Read(Sweeping("u = [1, 2]\n\"solver.seed\" = [0, 1, 2]"));
        Assert.Equal(6, points.DistinctBy(point => point.Folder).Count());
        Assert.Equal("u = 2, solver.seed = 0", points[3].Label);
        var many = $"[{string.Join(',', Enumerable.Range(1, 1000))}]";
        Refusal.Names("limit", () => SweepGrid.Read(Sweeping($"U = {many}\nmu = {many}")));
    }
}
