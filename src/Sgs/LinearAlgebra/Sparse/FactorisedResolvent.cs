using System.Runtime.CompilerServices;
using Sgs.Parallel;

namespace Sgs.LinearAlgebra;

/// <summary>
/// (h − z)⁻¹ of a sparse Hermitian h, through h − z = L D U. The imaginary part of z keeps every pivot away from zero,
/// so no rows are exchanged and the factors keep one symmetric pattern. That lets entries of the inverse be had at the
/// cost of the factorisation.
/// </summary>
internal sealed class FactorisedResolvent<T> : IResolvent<T> where T : unmanaged, INumberBase<T>
{
    /// <summary>
    /// A solution that has decayed this far is set to zero: subnormal numbers are slow, and short vectors save memory.
    /// </summary>
    private const double Negligible = 1e-22;

    /// <summary>Squares below these shares are flushed within the forward and the backward pass already.</summary>
    private const double ForwardUnderflow = 1e-40, BackwardUnderflow = 1e-120;

    private readonly SparseMatrix<T> h;
    private readonly EliminationPattern pattern;
    private readonly int[] slots;
    private readonly Complex[] lower, upper, inversePivot;
    private readonly Complex[] columnSum, rowSum, work, solution;

    public FactorisedResolvent(SparseMatrix<T> matrix, EliminationPattern order)
    {
        (h, pattern) = (matrix, order);
        lower = new Complex[pattern.Below.Length];
        upper = Scalar.IsReal<T>() ? lower : new Complex[lower.Length];
        inversePivot = new Complex[h.Size];
        int longest = 0;
        slots = new int[h.Values.Length];
        for (int i = 0; i < h.Size; i++)
        {
            longest = Math.Max(longest, pattern.Start[i + 1] - pattern.Start[i]);
            for (int p = h.RowStart[i]; p < h.RowStart[i + 1]; p++)
                if (h.Columns[p] != i) slots[p] = pattern.Find(pattern.Position[i], pattern.Position[h.Columns[p]]);
        }
        columnSum = new Complex[longest];
        rowSum = new Complex[longest];
        (work, solution) = (new Complex[h.Size], new Complex[h.Size]);
    }

    public void Factorise(Complex z) => CountBelow(z);

    public T[] Sign(double mu, SignQuadrature sign, Action<int> factorised)
    {
        T[] sum = new T[h.Values.Length];
        for (int j = 0; j < sign.Frequencies.Length; j++)
        {
            Factorise(new(mu, sign.Frequencies[j]));
            factorised(j);
            AddHermitianPart(sign.Weights[j], sum);
        }
        return sum;
    }

    /// <summary>Factorises, and counts the pivots that have a negative real part.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public int CountBelow(Complex z)
    {
        int[] start = pattern.Start;
        int[] below = pattern.Below;
        int[] position = pattern.Position;
        RunControl.Poll();
        Array.Clear(lower);
        Array.Clear(upper);
        Array.Fill(inversePivot, -z);
        for (int i = 0; i < h.Size; i++)
            for (int p = h.RowStart[i]; p < h.RowStart[i + 1]; p++)
                if (h.Columns[p] == i) inversePivot[position[i]] += h.Values[p].Re();
                else (position[i] > position[h.Columns[p]] ? lower : upper)[slots[p]] = h.Values[p].ToComplex();
        int negative = 0;
        for (int k = 0; k < h.Size; k++)
        {
            if (inversePivot[k].Real < 0) negative++;
            Complex inverse = inversePivot[k] = inversePivot[k].Conj().Times(1 / inversePivot[k].AbsSquared());
            for (int p = start[k], end = start[k + 1]; p < end; p++)
            {
                Complex l = lower[p] * inverse, u = upper[p] * inverse;
                inversePivot[below[p]] -= l * upper[p];
                for (int q = p + 1, at = start[below[p]], run; q < end; q += run, at += run)
                {
                    run = Match(q, end, ref at);
                    Vectors.AddScaled(-u, lower.AsSpan(q, run), lower.AsSpan(at));
                    if (!Scalar.IsReal<T>()) Vectors.AddScaled(-l, upper.AsSpan(q, run), upper.AsSpan(at));
                }
                (lower[p], upper[p]) = (l, u);
            }
        }
        return negative;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public ReadOnlySpan<Complex> Solve(ReadOnlySpan<T> v, bool adjoint)
    {
        (Complex[] work, Complex[] x) = (this.work, solution);
        int[] start = pattern.Start, below = pattern.Below;
        Complex[] forward = adjoint ? upper : lower;
        Complex[] backward = adjoint ? lower : upper;
        double floor = Negligible * Negligible * Vectors.Dot(v, v).Re();
        Array.Clear(work);
        for (int i = 0; i < v.Length; i++) work[pattern.Position[i]] = (adjoint ? v[i].Conj() : v[i]).ToComplex();
        double largest = 0;
        for (int k = 0; k < h.Size; k++)
        {
            Complex value = work[k].AbsSquared() < floor * ForwardUnderflow ? default : work[k];
            for (int p = start[k]; p < start[k + 1]; p++) work[below[p]] -= forward[p] * value;
            work[k] = value * inversePivot[k];
        }
        for (int k = h.Size - 1; k >= 0; k--)
        {
            Complex value = work[k];
            for (int p = start[k]; p < start[k + 1]; p++) value -= backward[p] * work[below[p]];
            largest = Math.Max(largest, value.AbsSquared());
            work[k] = value.AbsSquared() < largest * BackwardUnderflow ? default : value;
        }
        floor = Negligible * Negligible * largest;
        for (int k = 0; k < h.Size; k++)
            x[pattern.Order[k]] = work[k].AbsSquared() < floor ? default : adjoint ? work[k].Conj() : work[k];
        return x;
    }

    /// <summary>
    /// Adds weight · (G + G†) / 2, with G = (h − z)⁻¹, to <paramref name="sum"/> on the pattern of h, by Takahashi's
    /// recurrence. The factors are used up.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AddHermitianPart(double weight, T[] sum)
    {
        int[] start = pattern.Start;
        int[] below = pattern.Below;
        int[] position = pattern.Position;
        for (int k = h.Size - 1; k >= 0; k--)
        {
            int first = start[k], count = start[k + 1] - first;
            for (int a = 0; a < count; a++)
            {
                Complex diagonal = inversePivot[below[first + a]];
                columnSum[a] = diagonal * lower[first + a];
                rowSum[a] = diagonal * upper[first + a];
            }
            for (int a = 0; a < count; a++)
                for (int b = a + 1, at = start[below[first + a]], run; b < count; b += run, at += run)
                {
                    run = Match(first + b, first + count, ref at);
                    Vectors.AddScaled(lower[first + a], lower.AsSpan(at, run), columnSum.AsSpan(b));
                    columnSum[a] += Vectors.PlainDot<Complex>(upper.AsSpan(at, run), lower.AsSpan(first + b));
                    if (Scalar.IsReal<T>()) continue;
                    rowSum[a] += Vectors.PlainDot<Complex>(lower.AsSpan(at, run), upper.AsSpan(first + b));
                    Vectors.AddScaled(upper[first + a], upper.AsSpan(at, run), rowSum.AsSpan(b));
                }
            for (int a = 0; a < count; a++)
            {
                inversePivot[k] += upper[first + a] * columnSum[a];
                upper[first + a] = -rowSum[a];
                lower[first + a] = -columnSum[a];
            }
        }
        for (int i = 0; i < h.Size; i++)
            for (int p = h.RowStart[i]; p < h.RowStart[i + 1]; p++)
            {
                if (h.Columns[p] == i)
                {
                    sum[p] += Scalar.From<T>(weight * inversePivot[position[i]].Real);
                    continue;
                }
                T entry = Scalar.From<T>((lower[slots[p]] + upper[slots[p]].Conj()).Times(weight / 2));
                sum[p] += position[i] > position[h.Columns[p]] ? entry : entry.Conj();
            }
    }

    /// <summary>
    /// Advances <paramref name="at"/> to the row of entry <paramref name="from"/> in a later column, and returns for
    /// how long the two then run together.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int Match(int from, int end, ref int at)
    {
        int[] below = pattern.Below;
        while (below[at] != below[from]) at++;
        bool sameToTheEnd = below[at + end - from - 1] == below[end - 1];
        return sameToTheEnd ? end - from : below.AsSpan(from, end - from).CommonPrefixLength(below.AsSpan(at));
    }
}
