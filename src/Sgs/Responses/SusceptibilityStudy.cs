using Sgs.Baths;
using Sgs.LinearAlgebra;
using Sgs.Operators;
using Sgs.Parallel;
using Sgs.Spectra;

namespace Sgs.Responses;

/// <summary>The poles of what one Hermitian operator on the impurity excites.</summary>
internal sealed class SusceptibilityStudy<T> : Study<T, Susceptibility> where T : unmanaged, INumberBase<T>
{
    /// <summary>A weight between ground states below this share of the whole is the error of a state.</summary>
    private const double FaintCurie = 1e-4;

    /// <summary>A pole above this share of the cut's noise, which errs on the large side, is told from zero.</summary>
    private const double NoiseShare = 0.1;

    /// <summary>
    /// A shift s hides a few times s / T of a metal's static response, whose scale is T. So s / T is this share of
    /// the aim.
    /// </summary>
    private const double StaticPerAim = 0.03;

    /// <summary>No shift is low enough to find a partner's pole closer to zero than this share of the lowest.</summary>
    private const double PartnerShare = 1e-2;

    private readonly Func<double, ErrorEstimate> effect;
    private readonly Operator value;
    private readonly WorkerPool pool;
    private Step[] steps = [];
    private double curie;

    /// <summary>The relative error from the poles that were taken for degenerate states.</summary>
    private double unresolved;

    /// <param name="setup">The states and the frequencies.</param>
    /// <param name="value">The operator.</param>
    /// <param name="isStatic">Whether it is wanted at zero frequency alone, for which one shift is enough.</param>
    public SusceptibilityStudy(Setup<T> setup, Operator value, bool isStatic) : base(setup.Ensemble)
    {
        if (Ensemble.Space.IsClosedShell)
            setup = setup with { Window = setup.Window with { StaticShare = StaticPerAim * setup.Aim } };

        // Beside a degenerate partner the lowest shift gives little but that.
        if (isStatic && Ensemble.Multiplet == 1)
            setup = setup with { Window = setup.Window with { Highest = setup.Window.Lowest } };
        (this.value, pool) = (value, setup.Pool);
        Term[][] parts = Parts();
        Responses = [..
            from terms in parts.DefaultIfEmpty([])
            from sector in Ensemble.Sectors
            select new Response<T>(sector, OperatorParts.Excitations(Ensemble.Layout, terms), setup.OfResponses)];
        effect = GreensBaths.Effect(Ensemble.Space);
    }

    public override Response<T>[] Responses { get; }

    public override Susceptibility Value =>
        new([.. steps.Select(step => step.Poles)], effect, unresolved)
        {
            CurieWeight = curie,
            Trend = Ensemble.TrendOf([.. steps.Select(step => step.State)]),
        };

    public override void Record(SweepResult[] sweeps, double cut, bool replacesLast)
    {
        (double Energy, double Weight)[] poles = [..
            from ofPart in sweeps.Chunk(Ensemble.Sectors.Length)
            from sector in ofPart.Zip(Ensemble.Weights)
            from member in sector.First.Spectra.Zip(sector.Second)
            from spectrum in member.First
            from n in Indices.Range(spectrum.Energies.Length)
            select (spectrum.Energies[n], member.Second * spectrum.Amplitudes[n, 0].AbsSquared())];

        // A pole that the cut cannot tell from zero may be a degenerate state, or the largest term of all.
        double noise = NoiseShare * SectorStates<T>.Noise(Responses[0].Tree, cut);
        double ofPartner = Ensemble.Multiplet > 1 ? PartnerShare * Ensemble.Resolution.LowestFrequency : 0;
        double ofField = NoiseShare * ImpurityScale.Splitting(Ensemble.Space, Ensemble.Wells);
        double degeneracy = Math.Max(Ensemble.Degeneracy, Math.Min(ofPartner, ofField));
        bool IsExcited((double Energy, double) pole) => pole.Energy > Math.Max(degeneracy, noise);
        double atZero = poles.Where(pole => !IsExcited(pole)).Sum(pole => pole.Weight), spread = Spread();
        double faint = FaintCurie * (spread + poles.Sum(pole => pole.Weight));
        curie =
            atZero + spread > Math.Max(faint, OperatorParts.NoWeight * value.Size * value.Size) ? atZero + spread : 0;

        // What a partner's pole lies above zero, its vector holds of the other states, and in first order.
        double Moment(bool excited) =>
            poles.Where(pole => IsExcited(pole) == excited).Sum(pole => Math.Abs(pole.Energy) * pole.Weight);
        double mixed = Moment(excited: true) > 0 ? Math.Sqrt(Moment(excited: false) / Moment(excited: true)) : 0;
        unresolved = atZero <= faint ? 0 : noise > degeneracy ? 1 : Math.Min(mixed, 1);
        steps = With(new(Curve.Of(poles.Where(IsExcited)), Ensemble.StateAfter(sweeps, cut)), steps, replacesLast);
    }

    /// <summary>The variance of the operator's value over the degenerate states, which no pole holds.</summary>
    private double Spread()
    {
        if (Ensemble.Multiplet == 1) return 0;
        Term[] terms = Ensemble.Space.ToActive(value.Terms);
        double[] values = [..
            from own in Responses.Zip(Ensemble.Sectors)
            from member in own.First.Tree.Targets.Take(own.Second.Members)
            select Ensemble.Layout.Expectation(terms, own.First.Tree with { Targets = [member] }, pool).Real];
        return values.Average(one => Math.Pow(one - values.Average(), 2));
    }

    /// <summary>
    /// Operators whose responses add up to the mean. A moment of several orbitals may be frozen along one axis, so each
    /// of the operator's images counts.
    /// </summary>
    private Term[][] Parts()
    {
        ImpurityAxes? axes = Ensemble.Space.Model.Origin?.Axes;
        Operator[] components = Ensemble.IsCoarse ? axes!.Group.Components(value) : [value];
        Operator Active(Operator one) => new(Ensemble.Space.ToActive((axes?.InAxes(one) ?? one).Terms), null);
        Operator[] active = Array.ConvertAll(components, Active);
        bool isReal = active[0].Terms.All(term => term.Coefficient.Imaginary == 0);
        return !Ensemble.IsCoarse && (isReal || !Scalar.IsReal<T>())
            ? [active[0].Terms]
            : OperatorParts.Of(Ensemble.Layout, active, value.Size);
    }

    private sealed record Step(Curve Poles, SweptState State);
}
