using Sgs.LinearAlgebra;
using Sgs.Operators;

namespace Sgs;

/// <summary>Modes of the impurity, and the continuous bath that they share.</summary>
internal sealed record BandChannel(Mode[] Modes, Band Band)
{
    /// <summary>A weight below this share of a node's largest is rounding.</summary>
    private const double NoWeight = 1e-13;

    /// <summary>A band has weight at the Fermi level if Γ there is at least this share of its largest.</summary>
    private const double Metallic = 1e-6;

    /// <summary>Whether each of its modes has weight at the Fermi level.</summary>
    public bool IsMetallic => Band.Frequencies[0] < 0 && Band.Frequencies[^1] > 0
        && HermitianEigen.Decompose(Band.GammaAt(0)).Values[0] > Metallic * Band.Gammas.Max(one => one.LargestEntry());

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

/// <summary>How far a bath has no weight below the Fermi level, and above it.</summary>
internal readonly record struct Gap(double Below, double Above)
{
    public Gap Symmetric => new(Math.Min(Below, Above), Math.Min(Below, Above));

    /// <summary>The distance of the edge that lies on the side of a frequency.</summary>
    public double EdgeBeside(double omega) => omega < 0 ? Below : Above;

    public bool Holds(double omega) => Math.Abs(omega) < EdgeBeside(omega);
}

/// <summary>The continuous bath of an impurity whose orbitals are the first sites.</summary>
/// <param name="Orbitals">How many.</param>
/// <param name="Channels">Each mode is in one of them.</param>
/// <param name="Gap">
/// The pairing on each level, which needs the same real channels for both spins; with leads, the least of theirs.
/// </param>
internal sealed record Continuum(int Orbitals, BandChannel[] Channels, double Gap = 0)
{
    /// <summary>The fits that its bands come from, if they do.</summary>
    public FittedBand[] Fits { get; init; } = [];

    /// <summary>Those that it consists of, if it does.</summary>
    public Lead[]? Leads { get; init; }

    /// <summary>Whether any is superconducting. Its channels are then those before pairing.</summary>
    public bool HasPairedLeads => Leads?.Any(lead => lead.IsPaired) == true;

    public bool IsPaired => Gap != 0 || HasPairedLeads;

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

    /// <summary>The same bath with the smoother band of each fit; null if it has none.</summary>
    public Continuum? OtherFit => Fits.Length == 0 ? null : this with { Channels = [.. Channels.Select(OtherFitOf)] };

    /// <summary>Where no channel has any weight around the Fermi level.</summary>
    public Gap GapAtZero => Gap != 0
        ? new(Math.Abs(Gap), Math.Abs(Gap))
        : new(Channels.Min(channel => channel.Band.GapToward(-1)), Channels.Min(channel => channel.Band.GapToward(1)));

    /// <summary>Whether no orbital has weight around the Fermi level.</summary>
    public bool HasGap => GapAtZero is { Below: > 0, Above: > 0 };

    /// <summary>By what share the fits leave Δ(iω) uncertain.</summary>
    public double UncertaintyAt(double omega) => Fits.Select(fit => fit.UncertaintyAt(omega)).Append(0).Max();

    /// <summary>Whether every orbital has weight at the Fermi level.</summary>
    public bool IsMetallic => !IsPaired && Channels.All(channel => channel.IsMetallic);

    /// <summary>Δ(z) between some operators of the impurity; null if one of them is not the impurity's.</summary>
    public Matrix<Complex>? Hybridisation(Ladder[] rows, Complex z)
    {
        const double AboveAxis = 1e-13;
        if (rows.Any(row => row.Mode >= 2 * Orbitals)) return null;
        if (z.Imaginary == 0) z += new Complex(0, AboveAxis * (Math.Abs(z.Real) + AboveAxis));
        if (HasPairedLeads) return LeadBath.Hybridisation(Leads!, rows, z);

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

    private BandChannel OtherFitOf(BandChannel one) =>
        new(one.Modes, Fits.First(fit => fit.Band == one.Band).Smoother);

    private Matrix<Complex> Normal(Complex z)
    {
        Matrix<Complex> all = new(2 * Orbitals, 2 * Orbitals);
        Dictionary<Band, Matrix<Complex>> known = [];
        foreach ((Mode[] modes, Band band) in Channels)
        {
            Matrix<Complex> own = known[band] = known.GetValueOrDefault(band) ?? band.At(z);
            for (int i = 0; i < modes.Length; i++)
                for (int j = 0; j < modes.Length; j++) all[modes[i], modes[j]] = own[i, j];
        }
        return all;
    }
}
