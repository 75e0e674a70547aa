namespace Sgs.SelfConsistency;

/// <summary>A lattice with a local self-energy, at a chemical potential, on the imaginary axis.</summary>
/// <param name="Integral">That over k.</param>
/// <param name="Grid">The frequencies.</param>
/// <param name="Potentials">At each frequency the fields and Σ, less the double counting.</param>
/// <param name="Precision">That of the integral.</param>
internal sealed record LatticeState(
    ZoneIntegral Integral, FrequencyGrid Grid, CellMatrix[] Potentials, Precision Precision)
{
    public double[] Frequencies => Grid.Frequencies;
    public double Mu { get; private init; }

    /// <summary>At each frequency.</summary>
    public LocalGreen[] Greens { get; init; } = [];

    /// <summary>⟨c†_b c_a⟩ at [a, b] of each block: ½ + ∫ Re G(iω) dω / π.</summary>
    public CellMatrix Density { get; private init; } = null!;

    public double Filling => Density.Trace().Real;

    /// <summary>Whether no function of the cell has weight at the Fermi level.</summary>
    public bool HasGap => Grid.IsWarm
        ? ImpurityProblem.HasWarmGap(Greens[0].Green.Trace(), Greens[1].Green.Trace())
        : ImpurityProblem.HasGap(Greens[0].Green.Trace(), Greens[2].Green.Trace(), Frequencies[2] / Frequencies[0]);

    /// <summary>The same at a chemical potential.</summary>
    public LatticeState At(double mu) => With(mu, Integral.Converged(Zetas(mu), Precision, Greens));

    /// <summary>The same as a smooth function of a chemical potential nearby.</summary>
    public Func<double, LatticeState> Moving()
    {
        Func<CellMatrix[], LocalGreen[]> moved = Integral.Moving(Greens, Precision);
        return mu => With(mu, moved(Zetas(mu)));
    }

    public CellMatrix[] Hybridisations() =>
        [.. Zetas(Mu).Zip(Greens, (zeta, own) => Integral.Hybridisation(zeta, own.Green))];

    /// <summary>∫ f dω / π, of a function of a frequency's index.</summary>
    public double OverFrequencies(Func<int, double> f) =>
        Grid.Weights.Select((weight, k) => weight * f(k)).Sum();

    /// <summary>
    /// That of a mode's density in a block: of the integral over k, and of the frequencies below these.
    /// </summary>
    public double DensityError(int block)
    {
        double lowest = Frequencies[0];
        double slope = (Greens[1].Green - Greens[0].Green).RealPart()[block].LargestEntry() / (Frequencies[1] - lowest);
        return OverFrequencies(k => Greens[k].Errors[block])
            + slope * Grid.Unresolved * Grid.Unresolved / (2 * Math.PI);
    }

    /// <summary>The energy of all hoppings that leave a block, ∫ Re Tr Δ G dω / π, and its error.</summary>
    public (double Value, double Error) HoppingEnergy()
    {
        CellMatrix[] baths = Hybridisations();
        double Error(int k) => Greens[k].RelativeErrors
            .Select((share, b) => share * baths[k][b].TraceTimes(Greens[k].Green[b]).Magnitude).Sum();
        return (OverFrequencies(k => baths[k].TraceTimes(Greens[k].Green).Real), OverFrequencies(Error));
    }

    private CellMatrix[] Zetas(double mu) =>
        [.. Frequencies.Zip(Potentials, (omega, potential) => new Complex(mu, omega) - potential)];

    private LatticeState With(double mu, LocalGreen[] greens)
    {
        CellMatrix sum = Grid.Weights.Zip(greens, (weight, own) => weight * own.Green)
            .Aggregate((a, b) => a + b);
        return this with { Mu = mu, Greens = greens, Density = sum.RealPart() + 0.5 };
    }
}
