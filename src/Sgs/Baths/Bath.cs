using Sgs.LinearAlgebra;
using Sgs.Parallel;

namespace Sgs.Baths;

/// <summary>
/// The quadratic Hamiltonian of the modes outside the impurity. With pairing it is the Nambu matrix, indexed by ladder
/// operators.
/// </summary>
internal abstract class Bath<T>(SparseMatrix<T> hamiltonian, bool paired, double scale)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>Up to this size a full diagonalisation is faster than the resolvents.</summary>
    protected const int AlwaysDense = 100;

    /// <summary>A matrix with more than this share of its entries fills in completely when it is factorised.</summary>
    private const double DenseShare = 0.1;

    /// <summary>Levels closer than this share of the scale differ by rounding alone.</summary>
    public const double Degenerate = 1e-13;

    /// <summary>With pairing the eigenvectors at ±ε mix by rounding / ε, and mixed ones are no fermions.</summary>
    private const double DegenerateWithPairing = 1e-10;

    public SparseMatrix<T> Hamiltonian { get; } = hamiltonian;
    public bool Paired { get; } = paired;
    public int Size => Hamiltonian.Size;

    /// <summary>A bound on the levels, and the unit of every threshold.</summary>
    public double Scale { get; } = scale;

    /// <summary>Levels closer than this are degenerate.</summary>
    public double Resolution => (Paired ? DegenerateWithPairing : Degenerate) * Scale;

    /// <param name="hamiltonian">The matrix, with its whole diagonal in the pattern.</param>
    /// <param name="paired">Whether it is a Nambu matrix.</param>
    /// <param name="fallbackScale">The unit of energy if the matrix vanishes.</param>
    /// <param name="everyLevel">Whether all eigenvectors are wanted, and not only what the impurity feels.</param>
    /// <param name="pool">The threads.</param>
    public static Bath<T> Of(
        SparseMatrix<T> hamiltonian, bool paired, double fallbackScale, bool everyLevel, WorkerPool pool)
    {
        double scale = hamiltonian.SpectralBound() is > 0 and double bound ? bound : fallbackScale;
        bool diagonal = !paired && hamiltonian.Bandwidth() == 0;
        int size = hamiltonian.Size;
        bool dense = size <= AlwaysDense || hamiltonian.Values.Length > DenseShare * size * size;
        if (diagonal || dense || everyLevel) return new DenseBath<T>(hamiltonian, paired, scale, diagonal);
        return new SparseBath<T>(hamiltonian, paired, scale, pool);
    }

    /// <summary>Refuses a full diagonalisation that would not fit.</summary>
    public static void RequireRoomToDiagonalise(double size)
    {
        const int Copies = 6;
        double bytes = Copies * Scalar.Bytes<T>() * size * size;
        Memory.Require(bytes, $"diagonalising a bath of {size} modes in full");
    }

    public abstract int CountBelow(double energy);

    /// <summary>V† (z − h)⁻¹ V anywhere off the real axis, or null if the bath's star is exact there already.</summary>
    public virtual Matrix<Complex>? Hybridisation(T[][] couplings, Complex z) => null;

    /// <summary>The bath as levels that couple to the impurity.</summary>
    /// <param name="couplings">
    /// For each impurity mode its column of the Hamiltonian, which may stop at its last non-zero entry.
    /// </param>
    /// <param name="window">Where the Fermi sea ends.</param>
    public abstract Star<T> Diagonalise(T[][] couplings, FermiWindow window);
}

/// <summary>
/// The Fermi level, and how many levels on each side of it stay active because a fixed sector may force particles into
/// them.
/// </summary>
internal readonly record struct FermiWindow(double Level, int Keep)
{
    /// <summary>
    /// If given, a particle may be bound in a gap by as little as this, and the bath is resolved so near to its edges.
    /// </summary>
    public double? LeastBinding { get; init; }

    /// <summary>Levels are located to this share of the scale, and ten times that sets two of them apart.</summary>
    public const double Precision = 1e-9, Apart = 1e-8;

    /// <summary>
    /// The Fermi level at which these baths and a half-filled impurity hold about <paramref name="particles"/>.
    /// </summary>
    public static FermiWindow For<T>(Bath<T>[] baths, int impurityModes, int particles)
        where T : unmanaged, INumberBase<T>
    {
        int size = baths.Sum(bath => bath.Size);
        int wanted = Math.Clamp(particles - impurityModes / 2, 0, size);
        double scale = baths.Max(bath => bath.Scale), level = 2 * scale;
        int Count(double energy) => baths.Sum(bath => bath.CountBelow(energy));
        if (wanted < size)
        {
            // The level goes into the gap below the first empty level, so it never splits a degenerate set.
            double above = Locate(Count, wanted, scale);
            int filled = Count(above - Apart * scale);
            level = filled == 0 ? -2 * scale : (above + Locate(Count, filled - 1, scale)) / 2;
        }
        return new FermiWindow(level, wanted - Count(level) + (impurityModes + 1) / 2 + 1);
    }

    /// <summary>The energy of the level with this index, by bisection.</summary>
    public static double Locate(Func<double, int> countBelow, int index, double scale)
    {
        // The ends are uneven so that no midpoint is a round number, where a lattice has levels.
        double low = -1.0137 * scale, high = 1.0291 * scale;
        while (high - low > Precision * scale)
            if (countBelow((low + high) / 2) > index) high = (low + high) / 2;
            else low = (low + high) / 2;
        return (low + high) / 2;
    }
}
