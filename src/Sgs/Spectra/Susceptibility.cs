using Sgs.Spectra;

namespace Sgs;

/// <summary>
/// The response of an operator A to a term −h A, χ(iω) = 2 Σ_n |⟨n|A|0⟩|² E_n / (E_n² + ω²), over the excited states.
/// </summary>
public sealed class Susceptibility
{
    /// <summary>Rounding leaves this share of a value.</summary>
    private const double Rounding = 1e-10;

    /// <summary>A frequency at which χ keeps this share of χ(0) lies below its scale.</summary>
    private const double StaticShare = 0.8;

    /// <summary>
    /// The merged levels of a bath hold the total spin and charge fixed, and so act on χ(0) as they would on a quantity
    /// at this share of its scale.
    /// </summary>
    private const double ScaleShare = 0.2;

    private readonly Curve[] steps;
    private readonly Func<double, ErrorEstimate> effect;
    private readonly double unresolved;

    /// <param name="steps">
    /// The excitation energies and their weights at the finest cut, and then at coarser ones.
    /// </param>
    /// <param name="effect">By what share the compression may change a quantity that lives at an energy.</param>
    /// <param name="unresolved">A relative error for a pole that the cut cannot tell from zero.</param>
    internal Susceptibility(Curve[] steps, Func<double, ErrorEstimate> effect, double unresolved)
    {
        this.steps = steps;
        this.effect = effect;
        this.unresolved = unresolved;
    }

    /// <summary>
    /// The weight of A between degenerate ground states, which would add a Curie term and is left out.
    /// </summary>
    internal double CurieWeight { get; init; }

    /// <inheritdoc cref="GreensFunction.Converged"/>
    public bool Converged => Verdict.IsMet;

    /// <inheritdoc cref="GreensFunction.Warnings"/>
    public IReadOnlyList<string> Warnings => Verdict.Warnings;

    internal Trend Trend { get; init; } = new();

    /// <summary>Above zero the poles are those of ⟨A(t) A⟩ − ⟨A⟩², and each counts tanh(E / 2T) times.</summary>
    internal double Temperature { get; init; }

    private Verdict Verdict { get; init; } = Verdict.Met;

    /// <summary>χ(iω). At zero it is the static susceptibility.</summary>
    public double Matsubara(double omega) => ValueOf(steps[0], omega);

    /// <summary>An estimate of the error of χ(iω).</summary>
    public double Error(double omega) => ErrorAt(omega).Total;

    internal Susceptibility With(Verdict verdict) =>
        new(steps, effect, unresolved)
        {
            CurieWeight = CurieWeight,
            Trend = Trend,
            Temperature = Temperature,
            Verdict = verdict,
        };

    internal ErrorEstimate ErrorAt(double omega)
    {
        double[] values = Array.ConvertAll(steps, step => ValueOf(step, omega));
        Trend trend = Trend with { IsStatic = values[0] > StaticShare * Matsubara(0) };
        double ofCut = trend.Error(values, (a, b) => Math.Abs(a - b), values[0], Math.Abs(omega))
            + (unresolved + Rounding) * values[0];
        return new ErrorEstimate(ofCut, 0)
            + (values[0] > 0 ? values[0] * effect(Math.Max(ScaleShare * Scale, Math.Abs(omega))) : default);
    }

    /// <summary>The harmonic mean of the excitation energies.</summary>
    private double Scale => 2 * steps[0].Y.Sum() / Matsubara(0);

    private double ValueOf(Curve poles, double omega) => poles.Points.Sum(pole => Term(pole, omega));

    private double Term((double X, double Y) pole, double omega) => Temperature > 0 && pole.X * pole.X == 0
        ? (omega == 0 ? pole.Y / Temperature : 0)
        : 2 * pole.Y * pole.X / (pole.X * pole.X + omega * omega)
            * (Temperature > 0 ? Math.Tanh(pole.X / (2 * Temperature)) : 1);
}
