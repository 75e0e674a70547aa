using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Operators;

namespace Sgs.Spectra;

/// <summary>The Green's functions of the impurity, block by block.</summary>
internal sealed record GreensMatrix(Partition Partition, BlockGreens[] Blocks)
{
    public Verdict Verdict { get; init; } = Verdict.Met;

    /// <inheritdoc cref="Trend.Frozen"/>
    public double Frozen => Blocks.Max(block => block.Trend.Frozen);

    /// <summary>⟨⟨a; b⟩⟩, for operators whose rows were solved for.</summary>
    public GreensFunction Element(Ladder a, Ladder b)
    {
        BlockRow left = Partition.Locate(a);
        BlockRow right = Partition.Locate(b.Adjoint);
        if (left.Block != right.Block || left.Adjoint != right.Adjoint)
            return new(null, 0, 0, false) { Verdict = Verdict };
        int row = Partition.Place(left.Block, left.Row).Index;
        int column = Partition.Place(left.Block, right.Row).Index;
        if (left.Adjoint) (row, column) = (column, row);
        return new(Blocks[left.Block], row, column, ofAdjoints: left.Adjoint) { Verdict = Verdict };
    }

    /// <summary>A matrix of each block, as one over the impurity's modes. It is for models without pairing.</summary>
    public Matrix<Complex> OverModes(Func<BlockGreens, Matrix<Complex>> of)
    {
        Matrix<Complex> all = new(Partition.ImpurityModes.Length, Partition.ImpurityModes.Length);
        foreach ((int b, BlockGreens block) in Blocks.Index())
        {
            int[] modes = ModesOf(b);
            Matrix<Complex> own = of(block);
            for (int i = 0; i < modes.Length; i++)
                for (int j = 0; j < modes.Length; j++) all[modes[i], modes[j]] = own[i, j];
        }
        return all;
    }

    /// <summary>Σ − Σ_Hartree over the impurity's modes, without pairing.</summary>
    public PoleSum SelfEnergyPoles() => PoleSum.Join(
        Partition.ImpurityModes.Length, Blocks.Select((block, b) => (block.Steps[0].SelfEnergyPoles(), ModesOf(b))));

    public GreensFunction Diagonal(Mode mode) => Element(Ladder.Annihilate(mode), Ladder.Create(mode));

    /// <summary>
    /// The diagonal elements for another impurity, which is the image of this one. It has no pairing.
    /// </summary>
    public GreensFunction[] Diagonals(Rotation map)
    {
        int n = Partition.ImpurityModes.Length;
        Matrix<Complex> identity = Matrix<Complex>.Identity(n);
        if (map.Unitary.Data.SequenceEqual(identity.Data)) return Array.ConvertAll(Mode.Range(n), Diagonal);
        BlockPoles Poles(int step) => new(n, [..
            from b in Indices.Range(Blocks.Length)
            let placed = map * new Rotation(identity.PickColumns(ModesOf(b)))
            from part in Blocks[b].Steps[step].Parts
            select part with { Copies = Array.ConvertAll(part.Copies, copy => placed * copy) }]);
        BathOfGreens bath = Blocks[0].Bath with
        {
            FreeInverse = z => map.Image(OverModes(block => block.Bath.FreeInverse(z))),
            Lost = z => map.Image(OverModes(block => block.Bath.Lost(z))),
            OtherFreeInverse = null,
        };
        BlockGreens whole = new([.. Indices.Range(Blocks[0].Steps.Length).Select(Poles)], bath, Blocks[0].Trend)
        {
            Polarisation = Blocks[0].Polarisation,
        };
        return Array.ConvertAll(Indices.Range(n), a => new GreensFunction(whole, a, a, false) { Verdict = Verdict });
    }

    private int[] ModesOf(int b) =>
        Array.ConvertAll(Partition.ImpurityRows[b], row => Partition.OperatorOf(b, row).Mode.Index);
}
