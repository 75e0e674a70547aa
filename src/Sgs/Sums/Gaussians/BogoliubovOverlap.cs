using System.Buffers;
using Sgs.LinearAlgebra;
using Sgs.Operators;

namespace Sgs.Sums;

/// <summary>
/// The overlap, with its sign, of two states exp(½ Σ Z_kl β†_k β†_l) |configuration⟩, where β† changes the occupation
/// of a mode.
/// </summary>
internal static class BogoliubovOverlap
{
    /// <summary>
    /// For equal configurations it is ± Pf [[Z_ket, −1], [1, Z_bra†]]. Each mode in which they differ puts a Majorana
    /// operator β + β† between the states, which borders that matrix with one more row and column.
    /// </summary>
    public static T Of<T>(
        ReadOnlySpan<int> braPivots, ReadOnlySpan<T> bra, ReadOnlySpan<int> ketPivots, ReadOnlySpan<T> ket)
        where T : unmanaged, INumberBase<T>
    {
        int m = braPivots.Length, differing = 0;
        for (int k = 0; k < m; k++)
            if (braPivots[k] != ketPivots[k]) differing++;
        int size = 2 * m + differing;
        int sign = Scalar.Sign(m * (m + 1) / 2 + differing / 2);
        T[] rented = ArrayPool<T>.Shared.Rent(size * size);
        Span<T> a = rented.AsSpan(0, size * size);
        a.Clear();
        for (int k = 0, border = 2 * m, filledBelow = 0; k < m; k++)
        {
            bool moved = braPivots[k] != ketPivots[k];
            for (int l = k + 1; l < m; l++)
            {
                a[k * size + l] = moved != (braPivots[l] != ketPivots[l]) ? -ket[k * m + l] : ket[k * m + l];
                a[(m + k) * size + m + l] = bra[l * m + k].Conj();
            }
            a[k * size + m + k] = -T.One;
            if (moved)
            {
                a[k * size + border] = a[(m + k) * size + border++] = T.One;
                sign *= Scalar.Sign(filledBelow);
            }
            if (!Nambu.IsCreator(braPivots[k])) filledBelow++;
        }
        (T phase, double log) = Pfaffian.InPlace(a, size);
        ArrayPool<T>.Shared.Return(rented);
        return phase.Times(sign * Math.Exp(log));
    }
}
