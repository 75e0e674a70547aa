using Sgs.LinearAlgebra;
using Sgs.Parallel;

namespace Sgs.SelfConsistency;

/// <summary>
/// The local blocks of Σ_k (ζ − H(k))⁻¹ on one mesh. Spins that do not mix are summed apart, equal ones once, and time
/// reversal halves the mesh.
/// </summary>
internal sealed class MeshSum
{
    /// <summary>Elements of ζ that differ by less than this share of its largest are equal.</summary>
    private const double Rounding = 1e-13;

    private readonly Lattice lattice;
    private readonly WorkerPool pool;
    private readonly Entries ofOrbitals, ofModes;

    /// <param name="lattice">The bands.</param>
    /// <param name="blocks">The orbitals of each block. Each orbital is in one.</param>
    /// <param name="pool">The threads.</param>
    public MeshSum(Lattice lattice, int[][] blocks, WorkerPool pool)
    {
        (this.lattice, this.pool) = (lattice, pool);
        static Entries Of(int rows, IEnumerable<int[]> sets) =>
            new(rows, [.. from set in sets from a in set from b in set select a * rows + b]);
        ofOrbitals = Of(lattice.Orbitals, blocks);
        ofModes = Of(2 * lattice.Orbitals, blocks.Select(Lattice.ModesOf));
    }

    public static bool MixesSpins(CellMatrix zeta) => zeta.Blocks.Any(block =>
    {
        double noise = Rounding * block.Norm();
        return Indices.Range(block.Data.Length).Any(e =>
            e / block.Rows % 2 != e % 2 && block.Data[e].Magnitude > noise);
    });

    public static bool AreEqual(CellMatrix a, CellMatrix b) =>
        a.Blocks.Zip(b.Blocks).All(pair => (pair.First - pair.Second).Norm() <= Rounding * pair.First.Norm());

    public CellMatrix[] At(int mesh, CellMatrix[] zetas)
    {
        if (zetas is []) return [];
        if (lattice.HasSpinors || zetas.Any(MixesSpins)) return Sum(mesh, ofModes, zetas);
        List<CellMatrix> distinct = [];
        (int Up, int Down) PlacesOf(CellMatrix zeta)
        {
            (CellMatrix up, CellMatrix down) = (OfSpin(zeta, 0), OfSpin(zeta, 1));
            int first = distinct.Count;
            distinct.AddRange(AreEqual(up, down) ? [up] : [up, down]);
            return (first, distinct.Count - 1);
        }
        (int Up, int Down)[] places = Array.ConvertAll(zetas, PlacesOf);
        CellMatrix[] sums = Sum(mesh, ofOrbitals, [.. distinct]);
        return Array.ConvertAll(places, own =>
            new CellMatrix([.. sums[own.Up].Blocks.Zip(sums[own.Down].Blocks, Joined)]));
    }

    private static CellMatrix OfSpin(CellMatrix all, int spin) =>
        all.Map(block =>
            Matrix<Complex>.Of(block.Rows / 2, block.Rows / 2, (a, b) => block[2 * a + spin, 2 * b + spin]));

    private static Matrix<Complex> Joined(Matrix<Complex> up, Matrix<Complex> down) =>
        Matrix<Complex>.Of(2 * up.Rows, 2 * up.Rows, (a, b) =>
            a % 2 != b % 2 ? 0 : (a % 2 == 0 ? up : down)[a / 2, b / 2]);

    private static CellMatrix Transposed(CellMatrix matrix) => matrix.Map(block => block.Transpose());

    private CellMatrix[] Sum(int mesh, Entries entries, CellMatrix[] zetas)
    {
        bool isHalved = lattice.Zone.IsReal && zetas.All(zeta => AreEqual(zeta, Transposed(zeta)));
        Complex[][] given = Array.ConvertAll(zetas, zeta => zeta.Blocks.SelectMany(block => block.Data).ToArray());
        Complex[][] sums = ResolventSum.Of(lattice.Zone.At(mesh, isHalved), lattice.Zone.Size, entries, given, pool);
        return Array.ConvertAll(sums, sum =>
        {
            int read = 0;
            CellMatrix green = zetas[0].Map(like => new(like.Rows, like.Rows, sum[read..(read += like.Data.Length)]));
            return isHalved ? 0.5 * (green + Transposed(green)) : green;
        });
    }
}
