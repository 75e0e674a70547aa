using Sgs.LinearAlgebra;
using Sgs.Operators;
using Sgs.Spectra;

namespace Sgs.Thermal;

/// <summary>
/// At a temperature an impurity feels its bath at the Matsubara frequencies alone. A few levels fit those, and all but
/// the nearest lie several T from zero. So few states are populated, however cold it is.
/// </summary>
/// <param name="Star">The impurity in those levels.</param>
/// <param name="Finer">In so many more that they stand for the bath itself.</param>
/// <param name="Mesh">The frequencies.</param>
/// <param name="Misfits">At each of them the largest, as a share of ω + |Δ|.</param>
internal sealed record FittedStar(StarModel Star, StarModel Finer, MatsubaraMesh Mesh, double[] Misfits)
{
    /// <summary>The misfit of the finer levels.</summary>
    public const double Finest = 1e-8;

    /// <summary>Channels whose Δ agree to this share get the same levels, which keeps their symmetry exact.</summary>
    private const double Equal = 1e-9;

    /// <summary>So far above its levels Δ is all but its first moments.</summary>
    private const double Reach = 4;

    /// <summary>A moment scatters as if each of its three components had the width Δ.</summary>
    private const double Scattering = 3;

    /// <summary>
    /// By what share the misfit may change a result: at its own frequency, and by all others through the Kondo scale.
    /// </summary>
    public double Effect => Scattering * Misfits.Max()
        + Indices.Range(Misfits.Length).Sum(n => Mesh.Weights[n] * Misfits[n] / Mesh.Frequencies[n]);

    /// <summary>As a share of Δ, at any imaginary frequency.</summary>
    public double MisfitAt(double omega) => Finer.Hybridisation(new(0, omega)) is var whole && whole.Norm() > 0
        ? (Star.Hybridisation(new(0, omega)) - whole).Norm() / whole.Norm()
        : 0;

    /// <remarks>
    /// Several orbitals get an even number of levels, and so none at zero. That would bind their moment into a singlet,
    /// whose weight a coarse cut gets wrong: the errors are then twice as large.
    /// </remarks>
    /// <param name="whole">The impurity in its bath.</param>
    /// <param name="temperature">T.</param>
    /// <param name="tolerance">The misfit.</param>
    /// <param name="like">No channel gets fewer levels than it has here, lest a self-consistency jump.</param>
    /// <param name="between">Further frequencies at which it is fitted, in units of the first.</param>
    public static FittedStar Of(
        StarModel whole, double temperature, double tolerance, StarLevel[]? like = null, double[]? between = null)
    {
        double widest = whole.Levels.Select(level => Math.Abs(level.Energy)).Append(0).Max();
        MatsubaraMesh mesh = MatsubaraMesh.UpTo(Reach * widest, temperature);

        // With pairing, the impurity feels the levels at √(ω² + gap²).
        double[] frequencies = [.. mesh.Frequencies.Concat((between ?? []).Select(share => share * mesh.Frequencies[0]))
            .Select(omega => double.Hypot(omega, whole.Gap))];
        List<Fit> fits = [];
        Fit FitOf(Mode[] modes)
        {
            PoleSum bath = LevelsOf(whole, modes);
            Matrix<Complex>[] values = Array.ConvertAll(frequencies, omega => bath.At(new(0, omega)));
            static bool AreEqual(Matrix<Complex> a, Matrix<Complex> b) =>
                a.Rows == b.Rows && (a - b).Norm() <= Equal * a.Norm();
            if (fits.Find(known => known.Values.Zip(values, AreEqual).All(equal => equal)) is { } twin)
                return twin with { Modes = modes };
            int fewest = like?.Count(level => modes.Contains(level.Modes[0])) ?? 0;
            Fit By<T>(ChannelFit<T> fit) where T : unmanaged, INumberBase<T>
            {
                PoleSum few = fit.Fit(tolerance, fewest, inPairs: whole.Orbitals > 1 && modes.Length == 1);
                return new(modes, values, few, fit.Projection(Finest), fit.Misfits(few));
            }
            return bath.Amplitudes.Data.All(coupling => coupling.Imaginary == 0)
                ? By(new ChannelFit<double>(bath, frequencies))
                : By(new ChannelFit<Complex>(bath, frequencies));
        }
        foreach (Mode[] modes in Channels(whole)) fits.Add(FitOf(modes));
        StarModel With(Func<Fit, PoleSum> bathOf) => whole with
        {
            Levels = [..
                from fit in fits
                from level in bathOf(fit).Energies.Index()
                select new StarLevel(level.Item, fit.Modes, bathOf(fit).Amplitudes.Row(level.Index).ToArray())],
        };
        double[] misfits = [.. mesh.Frequencies.Select((_, n) => fits.Select(fit => fit.Misfits[n]).Append(0).Max())];
        return new(With(fit => fit.Few), With(fit => fit.Finer), mesh, misfits);
    }

    /// <summary>
    /// The band of all leads that have one gap and one width is fitted once, before pairing. So its levels do not
    /// depend on the phases, and a current is the derivative of the star's own free energy.
    /// </summary>
    public static FittedStar OfLeads(StarModel whole, Lead[] leads, double temperature, double tolerance)
    {
        MatsubaraMesh mesh = MatsubaraMesh.UpTo(Reach * whole.PairedLevels.Max(level => level.Energy), temperature);
        LeadFit FitOf(int[] alike)
        {
            (Lead lead, double gamma) = (leads[alike[0]], alike.Sum(l => leads[l].Gammas.Sum()));
            Hybridisation band = Hybridisation.Flat(gamma, lead.HalfBandwidth);
            Complex[] couplings = [.. band.Weights.Select(weight => (Complex)Math.Sqrt(weight))];
            double[] frequencies = Array.ConvertAll(mesh.Frequencies, omega => double.Hypot(omega, lead.Gap));
            ChannelFit<double> fit = new(new([.. band.Energies], new(couplings.Length, 1, couplings)), frequencies);

            // A level at zero is its own partner.
            BandNode[] Nodes(PoleSum poles) => [..
                from level in poles.Energies.Index()
                where level.Item >= 0
                let weight = poles.Amplitudes[level.Index, 0].AbsSquared() / gamma
                select new BandNode(level.Item, level.Item == 0 ? weight / 2 : weight, alike)];
            PoleSum few = fit.Fit(tolerance, 0, inPairs: lead.Gap < temperature);
            return new(Nodes(few), Nodes(fit.Projection(Finest)), fit.Misfits(few));
        }
        LeadFit[] fits = [.. Indices.Where(leads.Length, l => leads[l].IsCoupled)
            .GroupBy(l => (leads[l].Gap, leads[l].HalfBandwidth), (_, alike) => FitOf([.. alike]))];
        StarModel With(IEnumerable<BandNode> nodes) => whole with { PairedLevels = PairedLevel.Of(leads, nodes) };
        double[] misfits = [.. mesh.Frequencies.Select((_, n) => fits.Max(fit => fit.Misfits[n]))];
        return new(With(fits.SelectMany(fit => fit.Few)), With(fits.SelectMany(fit => fit.Finer)), mesh, misfits);
    }

    /// <summary>The sets of modes that share levels.</summary>
    private static IEnumerable<Mode[]> Channels(StarModel star)
    {
        bool[,] shares = new bool[star.Modes, star.Modes];
        foreach (StarLevel level in star.Levels)
            foreach (Mode mode in level.Modes) shares[mode, level.Modes[0]] = shares[level.Modes[0], mode] = true;
        return Indices.Components(star.Modes, (a, b) => shares[a, b])
            .Where(set => set.Length > 1 || shares[set[0], set[0]])
            .Select(set => Array.ConvertAll(set, index => new Mode(index)));
    }

    private static PoleSum LevelsOf(StarModel star, Mode[] modes)
    {
        StarLevel[] own = Array.FindAll(star.Levels, level => modes.Contains(level.Modes[0]));
        Complex Coupling(int k, int a) =>
            Array.IndexOf(own[k].Modes, modes[a]) is >= 0 and int at ? own[k].Couplings[at] : 0;
        return new([.. own.Select(level => level.Energy)], Matrix<Complex>.Of(own.Length, modes.Length, Coupling));
    }

    private sealed record LeadFit(BandNode[] Few, BandNode[] Finer, double[] Misfits);

    private sealed record Fit(Mode[] Modes, Matrix<Complex>[] Values, PoleSum Few, PoleSum Finer, double[] Misfits);
}
