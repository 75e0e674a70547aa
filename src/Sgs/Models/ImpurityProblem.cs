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

    /// <summary>That width is at least this share of the atom's energies, lest it be lost in their rounding.</summary>
    private const double LeastWidth = 1e-2;

    /// <summary>Below this share from 2ω to ω, an imaginary part shows a gap. In a clean one it halves.</summary>
    private const double Gapped = 0.7;

    /// <summary>In units of energy.</summary>
    public double Temperature { get; init; }

    /// <summary>With levels for the bands.</summary>
    public StarModel Star
    {
        get
        {
            if (Bath.HasPairedLeads)
                return new(Local, Bath.Orbitals, [], 0) { PairedLevels = PairedLevel.Of(Bath.Leads!) };
            StarLevel[] levels = [..
                from channel in Bath.Channels
                from level in channel.Levels
                select new StarLevel(level.Energy, channel.Modes, level.Couplings)];
            double widest = Bath.Channels.SelectMany(channel => channel.Band.Frequencies).Max(Math.Abs);
            return new(Local, Bath.Orbitals, levels, widest, Bath.Gap);
        }
    }

    /// <summary>Whether each mode has a level at zero, which closes the shell of an insulator too.</summary>
    public bool HasReservoir { get; private init; }

    /// <summary>Whether that is all that the bath has at the Fermi level; for one orbital, for either spin.</summary>
    public bool IsInsulator { get; private init; }

    /// <summary>
    /// Whether without the interaction a state is bound at the Fermi level, so that G has a pole there.
    /// </summary>
    public bool BindsAtZero
    {
        get
        {
            const double Singular = 1e-7;
            Ladder[] rows = Array.ConvertAll(Mode.Range(2 * Bath.Orbitals), Ladder.Annihilate);
            Matrix<Complex> inverse = Local.OneBody(rows.Length) + Bath.Hybridisation(rows, 0)!;
            double[] squares = HermitianEigen.Decompose(inverse.AdjointTimes(inverse)).Values;
            double scale = Bath.Channels.Max(channel => channel.Band.Gammas.Max(gamma => gamma.LargestEntry()));
            return !Bath.IsMetallic && !(squares[0] > Singular * Singular * (squares[^1] + scale * scale));
        }
    }

    /// <summary>In a self-consistency, whose bath may open or close a gap from one step to the next.</summary>
    /// <param name="local">The Hamiltonian of the impurity alone.</param>
    /// <param name="bath">Its bands.</param>
    /// <param name="lowest">The lowest frequency, at which a gap is looked for.</param>
    /// <param name="width">The scale of the bath's energies.</param>
    /// <param name="temperature">Above zero no shell has to be closed.</param>
    public static ImpurityProblem InLoop(
        Operator local, Continuum bath, double lowest, double width, double temperature = 0)
    {
        bool IsGapped(BandChannel one) => HasGap(omega => one.Band.At(new(0, omega)).Trace(), lowest);
        static BandChannel Fine(BandChannel one) => one with { Levels = [.. one.Discretise(areFine: true)] };
        ImpurityProblem fine = new(local, bath with { Channels = Array.ConvertAll(bath.Channels, Fine) });
        bool isInsulator = bath.Orbitals == 1 ? bath.Channels.Any(IsGapped) : bath.Channels.All(IsGapped);
        return temperature > 0
            ? fine with { Temperature = temperature, IsInsulator = isInsulator }
            : fine.WithReservoir(width, isInsulator);
    }

    /// <summary>The same as a closed shell, whatever the bath has at the Fermi level.</summary>
    /// <param name="width">The scale of the bath's energies.</param>
    /// <param name="isInsulator">Whether it has a gap there.</param>
    public ImpurityProblem WithReservoir(double width, bool isInsulator)
    {
        IEnumerable<Term> terms = Local.Terms.Where(term => term.Product.Length > 0);
        width = terms.Select(term => LeastWidth * term.Coefficient.Magnitude).Append(width).Max();
        BandChannel WithLevelsAtZero(BandChannel channel)
        {
            int n = channel.Modes.Length;
            Matrix<Complex> couplings = Math.Sqrt(ReservoirWeight) * width * Matrix<Complex>.Identity(n);
            IEnumerable<(double, Complex[])> atZero = Indices.Range(n).Select(k => (0.0, couplings.Row(k).ToArray()));
            return channel with { Levels = [.. channel.Levels, .. atZero] };
        }
        return new(Local, Bath with { Channels = Array.ConvertAll(Bath.Channels, WithLevelsAtZero) })
        {
            HasReservoir = true,
            IsInsulator = isInsulator,
        };
    }

    /// <summary>Whether G(iω), or Δ(iω), vanishes with the frequency.</summary>
    public static bool HasGap(Func<double, Complex> function, double lowest) =>
        HasGap(function(lowest), function(2 * lowest), 2);

    /// <summary>The same from its values at the lowest frequency, and at so many times that.</summary>
    public static bool HasGap(Complex lowest, Complex higher, double ratio) =>
        -lowest.Imaginary <= -Math.Pow(Gapped, Math.Log2(ratio)) * higher.Imaginary;

    /// <summary>
    /// The same from the first two Matsubara frequencies. These need not lie within the gap, so less of a fall counts.
    /// </summary>
    public static bool HasWarmGap(Complex first, Complex second)
    {
        const double Fallen = 5.0 / 6;
        return -first.Imaginary <= -Fallen * second.Imaginary;
    }

    /// <summary>The energy is counted from that of the bath alone.</summary>
    public Model ToModel()
    {
        StarModel star = Star;
        (Operator hamiltonian, int sites) = star.Hamiltonian();
        return new Model(hamiltonian, sites)
        {
            Star = star,
            Problem = this,
            ClosedShellOrbitals = Bath.IsMetallic || HasReservoir ? Bath.Orbitals : 0,
        };
    }
}
