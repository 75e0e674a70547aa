using Sgs.Spectra;

namespace Sgs;

/// <summary>
/// The response of an operator A to a term −h A, χ(iω) = 2 Σ_n |⟨n|A|0⟩|² E_n / (E_n² + ω²), over the excited states.
/// </summary>
public sealed class Susceptibility
{
    /// <summary>Rounding leaves this share of a value.</summary>
    private const double Rounding = 1e-10;

    private readonly Curve[] steps;
    private readonly Func<double, Miss> effect;
    private readonly double doubt;

    /// <param name="steps">
    /// The excitation energies and their weights at the finest cut, and then at coarser ones.
    /// </param>
    /// <param name="effect">By what share the compression may change a quantity that lives at an energy.</param>
    /// <param name="doubt">A relative error that the state is known to have.</param>
    internal Susceptibility(Curve[] steps, Func<double, Miss> effect, double doubt)
    {
        this.steps = steps;
        this.effect = effect;
        this.doubt = doubt;
    }

    /// <summary>
    /// The weight of A between degenerate ground states, which would add a Curie term and is left out.
    /// </summary>
    internal double CurieWeight { get; init; }

    /// <summary>χ(iω). At zero it is the static susceptibility.</summary>
    public double Matsubara(double omega) => ValueOf(steps[0], omega);

    /// <summary>An estimate of the error of χ(iω).</summary>
    public double Error(double omega) => MissOf(omega).Total;

    internal Miss MissOf(double omega)
    {
        double[] values = Array.ConvertAll(steps, step => ValueOf(step, omega));
        double ofCut = Miss.Change(values, (a, b) => Math.Abs(a - b)) + (doubt + Rounding) * values[0];
        return new Miss(ofCut, 0) + (values[0] > 0 ? values[0] * effect(Math.Max(Scale, Math.Abs(omega))) : default);
    }

    /// <summary>The harmonic mean of the excitation energies.</summary>
    private double Scale => 2 * steps[0].Y.Sum() / Matsubara(0);

    private static double ValueOf(Curve poles, double omega) => poles.Points.Sum(pole => Term(pole, omega));

    private static double Term((double X, double Y) pole, double omega) =>
        2 * pole.Y * pole.X / (pole.X * pole.X + omega * omega);
}
