using Sgs.LinearAlgebra;
using Sgs.Operators;
using Sgs.Responses;
using Sgs.Spectra;
using Sgs.Transport;

namespace Sgs.GroundStates;

/// <summary>
/// The conductance of a ground state. Σ is followed down the imaginary axis until it no longer scatters inelastically.
/// Its Hermitian part is then Σ(0) up to the square of the frequency.
/// </summary>
internal sealed class ColdConductance(GroundState ground)
{
    /// <summary>The first frequency is this share of the couplings.</summary>
    private const double FirstShare = 3e-3;

    /// <summary>
    /// In a Fermi liquid the ratio of inelastic scattering is about ω over the lowest scale. It has to fall below this.
    /// </summary>
    private const double Elastic = 0.03;

    /// <summary>
    /// The frequency falls by at most this factor at a time, and so often for one orbital and for several.
    /// </summary>
    private const double MostDescent = 100;
    private const int DescentsOfOne = 5, DescentsOfSeveral = 2;

    /// <summary>The Fermi level is approached to this share of the frequency.</summary>
    private const double AboveZero = 1e-6;

    private readonly Terminals terminals = new(ground.State.Model);

    public static double FirstFrequency(Terminals terminals) =>
        FirstShare * Math.Min(terminals.Width > 0 ? terminals.Width : double.MaxValue, terminals.NarrowestBand);

    /// <exception cref="InputException">No formula holds for the state that was found.</exception>
    public Judged<Conductance> Find()
    {
        int descents = terminals.Modes.Length == 2 ? DescentsOfOne : DescentsOfSeveral;
        double floor = Resolution.LowestResolved * ground.State.Model.EnergyUnit() * MostDescent;
        for (double omega = FirstFrequency(terminals); ; descents--)
        {
            (GreensMatrix greens, Verdict verdict) = Solve(omega);
            double inelastic = Inelastic(greens, omega);
            if (inelastic <= Elastic) return new(OfFermiLiquid(greens, omega).Total(verdict.Warnings), verdict);
            if (descents == 0 || omega <= floor) return OfOtherState(greens, omega, verdict);
            omega = Math.Max(omega / Math.Min(2 * inelastic / Elastic, MostDescent), floor);
        }
    }

    private Judged<GreensMatrix> Solve(double omega)
    {
        // A frequency that proves too high needs no accuracy.
        IEnumerable<NamedError> Errors(GreensMatrix found) =>
            Inelastic(found, omega) > Elastic ? [] : OfFermiLiquid(found, omega).Relative;
        Goal<GreensMatrix> goal = new("the conductance", Errors) { LowestFrequency = omega, Average = ground.IsMean };
        IResponses responses = ground.IsMean ? ground.OfMean() : ground.Responses;
        return responses.Greens(Array.ConvertAll(terminals.Modes, Ladder.Annihilate), goal);
    }

    /// <summary>G at the Fermi level, with some self-energy.</summary>
    private static Matrix<Complex> AtZero(BlockGreens block, double omega, Matrix<Complex> sigma) =>
        (block.Bath.FreeInverse(new(0, AboveZero * omega)) - sigma).Inverse();

    private static Func<BlockGreens, Matrix<Complex>> Damped(double omega) =>
        block => AtZero(block, omega, block.Steps[0].SelfEnergy(new(0, omega)));

    private double Inelastic(GreensMatrix greens, double omega) => terminals.Inelastic(greens, Damped(omega));

    private static Func<BlockGreens, Matrix<Complex>> Undamped(double omega, int step = 0) => block =>
    {
        Matrix<Complex> sigma = block.Steps[step].SelfEnergy(new(0, omega));
        return AtZero(block, omega, 0.5 * (sigma + sigma.Adjoint()));
    };

    private Transmitted OfFermiLiquid(GreensMatrix greens, double omega)
    {
        int steps = greens.Blocks.Min(block => block.Steps.Length);
        Matrix<double>[] values =
            Array.ConvertAll(Indices.Range(steps), k => terminals.Elastic(greens, Undamped(omega, k)));
        Matrix<double> higher = terminals.Elastic(greens, Undamped(2 * omega)), best = values[0];
        (Trend trend, ErrorEstimate share) = (greens.Blocks[0].Trend, greens.Blocks[0].Bath.Effect(omega));

        // A share of the bath turns a phase shift δ by that share of sin 2δ, and the conductance goes as sin² δ.
        ErrorEstimate Error(int a, int b) =>
            new ErrorEstimate(
                trend.Error(values, (x, y) => Math.Abs(x[a, b] - y[a, b]), Math.Abs(best[a, b]), omega),
                Math.Abs(higher[a, b] - best[a, b]))
            + 2 * Math.Abs(best[a, b]) * share;
        return new(best, Error);
    }

    /// <summary>The Fermi liquid may lie lower still, so the error reaches to its value.</summary>
    private Judged<Conductance> OfOtherState(GreensMatrix greens, double omega, Verdict verdict)
    {
        string finding = $"down to a frequency of {omega:0e0} the state is no Fermi liquid";
        if (!terminals.AreProportional)
            throw Terminals.Fault($"is not known: {finding}. Electrons then scatter inelastically, and the dot's "
                + "Green's function gives the current only between normal leads with proportional couplings");
        double spectral = terminals.Spectral(greens, Damped(omega));
        double doubt = Math.Abs(terminals.Spectral(greens, Undamped(omega)) - spectral) + spectral;
        Matrix<double> shape = terminals.PerSpectral();
        verdict += Verdict.Warning(
            $"{finding}, so the conductance is only a rough one, and may change further below it");
        Transmitted found = new(spectral * shape, (a, b) => new(doubt * Math.Abs(shape[a, b]), 0));
        return new(found.Total(verdict.Warnings), verdict);
    }
}
