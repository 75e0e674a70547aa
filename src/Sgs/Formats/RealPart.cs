using Sgs.LinearAlgebra;

namespace Sgs.Formats;

/// <summary>
/// Holds the real part of a table on the real axis against the one that its imaginary part gives, by the relation of
/// Kramers and Kronig. Only the imaginary part is solved with, so what the real one says beyond that is lost.
/// </summary>
internal static class RealPart
{
    public const string Swapped = "the columns of Re Delta and Im Delta are swapped; the real part must come first";

    /// <summary>
    /// The two may differ by the first share of Δ, and by up to the second more where the table's steps explain that.
    /// </summary>
    private const double Tolerated = 0.02, OfSteps = 0.04;

    /// <summary>An excess that lies within this factor of its usual size at the Fermi level is a shift.</summary>
    private const double LikeShift = 3;

    /// <summary>A part below this share of the other is rounding, even in single precision.</summary>
    private const double Rounding = 1e-7;

    /// <summary>The two are compared at so many frequencies, of which the median counts: edges are singular.</summary>
    private const int Probes = 31;

    /// <summary>Minus the anti-Hermitian part.</summary>
    public static Matrix<Complex> Gamma(Matrix<Complex> delta) =>
        Matrix<Complex>.Of(delta.Rows, delta.Rows, (a, b) => new Complex(
            0 - (delta[a, b].Imaginary + delta[b, a].Imaginary) / 2,
            a == b ? 0 : (delta[a, b].Real - delta[b, a].Real) / 2));

    /// <summary>Warns of a contradiction, and refuses one that an exchange of the two parts removes.</summary>
    public static void Check(NumberTable table, BathSamples delta, Action<string> warn)
    {
        bool isCausal = IsCausal(delta);
        Excess? excess = isCausal ? Contradiction(delta) : null;
        if (isCausal && excess is null) return;
        static Matrix<Complex> Swap(Matrix<Complex> value) =>
            new(value.Rows, value.Rows, [.. value.Data.Select(entry => new Complex(entry.Imaginary, entry.Real))]);
        BathSamples swapped = delta with { Values = Array.ConvertAll(delta.Values, Swap) };
        bool hasWeight = swapped.Values.Any(value => value.Trace().Imaginary < 0) && !LiesInGap(delta);
        if (hasWeight && IsCausal(swapped) && (!isCausal || Contradiction(swapped) is null))
            throw table.Fault(0, Swapped);
        if (excess is not var (usual, atZero)) return;
        bool isShift = Math.Abs(atZero) > usual / LikeShift && Math.Abs(atZero) < usual * LikeShift;
        warn($"{table.Path}: the real part contradicts Im Delta by the Kramers-Kronig relation, by about {usual:G2}; "
            + "a band outside the table, a constant in Delta or a peak between its rows does that. Only Im Delta is "
            + "used, so extend or refine the table"
            + (isShift ? $"; adding {atZero:G3} to eps_d makes up for it near the Fermi level" : ""));
    }

    /// <summary>Where there is no weight, Re Δ falls.</summary>
    private static bool LiesInGap(BathSamples delta)
    {
        Complex[] trace = Array.ConvertAll(delta.Values, value => value.Trace());
        return trace.All(value => Math.Abs(value.Imaginary) <= Rounding * value.Magnitude)
            && trace.Zip(trace.Skip(1)).All(pair => pair.Second.Real < pair.First.Real);
    }

    private static bool IsCausal(BathSamples delta)
    {
        double[] diagonal =
            [.. delta.Values.SelectMany(value => Indices.Range(value.Rows).Select(a => -value[a, a].Imaginary))];
        return diagonal.Min() >= -Rounding * diagonal.Max();
    }

    /// <summary>That of the first element that has too large a one.</summary>
    private static Excess? Contradiction(BathSamples delta)
    {
        (double[] omega, Matrix<Complex>[] values) = delta;
        int n = values[0].Rows;
        Complex Given(int row, int e) => (values[row].Data[e] + values[row][e % n, e / n].Conj()) / 2;
        int[] inner = [.. Indices.Range(Math.Max(omega.Length - 2, 0), 1).Where(row => values[row].Data.All(IsNumber))];
        double noise = Rounding * values.Max(value => value.Data.Max(entry => Math.Abs(entry.Imaginary)));
        int[] elements = Indices.Where(n * n, e => inner.Any(row => Given(row, e).Magnitude > noise));
        if (elements is []) return null;

        int Nearest(double frequency) => inner.MinBy(row => Math.Abs(omega[row] - frequency));
        double Spread(int k) => double.Lerp(omega[0], omega[^1], (k + 0.5) / Probes);
        int[] probes = Array.ConvertAll(Indices.Range(Probes), k => Nearest(Spread(k)));
        Band band = new(omega, Array.ConvertAll(values, Gamma));
        int[] alternate = Indices.Where(omega.Length, row => row % 2 == 0 || row == omega.Length - 1);
        Band coarse = new([.. alternate.Select(row => omega[row])], [.. alternate.Select(row => band.Gammas[row])]);
        Matrix<Complex> Implied(Band own, int row)
        {
            Matrix<Complex> whole = own.At(omega[row]);
            return 0.5 * (whole + whole.Adjoint());
        }
        Matrix<Complex>[] fine = Array.ConvertAll(probes, row => Implied(band, row));
        Matrix<Complex>[] rough = Array.ConvertAll(probes, row => Implied(coarse, row));

        double Median(Func<int, Complex> at) =>
            Indices.Range(Probes).Select(k => at(k).Magnitude).Order().ElementAt(Probes / 2);
        double SizeOf(int a) => Median(k => new Complex(fine[k][a, a].Real, band.Gammas[probes[k]][a, a].Real));
        foreach (int e in elements.OrderBy(e => e / n != e % n))
        {
            // What every second row changes stands for the error of joining the rows by straight lines.
            double size = Math.Sqrt(SizeOf(e / n) * SizeOf(e % n));
            double ofSteps = Math.Min(Median(k => rough[k].Data[e] - fine[k].Data[e]), OfSteps * size);
            double usual = Median(k => Given(probes[k], e) - fine[k].Data[e]);
            if (usual <= Tolerated * size + ofSteps + noise) continue;
            return new(usual, e / n == e % n ? (Given(Nearest(0), e) - Implied(band, Nearest(0)).Data[e]).Real : 0);
        }
        return null;
    }

    private static bool IsNumber(Complex entry) => !Complex.IsNaN(entry);

    /// <summary>By how much a real part exceeds the implied one: its median size, and at the Fermi level.</summary>
    private sealed record Excess(double Usual, double AtZero);
}
