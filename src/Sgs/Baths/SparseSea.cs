using Sgs.LinearAlgebra;

namespace Sgs.Baths;

/// <summary>
/// The projector (1 − sign(h − μ)) / 2 of a sparse bath: stored on the pattern of h, and solved for by columns
/// elsewhere.
/// </summary>
internal sealed class SparseSea<T> where T : unmanaged, INumberBase<T>
{
    /// <summary>The trace of the projector must be a whole number to this accuracy.</summary>
    private const double WholeCount = 1e-5;

    private readonly SparseBath<T> bath;
    private readonly double fermiLevel;
    private readonly SignQuadrature sign;
    private readonly T[] onPattern;
    private readonly Matrix<T> exact, weightedExact;

    /// <param name="bath">The bath.</param>
    /// <param name="fermiLevel">μ.</param>
    /// <param name="sign">The quadrature.</param>
    /// <param name="signOnPattern">The quadrature's sign(h − μ), which is taken over.</param>
    /// <param name="exact">Eigenvectors, among them all that are too close to μ for the quadrature.</param>
    /// <param name="corrections">What the quadrature misses of their occupations.</param>
    public SparseSea(
        SparseBath<T> bath,
        double fermiLevel,
        SignQuadrature sign,
        T[] signOnPattern,
        Matrix<T> exact,
        double[] corrections)
    {
        this.bath = bath;
        this.fermiLevel = fermiLevel;
        this.sign = sign;
        onPattern = signOnPattern;
        this.exact = exact;
        weightedExact = exact.Transpose().ScaleRows(corrections).Transpose();
        SparseMatrix<T> h = bath.Hamiltonian;
        CompensatedSum energy = default, count = default;
        for (int i = 0; i < h.Size; i++)
            for (int p = h.RowStart[i]; p < h.RowStart[i + 1]; p++)
            {
                onPattern[p] = Entry(i, h.Columns[p], onPattern[p]);
                energy.Add((h.Values[p] * onPattern[p].Conj()).Re());
                if (h.Columns[p] == i) count.Add(onPattern[p].Re());
            }
        Energy = energy.Value;
        Count = (int)Math.Round(count.Value);
        if (Math.Abs(count.Value - Count) > WholeCount)
            throw new ArithmeticException("The factorisation of the bath lost its accuracy.");
    }

    public double Energy { get; }
    public int Count { get; }

    public T[] Entries(int[] rows, int[] columns)
    {
        T[] values = new T[rows.Length];
        List<int> missing = [];
        for (int e = 0; e < rows.Length; e++)
            if (bath.Hamiltonian.Find(rows[e], columns[e]) is >= 0 and int at) values[e] = onPattern[at];
            else missing.Add(e);
        if (missing.Count == 0) return values;

        // The projector is Hermitian, so whichever index takes fewer values is solved for.
        if (missing.Select(e => rows[e]).Distinct().Count() < missing.Select(e => columns[e]).Distinct().Count())
            return Array.ConvertAll(Entries(columns, rows), Scalar.Conj);
        int[][] byColumn = [.. missing.GroupBy(e => columns[e]).Select(group => group.ToArray())];
        int[] solved = Array.ConvertAll(byColumn, group => columns[group[0]]);
        bath.SolveColumns(fermiLevel, sign.Frequencies, solved, (j, c, x) =>
        {
            double weight = sign.Weights[j] * (Scalar.IsReal<T>() ? 1 : 0.5);
            foreach (int e in byColumn[c])
                if (rows[e] < x.Length) values[e] += Scalar.From<T>(x[rows[e]]).Times(weight);
        });
        foreach (int e in missing) values[e] = Entry(rows[e], columns[e], values[e]);
        return values;
    }

    private T Entry(int i, int j, T signEntry)
    {
        T correction = exact.Columns == 0 ? T.Zero : Vectors.Dot<T>(exact.Row(j), weightedExact.Row(i));
        return ((i == j ? T.One : T.Zero) - signEntry).Times(0.5) + correction;
    }
}
