using Sgs.Trees;

namespace Sgs.Responses;

/// <summary>The ground state after a sweep.</summary>
/// <param name="Tree">The state.</param>
/// <param name="State">Its numbers.</param>
/// <param name="Progress">Its energy, and the error of that which is from the cut.</param>
internal sealed record GroundStep<T>(Tree<T> Tree, SweptState State, SolveProgress Progress)
    where T : unmanaged, INumberBase<T>;

/// <summary>A closed shell with no response. Its value is all its sweeps, the latest first.</summary>
internal sealed class GroundStudy<T>(Setup<T> setup) : Study<T, GroundStep<T>[]>(setup.Ensemble)
    where T : unmanaged, INumberBase<T>
{
    private GroundStep<T>[] steps = [];

    public override Response<T>[] Responses { get; } = [new(setup.Ensemble.Sectors[0], [], setup.OfResponses)];

    public override GroundStep<T>[] Value => steps;

    public override void Record(SweepResult[] sweeps, double cut, bool replacesLast)
    {
        Tree<T> tree = Responses[0].Tree;
        double energy = Ensemble.Sectors[0].Offset + tree.Energy;
        double[] energies = [energy, .. steps.Select(step => step.Progress.Energy)];
        double change = steps is [] ? 0 : Spectra.ErrorEstimate.Change(energies, (a, b) => Math.Abs(a - b));
        double error = Math.Max(change, SectorStates<T>.Noise(tree, cut) * Ensemble.Space.Species.Length);
        double variance = new Residual<T>(tree, setup.Rng.Fork(), setup.Pool).Variance();
        SolveProgress progress = new(tree.LargestBond, energy, variance, error, ProcessClock.Seconds);
        steps = [new(tree, Ensemble.StateAfter(sweeps, cut), progress), .. steps];
    }
}
