using Sgs.LinearAlgebra;
using Sgs.Operators;

namespace Sgs.Baths;

/// <summary>The impurity's own energies, which may lie far below the width of its bath.</summary>
internal static class ImpurityScale
{
    /// <summary>The shares of the scale to which equal wells, and equal levels, come out equal.</summary>
    public const double WellNoise = 1e-10, LevelNoise = 1e-11;

    /// <summary>The searches run down to this share of the active problem's scale.</summary>
    private const double Lowest = 1e-15;

    /// <summary>The step in ln ω of the integrals, whose integrands change over a decade.</summary>
    private const double LogStep = 0.5;

    /// <summary>
    /// The width of the most strongly coupled mode: the frequency at which ω = −Im Δ(iω). Where none is coupled, or
    /// several orbitals lie in a gap, the largest coefficient.
    /// </summary>
    public static double Width<T>(ActiveSpace<T> space) where T : unmanaged, INumberBase<T>
    {
        const double Precision = 1.1;
        bool IsBelow(double omega) => space.Blocks.DistinctBy(block => block.Bath).Any(block =>
        {
            Star<T> star = block.Bath.Star.Whole;
            double[] sums = new double[star.Couplings.Columns];
            for (int k = 0; k < star.Levels.Length; k++)
            {
                double level = star.Levels[k] - block.FermiLevel;
                for (int a = 0; a < sums.Length; a++)
                    sums[a] += star.Couplings[k, a].AbsSquared() / (omega * omega + level * level);
            }
            return sums.Any(sum => sum > 1);
        });
        (double low, double high) = (Lowest * space.Scale, 2 * space.Scale);
        if (!IsBelow(low) || (space.IsCoarse && space.IsInsulator)) return space.Scale;

        // A shell whose bath is not active yet has only the scale of its interaction.
        while (IsBelow(high)) high *= 2;
        while (high > Precision * low)
        {
            double middle = Math.Sqrt(low * high);
            (low, high) = IsBelow(middle) ? (middle, high) : (low, middle);
        }
        return low;
    }

    /// <summary>
    /// Haldane's estimate of the Kondo temperature of a single orbital that holds a moment; otherwise null.
    /// </summary>
    public static double? KondoTemperature<T>(ActiveSpace<T> space) where T : unmanaged, INumberBase<T>
    {
        if (space is not { Species: [var up, _], Flavours: 2, Partition.Form: StateForm.SpinBlocks }) return null;
        double u = -space.Interaction.Sum(term => term.Coefficient.Real);
        double removal = -space.LevelOf(up), addition = u - removal;
        double gamma = Gamma(space, up, space.Width);
        if (Math.Min(removal, addition) < 2 * gamma || gamma == 0) return null;
        return Math.Sqrt(gamma * Math.Min(u, space.Bandwidth) / 2)
            * Math.Exp(-Math.PI * removal * addition / (2 * gamma * u));
    }

    /// <summary>
    /// The smallest energy by which the Hamiltonian favours one orientation of a moment, such as a weak field: between
    /// the lowest two wells or, if those tie, between any two or two levels that the bath has shifted. It is infinite
    /// if there is no moment, or none is favoured.
    /// </summary>
    public static double Splitting<T>(ActiveSpace<T> space, Well[] wells) where T : unmanaged, INumberBase<T>
    {
        if (wells.Length == 1) return double.PositiveInfinity;
        if (wells[1].Energy - wells[0].Energy > WellNoise * space.Scale) return wells[1].Energy - wells[0].Energy;
        double[] Levels(ActiveBlock<T> block)
        {
            Matrix<Complex> shift = block.WholeHybridisation(new(block.FermiLevel, space.Width));
            return HermitianEigen.Decompose(block.ImpurityLevels() + 0.5 * (shift + shift.Adjoint())).Values;
        }
        static double Least(double[] sorted, double noise) => sorted.Skip(1)
            .Zip(sorted, (a, b) => a - b).Where(step => step > noise).Append(double.PositiveInfinity).Min();
        double[] levels = [.. space.Blocks.Where(block => block.ImpurityRows > 0).SelectMany(Levels).Order()];
        double[] energies = [.. wells.Select(well => well.Energy)];
        return Math.Min(Least(energies, WellNoise * space.Scale), Least(levels, LevelNoise * space.Scale));
    }

    /// <summary>
    /// By what share the compression may change a quantity that lives at an energy: ∫ |G δΔ| dω / π (ω + energy), with
    /// the Green's function at its largest.
    /// </summary>
    public static Func<double, double> CompressionEffect<T>(ActiveSpace<T> space) where T : unmanaged, INumberBase<T>
    {
        (double Omega, double Share)[] samples = [.. LostShares(space)];
        return energy => LogStep / Math.PI * samples.Sum(at => at.Share * at.Omega / (at.Omega + energy));
    }

    /// <summary>By how much it may change the energy: ∫ |ln(1 − G δΔ)| dω / π for each mode.</summary>
    public static double CompressionOfEnergy<T>(ActiveSpace<T> space) where T : unmanaged, INumberBase<T> =>
        space.Species.Length * LogStep / Math.PI
        * LostShares(space).Sum(at => -Math.Log(Math.Max(1 - at.Share, Lowest)) * at.Omega);

    private static IEnumerable<(double Omega, double Share)> LostShares<T>(ActiveSpace<T> space)
        where T : unmanaged, INumberBase<T>
    {
        ActiveBlock<T>[] blocks = [.. space.Blocks.Where(block => block.ImpurityRows > 0).DistinctBy(one => one.Bath)];
        for (double omega = 4 * space.Scale; omega > Lowest * space.Scale; omega /= Math.Exp(LogStep))
            yield return (omega, blocks.Select(block => LostShare(block, omega)).Append(0).Max());
    }

    private static double LostShare<T>(ActiveBlock<T> block, double omega) where T : unmanaged, INumberBase<T>
    {
        Complex z = new(block.FermiLevel, omega);
        Matrix<Complex> whole = block.WholeHybridisation(z), lost = block.LostHybridisation(z);
        double Share(int a) =>
            lost[a, a].Magnitude / (omega + Math.Max(whole[a, a].Magnitude, (whole[a, a] - lost[a, a]).Magnitude));
        return Indices.Range(whole.Rows).Max(Share);
    }

    /// <summary>That of the whole bath, however little of it is active.</summary>
    private static double Gamma<T>(ActiveSpace<T> space, Mode mode, double omega) where T : unmanaged, INumberBase<T>
    {
        (int b, int row, _) = space.Locate(mode);
        return -space.Blocks[b].WholeHybridisation(new(space.Blocks[b].FermiLevel, omega))[row, row].Imaginary;
    }

    /// <summary>
    /// The error that an interacting impurity in a very wide band can have unseen. The band's variance then drowns the
    /// impurity's. Against the Bethe ansatz at a million widths the optimisers stall at up to this.
    /// </summary>
    public static double HiddenError<T>(ActiveSpace<T> space) where T : unmanaged, INumberBase<T>
    {
        const double VeryWide = 2e4, HiddenShare = 3e-9;
        return BandRatio(space) > VeryWide ? HiddenShare * space.Bandwidth : 0;
    }

    /// <summary>The band over the impurity's width and interaction; zero for a free model, which is exact.</summary>
    public static double BandRatio<T>(ActiveSpace<T> space) where T : unmanaged, INumberBase<T>
    {
        if (space.Interaction.Length == 0) return 0;
        return space.Bandwidth / (space.Width + space.Interaction.Max(term => term.Coefficient.Magnitude));
    }

    /// <summary>
    /// The same for an interaction that dwarfs the bath, whose relaxation then adds next to no variance. This is what
    /// was left beside the second order in 1 / U.
    /// </summary>
    public static double ErrorBesideLargeInteraction<T>(ActiveSpace<T> space) where T : unmanaged, INumberBase<T>
    {
        const double VeryLarge = 2e3, HiddenShare = 2e-11;
        bool dwarfs = space.Blocks.All(block => space.Scale > VeryLarge * block.Bath.Star.Bath.Scale);
        return dwarfs && space.Interaction.Length > 0 ? HiddenShare * space.Scale : 0;
    }
}
