using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Operators;
using Sgs.Responses;
using Sgs.Spectra;
using Sgs.Trees;

namespace Sgs.Thermal;

/// <summary>A state of free quasiparticles.</summary>
/// <param name="Excess">The particles of each species beyond its sea.</param>
/// <param name="Excited">The species whose highest particle is raised by one level, if any is.</param>
internal sealed record Configuration(int[] Excess, int? Excited = null);

/// <summary>
/// Counts the states of each sector as free quasiparticles would have them. Many flavours share their excitations in
/// many ways, so a sector's states come in shells, which its first few do not show. An interaction only splits those.
/// </summary>
internal sealed class FreeSpectrum
{
    /// <summary>States are counted in steps of the first number of T, up to the second.</summary>
    private const double Step = 0.25, Window = 16;

    /// <summary>No more sectors than these are kept, the heaviest first.</summary>
    private const int MostSectors = 20_000;

    private const int Steps = (int)(Window / Step);

    /// <summary>For each sector, its states in each step above the lowest of all.</summary>
    private readonly Dictionary<Charge, double[]> counts;

    /// <summary>
    /// For each species its levels in units of T, ascending, and how many of them its bath's sea has.
    /// </summary>
    private readonly (double[] Levels, int Sea)[] species;

    /// <summary>The fewest changes of the species' numbers that lead through a sector.</summary>
    private readonly int[][] moves;

    private FreeSpectrum((double[] Levels, int Sea)[] species, Charge[] charges)
    {
        (this.species, moves, counts) = (species, [.. NeutralMoves(charges)], []);
        Charge lowest = species.Zip(charges, (own, charge) => (own.Levels.Count(level => level < 0) - own.Sea) * charge)
            .Aggregate(default(Charge), (a, b) => a + b);
        if (species is not []) counts[lowest] = [1, .. new double[Steps - 1]];
        foreach (((double[] levels, _), Charge charge) in species.Zip(charges))
            foreach (double level in levels.Where(level => Math.Abs(level) < Window))
                counts = With(counts, (level < 0 ? -1 : 1) * charge, (int)Math.Round(Math.Abs(level) / Step));
    }

    /// <summary>With pairing it knows no states.</summary>
    public static FreeSpectrum Of<T>(ThermalImpurity<T> impurity) where T : unmanaged, INumberBase<T>
    {
        ActiveSpace<T> space = impurity.Space;
        if (space.Paired) return new([], []);
        double[] densities = impurity.Wells[0].Densities;
        if (impurity.Problem.Axes is not null) densities = Images.MeanOf(space, densities);
        (double[], int) Of(double density, int s) =>
            (Quasiparticles(impurity, s, density), impurity.Layout.Baths[s].Count(space.IsInSea));
        return new([.. densities.Select(Of)], impurity.Layout.Hamiltonian.Charges);
    }

    /// <summary>The lowest few of the sector that has some numbers.</summary>
    public Configuration[] Lowest(int[] excess, int count)
    {
        const int Examined = 30;
        if (species is []) return [new(excess)];
        int Count(int[] own, int s) => species[s].Sea + own[s];
        bool Fits(int[] own) => species.Select((one, s) => (uint)Count(own, s) <= one.Levels.Length).All(fits => fits);
        double Energy(int[] own) => species.Select((one, s) => one.Levels.Take(Count(own, s)).Sum()).Sum();
        PriorityQueue<int[], double> open = new([(excess, Energy(excess))]);
        HashSet<string> seen = [string.Join(',', excess)];
        List<(Configuration Own, double Energy)> found = [];
        for (int step = 0; step < Examined + count && open.TryDequeue(out int[]? own, out double energy); step++)
        {
            found.Add((new(own), energy));
            foreach ((int s, (double[] levels, _)) in species.Index())
                if (Count(own, s) is int n && n > 0 && n < levels.Length)
                    found.Add((new(own, s), energy + levels[n] - levels[n - 1]));
            foreach (int[] next in moves.Select(move => own.Zip(move, (a, b) => a + b).ToArray()))
                if (Fits(next) && seen.Add(string.Join(',', next))) open.Enqueue(next, Energy(next));
        }
        return [.. found.OrderBy(one => (float)(one.Energy - found[0].Energy + Window))
            .Take(count).Select(one => one.Own)];
    }

    /// <summary>
    /// The weight of a sector's states beyond its first few, over that of the last of those. None lies below that one.
    /// </summary>
    /// <param name="sector">Its charge.</param>
    /// <param name="found">How many are known.</param>
    /// <param name="top">How many T the last of them lies above the first.</param>
    public double Above(Charge sector, int found, double top)
    {
        if (!counts.TryGetValue(sector, out double[]? own)) return 0;
        (double weight, double left, int first) = (0, found, Array.FindIndex(own, count => count > 0));
        for (int step = first; step < Steps; left = Math.Max(left - own[step++], 0))
            weight += Math.Max(own[step] - left, 0) * Math.Exp(Math.Min(top - (step - first) * Step, 0));
        return weight;
    }

    /// <summary>One particle that moves to another species, or two of which neither could alone.</summary>
    private static IEnumerable<int[]> NeutralMoves(Charge[] charges)
    {
        int[] all = Indices.Range(charges.Length);
        int[][] sets =
            [.. all.Select(a => new[] { a }), .. all.SelectMany(a => all[(a + 1)..], (a, b) => new[] { a, b })];
        return
            from alike in sets.GroupBy(set =>
                (set.Length, set.Aggregate(default(Charge), (sum, s) => sum + charges[s])))
            from taken in alike
            from added in alike
            where taken.Length == 1 ? taken != added : !added.Any(s => charges[s] == charges[taken[0]])
            select Array.ConvertAll(all, s => added.Count(own => own == s) - taken.Count(own => own == s));
    }

    /// <summary>With one more excitation, which each state may have or not.</summary>
    private static Dictionary<Charge, double[]> With(Dictionary<Charge, double[]> counts, Charge change, int steps)
    {
        Dictionary<Charge, double[]> next = new(counts);
        foreach ((Charge sector, double[] own) in counts)
        {
            if (!own.AsSpan(0, Steps - steps).ContainsAnyExcept(0)) continue;
            double[] sum = [.. counts.GetValueOrDefault(sector + change) ?? new double[Steps]];
            Vectors.AddScaled<double>(1, own.AsSpan(0, Steps - steps), sum.AsSpan(steps));
            next[sector + change] = sum;
        }
        return next.Count <= MostSectors ? next
            : next.OrderBy(sector => Array.FindIndex(sector.Value, count => count > 0))
                .Take(MostSectors).ToDictionary();
    }

    /// <summary>The levels of a species in its own bath, in units of T, if it is free and has a density.</summary>
    private static double[] Quasiparticles<T>(ThermalImpurity<T> impurity, int species, double density)
        where T : unmanaged, INumberBase<T>
    {
        const int Halvings = 50;
        const double Far = 1e3;
        ActiveSpace<T> space = impurity.Space;
        (int block, int row, _) = space.Locate(space.Species[species]);
        Mode[] bath = impurity.Layout.Baths[species];
        Matrix<double> h = new(bath.Length + 1, bath.Length + 1);
        foreach ((int k, Mode level) in bath.Index())
        {
            h[k + 1, k + 1] = space.LevelOf(level);
            h[0, k + 1] = h[k + 1, 0] = space.Blocks[block].Hamiltonian[row, space.Locate(level).Row].Abs();
        }
        (double low, double high) =
            (-Far * (space.Scale + impurity.Temperature), Far * (space.Scale + impurity.Temperature));
        for (int halving = 0; halving < Halvings; halving++)
        {
            h[0, 0] = (low + high) / 2;
            double own = HermitianEigen.Apply(h, level => MatsubaraMesh.Fermi(level, impurity.Temperature))[0, 0];
            (low, high) = own > density ? (h[0, 0], high) : (low, h[0, 0]);
        }
        return Array.ConvertAll(HermitianEigen.Decompose(h).Values, level => level / impurity.Temperature);
    }
}
