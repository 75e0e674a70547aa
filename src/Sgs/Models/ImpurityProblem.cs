using Sgs.LinearAlgebra;
using Sgs.Operators;

namespace Sgs;

/// <summary>An impurity in a continuous bath. It is saved with its state.</summary>
/// <param name="Local">The Hamiltonian of the impurity alone.</param>
/// <param name="Bath">Its bands.</param>
internal sealed record ImpurityProblem(Operator Local, Continuum Bath)
{
    /// <summary>The level at zero has this weight, in squared widths, which no frequency sees.</summary>
    private const double ReservoirWeight = 1e-14;

    /// <summary>Below this share from 2ω to ω, an imaginary part shows a gap. In a clean one it halves.</summary>
    private const double Gapped = 0.7;

    /// <summary>Whether each mode has a level at zero, which closes the shell of an insulator too.</summary>
    public bool HasReservoir { get; private init; }

    /// <summary>Whether that is all that some channel has at the Fermi level.</summary>
    public bool IsInsulator { get; private init; }

    /// <summary>In a self-consistency, whose bath may open or close a gap from one step to the next.</summary>
    /// <param name="local">The Hamiltonian of the impurity alone.</param>
    /// <param name="bath">Its bands.</param>
    /// <param name="lowest">The lowest frequency, at which a gap is looked for.</param>
    /// <param name="width">The scale of the bath's energies.</param>
    public static ImpurityProblem InLoop(Operator local, Continuum bath, double lowest, double width)
    {
        BandChannel WithReservoir(BandChannel channel)
        {
            int n = channel.Modes.Length;
            Matrix<Complex> couplings = Math.Sqrt(ReservoirWeight) * width * Matrix<Complex>.Identity(n);
            IEnumerable<(double, Complex[])> atZero = Indices.Range(n).Select(k => (0.0, couplings.Row(k).ToArray()));
            return channel with { Levels = [.. channel.Discretise(areFine: true), .. atZero] };
        }
        return new(local, bath with { Channels = Array.ConvertAll(bath.Channels, WithReservoir) })
        {
            HasReservoir = true,
            IsInsulator = bath.Channels.Any(one => HasGap(omega => one.Band.At(new(0, omega)).Trace(), lowest)),
        };
    }

    /// <summary>Whether G(iω), or Δ(iω), vanishes with the frequency.</summary>
    public static bool HasGap(Func<double, Complex> function, double lowest) =>
        -function(lowest).Imaginary <= -Gapped * function(2 * lowest).Imaginary;

    /// <summary>With levels for the bands. The energy is counted from that of the bath alone.</summary>
    public Model ToModel()
    {
        TermSum h = new();
        h.Add(Local.Terms, 1);
        int[] next = [Bath.Orbitals, Bath.Orbitals];
        double widest = Bath.Channels.SelectMany(channel => channel.Band.Frequencies).Max(Math.Abs);
        CompensatedSum bathAlone = default;
        foreach (BandChannel channel in Bath.Channels)
            foreach ((double energy, Complex[] couplings) in channel.Levels)
            {
                bool hasOneSpin = channel.Modes.All(mode => mode.IsDown == channel.Modes[0].IsDown);
                int spin = hasOneSpin ? channel.Modes[0] % 2 : next[1] < next[0] ? 1 : 0;
                Mode level = Mode.Of(next[spin]++, spin);
                AddLevel(h, level, energy);
                bathAlone.Add((energy - double.Hypot(energy, Bath.Gap)) / 2);
                foreach ((Mode mode, Complex coupling) in channel.Modes.Zip(couplings))
                {
                    h.Add(new Monomial(Ladder.Create(mode), Ladder.Annihilate(level)), coupling);
                    h.Add(new Monomial(Ladder.Create(level), Ladder.Annihilate(mode)), coupling.Conj());
                }
            }

        // The spin with fewer levels is made up with empty ones that couple to nothing.
        int sites = next.Max();
        for (int spin = 0; spin < 2; spin++)
            for (int site = next[spin]; site < sites; site++) AddLevel(h, Mode.Of(site, spin), widest);
        for (int site = Bath.Orbitals; Bath.Gap != 0 && site < sites; site++)
            h.Add(Presets.Pairing(site).Terms, Bath.Gap);
        h.Add(default(Monomial), -bathAlone.Value);
        return new Model(new Operator(h.ToArray(), false), sites)
        {
            Problem = this,
            ClosedShellOrbitals = Bath.IsMetallic || HasReservoir ? Bath.Orbitals : 0,
        };
    }

    private static void AddLevel(TermSum h, Mode level, double energy) =>
        h.Add(new Monomial(Ladder.Create(level), Ladder.Annihilate(level)), energy);
}
