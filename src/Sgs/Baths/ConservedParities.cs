using Sgs.LinearAlgebra;
using Sgs.Operators;

namespace Sgs.Baths;

/// <summary>Sets of active modes whose number of particles keeps its parity.</summary>
internal static class ConservedParities
{
    /// <summary>
    /// Independent sets whose parity is not fixed by the blocks' numbers. The first <c>Required</c> must be projected
    /// on: they are the sites held at one electron, and the sets that an irrep fixes.
    /// </summary>
    public static (List<bool[]> Sets, int Required) Find<T>(ActiveSpace<T> space) where T : unmanaged, INumberBase<T>
    {
        BinarySystem known = new(space.Modes), conserved = new(space.Modes);
        foreach (ActiveBlock<T> block in space.Blocks)
        {
            known.Add((BinarySystem.Bit(block.Modes) - 1) << block.Offset, false);
            for (int s = 0; s < block.Spectators; s++)
                conserved.Add(BinarySystem.Bit(block.Offset + block.Modes + s), false);
            for (int i = 0; i < block.Rows; i++)
                for (int j = 0; j < Math.Min(i, block.ImpurityRows); j++)
                    if (!T.IsZero(block.Hamiltonian[i, j]))
                        conserved.Add(ModesOf(new Monomial(block.LadderOf(i), block.LadderOf(j))), false);
        }
        foreach (Term term in space.Interaction) conserved.Add(ModesOf(term.Product), false);

        List<bool[]> sets = [];
        foreach (int site in space.Model.Spins) Offer(ModesOf(space.ActiveModesOf(site)));
        foreach ((Mode[] modes, _) in OfIrrep(space)) Offer(ModesOf(modes));
        int required = sets.Count;
        foreach (BigInteger set in conserved.NullSpace()) Offer(set);
        return (sets, required);

        void Offer(BigInteger set)
        {
            int before = known.IndependentEquations;
            known.Add(set, false);
            if (known.IndependentEquations == before) return;
            sets.Add(Array.ConvertAll(Indices.Range(space.Modes), mode => BinarySystem.Has(set, mode)));
        }
    }

    /// <summary>Whether filling these active modes gives the irrep that the sector asks for, if it does.</summary>
    public static bool HasWantedIrrep<T>(ActiveSpace<T> space, bool[] occupied) where T : unmanaged, INumberBase<T> =>
        OfIrrep(space).All(set => int.IsOddInteger(set.Modes.Count(mode => occupied[mode])) == set.Odd);

    /// <summary>The modes in which a product changes the parity, as bits.</summary>
    public static BigInteger ModesOf(Monomial product) => ModesOf(product.ToArray().Select(ladder => ladder.Mode));

    private static BigInteger ModesOf(IEnumerable<Mode> modes)
    {
        BigInteger set = 0;
        foreach (Mode mode in modes) set ^= BinarySystem.Bit(mode);
        return set;
    }

    private static IEnumerable<(Mode[] Modes, bool Odd)> OfIrrep<T>(ActiveSpace<T> space)
        where T : unmanaged, INumberBase<T>
    {
        foreach ((int[] sites, bool odd) in space.Recipe.Sector.Spatial?.Parities() ?? [])
            yield return ([.. sites.SelectMany(space.ActiveModesOf)], odd);
    }
}
