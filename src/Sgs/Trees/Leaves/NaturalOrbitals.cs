using Sgs.LinearAlgebra;
using Sgs.Parallel;

namespace Sgs.Trees;

/// <summary>
/// A flavour's states need few determinants in its natural orbitals. Jacobi's method turns the orbitals towards them a
/// pair at a time, and each such turn mixes the determinants in pairs, so the states are carried along.
/// </summary>
internal static class NaturalOrbitals
{
    /// <summary>
    /// A turn is worth making if it lowers the smaller occupation, of particles or holes, by this share.
    /// </summary>
    private const double WorthTurning = 0.05;

    private const int JacobiSweeps = 2;

    /// <summary>The lowest determinant's orbitals, combined on each side by how much the ports excite them.</summary>
    public static Matrix<T> Guess<T>(Leaf<T> leaf, int filled, double leastGap) where T : unmanaged, INumberBase<T>
    {
        int n = leaf.Modes;
        (double[] levels, Matrix<T> vectors) = HermitianEigen.Decompose(leaf.OneBody);
        double fermi = (levels[Math.Max(filled - 1, 0)] + levels[Math.Min(filled, n - 1)]) / 2;
        double Cost(int k) => Math.Abs(levels[k] - fermi) + leastGap;
        Matrix<T> ports = Matrix<T>.Of(leaf.Ports.Count, n, (port, j) => leaf.Ports[port][j]);
        Matrix<T> Side(int first, int count) => Ranked(vectors.ColumnRange(first, count), ports, k => Cost(first + k));
        return Matrix<T>.Beside(n, Side(0, filled), Side(filled, n - filled));
    }

    /// <summary>Some levels, combined by how much some operators excite them. The most excited come last.</summary>
    /// <param name="levels">As columns.</param>
    /// <param name="ports">The operators, as rows.</param>
    /// <param name="cost">What each level's excitation costs.</param>
    public static Matrix<T> Ranked<T>(Matrix<T> levels, Matrix<T> ports, Func<int, double> cost)
        where T : unmanaged, INumberBase<T>
    {
        Matrix<T> reached = ports * levels, overlaps = reached.AdjointTimes(reached);
        T Gramian(int k, int l) => overlaps[k, l].Times(1 / (cost(k) + cost(l)));
        return levels * HermitianEigen.Decompose(Matrix<T>.Of(levels.Columns, levels.Columns, Gramian)).Vectors;
    }

    /// <summary>The impurity mode, and then the levels of the bath alone.</summary>
    public static Matrix<T> Levels<T>(Leaf<T> leaf) where T : unmanaged, INumberBase<T>
    {
        Matrix<T> orbitals = Matrix<T>.Identity(leaf.Modes);
        orbitals.Put(1, 1, HermitianEigen.Decompose(leaf.OneBody.Block(1, leaf.Modes - 1, 1, leaf.Modes - 1)).Vectors);
        return orbitals;
    }

    /// <summary>Returns the turned orbitals, and rewrites the states in them.</summary>
    /// <param name="orbitals">The present ones.</param>
    /// <param name="density">The states' normalised one-body density matrix in those.</param>
    /// <param name="states">Their amplitudes.</param>
    /// <param name="negligible">The weight below which no determinant is added.</param>
    /// <param name="pool">The threads.</param>
    public static Matrix<T> Turn<T>(
        Matrix<T> orbitals, Matrix<T> density, LeafVectors<T>[] states, double negligible, WorkerPool pool)
        where T : unmanaged, INumberBase<T>
    {
        orbitals = orbitals.Copy();
        List<Givens<T>> turns = [];
        for (int sweep = 0; sweep < JacobiSweeps; sweep++)
            for (int p = 0; p < density.Rows; p++)
                for (int q = 0; q < p; q++)
                {
                    if (Diagonalising(density, p, q, negligible) is not { } turn) continue;
                    turns.Add(turn);
                    turn.MixColumns(orbitals);
                    turn.Turn(density);
                }
        pool.For(states.Length, (s, _) => Givens<T>.Carry(states[s], turns, negligible));
        return orbitals;
    }

    private static Givens<T>? Diagonalising<T>(Matrix<T> density, int p, int q, double negligible)
        where T : unmanaged, INumberBase<T>
    {
        double first = density[p, p].Re();
        double second = density[q, q].Re();
        double off = density[p, q].Abs();
        if (off == 0) return null;
        double angle = Math.Atan(2 * off / (first - second)) / 2;
        double shift = Math.Abs(off * Math.Tan(angle));
        double smallest = Math.Min(Math.Min(first, second), Math.Min(1 - first, 1 - second));
        if (shift < WorthTurning * smallest || shift < negligible) return null;
        return new Givens<T>(p, q, Math.Cos(angle), density[q, p].Phase().Times(Math.Sin(angle)));
    }
}
