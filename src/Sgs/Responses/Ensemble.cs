using Sgs.Baths;
using Sgs.Operators;
using Sgs.Trees;

namespace Sgs.Responses;

/// <summary>How an ensemble stands to the symmetries of its Hamiltonian.</summary>
internal enum SymmetryUse
{
    /// <summary>Its state breaks them, and is taken as it is.</summary>
    Broken,

    /// <summary>It has them, so one of two quantities that they exchange tells the other.</summary>
    Held,

    /// <summary>Its state may break them, and stands for the mean over its images.</summary>
    Averaged,
}

/// <summary>The states that a response is the mean of, with their weights and their symmetries.</summary>
/// <param name="Layout">Their tree.</param>
/// <param name="Resolution">That of its bath.</param>
/// <param name="Wells">Those of the impurity, the lowest first.</param>
/// <param name="Sectors">The states.</param>
/// <param name="Weights">For each sector, that of each member. They sum to one.</param>
internal sealed record Ensemble<T>(
    WilsonLayout<T> Layout, Resolution Resolution, Well[] Wells, SectorStates<T>[] Sectors, double[][] Weights)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>Truncation alone breaks a symmetry of the densities by less than this.</summary>
    public const double Symmetric = 2e-2;

    /// <summary>The exchanges of modes that keep it.</summary>
    public required Symmetry[] Exchanges { get; init; }

    /// <summary>The exchange of each mode's particles with its holes, if that keeps it too.</summary>
    public required Symmetry? ParticleHole { get; init; }

    public required SymmetryUse Use { get; init; }

    /// <summary>States that are closer in energy are degenerate. A closed shell has no others.</summary>
    public double Degeneracy { get; init; }

    /// <summary>Whether it is one of several degenerate states, and so may break a symmetry in truth.</summary>
    public bool HasPartners { get; init; }

    /// <summary>False if the search for the multiplet met a limit.</summary>
    public bool IsComplete { get; init; } = true;

    public ActiveSpace<T> Space => Layout.Space;
    public int Multiplet => Sectors.Sum(sector => sector.Members);
    public double CoarsestCut => Sectors.Min(sector => sector.CoarsestCut);

    /// <summary>By how much densities break its symmetries. This alone tells a magnet.</summary>
    public double Asymmetry(double[] densities)
    {
        double Change(Symmetry map, int s)
        {
            Ladder target = map.Targets[Ladder.Annihilate(Space.Species[s])];
            double image = densities[Array.IndexOf(Space.Species, target.Mode)];
            return Math.Abs(densities[s] - (target.Creates ? 1 - image : image));
        }
        return All.SelectMany(map => densities.Select((_, s) => Change(map, s))).Append(0).Max();
    }

    /// <summary>How far densities lean to one of two wells that are closer than the lowest frequency.</summary>
    public double Polarisation(double[] densities)
    {
        double Between(Well other)
        {
            double[] first = Wells[0].Densities, step = [.. first.Zip(other.Densities, (a, b) => a - b)];
            double along = step.Select((one, s) => one * (densities[s] - first[s] + one / 2)).Sum();
            return Math.Min(2 * Math.Abs(along) / step.Sum(one => one * one), 1);
        }
        bool IsClose(Well other) => other.Energy - Wells[0].Energy < Resolution.LowestFrequency;
        return Wells.Skip(1).Where(IsClose).Select(Between).Append(0).Max();
    }

    /// <summary>The mean of an operator of the model over its symmetries.</summary>
    public Operator Mean(Operator value)
    {
        List<Term[]> orbit = [Space.ToActive(value.Terms)];
        for (int next = 0; next < orbit.Count; next++)
            foreach (Term[] image in All.Select(map => map.Image(orbit[next])))
                if (!orbit.Exists(known => Symmetry.AreEqual(known, image))) orbit.Add(image);
        return 1.0 / orbit.Count * orbit.Select(Space.InModel).Aggregate((a, b) => a + b);
    }

    /// <summary>
    /// The same in a layout that continues its own; null if that has other symmetries. In an insulator nothing lets a
    /// state change its valence, and a fresh one costs little.
    /// </summary>
    public Ensemble<T>? In(WilsonLayout<T> other, Wells<T> wells)
    {
        static IEnumerable<Ladder> OnImpurity(ActiveSpace<T> space) => new SymmetryFinder<T>(space).Exchanges()
            .SelectMany(exchange => space.Species.Select(mode => exchange.Symmetry.Targets[Ladder.Annihilate(mode)]));
        if (Use == SymmetryUse.Averaged || other.Space.Model.Problem is { IsInsulator: true }) return null;
        bool hasSameSpecies = other.Space.Species.SequenceEqual(Space.Species);
        return hasSameSpecies && OnImpurity(other.Space).SequenceEqual(OnImpurity(Space))
            ? this with { Layout = other, Wells = wells.All }
            : null;
    }

    private IEnumerable<Symmetry> All => ParticleHole is null ? Exchanges : Exchanges.Append(ParticleHole);
}
