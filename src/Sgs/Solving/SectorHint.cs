namespace Sgs.Solving;

/// <summary>What another method needs to find a solve's ground state again.</summary>
/// <param name="Excess">The mean particles of each species beyond its sea.</param>
/// <param name="BlockExcess">The same for each block, exactly; with pairing the parity.</param>
/// <param name="Densities">The density of each species' impurity mode.</param>
/// <param name="FixesEveryCharge">
/// Whether the rounded excess is known to have every conserved number and parity.
/// </param>
/// <param name="IsDegenerate">Whether the solve saw partners in other sectors.</param>
internal sealed record SectorHint(
    double[] Excess, int[] BlockExcess, double[] Densities, bool FixesEveryCharge, bool IsDegenerate)
{
    /// <summary>
    /// The hint of a state with these numbers in its blocks and these occupations of the active modes.
    /// </summary>
    public static SectorHint Of<T>(Baths.ActiveSpace<T> space, int[] numbers, Func<Operators.Mode, double> occupation)
        where T : unmanaged, INumberBase<T>
    {
        double[] excess = new double[space.Species.Length];
        int[] blockExcess = [.. numbers];
        foreach (Operators.Mode mode in space.CoupledModes())
        {
            int inSea = space.IsInSea(mode) ? 1 : 0;
            excess[space.SpeciesOf(mode)] += occupation(mode) - inSea;
            blockExcess[space.Locate(mode).Block] -= inSea;
        }
        double[] densities = [.. space.Species.Select(occupation)];
        return new(excess, blockExcess, densities, FixesEveryCharge: false, IsDegenerate: false);
    }
}
