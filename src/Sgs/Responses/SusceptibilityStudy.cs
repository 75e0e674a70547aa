using Sgs.LinearAlgebra;
using Sgs.Operators;
using Sgs.Spectra;
using Sgs.Trees;

namespace Sgs.Responses;

/// <summary>The poles of what one Hermitian operator on the impurity excites.</summary>
internal sealed class SusceptibilityStudy<T> : Study<T, Susceptibility> where T : unmanaged, INumberBase<T>
{
    /// <summary>A weight between ground states below this share of the whole is the error of a state.</summary>
    private const double FaintCurie = 1e-4;

    /// <summary>A pole above this share of the cut's noise, which errs on the large side, is told from zero.</summary>
    private const double NoiseShare = 0.1;

    private readonly Func<double, ErrorEstimate> effect;
    private Curve[] steps = [];
    private double curie;
    private bool isCurieCertain;

    /// <param name="setup">The states and the frequencies.</param>
    /// <param name="value">The operator.</param>
    /// <param name="isStatic">Whether it is wanted at zero frequency alone, for which one shift is enough.</param>
    public SusceptibilityStudy(Setup<T> setup, Operator value, bool isStatic) : base(setup.Ensemble)
    {
        if (isStatic) setup = setup with { Window = setup.Window with { Highest = setup.Window.Lowest } };
        Term[] terms = Ensemble.Space.ToActive(value.Terms);
        IEnumerable<Mode> touched = terms.Where(term => term.Product.Length > 0).Select(term => term.Product[0].Mode);
        Mode[] species = Ensemble.Space.Species;
        Branch anchor = Ensemble.Layout.NodeOf(Array.IndexOf(species, touched.FirstOrDefault(species[0])));
        Response<T> In(SectorStates<T> sector) =>
            new(sector, Excitation<T>.Of(Ensemble.Layout, [terms], anchor), setup);
        Responses = Array.ConvertAll(Ensemble.Sectors, In);
        effect = GreensBaths.Effect(Ensemble.Space);
    }

    public override Response<T>[] Responses { get; }

    public override Susceptibility Value =>
        new(steps, effect, unresolved: curie > 0 && !isCurieCertain ? 1 : 0) { CurieWeight = curie };

    public override void Record(SweepResult[] sweeps, double cut, bool replacesLast)
    {
        (double Energy, double Weight)[] poles = [..
            from sector in sweeps.Zip(Ensemble.Weights)
            from member in sector.First.Spectra.Zip(sector.Second)
            from spectrum in member.First
            from n in Indices.Range(spectrum.Energies.Length)
            select (spectrum.Energies[n], member.Second * spectrum.Amplitudes[n, 0].AbsSquared())];

        // A pole that the cut cannot tell from zero may be a degenerate state, or the largest term of all.
        double noise = NoiseShare * SectorStates<T>.Noise(Responses[0].Tree, cut);
        bool IsExcited((double Energy, double) pole) => pole.Energy > Math.Max(Ensemble.Degeneracy, noise);
        double atZero = poles.Where(pole => !IsExcited(pole)).Sum(pole => pole.Weight);
        curie = atZero > FaintCurie * poles.Sum(pole => pole.Weight) ? atZero : 0;
        isCurieCertain = noise <= Ensemble.Degeneracy;
        steps = With(Curve.Of(poles.Where(IsExcited)), steps, replacesLast);
    }
}
