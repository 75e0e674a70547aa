using Sgs.LinearAlgebra;

namespace Sgs.Trees;

/// <summary>The rows of a tensor: a leaf's determinants, or the products of the states of two sides.</summary>
internal abstract class Interior<T>(TreeHamiltonian<T> hamiltonian, ulong leaves, Space space)
    where T : unmanaged, INumberBase<T>
{
    public TreeHamiltonian<T> Hamiltonian => hamiltonian;
    public ulong Leaves => leaves;
    public Space Space => space;

    /// <summary>The Hamiltonian of these leaves, short of <see cref="Energies"/>.</summary>
    public abstract RowOperator<T> OffDiagonal { get; }

    /// <summary>The operators of their bond to the rest.</summary>
    public abstract RowOperator<T>[] Outgoing { get; }

    /// <summary>The part of their Hamiltonian that is taken as diagonal.</summary>
    public abstract double[] Energies(int sector);

    /// <summary>Another operator that acts on these leaves alone.</summary>
    public abstract RowOperator<T> Of(Probe<T> probe);

    /// <summary>Their whole Hamiltonian on some states of a sector.</summary>
    public Panel<T> Apply(int sector, Panel<T> states)
    {
        Panel<T> image = Panel<T>.Zero(states.Rows, states.Columns);
        double[] energies = Energies(sector);
        for (int row = 0; row < energies.Length; row++)
            Vectors.AddScaled<T>(Scalar.From<T>(energies[row]), states.PaddedRow(row), image.PaddedRow(row));
        OffDiagonal.Add(sector, 1, states, image);
        return image;
    }
}

/// <summary>The products of the states of two sides.</summary>
internal sealed class NodeInterior<T> : Interior<T> where T : unmanaged, INumberBase<T>
{
    private readonly double[]?[] energies;

    public NodeInterior(TreeHamiltonian<T> hamiltonian, Side<T> first, Side<T> second)
        : this(hamiltonian, first, second, new Fusion(first.Space, second.Space)) { }

    private NodeInterior(TreeHamiltonian<T> hamiltonian, Side<T> first, Side<T> second, Fusion fusion)
        : base(hamiltonian, first.Leaves | second.Leaves, fusion.Space)
    {
        First = first;
        Second = second;
        Fusion = fusion;
        energies = new double[]?[Space.Count];
        Junction<T> junction = hamiltonian.JunctionOf(first.Leaves, second.Leaves);
        List<OperatorPair<T>> own = Pairs(junction.Between);
        if (first.OffDiagonal is not null) own.Add(new(first.OffDiagonal, null));
        if (second.OffDiagonal is not null) own.Add(new(null, second.OffDiagonal));
        OffDiagonal = new FusedOperator<T>(fusion, default, [.. own]);
        RowOperator<T> Fused(Charge flux, ProductSum<T> sum) => new FusedOperator<T>(fusion, flux, [.. Pairs(sum)]);
        Outgoing = [.. hamiltonian.BondOf(Leaves).Fluxes.Zip(junction.Outgoing, Fused)];
    }

    public Side<T> First { get; }
    public Side<T> Second { get; }
    public Fusion Fusion { get; }
    public override RowOperator<T> OffDiagonal { get; }
    public override RowOperator<T>[] Outgoing { get; }

    public override double[] Energies(int sector)
    {
        if (energies[sector] is { } known) return known;
        double[] sums = new double[Space.Sizes[sector]];
        int row = 0;
        foreach ((int a, int b, _) in Fusion.Pairs[sector])
            foreach (double first in First.Energies[a])
                foreach (double second in Second.Energies[b]) sums[row++] = first + second;
        return energies[sector] = sums;
    }

    public override RowOperator<T> Of(Probe<T> probe)
    {
        OperatorPair<T> Pair(ProbePair<T> pair) => new(First.Of(pair.Inside), Second.Of(pair.Outside));
        return new FusedOperator<T>(Fusion, probe.Flux, Array.ConvertAll(probe.Split(First.Leaves), Pair));
    }

    private List<OperatorPair<T>> Pairs(ProductSum<T> sum) => sum.Products.ConvertAll(product =>
        new OperatorPair<T>(product.First.Of(First.Operators), product.Second.Of(Second.Operators)));
}
