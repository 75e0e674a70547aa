using CsCheck;
using Sgs.LinearAlgebra;

namespace Sgs.Tests;

public class PfaffianTests
{
    private static T[,] Skew<T>(int n, Func<int, int, T> upper) where T : INumberBase<T>
    {
        var a = new T[n, n];
        for (var i = 0; i < n; i++)
            for (var j = i + 1; j < n; j++) a[j, i] = -(a[i, j] = upper(i, j));
        return a;
    }

    private static double Value(double[,] a) => Pfaffian.Of(a) is var (phase, log) ? phase * Math.Exp(log) : 0;

    /// <summary>The definition, by expansion along the first row.</summary>
    private static Complex Expand(Func<int, int, Complex> a, int[] rows)
    {
        int[] Without(int j) => [.. rows[1..j], .. rows[(j + 1)..]];
        Complex Term(int j) => Scalar.Sign(j - 1) * a(rows[0], rows[j]) * Expand(a, Without(j));
        return rows.Length == 0 ? 1 : Enumerable.Range(1, rows.Length - 1).Select(Term).Aggregate(Complex.Add);
    }

    private static Gen<int[]> SmallIntegers => Gen.Int[1, 4].SelectMany(half => Gen.Int[-1, 2].Array[4 * half * half]);

    [Fact]
    public void A_block_diagonal_matrix_gives_the_product_of_its_blocks() =>
        Near.Equal(-6, Value(Skew(4, (i, j) => (i, j) switch { (0, 1) => 2.0, (2, 3) => -3.0, _ => 0 })), 1e-14);

    [Fact]
    public void Small_integer_matrices_with_zeros_square_to_their_determinants() => SmallIntegers.Sample(entries =>
    {
        var n = (int)Math.Sqrt(entries.Length);
        var a = Skew(n, (i, j) => entries[i * n + j] % 2 * (1.0 + i));
        var determinant = MathNet.Numerics.LinearAlgebra.Matrix<double>.Build.DenseOfArray(a).Determinant();
        Near.Equal(determinant, Value(a) * Value(a), 1e-9 * (1 + determinant));
        var exact = Expand((i, j) => a[i, j], Indices.Range(n));
        Near.Equal(exact, Value(a), 1e-10);
        var sparse = SparseMatrix<double>.From(Matrix<double>.Of(n, n, (i, j) => a[i, j]));
        if (exact != 0) Assert.Equal(Math.Sign(exact.Real), SparsePfaffian.Sign(sparse, Indices.Range(n).Reverse()));
    }, seed: "0N0XIzNsQ0O2", iter: 500, threads: 1);

    [Theory]
    [InlineData(1e-12)]
    [InlineData(1)]
    [InlineData(1e8)]
    public void Complex_matrices_of_any_scale_match_the_definition(double scale)
    {
        var random = new Random(1);
        var a = Skew(8, (_, _) => scale * new Complex(random.NextDouble() - 0.5, random.NextDouble() - 0.5));
        var (phase, log) = Pfaffian.Of(a);
        Near.Equal(1, phase * Math.Exp(log) / Expand((i, j) => a[i, j], Indices.Range(8)), 1e-11);
    }

    [Fact]
    public void Tiny_and_huge_entries_may_share_a_matrix()
    {
        var a = Skew(4, (i, j) => (i, j) switch
        {
            (0, 1) => 1e-12,
            (2, 3) => 1e8,
            (0, 2) => 2e-12,
            (1, 3) => 3e-12,
            _ => 0,
        });
        Near.Equal(1e-4 - 6e-24, Value(a), 1e-18);
    }

    [Fact]
    public void A_value_that_overflows_comes_back_as_its_logarithm()
    {
        // Pf(D J Dᵀ) = det D, and the matrix J with ones above the diagonal has the Pfaffian 1.
        double Factor(int i) => i == 7 ? -50 : 10 + i % 3;
        var (phase, log) = Pfaffian.Of(Skew(1000, (i, j) => Factor(i) * Factor(j)));
        Assert.Equal(-1, phase);
        Near.Equal(Enumerable.Range(0, 1000).Sum(i => Math.Log(Math.Abs(Factor(i)))), log, 1e-8);
        Assert.True(double.IsInfinity(Math.Exp(log)));
    }

    [Fact]
    public void Singular_and_odd_matrices_give_zero()
    {
        Assert.Equal((0, double.NegativeInfinity), Pfaffian.Of(Skew(6, (i, j) => i == 2 || j == 2 ? 0.0 : i + j)));
        Near.Equal(0, Value(Skew(6, (i, j) => Math.Sin(i - j))), 1e-25);
        Assert.Equal((0, double.NegativeInfinity), Pfaffian.Of(Skew(3, (_, _) => 1.0)));
    }

    [Fact]
    public void A_matrix_that_is_not_skew_is_refused() =>
        Assert.Throws<InputException>(() => Pfaffian.Of(new double[,] { { 0, 1 }, { 1, 0 } }));
}
