using Sgs.Formats;
using Sgs.Jobs;
using Sgs.LinearAlgebra;
using static Sgs.Tests.Support.WannierText;

namespace Sgs.Tests;

/// <summary>What lies around the numbers of Wannier90's files: remarks, translations and spinors.</summary>
public sealed class WannierTests : IDisposable
{
    private const string Keys = "[dmft]\nlattice = 'wannier90'\nfile = 'a_hr.dat'\nU = 0\nmesh = 8\n";
    private static readonly string Chain = Hr(1, ([1, 0, 0], 1, [-1]), ([-1, 0, 0], 1, [-1]));
    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    private (Job Job, DmftPlan Plan) Load(string text, string keys = "")
    {
        scratch.Write("a_hr.dat", text);
        var job = Job.Load(scratch.Write("job.toml", Keys + keys));
        return (job, new DmftPlan(job, 1));
    }

    [Theory]
    [InlineData("t\n1 ! bands\n2 vectors, 1 each\n1 ! first\n2 # second\n1 0 0 1 1 -1 0 1st shell\n-1 0 0 1 1 -2 0!x")]
    [InlineData("t\nanother title\n1\n2\n1, 2\n1,0,0,1,1,-1.0,0.0\n# back\n-1; 0; 0; 1; 1; -2.0D0; 0\nthe end")]
    [InlineData("\r\n1 2 1 2\r\n1 0 0 1 1 -1,0 0,0\r\n-1\t0\t0\t1\t1\t-2,0\t0,0")]
    public void What_Fortran_ignores_is_ignored(string text) => Assert.Equal(
        [-1, -1], WannierFile.Read(DataFile.Read(scratch.Write("a_hr.dat", text))).Select(one => one.Matrix[0, 0]));

    [Fact]
    public void What_is_wrong_with_a_file_or_a_path_is_blamed_on_it()
    {
        Refusal.Names("a_hr.dat:5: 'O.5' stands where a real part", () => Load(Chain.Replace("-1.000000", "O.5")));
        Refusal.Names("a_hr.dat:5: this element is past the limit", () => Load(Chain.Replace("-1.000000", "1e300")));
        Refusal.Names("a_hr.dat: its elements give", () => Load(Chain.Replace("-1.000000", "1e-30")));
        Refusal.Names("a point of the path is past", () => Load(Chain, "path = [[0], [1e308]]"));
    }

    /// <summary>
    /// On a mesh of two cells, Wannier90 lists the hopping between two functions once at R = 1, and half at R = −1 too.
    /// The translations say that the second function is nearest to the first in the cell before.
    /// </summary>
    [Fact]
    public void Translations_beside_a_file_move_each_element_to_its_nearest_images()
    {
        Complex t = new(0.3, 0.4);
        Complex[] far = [0.1, t / 2, t.Conj() / 2, 0];
        var text = Hr(2, ([-1, 0, 0], 2, far), ([0, 0, 0], 1, [0, 1, 1, 0]), ([1, 0, 0], 2, far));
        int[] Shifts(int r, int m, int n) => r == 0 ? [0] : m == n ? [0, -2 * r] : [m - n - r];
        string[] lines = ["## written with use_ws_distance=.true.", ..
            from r in Enumerable.Range(-1, 3)
            from m in Enumerable.Range(1, 2)
            from n in Enumerable.Range(1, 2)
            let shifts = Shifts(r, m, n)
            from line in shifts.Select(shift => $"{shift} 0 0").Prepend($"{shifts.Length}").Prepend($"{r} 0 0 {m} {n}")
            select line];
        var alone = Load(text).Job.Fingerprint;

        scratch.Write("a_wsvec.dat", string.Join('\n', lines));
        var (job, plan) = Load(text, "orbitals = 2");
        var h = plan.Cell.Lattice.Dispersion!([0.1, 0, 0]);
        Near.Equal(1 + t * Complex.FromPolarCoordinates(1, -0.2 * Math.PI), h[0, 1], 1e-12);
        Near.Equal(0.2 * Math.Cos(0.2 * Math.PI), h[0, 0], 1e-12);
        Assert.Empty(job.Warnings);
        Assert.NotEqual(alone, Load(text).Job.Fingerprint);

        scratch.Write("a_wsvec.dat", string.Join('\n', lines[..^4]));
        Assert.Matches("a_wsvec.dat:.*the file ends.*not used", Assert.Single(Load(text).Job.Warnings));
        scratch.Write("a_wsvec.dat", "## written with use_ws_distance=.false.");
        Assert.Equal(alone, Load(text).Job.Fingerprint);
    }

    [Theory]
    [InlineData("interleaved", "interleaved", "")]
    [InlineData("blocks", "blocks", "")]
    [InlineData("orbitals", "", "")]
    [InlineData("magnet", "interleaved", "")]
    [InlineData("interleaved", "blocks", "spinors = \"interleaved\"")]
    [InlineData("blocks", "interleaved", "spinors = \"blocks\"")]
    [InlineData("blocks", "", "spinors = \"blocks\"")]
    [InlineData("twins", "", "or orbitals = 4")]
    [InlineData("twins", "", "", "orbitals = 4")]
    [InlineData("phases", "", "Kramers pairs")]
    [InlineData("orbitals", "blocks", "leave spinors out")]
    public void Time_reversal_shows_how_to_read_a_file(string kind, string given, string warning, string keys = "")
    {
        Rng rng = new(3);
        int[] order = kind == "blocks" ? [0, 2, 1, 3] : [0, 1, 2, 3];

        // Between the orbitals of one atom a hopping is as strong to the left as to the right.
        Matrix<Complex> Drawn(bool hops)
        {
            var h = rng.Gaussian<Complex>(4, 4);
            if (hops) h += h.Transpose();
            Complex Entry(int a, int b) => kind switch
            {
                "orbitals" => h[a, b].Real,
                "twins" => a % 2 == b % 2 ? h[a & 2, b & 2].Real : 0,
                "magnet" => h[a, b],
                _ => h[a, b] + Scalar.Sign(a + b) * h[a ^ 1, b ^ 1].Conj(),
            };
            Complex Phase(int a) => Complex.FromPolarCoordinates(1, kind == "phases" ? a * a : 0);
            return Matrix<Complex>.Of(4, 4, (a, b) => Phase(a) * Entry(order[a], order[b]) / Phase(b));
        }
        var (half, next) = (Drawn(hops: false), Drawn(hops: true));
        var (own, back) = (half + half.Adjoint(), next.Adjoint());
        var text = Hr(4, ([0, 0, 0], 1, own.Data), ([1, 0, 0], 1, next.Data), ([-1, 0, 0], 1, back.Data));
        var warnings = Load(text, given == "" ? keys : $"spinors = '{given}'").Job.Warnings;
        if (warning == "") Assert.Empty(warnings);
        else Assert.Contains(warning, Assert.Single(warnings));
    }
}
