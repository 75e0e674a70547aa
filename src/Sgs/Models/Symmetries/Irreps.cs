using Sgs.LinearAlgebra;
using Sgs.Operators;

namespace Sgs;

/// <summary>
/// Some modes, and the map that gives any invariant matrix on them from that on their first partners.
/// </summary>
internal sealed record Partner(Mode[] Modes, Rotation Map);

/// <summary>
/// The modes of one irreducible representation. An invariant matrix such as G has one block for each partner, with a
/// row for each time that the representation occurs. The blocks are equal, and nothing lies between them.
/// </summary>
/// <param name="Partners">With those of the representation that time reversal turns it into.</param>
/// <param name="Reversal">What time reversal does within the first block, if that says anything more.</param>
internal sealed record Irrep(Partner[] Partners, Rotation? Reversal)
{
    /// <summary>The block of the mean of a matrix.</summary>
    public Matrix<Complex> Mean(Matrix<Complex> matrix)
    {
        static int[] RowsOf(Partner one) => Array.ConvertAll(one.Modes, mode => mode.Index);
        Matrix<Complex> mean = 1.0 / Partners.Length * Partners
            .Select(one => one.Map.Inverse.Image(matrix.Pick(RowsOf(one), RowsOf(one)))).Aggregate((a, b) => a + b);
        return Reversal is null ? mean : 0.5 * (mean + Reversal.Image(mean));
    }
}

/// <summary>
/// Splits the impurity's modes by the representations of a group, with no table of characters. The blocks are the
/// eigenspaces of a generic sum of its unitary elements, and another such sum maps a block to its partners.
/// </summary>
internal sealed class Irreps
{
    /// <summary>Eigenvalues of a matrix of unit size that are closer are equal, and smaller elements vanish.</summary>
    private const double Equal = 1e-3;

    private readonly Rotations rotations;
    private readonly Rng rng = new(0);
    private readonly Rotation? reversal;

    /// <summary>Unitaries that commute with just the sums of the group's unitary elements.</summary>
    private readonly Rotation[] commuting;

    public Irreps(Rotations rotations)
    {
        const int Commuting = 6;
        this.rotations = rotations;
        reversal = Array.Find(rotations.Elements, one => one.Conjugates);
        Rotation[] unitary = reversal is null ? rotations.Elements : [..
            from one in rotations.Elements
            from product in one.Conjugates ? [one * reversal, reversal * one] : new[] { one, reversal * one * reversal }
            select product];
        commuting = [.. Indices.Range(Commuting).Select(_ => Rotation.About(Rotation.Mean(Random(), unitary)))];
    }

    /// <summary>The eigenspaces of a Hermitian matrix inside some spaces, each as its columns.</summary>
    public static Matrix<Complex>[] Split(IEnumerable<Matrix<Complex>> spaces, Matrix<Complex> matrix) =>
        [.. spaces.SelectMany(space =>
        {
            (double[] values, Matrix<Complex> vectors) = HermitianEigen.Decompose(space.AdjointTimes(matrix * space));
            List<int[]> sets = Indices.Components(values.Length, (i, j) => Math.Abs(values[i] - values[j]) < Equal);
            return sets.Count == 1 ? [space] : sets.ConvertAll(set => space * vectors.PickColumns(set));
        })];

    /// <summary>
    /// The blocks, as close to the eigenspaces of a matrix as the group allows. Continuous symmetries are diagonalised
    /// first, so that they become conserved charges.
    /// </summary>
    public Matrix<Complex>[] Blocks(Matrix<Complex>[] spaces, Matrix<Complex> preferred)
    {
        Matrix<Complex>[] sums =
            [rotations.Continuous.Projected(preferred), SumOfElements(preferred), SumOfElements(Random())];
        return sums.Aggregate(spaces, Split);
    }

    /// <param name="axes">The modes, as columns over the model's.</param>
    /// <param name="blocks">Those of each block.</param>
    public Irrep[] Of(Matrix<Complex> axes, Mode[][] blocks)
    {
        Rotation mixing = Rotation.About(SumOfElements(Random())), into = new(axes.Adjoint());
        Rotation[] maps = [.. new[] { mixing, reversal is null ? null : mixing * reversal }.OfType<Rotation>()
            .Select(one => into * one * into.Inverse)];
        Rotation? Between(Rotation map, Mode[] from, Mode[] to)
        {
            Matrix<Complex> part = Matrix<Complex>.Of(to.Length, from.Length, (i, j) => map.Unitary[to[i], from[j]]);
            if (to.Length != from.Length || part.Norm() < Equal) return null;
            Matrix<Complex> inverseSize =
                HermitianEigen.Apply(part.AdjointTimes(part), weight => 1 / Math.Sqrt(weight));
            return map with { Unitary = part * inverseSize };
        }
        List<Irrep> found = [];
        foreach (Mode[] first in blocks)
        {
            if (found.Exists(irrep => irrep.Partners.Any(partner => partner.Modes == first))) continue;
            Rotation? To(Mode[] other) => other == first
                ? Rotation.Identity(first.Length)
                : maps.Select(map => Between(map, first, other)).FirstOrDefault(map => map is not null);
            Partner[] partners =
                [.. from other in blocks let map = To(other) where map is not null select new Partner(other, map)];
            found.Add(new(partners, first.Length > 1 && reversal is not null ? Between(maps[1], first, first) : null));
        }
        return [.. found];
    }

    /// <summary>The nearest matrix that is a sum of the group's unitary elements.</summary>
    private Matrix<Complex> SumOfElements(Matrix<Complex> matrix) => Rotation.Mean(matrix, commuting);

    private Matrix<Complex> Random()
    {
        Matrix<Complex> half = rotations.Modes * rng.Gaussian<Complex>(rotations.Modes, rotations.Modes);
        return half + half.Adjoint();
    }
}
