using Sgs.LinearAlgebra;

namespace Sgs.Trees;

/// <summary>Orthonormal vectors at the centre, and H − energy among them.</summary>
internal sealed class RitzSpace<T>(Centre<T> centre, BlockMatrix<T> layout, double energy)
    where T : unmanaged, INumberBase<T>
{
    private readonly double[] diagonal = centre.Diagonal(layout);
    private readonly List<T[]> basis = [], columns = [];

    public int Count => basis.Count;

    /// <summary>States that the space is kept orthogonal to.</summary>
    public List<T[]> Excluded { get; init; } = [];

    /// <summary>Adds what is new in a vector, and returns the image of that; null if nothing is.</summary>
    public T[]? Add(T[] vector)
    {
        T[] unit = [.. vector];
        List<T[]> known = [.. Excluded, .. basis];
        if (!Davidson.Orthonormalise(unit, known)) return null;

        // What one pass leaves would grow from power to power of H.
        Davidson.Orthonormalise(unit, known);
        basis.Add(unit);
        T[] image = centre.Apply(layout.With(unit), diagonal, energy);
        columns.Add(Project(image));
        return image;
    }

    public T[] Project(T[] vector) => [.. basis.Select(unit => Vectors.Dot<T>(unit, vector))];

    public T[] Combine(T[] weights) => Davidson.Combine(basis, weights);

    public (double[] Energies, Matrix<T> Vectors) Diagonalise() =>
        HermitianEigen.Decompose(Matrix<T>.Of(Count, Count, (i, j) => i <= j ? columns[j][i] : columns[i][j].Conj()));
}
