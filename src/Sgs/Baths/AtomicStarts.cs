using Sgs.LinearAlgebra;

namespace Sgs.Baths;

/// <summary>The states of an atom in its ligand field that may grow into the ground state in the bath.</summary>
internal sealed class AtomicStarts<T> where T : unmanaged, INumberBase<T>
{
    /// <summary>The second order leaves this share of the ligand field's splitting in doubt.</summary>
    private const double Doubtful = 0.5;

    private const int MostRivals = 2;

    /// <param name="space">A closed shell.</param>
    /// <param name="wells">Its wells, the likeliest first. A metal takes its valence from that.</param>
    public AtomicStarts(ActiveSpace<T> space, Well[] wells)
    {
        Atom<T> bare = new(space);
        Valence = space.IsInsulator ? bare.Valence(wells.Select(well => well.Valence)) : wells[0].Valence;
        Matrix<T>[] field = bare.LigandField(Valence);
        double[] shifts = [.. field.SelectMany(block => HermitianEigen.Decompose(block).Values)];
        double noise = ImpurityScale.WellNoise * space.Scale, splitting = shifts.Max() - shifts.Min();
        IsWhole = space.IsInsulator && bare.Coupling < Math.Sqrt(noise * space.Scale);
        AtomicState<T>[] states = (splitting > noise ? new Atom<T>(space, field) : bare).Lowest(Valence);

        // Of a multiplet, the member that is nearest to a determinant has the smallest tree.
        int likeliest = Indices.Where(space.Species.Length, wells[0].Fills).Sum(s => 1 << s);
        AtomicState<T> Member(IEnumerable<AtomicState<T>> level) =>
            level.MaxBy(state => ((float)state.Amplitudes[0].AbsSquared(), state.Determinants[0] == likeliest))!;
        List<AtomicState<T>> levels = [];
        for (int k = 0; k < states.Length; k++)
            if (k == 0 || states[k].Energy - states[k - 1].Energy > noise)
                levels.Add(Member(states[k..].TakeWhile(state => state.Energy - states[k].Energy <= noise)));
        Ground = levels[0];
        bool IsRival(AtomicState<T> state) => space.IsInsulator && state.Energy - Ground.Energy < Doubtful * splitting;
        Rivals = [.. levels.Skip(1).TakeWhile(IsRival).Take(MostRivals)];
    }

    public int Valence { get; }
    public AtomicState<T> Ground { get; }

    /// <summary>
    /// The next levels of an insulator, which the true ligand field may bring below. A metal mixes with them by itself.
    /// </summary>
    public AtomicState<T>[] Rivals { get; }

    /// <summary>Whether the atom is the whole problem, since the bath changes no energy beyond rounding.</summary>
    public bool IsWhole { get; }
}
