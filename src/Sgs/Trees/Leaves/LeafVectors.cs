using Sgs.LinearAlgebra;
using Sgs.Parallel;

namespace Sgs.Trees;

/// <summary>
/// Several states of a leaf with one charge: a row of amplitudes for each determinant. More can be added.
/// </summary>
internal sealed class LeafVectors<T>(int columns, int capacity = 8) where T : unmanaged, INumberBase<T>
{
    private readonly int pitch = Panel<T>.Padded(columns);
    private T[] data = new T[capacity * Panel<T>.Padded(columns)];

    public DeterminantSet Determinants { get; } = new(capacity);
    public int Count => Determinants.Count;
    public Panel<T> Amplitudes => new(data, 0, Count, columns, pitch);

    public static LeafVectors<T> Of(DeterminantSet determinants, Panel<T> amplitudes)
    {
        LeafVectors<T> vectors = new(amplitudes.Columns, determinants.Count + determinants.Count / 2);
        foreach (Determinant determinant in determinants.Members) vectors.Add(determinant);
        amplitudes.CopyTo(vectors.Amplitudes);
        return vectors;
    }

    /// <summary>With its padding. It is valid until another determinant is added.</summary>
    public Span<T> Row(int index) => data.AsSpan(index * pitch, pitch);

    /// <summary>The number of a determinant's row, which is zero if it is new.</summary>
    public int Add(in Determinant determinant)
    {
        int index = Determinants.Add(determinant);
        if (Count * pitch > data.Length) Array.Resize(ref data, checked(2 * Count * pitch));
        return index;
    }

    /// <summary>Adds an operator's image of other states, but for contributions below a weight.</summary>
    /// <param name="applied">The operator.</param>
    /// <param name="sign">Multiplies it.</param>
    /// <param name="determinants">The rows of the states.</param>
    /// <param name="amplitudes">The states.</param>
    /// <param name="negligible">The weight.</param>
    /// <param name="omitted">Determinants whose part of the image is not wanted.</param>
    public void AddImage(
        LeafOperator<T> applied,
        int sign,
        DeterminantSet determinants,
        Panel<T> amplitudes,
        double negligible,
        DeterminantSet? omitted = null)
    {
        Image<T>[] images = applied.NewImages();
        for (int row = 0; row < determinants.Count; row++)
        {
            double weight = amplitudes.Weight(row);
            if (weight == 0) continue;
            int count = applied.Apply(determinants[row], negligible / weight, images);
            foreach (ref readonly Image<T> image in images.AsSpan(0, count))
            {
                if (omitted is not null && omitted.Find(image.Determinant) != DeterminantSet.Absent) continue;
                Vectors.AddScaled<T>(image.Value.Times(sign), amplitudes.PaddedRow(row), Row(Add(image.Determinant)));
            }
        }
        RunControl.Poll();
    }

    /// <summary>The rows above a weight.</summary>
    public LeafVectors<T> Heavier(double negligible)
    {
        LeafVectors<T> heavy = new(columns, Count + 1);
        for (int row = 0; row < Count; row++)
            if (Vectors.SquaredNorm(Row(row)) > negligible) Row(row).CopyTo(heavy.Row(heavy.Add(Determinants[row])));
        return heavy;
    }

    /// <summary>Copies the rows that a set of determinants has into a panel over that set.</summary>
    public void CopyTo(DeterminantSet determinants, Panel<T> amplitudes)
    {
        for (int row = 0; row < determinants.Count; row++)
        {
            int own = Determinants.Find(determinants[row]);
            if (own != DeterminantSet.Absent) Row(own).CopyTo(amplitudes.PaddedRow(row));
        }
    }
}
