using Sgs.LinearAlgebra;

namespace Sgs.Baths;

/// <summary>Impurity rows of a block, and the rows of the active orbitals that belong to them.</summary>
internal sealed record Channel(int[] ImpurityRows, int[] BathRows);

/// <summary>
/// Sets of impurity modes that neither hopping nor the bath connects, such as the even and odd combinations of two
/// equivalent leads. Each gets its own active orbitals, which is what makes the parity of a channel visible as a
/// symmetry.
/// </summary>
internal static class Channels
{
    /// <summary>A relative coupling below this is rounding error.</summary>
    private const double Unlinked = 1e-11;

    /// <summary>Recombining more modes than this would multiply the interaction's terms too much.</summary>
    private const int MaxRecombined = 6;

    /// <summary>The hybridisation is probed down to this share of the bath's scale, below which it is noise.</summary>
    private const double LowestProbe = 1e-6;

    /// <summary>Rounding errors grow as 1 / ω, so frequencies below the scale over this count for less.</summary>
    private const double FullWeightRange = 100;

    /// <summary>The new impurity modes as columns, and the channels among them.</summary>
    public static (Matrix<T> Rotation, List<int[]> Channels) Find<T>(Matrix<T> impurity, Star<T> star, bool recombine)
        where T : unmanaged, INumberBase<T>
    {
        int m = impurity.Rows;
        List<Matrix<T>> probes = Probes(impurity, star);
        Matrix<T> rotation = Matrix<T>.Identity(m);
        List<int[]> channels = [];
        foreach (int[] linked in Linked(probes))
        {
            if (!recombine || linked.Length is 1 or > MaxRecombined)
            {
                channels.Add(linked);
                continue;
            }

            // A subspace that all the matrices leave invariant is spanned by eigenvectors of a generic combination of
            // them.
            Rng rng = new(1);
            Matrix<T> generic = new(linked.Length, linked.Length);
            foreach (Matrix<T> probe in probes) generic.Add(Scalar.From<T>(rng.Gaussian()), probe.Pick(linked, linked));
            Matrix<T> basis = HermitianEigen.Decompose(generic).Vectors;
            Matrix<T> InBasis(Matrix<T> probe) => basis.AdjointTimes(probe.Pick(linked, linked) * basis);
            List<int[]> finer = Linked(probes.ConvertAll(InBasis));
            channels.AddRange(finer.ConvertAll(part => Array.ConvertAll(part, i => linked[i])));
            for (int i = 0; finer.Count > 1 && i < linked.Length; i++)
                for (int j = 0; j < linked.Length; j++) rotation[linked[i], linked[j]] = basis[i, j];
        }
        return (rotation, channels);
    }

    /// <summary>
    /// The impurity's own hopping, and both parts of the hybridisation from the lowest level's energy to the highest's.
    /// </summary>
    private static List<Matrix<T>> Probes<T>(Matrix<T> impurity, Star<T> star) where T : unmanaged, INumberBase<T>
    {
        const double SmallestNorm = double.Epsilon * 1e20;
        List<Matrix<T>> probes = [1 / Math.Max(impurity.Norm(), SmallestNorm) * impurity];
        double[] levels = Array.ConvertAll(star.Levels, level => level - star.Window.Level);
        double lowest = star.Bath.Scale;
        foreach (double level in levels)
            if (level != 0) lowest = Math.Min(lowest, Math.Abs(level));
        double scale = star.Bath.Scale;
        for (double omega = 2 * scale; omega > Math.Max(lowest / 4, LowestProbe * scale); omega /= 2)
        {
            Matrix<T> Part(bool real)
            {
                double Resolvent(double level) => (real ? level : omega) / (level * level + omega * omega);
                return star.Couplings.AdjointTimes(star.Couplings.ScaleRows(Array.ConvertAll(levels, Resolvent)));
            }
            Matrix<T> imaginary = Part(false);

            double weight = Math.Min(1, FullWeightRange * omega / scale) / imaginary.Norm();
            if (double.IsFinite(weight)) probes.AddRange(weight * imaginary, weight * Part(true));
        }
        return probes;
    }

    private static List<int[]> Linked<T>(List<Matrix<T>> probes) where T : unmanaged, INumberBase<T> =>
        Indices.Components(probes[0].Rows, (i, j) => probes.Exists(probe => probe[i, j].Abs() > Unlinked));
}
