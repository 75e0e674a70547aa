using Sgs.LinearAlgebra;

namespace Sgs.SelfConsistency;

/// <summary>A line of a mesh: its weight, and a row of n² numbers for each term of H along it.</summary>
internal readonly record struct MeshLine(double Weight, Memory<Complex> Terms);

/// <summary>Points in lines. At point j of a line, H = Σ_r Factors[r, j] Terms[r].</summary>
/// <param name="Planes">The sets of lines.</param>
/// <param name="LinesOf">Those of a plane.</param>
/// <param name="Factors">A row for each term, and a column for each point of a line.</param>
/// <param name="Weights">Those of the points of a line.</param>
internal sealed record Mesh(
    int Planes, Func<int, IEnumerable<MeshLine>> LinesOf, Matrix<Complex> Factors, double[] Weights);

/// <summary>
/// What a lattice is integrated over. Its meshes form a ladder, on which each has √2 times the points of the one before
/// along an axis.
/// </summary>
internal interface IZone
{
    /// <summary>The rows of H.</summary>
    int Size { get; }

    /// <summary>Whether H(−k) is the transpose of H(k), so that half a mesh tells the sum of a symmetric ζ.</summary>
    bool IsReal { get; }

    /// <summary>The finest mesh. The coarsest is 0.</summary>
    int Finest { get; }

    /// <summary>The finest on the real axis, which has many more frequencies.</summary>
    int FinestOnRealAxis { get; }

    /// <summary>The least distance from the real axis at which that mesh leaves no ripples.</summary>
    double Broadening { get; }

    /// <summary>At a distance η from the real axis, the error of a mesh falls as exp(−η / spacing).</summary>
    double Spacing(int mesh);

    /// <summary>A mesh, or with doubled weights the half of it that has one of k and −k.</summary>
    Mesh At(int mesh, bool isHalved);
}
