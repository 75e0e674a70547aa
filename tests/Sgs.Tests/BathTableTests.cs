using Sgs.Jobs;
using Sgs.LinearAlgebra;

namespace Sgs.Tests;

/// <summary>Tables of a hybridisation: the causal fit, and what is refused or doubted.</summary>
public sealed class BathTableTests : IDisposable
{
    private const double Beta = 50;
    private static readonly double[] Mesh = [.. Enumerable.Range(0, 300).Select(n => (2 * n + 1) * Math.PI / Beta)];
    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    /// <summary>A semicircle that is different for each mode, 2 orbital + spin.</summary>
    private static Complex Delta(int mode, double omega)
    {
        Complex z = new(-0.1 * mode, omega);
        return (0.3 + 0.05 * mode) * (z - Complex.Sqrt(z - 1) * Complex.Sqrt(z + 1));
    }

    private static IEnumerable<double> Parts(IEnumerable<Complex> values) =>
        values.SelectMany(value => new[] { value.Real, value.Imaginary });

    private static IEnumerable<double[]> Rows(Func<double, IEnumerable<Complex>> values) =>
        Mesh.Select(omega => (double[])[omega, .. Parts(values(omega))]);

    private Model Fitted(IEnumerable<double[]> rows, string keys = "")
    {
        scratch.WriteTable("delta.dat", rows);
        return scratch.ModelOf($"[model]\nkind = 'continuum'\nbath = 'matsubara'\nfile = 'delta.dat'\nU = 1\n{keys}");
    }

    private static Complex Semicircle(Complex z, double centre = 0) =>
        0.5 * (z - centre - Complex.Sqrt(z - centre - 1) * Complex.Sqrt(z - centre + 1));

    /// <summary>Δ(τ) of a semicircle, by Chebyshev's quadrature.</summary>
    private static double InTime(double tau, double centre = 0) => -Enumerable.Range(0, 400).Average(k =>
    {
        var (sine, cosine) = Math.SinCos(Math.PI * (k + 0.5) / 400);
        var energy = centre + cosine;
        return sine * sine / 2 / (Math.Exp(energy * tau) + Math.Exp(energy * (tau - Beta)));
    });

    private static IEnumerable<double> Even(double from, double to, int count) =>
        Enumerable.Range(0, count).Select(k => double.Lerp(from, to, k / (count - 1.0)));

    private static string Text(IEnumerable<double[]> rows) =>
        string.Join('\n', rows.Select(row => string.Join(' ', row)));

    private static string Text(IEnumerable<double[]> rows, params int[] columns) =>
        Text(rows.Select(row => Array.ConvertAll(columns, column => row[column])));

    private static double[][] OnRealAxis(int count, double height, Func<Complex, Complex> delta) =>
        [.. Even(-2, 2, count).Select(omega => (double[])[omega, .. Parts([delta(new(omega, height))])])];

    private (Continuum Bath, string Warnings) Read(string bath, string text, string keys = "")
    {
        scratch.Write("delta.dat", text);
        var model = $"[model]\nkind = 'continuum'\nbath = '{bath}'\nfile = 'delta.dat'\nU = 1\n{keys}";
        var job = Job.Load(scratch.Write("job.toml", model));
        return (ModelReader.Read(job).Model.Continuum!, string.Join('\n', job.Warnings));
    }

    [Theory]
    [InlineData(0, Beta, 51, "")]
    [InlineData(0, 100, 101, "")]
    [InlineData(1, 100, 100, "slice Delta\n")]
    [InlineData(0, Beta, 51, "# tau (1/eV)  Delta (eV^2)\n")]
    [InlineData(0.125, Beta - 0.125, 200, "# tau Delta\n")]
    public void A_table_in_time_gives_its_band_even_if_it_is_coarse(double first, double last, int count, string header)
    {
        var times = last > Beta ? Even(0, Beta, count) : Even(first, last, count);
        var rows = Even(first, last, count).Zip(times, (shown, tau) =>
            new[] { Math.Round(shown, 9), InTime(tau, 0.2) + 3 * InTime(tau, -2.5) });
        var bath = Read("tau", header + Text(rows), $"beta = {Beta}").Bath;
        foreach (var z in new Complex[] { new(0, 0.02), new(0, 0.3), new(0, 3) })
        {
            var exact = Semicircle(z, 0.2) + 3 * Semicircle(z, -2.5);
            Near.Equal(exact, bath.Channels[0].Band.At(z)[0, 0], 3e-3 * exact.Magnitude);
        }
    }

    [Fact]
    public void A_table_on_another_axis_is_refused_by_its_own()
    {
        const string InTau = "in imaginary time", WithBeta = "beta = 50";
        double[][] times = [.. Even(0, Beta, 101).Select(tau => new[] { tau, InTime(tau), InTime(tau, 0.3) })];
        var positive = Text(times.Select(row => new[] { row[0], -row[1] }));
        Refusal.Names(InTau, () => Read("table", Text(times)));
        Refusal.Names(InTau, () => Read("table", positive, WithBeta));
        Refusal.Names(InTau, () => Read("matsubara", Text(times.Select((row, k) => new[] { k + 1, row[1], 0 }))));
        Refusal.Names(InTau, () => Read("table", "tau Delta\n0 -1\n1 -0.5"));
        Refusal.Names(InTau, () => Read("table", Text(times.Select(row => new[] { row[0], InTime(row[0], 1.5) }))));
        Refusal.Names("Matsubara", () => Read("tau", Text(Rows(omega => [Delta(1, omega)])), WithBeta));
        Refusal.Names("beta = 40", () => Read("tau", Text(times), "beta = 40"));
        Refusal.Names("must be negative", () => Read("tau", positive, WithBeta));
        Refusal.Names("needs the key beta", () => Read("tau", Text(times)));
    }

    [Fact]
    public void Swapped_columns_are_refused_as_such()
    {
        var (real, imaginary) = (OnRealAxis(201, 1e-14, z => Semicircle(z)), Rows(omega => [Delta(0, omega)]));
        foreach (var (bath, rows) in new[] { ("table", real), ("matsubara", imaginary) })
        {
            Refusal.Names("swapped", () => Read(bath, Text(rows, 0, 2, 1)));
            Refusal.Names("order of the columns", () => Read(bath, Text(rows, 2, 1, 0)));
        }
        Refusal.Names("swapped", () => Read("matsubara", Text(Rows(omega => [Delta(3, omega)]), 0, 2, 1)));
        Refusal.Names("swapped", () => Read("table", "-1 -0.1 0\n0 -0.1 0\n1 -0.1 0"));
    }

    [Theory]
    [InlineData(201, 1e-14, 0, 1, "")]
    [InlineData(21, 1e-14, 0, 1, "")]
    [InlineData(201, 0.05, 0, 1, "")]
    [InlineData(201, 1e-14, 4, 0, "")]
    [InlineData(201, 1e-14, 4, 1, "adding 0.202")]
    [InlineData(201, 1e-14, -0.4, 1, "adding -0.0202")]
    public void A_real_part_that_shows_a_band_outside_the_table_gets_a_warning(
        int count, double height, double outside, double shown, string warning)
    {
        Complex At(Complex z) => Semicircle(z) + Math.Abs(outside) * Semicircle(z, -5 * Math.Sign(outside));
        var rows = OnRealAxis(count, height, At);
        foreach (var row in rows) row[1] *= shown;
        var two = OnRealAxis(count, height, z => Semicircle(z)).Zip(rows, (a, b) => (double[])[.. a, .. b[1..]]);
        foreach (var (_, said) in new[] { Read("table", Text(rows)), Read("table", Text(two), "orbitals = 2") })
            if (warning == "") Assert.Equal("", said);
            else Assert.Matches($"Kramers.*{warning}", said);
    }

    [Theory]
    [InlineData("# omega ReDelta ImDelta converged", "0 -0.1")]
    [InlineData("# omega  Re Delta Im Delta  converged", "0 -0.1")]
    [InlineData("# omega ImDelta ReDelta after the last iteration", "-0.1 0")]
    [InlineData("omega,ImDelta,ReDelta,U=2", "-0.1 0")]
    [InlineData("# omega ImDelta final run", "-0.1")]
    [InlineData("# omega Gamma_up Gamma_dn converged", "0.1 0.3", "layout = 'spins'")]
    [InlineData("# flat", "nan -0.1")]
    public void A_remark_after_the_names_moves_no_column(string header, string cells, string keys = "")
    {
        var (bath, warnings) = Read("table", $"{header}\n-1 {cells}\n0 {cells}\n1 {cells}", keys);
        Assert.Equal((0.1, ""), (bath.Channels[0].Band.GammaAt(0)[0, 0].Real, warnings));
    }

    [Fact]
    public void The_real_part_is_judged_beside_a_ligand_band_between_sharp_peaks_and_in_a_gap()
    {
        string Said(double height, Func<Complex, Complex> delta) =>
            Read("table", Text(OnRealAxis(401, height, delta))).Warnings;
        static Complex WithLigand(Complex z) => 0.4 * Semicircle(z) + 20 * Semicircle(4 * z + 6);
        Assert.Equal("", Said(1e-14, WithLigand));
        Assert.Contains("adding -0.1", Said(1e-14, z => WithLigand(z) + 1 / (z - 8)));
        Assert.Contains("Kramers", Said(3e-3, z => 0.1 / (z - 1) + 0.2 / (z + 0.7)));
        Assert.Matches("refine the table$", Said(1e-14, z => Semicircle(z) + 1 / (z - 4) + 1 / (z + 4)));
        Assert.Contains("adding -0.25", Said(1e-14, z => 1 / (z - 4)));
    }

    [Fact]
    public void Names_that_contradict_the_layout_are_refused()
    {
        const string Rows = "\n-1 0.1 0.2\n1 0.1 0.2";
        Refusal.Names("'Gamma1' is out of place", () => Read("table", "w Gamma2 Gamma1" + Rows, "orbitals = 2"));
        Refusal.Names("does not fit", () => Read("table", "w Gamma_up\n-1 0.1\n1 0.1", "layout = 'spins'"));
    }

    [Fact]
    public void The_negative_frequencies_must_say_what_the_positive_ones_do()
    {
        string Both(double factor) => Text(Rows(omega => [factor * Complex.Conjugate(Delta(1, omega))])
            .Select(row => new[] { -row[0] * (1 + 1e-12), row[1], row[2] }).Reverse()
            .Concat(Rows(omega => [Delta(1, omega)])));
        Assert.Equal("", Read("matsubara", Both(1)).Warnings);
        Assert.Contains("differ by 5%", Read("matsubara", Both(0.95)).Warnings);
        Refusal.Names("not the adjoint", () => Read("matsubara", Both(0)));
    }

    [Theory]
    [InlineData(0, 1e-5)]
    [InlineData(3e-3, 6e-3)]
    public void A_fit_recovers_the_band_below_the_first_frequency_and_reports_the_noise(double noise, double misfit)
    {
        Rng rng = new(4);
        Complex Noisy(double omega) => Delta(1, omega) * (1 + noise * new Complex(rng.Gaussian(), rng.Gaussian()));
        var bath = Fitted(Rows(omega => [Noisy(omega)])).Continuum!;
        Assert.InRange(bath.Fits[0].Misfit, noise / 10, misfit);
        Assert.All(bath.Channels[0].Band.Gammas, gamma => Assert.True(gamma[0, 0].Real >= 0));
        var truth = Delta(1, 1e-3);
        var error = (bath.Channels[0].Band.At(new(0, 1e-3))[0, 0] - truth).Magnitude / truth.Magnitude;
        Assert.InRange(error, 0, Math.Min(3 * bath.UncertaintyAt(1e-3), 0.03));
    }

    [Fact]
    public void A_complex_matrix_whose_values_do_not_commute_is_fitted()
    {
        Complex[][] vectors = [[1, 0], [0.6, new(0, 0.8)], [0.6, -0.8]];
        Complex Entry(int a, int b, double omega) =>
            vectors.Select((v, k) => v[a] * Complex.Conjugate(v[b]) * Delta(2 * k, omega)).Aggregate(Complex.Add);
        var rows = Rows(omega => Enumerable.Range(0, 4).Select(k => Entry(k / 2, k % 2, omega)));
        var band = Fitted(rows, "orbitals = 2\nlayout = 'matrix'").Continuum!.Channels[0].Band;
        foreach (var k in Enumerable.Range(0, 4))
            Near.Equal(Entry(k / 2, k % 2, 0.1), band.At(new(0, 0.1))[k / 2, k % 2], 1e-3);
    }

    [Theory]
    [InlineData("gamma = 0.1", false)]
    [InlineData("orbitals = 2\ngamma = [0.1, 0]\neps_d = [0, 0.3]", false)]
    [InlineData("orbitals = 2\ngamma = [0.1, 0]", true)]
    public void A_free_level_is_degenerate_only_if_it_is_bound_at_the_Fermi_level(string keys, bool isDegenerate)
    {
        var ground = GroundState.Find(scratch.ModelOf($"[model]\nkind = 'continuum'\nbath = 'flat'\nU = 0\n{keys}"));
        Assert.Equal(isDegenerate, ground.Warnings.Any(warning => warning.Contains("degenerate")));
    }

    [Fact]
    public void Data_that_no_causal_bath_fits_are_refused()
    {
        Refusal.Names("not causal", () => Fitted(Rows(omega => [Complex.Conjugate(Delta(0, omega))])));
        Refusal.Names("a constant in it", () => Fitted(Rows(omega => [Delta(0, omega) + 0.2])));
        Refusal.Names("no causal bath", () => Fitted(Rows(omega => [Delta(0, omega) * (1 + Math.Sin(3 * omega) / 2)])));
        Refusal.Names("set orbitals", () => Fitted(Rows(omega => Enumerable.Repeat(Delta(0, omega), 3))));
    }
}
