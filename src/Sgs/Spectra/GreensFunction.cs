using Sgs.LinearAlgebra;
using Sgs.Spectra;

namespace Sgs;

/// <summary>
/// One element of the impurity's Green's function, G(z) = ⟨a (z − H + E)⁻¹ b⟩ + ⟨b (z + H − E)⁻¹ a⟩ =
/// Σ weight / (z − pole).
/// </summary>
public sealed class GreensFunction
{
    /// <summary>Poles of less weight are left out of the lists.</summary>
    private const double NoWeight = 1e-16;

    /// <summary>Rounding leaves this share of a value, or of the Hartree term.</summary>
    private const double Rounding = 1e-11;

    private readonly BlockGreens? block;
    private readonly int row, column, sign;

    /// <param name="block">Null if the element vanishes by symmetry.</param>
    /// <param name="row">The row in the block's matrix.</param>
    /// <param name="column">The column.</param>
    /// <param name="ofAdjoints">Whether the element is that of the adjoint operators, −G(−z).</param>
    internal GreensFunction(BlockGreens? block, int row, int column, bool ofAdjoints)
    {
        this.block = block;
        this.row = row;
        this.column = column;
        sign = ofAdjoints ? -1 : 1;
        (double Pole, Complex Weight)[] all = [.. (block?.Steps[0].Element(row, column) ?? [])
            .Select(pole => (Pole: sign * pole.Pole, pole.Weight))
            .Where(pole => pole.Weight.Magnitude > NoWeight)
            .OrderBy(pole => pole.Pole)];
        Poles = Array.ConvertAll(all, pole => pole.Pole);
        Weights = Array.ConvertAll(all, pole => pole.Weight);
    }

    /// <summary>
    /// The poles, ascending. They are those of the compressed bath, so single poles mean little; sums over them do.
    /// </summary>
    public IReadOnlyList<double> Poles { get; }

    /// <summary>The weight of each pole. For a diagonal element they are positive and sum to one.</summary>
    public IReadOnlyList<Complex> Weights { get; }

    /// <summary>Whether <see cref="SolverOptions.Accuracy"/> was met, and nothing cut the refinement short.</summary>
    public bool Converged => Verdict.IsMet;

    /// <summary>What a user should know before trusting it.</summary>
    public IReadOnlyList<string> Warnings => Verdict.Warnings;

    internal Verdict Verdict { get; init; } = Verdict.Met;

    /// <summary>G(z).</summary>
    public Complex At(Complex z)
    {
        Complex sum = 0;
        for (int n = 0; n < Poles.Count; n++) sum += Weights[n] / (z - Poles[n]);
        return sum;
    }

    /// <summary>G(iω).</summary>
    public Complex Matsubara(double omega) => At(new Complex(0, omega));

    /// <summary>G(τ) = −⟨T a(τ) b⟩, with τ = 0 meaning 0⁺. At a temperature |τ| is at most β.</summary>
    public Complex ImaginaryTime(double tau)
    {
        Complex sum = 0;
        for (int n = 0; n < Poles.Count; n++)
        {
            // A pole of the other sign acts the other way round the circle of length β.
            double size = Math.Abs(Poles[n]), vacant = 1 - MatsubaraMesh.Fermi(size, Temperature);
            if (Poles[n] > 0 == tau >= 0) sum += Weights[n] * Math.Exp(-Poles[n] * tau) * vacant;
            else if (Temperature > 0) sum += Weights[n] * Math.Exp(-size * (1 / Temperature - Math.Abs(tau))) * vacant;
        }
        return tau >= 0 ? -sum : sum;
    }

    /// <summary>
    /// A(ω) = −Im G(ω + iη) / π for η = <paramref name="broadening"/>, from Dyson's equation with a smoothed
    /// self-energy and the uncompressed bath.
    /// </summary>
    public double Spectral(double omega, double broadening) => broadening > 0
        ? NearRealAxis(new Complex(omega, broadening)).Spectral
        : throw new InputException("the broadening must be positive");

    /// <summary>The same element of the self-energy, Hartree term included.</summary>
    public Complex SelfEnergy(Complex z) => block is null ? 0 : SelfEnergy(block.Steps[0], z);

    /// <summary>Z = 1 / (1 − Im Σ(iω) / ω), at a frequency below the coherence scale.</summary>
    public double QuasiparticleWeight(double omega) => omega > 0
        ? 1 / (1 - SelfEnergy(new Complex(0, omega)).Imaginary / omega)
        : throw new InputException("the frequency of the quasiparticle weight must be positive");

    /// <summary>An estimate of the error of G(z), from truncating the states and from compressing the bath.</summary>
    public double Error(Complex z) => ErrorAt(z).Total;

    /// <summary>An estimate of the error of Σ(z).</summary>
    public double SelfEnergyError(Complex z) => ErrorOfSelfEnergy(z).Total;

    /// <summary>The self-energy at infinite frequency.</summary>
    internal Complex Hartree => block is null ? 0 : sign * block.Steps[0].Hartree[row, column];

    internal Trend Trend => block?.Trend ?? new();

    internal double Temperature => block?.Bath.Temperature ?? 0;

    /// <summary>The relative errors of G and Σ at these imaginary frequencies.</summary>
    internal IEnumerable<NamedError> ErrorsAt(IEnumerable<double> frequencies) => frequencies.SelectMany(omega =>
    {
        // In a saturated magnet one spin has nothing to scatter from, and its Σ is rounding.
        const double Vanishing = 1e-9;
        Complex z = new(0, omega);
        double size = Math.Max(SelfEnergy(z).Magnitude, Vanishing * omega);
        return new NamedError[]
        {
            new("G(i omega)", ErrorAt(z) / At(z).Magnitude),
            new("the self-energy", ErrorOfSelfEnergy(z) / size),
            new("the self-energy", omega == 0 ? default : ErrorOfDamping(omega)),
        };
    });

    internal IEnumerable<NamedError> ErrorsAtAllFrequencies()
    {
        const double Step = 4;
        List<double> frequencies = [block!.Bath.LowestFrequency];
        while (frequencies[^1] < Poles.Max(Math.Abs)) frequencies.Add(Step * frequencies[^1]);
        return ErrorsAt(frequencies);
    }

    /// <summary>The relative error of Im Σ(iω), which may be far smaller than the Hartree term.</summary>
    internal ErrorEstimate ErrorOfDamping(double omega)
    {
        Complex z = new(0, omega);
        double[] values = Array.ConvertAll(block!.Steps, step => SelfEnergy(step, z).Imaginary);
        double size = Math.Abs(values[0]);
        if (size <= 1e3 * Rounding * Hartree.Magnitude || size == 0) return default;
        double change = block.Trend.Error(values, (a, b) => Math.Abs(a - b), size, Math.Abs(omega));
        return new ErrorEstimate(change / size, 0) + block.Bath.Effect(DecidingScale(z));
    }

    internal ErrorEstimate ErrorAt(Complex z)
    {
        if (block is null) return default;
        Matrix<Complex>[] values = Array.ConvertAll(block.Steps, step => step.Green(sign * z));
        Matrix<Complex> g = values[0];
        double size = Math.Sqrt(g[row, row].Magnitude * g[column, column].Magnitude);
        double ofCut = block.Trend.Error(values, Distance, size, z.Magnitude) + Rounding * size;
        double direct = (g * block.Bath.Lost(sign * z) * g)[row, column].Magnitude;
        ErrorEstimate ofSigma = ErrorOfDynamicPart(z) with { OfCut = 0 };
        return new ErrorEstimate(ofCut, direct, size * block.Bath.Effect(z.Magnitude).OfData) + size * size * ofSigma;
    }

    /// <summary>An error of the bath also moves the densities, and the Hartree term by about U n (1 − n).</summary>
    internal ErrorEstimate ErrorOfSelfEnergy(Complex z)
    {
        if (block is null) return default;
        double OfRow(int a) => Math.Min(block.Steps[0].Hartree[a, a].Magnitude, block.Steps[0].Fluctuation(a)) / 2;
        ErrorEstimate share = block.Bath.Effect(DecidingScale(0));
        return ErrorOfDynamicPart(z) + Math.Sqrt(OfRow(row) * OfRow(column)) * share;
    }

    internal ErrorEstimate ErrorInTime(double tau)
    {
        if (block is null) return default;
        GreensFunction[] steps = [.. block.Steps.Select(step => Element(new([step], block.Bath, new())))];
        double size = Math.Abs(ImaginaryTime(tau).Real);
        double Distance(GreensFunction a, GreensFunction b) => (a.ImaginaryTime(tau) - b.ImaginaryTime(tau)).Magnitude;
        double highest = Poles.Select(Math.Abs).Append(block.Bath.LowestFrequency).Max();
        double time = Temperature > 0 ? Math.Min(Math.Abs(tau), 1 / Temperature - Math.Abs(tau)) : Math.Abs(tau);
        Complex z = new(0, Math.Min(Math.Max(1 / Math.Abs(time), Math.PI * Temperature), highest));

        // A relative error of G(iω) shows at τ = 1 / ω, and G(0⁺) is the density, to which all frequencies add.
        ErrorEstimate direct = (ErrorAt(z) with { OfCut = 0 }) / At(z).Magnitude;
        ErrorEstimate ofBath = ErrorEstimate.Worst([direct, block.Bath.Effect(DecidingScale(z))]);
        ErrorEstimate ofDensity = (1 - size) * block.Bath.Effect(DecidingScale(new(0, block.Bath.LowestFrequency)));
        double ofCut = block.Trend.Error(steps, Distance, size, z.Magnitude) + Rounding;
        return new ErrorEstimate(ofCut, 0) + size * (ofBath + ofDensity);
    }

    /// <summary>The error of Z at this frequency, not counting that the frequency is not zero.</summary>
    internal ErrorEstimate ErrorOfWeight(double omega)
    {
        if (block is null) return default;
        Complex z = new(0, omega);
        double weight = QuasiparticleWeight(omega);
        double[] weights = Array.ConvertAll(block.Steps, step => 1 / (1 - SelfEnergy(step, z).Imaginary / omega));
        double share = weight * (1 - weight);
        double ofCut = block.Trend.Error(weights, (a, b) => Math.Abs(a - b), share, omega) + Rounding;
        return new ErrorEstimate(ofCut, 0) + share * block.Bath.Effect(DecidingScale(z));
    }

    /// <summary>How far Z at this frequency lies from its limit, which a Fermi liquid approaches linearly.</summary>
    internal double BiasOfWeight(double omega) =>
        Math.Min(Math.Abs(QuasiparticleWeight(2 * omega) - QuasiparticleWeight(omega)), QuasiparticleWeight(omega));

    /// <summary>G and Σ on or above the real axis, with their errors.</summary>
    /// <param name="z">The frequency.</param>
    /// <param name="known">The blocks that other elements have found, to which this one's is added.</param>
    internal RealAxisPoint NearRealAxis(Complex z, Dictionary<(BlockGreens, Complex), BlockNearAxis>? known = null)
    {
        if (block is null) return default;

        // −G(−z) lies below the axis, where it is the adjoint of what lies above.
        Complex above = new(sign * z.Real, z.Imaginary);
        Complex Pick(Matrix<Complex> matrix) => sign > 0 ? matrix[row, column] : -matrix[column, row].Conj();
        BlockNearAxis whole = known?.GetValueOrDefault((block, above)) ?? block.NearRealAxis(above);
        known?.TryAdd((block, above), whole);
        (Matrix<Complex>[] sigmas, Complex[] greens) = (whole.SelfEnergies, Array.ConvertAll(whole.Greens, Pick));
        double ofSpectrum = greens.Sum(other => Math.Abs((other - greens[0]).Imaginary)) / Math.PI;
        double ofSigma = sigmas.Sum(other => Pick(other - sigmas[0]).Magnitude);
        ErrorEstimate ofBath = block.Bath.Effect(DecidingScale(z));
        ofSpectrum += ofBath.Total * Math.Abs(greens[0].Imaginary) / Math.PI;

        // Data on the imaginary axis say less of the real one, so two fits of them are compared there.
        ofSpectrum += Math.Abs((Pick(whole.InOtherFit) - greens[0]).Imaginary) / Math.PI;
        return new RealAxisPoint(greens[0], Pick(sigmas[0]), ofSpectrum, ofSigma);
    }

    private ErrorEstimate ErrorOfDynamicPart(Complex z)
    {
        Matrix<Complex>[] values = Array.ConvertAll(block!.Steps, step => step.SelfEnergy(sign * z));
        Matrix<Complex> dynamic = values[0] - block.Steps[0].Hartree;
        double size = Math.Sqrt(dynamic[row, row].Magnitude * dynamic[column, column].Magnitude);
        double ofCut = block.Trend.Error(values, Distance, size, z.Magnitude);
        return new ErrorEstimate(ofCut + Rounding * values[0].LargestEntry(), 0)
            + size * block.Bath.Effect(DecidingScale(z));
    }

    private double Distance(Matrix<Complex> a, Matrix<Complex> b) => (a[row, column] - b[row, column]).Magnitude;

    private GreensFunction Element(BlockGreens other) => new(other, row, column, sign < 0);

    private Complex SelfEnergy(BlockPoles poles, Complex z) => sign * poles.SelfEnergy(sign * z)[row, column];

    /// <summary>
    /// The lowest energy that decides a value. A weak field polarises a moment at all frequencies, by as much as the
    /// moment's own scale allows, so the larger of those two counts however high the frequency is.
    /// </summary>
    private double DecidingScale(Complex z)
    {
        // Until a moment is screened, Z / |G| stays below so many times the frequency.
        const double Unscreened = 3;

        // Beyond this polarisation G shows the moment's scale no more, which is then the field over the polarisation.
        const double Linear = 0.1;
        double lowest = block!.Bath.LowestFrequency, own = CoherenceScale(Math.Max(z.Magnitude, lowest));
        double splitting = block.Bath.Splitting;
        if (splitting > lowest) return own;
        double ofMoment = block.Polarisation > Linear
            ? splitting / block.Polarisation
            : CoherenceScale(lowest) - Unscreened * lowest;
        return Math.Min(own, Math.Max(splitting, ofMoment));
    }

    /// <summary>Z / |G|, which is the frequency plus the width of the quasiparticles.</summary>
    private double CoherenceScale(double omega)
    {
        BlockPoles poles = block!.Steps[0];
        double weight = 1 / (1 - poles.SelfEnergy(new(0, omega))[row, row].Imaginary / omega);
        return Math.Max(weight / poles.Green(new(0, omega))[row, row].Magnitude, omega);
    }
}

/// <summary>G and Σ at one frequency on or above the real axis, with the errors of A and of Σ.</summary>
internal readonly record struct RealAxisPoint(Complex Green, Complex SelfEnergy, double Error, double SelfEnergyError)
{
    public double Spectral => 0 - Green.Imaginary / Math.PI;
}
