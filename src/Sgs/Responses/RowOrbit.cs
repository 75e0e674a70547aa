using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Operators;

namespace Sgs.Responses;

/// <summary>
/// Sets of the active problem's rows whose blocks of the Green's function are images of each other, and mix with no
/// other rows.
/// </summary>
/// <param name="Rows">Those of each partner.</param>
/// <param name="Maps">Each gives a partner's block from the first's.</param>
/// <param name="Reversal">See <see cref="Irrep.Reversal"/>.</param>
internal sealed record RowOrbit(Ladder[][] Rows, Rotation[] Maps, Rotation? Reversal = null)
{
    /// <summary>An amplitude below this is what rounding left of a zero.</summary>
    public const double NoAmplitude = 1e-9;

    /// <summary>The orbits that some rows of the model are made of.</summary>
    public static RowOrbit[] Of<T>(Ensemble<T> ensemble, Ladder[] wanted) where T : unmanaged, INumberBase<T>
    {
        ActiveSpace<T> space = ensemble.Space;
        if (space.Model.Origin is (_, { } axes))
        {
            bool IsWanted(Mode mode) => wanted.Any(row => axes.Axes[row.Mode, mode].Magnitude > NoAmplitude);
            return OfIrreps(
                space, axes.Representations.Where(irrep => irrep.Partners.Any(partner => partner.Modes.Any(IsWanted))));
        }
        List<RowOrbit> found = [];
        foreach (Ladder row in wanted)
            foreach ((Ladder part, _) in space.Parts(row.AdjointIf(space.Partition.Locate(row).Adjoint)))
                if (!found.Exists(orbit => orbit.Rows.Any(rows => rows.Contains(part))))
                    found.Add(ByExchanges(ensemble, part));
        return [.. found];
    }

    /// <summary>Those of some representations of an impurity that is in the axes of its symmetries.</summary>
    public static RowOrbit[] OfIrreps<T>(ActiveSpace<T> space, IEnumerable<Irrep> irreps)
        where T : unmanaged, INumberBase<T>
    {
        Ladder RowOf(Mode mode) => Ladder.Annihilate(space.ActiveMode(mode)!.Value);
        return [..
            from irrep in irreps
            let rows = Array.ConvertAll(irrep.Partners, partner => Array.ConvertAll(partner.Modes, RowOf))
            select new RowOrbit(rows, Array.ConvertAll(irrep.Partners, partner => partner.Map), irrep.Reversal)];
    }

    /// <summary>The partition whose blocks the results are given in: the model's own, whatever the axes.</summary>
    public static Partition PartitionOf<T>(ActiveSpace<T> space) where T : unmanaged, INumberBase<T> =>
        space.Model.Origin is ({ } model, _)
            ? new(model, Partition.CheapestForm(model), Mode.Range(2 * model.StarOrbitals))
            : space.Partition;

    /// <summary>The amplitudes of some active rows on those of a block of that partition.</summary>
    public static Matrix<Complex> Embedding<T>(ActiveSpace<T> space, Partition partition, int block, Ladder[] rows)
        where T : unmanaged, INumberBase<T>
    {
        int[] own = partition.ImpurityRows[block];
        Complex Amplitude(int i, int j)
        {
            if (space.Model.Origin is (_, { } axes))
                return axes.Axes[partition.OperatorOf(block, own[i]).Mode, space.ModelMode(rows[j].Mode)];
            BlockRow at = space.Locate(rows[j]);
            return at.Block == block ? space.Blocks[block].Bath.Rotation[i, at.Row].ToComplex() : 0;
        }
        return Matrix<Complex>.Of(own.Length, rows.Length, Amplitude);
    }

    /// <summary>The maps from the first partner's rows to each copy of them in a block.</summary>
    public Rotation[] Copies<T>(ActiveSpace<T> space, Partition partition, int block)
        where T : unmanaged, INumberBase<T> => [.. Rows
        .Zip(Maps, (rows, map) => new Rotation(Embedding(space, partition, block, rows)) * map)
        .Where(copy => copy.Unitary.Norm() > NoAmplitude)];

    /// <summary>
    /// On a finite bath: the rows of one charge, and those that the ensemble's exchanges map them to.
    /// </summary>
    private static RowOrbit ByExchanges<T>(Ensemble<T> ensemble, Ladder row) where T : unmanaged, INumberBase<T>
    {
        ActiveSpace<T> space = ensemble.Space;
        Ladder[] Alike(Ladder one)
        {
            ActiveBlock<T> block = space.Blocks[space.Locate(one).Block];
            return [.. Indices.Range(block.ImpurityRows).Select(block.LadderOf)
                .Where(other => Array.IndexOf(space.Species, other.Mode) < space.Flavours)
                .Where(other => ensemble.Layout.ChargeOf(other) == ensemble.Layout.ChargeOf(one))];
        }
        Ladder[] first = Alike(row);
        List<(Ladder[] Rows, Symmetry Map)> orbit = [(first, Symmetry.Identity(space.Modes))];
        for (int next = 0; next < orbit.Count && ensemble.Use == SymmetryUse.Held; next++)
            foreach (Symmetry map in ensemble.Exchanges.Select(orbit[next].Map.Then))
            {
                Ladder[] image = Alike(map.Targets[first[0]]);
                bool isWhole = image.Length == first.Length && first.All(own => image.Contains(map.Targets[own]));
                if (isWhole && !orbit.Exists(known => known.Rows[0] == image[0])) orbit.Add((image, map));
            }
        Rotation MapOf((Ladder[] Rows, Symmetry Map) image) => new(Matrix<Complex>.Of(first.Length, first.Length,
            (i, j) => image.Map.Targets[first[j]] == image.Rows[i] ? image.Map.Signs[first[j]] : 0));
        return new([.. orbit.Select(image => image.Rows)], [.. orbit.Select(MapOf)]);
    }
}
