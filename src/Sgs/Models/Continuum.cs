using Sgs.LinearAlgebra;
using Sgs.Operators;

namespace Sgs;

/// <summary>Modes of the impurity, and the continuous bath that they share.</summary>
internal sealed record BandChannel(Mode[] Modes, Band Band)
{
    /// <summary>A weight below this share of a node's largest is rounding.</summary>
    private const double NoWeight = 1e-13;

    /// <summary>
    /// The levels that stand for the band, each with its coupling V to every mode: Δ = Σ V V† / (z − ε).
    /// </summary>
    public (double Energy, Complex[] Couplings)[] Levels { get => field ??= [.. Discretise(areFine: false)]; init; }

    /// <summary>Both spins of an orbital, each in a copy of one bath.</summary>
    public static BandChannel[] OfOrbital(int orbital, Hybridisation bath)
    {
        static (double, Complex[]) Level(double energy, double weight) => (energy, [Math.Sqrt(weight)]);
        (double, Complex[])[] levels = [.. bath.Energies.Zip(bath.Weights, Level)];
        BandChannel Of(int spin) => new([Mode.Of(orbital, spin)], bath.Band!) { Levels = levels };
        return [Of(0), Of(1)];
    }

    /// <summary>Levels for the band; see <see cref="Hybridisation.Nodes"/>.</summary>
    public IEnumerable<(double, Complex[])> Discretise(bool areFine)
    {
        foreach ((double energy, double width) in Hybridisation.Nodes(Band.Frequencies, areFine))
        {
            Matrix<Complex> gamma = Band.GammaAt(energy);
            bool isReal = gamma.Data.All(entry => entry.Imaginary == 0);
            (double[] weights, Matrix<Complex> vectors) = isReal ? RealVectors(gamma) : HermitianEigen.Decompose(gamma);
            foreach (int k in Indices.Where(weights.Length, k => weights[k] > Math.Max(NoWeight * weights[^1], 0)))
                yield return (energy, (Math.Sqrt(weights[k] * width / Math.PI) * vectors.ColumnRange(k, 1)).Data);
        }

        static (double[], Matrix<Complex>) RealVectors(Matrix<Complex> gamma)
        {
            (double[] weights, Matrix<double> vectors) = HermitianEigen.Decompose(Matrix<double>.From(gamma));
            return (weights, vectors.ToComplex());
        }
    }
}

/// <summary>The continuous bath of an impurity whose orbitals are the first sites.</summary>
/// <param name="Orbitals">How many.</param>
/// <param name="Channels">Each mode is in one of them.</param>
/// <param name="Gap">The pairing on each level. It needs the same real channels for both spins.</param>
internal sealed record Continuum(int Orbitals, BandChannel[] Channels, double Gap = 0)
{
    /// <summary>A band has weight at the Fermi level if Γ there is at least this share of its largest.</summary>
    private const double Metallic = 1e-6;

    /// <summary>The fits that its bands come from, if they do.</summary>
    public FittedBand[] Fits { get; init; } = [];

    /// <summary>
    /// The channels of a matrix function over all modes. Those whose data agree share one band, which keeps the
    /// symmetries exact.
    /// </summary>
    public static BandChannel[] ChannelsOf(Matrix<Complex>[] values, Func<Matrix<Complex>[], Band> bandOf)
    {
        const double Equal = 1e-9;
        List<(Matrix<Complex>[] Values, BandChannel Channel)> found = [];
        foreach (int[] block in CausalFit.Blocks(values))
        {
            Matrix<Complex>[] own = Array.ConvertAll(values, value => value.Pick(block, block));
            static bool AreEqual(Matrix<Complex> a, Matrix<Complex> b) => (a - b).Norm() <= Equal * a.Norm();
            bool Agrees(Matrix<Complex>[] other) =>
                other[0].Rows == block.Length && other.Zip(own, AreEqual).All(equal => equal);
            Mode[] modes = Array.ConvertAll(block, index => new Mode(index));
            found.Add((own, new(modes, found.Find(known => Agrees(known.Values)).Channel?.Band ?? bandOf(own))));
        }
        return [.. found.Select(known => known.Channel)];
    }

    /// <summary>The same bath with the rival of each fit; null if it has none.</summary>
    public Continuum? Rival => Fits.Length == 0 ? null : this with { Channels = Array.ConvertAll(Channels, RivalOf) };

    /// <summary>By what share the fits leave Δ(iω) uncertain.</summary>
    public double UncertaintyAt(double omega) => Fits.Select(fit => fit.UncertaintyAt(omega)).Append(0).Max();

    /// <summary>Whether every orbital has weight at the Fermi level.</summary>
    public bool IsGapless => Gap == 0 && Channels.All(channel =>
    {
        double largest = channel.Band.Gammas.Max(gamma => gamma.LargestEntry());
        bool isInside = channel.Band.Frequencies[0] < 0 && channel.Band.Frequencies[^1] > 0;
        return isInside && HermitianEigen.Decompose(channel.Band.GammaAt(0)).Values[0] > Metallic * largest;
    });

    /// <summary>The impurity in this bath. The energy is counted from that of the bath alone.</summary>
    public Model Impurity(Operator local)
    {
        TermSum h = new();
        h.Add(local.Terms, 1);
        int[] next = [Orbitals, Orbitals];
        double widest = Channels.SelectMany(channel => channel.Band.Frequencies).Max(Math.Abs);
        CompensatedSum bathAlone = default;
        foreach (BandChannel channel in Channels)
            foreach ((double energy, Complex[] couplings) in channel.Levels)
            {
                bool hasOneSpin = channel.Modes.All(mode => mode.IsDown == channel.Modes[0].IsDown);
                int spin = hasOneSpin ? channel.Modes[0] % 2 : next[1] < next[0] ? 1 : 0;
                Mode level = Mode.Of(next[spin]++, spin);
                AddLevel(h, level, energy);
                bathAlone.Add((energy - double.Hypot(energy, Gap)) / 2);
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
        for (int site = Orbitals; Gap != 0 && site < sites; site++) h.Add(Presets.Pairing(site).Terms, Gap);
        h.Add(default(Monomial), -bathAlone.Value);
        return new Model(new Operator(h.ToArray(), false), sites)
        {
            Continuum = this,
            GaplessOrbitals = IsGapless ? Orbitals : 0,
        };
    }

    /// <summary>Δ(z) between some operators of the impurity; null if one of them is not the impurity's.</summary>
    public Matrix<Complex>? Hybridisation(Ladder[] rows, Complex z)
    {
        const double AboveAxis = 1e-13;
        if (rows.Any(row => row.Mode >= 2 * Orbitals)) return null;
        if (z.Imaginary == 0) z += new Complex(0, AboveAxis * (Math.Abs(z.Real) + AboveAxis));

        // With ξ² = z² − gap², the sums of V V† and of ε V V† over ξ² − ε² are the odd and the even part of F(ξ).
        Complex xi = Gap == 0 ? z : Complex.Sqrt(z - Gap) * Complex.Sqrt(z + Gap);
        Matrix<Complex> above = Normal(xi), below = Normal(-xi);
        Complex Odd(Mode a, Mode b) => (above[a, b] - below[a, b]) / (2 * xi);
        Complex Even(Mode a, Mode b) => (above[a, b] + below[a, b]) / 2;
        return Matrix<Complex>.Of(rows.Length, rows.Length, (i, j) =>
        {
            (Mode a, Mode b) = (rows[i].Mode, rows[j].Mode);
            if (rows[i].Creates == rows[j].Creates)
                return rows[i].Creates ? z * Odd(b, a) - Even(b, a) : z * Odd(a, b) + Even(a, b);
            return (a.IsDown == rows[i].Creates ? -Gap : Gap) * Odd(a, b.Flipped);
        });
    }

    private BandChannel RivalOf(BandChannel one) => new(one.Modes, Fits.First(fit => fit.Band == one.Band).Rival);

    private static void AddLevel(TermSum h, Mode level, double energy) =>
        h.Add(new Monomial(Ladder.Create(level), Ladder.Annihilate(level)), energy);

    private Matrix<Complex> Normal(Complex z)
    {
        Matrix<Complex> all = new(2 * Orbitals, 2 * Orbitals);
        foreach ((Mode[] modes, Band band) in Channels)
        {
            Matrix<Complex> own = band.At(z);
            for (int i = 0; i < modes.Length; i++)
                for (int j = 0; j < modes.Length; j++) all[modes[i], modes[j]] = own[i, j];
        }
        return all;
    }
}
