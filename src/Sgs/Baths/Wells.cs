using Sgs.LinearAlgebra;
using Sgs.Parallel;

namespace Sgs.Baths;

/// <summary>
/// The distant configurations of an impurity, such as the ends of an Ising doublet, or the empty and the full shell.
/// An optimiser that starts in one never sees the others, and neither does the variance.
/// </summary>
internal sealed class Wells<T> where T : unmanaged, INumberBase<T>
{
    /// <summary>Up to so many species every occupation is a start, and beyond so many random ones are.</summary>
    private const int FewSpecies = 6, RandomStarts = 32;

    private const int MostIterations = 60;

    /// <summary>Densities that move by less have settled as a start, or so far that the energy is exact.</summary>
    private const double Settled = 1e-4, Exact = 1e-7;

    /// <summary>Densities that differ by more are two wells.</summary>
    private const double Distinct = 0.4;

    /// <summary>The integrals run over these multiples of the scale, in this step of ln ω.</summary>
    private const double LowestFrequency = 1e-11, HighestFrequency = 1e4, LogStep = 0.7;

    /// <summary>A state that has this share of its weight in another well has been there.</summary>
    private const double EqualShare = 0.2, HigherShare = 0.01;

    /// <summary>Wells within this share of the strongest interaction of each other are nearly degenerate.</summary>
    private const double NearlyDegenerate = 0.05;

    private readonly ActiveSpace<T> space;
    private readonly double[] frequencies;

    /// <summary>For each flavour, 1 / G(iω) without the interaction.</summary>
    private readonly Complex[][] inverses;
    private readonly List<(int[] Species, double Strength)> products;
    private readonly double strongest, precision;

    /// <param name="space">The active problem.</param>
    /// <param name="areCompared">Whether the energies are to show the weakest field between two wells.</param>
    public Wells(ActiveSpace<T> space, bool areCompared = false)
    {
        this.space = space;
        precision = areCompared ? Exact : Settled;
        int points = (int)(Math.Log(HighestFrequency / LowestFrequency) / LogStep);
        frequencies = [.. Indices.Range(points).Select(k => LowestFrequency * space.Scale * Math.Exp(LogStep * k))];
        inverses = Array.ConvertAll(space.Species[..space.Flavours], mode =>
        {
            (int block, int row, _) = space.Locate(mode);
            Complex Inverse(double omega) =>
                new Complex(-space.LevelOf(mode), omega) - space.Blocks[block].OwnHybridisation(row, omega);
            return Array.ConvertAll(frequencies, Inverse);
        });
        products = [.. Well.DiagonalPart(space.Interaction, space.Species)];
        strongest = products.Select(product => Math.Abs(product.Strength)).DefaultIfEmpty().Max();
        for (int s = space.Flavours; s < Count; s++) products.Add(([s], space.LevelOf(space.Species[s])));

        List<Well> found = [];
        foreach (Well well in Starts().Select(Descend).OrderBy(well => well.Energy))
            if (found.TrueForAll(other => Distance(other.Densities, well.Densities) > Distinct)) found.Add(well);
        All = [.. found];
    }

    /// <summary>The lowest first.</summary>
    public Well[] All { get; }

    private int Count => space.Species.Length;

    /// <summary>The wells that a state has not been in, the lowest first, after the one that it is in most.</summary>
    /// <param name="weightIn">The probability that the state's impurity is as a well holds it.</param>
    /// <param name="areAlike">Tells wells of which one stands for the other.</param>
    public (Well Home, Well[] Others) Unvisited(Func<Well, double> weightIn, Func<Well, Well, bool>? areAlike = null)
    {
        const int Examined = 16;
        Well[] wells = [.. All.Take(Examined)];
        if (wells.Length == 1) return (wells[0], []);
        double[] weights = Array.ConvertAll(wells, well => weightIn(well));
        Well home = wells[Array.IndexOf(weights, weights.Max())];
        double Share(Well well) =>
            Math.Abs(well.Energy - home.Energy) < NearlyDegenerate * strongest ? EqualShare : HigherShare;
        ILookup<bool, Well> byVisit = wells.Index()
            .ToLookup(one => weights[one.Index] >= Share(one.Item) * weights.Max(), one => one.Item);
        List<Well> others = [];
        foreach (Well well in byVisit[false])
            if (areAlike is null || !byVisit[true].Concat(others).Any(known => areAlike(known, well))) others.Add(well);
        return (home, [.. others]);
    }

    /// <summary>
    /// In a gap, the particles of a flavour are counted by the sign of its level at zero frequency, and not by its
    /// density. The two differ beside a bath level near the Fermi energy, as in a Kondo insulator. These are the wells
    /// for which they do, with that count for their densities.
    /// </summary>
    public IEnumerable<Well> Recounted()
    {
        // Far enough below the lowest frequency, a level that is wider than this share of its energy is in no gap.
        const double FarBelow = 0.05, Sharp = 0.3;
        int k = Math.Max(
            Array.FindLastIndex(frequencies, omega => omega < FarBelow * space.Recipe.Budget.LowestFrequency), 0);
        double Counted(Well well, int s) =>
            s < space.Flavours && inverses[s][k] - well.Potentials[s] is var own
                && Math.Abs(own.Imaginary) < Sharp * Math.Abs(own.Real)
                ? own.Real > 0 ? 1 : 0
                : well.Densities[s];
        return
            from well in All.Take(2)
            let counted = well with { Densities = [.. well.Densities.Select((_, s) => Counted(well, s))] }
            where Indices.Range(Count).Any(s => counted.Fills(s) != well.Fills(s))
            select counted;
    }

    private static double Distance(double[] a, double[] b) => a.Zip(b, (x, y) => Math.Abs(x - y)).Append(0).Max();

    private IEnumerable<bool[]> Starts()
    {
        bool[] Pattern(ulong bits) => Array.ConvertAll(Indices.Range(Count), s => (bits >> s & 1) == 1);
        if (Count <= FewSpecies) return Indices.Range(1 << Count).Select(bits => Pattern((ulong)bits));
        Rng rng = new(1);
        ulong ofFirstBlock = 0;
        for (int s = 0; s < Count; s++) ofFirstBlock |= space.Locate(space.Species[s]).Block == 0 ? 1UL << s : 0;
        ulong[] drawn = [0, ofFirstBlock, .. Indices.Range(RandomStarts).Select(_ => rng.Next())];
        return drawn.SelectMany(bits => new[] { Pattern(bits), Pattern(~bits) });
    }

    /// <summary>Each species in turn takes its best density beside the others, so the energy only falls.</summary>
    private Well Descend(bool[] start)
    {
        double[] densities = Array.ConvertAll(start, filled => filled ? 1.0 : 0);
        for (int s = space.Flavours; s < Count; s += 2) Point(densities, s, start[s]);
        for (int iteration = 0; iteration < MostIterations; iteration++)
        {
            RunControl.Poll();
            double[] before = [.. densities];
            for (int s = 0; s < space.Flavours; s++) densities[s] = Density(s, Potential(s, densities));
            for (int s = space.Flavours; s < Count; s += 2) TurnIfLower(densities, s);
            if (Distance(before, densities) < precision) break;
        }
        double energy = Interaction(densities);
        for (int s = 0; s < space.Flavours; s++)
            energy += FreeEnergy(s, Potential(s, densities)) - Potential(s, densities) * densities[s];
        double[] potentials = Array.ConvertAll(Indices.Range(Count), s => Potential(s, densities));
        return new Well(densities, energy) { Potentials = potentials };
    }

    private void Point(double[] densities, int moment, bool up)
    {
        densities[moment] = up ? 1 : 0;
        densities[moment + 1] = space.Partition.Form == StateForm.DownHoles == up ? 1 : 0;
    }

    private void TurnIfLower(double[] densities, int moment)
    {
        bool up = densities[moment] == 1;
        double before = Interaction(densities);
        Point(densities, moment, !up);
        if (Interaction(densities) >= before) Point(densities, moment, up);
    }

    private double Interaction(double[] densities) => Well.ValueOf(products, densities);

    private double Potential(int species, double[] densities)
    {
        double potential = 0;
        foreach ((int[] factors, double strength) in products)
        {
            if (Array.IndexOf(factors, species) < 0) continue;
            double others = strength;
            foreach (int s in factors) others *= s == species ? 1 : densities[s];
            potential += others;
        }
        return potential;
    }

    /// <summary>n = 1/2 + ∫ Re G(iω) dω / π.</summary>
    private double Density(int flavour, double potential) =>
        0.5 + Integral(flavour, inverse => (inverse.Real - potential) / (inverse - potential).AbsSquared());

    /// <summary>The flavour's energy in a potential, of which the density is the derivative.</summary>
    private double FreeEnergy(int flavour, double potential) => potential / 2
        - Integral(flavour, inverse => Math.Log((inverse - potential).AbsSquared() / inverse.AbsSquared()) / 2);

    private double Integral(int flavour, Func<Complex, double> integrand)
    {
        double sum = 0;
        for (int k = 0; k < frequencies.Length; k++) sum += frequencies[k] * integrand(inverses[flavour][k]);
        return LogStep * sum / Math.PI;
    }
}
