using Sgs.LinearAlgebra;
using Sgs.Operators;

namespace Sgs.Measuring;

/// <summary>The active parts of some of the model's ladder operators: a row each, over these active ones.</summary>
internal sealed record Expansion<T>(Ladder[] Ladders, Matrix<T> Rows) where T : unmanaged, INumberBase<T>
{
    /// <summary>The errors of the rows, if they were asked for.</summary>
    public Matrix<T>? Deviations { get; init; }

    /// <summary>The number of each column's active orbital; negative where it is none.</summary>
    public int[] Orbitals { get; init; } = [];

    public int[] Columns => Array.ConvertAll(Ladders, ladder => ladder.Index);

    public Expansion<T> Adjoint() => this with
    {
        Ladders = Array.ConvertAll(Ladders, ladder => ladder.Adjoint),
        Rows = Scalar.IsReal<T>() ? Rows : Rows.Conjugate(),
        Deviations = Scalar.IsReal<T>() ? Deviations : Deviations?.Conjugate(),
    };

    /// <summary>Row by row, this · matrix · right.</summary>
    public T[] Pair(Matrix<T> matrix, Expansion<T> right)
    {
        Matrix<T> part = matrix.Pick(Columns, right.Columns);
        T[] values = new T[Rows.Rows];
        if (part.LargestEntry() == 0) return values;
        Matrix<T> left = Rows * part;
        for (int i = 0; i < values.Length; i++) values[i] = Vectors.PlainDot<T>(left.Row(i), right.Rows.Row(i));
        return values;
    }

    /// <summary>
    /// Adds, for each row and each active orbital, what the deviations of that orbital change in the pair.
    /// </summary>
    public void AddChanges(Matrix<T> matrix, Expansion<T> right, Matrix<double> changes)
    {
        Matrix<T> part = matrix.Pick(Columns, right.Columns);
        if (part.LargestEntry() == 0) return;
        (Matrix<T> ofLeft, Matrix<T> ofRight) = (right.Rows * part.Transpose(), Rows * part);
        (int Left, int Right)[] alike = [.. Indices.Where(Orbitals.Length, k => Orbitals[k] >= 0).SelectMany(k =>
            Indices.Where(right.Orbitals.Length, l => right.Orbitals[l] == Orbitals[k]).Select(l => (k, l)))];
        for (int i = 0; i < Rows.Rows; i++)
        {
            Span<double> change = changes.Row(i);
            Span<T> own = Deviations!.Row(i), other = right.Deviations!.Row(i);
            Add(change, Orbitals, own, ofLeft.Row(i));
            Add(change, right.Orbitals, other, ofRight.Row(i));
            foreach ((int k, int l) in alike) change[Orbitals[k]] += (own[k] * part[k, l] * other[l]).Re();
        }

        static void Add(Span<double> change, int[] orbitals, Span<T> deviations, Span<T> slopes)
        {
            for (int k = 0; k < orbitals.Length; k++)
                if (orbitals[k] >= 0) change[orbitals[k]] += (deviations[k] * slopes[k]).Re();
        }
    }
}
