using CsCheck;
using Sgs.LinearAlgebra;

namespace Sgs.Tests;

public class PanelTests
{
    private static void Check<T>(int rows, int depth, int columns) where T : unmanaged, INumberBase<T>
    {
        var rng = new Rng(1);
        var (a, b, c) = (rng.Gaussian<T>(rows, depth), rng.Gaussian<T>(depth, columns), rng.Gaussian<T>(rows, columns));
        T Sum(int i, int j) => Enumerable.Range(0, depth).Aggregate(T.Zero, (sum, k) => sum + a[i, k] * b[k, j]);
        var expected = Matrix<T>.Of(rows, columns, Sum);
        var result = Panel<T>.Of(c);
        PanelProduct.Add(result, -2, Panel<T>.Of(a), Panel<T>.Of(b));
        Near.Equal(0, (result.ToMatrix() - c + 2 * expected).Norm(), 1e-11);
        Near.Equal(0, (Panel<T>.Of(a.Adjoint()).AdjointTimes(Panel<T>.Of(b)).ToMatrix() - expected).Norm(), 1e-11);
    }

    [Fact]
    public void Every_shape_of_tile_gives_the_product() =>
        Gen.Select(Gen.Int[1, 9], Gen.Int[1, 6].Select(k => k * k * k), Gen.Int[1, 45]).Sample((rows, depth, columns) =>
        {
            Check<double>(rows, depth, columns);
            Check<Complex>(rows, depth, columns);
        }, seed: "0N0XIzNsQ0O2", iter: 400, threads: 1);
}
