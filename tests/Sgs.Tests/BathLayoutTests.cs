using Sgs.Formats;
using Sgs.LinearAlgebra;
using static Sgs.Formats.BathAxis;

namespace Sgs.Tests;

/// <summary>Each layout as the code that it is named after writes it, with elements that all differ.</summary>
public sealed class BathLayoutTests : IDisposable
{
    private const double Beta = 10;
    private const int Points = 12;

    /// <summary>The modes 2 orbital + spin in the order of another code's flavours.</summary>
    private static readonly int[] InTurn = [0, 1, 2, 3], UpFirst = [0, 2, 1, 3], DownThenUp = [1, 0, 3, 2];

    private static readonly int[] Slices = Indices.Range(Points);
    private static readonly Matrix<Complex> Couplings = new Rng(1).Gaussian<Complex>(4, 3);
    private static readonly double[] Levels = [-0.7, 0.1, 0.9];
    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    private static double Omega(int n) => (2 * n + 1) * Math.PI / Beta;

    private static double Tau(int slice) => Beta * slice / (Points - 1);

    private static Complex Sum(int a, int b, Func<double, Complex> factor) => Indices.Range(Levels.Length)
        .Select(k => Couplings[a, k] * Couplings[b, k].Conj() * factor(Levels[k])).Aggregate(Complex.Add);

    private static Complex Delta(int a, int b, int n) => Sum(a, b, energy => 1 / new Complex(-energy, Omega(n)));

    private static Complex InTime(int a, int b, int slice) =>
        Sum(a, b, energy => -Math.Exp(-energy * Tau(slice)) / (1 + Math.Exp(-Beta * energy)));

    private static double[] Parts(params IEnumerable<Complex> values) =>
        [.. values.SelectMany(value => new[] { value.Real, value.Imaginary })];

    private static IEnumerable<(int A, int B)> Pairs(int[] order) => order.SelectMany(_ => order, (a, b) => (a, b));

    private static IEnumerable<double[]> Rows(Func<int, IEnumerable<double>> row) =>
        Slices.Select(n => row(n).ToArray());

    private BathSamples Read(BathAxis axis, BathLayout layout, IEnumerable<double[]> rows, double? beta, int count = 2)
    {
        var file = DataFile.Read(scratch.WriteTable("delta.dat", rows));
        BathForm form = new(axis, count, layout, beta);
        return axis == Time ? BathTable.ReadTimes(file, form) : BathTable.ReadMatsubara(file, form, Assert.Fail);
    }

    private void Holds(
        BathAxis axis, BathLayout layout, Func<int, int, bool> has, IEnumerable<double[]> rows, double? beta = null)
    {
        var read = Read(axis, layout, rows, axis == Time ? Beta : beta);
        Func<int, int, int, Complex> element = axis == Time ? InTime : Delta;
        foreach (var n in Slices)
        {
            var expected = Matrix<Complex>.Of(4, 4, (a, b) => has(a, b) ? element(a, b, n) : 0);
            Near.Equal(axis == Time ? Tau(n) : Omega(n), read.Points[n], 1e-12);
            Near.Equal(0, (read.Values[n] - expected).Norm(), 1e-12);
        }
    }

    private static bool Diagonal(int a, int b) => a == b;

    private static bool All(int a, int b) => true;

    [Fact]
    public void Our_own_layouts_have_up_and_down_of_each_orbital_in_turn()
    {
        Holds(Matsubara, BathLayout.Spins, Diagonal,
            Rows(n => [Omega(n), .. Parts(InTurn.Select(a => Delta(a, a, n)))]));
        Holds(Time, BathLayout.Spins, Diagonal, Rows(n => [n, .. InTurn.Select(a => InTime(a, a, n).Real)]));
        Holds(Time, BathLayout.Spins, Diagonal, Rows(n => [Tau(n), .. Parts(InTurn.Select(a => InTime(a, a, n)))]));
        Holds(Matsubara, BathLayout.Matrix, All,
            Rows(n => [Omega(n), .. Parts(Pairs(InTurn).Select(e => Delta(e.A, e.B, n)))]));
        Holds(Time, BathLayout.Matrix, All,
            Rows(n => [n + 1, .. Parts(Pairs(InTurn).Select(e => InTime(e.A, e.B, n)))]));
    }

    /// <summary>Its solver takes F_ab(iω) = Δ_ba(−iω) and F_ab(τ) = −Δ_ba(β − τ).</summary>
    [Fact]
    public void W2dynamics_has_the_propagator_of_a_hole_with_down_before_up()
    {
        static Complex F(int a, int b, int n) => Delta(DownThenUp[b], DownThenUp[a], -n - 1);
        static Complex FInTime(int a, int b, int n) => -InTime(DownThenUp[b], DownThenUp[a], Points - 1 - n);
        const BathLayout Layout = BathLayout.W2dynamics;
        Holds(Matsubara, Layout, Diagonal, Rows(n => [Omega(n), .. Parts(InTurn.Select(a => F(a, a, n)))]));
        Holds(Time, Layout, Diagonal, Rows(n => [Tau(n), .. InTurn.Select(a => FInTime(a, a, n).Real)]));
        Holds(Matsubara, Layout, All,
            from e in Pairs(InTurn)
            from n in Indices.Range(2 * Points, -Points)
            select (double[])[e.A, e.B, Omega(n), .. Parts(F(e.A, e.B, n))]);
        Holds(Time, Layout, All,
            Pairs(InTurn).SelectMany(e => Rows(n => [e.A, e.B, Tau(n), .. Parts(FInTime(e.A, e.B, n))])));
    }

    [Fact]
    public void DCore_gives_its_solvers_the_spins_in_turn_and_saves_them_in_blocks()
    {
        const BathLayout Layout = BathLayout.Dcore;
        var bare = Rows(n => Parts(InTurn.Select(a => Delta(a, a, n))));
        Holds(Matsubara, Layout, Diagonal, bare, Beta);
        Holds(Time, Layout, Diagonal, Rows(n => [n, .. InTurn.Select(a => InTime(a, a, n).Real)]));
        Holds(Time, Layout, All,
            from n in Slices
            from e in Pairs(InTurn)
            select (double[])[n, e.A, e.B, .. Parts(InTime(e.A, e.B, n))]);
        IEnumerable<double[]> Saved(IEnumerable<(int A, int B)> pairs) =>
            Rows(n => [Omega(n), .. Parts(pairs.Select(e => Delta(e.A, e.B, n)))]);
        Holds(Matsubara, Layout, (a, b) => a % 2 == b % 2, Saved([.. Pairs([0, 2]), .. Pairs([1, 3])]));
        Holds(Matsubara, Layout, All, Saved(Pairs(UpFirst)));

        Refusal.Names("set orbitals = 2", () => Read(Matsubara, Layout, bare, Beta, count: 1));
        Refusal.Names("needs beta", () => Read(Matsubara, Layout, bare, null));
        Refusal.Names("layout = \"dcore\"", () => Read(Matsubara, BathLayout.Spins, bare, Beta));
    }

    [Fact]
    public void IQIST_has_a_block_for_each_flavour_with_all_of_spin_up_first()
    {
        const BathLayout Layout = BathLayout.Iqist;
        double[][] rows =
            [.. UpFirst.SelectMany((a, k) => Rows(n => [k + 1, Omega(n), .. Parts(Delta(a, a, n)), 0, 0]))];
        var times = UpFirst.SelectMany((a, k) => Rows(n => [k + 1, n + 1, Tau(n), InTime(a, a, n).Real, 0]));
        Holds(Matsubara, Layout, Diagonal, rows);
        Holds(Time, Layout, Diagonal, times);

        Refusal.Names("set orbitals = 2", () => Read(Matsubara, Layout, rows, null, count: 1));
        Refusal.Names("the same frequencies", () => Read(Matsubara, Layout, rows[..^1], null));
        Refusal.Names("bath = \"tau\"", () => Read(Matsubara, Layout, times, null));
        Refusal.Names("layout = \"iqist\"", () => Read(Matsubara, BathLayout.Spins, rows, null));
    }
}
