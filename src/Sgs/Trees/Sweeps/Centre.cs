using Sgs.LinearAlgebra;
using Sgs.Parallel;

namespace Sgs.Trees;

/// <summary>
/// A state that the sweep carries: its amplitudes at the centre, and its share in the choice of the bases.
/// </summary>
internal sealed record Target<T>(BlockMatrix<T> Amplitudes, Charge Total, double Weight = 1)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>That of an eigenstate, without the constants.</summary>
    public double Energy { get; init; }

    /// <summary>Whether its images are among the spare states at a coarse cut.</summary>
    public bool Expands { get; init; } = true;
}

/// <summary>Estimates excitation energies from diagonal ones.</summary>
/// <param name="Lowest">The lowest diagonal energy.</param>
/// <param name="Gap">What that is taken to cost.</param>
internal readonly record struct Origin(double Lowest, double Gap)
{
    public double Excitation(double diagonal) => Math.Max(diagonal - Lowest, 0) + Gap;
}

/// <summary>
/// The Hamiltonian on the one tensor that is free: between an interior's rows and the rest of the tree.
/// </summary>
internal sealed class Centre<T> where T : unmanaged, INumberBase<T>
{
    public Centre(Interior<T> interior, Side<T> outer, WorkerPool pool)
    {
        Interior = interior;
        Outer = outer;
        Pool = pool;
        Bond<T> bond = interior.Hamiltonian.BondOf(interior.Leaves);
        Partners = Array.ConvertAll(bond.Partners, partner => partner.Of(outer.Operators));
        List<Coupling<T>> all = [new(interior.OffDiagonal, null)];
        if (outer.OffDiagonal is not null) all.Add(new(null, outer.OffDiagonal.Transposed));
        foreach ((RowOperator<T> own, BlockOperator<T>? partner) in interior.Outgoing.Zip(Partners))
            if (partner is not null) all.Add(new(own, partner.Transposed, partner.Flux));
        Terms = [.. all];
    }

    public Interior<T> Interior { get; }
    public Side<T> Outer { get; }
    public WorkerPool Pool { get; }

    /// <summary>The Hamiltonian but for its diagonal.</summary>
    public Coupling<T>[] Terms { get; }

    /// <summary>What each of the interior's outgoing operators couples to.</summary>
    public BlockOperator<T>?[] Partners { get; }

    /// <summary>The diagonal energy of each entry of a tensor. The padding repeats its neighbour's.</summary>
    public double[] Diagonal(BlockMatrix<T> layout)
    {
        double[] diagonal = GC.AllocateUninitializedArray<double>(layout.Data.Length);
        Pool.For(layout.Blocks.Length, (c, _) =>
        {
            if (!layout.Has(c)) return;
            int at = layout.Blocks[c].Offset, pitch = layout.Blocks[c].Pitch;
            double[] outer =
                [.. Outer.Energies[c], .. Enumerable.Repeat(Outer.Energies[c][^1], pitch - Outer.Energies[c].Length)];
            foreach (double inner in Interior.Energies(layout.RowSectors[c]))
                for (int j = 0; j < pitch; j++) diagonal[at++] = inner + outer[j];
        });
        return diagonal;
    }

    /// <summary>The lowest diagonal state is taken to cost what the couplings gain beside it.</summary>
    public Origin OriginOf(BlockMatrix<T> layout, double energy)
    {
        double lowest = double.PositiveInfinity;
        for (int c = 0; c < layout.Blocks.Length; c++)
            if (layout.Has(c))
                lowest = Math.Min(lowest, Interior.Energies(layout.RowSectors[c]).Min() + Outer.Energies[c].Min());
        return new Origin(lowest, Math.Max(lowest - energy, Interior.Hamiltonian.LeastGap));
    }

    /// <summary>An operator on a state, as far as the tensor can hold it.</summary>
    public Target<T> Apply(Probe<T> probe, Target<T> state) => Apply(probe.Split(Interior.Leaves), probe.Flux, state);

    public Target<T> Apply(ProbePair<T>[] products, Charge flux, Target<T> state)
    {
        Coupling<T> Of(ProbePair<T> pair) => new(
            pair.Inside is null ? null : Interior.Of(pair.Inside),
            Outer.Of(pair.Outside)?.Transposed,
            pair.Outside?.Flux ?? default);
        BlockMatrix<T> image = BlockMatrix<T>.State(Interior.Space, Outer.Space, state.Total + flux);
        Coupling<T>.Apply(Array.ConvertAll(products, Of), Interior.Space, state.Amplitudes, image, Pool);
        return new Target<T>(image, state.Total + flux) { Expands = false };
    }

    /// <summary>(H − energy) x.</summary>
    public T[] Apply(BlockMatrix<T> x, double[] diagonal, double energy)
    {
        T[] image = GC.AllocateUninitializedArray<T>(x.Data.Length);
        Apply(new Batch<T>(x), diagonal, [energy], [image]);
        return image;
    }

    /// <summary>
    /// The same for several tensors, each with its own energy. The arrays may be longer than they are.
    /// </summary>
    public void Apply(Batch<T> x, double[] diagonal, double[] energies, T[][] images)
    {
        Pool.For(images.Length, (t, _) => Vectors.TimesShifted<T>(diagonal, -energies[t], x.Entries[t], images[t]));
        Coupling<T>.Apply(Terms, Interior.Space, x, x with { Entries = images }, Pool);
    }
}
