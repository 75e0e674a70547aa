using Sgs.Baths;
using Sgs.Operators;
using Sgs.Parallel;
using Sgs.Spectra;

namespace Sgs.Responses;

/// <summary>The responses of a ground state of any kind, and its measurements to a relative accuracy.</summary>
internal interface IResponses
{
    /// <summary>The Green's function of these operators' rows, and of any that they mix with.</summary>
    Judged<GreensMatrix> Greens(Ladder[] rows, Goal<GreensMatrix> goal, IProcesses? processes = null);

    /// <param name="what">Its name in a warning.</param>
    /// <param name="value">A Hermitian operator on the impurity.</param>
    /// <param name="average">Whether it is averaged over the ground multiplet.</param>
    /// <param name="frequencies">Those at which it is wanted beside zero.</param>
    Judged<Susceptibility> Susceptibility(string what, Operator value, bool average, double[] frequencies);

    /// <summary>See <see cref="StaticStudy{T}"/>.</summary>
    Judged<Estimates[]> Statics(StaticList[] lists, Operator[] guides, Goal<Estimates[]> goal);
}

/// <param name="space">The active problem; that of a closed shell in the axes of its symmetries.</param>
/// <param name="solved">What its solve has found.</param>
/// <param name="options">The tolerance, the accuracy, the seed and the threads.</param>
internal sealed class ImpurityResponses<T>(ActiveSpace<T> space, Solved<T> solved, SolverOptions options)
    : IResponses where T : unmanaged, INumberBase<T>
{
    /// <summary>The amplitude that the frozen sea lacks may take this share of the accuracy.</summary>
    private const double FrozenShare = 0.1;

    public Judged<GreensMatrix> Greens(Ladder[] rows, Goal<GreensMatrix> goal, IProcesses? processes = null)
    {
        Judged<GreensMatrix> found = Run(goal, setup => new GreensStudy<T>(setup, rows), processes);
        return found with { Value = found.Value with { Verdict = found.Verdict } };
    }

    public Judged<Susceptibility> Susceptibility(string what, Operator value, bool average, double[] frequencies)
    {
        IEnumerable<NamedError> Errors(Susceptibility chi) => frequencies.Prepend(0)
            .Where(omega => chi.Matsubara(omega) > 0)
            .Select(omega => new NamedError(what, chi.ErrorAt(omega) / chi.Matsubara(omega)));
        Goal<Susceptibility> goal = new(what, Errors)
        {
            LowestFrequency = Goal.LowestOf(frequencies),
            IsStatic = true,
            Average = average,
        };
        Judged<Susceptibility> found = Run(goal, setup => new SusceptibilityStudy<T>(setup, value, frequencies is []));
        Verdict verdict = found.Verdict;
        if (found.Value.CurieWeight > 0)
            verdict += Verdict.Warning(
                $"{what} leaves out a Curie term: the operator connects degenerate ground states");
        return found with { Value = found.Value.With(verdict), Verdict = verdict };
    }

    public Judged<Estimates[]> Statics(StaticList[] lists, Operator[] guides, Goal<Estimates[]> goal)
    {
        // A site of the bath is partly frozen, and feels the amplitude that is missing there in first order.
        double amplitude = FrozenShare * options.Accuracy!.Value;
        if (lists.Any(list => list.Observables.InBath))
            goal = goal with { CompressionError = amplitude * amplitude * space.LowestExcitation };
        goal = goal with { IsStatic = true };
        return Run(goal, setup => new StaticStudy<T>(setup, lists, guides, solved.Summary.EnergyError));
    }

    private Judged<TValue> Run<TValue>(
        Goal<TValue> goal, Func<Setup<T>, Study<T, TValue>> begin, IProcesses? processes = null)
    {
        Schedule schedule = Schedule.For(space, options, goal.OnRealAxis);
        goal = goal with { Accuracy = options.Accuracy };
        return new Driver<T>(space, solved, options, processes).Run(goal, schedule, begin).Result;
    }
}
