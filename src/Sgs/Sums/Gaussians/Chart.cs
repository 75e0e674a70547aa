using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Operators;

namespace Sgs.Sums;

/// <summary>
/// Coordinates for the Gaussian states of one block: the occupied orbitals Φ are the unit matrix on the pivot rows and
/// a free matrix Z on the others, which is the state exp(Z) |pivots filled⟩. Half of every product with Φ is then free.
/// For Bogoliubov states the k-th pivot and the k-th other row are the two ladder operators of mode k, and Z is
/// antisymmetric.
/// </summary>
internal sealed record Chart(int[] Pivots, int[] Others)
{
    public int Rows => Pivots.Length + Others.Length;

    /// <summary>
    /// The rows that best span a projector on this many orbitals, by pivoted Cholesky steps. They keep the entries of Z
    /// near or below one.
    /// </summary>
    public static Chart For<T>(Matrix<T> density, int filled, ActiveBlock<T> block) where T : unmanaged, INumberBase<T>
    {
        Matrix<T> rest = density.Copy();
        bool[] taken = new bool[rest.Rows];
        for (int step = 0; step < filled; step++)
        {
            int pivot = -1;
            for (int row = 0; row < rest.Rows; row++)
            {
                bool isFree = !taken[row] && !(block.Paired && taken[Nambu.Conjugate(row)]);
                if (isFree && (pivot < 0 || rest[row, row].Re() > rest[pivot, pivot].Re())) pivot = row;
            }
            taken[pivot] = true;
            for (int row = 0; row < rest.Rows; row++)
                if (!taken[row])
                    Vectors.AddScaled<T>(-rest[row, pivot] / rest[pivot, pivot], rest.Row(pivot), rest.Row(row));
        }
        int[] pivots = Indices.Where(rest.Rows, row => taken[row]);
        int[] others = Indices.Where(rest.Rows, row => !taken[row]);
        if (!block.Paired) Array.Sort(Slots(pivots, block), pivots);
        return new Chart(pivots, others);
    }

    /// <summary>
    /// A column for each pivot, such that the lowest rows of the block always have the same one. Overlap matrices
    /// between states then have their large entries on the diagonal, and rarely need row exchanges.
    /// </summary>
    public static int[] Slots<T>(int[] pivots, ActiveBlock<T> block) where T : unmanaged, INumberBase<T>
    {
        if (block.Paired) return Indices.Range(pivots.Length);
        int[] slots = Array.ConvertAll(pivots, row => block.EnergyOrder[row]);
        bool[] used = new bool[pivots.Length];
        foreach (int slot in slots)
            if (slot < used.Length) used[slot] = true;
        for (int i = 0, vacant = 0; i < slots.Length; i++)
        {
            if (slots[i] < used.Length) continue;
            while (used[vacant]) vacant++;
            slots[i] = vacant++;
        }
        return slots;
    }

    /// <summary>Φ.</summary>
    public Matrix<T> Orbitals<T>(Matrix<T> z) where T : unmanaged, INumberBase<T>
    {
        Matrix<T> orbitals = new(Rows, Pivots.Length);
        for (int i = 0; i < Pivots.Length; i++) orbitals[Pivots[i], i] = T.One;
        for (int k = 0; k < Others.Length; k++) z.Row(k).CopyTo(orbitals.Row(Others[k]));
        return orbitals;
    }

    /// <summary>The empty orbitals: the unit matrix on the other rows and −Z† on the pivots.</summary>
    public Matrix<T> EmptyOrbitals<T>(Matrix<T> z)
        where T : unmanaged, INumberBase<T> =>
        new Chart(Others, Pivots).Orbitals(-1.0 * z.Adjoint());
}
