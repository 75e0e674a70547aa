namespace Sgs.SelfConsistency;

/// <summary>A number with its error, which is NaN until the loop has ended. Errors add.</summary>
internal readonly record struct Estimate(double Value, double Error = double.NaN)
{
    public static Estimate operator +(Estimate a, Estimate b) => new(a.Value + b.Value, a.Error + b.Error);

    public static Estimate operator /(Estimate a, double count) => new(a.Value / count, a.Error / count);

    public static Estimate Sum(IEnumerable<Estimate> all) => all.Aggregate(new Estimate(0, 0), (a, b) => a + b);
}

/// <summary>What one correlated orbital does.</summary>
/// <param name="QuasiparticleWeight">
/// The mean Z of those of its spins that have weight at the Fermi level, or 0.
/// </param>
/// <param name="Filling">Its electrons.</param>
/// <param name="DoubleOccupancy">⟨n↑ n↓⟩.</param>
/// <param name="Magnetisation">n↑ − n↓.</param>
internal sealed record OrbitalResult(
    Estimate QuasiparticleWeight, Estimate Filling, Estimate DoubleOccupancy, Estimate Magnetisation);

/// <summary>What one correlated site does.</summary>
/// <param name="Orbitals">In the file's axes.</param>
/// <param name="Filling">Its electrons. Their error may be far below the sum of the orbitals'.</param>
/// <param name="Occupations">The descending eigenvalues of its density matrix, summed over spin.</param>
/// <param name="DoubleCounting">The potential that is subtracted on it.</param>
internal sealed record SiteResult(
    OrbitalResult[] Orbitals, Estimate Filling, Estimate[] Occupations, Estimate DoubleCounting)
{
    public Estimate Magnetisation => Estimate.Sum(Orbitals.Select(orbital => orbital.Magnetisation));

    /// <summary>
    /// Whether it has lost the moment that it started with; null if it had none, or the loop goes on.
    /// </summary>
    public bool? HasLostMoment { get; init; }
}

/// <summary>What an uncorrelated orbital does.</summary>
internal sealed record LigandResult(int Orbital, Estimate Filling, Estimate Magnetisation);

/// <summary>What a cell does. The filling and the energy are those of one site on a built-in lattice.</summary>
internal sealed record CellResult(
    SiteResult[] Sites, LigandResult[] Ligands, Estimate Filling, Estimate Energy, bool IsMetal)
{
    /// <summary>Those of all sites in turn.</summary>
    public OrbitalResult[] Orbitals => [.. Sites.SelectMany(site => site.Orbitals)];

    public Estimate QuasiparticleWeight => Mean(orbital => orbital.QuasiparticleWeight);
    public Estimate DoubleOccupancy => Mean(orbital => orbital.DoubleOccupancy);

    private Estimate Mean(Func<OrbitalResult, Estimate> of) => Estimate.Sum(Orbitals.Select(of)) / Orbitals.Length;
}
