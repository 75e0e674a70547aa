using System.Runtime.CompilerServices;
using Sgs.Parallel;

namespace Sgs.LinearAlgebra;

/// <summary>The resolvent of a tridiagonal h, by continued fractions. They need no pattern and few factors.</summary>
internal sealed class ChainResolvent<T> : IResolvent<T> where T : unmanaged, INumberBase<T>
{
    /// <summary>
    /// A solution decays at least as exp(−r asinh(Im z / 2t)), and is left out where that exponent has reached this.
    /// </summary>
    private const double Decayed = 40;

    /// <summary>Smaller squares are set to zero, since subnormal numbers are slow.</summary>
    private const double Underflow = 1e-280;

    private const MethodImplOptions Hot = MethodImplOptions.AggressiveOptimization;

    private readonly SparseMatrix<T> h;
    private readonly WorkerPool pool;

    /// <summary>h[k, k], h[k, k + 1] and its square. The last link is zero.</summary>
    private readonly double[] levels, squares;
    private readonly T[] links;
    private readonly double strongestLink;

    /// <summary>The Green's function at each site of the chain from there on.</summary>
    private readonly Complex[] tails, solution;
    private Complex z;
    private int factorisedSites;

    public ChainResolvent(SparseMatrix<T> matrix, WorkerPool pool)
    {
        (h, this.pool) = (matrix, pool);
        (levels, squares, links) = (new double[h.Size], new double[h.Size], new T[h.Size]);
        for (int k = 0; k < h.Size; k++)
            for (int p = h.RowStart[k]; p < h.RowStart[k + 1]; p++)
                if (h.Columns[p] == k) levels[k] = h.Values[p].Re();
                else if (h.Columns[p] > k) (links[k], squares[k]) = (h.Values[p], h.Values[p].AbsSquared());
        strongestLink = Math.Sqrt(squares.Max());
        (tails, solution) = (new Complex[h.Size], new Complex[h.Size]);
    }

    /// <summary>Whether every entry that is stored, zero or not, is on the diagonal or next to it.</summary>
    public static bool Fits(SparseMatrix<T> h)
    {
        for (int k = 0; k < h.Size; k++)
            if (h.RowStart[k + 1] > h.RowStart[k] && h.Columns[h.RowStart[k + 1] - 1] > k + 1) return false;
        return true;
    }

    /// <summary>Sturm's count is stable on the real axis itself, if a pivot that vanishes is taken as tiny.</summary>
    [MethodImpl(Hot)]
    public int CountBelow(Complex z)
    {
        RunControl.Poll();
        (int negative, double selfEnergy) = (0, 0);
        for (int k = 0; k < levels.Length; k++)
        {
            double pivot = levels[k] - z.Real - selfEnergy;
            negative += pivot < 0 ? 1 : 0;
            selfEnergy = squares[k] / (pivot == 0 ? z.Imaginary : pivot);
        }
        return negative;
    }

    public void Factorise(Complex z) => (this.z, factorisedSites) = (z, 0);

    [MethodImpl(Hot)]
    public ReadOnlySpan<Complex> Solve(ReadOnlySpan<T> v, bool adjoint)
    {
        RunControl.Poll();
        double reach = Decayed / Math.Asinh(Math.Abs(z.Imaginary) / (2 * strongestLink));
        int sites = (int)Math.Min(levels.Length, v.Length + reach + 1);
        if (sites > factorisedSites) FindTails(sites);
        Complex Tail(int k) => adjoint ? tails[k].Conj() : tails[k];
        Span<Complex> x = solution.AsSpan(0, sites);
        Complex carried = 0;
        for (int k = v.Length - 1; k >= 0; k--)
            carried = x[k] = Tail(k) * (v[k].ToComplex() - Times(links[k], carried));
        for (int k = 1; k < sites; k++)
        {
            carried = -Tail(k) * Times(links[k - 1].Conj(), x[k - 1]);
            x[k] = k < v.Length ? x[k] + carried : carried;
            if (x[k].AbsSquared() < Underflow) x[k] = 0;
        }
        return x;
    }

    public T[] Sign(double mu, SignQuadrature sign, Action<int> factorised)
    {
        for (int j = 0; j < sign.Frequencies.Length; j++)
        {
            Factorise(new(mu, sign.Frequencies[j]));
            factorised(j);
        }
        (double[] onSites, double[] onLinks) = VectorWidth.Run<double, (double[], double[])>(
            VectorWidth.Best, new ChainSign(levels, squares, mu, sign, pool));
        T[] sum = new T[h.Values.Length];
        for (int k = 0; k < h.Size; k++)
            for (int p = h.RowStart[k]; p < h.RowStart[k + 1]; p++)
                sum[p] = h.Columns[p] == k
                    ? Scalar.From<T>(onSites[k])
                    : h.Values[p].Times(onLinks[Math.Min(k, h.Columns[p])]);
        return sum;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Complex Times(T link, Complex x) => Scalar.IsReal<T>() ? x.Times(link.Re()) : link.ToComplex() * x;

    [MethodImpl(Hot)]
    private void FindTails(int sites)
    {
        (double re, double im) = (0, 0);
        for (int k = sites - 1; k >= 0; k--)
        {
            (re, im) = (levels[k] - z.Real - squares[k] * re, z.Imaginary + squares[k] * im);
            double inverse = 1 / (re * re + im * im);
            tails[k] = new(re *= inverse, im *= inverse);
        }
        factorisedSites = sites;
    }
}
