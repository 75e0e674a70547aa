using Sgs.LinearAlgebra;

namespace Sgs.Baths;

/// <summary>The quadratic Hamiltonian of the modes outside the impurity. With pairing it is the Nambu matrix, indexed by ladder operators.</summary>
internal abstract class Bath<T>(SparseMatrix<T> hamiltonian, bool paired, double scale) where T : unmanaged, INumberBase<T>
{
    /// <summary>Up to this size a full diagonalisation is faster than the resolvents.</summary>
    private const int AlwaysDense = 100;

    public SparseMatrix<T> Hamiltonian { get; } = hamiltonian;
    public bool Paired { get; } = paired;
    public int Size => Hamiltonian.Size;

    /// <summary>A bound on the levels, and the unit of every threshold.</summary>
    public double Scale { get; } = scale;

    /// <summary>
    /// Levels closer than this are degenerate. With pairing it is wider: the eigenvectors at ±ε mix by rounding / ε, and mixed ones
    /// are no longer fermions.
    /// </summary>
    public double Resolution => (Paired ? 1e-10 : 1e-13) * Scale;

    /// <param name="hamiltonian">The matrix, with its whole diagonal in the pattern.</param>
    /// <param name="paired">Whether it is a Nambu matrix.</param>
    /// <param name="fallbackScale">The unit of energy if the matrix vanishes.</param>
    /// <param name="everyLevel">Whether all eigenvectors are wanted, and not only what the impurity feels.</param>
    public static Bath<T> Of(SparseMatrix<T> hamiltonian, bool paired, double fallbackScale, bool everyLevel)
    {
        double scale = hamiltonian.SpectralBound() is > 0 and double bound ? bound : fallbackScale;
        bool diagonal = !paired && hamiltonian.Bandwidth() == 0;
        bool dense = hamiltonian.Size <= AlwaysDense || hamiltonian.Values.Length > 0.1 * hamiltonian.Size * hamiltonian.Size;
        return diagonal || dense || everyLevel ? new DenseBath<T>(hamiltonian, paired, scale, diagonal) : new SparseBath<T>(hamiltonian, paired, scale);
    }

    public abstract int CountBelow(double energy);

    /// <summary>The bath as levels that couple to the impurity.</summary>
    /// <param name="couplings">For each impurity mode its column of the Hamiltonian, which may stop at its last non-zero entry.</param>
    /// <param name="window">Where the Fermi sea ends.</param>
    public abstract Star<T> Diagonalise(T[][] couplings, FermiWindow window);
}

/// <summary>The Fermi level, and how many levels on each side of it stay active because a fixed sector may force particles into them.</summary>
internal readonly record struct FermiWindow(double Level, int Keep)
{
    /// <summary>The Fermi level at which these baths and a half-filled impurity hold about <paramref name="particles"/>.</summary>
    public static FermiWindow For<T>(Bath<T>[] baths, int impurityModes, int particles) where T : unmanaged, INumberBase<T>
    {
        int size = baths.Sum(bath => bath.Size), wanted = Math.Clamp(particles - impurityModes / 2, 0, size);
        double scale = baths.Max(bath => bath.Scale), level = 2 * scale;
        int Count(double energy) => baths.Sum(bath => bath.CountBelow(energy));
        if (wanted < size)
        {
            // The level goes into the gap below the first empty level, so it never splits a degenerate set.
            double above = Locate(Count, wanted, scale);
            int filled = Count(above - 1e-8 * scale);
            level = filled == 0 ? -2 * scale : (above + Locate(Count, filled - 1, scale)) / 2;
        }
        return new FermiWindow(level, wanted - Count(level) + (impurityModes + 1) / 2 + 1);
    }

    /// <summary>The energy of the level with this index, by bisection, to 1e-9 of the scale.</summary>
    public static double Locate(Func<double, int> countBelow, int index, double scale)
    {
        // The ends are uneven so that no midpoint is a round number, where a lattice has levels.
        double low = -1.0137 * scale, high = 1.0291 * scale;
        while (high - low > 1e-9 * scale)
            if (countBelow((low + high) / 2) > index) high = (low + high) / 2;
            else low = (low + high) / 2;
        return (low + high) / 2;
    }
}
