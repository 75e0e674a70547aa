using Sgs.LinearAlgebra;
using Sgs.Spectra;

namespace Sgs;

/// <summary>
/// One element of the impurity's zero-temperature Green's function, G(z) = ⟨a (z − H + E)⁻¹ b⟩ + ⟨b (z + H − E)⁻¹ a⟩ =
/// Σ weight / (z − pole).
/// </summary>
public sealed class GreensFunction
{
    /// <summary>Poles of less weight are left out of the lists.</summary>
    private const double NoWeight = 1e-16;

    private readonly BlockGreens? block;
    private readonly int row, column, sign;

    /// <param name="block">Null if the element vanishes by symmetry.</param>
    /// <param name="row">The row in the block's matrix.</param>
    /// <param name="column">The column.</param>
    /// <param name="mirrored">Whether the element is that of the adjoint operators, −G(−z).</param>
    internal GreensFunction(BlockGreens? block, int row, int column, bool mirrored)
    {
        this.block = block;
        this.row = row;
        this.column = column;
        sign = mirrored ? -1 : 1;
        PoleSet poles = block?.Fine ?? new PoleSet([], new Matrix<Complex>(0, 0));
        Complex WeightOf(int n) => poles.Amplitudes[n, row] * poles.Amplitudes[n, column].Conj();
        (double Pole, Complex Weight)[] all = [.. poles.Energies
            .Select((energy, n) => (Pole: sign * energy, Weight: WeightOf(n)))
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

    /// <summary>G(z).</summary>
    public Complex At(Complex z)
    {
        Complex sum = 0;
        for (int n = 0; n < Poles.Count; n++) sum += Weights[n] / (z - Poles[n]);
        return sum;
    }

    /// <summary>G(iω).</summary>
    public Complex Matsubara(double omega) => At(new Complex(0, omega));

    /// <summary>G(τ) = −⟨T a(τ) b⟩ at zero temperature, with τ = 0 meaning 0⁺.</summary>
    public Complex ImaginaryTime(double tau)
    {
        Complex sum = 0;
        for (int n = 0; n < Poles.Count; n++)
            if (Poles[n] > 0 == tau >= 0) sum += Weights[n] * Math.Exp(-Poles[n] * tau);
        return tau >= 0 ? -sum : sum;
    }

    /// <summary>
    /// A(ω) = −Im G(ω + iη) / π: each pole becomes a Lorentzian of half width η = <paramref name="broadening"/>.
    /// </summary>
    public double Spectral(double omega, double broadening) => broadening > 0
        ? -At(new Complex(omega, broadening)).Imaginary / Math.PI
        : throw new InputException("the broadening must be positive");

    /// <summary>The same element of the self-energy, Hartree term included.</summary>
    public Complex SelfEnergy(Complex z) => block is null ? 0 : sign * block.Fine.SelfEnergy(sign * z)[row, column];

    /// <summary>Z = 1 / (1 − Im Σ(iω) / ω), at a frequency below the coherence scale.</summary>
    public double QuasiparticleWeight(double omega) => omega > 0
        ? 1 / (1 - SelfEnergy(new Complex(0, omega)).Imaginary / omega)
        : throw new InputException("the frequency of the quasiparticle weight must be positive");

    /// <summary>
    /// An estimate of the error of G(z), from the span of excitations, the bath's compression and the ground state.
    /// </summary>
    public double Error(Complex z)
    {
        if (block is null) return 0;
        Matrix<Complex> g = block.Fine.Green(sign * z);
        double ofSpan = (g - block.Coarse.Green(sign * z))[row, column].Magnitude;
        double ofCompression = (g * block.LostHybridisation(sign * z) * g)[row, column].Magnitude;
        double ofShiftedPoles = block.EnergyError / Math.Max(Math.Abs(z.Imaginary), block.EnergyError);
        double size = Math.Sqrt(g[row, row].Magnitude * g[column, column].Magnitude);
        return ofSpan + ofCompression + size * (block.StateError + ofShiftedPoles);
    }
}

/// <summary>The Green's function of all the impurity's rows in one block, with what is needed to judge it.</summary>
/// <param name="Fine">The poles.</param>
/// <param name="Coarse">The poles from a smaller span.</param>
/// <param name="LostHybridisation">What the compression changed in the hybridisation function.</param>
/// <param name="StateError">The relative error that the ground state's own brings.</param>
/// <param name="EnergyError">How far the poles may be shifted.</param>
internal sealed record BlockGreens(
    PoleSet Fine,
    PoleSet Coarse,
    Func<Complex, Matrix<Complex>> LostHybridisation,
    double StateError,
    double EnergyError);
