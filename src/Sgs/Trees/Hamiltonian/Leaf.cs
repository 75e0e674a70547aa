using Sgs.LinearAlgebra;

namespace Sgs.Trees;

internal enum LeafKind
{
    /// <summary>An impurity mode, which comes first, and its own bath.</summary>
    Flavour,

    /// <summary>The two modes of a site that is held at one electron.</summary>
    Moment,

    /// <summary>An impurity mode alone, or a few levels of one species' bath that are neighbours in energy.</summary>
    Slice,

    /// <summary>No modes. It fills a leg of the root when there are fewer than three leaves.</summary>
    Vacant,
}

/// <summary>The modes at one tip of the tree.</summary>
/// <param name="kind">What they are.</param>
/// <param name="basis">A column for each mode a_j of the leaf: an active mode is c = Σ_j basis[mode, j] a_j.</param>
/// <param name="blocks">The block of each species.</param>
/// <param name="firstSpecies">The number of species before this leaf's.</param>
/// <remarks>The modes of a <em>species</em> have one charge. A flavour is one species, and a moment is two.</remarks>
internal sealed class Leaf<T>(LeafKind kind, Matrix<T> basis, int[] blocks, int firstSpecies)
    where T : unmanaged, INumberBase<T>
{
    public LeafKind Kind => kind;
    public Matrix<T> Basis => basis;
    public int[] Blocks => blocks;
    public int FirstSpecies => firstSpecies;
    public int Modes => basis.Columns;

    /// <summary>The leaf's own one-body Hamiltonian. A flavour's includes its Hartree potential.</summary>
    public Matrix<T> OneBody { get; } = new(basis.Columns, basis.Columns);

    /// <summary>Each port as d = Σ_j u_j a_j. The impurity's modes come first.</summary>
    public List<T[]> Ports { get; } =
        [.. blocks.Select((_, mode) => Matrix<T>.Identity(basis.Columns).Row(mode).ToArray())];

    /// <summary>The Hartree density of its impurity modes.</summary>
    public double Density { get; set; } = 0.5;

    /// <summary>All its determinants, if they are so few that the leaf is never truncated.</summary>
    public Determinant[]? Complete { get; init; }

    /// <summary>How many of the first modes are ports by themselves.</summary>
    public int PlainPorts => kind == LeafKind.Flavour ? 1 : Modes;

    /// <summary>The species of a mode or of a port.</summary>
    public int SpeciesOf(int index) => firstSpecies + (kind == LeafKind.Moment ? index : 0);
}
