using Sgs.LinearAlgebra;
using Sgs.Spectra;

namespace Sgs.Responses;

/// <summary>An impurity in a continuous bath that changes from call to call, and may open or close a gap.</summary>
/// <param name="options">The tolerance, the seed and the threads.</param>
/// <param name="demand">The lowest frequency, and the processes.</param>
/// <param name="width">The scale of the bath's energies.</param>
internal sealed class WarmImpurity(SolverOptions options, Demand demand, double width)
{
    /// <summary>An insulator's spare particles go to a level at zero of this weight, in squared widths.</summary>
    private const double ReservoirWeight = 1e-14;

    /// <summary>Below this share from 2ω to ω, an imaginary part shows a gap. In a clean one it halves.</summary>
    private const double Gapped = 0.7;

    private IWarmSolver? solver;

    /// <summary>Whether the last bath had a gap in any channel. The state is then averaged over its images.</summary>
    public bool IsGapped { get; private set; }

    /// <summary>Whether G(iω), or Δ(iω), vanishes with the frequency.</summary>
    public static bool HasGap(Func<double, Complex> function, double lowest) =>
        -function(lowest).Imaginary <= -Gapped * function(2 * lowest).Imaginary;

    /// <summary>The Green's function after a sweep or a few. Its errors are its change since the call before.</summary>
    public GreensMatrix Step(Operator local, Continuum bath, double cut)
    {
        double lowest = demand.LowestFrequency!.Value;
        IsGapped = bath.Channels.Any(one => HasGap(omega => one.Band.At(new(0, omega)).Trace(), lowest));
        Model model = (bath with { Channels = Array.ConvertAll(bath.Channels, WithLevels) }).Impurity(local);
        model.GaplessOrbitals = bath.Orbitals;
        if (solver is null || model.IsReal != solver is WarmSolver<double>)
            solver = model.IsReal ? new WarmSolver<double>(options) : new WarmSolver<Complex>(options);
        return solver.Step(model, demand with { Symmetrise = IsGapped }, cut);
    }

    /// <summary>Expectation values in the state of the last step.</summary>
    public Complex[] Expectations(Operator[] operators) => solver!.Expectations(operators);

    /// <summary>The Green's function of the last step again, with its errors and for the real axis.</summary>
    public Refined<GreensMatrix> Refine(Func<GreensMatrix, Miss> judge) =>
        solver!.Refine(demand with { Symmetrise = IsGapped, OnRealAxis = true }, judge);

    private BandChannel WithLevels(BandChannel channel)
    {
        int n = channel.Modes.Length;
        Matrix<Complex> couplings = Math.Sqrt(ReservoirWeight) * width * Matrix<Complex>.Identity(n);
        IEnumerable<(double, Complex[])> atZero = Indices.Range(n).Select(k => (0.0, couplings.Row(k).ToArray()));
        return channel with { Levels = [.. channel.Discretise(areFine: true), .. atZero] };
    }
}
