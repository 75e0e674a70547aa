using Sgs.Parallel;
using Sgs.Solving;
using Sgs.Trees;

namespace Sgs.Thermal;

/// <summary>Goes between the sectors of an ensemble and their plain numbers.</summary>
internal static class SavedSectors
{
    /// <summary>A saved state has its energy again to this share of the temperature.</summary>
    private const double SameEnergy = 1e-5;

    public static SavedEnsemble Save<T>(ThermalEnsemble<T> ensemble, double misfit, double cut)
        where T : unmanaged, INumberBase<T>
    {
        ThermalImpurity<T> impurity = ensemble.Impurity;
        return new(misfit, cut, impurity.Problem.Fit.Star.Levels, Array.ConvertAll(ensemble.Sectors, sector =>
            new SavedStates(
                [.. sector.Tree.Targets.Select(state => impurity.Offset + state.Energy)],
                impurity.ImagesOf(sector.Excess).Count,
                sector.Packed().ToArray())));
    }

    /// <summary>None if another version has laid the tree out otherwise, so that they have to be found again.</summary>
    public static ThermalSector<T>[] Of<T>(SavedEnsemble saved, ThermalImpurity<T> impurity)
        where T : unmanaged, INumberBase<T>
    {
        bool HasItsEnergy(ThermalSector<T> sector, SavedStates states)
        {
            Centre<T> centre = new(sector.Tree.Root, sector.Tree.Third, WorkerPool.Serial);
            double energy = impurity.Offset + Davidson.Lowest(centre, sector.Tree.Ground, [], default, 1).Energy;
            return Math.Abs(energy - states.Energies[0]) <= SameEnergy * impurity.Temperature
                + impurity.Layout.Hamiltonian.LeastGap
                && impurity.ImagesOf(sector.Excess).Count == states.Images;
        }
        try
        {
            ThermalSector<T>[] sectors = Array.ConvertAll(saved.Sectors, states =>
                ThermalSector<T>.Of(new Packet().Put(states.Trees), impurity.Layout));
            return sectors.Zip(saved.Sectors, HasItsEnergy).All(holds => holds) ? sectors : [];
        }
        catch (Exception error)
            when (error is IndexOutOfRangeException or ArgumentException or InvalidOperationException
                or OverflowException)
        {
            return [];
        }
    }
}
