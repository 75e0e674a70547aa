using MathNet.Numerics.LinearAlgebra;

namespace Sgs.Tests.Support;

/// <summary>An exact ground state, found without the product's numerics.</summary>
internal abstract class Truth
{
    public double Energy { get; protected set; }

    public abstract double Expect(Operator value);

    /// <summary>Of so many first modes.</summary>
    public abstract double Renyi2(int modes);
}

/// <summary>
/// The ground state of a real model by Lanczos' method, a connected block of the Fock space at a time.
/// </summary>
internal sealed class SparseTruth : Truth
{
    private readonly int[] basis;
    private readonly double[] vector;
    private readonly Dictionary<int, double> amplitudes;

    public SparseTruth(Model model, Sector? sector)
    {
        Energy = double.PositiveInfinity;
        var terms = model.Hamiltonian.Terms.Select(term => (Fock.LaddersOf(term), term.Coefficient.Real)).ToArray();
        var places = new int[1 << model.Modes];
        for (var start = 0; start < places.Length; start++)
        {
            bool IsHeld(int site) => int.PopCount((start >> (2 * site)) & 3) == 1;
            if (places[start] > 0 || !Exact.Allows(sector, start) || !model.Spins.All(IsHeld)) continue;
            var (block, entries) = (new List<int> { start }, new List<(int To, int From, double Value)>());
            places[start] = 1;
            for (var from = 0; from < block.Count; from++)
            {
                var diagonal = 0.0;
                foreach (var (ladders, coefficient) in terms)
                {
                    if (Fock.Apply(ladders, block[from]) is not (var image, not 0 and var sign)) continue;
                    if (places[image] == 0) block.Add(image);
                    if (places[image] == 0) places[image] = block.Count;
                    if (image == block[from]) diagonal += sign * coefficient;
                    else entries.Add((places[image] - 1, from, sign * coefficient));
                }
                entries.Add((from, from, diagonal));
            }
            if (Lowest(block.Count, [.. entries], Energy) is var (energy, found))
                (Energy, basis, vector) = (energy, [.. block], found);
        }
        amplitudes = basis.Zip(vector).ToDictionary();
    }

    public override double Expect(Operator value) => value.Terms.Sum(term =>
    {
        var (ladders, sum) = (Fock.LaddersOf(term), 0.0);
        for (var i = 0; i < basis.Length; i++)
            if (Fock.Apply(ladders, basis[i]) is (var image, not 0 and var sign))
                sum += sign * vector[i] * (image == basis[i] ? vector[i] : amplitudes.GetValueOrDefault(image));
        return term.Coefficient.Real * sum;
    });

    public override double Renyi2(int modes)
    {
        var (mask, density) = ((1 << modes) - 1, new Dictionary<(int, int), double>());
        var firstIsSmaller = 1L << (2 * modes) <= basis.Max();
        int Kept(int state) => firstIsSmaller ? state & mask : state >> modes;
        foreach (var column in amplitudes.GroupBy(entry => firstIsSmaller ? entry.Key >> modes : entry.Key & mask))
            foreach (var (bra, x) in column)
                foreach (var (ket, y) in column)
                    density[(Kept(bra), Kept(ket))] = density.GetValueOrDefault((Kept(bra), Kept(ket))) + x * y;
        return -Math.Log(density.Values.Sum(entry => entry * entry));
    }

    /// <summary>
    /// Null if the block's lowest energy is not below a bound. The residual falls to 1e-12, far below any gap that the
    /// solver is expected to resolve.
    /// </summary>
    private static (double, double[])? Lowest(int size, (int To, int From, double Value)[] entries, double bound)
    {
        var random = new Random(1);
        List<double[]> units = [];
        var (diagonal, beside) = (new List<double>(), new List<double>());
        double[] next = [.. Enumerable.Range(0, size).Select(_ => random.NextDouble() - 0.5)];
        var norm = Math.Sqrt(Dot(next, next));
        while (true)
        {
            var unit = new double[size];
            Add(unit, 1 / norm, next);
            units.Add(unit);
            Array.Clear(next);
            foreach (var (to, from, value) in entries) next[to] += value * unit[from];
            diagonal.Add(Dot(unit, next));
            foreach (var earlier in size < 500 ? units.Concat(units) : units.TakeLast(2))
                Add(next, -Dot(earlier, next), earlier);
            beside.Add(norm = Math.Sqrt(Dot(next, next)));
            if (units.Count % 5 != 0 && norm > 1e-6) continue;
            var (energy, weights) = LowestOfChain(diagonal, beside);
            var residual = Math.Abs(weights[^1]) * norm;
            if (units.Count > 20 && residual < 1e-6 && energy > bound + 0.1) return null;
            if (residual > 1e-12 && units.Count < size) continue;
            Array.Clear(next);
            foreach (var (weight, one) in weights.Zip(units)) Add(next, weight, one);
            norm = Math.Sqrt(Dot(next, next));
            return energy < bound ? (energy, Array.ConvertAll(next, value => value / norm)) : null;
        }
    }

    /// <summary>
    /// The lowest eigenpair of a tridiagonal matrix, by bisection on its pivots and inverse iteration.
    /// </summary>
    private static (double, double[]) LowestOfChain(List<double> diagonal, List<double> beside)
    {
        var (n, high) = (diagonal.Count, diagonal.Min());
        var (low, pivots) = (high - 1e3, new double[n]);
        bool IsBelowAll(double shift)
        {
            for (var k = 0; k < n; k++)
            {
                pivots[k] = diagonal[k] - shift - (k == 0 ? 0 : beside[k - 1] * beside[k - 1] / pivots[k - 1]);
                if (pivots[k] <= 0) return false;
            }
            return true;
        }
        for (var step = 0; step < 62; step++)
            (low, high) = IsBelowAll((low + high) / 2) ? ((low + high) / 2, high) : (low, (low + high) / 2);
        IsBelowAll(low - 1e-13);
        double[] x = [.. Enumerable.Range(0, n).Select(k => Math.Pow(-1, k))];
        for (var pass = 0; pass < 4; pass++)
        {
            for (var k = 1; k < n; k++) x[k] -= beside[k - 1] / pivots[k - 1] * x[k - 1];
            for (var k = n - 1; k >= 0; k--) x[k] = (x[k] - (k + 1 < n ? beside[k] * x[k + 1] : 0)) / pivots[k];
            var norm = Math.Sqrt(Dot(x, x));
            x = Array.ConvertAll(x, value => value / norm);
        }
        return (low, x);
    }

    private static double Dot(double[] x, double[] y)
    {
        var sum = 0.0;
        for (var i = 0; i < x.Length; i++) sum += x[i] * y[i];
        return sum;
    }

    private static void Add(double[] sum, double factor, double[] x)
    {
        for (var i = 0; i < sum.Length; i++) sum[i] += factor * x[i];
    }
}

/// <summary>Free fermions in a potential for each spin, with every level below zero filled.</summary>
internal sealed class FreeTruth : Truth
{
    private readonly Matrix<double>[] seas;

    public FreeTruth(Matrix<double> up, Matrix<double> down)
    {
        var spectra = Array.ConvertAll([up, down], h => h.Evd(Symmetricity.Symmetric));
        Energy = spectra.Sum(spectrum => spectrum.EigenValues.Sum(level => Math.Min(level.Real, 0)));
        seas = Array.ConvertAll(spectra, spectrum =>
        {
            var filled =
                spectrum.EigenVectors.SubMatrix(0, up.RowCount, 0, spectrum.EigenValues.Count(e => e.Real < 0));
            return filled.TransposeAndMultiply(filled);
        });
    }

    public override double Expect(Operator value) =>
        value.Terms.Sum(term => term.Coefficient.Real * Wick(Fock.LaddersOf(term)));

    public override double Renyi2(int modes) => seas.Sum(sea =>
        sea.SubMatrix(0, modes / 2, 0, modes / 2).Evd(Symmetricity.Symmetric).EigenValues
            .Sum(n => -Math.Log(n.Real * n.Real + (1 - n.Real) * (1 - n.Real))));

    /// <summary>The terms are normal ordered, so only a creator contracts with a later annihilator.</summary>
    private double Wick(int[] ladders) => ladders.Length == 0 ? 1 : Enumerable.Range(1, ladders.Length - 1)
        .Where(j => ladders[0] % 2 == 1 && ladders[j] % 2 == 0 && ladders[0] / 2 % 2 == ladders[j] / 2 % 2)
        .Sum(j => Math.Pow(-1, j - 1) * seas[ladders[0] / 2 % 2][ladders[0] / 4, ladders[j] / 4]
            * Wick([.. ladders[1..j], .. ladders[(j + 1)..]]));
}
