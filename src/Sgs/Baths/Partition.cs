using Sgs.LinearAlgebra;
using Sgs.Operators;
using Sgs.Sums;

namespace Sgs.Baths;

/// <summary>The cheapest form of Gaussian state that a Hamiltonian allows.</summary>
internal enum StateForm
{
    /// <summary>A Slater determinant for each spin.</summary>
    SpinBlocks,

    /// <summary>One Slater determinant.</summary>
    Determinant,

    /// <summary>Pairing that conserves Sz: one determinant, of the electrons of spin up and the holes of spin down.</summary>
    DownHoles,

    /// <summary>A Bogoliubov vacuum.</summary>
    Bogoliubov,
}

/// <summary>
/// Sorts a model's modes into blocks, and each block's into impurity and bath. A block's <em>rows</em> index its one-body matrices:
/// they are its modes, or for Bogoliubov states its ladder operators.
/// </summary>
internal sealed class Partition
{
    public Partition(Model model, StateForm form, IEnumerable<int> keptModes)
    {
        (Model, Form) = (model, form);
        ImpurityModes = [.. new SortedSet<int>([.. model.ImpurityModes, .. keptModes])];
        ImpurityRows = new int[Blocks][];
        for (int block = 0; block < Blocks; block++)
            ImpurityRows[block] = Paired
                ? [.. ImpurityModes.SelectMany(mode => new[] { 2 * mode, 2 * mode + 1 })]
                : Array.ConvertAll(Array.FindAll(ImpurityModes, mode => mode % Blocks == block), mode => mode / Blocks);
    }

    public Model Model { get; }
    public StateForm Form { get; }
    public bool Paired => Form == StateForm.Bogoliubov;
    public int Blocks => Form == StateForm.SpinBlocks ? 2 : 1;
    public int RowsPerBlock => Paired ? 2 * Model.Modes : Model.Modes / Blocks;
    public int[] ImpurityModes { get; }

    /// <summary>For each block, ascending.</summary>
    public int[][] ImpurityRows { get; }

    public static StateForm CheapestForm(Model model) => (model.ConservesNumber, model.ConservesSz) switch
    {
        (true, true) => StateForm.SpinBlocks,
        (true, false) => StateForm.Determinant,
        (false, true) => StateForm.DownHoles,
        _ => StateForm.Bogoliubov,
    };

    /// <summary>A ladder operator of the model is the operator of a block's row, or its adjoint.</summary>
    public (int Block, int Row, bool Adjoint) Locate(int ladder)
    {
        int mode = Ladder.Mode(ladder);
        return Paired ? (0, ladder, false) : (mode % Blocks, mode / Blocks, Ladder.Creates(ladder) ^ (Form == StateForm.DownHoles && mode % 2 == 1));
    }

    /// <summary>A row's index among the impurity's, or the complement (~) of its index among the bath's.</summary>
    public int Place(int block, int row)
    {
        int[] impurity = ImpurityRows[block];
        int found = impurity.Length == 0 || row > impurity[^1] ? ~impurity.Length : Array.BinarySearch(impurity, row);
        return found >= 0 ? found : ~(row - ~found);
    }
}
