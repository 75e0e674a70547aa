using Sgs.Formats;
using Sgs.LinearAlgebra;

namespace Sgs.Tests;

/// <summary>Hybridisations on the imaginary axis: their layouts, and the causal fit.</summary>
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

    [Fact]
    public void Every_layout_gives_the_same_hybridisation()
    {
        static IEnumerable<Complex> Of(int[] modes, double omega) => modes.Select(m => m < 0 ? 0 : Delta(m, omega));
        int[] matrix = [.. Enumerable.Range(0, 16).Select(k => k % 5 == 0 ? k / 5 : -1)];
        var listed =
            from a in Enumerable.Range(0, 4)
            from b in Enumerable.Range(0, 4)
            from omega in Mesh
            let f = a == b ? Complex.Conjugate(Delta(a ^ 1, omega)) : 0
            select new[] { a, b, omega, f.Real, f.Imaginary };
        (BathLayout, double?, IEnumerable<double[]>)[] tables =
        [
            (BathLayout.Spins, null, Rows(omega => Of([0, 1, 2, 3], omega))),
            (BathLayout.Matrix, null, Rows(omega => Of(matrix, omega))),
            (BathLayout.W2dynamics, null, Rows(omega => Of([1, 0, 3, 2], omega).Select(Complex.Conjugate))),
            (BathLayout.W2dynamics, null, listed),
            (BathLayout.Dcore, Beta, Rows(omega => Of([0, 2, 1, 3], omega)).Select(row => row[1..])),
            (BathLayout.Dcore, null, Rows(omega => Of([0, -1, -1, 2, 1, -1, -1, 3], omega))),
        ];
        foreach (var (layout, beta, rows) in tables)
        {
            var read = BathTable.ReadMatsubara(DataFile.Read(scratch.WriteTable("delta.dat", rows)), 2, layout, beta);
            var expected = Matrix<Complex>.Of(4, 4, (a, b) => a == b ? Delta(a, Mesh[7]) : 0);
            Near.Equal([Mesh[7], 0], [read.Frequencies[7], (read.Values[7] - expected).Norm()], 1e-14);
        }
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

    [Fact]
    public void Data_that_no_causal_bath_fits_are_refused()
    {
        Refusal.Names("not causal", () => Fitted(Rows(omega => [Complex.Conjugate(Delta(0, omega))])));
        Refusal.Names("no causal bath", () => Fitted(Rows(omega => [Delta(0, omega) + 0.2])));
        Refusal.Names("no causal bath", () => Fitted(Rows(omega => [Delta(0, omega) * (1 + Math.Sin(3 * omega) / 2)])));
        Refusal.Names("set orbitals", () => Fitted(Rows(omega => Enumerable.Repeat(Delta(0, omega), 3))));
    }
}
