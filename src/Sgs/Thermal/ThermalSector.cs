using Sgs.LinearAlgebra;
using Sgs.Operators;
using Sgs.Parallel;
using Sgs.Responses;
using Sgs.Trees;

namespace Sgs.Thermal;

/// <summary>The lowest states of one sector, which stand for those of its images too.</summary>
/// <param name="Excess">The particles of each species beyond its sea.</param>
/// <param name="Tree">The states, ascending.</param>
/// <param name="Coarser">As many of them as were known at a cut ten times higher.</param>
/// <param name="IsWhole">Whether the sector has no other state.</param>
internal sealed record ThermalSector<T>(int[] Excess, Tree<T> Tree, Tree<T> Coarser, bool IsWhole)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>That of one cut to the next.</summary>
    public const double CutRatio = 10;

    /// <summary>New states are swept until they move by less than this share of the temperature, or so often.</summary>
    private const double Settled = 0.3;
    private const int MostSweeps = 5;

    /// <summary>An exact tree takes all the states of its sector once it needs this share of them.</summary>
    private const double WholeShare = 0.25;

    /// <summary>New states mostly take so many.</summary>
    public const int UsualSweeps = 3;

    public int Count => Tree.Targets.Length;

    /// <summary>The states that its bonds leave room for.</summary>
    private int Dimension => Tree.Ground.Amplitudes.Blocks.Sum(block => block.Rows * block.Columns);

    /// <summary>The <see cref="Tree{T}.Work"/> of its sweeps that are not yet counted.</summary>
    public double Work { get; init; }

    /// <summary>So many of its lowest states, grown from products and, beyond those, from random states.</summary>
    /// <remarks>
    /// A product lies far more than T too high, and would turn into whatever its first bonds happen to hold best. So
    /// each is dressed while its flavours keep their particles, and in few steps, which leave its noise as it is.
    /// </remarks>
    public static ThermalSector<T> Plant(int[] excess, bool[][] products, int count, SweepTools<T> tools)
    {
        const int Dressings = 2;
        (TreeHamiltonian<T> whole, SweepTools<T> coarser) = (tools.Layout.Hamiltonian, tools.Coarser);
        Determinant[][] starts = Array.ConvertAll(products, tools.Layout.Determinants);
        Tree<T> tree =
            new Planting<T>(tools.WithoutTransfers, starts, tools.Cut, tools.Rng, tools.Pool).Plant().Weighted;
        ThermalSector<T> planted = new(excess, tree, tree, IsWhole: false);
        for (int sweep = 0; sweep < Dressings && !tree.IsExact; sweep++)
            planted = planted.Swept(coarser, isGentle: true);
        tree = tools.WithoutTransfers == whole ? planted.Tree : planted.Tree.Under(whole, tools.Pool);

        // One tensor has symmetries that its charges miss, and a state that starts with the wrong one would keep it.
        if (tree.IsExact) return (planted with { Tree = tree }).With(count, tools);
        planted = planted with { Tree = tree.WithRandomStates(count - tree.Targets.Length, tools.Rng) };
        planted = planted.Settle(coarser).Refined(tools);
        return planted with { IsWhole = planted.Count < count && planted.Count >= FewestStates(excess, tools.Layout) };
    }

    /// <summary>With about so many more states.</summary>
    public ThermalSector<T> With(int more, SweepTools<T> tools)
    {
        if (Tree.IsExact && Count + more >= WholeShare * Dimension) more = Dimension - Count;
        ThermalSector<T> grown = (this with { Tree = Tree.WithRandomStates(more, tools.Rng) }).Settle(tools);
        return Tree.IsExact ? grown with { Coarser = grown.Tree, IsWhole = grown.Count == Dimension }
            : grown with { IsWhole = grown.Count == Count && Count >= FewestStates(Excess, tools.Layout) };
    }

    /// <summary>At the next cut.</summary>
    public ThermalSector<T> Refined(SweepTools<T> tools) => Tree.IsExact ? this : Swept(tools) with { Coarser = Tree };

    /// <summary>Under the Hamiltonian of a layout that continues its own.</summary>
    /// <param name="tools">The layout and the cut.</param>
    /// <param name="withCoarser">Whether it is swept at the cut before too.</param>
    public ThermalSector<T> Carried(SweepTools<T> tools, bool withCoarser)
    {
        const double Jumped = 0.01;
        ThermalSector<T> moved = this with { Tree = Tree.Under(tools.Layout.Hamiltonian, tools.Pool) };
        if (!Tree.IsExact && (withCoarser || tools.Layout.Displacement > Jumped))
            return moved.Swept(tools.Coarser).Refined(tools);
        moved = moved.Swept(tools);
        return moved with { Coarser = moved.Tree };
    }

    /// <summary>Its states up to the first above an energy.</summary>
    public ThermalSector<T> UpTo(double energy) =>
        Array.FindIndex(Tree.Targets, state => state.Energy > energy) is >= 0 and int top && top < Count - 1
            ? this with { Tree = Tree with { Targets = Tree.Targets[..(top + 1)] }, IsWhole = false }
            : this;

    public static ThermalSector<T> Of(Packet packet, WilsonLayout<T> layout)
    {
        int[] excess = packet.List(() => (int)packet.Number());
        (Tree<T> tree, Tree<T> coarser) = (packet.Tree(layout.Hamiltonian), packet.Tree(layout.Hamiltonian));
        return new(excess, tree, coarser, packet.Flag()) { Work = packet.Number() };
    }

    public Packet Packed() =>
        new Packet().PutList([.. Excess.Select(count => (double)count)]).Put(Tree).Put(Coarser).Put(IsWhole).Put(Work);

    /// <summary>
    /// A sector has at least the states in which each species keeps its particles. Its bonds may hold far fewer, as
    /// they do for a state that is all but free.
    /// </summary>
    private static double FewestStates(int[] excess, WilsonLayout<T> layout)
    {
        double Of(Mode[] bath, int own) => layout.Space.Paired
            ? Math.Pow(2, bath.Length)
            : Enumerable.Range(1, bath.Count(layout.Space.IsInSea) + own)
                .Aggregate(1.0, (ways, k) => ways * (bath.Length + 2 - k) / k);
        return layout.Baths.Zip(excess, Of).Aggregate(1.0, (a, b) => a * b);
    }

    private ThermalSector<T> Settle(SweepTools<T> tools)
    {
        ThermalSector<T> last = Swept(tools);
        for (int sweep = 1; sweep < MostSweeps && !Tree.IsExact; sweep++)
        {
            (ThermalSector<T> before, last) = (last, last.Swept(tools));
            double moved = before.Tree.Targets.Zip(last.Tree.Targets, (a, b) => Math.Abs(a.Energy - b.Energy)).Max();
            if (moved < Math.Max(Settled * tools.Temperature, SectorStates<T>.Noise(Tree, tools.Cut))) break;
        }
        return last;
    }

    private ThermalSector<T> Swept(SweepTools<T> tools, bool isGentle = false)
    {
        LowestStates<T> problem = SectorStates<T>.Problem(Tree, Count, 0, tools.Cut);
        if (isGentle) problem = new(Count, problem.Goal);
        double? expansion = tools.Layout.Space.IsCoarse ? Response<T>.ExcitedExpansion : null;
        Tree<T> tree =
            new Sweep<T>(Tree, problem, tools.Cut, tools.Rng, tools.Pool) { Expansion = expansion }.Run().Weighted;
        tree = tree with { Targets = [.. tree.Targets.OrderBy(target => target.Energy)] };
        return this with { Tree = tree, Work = Work + tree.Work };
    }
}

/// <summary>What a sector is swept with.</summary>
internal sealed record SweepTools<T>(WilsonLayout<T> Layout, double Temperature, double Cut, Rng Rng, WorkerPool Pool)
    where T : unmanaged, INumberBase<T>
{
    /// <inheritdoc cref="TreeHamiltonian{T}.WithoutTransfers"/>
    public required TreeHamiltonian<T> WithoutTransfers { get; init; }

    public SweepTools<T> Coarser => this with { Cut = ThermalSector<T>.CutRatio * Cut };
}
