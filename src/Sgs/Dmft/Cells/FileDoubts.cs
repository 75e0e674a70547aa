using Sgs.Formats;
using Sgs.LinearAlgebra;
using Sgs.Parallel;

namespace Sgs.SelfConsistency;

/// <summary>What a file of hoppings says against the way in which a job reads it.</summary>
internal static class FileDoubts
{
    /// <summary>
    /// The hoppings between two functions of one atom are centred on R = 0. Between atoms they are off by a quarter of
    /// a cell or more.
    /// </summary>
    private const double OffCentre = 0.2;

    /// <summary>
    /// Two functions tell that only if their hoppings have this share of the weight of the strongest pair's.
    /// </summary>
    private const double Coupled = 0.02;

    /// <summary>
    /// Orbitals are degenerate within the first share of their bath, and split beyond the second of J.
    /// </summary>
    private const double Degenerate = 2e-3, Split = 0.03;

    /// <summary>Two of some functions that seem to lie on different atoms, if there are any.</summary>
    public static (int, int)? OnTwoAtoms(Hopping[] hoppings, int[] functions)
    {
        double Weight(int a, int b, Func<int[], double> factor) =>
            hoppings.Sum(one => factor(one.Vector) * one.Matrix[a, b].AbsSquared());
        (int A, int B)[] pairs = [.. from a in functions from b in functions where a <= b select (a, b)];
        double strongest = pairs.Max(pair => Weight(pair.A, pair.B, vector => vector is [0, 0, 0] ? 0 : 1));
        bool AreApart((int A, int B) pair) => Weight(pair.A, pair.B, _ => 1) is double all && all > Coupled * strongest
            && Indices.Range(3).Any(axis => Math.Abs(Weight(pair.A, pair.B, vector => vector[axis])) > OffCentre * all);
        return pairs.Where(AreApart).Select(pair => ((int, int)?)pair).FirstOrDefault();
    }

    /// <summary>
    /// For each site, the orbitals that its bands make degenerate and that Slater's interaction splits; none if it fits
    /// them. A density with the symmetry of the bands must give a mean field that has it too.
    /// </summary>
    public static int[][] SplitByInteraction(Cell cell)
    {
        double d = Math.Max(cell.HalfBandwidth, cell.Lattice.Spread / 2);
        ZoneIntegral integral = new(cell.Lattice, cell.Blocks, WorkerPool.Serial);
        Complex z = new(integral.Levels[0].Trace().Real / integral.Levels[0].Rows + d / 7, d / 2);
        CellMatrix zeta = z - 0.0 * integral.Levels;
        CellMatrix baths = integral.Hybridisation(zeta, integral.Converged([zeta], new(Degenerate / 100))[0].Green);
        CellMatrix generic = integral.Levels + baths.RealPart() + Math.PI * baths.ImaginaryPart();
        int[] Of(Site site, int index)
        {
            (double[] values, Matrix<Complex> vectors) = HermitianEigen.Decompose(generic[index]);
            double close = Degenerate * baths[index].LargestEntry();
            Matrix<Complex>[] spaces = [.. Indices
                .Components(values.Length, (i, j) => Math.Abs(values[i] - values[j]) < close)
                .Select(vectors.PickColumns)];
            Matrix<Complex>[] fields = Array.ConvertAll(spaces, own => site.Shell.MeanField(own * own.Adjoint()));
            bool IsSplit(Matrix<Complex> space) => fields.Any(field =>
                HermitianEigen.Decompose(space.AdjointTimes(field * space)).Values is var levels
                && levels[^1] - levels[0] > Split * Math.Abs(site.Shell.J));
            return spaces.FirstOrDefault(IsSplit) is { } split
                ? Indices.Where(site.Orbitals.Length, a => Vectors.SquaredNorm(split.Row(2 * a)) > Split)
                : [];
        }
        return [.. cell.Sites.Select((site, index) =>
            site.Shell is { Form: Coulomb.Slater, J: not 0 } ? Of(site, index) : [])];
    }
}
