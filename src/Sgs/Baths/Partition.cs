using System.Runtime.CompilerServices;
using Sgs.LinearAlgebra;
using Sgs.Operators;

namespace Sgs.Baths;

/// <summary>The cheapest form of Gaussian state that a Hamiltonian allows.</summary>
internal enum StateForm
{
    /// <summary>
    /// A Slater determinant for each block of modes whose number is conserved: by default, each spin.
    /// </summary>
    SpinBlocks,

    /// <summary>One Slater determinant.</summary>
    Determinant,

    /// <summary>Pairing that conserves Sz: one determinant, of electrons of spin up and holes of spin down.</summary>
    DownHoles,

    /// <summary>A Bogoliubov vacuum.</summary>
    Bogoliubov,
}

/// <summary>A row of a block, and whether an operator is the adjoint of that row's.</summary>
internal readonly record struct BlockRow(int Block, int Row, bool Adjoint = false);

/// <summary>A row's index among the impurity's rows of its block, or among the bath's.</summary>
internal readonly record struct RowPlace(bool InImpurity, int Index);

/// <summary>Blocks that hold a number of particles together, if that is fixed.</summary>
internal sealed record BlockGroup(int[] Blocks, int? Particles);

/// <summary>
/// Sorts a model's modes into blocks, and each block's into impurity and bath. A block's <em>rows</em> index its
/// one-body matrices: they are its modes, or for Bogoliubov states its ladder operators.
/// </summary>
internal sealed class Partition
{
    /// <summary>Null if the blocks take the modes in turn, which needs no table of a million sites.</summary>
    private readonly Mode[][]? modesOfBlock;
    private readonly BlockRow[]? rowOfMode;

    /// <param name="model">The model.</param>
    /// <param name="form">The form of the states.</param>
    /// <param name="keptModes">Modes that count as the impurity's although they do not interact.</param>
    /// <param name="blocks">For <see cref="StateForm.SpinBlocks"/>, finer blocks: ascending modes of one spin.</param>
    public Partition(Model model, StateForm form, IEnumerable<Mode> keptModes, Mode[][]? blocks = null)
    {
        Model = model;
        Form = form;
        Blocks = blocks?.Length ?? (form == StateForm.SpinBlocks ? 2 : 1);
        modesOfBlock = blocks;
        if (blocks is not null)
        {
            rowOfMode = new BlockRow[model.Modes];
            for (int b = 0; b < Blocks; b++)
                for (int row = 0; row < blocks[b].Length; row++) rowOfMode[blocks[b][row]] = new BlockRow(b, row);
        }

        ImpurityModes = [.. model.ImpurityModes.Union(keptModes)];
        Array.Sort(Array.ConvertAll(ImpurityModes, mode => mode.Index), ImpurityModes);
        List<int>[] rows = Array.ConvertAll(Indices.Range(Blocks), _ => new List<int>());
        foreach (Mode mode in ImpurityModes)
        {
            BlockRow at = Locate(Ladder.Annihilate(mode));
            rows[at.Block].Add(at.Row);
            if (Paired) rows[at.Block].Add(Nambu.Conjugate(at.Row));
        }
        ImpurityRows = Array.ConvertAll(rows, list => list.ToArray());
    }

    public Model Model { get; }
    public StateForm Form { get; }
    public bool Paired => Form == StateForm.Bogoliubov;
    public int Blocks { get; }
    public Mode[] ImpurityModes { get; }

    /// <summary>For each block, ascending.</summary>
    public int[][] ImpurityRows { get; }

    public static StateForm CheapestForm(Model model) => (model.ConservesNumber, model.ConservesSz) switch
    {
        (true, true) => StateForm.SpinBlocks,
        (true, false) => StateForm.Determinant,
        (false, true) => StateForm.DownHoles,
        _ => StateForm.Bogoliubov,
    };

    /// <summary>
    /// Whether the Hamiltonian changes the numbers of the blocks, by terms on the impurity. Only a tree can hold that.
    /// </summary>
    public bool IsAnomalous =>
        Form == StateForm.Determinant ? !Model.ConservesNumber : Form == StateForm.DownHoles && !Model.ConservesSz;

    /// <summary>Whether a term of two operators is an entry of a block's one-body matrix.</summary>
    public bool IsOneBody(Term term) =>
        term.Product.Length == 2 && (Paired || Locate(term.Product[0]).Adjoint != Locate(term.Product[1]).Adjoint);

    public int Rows(int block) => modesOfBlock?[block].Length ?? (Paired ? 2 * Model.Modes : Model.Modes / Blocks);

    /// <summary>How many of a block's rows belong to the sites before this one.</summary>
    public int RowsBefore(int block, int site) => modesOfBlock is null
        ? site * (Rows(block) / Model.Sites)
        : modesOfBlock[block].Count(mode => Model.SiteOf(mode) < site);

    public int SiteOf(int block, int row) =>
        modesOfBlock is null ? row / (Rows(block) / Model.Sites) : Model.SiteOf(modesOfBlock[block][row]);

    /// <summary>The spin of all of a block's modes, or null if it holds both.</summary>
    public Spin? SpinOf(int block)
    {
        if (Form != StateForm.SpinBlocks) return null;
        Mode first = modesOfBlock?[block][0] ?? new Mode(block);
        return first.IsDown ? Spin.Down : Spin.Up;
    }

    public int[] BlocksOf(Spin spin) => Indices.Where(Blocks, block => SpinOf(block) == spin);

    /// <summary>The blocks, grouped by the numbers that a sector fixes.</summary>
    public BlockGroup[] Groups(Sector sector) => sector.Up is not null && Form == StateForm.SpinBlocks
        ? [new(BlocksOf(Spin.Up), sector.Up), new(BlocksOf(Spin.Down), sector.Down)]
        : [new(Indices.Range(Blocks), sector.Particles)];

    /// <summary>A ladder operator of the model is the operator of a block's row, or its adjoint.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public BlockRow Locate(Ladder ladder)
    {
        Mode mode = ladder.Mode;
        (int block, int row) = Blocks == 1 ? (0, Paired ? ladder.Index : mode.Index) : (mode & 1, mode >> 1);
        if (rowOfMode is not null) (block, row, _) = rowOfMode[mode];
        return new BlockRow(block, row, !Paired & (ladder.Creates ^ (Form == StateForm.DownHoles & mode.IsDown)));
    }

    /// <summary>The model's operator for a block's row.</summary>
    public Ladder OperatorOf(int block, int row)
    {
        if (Paired) return new Ladder(row);
        Mode mode = modesOfBlock?[block][row] ?? new Mode(row * Blocks + block);
        return Ladder.Annihilate(mode).AdjointIf(Form == StateForm.DownHoles && mode.IsDown);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public RowPlace Place(int block, int row)
    {
        int[] impurity = ImpurityRows[block];
        int found = impurity.Length == 0 || row > impurity[^1] ? ~impurity.Length : Array.BinarySearch(impurity, row);
        int impurityRowsBefore = ~found;
        return found >= 0 ? new RowPlace(true, found) : new RowPlace(false, row - impurityRowsBefore);
    }
}
