using System.Text.Json.Nodes;
using Sgs.Formats;
using Sgs.LinearAlgebra;
using Sgs.Parallel;
using Sgs.SelfConsistency;
using static Sgs.Tests.Support.WannierText;

namespace Sgs.Tests;

/// <summary>Lattices, Wannier90's files, and loops of several orbitals.</summary>
public sealed class LatticeTests : IDisposable
{
    private const string Coarse = "[dmft]\nresolution = 0.02\ntolerance = 0.005\n";
    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    private static double Of(JsonNode result, int orbital, string key) => (double)result["orbitals"]![orbital]![key]!;

    private Hopping[] Read(string text) => WannierFile.Read(DataFile.Read(scratch.Write("a_hr.dat", text)));

    [Fact]
    public void The_square_lattice_and_its_file_with_degeneracies_give_the_elliptic_integral()
    {
        Complex[] t = [-0.25];
        var text = Hr(1, ([1, 0, 0], 2, t), ([-1, 0, 0], 2, t), ([0, 1, 0], 1, t), ([0, -1, 0], 4, t));
        var (arithmetic, geometric) = (0.2, Math.Sqrt(1.04));
        for (var step = 0; step < 10; step++)
            (arithmetic, geometric) = ((arithmetic + geometric) / 2, Math.Sqrt(arithmetic * geometric));
        foreach (var lattice in new[] { Lattice.Simple(2, [1]), Lattice.Of(Read(text), hasSpinors: false, null) })
        {
            var zeta = new CellMatrix([new Matrix<Complex>(2, 2).AddDiagonal(new Complex(0, 0.2))]);
            var g = new ZoneIntegral(lattice, [[0]], new WorkerPool(1)).Converged([zeta], new(1e-5))[0].Green[0];
            Near.Equal(new Complex(0, -1 / arithmetic), g[1, 1], 1e-5);
        }
    }

    [Fact]
    public void Complex_elements_keep_their_row_and_their_phase()
    {
        Complex t = new(0.3, 0.4);
        var text = Hr(2, ([1, 0, 0], 1, [0, t, 0, 0]), ([-1, 0, 0], 1, [0, 0, Complex.Conjugate(t), 0]));
        var lattice = Lattice.Of(Read(text), hasSpinors: true, 8);
        Assert.Equal(1, lattice.Orbitals);
        Near.Equal(Complex.ImaginaryOne * t, lattice.Dispersion!([0.25, 0, 0])[0, 1], 1e-12);
    }

    [Fact]
    public void A_file_that_is_cut_short_or_not_Hermitian_is_refused()
    {
        var text = Hr(1, ([1, 0, 0], 1, [-1]), ([-1, 0, 0], 1, [-1]));
        Refusal.Names("the file ends", () => Read(text[..^10]));
        Refusal.Names("goes on", () => Read(text + "\n0 0 0 1 1 0 0"));
        Refusal.Names("not Hermitian", () => Read(Hr(1, ([1, 0, 0], 1, [-1]), ([-1, 0, 0], 2, [-0.5]))));
    }

    /// <summary>The narrow band's gap leaves most of its levels free to jump, unless they are dropped.</summary>
    [Fact]
    public void An_orbital_selective_insulator_does_not_depend_on_the_seed()
    {
        const string Job = Coarse
            + "orbitals = 2\nhalf_bandwidth = [1, 2]\nU = 3\nJ = 0.75\n[solver]\ntolerance = 1e-4\n";
        var (first, second) = (scratch.Solved(Job), scratch.Solved(Job + "seed = 1"));
        Assert.Equal(0, Of(first, 0, "quasiparticle_weight"));
        Assert.InRange(Of(first, 1, "quasiparticle_weight"), 0.01, 1);
        Near.Equal(Of(first, 1, "double_occupancy"), Of(second, 1, "double_occupancy"), 5e-4);
        static double Lowest(JsonNode result) => (double)result["greens_function"]!["im"]![0]!;
        Near.Equal(1, Lowest(first) / Lowest(second), 0.02);
    }

    [Fact]
    public void An_insulating_start_has_the_valence_of_its_filling()
    {
        var result = scratch.Solved(Coarse + "orbitals = 3\nU = 8\nJ = 0.5\nfilling = 1\nstart = 'insulator'");
        Assert.Equal("insulator", (string?)result["phase"]);
        Assert.All(result["history"]!.AsArray(), step => Near.Equal(1, (double)step!["filling"]!, 0.01));
    }

    [Fact]
    public void Decoupled_bands_are_each_the_Hubbard_model_of_their_width()
    {
        var both = scratch.Solved(Coarse + "orbitals = 2\nU = 1.2\nU_prime = 0\nhalf_bandwidth = [1, 0.7]");
        foreach (var (orbital, width) in new[] { 1, 0.7 }.Index())
        {
            var one = scratch.Solved(Coarse + $"U = 1.2\nhalf_bandwidth = {width}");
            Near.Equal(Of(one, 0, "quasiparticle_weight"), Of(both, orbital, "quasiparticle_weight"), 5e-3);
            Near.Equal(Of(one, 0, "double_occupancy"), Of(both, orbital, "double_occupancy"), 5e-4);
        }
    }

    [Fact]
    public void Each_of_two_split_bands_obeys_Luttingers_theorem()
    {
        var result = scratch.Solved(Coarse + "orbitals = 2\nU = 1\nJ = 0.1\nfilling = 1.4\ncrystal_field = [0, 0.2]");
        Near.Equal(1.4, (double)result["filling"]!, 5e-3);
        foreach (var (orbital, field) in new[] { 0, 0.2 }.Index())
        {
            var sigma = (double)result["modes"]![2 * orbital]!["greens_function"]!["self_energy_re"]![0]!;
            var level = (double)result["mu"]! - field - sigma;
            var volume = 1 + 2 / Math.PI * (Math.Asin(level) + level * Math.Sqrt(1 - level * level));
            Near.Equal(volume, Of(result, orbital, "filling"), 5e-3);
        }
    }

    [Fact]
    public void A_doped_Mott_insulator_converges_to_a_metal()
    {
        var result = scratch.Solved("[dmft]\nU = 4\nfilling = 0.9\nresolution = 0.005\ntolerance = 0.01");
        Assert.Equal("metal", (string)result["phase"]!);
        Near.Equal(0.9, (double)result["filling"]!, 5e-3);
    }

    /// <summary>
    /// Luttinger's theorem puts the peak at the Fermi level on the free Fermi surface, and the first moment of A(k, ω)
    /// is ε(k) + U n / 2 − μ. The hopping is complex, so that k and −k differ.
    /// </summary>
    [Fact]
    public void The_spectral_function_of_a_file_follows_its_bands_and_keeps_their_Fermi_surface()
    {
        var t = Complex.FromPolarCoordinates(-0.25, 0.2 * Math.PI);
        Complex[] along = [t], back = [Complex.Conjugate(t)], across = [-0.25];
        var text = Hr(1, ([1, 0, 0], 1, along), ([-1, 0, 0], 1, back), ([0, 1, 0], 1, across), ([0, -1, 0], 1, across));
        scratch.Write("a_hr.dat", text);
        var keys = "lattice = 'wannier90'\nfile = 'a_hr.dat'\nU = 0.6\npath = [[-0.5, 0.25, 0], [0.5, 0.25, 0]]";
        var result = scratch.Solved(Coarse + keys);
        Near.Equal(1, (double)result["filling"]!, 1e-3);
        var rows = File.ReadLines(scratch["out/bands.csv"]).Skip(1)
            .Select(line => Array.ConvertAll(line.Split(','), double.Parse));
        Assert.All(rows.GroupBy(row => row[0]), atK =>
        {
            var level = -0.5 * Math.Cos(2 * Math.PI * (atK.Key + 0.1));
            var step = atK.ElementAt(1)[3] - atK.First()[3];

            // A twentieth of the weight lies beyond the table's frequencies, and its steps overcount a sharp peak.
            Assert.InRange(step * atK.Sum(row => row[4]), 0.93, 1.03);
            Near.Equal(level, step * atK.Sum(row => row[3] * row[4]), 0.07);
            if (Math.Abs(level) < 0.2)
                Near.Equal((double)result["quasiparticle_weight"]! * level, atK.MaxBy(row => row[4])[3], 0.012);
        });
    }

    [Fact]
    public void A_loop_resumes_from_a_checkpoint_of_format_1()
    {
        Directory.CreateDirectory(scratch["job.out"]);
        File.Copy(Scratch.Data("dmft-format-1.h5"), scratch["job.out/dmft.h5"]);
        scratch.Write("job.toml", Coarse + "U = 1");
        Assert.Equal(0, scratch.Sgs("dmft", "job.toml", "--resume").Status);
        var saved = DmftFile.Read(Scratch.Data("dmft-format-1.h5")).Steps[0];
        var result = scratch.Result("job.out");
        Assert.Equal(saved.DoubleOccupancy.Value, (double)result["history"]![0]!["double_occupancy"]!);
        Near.Equal(0.1668, (double)result["double_occupancy"]!, 1e-3);
    }
}
