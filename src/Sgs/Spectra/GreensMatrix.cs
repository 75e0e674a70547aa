using Sgs.Baths;
using Sgs.Operators;

namespace Sgs.Spectra;

/// <summary>The Green's functions of the impurity, block by block.</summary>
internal sealed record GreensMatrix(Partition Partition, BlockGreens[] Blocks)
{
    /// <summary>⟨⟨a; b⟩⟩, for operators whose rows were solved for.</summary>
    public GreensFunction Element(Ladder a, Ladder b)
    {
        BlockRow left = Partition.Locate(a);
        BlockRow right = Partition.Locate(b.Adjoint);
        if (left.Block != right.Block || left.Adjoint != right.Adjoint) return new GreensFunction(null, 0, 0, false);
        int row = Partition.Place(left.Block, left.Row).Index;
        int column = Partition.Place(left.Block, right.Row).Index;
        BlockGreens block = Blocks[left.Block];
        return left.Adjoint ? new(block, column, row, mirrored: true) : new(block, row, column, mirrored: false);
    }

    public GreensFunction Diagonal(Mode mode) => Element(Ladder.Annihilate(mode), Ladder.Create(mode));
}
