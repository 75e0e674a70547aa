using Sgs.LinearAlgebra;

namespace Sgs.Trees;

/// <summary>A determinant that an operator makes of another, with the matrix element.</summary>
internal readonly record struct Image<T>(Determinant Determinant, T Value);

/// <summary>An operator on all determinants of a leaf's present orbitals.</summary>
internal abstract class LeafOperator<T> where T : unmanaged, INumberBase<T>
{
    /// <summary>Room for the images of any determinant.</summary>
    public abstract Image<T>[] NewImages();

    /// <summary>Lists the images whose squared matrix element is above a threshold, and returns their number.</summary>
    public abstract int Apply(in Determinant determinant, double threshold, Image<T>[] images);
}

/// <summary>Σ u_p b_p, or Σ u_p b†_p.</summary>
internal sealed class LadderSum<T>(T[] coefficients, bool creates) : LeafOperator<T> where T : unmanaged, INumberBase<T>
{
    private readonly int[] present = Indices.Where(coefficients.Length, p => !T.IsZero(coefficients[p]));

    public LadderSum<T> Adjoint() => new(Array.ConvertAll(coefficients, Scalar.Conj), !creates);

    public override Image<T>[] NewImages() => new Image<T>[present.Length];

    /// <summary>Every image is written and only those that exist are counted, which spares a branch.</summary>
    public override int Apply(in Determinant determinant, double threshold, Image<T>[] images)
    {
        int count = 0;
        foreach (int p in present)
        {
            images[count] = new(determinant.Flip(p), coefficients[p].Times(determinant.SignAt(p)));
            count += (determinant.Has(p) != creates) & (coefficients[p].AbsSquared() > threshold) ? 1 : 0;
        }
        return count;
    }
}

/// <summary>constant + Σ h_pq b†_p b_q.</summary>
internal sealed class OneBodyOperator<T> : LeafOperator<T> where T : unmanaged, INumberBase<T>
{
    private readonly T constant;

    /// <summary>
    /// For each q the other p, by descending size of h_pq, so that a search for large ones ends early.
    /// </summary>
    private readonly int[][] targets;
    private readonly double[][] sizes;
    private readonly T[][] values;

    public OneBodyOperator(Matrix<T> matrix, T constant)
    {
        Matrix = matrix;
        this.constant = constant;
        int n = matrix.Rows;
        targets = new int[n][];
        sizes = new double[n][];
        values = new T[n][];
        for (int q = 0; q < n; q++)
        {
            targets[q] = Indices.Where(n, p => p != q);
            sizes[q] = Array.ConvertAll(targets[q], p => matrix[p, q].AbsSquared());
            Array.Sort(sizes[q], targets[q]);
            values[q] = Array.ConvertAll(targets[q], p => matrix[p, q]);
        }
    }

    public Matrix<T> Matrix { get; }

    public T Diagonal(in Determinant determinant)
    {
        T sum = constant;
        for (int p = 0; p < Matrix.Rows; p++)
            if (determinant.Has(p)) sum += Matrix[p, p];
        return sum;
    }

    public override Image<T>[] NewImages() => new Image<T>[Matrix.Data.Length / 4 + 1];

    public override int Apply(in Determinant determinant, double threshold, Image<T>[] images)
    {
        int count = 0;
        T diagonal = constant;
        for (int q = 0; q < targets.Length; q++)
        {
            if (!determinant.Has(q)) continue;
            diagonal += Matrix[q, q];
            Determinant fewer = determinant.Flip(q);
            int sign = determinant.SignAt(q);
            double[] size = sizes[q];
            int[] target = targets[q];
            for (int k = size.Length - 1; k >= 0 && size[k] > threshold; k--)
            {
                int p = target[k];
                images[count] = new(fewer.Flip(p), values[q][k].Times(sign * fewer.SignAt(p)));
                count += fewer.Has(p) ? 0 : 1;
            }
        }
        if (diagonal.AbsSquared() > threshold) images[count++] = new(determinant, diagonal);
        return count;
    }
}

/// <summary>Words on a leaf whose ports are its modes.</summary>
internal sealed class WordSum<T>(WordTerm<T>[] terms, double density) : LeafOperator<T>
    where T : unmanaged, INumberBase<T>
{
    public override Image<T>[] NewImages() => new Image<T>[terms.Length];

    public override int Apply(in Determinant determinant, double threshold, Image<T>[] images)
    {
        int count = 0;
        foreach ((Word word, T coefficient) in terms)
        {
            Determinant image = determinant;
            double factor = 1;
            foreach (Letter letter in Enumerable.Reverse(word.Letters))
            {
                bool filled = image.Has(letter.Port);
                if (!letter.IsOdd) factor *= (filled ? 1 : 0) - density;
                else factor *= filled == (letter.Kind == LetterKind.Create) ? 0 : image.SignAt(letter.Port);
                if (letter.IsOdd) image = image.Flip(letter.Port);
            }
            if (coefficient.Times(factor).AbsSquared() > threshold)
                images[count++] = new(image, coefficient.Times(factor));
        }
        return count;
    }
}
